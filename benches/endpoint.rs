//! The endpoint beside Oxigraph's own server, on loopback.
//!
//! `cargo bench --features rocksdb --bench endpoint` needs `oxigraph` on PATH
//! (`pip install oxigraph`). It uses the Gene Ontology, or the file that an argument names, which
//! needs `rdfs:subClassOf` and `rdfs:label` triples. Add `--quick` to only see that it runs.
#![allow(
    clippy::expect_used,
    clippy::panic,
    clippy::unwrap_used,
    reason = "a benchmark fails by panicking"
)]

#[path = "../tests/suite/server/http.rs"]
mod http;
mod support;

use std::fs::File;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use oxcfpq::Database;
use oxcfpq::oxigraph::{io::RdfFormat, model::GraphNameRef, store::Store};
use sysinfo::{Pid, ProcessesToUpdate, System};
use tempfile::TempDir;

use self::http::{Connection, encode, request};
use self::support::Hierarchy;

const PREFIXES: &str = "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> ";
const HUNDRED_ROWS: &str = "SELECT ?y { ?y rdfs:subClassOf ?x } LIMIT 100";
const JOIN: &str = "SELECT * { ?x rdfs:subClassOf ?y . ?x rdfs:label ?label } LIMIT 5000";
/// Two sides take turns so many times, since a machine's speed drifts.
const ROUNDS: usize = 5;

fn main() {
    let quick = env::args().any(|argument| argument == "--quick");
    let second = Duration::from_millis(if quick { 50 } else { 1000 });
    let hierarchy = &Hierarchy::chosen(&["go"]).unwrap()[0];
    let database = Database::new(Store::new().unwrap());
    database.load(&hierarchy.file).unwrap();
    let class = hierarchy.classes(&database).unwrap().inner;
    let one_row = &*format!("SELECT ?label {{ {class} rdfs:label ?label }} LIMIT 1");
    let cousins =
        &*format!("SELECT ?y {{ {class} <urn:oxcfpq:grammar:same-generation> ?y }} LIMIT 100");
    let (graph, format) = (GraphNameRef::DefaultGraph, RdfFormat::NTriples);
    let data = (database
        .store()
        .dump_graph_to_writer(graph, format, Vec::new()))
    .unwrap();

    let mut storages = vec![("memory", false)];
    storages.extend(cfg!(feature = "rocksdb").then_some(("RocksDB", true)));
    let mut servers = Vec::new();
    println!("| Storage | Rows of a plain query | Clients | oxcfpq, /s | Oxigraph, /s | Ratio |");
    println!("|---|---|--:|--:|--:|--:|");
    for (storage, on_disk) in storages {
        let ours = Server::start(env!("CARGO_BIN_EXE_oxcfpq"), on_disk, &data);
        let theirs = Server::start("oxigraph", on_disk, &data);
        for query in [one_row, HUNDRED_ROWS, JOIN] {
            let rows = theirs.rows(query);
            assert_eq!(ours.rows(query), rows);
            for clients in [1, 8] {
                let [a, b] = rates([(&ours, query), (&theirs, query)], clients, second / 3);
                println!(
                    "| {storage} | {rows} | {clients} | {a:.0} | {b:.0} | {:.2} |",
                    a / b
                );
            }
        }
        servers.push((storage, ours));
    }

    println!("\n| Storage | Same generation, 100 rows, µs | Plain lookup, 100 rows, µs | Ratio |");
    println!("|---|--:|--:|--:|");
    for (storage, server) in &servers {
        assert_ne!(server.rows(cousins), 0);
        let sides = [(server, cousins), (server, HUNDRED_ROWS)];
        let [a, b] = rates(sides, 1, second / 3).map(|rate| 1e6 / rate);
        println!("| {storage} | {a:.0} | {b:.0} | {:.2} |", a / b);
    }

    let (storage, server) = servers.last().unwrap();
    println!("\n| 32 clients on {storage}, after s | Requests | Errors | Resident MB |");
    println!("|--:|--:|--:|--:|");
    for period in 1..=6 {
        let tally = server.load(&[one_row, HUNDRED_ROWS, cousins, JOIN], 32, second * 10);
        println!(
            "| {} | {} | {} | {} |",
            (second * 10 * period).as_secs(),
            tally.requests,
            tally.errors,
            server.resident_bytes() / 1_000_000
        );
    }
}

