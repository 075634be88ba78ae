//! The `cluster` back end, with each worker a process of the binary.

mod access;
mod answers;
#[cfg(unix)]
mod failures;
#[cfg(target_os = "linux")]
mod namespaces;

use std::io::Write;
use std::process::{Command, Output};

use oxcfpq::oxigraph::io::RdfFormat;
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Backend, Database, Options, PairQuery};
use tempfile::NamedTempFile;

use crate::server::running::Server;
use crate::support::oxcfpq;

const PREFIX: &str = "PREFIX : <http://example.org/> ";
const SECRET: &str = "enough bytes for a secret\n";
const LISTENING: &str = "is listening at ";

/// On [`two_cycles`], this relates all pairs of each cycle in a moment.
const QUICK: &str = ":a+ | :b+";
const QUICK_PAIRS: u64 = 1999 * 1999 + 2000 * 2000 - 1;

/// On [`two_cycles`], this finds four million pairs one after the other, nearly each in a round of its own.
#[cfg(unix)]
const ENDLESS: &str = "S -> :a{101} S? :b{101}";

pub struct Workers(Vec<Server>);

impl Workers {
    pub fn start(count: usize, arguments: &[&str]) -> Self {
        Self(
            (0..count)
                .map(|_| worker("127.0.0.1:0", arguments))
                .collect(),
        )
    }

    fn addresses(&self) -> Vec<String> {
        self.0.iter().map(|it| it.address.to_string()).collect()
    }

    pub fn options(&self) -> Options {
        (Options::new().with_backend(Backend::Cluster)).with_workers(self.addresses())
    }

    /// A command of the binary that runs on these workers.
    fn command(&self, name: &str, data: &NamedTempFile) -> Command {
        on_workers(oxcfpq(), name, data, &self.addresses().join(","))
    }

    fn await_logs(&self, wanted: &str) {
        self.0.iter().for_each(|it| _ = it.await_log(wanted));
    }
}

fn worker(address: &str, arguments: &[&str]) -> Server {
    let mut command = oxcfpq();
    command.args(["worker", "--bind", address]).args(arguments);
    Server::launch(&mut command, LISTENING)
}

fn on_workers(mut binary: Command, name: &str, data: &NamedTempFile, workers: &str) -> Command {
    binary
        .args([name, "--format", "ttl", "--data"])
        .arg(data.path());
    binary.args(["--backend", "cluster", "--workers", workers]);
    binary
}

/// Makes a `pairs` command count the pairs of `rules`.
fn counting(mut pairs: Command, rules: &str) -> Command {
    pairs.args(["--count", "--grammar-text", &format!("{PREFIX}{rules}")]);
    pairs
}

fn file(content: &str) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_bytes()).unwrap();
    file
}

fn turtle<'a>(edges: impl Iterator<Item = (u32, &'a str, u32)>) -> String {
    let triples = edges.map(|(from, label, to)| format!(":n{from} :{label} :n{to} .\n"));
    PREFIX.to_owned() + &triples.collect::<String>()
}

/// Cycles of `:a` and of `:b` that meet in `:n0`. Their lengths are coprime.
fn two_cycles() -> String {
    let second = |place: u32| {
        if place.is_multiple_of(2000) {
            0
        } else {
            2000 + place
        }
    };
    let a = (0..1999).map(|node| (node, "a", (node + 1) % 1999));
    turtle(a.chain((0..2000).map(|place| (second(place), "b", second(place + 1)))))
}

fn database(turtle: &str, options: Options) -> Database {
    let store = Store::new().unwrap();
    store.load_from_slice(RdfFormat::Turtle, turtle).unwrap();
    Database::with_options(store, options).unwrap()
}

fn query(rules: &str) -> PairQuery {
    PairQuery::text(format!("{PREFIX}{rules}"))
}

#[track_caller]
fn stdout(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_quick_count(pairs: Command) {
    assert_eq!(
        stdout(&mut counting(pairs, QUICK)).trim(),
        QUICK_PAIRS.to_string()
    );
}

/// Holds that a command printed no answer, and an error with all these words.
#[track_caller]
fn assert_fails(output: &Output, status: i32, words: &[&str]) {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(
        (output.status.code(), &output.stdout[..]),
        (Some(status), &[][..]),
        "{stderr}"
    );
    assert!(
        stderr.starts_with("error: ") && words.iter().all(|word| stderr.contains(word)),
        "{stderr}"
    );
}
