//! More clients than workers, and clients that stall or hang up.

use std::thread;

use super::http::request;
use super::running::{COUSINS, Server, TURTLE, UPDATE, endless_query, many_rows, query_request};

#[test]
fn the_excess_gets_503_until_a_closed_connection_cancels_the_work() {
    let server = Server::with_family(&["--max-queries", "1"]);
    let mut busy = server.connect();
    let endless = format!("SELECT (COUNT(*) AS ?n) {{ {} }}", many_rows(13));
    busy.send(&query_request(&endless)).unwrap();
    // A short query may get in before the endless one.
    let mut responses = (0..100).map(|_| server.query(COUSINS));
    responses.find(|it| it.status != 200).unwrap().expect(503);
    drop(busy);
    assert_eq!(server.rows(COUSINS), ["ann", "bob"]);
}

#[test]
fn hanging_up_before_any_answer_cancels_an_update() {
    let server = Server::with_family(&["--max-queries", "1"]);
    let update = format!(
        "CLEAR ALL ; INSERT {{ <urn:a> <urn:b> ?n }} WHERE {{ SELECT (COUNT(*) AS ?n) {{ {} }} }}",
        many_rows(13)
    );
    let headers = [UPDATE, ("Expect", "100-continue")];
    let mut connection = server.connect();
    connection
        .send(&request("POST", "/update", &headers, update.as_bytes()))
        .unwrap();
    // A request whose client has left before it is read is never begun, and never logged.
    connection.read_head().unwrap().expect(100);
    assert_eq!(server.rows(COUSINS), ["ann", "bob"]);
    drop(connection);
    server.await_log("the connection closed");
    server
        .update("INSERT DATA { :cy rdfs:subClassOf :mum }")
        .expect(204);
    assert_eq!(server.rows(COUSINS), ["ann", "bob", "cy"]);
}

#[test]
fn a_time_out_cancels_the_work() {
    let server = Server::with_family(&["--max-queries", "1", "--timeout-s", "1"]);
    let response = server.query(&format!("SELECT (COUNT(*) AS ?n) {{ {} }}", many_rows(13)));
    assert!(response.expect(503).text().contains("time limit"));
    assert_eq!(server.rows(COUSINS), ["ann", "bob"]);
}

#[test]
fn stalled_clients_hold_up_neither_readers_nor_writers() {
    let server = Server::with_family(&["--max-queries", "1"]);
    let _reader = server.stall(&query_request(&endless_query()));
    let mut sender = server.connect();
    let headers = [TURTLE, ("Content-Length", "100")];
    sender
        .send(&request("PUT", "/store?default", &headers, b"<urn:a> "))
        .unwrap();

    server
        .update("INSERT DATA { :cy rdfs:subClassOf :mum }")
        .expect(204);
    assert_eq!(server.rows(COUSINS), ["ann", "bob", "cy"]);
}

#[test]
fn a_crowd_waits_its_turn() {
    let server = Server::with_family(&["--max-queries", "2"]);
    thread::scope(|scope| {
        for _ in 0..32 {
            scope.spawn(|| (0..5).for_each(|_| assert_eq!(server.rows(COUSINS), ["ann", "bob"])));
        }
    });
}

#[test]
fn a_quiet_server_still_says_why_it_broke_off_an_answer() {
    let server = Server::with_family(&["--quiet", "--timeout-s", "2"]);
    let mut reader = server.stall(&query_request(&endless_query()));
    std::io::copy(&mut reader.0, &mut std::io::sink()).unwrap_err();
    assert!(server.await_log("broken off").contains("time limit"));
}
