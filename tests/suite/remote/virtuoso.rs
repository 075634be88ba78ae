//! Debian's Virtuoso, with the cap on rows that its package sets.

use std::fs::{self, File};
use std::net::TcpListener;
use std::process::{Child, Command};
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

use super::*;
use crate::public_data::rows;

struct Virtuoso {
    process: Child,
    folder: TempDir,
    sql: String,
    endpoint: String,
}

impl Virtuoso {
    fn start() -> Self {
        let free = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [sql, http] = free.map(|listener| listener.local_addr().unwrap().to_string());
        let folder = tempfile::tempdir().unwrap();
        let settings = format!(
            "[Database]\nDatabaseFile = virtuoso.db\n\
             [Parameters]\nServerPort = {sql}\nDisableUnixSocket = 1\nDirsAllowed = .\nNumberOfBuffers = 10000\n\
             [HTTPServer]\nServerPort = {http}\nServerThreads = 4\n\
             [SPARQL]\nResultSetMaxRows = 10000\n"
        );
        fs::write(folder.path().join("virtuoso.ini"), settings).unwrap();
        let log = folder.path().join("stderr");
        let mut command = Command::new("virtuoso-t");
        command.arg("+foreground").current_dir(folder.path());
        let process = command.stderr(File::create(&log).unwrap()).spawn();
        let mut server = Self {
            process: process.expect("the test needs virtuoso-opensource-7-bin"),
            folder,
            sql,
            endpoint: format!("http://{http}/sparql"),
        };
        for _ in 0..3000 {
            let text = fs::read_to_string(&log).unwrap();
            if text.contains("Server online") {
                return server;
            }
            assert!(server.process.try_wait().unwrap().is_none(), "{text}");
            thread::sleep(Duration::from_millis(100));
        }
        panic!("Virtuoso did not start");
    }

    /// Loads Turtle, plain or gzipped. A new database has the account `dba`.
    fn load(&self, turtle: &[u8], graph: &str) {
        fs::write(self.folder.path().join("data"), turtle).unwrap();
        let load = format!("exec=DB.DBA.TTLP(gz_file_open('data'), '', '{graph}', 0);");
        let output = Command::new("isql-vt")
            .args([&self.sql, "dba", "dba", &load])
            .output();
        let output = output.unwrap();
        assert!(
            stdout(&output).contains("Done.") && output.stderr.is_empty(),
            "{output:?}"
        );
    }
}

impl Drop for Virtuoso {
    fn drop(&mut self) {
        let _may_have_ended = (self.process.kill(), self.process.wait());
    }
}

#[test]
#[ignore = "needs Virtuoso and public data"]
fn the_ancestors_of_go_and_a_service_come_whole_through_the_cap() {
    let go = rows(4, |data| data == "large/go.nt.gz");
    let ancestors = go.iter().find(|row| row.grammar == "ancestors").unwrap();
    let server = Virtuoso::start();
    server.load(&fs::read(ancestors.file()).unwrap(), "urn:x:go");
    let sub = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>";
    let through_blank = |it| format!("<urn:x:a{it}> {sub} [ {sub} <urn:x:b{it}> ] .\n");
    server.load(
        (0..6000).map(through_blank).collect::<String>().as_bytes(),
        "urn:x:blank",
    );

    for (graph, pairs) in [("urn:x:go", ancestors.pairs), ("urn:x:blank", 3 * 6000)] {
        let source = ["--endpoint", &server.endpoint, "--endpoint-graph", graph];
        let output = run(&[&["pairs", "--grammar", "ancestors", "--count"][..], &source].concat());
        assert_eq!(stdout(&output), pairs.to_string());
    }

    let service = |pattern: &str| {
        let query = format!(
            "SELECT ?o {{ SERVICE <{}> {{ {pattern} }} }}",
            server.endpoint
        );
        run(&[
            "query",
            "--allow-service",
            "--data",
            "ontologies/pizza.ttl",
            "--query",
            &query,
        ])
    };
    let two_steps = service(&format!("<urn:x:a7> {sub} ?blank . ?blank {sub} ?o"));
    assert_eq!(stdout(&two_steps), "?o\n<urn:x:b7>");
    let all = service(&format!("GRAPH <urn:x:go> {{ ?s {sub} ?o }}"));
    assert_refused(&all, "limit of 10000 rows of 70759");
}
