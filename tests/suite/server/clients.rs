//! Clients that people really use.

use std::env;
use std::process::Command;

use super::running::{COUSINS, PREFIX, Server};

#[test]
#[ignore = "needs curl"]
fn curl() {
    let server = Server::with_family(&[]);
    let curl = |route: &str, arguments: &[&str]| {
        let output = Command::new("curl")
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .args([
                "--silent",
                "--fail-with-body",
                "--noproxy",
                "*",
                "--max-time",
                "60",
            ])
            .args(arguments)
            .arg(server.url() + route)
            .output()
            .expect("curl is on PATH");
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    let update = format!("update={PREFIX}INSERT DATA {{ :cy rdfs:subClassOf :mum }}");
    curl("/update", &["--data-urlencode", &update]);
    let query = format!("query={PREFIX}{COUSINS}");
    let answer = curl(
        "/query",
        &["-H", "Accept: text/csv", "--data-urlencode", &query],
    );
    assert_eq!(
        answer.replace("http://example.org/", ""),
        "y\r\nann\r\nbob\r\ncy\r\n"
    );

    curl(
        "/store?graph=urn:put",
        &[
            "-T",
            "ontologies/pizza.ttl",
            "-H",
            "Content-Type: text/turtle",
        ],
    );
    curl(
        "/store?graph=urn:form",
        &["-F", "file=@ontologies/pizza.ttl"],
    );
    let counts = server
        .rows("SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?x grammar:same-generation ?y } } GROUP BY ?g");
    assert!(counts.len() == 2 && counts[0] == counts[1], "{counts:?}");
}

#[test]
#[ignore = "needs a Python with SPARQLWrapper and rdflib: python3, or OXCFPQ_TEST_PYTHON"]
fn sparqlwrapper_and_rdflib() {
    let server = Server::start(&[]);
    let python = env::var_os("OXCFPQ_TEST_PYTHON").unwrap_or_else(|| "python3".into());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/server/clients.py");
    let mut command = Command::new(python);
    let status = command
        .arg(script)
        .arg(server.url())
        .env("no_proxy", "*")
        .status();
    assert!(status.expect("Python runs").success());
}
