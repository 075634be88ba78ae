//! `/store`, beyond what the W3C's tests cover.

use super::running::{COUSINS, Server, TURTLE};
use crate::support::gzip;

const TRIG: (&str, &str) = ("Content-Type", "application/trig");
const EVERYTHING: &str = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } ORDER BY ?g ?s";

#[test]
fn a_graph_is_created_extended_replaced_and_deleted() {
    let server = Server::start(&[]);
    let send = |method, body: &str| server.send(method, "/store?graph=urn:g", &[TURTLE], body);
    send("GET", "").expect(404);
    send("PUT", "").expect(201);
    assert_eq!(send("GET", "").expect(200).text(), "");
    send("POST", "<urn:a> <urn:p> 1 .").expect(204);
    send("POST", "<urn:a> <urn:p> 2 .").expect(204);
    assert_eq!(send("GET", "").text().lines().count(), 2);
    send("PUT", "<urn:b> <urn:p> <urn:c> .").expect(204);
    assert_eq!(send("GET", "").text(), "<urn:b> <urn:p> <urn:c> .\n");
    send("HEAD", "").expect(200);
    send("PATCH", "").expect(405);
    send("DELETE", "").expect(204);
    send("DELETE", "").expect(404);
}

#[test]
fn the_whole_dataset_is_a_resource_too() {
    let server = Server::with_family(&[]);
    server
        .send(
            "PUT",
            "/store",
            &[TRIG],
            "<urn:g> { <urn:a> <urn:p> <urn:b> }",
        )
        .expect(204);
    let dump = || server.send("GET", "/store", &[], "").expect(200).text();
    assert_eq!(dump(), "<urn:a> <urn:p> <urn:b> <urn:g> .\n");
    server
        .send("GET", "/store", &[("Accept", "text/turtle")], "")
        .expect(406);
    server.send("DELETE", "/store", &[], "").expect(204);
    assert_eq!(dump(), "");

    let created = server
        .send("POST", "/store", &[TURTLE], "<> <urn:p> <urn:b> .")
        .expect(201);
    let location = created.header("location").unwrap();
    let graph = server.send(
        "GET",
        location.strip_prefix("http://localhost").unwrap(),
        &[],
        "",
    );
    assert_eq!(graph.text(), format!("<{location}> <urn:p> <urn:b> .\n"));
}

#[test]
fn an_upload_is_seen_by_the_next_path_query() {
    let server = Server::with_family(&[]);
    assert_eq!(server.rows(COUSINS), ["ann", "bob"]);
    let edge = "<http://example.org/cy> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://example.org/mum> .";
    server
        .send("POST", "/store?default", &[TURTLE], edge)
        .expect(204);
    assert_eq!(server.rows(COUSINS), ["ann", "bob", "cy"]);
    server.send("DELETE", "/store?default", &[], "").expect(204);
    assert!(server.rows(COUSINS).is_empty());
}

#[test]
fn each_uploaded_file_has_a_base_of_its_own() {
    let server = Server::start(&[]);
    let text = "<#me> <urn:p> 1 .";
    let part = |name| {
        format!("--b\r\nContent-Disposition: form-data; filename=\"{name}\"\r\n\r\n{text}\r\n")
    };
    let form = ("Content-Type", "multipart/form-data; boundary=b");
    let parts = [part("a.ttl"), part("b #1.ttl"), part("a;b.ttl")].concat() + "--b--";
    (server.send("POST", "/store?default", &[form], parts)).expect(204);
    (server.send("POST", "/workbench/upload?name=c.ttl", &[], text)).expect(200);
    let dump = server.send("GET", "/store", &[], "").text();
    for name in ["a.ttl", "b%20%231.ttl", "a%3Bb.ttl", "c.ttl"] {
        let subject = format!("<http://localhost/store/{name}#me>");
        assert!(dump.contains(&subject), "{dump}");
    }
}

#[test]
fn a_bad_upload_changes_nothing() {
    let server = Server::with_family(&["--max-upload-size", "100000"]);
    let before = server.rows(EVERYTHING);
    let good = "<urn:a> <urn:p> <urn:b> .\n";
    let bomb = gzip(good.repeat(10_000).as_bytes());
    let head = "--b\r\nContent-Type: text/turtle\r\n\r\n";
    let parts = format!("{head}{good}\r\n{head}{good}<urn:a> .\r\n--b--");
    let headless = format!("--b\r\n\r\n{good}\r\n\r\n{good}\r\n--b--");
    let cases: [(&str, &[u8], u16); 8] = [
        (
            "text/turtle",
            &[good, "<urn:a> <urn:p>"].concat().into_bytes(),
            400,
        ),
        ("text/turtle", &bomb[..50], 400),
        (
            "text/turtle",
            b"<!DOCTYPE html><html><body>Not found</body></html>",
            400,
        ),
        ("multipart/form-data; boundary=b", parts.as_bytes(), 400),
        ("multipart/form-data; boundary=b", headless.as_bytes(), 400),
        ("image/png", good.as_bytes(), 415),
        ("text/turtle", &good.repeat(10_000).into_bytes(), 413),
        ("text/turtle", &bomb, 413),
    ];
    for (content_type, body, status) in cases {
        for target in [
            "/store",
            "/store?default",
            "/store?graph=urn:new&no_transaction",
        ] {
            let response = server.send("PUT", target, &[("Content-Type", content_type)], body);
            assert_eq!(
                response.expect(status).text().contains("limit"),
                status == 413
            );
        }
    }
    server
        .send(
            "PUT",
            "/store?default",
            &[TRIG],
            "<urn:g> { <urn:a> <urn:p> 1 }",
        )
        .expect(400);
    // A sender that hangs up early has sent valid Turtle so far.
    let cut = super::http::request(
        "PUT",
        "/store?default",
        &[TURTLE, ("Content-Length", "999")],
        good.as_bytes(),
    );
    server.connect().send(&cut).unwrap();
    server.await_log("broke off");

    assert_eq!(server.rows(EVERYTHING), before);
    server
        .send("GET", "/store?graph=urn:new", &[], "")
        .expect(404);
}

