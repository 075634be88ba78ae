//! A server process that lives as long as a test needs it.

use std::io::{self, BufRead, BufReader};
use std::net::{Ipv4Addr, SocketAddr};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use parking_lot::Mutex;

use super::http::{Connection, PATIENCE, Response, encode, request};
use crate::support::oxcfpq;

pub const FORM: (&str, &str) = ("Content-Type", "application/x-www-form-urlencoded");
pub const QUERY: (&str, &str) = ("Content-Type", "application/sparql-query");
pub const UPDATE: (&str, &str) = ("Content-Type", "application/sparql-update");
pub const TURTLE: (&str, &str) = ("Content-Type", "text/turtle");

pub const PREFIX: &str = "PREFIX : <http://example.org/> ";
/// `:ann` and `:bob` are cousins.
pub const FAMILY: &str = "INSERT DATA { :ann rdfs:subClassOf :mum . :bob rdfs:subClassOf :uncle .
    :mum rdfs:subClassOf :gran . :uncle rdfs:subClassOf :gran }";
pub const COUSINS: &str = "SELECT ?y { :ann grammar:same-generation ?y } ORDER BY ?y";

/// A pattern with 10 to the power `digits` solutions, which needs no data.
pub fn many_rows(digits: usize) -> String {
    let digit = |index| format!("VALUES ?d{index} {{ 0 1 2 3 4 5 6 7 8 9 }} ");
    (0..digits).map(digit).collect()
}

/// A path query that has no end on any data. Its wide rows fill the sockets' buffers quickly.
pub fn endless_query() -> String {
    let (wide, rows) = ("x".repeat(10_000), many_rows(12));
    let path = "OPTIONAL { ?x grammar:same-generation ?y }";
    format!("SELECT * {{ {path} LATERAL {{ {rows} }} BIND ('{wide}' AS ?z) }}")
}

pub struct Server {
    pub process: Child,
    pub address: SocketAddr,
    log: Mutex<Receiver<String>>,
}

impl Server {
    pub fn start(arguments: &[&str]) -> Self {
        Self::run(oxcfpq().arg("serve").args(arguments))
    }

    pub fn with_family(arguments: &[&str]) -> Self {
        let server = Self::start(arguments);
        server.update(FAMILY).expect(204);
        server
    }

    /// Runs `command` on a free port, and waits until it listens.
    pub fn run(command: &mut Command) -> Self {
        command.args(["--bind", "127.0.0.1:0"]);
        Self::launch(command, "Listening for requests at http://127.0.0.1:")
    }

    /// Waits for the line with `announcement`, which ends in the port.
    pub fn launch(command: &mut Command, announcement: &str) -> Self {
        let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(process.stderr.take().unwrap()).lines();
        let (sender, log) = mpsc::channel();
        thread::spawn(move || {
            lines
                .map_while(Result::ok)
                .try_for_each(|it| sender.send(it))
        });
        let mut server = Self {
            process,
            address: (Ipv4Addr::LOCALHOST, 0).into(),
            log: Mutex::new(log),
        };
        let line = server.await_log(announcement);
        let port = line.rsplit(':').next().unwrap().parse().unwrap();
        server.address.set_port(port);
        server
    }

    /// The next line of stderr that holds `wanted`.
    #[track_caller]
    pub fn await_log(&self, wanted: &str) -> String {
        let mut passed = Vec::new();
        while let Ok(line) = self.log.lock().recv_timeout(PATIENCE) {
            assert!(!line.contains("panicked"), "{line}");
            if line.contains(wanted) {
                return line;
            }
            passed.push(line);
        }
        panic!("the server never logged {wanted:?}: {passed:#?}");
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn connect(&self) -> Connection {
        Connection::open(self.address).unwrap()
    }

    /// Waits until the answer to `request` begins, and reads no more of it.
    pub fn stall(&self, request: &[u8]) -> Connection {
        let mut connection = self.connect();
        connection.send(request).unwrap();
        connection.read_head().unwrap().expect(200);
        connection
    }

    pub fn send(
        &self,
        method: &str,
        target: &str,
        headers: &[(&str, &str)],
        body: impl AsRef<[u8]>,
    ) -> Response {
        let request = request(method, target, headers, body.as_ref());
        self.connect().exchange(&request).unwrap()
    }

    pub fn query(&self, query: &str) -> Response {
        self.connect().exchange(&query_request(query)).unwrap()
    }

    /// The lines of the answer as CSV, without the header and without `http://example.org/`.
    #[track_caller]
    pub fn rows(&self, query: &str) -> Vec<String> {
        let text = self.query(query).expect(200).text();
        let rows = text.lines().skip(1);
        rows.map(|it| it.replace("http://example.org/", ""))
            .collect()
    }

    pub fn update(&self, update: &str) -> Response {
        try_update(self.address, update).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub fn query_request(query: &str) -> Vec<u8> {
    let target = format!("/query?query={}", encode(&[PREFIX, query].concat()));
    request("GET", &target, &[("Accept", "text/csv")], b"")
}

pub fn try_update(address: SocketAddr, update: &str) -> io::Result<Response> {
    let body = [PREFIX, update].concat();
    Connection::open(address)?.exchange(&request("POST", "/update", &[UPDATE], body.as_bytes()))
}
