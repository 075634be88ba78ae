//! The workbench: its routes here, and its page in a browser (`browser.js`).

use std::process::Command;

use serde_json::{Value, json};

use crate::server::http::encode;
use crate::server::running::{Server, many_rows};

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
    for route in ["page", "count", "download"] {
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
#[ignore = "needs Node.js, chromium on PATH, and `npm ci` in tests/suite/workbench"]
fn in_a_browser() {
    let servers = [
        Server::start(&["--demo"]),
        Server::start(&[]),
        Server::start(&["--demo", "--read-only"]),
    ];
    let script = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/suite/workbench/browser.js"
    );
    let status = Command::new("node")
        .arg(script)
        .args(servers.iter().map(Server::url))
        .status();
    assert!(status.expect("node is on PATH").success());
}
