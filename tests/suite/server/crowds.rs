//! More clients than workers, and clients that stall or hang up.

use std::io::{self, Read};
use std::thread;

use super::http::{Connection, request};
use super::running::{COUSINS, Server, many_rows, query_request};

/// Starts a query without end, and reads none of its rows.
fn start_stalled_reader(server: &Server) -> Connection {
    // Wide rows fill the sockets' buffers quickly.
    let (wide, rows) = ("x".repeat(10_000), many_rows(12));
    let query = format!(
        "SELECT * {{ ?x grammar:same-generation ?y LATERAL {{ {rows} }} BIND ('{wide}' AS ?z) }}"
    );
    let mut connection = server.connect();
    connection.send(&query_request(&query)).unwrap();
    connection.read_head().unwrap().expect(200);
    connection
}

#[test]
fn the_excess_gets_503_until_a_closed_connection_cancels_the_work() {
    let server = Server::with_family(&["--max-queries", "1"]);
    let mut busy = server.connect();
    let endless = format!("SELECT (COUNT(*) AS ?n) {{ {} }}", many_rows(13));
    busy.send(&query_request(&endless)).unwrap();
    // A short query may get in before the endless one.
    let mut responses = (0..100).map(|_| server.query(COUSINS));
    let refusal = responses.find(|it| it.status != 200).unwrap().expect(503);
    assert_eq!(refusal.header("retry-after"), Some("1"));
    server.send("GET", "/health", &[], "").expect(200);
    server
        .update("INSERT DATA { :cy rdfs:subClassOf :mum }")
        .expect(204);
    drop(busy);
    assert_eq!(server.rows(COUSINS), ["ann", "bob", "cy"]);
}

#[test]
fn hanging_up_before_any_answer_cancels_an_update() {
    let server = Server::with_family(&["--max-queries", "1"]);
    let update = format!(
        "CLEAR ALL ; INSERT {{ <urn:a> <urn:b> ?n }} WHERE {{ SELECT (COUNT(*) AS ?n) {{ {} }} }}",
        many_rows(13)
    );
    let headers = [
        ("Content-Type", "application/sparql-update"),
        ("Expect", "100-continue"),
    ];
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
    let _reader = start_stalled_reader(&server);
    let mut sender = server.connect();
    let headers = [("Content-Type", "text/turtle"), ("Content-Length", "100")];
    sender
        .send(&request("PUT", "/store?default", &headers, b"<urn:a> "))
        .unwrap();

    server
        .update("INSERT DATA { :cy rdfs:subClassOf :mum }")
        .expect(204);
    assert_eq!(server.rows(COUSINS), ["ann", "bob", "cy"]);
}

#[test]
fn stalled_clients_are_dropped_in_the_end() {
    let server = Server::with_family(&["--client-timeout-s", "1"]);
    let mut reader = start_stalled_reader(&server);
    let mut silent = server.connect();
    let headers = [("Content-Type", "text/turtle"), ("Content-Length", "100")];
    let unfinished = request("PUT", "/store?default", &headers, b"<urn:a> ");

    server.connect().exchange(&unfinished).unwrap().expect(408);
    assert_eq!(silent.0.read(&mut [0]).unwrap(), 0);
    assert!(
        server
            .await_log("broken off")
            .contains("--client-timeout-s")
    );
    let end = io::copy(&mut reader.0, &mut io::sink()).unwrap_err();
    assert_eq!(end.kind(), io::ErrorKind::ConnectionReset);
}

#[test]
fn the_bodies_held_at_once_are_limited() {
    let server = Server::start(&["--max-request-size", "1000", "--max-upload-size", "1000"]);
    let headers = [("Content-Type", "text/turtle"), ("Content-Length", "1000")];
    let unfinished = request("PUT", "/store?default", &headers, &[b' '; 999]);
    let mut senders = [(); 3].map(|()| server.connect());
    for sender in &mut senders {
        sender.send(&unfinished).unwrap();
    }
    assert!(server.await_log("PUT /store 503").contains("limit"));
    let mut statuses = senders.map(|mut sender| sender.exchange(b" ").unwrap().status);
    statuses.sort_unstable();
    assert_eq!(statuses, [204, 204, 503]);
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