/// The median requests a second of each side.
fn rates(sides: [(&Server, &str); 2], clients: usize, turn: Duration) -> [f64; 2] {
    let mut rates = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        for ((server, query), rates) in sides.iter().zip(&mut rates) {
            let started = Instant::now();
            let tally = server.load(&[query], clients, turn);
            assert_eq!(tally.errors, 0);
            rates.push(f64::from(tally.requests) / started.elapsed().as_secs_f64());
        }
    }
    rates.map(|mut rates| {
        rates.sort_by(f64::total_cmp);
        rates[ROUNDS / 2]
    })
}

struct Tally {
    requests: u32,
    errors: u32,
}

struct Server {
    process: Child,
    address: SocketAddr,
    directory: TempDir,
}

impl Server {
    /// Starts `program serve` with its defaults, and uploads `data`.
    fn start(program: &str, on_disk: bool, data: &[u8]) -> Self {
        let address = TcpListener::bind("127.0.0.1:0")
            .and_then(|it| it.local_addr())
            .unwrap();
        let directory = TempDir::new().unwrap();
        let mut command = Command::new(program);
        command.args(["serve", "--bind", &address.to_string()]);
        if on_disk {
            command.arg("--location").arg(directory.path().join("db"));
        }
        let log = File::create(directory.path().join("log")).unwrap();
        let process = command.stdout(Stdio::null()).stderr(log).spawn();
        let server = Self {
            process: process.unwrap_or_else(|error| panic!("{program}: {error}")),
            address,
            directory,
        };
        let connection = (0..300).find_map(|_| {
            thread::sleep(Duration::from_millis(100));
            Connection::open(address).ok()
        });
        let mut connection = connection.unwrap_or_else(|| {
            let log = std::fs::read_to_string(server.directory.path().join("log"));
            panic!("{program} does not listen: {log:?}")
        });
        let headers = [("Content-Type", "application/n-triples")];
        let upload = request("POST", "/store?default", &headers, data);
        connection.exchange(&upload).unwrap().expect(204);
        server
    }

    fn rows(&self, query: &str) -> usize {
        let mut connection = Connection::open(self.address).unwrap();
        let response = connection.exchange(&get(query)).unwrap().expect(200);
        let answer: serde_json::Value = serde_json::from_slice(&response.body).unwrap();
        answer["results"]["bindings"].as_array().unwrap().len()
    }

    /// Each client keeps one connection, and sends `queries` in turn for `time`.
    fn load(&self, queries: &[&str], clients: usize, time: Duration) -> Tally {
        let requests: Vec<_> = queries.iter().map(|query| get(query)).collect();
        let end = Instant::now() + time;
        let client = || -> io::Result<(u32, u32)> {
            let mut connection = Connection::open(self.address)?;
            let (mut sent, mut refused) = (0, 0);
            for request in requests.iter().cycle().take_while(|_| Instant::now() < end) {
                sent += 1;
                refused += u32::from(connection.exchange(request)?.status != 200);
            }
            Ok((sent, refused))
        };
        let counts: Vec<_> = thread::scope(|scope| {
            let clients: Vec<_> = (0..clients).map(|_| scope.spawn(client)).collect();
            let outcomes = clients.into_iter().map(|client| client.join().unwrap());
            outcomes.map(|outcome| outcome.unwrap_or((1, 1))).collect()
        });
        Tally {
            requests: counts.iter().map(|it| it.0).sum(),
            errors: counts.iter().map(|it| it.1).sum(),
        }
    }

    fn resident_bytes(&self) -> u64 {
        let id = Pid::from_u32(self.process.id());
        let mut system = System::new();
        system.refresh_processes(ProcessesToUpdate::Some(&[id]), false);
        system.process(id).unwrap().memory()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn get(query: &str) -> Vec<u8> {
    let target = format!("/query?query={}", encode(&[PREFIXES, query].concat()));
    request(
        "GET",
        &target,
        &[("Accept", "application/sparql-results+json")],
        b"",
    )
}
