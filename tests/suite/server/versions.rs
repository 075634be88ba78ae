//! Readers beside a writer: no answer mixes two versions, and none is stale.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use super::running::{Server, TURTLE};

const VERSIONS: usize = 60;
const SIBLINGS: usize = 8;

/// Each version replaces all the children of `:parent`, and says which version it is.
fn write(server: &Server, version: usize) {
    let child = |index| format!(":v{version}-{index} rdfs:subClassOf :parent . ");
    let data =
        (0..SIBLINGS).map(child).collect::<String>() + &format!(":data :version {version} .");
    let response = if version.is_multiple_of(3) {
        let prefixes =
            "PREFIX : <http://example.org/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> ";
        server.send(
            "PUT",
            "/store?default",
            &[TURTLE],
            [prefixes, &data].concat(),
        )
    } else {
        server.update(&format!(
            "DELETE WHERE {{ ?s ?p ?o }} ; INSERT DATA {{ {data} }}"
        ))
    };
    response.expect(204);
}

/// Asks triple patterns and a path function at once, and gives the one version that they saw.
fn read(server: &Server) -> usize {
    let rows = server.rows(
        "SELECT ?it { { :data :version ?it } UNION { ?x grammar:same-generation ?it }
                      UNION { ?it rdfs:subClassOf :parent } }",
    );
    assert_eq!(rows.len(), 1 + SIBLINGS * SIBLINGS + SIBLINGS, "{rows:?}");
    let version = |row: &String| row.trim_start_matches('v').split('-').next()?.parse().ok();
    assert!(
        rows.iter().all(|row| version(row) == version(&rows[0])),
        "{rows:?}"
    );
    version(&rows[0]).unwrap()
}

pub fn check_readers_beside_a_writer(server: &Server) {
    write(server, 0);
    let acknowledged = AtomicUsize::new(0);
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for version in 1..=VERSIONS {
                write(server, version);
                acknowledged.store(version, SeqCst);
                assert_eq!(read(server), version);
            }
        });
        while !writer.is_finished() {
            thread::scope(|readers| {
                for _ in 0..3 {
                    readers.spawn(|| {
                        let at_least = acknowledged.load(SeqCst);
                        assert!(read(server) >= at_least, "a stale answer");
                    });
                }
            });
        }
    });
}

#[test]
fn in_memory() {
    check_readers_beside_a_writer(&Server::start(&[]));
}
