//! Queries and updates, good and bad.

use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::sparql::results::{
    QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput,
};

use super::http::{encode, request};
use super::running::{COUSINS, FORM, PREFIX, QUERY, Server, UPDATE, many_rows, query_request};
use crate::support::oxcfpq;

const CSV: (&str, &str) = ("Accept", "text/csv");

#[test]
fn every_way_to_send_a_query_gives_the_same_answer() {
    let server = Server::with_family(&[]);
    let query = [PREFIX, COUSINS].concat();
    let form = format!("query={}", encode(&query));
    for route in ["/query", "/sparql"] {
        for response in [
            server.send("GET", &format!("{route}?{form}"), &[CSV], ""),
            server.send("POST", route, &[FORM, CSV], &form),
            server.send("POST", route, &[QUERY, CSV], &query),
            server.send("QUERY", route, &[QUERY, CSV], &query),
            server.send("POST", route, &[QUERY, CSV], format!("\u{feff}{query}")),
        ] {
            let expected = "y\r\nhttp://example.org/ann\r\nhttp://example.org/bob\r\n";
            assert_eq!(response.expect(200).text(), expected);
        }
    }
    assert_eq!(
        server.send("GET", "/health", &[], "").expect(200).text(),
        "ok\n"
    );
}

#[test]
fn every_format_can_be_asked_for() {
    use QueryResultsFormat::{Json, Tsv, Xml};
    let server = Server::with_family(&[]);
    let ask = |query: &str, accept| {
        let body = [PREFIX, query].concat();
        let response = server.send("POST", "/query", &[QUERY, ("Accept", accept)], body);
        assert!(response.header("content-type").unwrap().starts_with(accept));
        response.expect(200).body
    };
    for format in [Json, Xml, Tsv] {
        let body = ask(COUSINS, format.media_type());
        match QueryResultsParser::from_format(format)
            .for_slice(&body)
            .unwrap()
        {
            SliceQueryResultsParserOutput::Solutions(rows) => assert_eq!(rows.flatten().count(), 2),
            SliceQueryResultsParserOutput::Boolean(_) => panic!("{format} gave a Boolean"),
        }
    }
    let xlsx = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
    assert!(ask(COUSINS, xlsx).starts_with(b"PK\x03\x04"));
    for suffix in ["nq", "nt", "ttl", "trig", "rdf", "jsonld", "n3"] {
        let format = RdfFormat::from_extension(suffix).unwrap();
        let query = "CONSTRUCT { :ann :cousin ?y } { :ann grammar:same-generation ?y }";
        let body = ask(query, format.media_type());
        let triples = RdfParser::from_format(format).for_slice(&body);
        assert_eq!(triples.map(Result::unwrap).count(), 2, "{format}");
    }
}

#[test]
fn what_a_format_cannot_hold_is_refused() {
    let server = Server::start(&[]);
    server
        .update(r"INSERT DATA { :a :p '\u0001'@en--rtl }")
        .expect(204);
    let query = |text| format!("/query?query={}", encode(text));
    for (target, format) in [
        (
            query("SELECT * { ?s ?p ?o }"),
            "application/sparql-results+xml",
        ),
        (query("CONSTRUCT WHERE { ?s ?p ?o }"), "application/rdf+xml"),
        ("/store?default".into(), "application/rdf+xml"),
        ("/store?default".into(), "text/n3"),
    ] {
        let response = server.send("GET", &target, &[("Accept", format)], "");
        assert!(response.expect(406).text().contains("cannot hold"));
    }
}

