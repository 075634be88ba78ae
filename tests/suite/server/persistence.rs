//! A server on a RocksDB directory.

use std::process::Command;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

use super::running::{COUSINS, PREFIX, Server, try_update};
use super::versions::check_readers_beside_a_writer;
use crate::support::oxcfpq;

fn serve(directory: &TempDir) -> Server {
    Server::run(oxcfpq().args(["serve", "--location"]).arg(directory.path()))
}

#[test]
fn readers_beside_a_writer() {
    let directory = TempDir::new().unwrap();
    check_readers_beside_a_writer(&serve(&directory));
}

#[test]
#[cfg(unix)]
fn data_and_stored_grammars_survive_a_restart() {
    let directory = TempDir::new().unwrap();
    let mut server = Server::with_family(&["--location", directory.path().to_str().unwrap()]);
    let store = "INSERT DATA { GRAPH cfpq:grammars { grammar:up cfpq:text 'rdfs:subClassOf{2}' } }";
    server.update(store).expect(204);
    super::process::signal(&server, "TERM");
    assert!(server.process.wait().unwrap().success());

    let server = Server::run(
        oxcfpq()
            .args(["serve-read-only", "-l"])
            .arg(directory.path()),
    );
    assert_eq!(server.rows("SELECT ?y { :ann grammar:up ?y }"), ["gran"]);
    server.update("CLEAR ALL").expect(403);
}

#[test]
fn a_kill_loses_no_acknowledged_update_and_keeps_no_half() {
    const EDGES: usize = 40;
    // The second operation needs the first, and writes as many triples again.
    let update = |id: usize| {
        let edge = |index| format!(":n{id}-{index} :next :n{id}-{} . ", index + 1);
        let chain: String = (0..EDGES).map(edge).collect();
        format!(
            "INSERT DATA {{ GRAPH :g{id} {{ {chain} }} }} ;
             WITH :g{id} INSERT {{ ?y :in {id} }} WHERE {{ :n{id}-0 cfpq:path (':next+' ?y) }}"
        )
    };
    let directory = TempDir::new().unwrap();
    let mut random = fastrand::Rng::with_seed(9);
    let (mut acknowledged, mut next_id) = (Vec::new(), 0);
    let mut server = serve(&directory);
    for _ in 0..20 {
        let address = server.address;
        let (sender, acknowledgements) = mpsc::channel();
        thread::scope(|scope| {
            for first in next_id..next_id + 2 {
                let sender = sender.clone();
                scope.spawn(move || {
                    for id in (first..first + 100_000).step_by(2) {
                        let Ok(response) = try_update(address, &update(id)) else {
                            break;
                        };
                        response.expect(204);
                        sender.send(id).unwrap();
                    }
                });
            }
            drop(sender);
            acknowledged.push(acknowledgements.recv().unwrap());
            thread::sleep(Duration::from_micros(random.u64(..30_000)));
            server.process.kill().unwrap();
            server.process.wait().unwrap();
        });
        acknowledged.extend(acknowledgements);
        next_id += 1_000_000;

        server = serve(&directory);
        let sizes = server.rows("SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g");
        let whole = format!(",{}", 2 * EDGES);
        assert!(sizes.iter().all(|row| row.ends_with(&whole)), "{sizes:?}");
        for id in &acknowledged {
            assert!(
                sizes.contains(&format!("g{id}{whole}")),
                "update {id} is lost"
            );
        }
    }
}

#[test]
#[ignore = "needs Oxigraph's own binary on PATH (pip install oxigraph)"]
fn a_directory_passes_between_oxigraph_and_us() {
    let directory = TempDir::new().unwrap();
    let oxigraph = |arguments: &[&str]| {
        let mut command = Command::new("oxigraph");
        let output = command
            .args(arguments)
            .arg("--location")
            .arg(directory.path())
            .output();
        let output = output.expect("oxigraph is on PATH");
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    let rdfs = "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> ";
    oxigraph(&[
        "update",
        "--update",
        &[PREFIX, rdfs, super::running::FAMILY].concat(),
    ]);

    let server = serve(&directory);
    assert_eq!(server.rows(COUSINS), ["ann", "bob"]);
    let derive =
        "INSERT { :ann :cousin ?y } WHERE { :ann grammar:same-generation ?y FILTER (?y != :ann) }";
    server.update(derive).expect(204);
    drop(server);

    let query = [PREFIX, "SELECT ?y { :ann :cousin ?y }"].concat();
    let answer = oxigraph(&["query", "--results-format", "csv", "--query", &query]);
    assert_eq!(answer, "y\r\nhttp://example.org/bob\r\n");
    // We added that triple and nothing of our own.
    assert_eq!(oxigraph(&["dump", "--format", "nq"]).lines().count(), 5);
}
