//! Starting and stopping.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use super::http::{Connection, request};
use super::running::{QUERY, Server, many_rows, query_request};
use crate::support::oxcfpq;

#[cfg(unix)]
pub fn signal(server: &Server, name: &str) {
    signal_process(&server.process, name);
}

#[cfg(unix)]
pub fn signal_process(process: &std::process::Child, name: &str) {
    let kill = format!("kill -{name} {}", process.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
#[cfg(unix)]
fn a_signal_lets_requests_finish_and_exits_cleanly() {
    for name in ["TERM", "INT"] {
        let mut server = Server::start(&[]);
        let _idle = server.connect();
        let mut sender = server.connect();
        let headers = [QUERY, ("Content-Length", "6"), ("Expect", "100-continue")];
        sender
            .send(&request("POST", "/query", &headers, b""))
            .unwrap();
        sender.read_head().unwrap().expect(100);

        signal(&server, name);
        server.await_log("stopping");
        assert!(
            sender
                .exchange(b"ASK {}")
                .unwrap()
                .expect(200)
                .text()
                .contains("true")
        );
        assert_eq!(server.process.wait().unwrap().code(), Some(0));
    }
}

#[test]
#[cfg(unix)]
fn a_signal_ends_an_endless_answer_as_a_broken_one() {
    let mut server = Server::start(&[]);
    let mut reader = server.connect();
    reader
        .send(&query_request(&format!("SELECT * {{ {} }}", many_rows(12))))
        .unwrap();
    let mut response = reader.read_head().unwrap().expect(200);
    signal(&server, "TERM");
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
    assert!(reader.read_body(&mut response).is_err());
}

#[test]
fn a_taken_port_is_a_clear_error() {
    let server = Server::start(&[]);
    let address = server.address.to_string();
    let output = oxcfpq()
        .args(["serve", "--bind", &address])
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1));
    assert!(
        message.contains(&address) && message.contains("--bind"),
        "{message}"
    );
}

#[test]
fn a_log_that_nobody_reads_does_not_stop_the_server() {
    let mut command = oxcfpq();
    command
        .args(["serve", "--bind", "127.0.0.1:0"])
        .stderr(Stdio::piped());
    let mut process = command.spawn().unwrap();
    let mut log = BufReader::new(process.stderr.take().unwrap());
    let mut line = String::new();
    log.read_line(&mut line).unwrap();
    let address = line.trim_end().rsplit('/').next().unwrap().parse().unwrap();
    let long = request("GET", &format!("/{}", "x".repeat(10_000)), &[], b"");
    let answered = Connection::open(address)
        .and_then(|mut connection| (0..100).try_for_each(|_| connection.exchange(&long).map(drop)));
    process.kill().unwrap();
    process.wait().unwrap();
    answered.unwrap();
}