#[test]
fn dataset_parameters_choose_the_edges() {
    let server = Server::start(&[]);
    let data = "INSERT DATA { GRAPH :g { :ann rdfs:subClassOf :mum } GRAPH :h { :bob rdfs:subClassOf :mum } }";
    server.update(data).expect(204);
    let count = |parameters: &str| {
        let target = format!("/query?{parameters}");
        let response = server.send("POST", &target, &[QUERY, CSV], [PREFIX, COUSINS].concat());
        response.expect(200).text().lines().count() - 1
    };
    let [g, h] = ["g", "h"].map(|name| format!("default-graph-uri=http://example.org/{name}"));
    assert_eq!(count(""), 0);
    assert_eq!(count(&g), 1);
    assert_eq!(count(&format!("{g}&{h}")), 2);
    assert_eq!(count("union-default-graph"), 2);
    let named = format!("{PREFIX}SELECT ?g FROM NAMED :h {{ :ann ?p ?o GRAPH ?g {{ ?x ?p ?o }} }}");
    let response = server.send("POST", "/query?union-default-graph", &[QUERY, CSV], named);
    assert_eq!(response.text(), "g\r\nhttp://example.org/h\r\n");
    let both = format!("/query?{g}&union-default-graph");
    server.send("POST", &both, &[QUERY], "ASK {}").expect(400);

    let insert =
        format!("{PREFIX}INSERT {{ :ann :cousin ?y }} WHERE {{ :ann grammar:same-generation ?y }}");
    server
        .send("POST", "/sparql?using-union-graph", &[UPDATE], insert)
        .expect(204);
    assert_eq!(
        server.rows("SELECT ?y { :ann :cousin ?y } ORDER BY ?y"),
        ["ann", "bob"]
    );
    let target = "/update?using-graph-uri=http://example.org/g";
    (server.send(
        "POST",
        target,
        &[UPDATE],
        [PREFIX, "MOVE :h TO :o"].concat(),
    ))
    .expect(204);
    assert_eq!(server.rows("SELECT ?s FROM :o { ?s ?p ?o }"), ["bob"]);
}

#[test]
fn the_description_lists_functions_and_grammars() {
    let server = Server::start(&[]);
    let store = "INSERT DATA { GRAPH cfpq:grammars { grammar:mine cfpq:text 'a+' } }";
    server.update(store).expect(204);
    let proxy = [("Forwarded", "for=x;proto=https;host=data.example")];
    let text = server.send("GET", "/sparql", &proxy, "").expect(200).text();
    for expected in [
        "#endpoint> <https://data.example/sparql>",
        "#extensionFunction> <urn:oxcfpq:reaches>",
        "#propertyFeature> <urn:oxcfpq:path>",
        "#propertyFeature> <urn:oxcfpq:grammar:same-generation>",
        "#propertyFeature> <urn:oxcfpq:grammar:mine>",
        "#SPARQL11Update>",
    ] {
        assert!(text.contains(expected), "{expected} is not in {text}");
    }
    assert!(!text.contains("BasicFederatedQuery"));
    assert!(
        !server
            .send("GET", "/query", &[], "")
            .text()
            .contains("SPARQL11Update")
    );
}

#[test]
fn a_bad_query_gets_the_command_lines_message() {
    let server = Server::start(&[]);
    for query in [
        "SELECT * { ?s ?p }",
        "SELECT * { ?x cfpq:path ('S -> a T' ?y) }",
        "SELECT * { ?x grammar:same-generatoin ?y }",
        "SELECT * { ?x cfpq:paths ?y }",
    ] {
        let arguments = ["query", "--data", "ontologies/pizza.ttl", "--query", query];
        let printed = String::from_utf8(oxcfpq().args(arguments).output().unwrap().stderr).unwrap();
        let response = server.send("POST", "/query", &[QUERY], query).expect(400);
        assert_eq!(format!("error: {}", response.text()), printed);
    }
}