#[test]
fn uploads_are_decoded_as_files_are() {
    let server = Server::start(&[]);
    let text = "\u{feff}<urn:a> <urn:p> \"café\" .\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (content_type, body) in [
        ("text/turtle", text.as_bytes()),
        ("application/octet-stream", &gzip(&utf16)),
        (
            "text/turtle; charset=iso-8859-1",
            b"<urn:a> <urn:p> \"caf\xe9\" .",
        ),
    ] {
        server
            .send(
                "PUT",
                "/store?default",
                &[("Content-Type", content_type)],
                body,
            )
            .expect(204);
        assert_eq!(
            server.rows("SELECT ?o { ?s ?p ?o }"),
            ["café"],
            "{content_type}"
        );
    }
}

#[test]
fn a_carriage_return_survives_a_trip_through_xml() {
    let server = Server::start(&[]);
    let triple = "<urn:a> <http://example.org/p> \"one\\r\\ntwo\" .\n";
    server
        .send("PUT", "/store?default", &[TURTLE], triple)
        .expect(204);
    let xml = server.send(
        "GET",
        "/store?default",
        &[("Accept", "application/rdf+xml")],
        "",
    );
    server
        .send(
            "PUT",
            "/store?default",
            &[("Content-Type", "application/rdf+xml")],
            xml.body,
        )
        .expect(204);
    assert_eq!(server.send("GET", "/store", &[], "").text(), triple);
}

#[test]
fn dirt_loads_with_a_warning_unless_the_server_is_strict() {
    let put =
        |server: Server| server.send("PUT", "/store?default", &[TURTLE], "<urn:a[1]> <urn:p> 1 .");
    let response = put(Server::start(&[])).expect(204);
    assert!(response.header("warning").unwrap().contains("line 1"));
    put(Server::start(&["--strict"])).expect(400);
}

#[test]
fn a_body_that_is_not_encoded_as_it_claims_changes_nothing() {
    let server = Server::with_family(&[]);
    for encoding in ["gzip", "x-gzip", "deflate", "zstd"] {
        for body in ["", "\n", "\x1f"] {
            let headers = [TURTLE, ("Content-Encoding", encoding)];
            (server.send("PUT", "/store?default", &headers, body)).expect(400);
        }
    }
    assert_eq!(server.rows(COUSINS), ["ann", "bob"]);
    let headers = [TURTLE, ("Content-Encoding", "gzip")];
    (server.send("PUT", "/store?default", &headers, gzip(b""))).expect(204);
    assert!(server.rows(EVERYTHING).is_empty());
}

#[test]
fn only_the_files_of_a_form_are_data() {
    let server = Server::start(&[]);
    let part = |parameters: &str, content: &str| {
        format!("--b\r\nContent-Disposition: form-data; {parameters}\r\n\r\n{content}\r\n")
    };
    let file = part("name=f; filename=a.ttl", "<urn:a> <urn:p> 1 .");
    let blank = part(
        "name=g; filename=\"\"\r\nContent-Type: application/octet-stream",
        "",
    );
    let (button, empty) = (part("name=submit", "Upload"), part("name=note", ""));
    let text = part("name=data", "<urn:a> <urn:p> 2 .");
    for (parts, status, value) in [
        ([&button, &file, &blank], 204, "1"),
        ([&button, &empty, &blank], 400, "1"),
        ([&empty, &empty, &blank], 400, "1"),
        ([&empty, &text, &blank], 204, "2"),
    ] {
        let body = parts.map(String::as_str).concat() + "--b--";
        for (encoding, body) in [("gzip", gzip(body.as_bytes())), ("identity", body.into())] {
            let form = ("Content-Type", "multipart/form-data; boundary=b");
            let headers = [form, ("Content-Encoding", encoding)];
            (server.send("PUT", "/store?default", &headers, body)).expect(status);
            assert_eq!(server.rows("SELECT ?o { ?s ?p ?o }"), [value]);
        }
    }
}

#[test]
fn ontologies_and_archives_are_uploaded_under_their_own_types() {
    let server = Server::start(&[]);
    let graphs = r#"{"graphs": [{"edges": [{"sub": "A:1", "pred": "is_a", "obj": "A:2"}]}]}"#;
    let manchester = "Ontology: <urn:o> Class: A SubClassOf: B";
    for (content_type, body, edges) in [
        (
            "text/obo",
            &include_bytes!("../load/inputs/obo-format.obo")[..],
            "5",
        ),
        (
            "text/owl-functional",
            include_bytes!("../load/inputs/functional.owl"),
            "5",
        ),
        (
            "application/owl+xml",
            include_bytes!("../load/inputs/owlxml.owl"),
            "5",
        ),
        ("text/owl-manchester", manchester.as_bytes(), "1"),
        (
            "application/zip",
            include_bytes!("../load/inputs/zip.owl.zip"),
            "5",
        ),
        ("application/json", graphs.as_bytes(), "1"),
    ] {
        let headers = [("Content-Type", content_type)];
        server
            .send("PUT", "/store?default", &headers, body)
            .expect(204);
        let count = server.rows("SELECT (COUNT(*) AS ?n) { ?s rdfs:subClassOf ?o }");
        assert_eq!(count, [edges], "{content_type}");
    }
}
