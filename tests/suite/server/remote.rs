//! `LOAD` and `SERVICE`, against a second server on loopback.

use super::running::{COUSINS, Server};

#[test]
fn load_and_service_are_off_until_their_flags_turn_them_on() {
    let other = Server::with_family(&[]);
    let load = format!("LOAD <{}/store?default>", other.url());
    let pattern = format!(
        "{{ SERVICE <{}/query> {{ :ann rdfs:subClassOf ?y }} }}",
        other.url()
    );
    let (query, update) = (
        format!("SELECT ?y {pattern}"),
        format!("INSERT {{ :a :b ?y }} WHERE {pattern}"),
    );

    let loading = Server::start(&["--allow-load"]);
    let federating = Server::start(&["--allow-service"]);
    let closed = Server::start(&[]);
    for server in [&closed, &federating] {
        assert!(
            server
                .update(&load)
                .expect(403)
                .text()
                .contains("--allow-load")
        );
    }
    for server in [&closed, &loading] {
        for response in [server.query(&query), server.update(&update)] {
            assert!(response.expect(403).text().contains("--allow-service"));
        }
    }
    closed.update(&load.replace("LOAD", "LOAD SILENT"));
    closed.query(&query.replace("SERVICE", "SERVICE SILENT"));
    // The other server has heard of none of this: its next GET is ours.
    other.send("GET", "/health", &[], "");
    other.await_log("POST /update 204");
    assert!(other.await_log(" /").contains("GET /health"));

    loading.update(&load).expect(204);
    assert_eq!(loading.rows(COUSINS), ["ann", "bob"]);
    assert_eq!(federating.rows(&query), ["mum"]);
    federating.update(&update).expect(204);
    assert_eq!(federating.rows("SELECT ?y { :a :b ?y }"), ["mum"]);
}

#[test]
fn a_remote_failure_is_an_error_and_changes_nothing() {
    let other = Server::start(&[]);
    let server = Server::start(&["--allow-load", "--allow-service"]);
    let missing = format!("<{}/missing>", other.url());
    server
        .update(&format!("INSERT DATA {{ :a :b :c }} ; LOAD {missing}"))
        .expect(502);
    server
        .query(&format!("SELECT * {{ SERVICE {missing} {{ ?s ?p ?o }} }}"))
        .expect(502);
    assert!(server.rows("SELECT * { ?s ?p ?o }").is_empty());
}