#[test]
fn a_wrong_request_gets_the_status_that_says_what_is_wrong() {
    let server = Server::start(&[]);
    let plain = ("Content-Type", "text/plain");
    let cases: [(&str, &str, &[_], &[u8], u16); 18] = [
        ("PUT", "/query", &[QUERY], b"ASK {}", 405),
        ("DELETE", "/sparql", &[], b"", 405),
        ("GET", "/update?update=CLEAR+ALL", &[], b"", 405),
        ("GET", "/sparql?update=CLEAR+ALL", &[], b"", 405),
        ("QUERY", "/sparql", &[UPDATE], b"CLEAR ALL", 405),
        ("POST", "/health", &[], b"", 405),
        (
            "POST",
            "/query",
            &[QUERY, ("Accept", "text/turtle")],
            b"ASK {}",
            406,
        ),
        ("POST", "/query", &[QUERY, CSV], b"DESCRIBE <urn:a>", 406),
        ("POST", "/query", &[], b"ASK {}", 415),
        ("POST", "/query", &[plain], b"ASK {}", 415),
        ("POST", "/query", &[UPDATE], b"CLEAR ALL", 415),
        (
            "POST",
            "/query",
            &[QUERY, ("Content-Encoding", "br")],
            b"ASK {}",
            415,
        ),
        ("POST", "/query", &[FORM], b"update=CLEAR+ALL", 400),
        (
            "POST",
            "/sparql",
            &[FORM],
            b"query=ASK{}&update=CLEAR+ALL",
            400,
        ),
        ("POST", "/query?query=ASK%7B%7D", &[QUERY], b"ASK {}", 400),
        (
            "POST",
            "/query?default-graph-uri=no+iri",
            &[QUERY],
            b"ASK {}",
            400,
        ),
        (
            "POST",
            "/update",
            &[UPDATE],
            b"INSERT DATA { <a:a> <a:a> '\xe9' }",
            400,
        ),
        ("GET", "/elsewhere", &[], b"", 404),
    ];
    for (method, target, headers, body, status) in cases {
        let response = server.send(method, target, headers, body);
        assert_eq!(response.status, status, "{method} {target} {headers:?}");
        assert_eq!(response.header("allow").is_some(), status == 405);
    }
}

#[test]
fn no_request_ends_the_process() {
    let server = Server::with_family(&[]);
    let nested = format!("ASK {}{}", "{".repeat(20_000), "}".repeat(20_000));
    let response = server.send("POST", "/query", &[QUERY], nested).expect(400);
    assert!(response.text().contains("limit"));
    for bytes in [
        &b"\x16\x03\x01\x02\x00\r\n\r\n"[..],
        b"GET /query HTTP/9.9\r\n\r\n",
    ] {
        server.connect().exchange(bytes).unwrap().expect(400);
    }
    assert_eq!(server.rows(COUSINS), ["ann", "bob"]);
}

#[test]
fn a_long_answer_streams_whole_and_leaves_the_connection_usable() {
    let server = Server::start(&[]);
    let mut connection = server.connect();
    let query = query_request(&format!("SELECT * {{ {} }}", many_rows(5)));
    for _ in 0..2 {
        let response = connection.exchange(&query).unwrap().expect(200);
        assert_eq!(response.header("transfer-encoding"), Some("chunked"));
        assert_eq!(response.text().lines().count(), 100_001);
    }
}

#[test]
fn an_error_after_the_first_rows_breaks_the_response() {
    let server = Server::start(&["--timeout-s", "1"]);
    let query = encode(&format!("SELECT * {{ {} }}", many_rows(12)));
    let modern = request("GET", &format!("/query?query={query}"), &[CSV], b"");
    let old = format!("GET /query?query={query} HTTP/1.0\r\nAccept: text/csv\r\n\r\n");
    let connections = [modern, old.into_bytes()].map(|request| {
        let mut connection = server.connect();
        connection.send(&request).unwrap();
        (connection.read_head().unwrap().expect(200), connection)
    });
    for (mut response, mut connection) in connections {
        assert!(connection.read_body(&mut response).is_err());
        assert!(server.await_log("broken off").contains("time limit"));
    }
}

#[test]
fn a_warning_reaches_the_client() {
    let server = Server::with_family(&[]);
    let response = server
        .query("SELECT * { ?x cfpq:path (':missing+' ?y) }")
        .expect(200);
    assert!(response.header("warning").unwrap().contains("missing"));
}

#[test]
fn control_characters_reach_neither_log_nor_terminal() {
    let server = Server::start(&[]);
    let target = "/query?query=ASK%7B%7D&default-graph-uri=%1B%5B2Jred%0Dforged";
    let message = server.send("GET", target, &[], "").expect(400).text();
    for line in [message.trim_end(), &server.await_log("GET /query 400")] {
        assert!(
            line.contains("[2Jred") && !line.contains(char::is_control),
            "{line:?}"
        );
    }
}
