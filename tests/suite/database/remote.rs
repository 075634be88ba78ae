use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::thread;

use super::*;
use crate::support::under_caps;

/// The address of a server on loopback that answers one request.
fn answer_once(media_type: &str, body: &str) -> String {
    respond_once("200 OK", &format!("Content-Type: {media_type}"), body)
}

fn respond_once(status: &str, header: &str, body: &str) -> String {
    let length = body.len();
    let response =
        format!("HTTP/1.1 {status}\r\n{header}\r\nContent-Length: {length}\r\n\r\n{body}");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}/data", listener.local_addr().unwrap());
    thread::spawn(move || {
        let mut stream = BufReader::new(listener.accept().unwrap().0);
        let head = (&mut stream)
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty());
        let length = head.filter_map(|line| {
            line.to_lowercase()
                .strip_prefix("content-length: ")?
                .parse()
                .ok()
        });
        let mut request = vec![0; length.max().unwrap_or(0)];
        stream.read_exact(&mut request).unwrap();
        stream.get_mut().write_all(response.as_bytes()).unwrap();
    });
    address
}

#[test]
fn the_network_is_off_until_it_is_allowed() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let (database, address) = (
        family(),
        format!("<http://{}/>", listener.local_addr().unwrap()),
    );
    let refusal = try_update(&database, &format!("LOAD {address}")).unwrap_err();
    assert!(refusal.to_string().contains("with_remote_load"));
    let service = format!("SERVICE {address} {{ ?s ?p ?o }}");
    for refusal in [
        try_rows(&database.request(), &format!("ASK {{ {service} }}")).unwrap_err(),
        try_rows(
            &database.request(),
            &format!("ASK {{ FILTER NOT EXISTS {{ {service} }} }}"),
        )
        .unwrap_err(),
        try_update(
            &database,
            &format!("INSERT {{ ?s ?p ?o }} WHERE {{ {service} }}"),
        )
        .unwrap_err(),
    ] {
        assert!(refusal.to_string().contains("with_remote_service"));
    }

    let request = database.request();
    request.update(&format!("LOAD SILENT {address}")).unwrap();
    assert_eq!(
        try_rows(
            &request,
            &format!("ASK {{ SERVICE SILENT {address} {{}} }}")
        )
        .unwrap(),
        ["true"]
    );
    assert_eq!(request.warnings().len(), 2);
    assert!(listener.accept().is_err(), "something connected");
}

#[test]
fn an_allowed_load_goes_through_our_loader() {
    let database = database_with(Options::new().with_remote_load(true), "");
    let with_byte_order_mark = answer_once(
        "text/plain",
        "\u{feff}@prefix : <http://e.org/> . :a :p :b .",
    );
    update(
        &database,
        &format!("LOAD <{with_byte_order_mark}> INTO GRAPH :g"),
    );
    let truncated = answer_once("text/turtle", "<urn:a> <urn:p> <urn:b> . <urn:a>");
    update(
        &database,
        &format!("LOAD SILENT <{truncated}> INTO GRAPH :h"),
    );
    assert_eq!(
        rows(&database, "SELECT ?g ?s ?p ?o { GRAPH ?g { ?s ?p ?o } }"),
        ["g a p b"]
    );
}

#[test]
fn a_load_follows_redirects_up_to_the_limit() {
    under_caps(|| {
        let database = database_with(Options::new().with_remote_load(true), "");
        let load = |redirects| {
            let mut address = answer_once("text/turtle", "<urn:a> <urn:p> <urn:b> .");
            for _ in 0..redirects {
                address = respond_once("302 Found", &format!("Location: {address}"), "");
            }
            try_update(&database, &format!("LOAD <{address}>"))
        };
        let refusal = load(6).unwrap_err().to_string();
        assert!(refusal.contains("limit of 5"), "{refusal}");
        load(5).unwrap();
        assert_eq!(database.store().len().unwrap(), 1);
    });
}

#[test]
fn an_allowed_service_joins_with_a_path() {
    let database = database_with(Options::new().with_remote_service(true), FAMILY);
    let endpoint = answer_once("text/tab-separated-values", "?x\n<http://e.org/ada>\n");
    let query = format!(
        "SELECT ?y {{ SERVICE <{endpoint}> {{ ?x a :Child }} ?x cfpq:path (':parent+' ?y) }}"
    );
    assert_eq!(rows(&database, &query), ["bea", "gran"]);
}
