//! The workbench: its routes here, and its page in a browser (`browser.js`, `real-data.js`).

use std::process::Command;

use serde_json::{Value, json};

use crate::server::http::encode;
use crate::server::running::{Server, many_rows};
use crate::support::public_data;

fn ask(server: &Server, route: &str, form: &[(&str, &str)]) -> Value {
    let fields: Vec<_> = form
        .iter()
        .map(|(name, it)| format!("{name}={}", encode(it)))
        .collect();
    let response = server.send(
        "POST",
        &format!("/workbench/{route}"),
        &[],
        fields.join("&"),
    );
    serde_json::from_slice(&response.expect(200).body).unwrap()
}

#[test]
fn every_file_is_embedded_and_under_a_strict_policy() {
    let server = Server::start(&[]);
    let assets = concat!(env!("CARGO_MANIFEST_DIR"), "/src/server/workbench/assets");
    for file in std::fs::read_dir(assets).unwrap().map(Result::unwrap) {
        let target = match file.file_name().to_str().unwrap() {
            "index.html" => "/".to_owned(),
            name => format!("/workbench/{name}"),
        };
        let response = server.send("GET", &target, &[], "").expect(200);
        assert_eq!(response.body, std::fs::read(file.path()).unwrap());
        let policy = response.header("content-security-policy").unwrap();
        assert!(policy.contains("default-src 'none'") && !policy.contains("unsafe"));
    }
}

#[test]
fn a_page_of_an_endless_answer_comes_at_once() {
    let server = Server::start(&[]);
    let page = |digits, offset| {
        let query = format!("SELECT * {{ {} }}", many_rows(digits));
        let page = ask(&server, "page", &[("query", &query), ("offset", offset)]);
        (page["rows"].as_array().unwrap().len(), page["more"] == true)
    };
    assert_eq!(page(12, "300"), (100, true));
    assert_eq!(page(2, "0"), (100, false));
    assert_eq!(page(3, "950"), (50, false));
}

#[test]
fn the_routes_that_read_run_no_update() {
    let server = Server::with_family(&[]);
    for route in ["page", "count", "download", "explain"] {
        let form = "query=CLEAR+ALL&offset=0&suffix=csv&format=text/csv";
        server
            .send("POST", &format!("/workbench/{route}"), &[], form)
            .expect(400);
    }
    let count = ask(&server, "count", &[("query", "SELECT * { ?s ?p ?o }")]);
    assert_eq!(count, json!({ "rows": 4, "complete": true }));
}

#[test]
fn an_errors_range_is_counted_as_javascript_counts() {
    let verdict = ask(
        &Server::start(&[]),
        "check",
        &[("grammar", "# 🍕\nS → a Typo")],
    );
    assert_eq!(verdict["error"]["range"], json!([11, 15]));
}

#[test]
fn completions_come_best_first_and_follow_writes() {
    let server = Server::with_family(&[]);
    let complete = |form: &[_]| {
        let matches = ask(&server, "complete", form);
        let iris = matches
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["iri"].as_str().unwrap());
        let locals: Vec<_> = iris
            .map(|iri| iri.rsplit(['/', '#']).next().unwrap())
            .collect();
        locals.join(" ")
    };
    assert_eq!(complete(&[("text", "cell")]), "");
    server
        .update(
            "INSERT DATA { :inside rdfs:label 'miscellany' . :word rdfs:label 'T cell' .
        :long rdfs:label 'cell death' . :start rdfs:label 'cells', 'cell body' .
        :synonym skos:altLabel 'cell' . GRAPH :g { :whole rdfs:label 'Cell' } }",
        )
        .expect(204);
    assert_eq!(
        complete(&[("text", "cell")]),
        "whole synonym start long word inside"
    );
    assert_eq!(complete(&[("text", "dea CE")]), "long");
    assert_eq!(complete(&[("text", "unc")]), "uncle");
    assert_eq!(
        complete(&[("namespace", "http://www.w3.org/2000/01/rdf-schema#")]),
        "label subClassOf"
    );
}

#[test]
fn a_hub_is_described_by_some_of_its_neighbours() {
    let server = Server::start(&[]);
    let update = format!("INSERT {{ [] a :Hub }} WHERE {{ {} }}", many_rows(4));
    server.update(&update).expect(204);
    let hub = ask(&server, "describe", &[("name", "<http://example.org/Hub>")]);
    let group = &hub["incoming"][0];
    assert_eq!(
        (group["terms"].as_array().unwrap().len(), &group["more"]),
        (50, &json!(true))
    );
    let blank = format!("_:{}", group["terms"][0]["value"].as_str().unwrap());
    let member = ask(&server, "describe", &[("name", &blank)]);
    assert_eq!(
        member["outgoing"][0]["terms"][0]["value"],
        "http://example.org/Hub"
    );
}

#[test]
#[ignore = "needs Node.js, chromium on PATH, and `npm ci` in tests/suite/workbench"]
fn in_a_browser() {
    let servers = [
        Server::start(&["--demo"]),
        Server::start(&[]),
        Server::start(&["--demo", "--read-only"]),
    ];
    browse("browser.js", &servers);
}

#[test]
#[ignore = "needs the public data, Node.js, chromium on PATH, and `npm ci` in tests/suite/workbench"]
fn in_a_browser_on_real_data() {
    let files = ["data/large/go.nt.gz", "owl/twins/so.owl.gz"].map(public_data);
    let servers = files.map(|file| Server::start(&["--data", file.to_str().unwrap()]));
    browse("real-data.js", &servers);
}

fn browse(script: &str, servers: &[Server]) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/workbench");
    let status = Command::new("node")
        .arg(format!("{folder}/{script}"))
        .args(servers.iter().map(Server::url))
        .status();
    assert!(status.expect("node is on PATH").success());
}
