//! The safe defaults. Those off loopback are tested beside their code, so that no test opens a
//! port to the network.

use super::http::Response;
use super::running::{COUSINS, Server};
use crate::support::oxcfpq;

/// One write of each kind, all of which would change the family.
fn writes(server: &Server, headers: &[(&str, &str)]) -> Vec<Response> {
    let form = "application/x-www-form-urlencoded";
    let triple = "<urn:a> <urn:p> <urn:b> .";
    let writes = [
        ("POST", "/update", "application/sparql-update", "CLEAR ALL"),
        ("POST", "/sparql", "application/sparql-update", "CLEAR ALL"),
        ("POST", "/update", form, "update=CLEAR+ALL"),
        ("POST", "/sparql", form, "update=CLEAR+ALL"),
        ("POST", "/sparql?update=CLEAR+ALL", form, ""),
        ("PUT", "/store?default", "text/turtle", triple),
        ("POST", "/store?default", "text/plain", triple),
        ("DELETE", "/store", "text/turtle", ""),
        ("POST", "/workbench/upload?name=a.ttl", "text/plain", triple),
    ];
    let send = |(method, target, content_type, body)| {
        server.send(
            method,
            target,
            &[headers, &[("Content-Type", content_type)]].concat(),
            body,
        )
    };
    writes.map(send).into()
}

#[track_caller]
fn assert_refused(server: &Server, headers: &[(&str, &str)], status: u16, reason: &str) {
    let dump = || server.send("GET", "/store", &[], "").expect(200).body;
    let before = dump();
    for response in writes(server, headers) {
        let text = response.expect(status).text();
        assert!(text.contains(reason), "{text}");
    }
    assert_eq!(dump(), before);
}

#[track_caller]
fn assert_taken(server: &Server, headers: &[(&str, &str)]) {
    for response in writes(server, headers) {
        assert!(response.status < 300, "{}", response.text());
    }
}

#[test]
fn another_site_cannot_write_even_with_cors() {
    let server = Server::with_family(&["--cors"]);
    for site in [
        "https://other.example",
        "http://localhost:3000",
        "http://localhost.other.example",
        "null",
    ] {
        assert_refused(&server, &[("Origin", site)], 403, "another site");
    }
    assert_taken(
        &server,
        &[
            ("Origin", "http://localhost:7878"),
            ("Host", "localhost:7878"),
        ],
    );
}

#[test]
fn a_foreign_host_is_refused_unless_it_is_a_listed_proxy() {
    let server = Server::with_family(&["--allow-host", "data.example,other.example:8443"]);
    let status = |target, host| server.send("GET", target, &[("Host", host)], "").status;
    for target in ["/", "/query", "/store", "/health"] {
        for host in [
            "foreign.example",
            "localhost.foreign.example:7878",
            "192.0.2.1",
        ] {
            assert_eq!(status(target, host), 403, "{host}");
        }
        for host in [
            "LOCALHOST:1",
            "127.0.0.1:7878",
            "[::1]:7878",
            "data.example",
            "other.example",
        ] {
            assert_eq!(status(target, host), 200, "{host}");
        }
    }
    assert_refused(&server, &[("Host", "foreign.example")], 403, "--allow-host");
    for site in [
        "https://data.example:8443",
        "http://data.example:443",
        "https://other.example",
    ] {
        assert_refused(&server, &[("Origin", site)], 403, "another site");
    }
    for site in ["https://data.example", "https://other.example:8443"] {
        assert_taken(&server, &[("Origin", site)]);
    }
}

#[test]
fn a_request_names_exactly_one_host() {
    let server = Server::start(&[]);
    for (version, hosts, status) in [
        ("1.1", 0, 400),
        ("1.1", 2, 400),
        ("1.0", 2, 400),
        ("1.0", 0, 200),
    ] {
        let hosts = "Host: localhost\r\n".repeat(hosts);
        let request = format!("GET /health HTTP/{version}\r\n{hosts}\r\n");
        (server.connect().exchange(request.as_bytes()).unwrap()).expect(status);
    }
}

#[test]
fn cors_opens_reading_only_when_asked() {
    let origin = ("Origin", "https://other.example");
    for (arguments, allowed) in [(&[][..], None), (&["--cors"], Some("*"))] {
        let server = Server::start(arguments);
        let preflight = [
            origin,
            ("Access-Control-Request-Method", "POST"),
            ("Access-Control-Request-Headers", "content-type"),
        ];
        for response in [
            server
                .send("GET", "/query?query=ASK%7B%7D", &[origin], "")
                .expect(200),
            server
                .send("GET", "/query?query=broken", &[origin], "")
                .expect(400),
            server.send("GET", "/nothing", &[origin], "").expect(404),
            server.send("OPTIONS", "/query", &preflight, ""),
        ] {
            assert_eq!(response.header("access-control-allow-origin"), allowed);
        }
        let answer = server.send("OPTIONS", "/store", &preflight, "");
        let granted =
            ["methods", "headers"].map(|it| answer.header(&format!("access-control-allow-{it}")));
        assert_eq!(
            granted,
            ["GET,HEAD,POST,QUERY", "content-type"].map(|it| allowed.and(Some(it)))
        );
        for page in ["/", "/workbench/main.js"] {
            let response = server.send("GET", page, &[origin], "").expect(200);
            assert_eq!(response.header("access-control-allow-origin"), None);
        }
    }
}

#[test]
fn a_token_guards_writes_but_not_reads() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "sesame\r\n").unwrap();
    for server in [
        Server::start(&["--token-file", file.path().to_str().unwrap()]),
        Server::run(oxcfpq().arg("serve").env("OXCFPQ_TOKEN", "sesame")),
    ] {
        assert_refused(&server, &[], 401, "Bearer");
        assert_refused(&server, &[("Authorization", "Bearer sesam")], 401, "Bearer");
        assert!(server.rows(COUSINS).is_empty());
        assert_taken(&server, &[("Authorization", "Bearer sesame")]);
    }
}

#[test]
fn an_empty_token_does_not_start_an_open_server() {
    let mut command = oxcfpq();
    command
        .args(["serve", "--bind", "127.0.0.1:0"])
        .env("OXCFPQ_TOKEN", "");
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("OXCFPQ_TOKEN"));
}

#[test]
fn a_read_only_server_refuses_every_write() {
    for server in [
        Server::start(&["--demo", "--read-only"]),
        Server::run(oxcfpq().args(["serve-read-only", "--data", "ontologies/pizza.ttl"])),
    ] {
        assert_refused(&server, &[], 403, "read-only");
        assert_eq!(
            server
                .rows("SELECT ?x { ?x grammar:same-generation ?y } LIMIT 3")
                .len(),
            3
        );
    }
}
