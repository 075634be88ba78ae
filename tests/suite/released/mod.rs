//! What a release stored opens whole.
//!
//! Commit 0b46ded wrote `database.tar.gz`: the project's pizzas and wines by `load`, then one
//! update that is still in the write-ahead log. `content.nq.gz` is its sorted dump.
#![cfg(feature = "rocksdb")]

use std::io::read_to_string;
use std::process::Command;

use flate2::read::GzDecoder;

use crate::support::oxcfpq;

#[test]
fn the_database_of_the_first_release() {
    let folder = tempfile::tempdir().unwrap();
    let archive = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/suite/released/database.tar.gz"
    );
    let mut unpack = Command::new("tar");
    unpack.args(["-xzf", archive, "-C"]).arg(folder.path());
    assert!(unpack.status().unwrap().success());
    let run = |arguments: &[&str]| {
        let mut command = oxcfpq();
        command.args(arguments).arg("--location");
        let output = command
            .arg(folder.path().join("database"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    let content = read_to_string(GzDecoder::new(&include_bytes!("content.nq.gz")[..])).unwrap();
    let check = || {
        assert_eq!(sorted(&run(&["dump", "--format", "nq"])), sorted(&content));
        assert_eq!(run(&["pairs", "--grammar", "siblings", "--count"]), "44\n");
        let graphs = run(&["query", "--query", "SELECT ?g { GRAPH ?g {} }"]);
        assert!(graphs.contains("<urn:empty>"), "{graphs}");
    };

    // Read-only first, and again once opening it for writing has replayed the log.
    check();
    let triple = "DATA { <urn:s> <urn:p> <urn:o> }";
    run(&[
        "update",
        "--update",
        &format!("INSERT {triple}; DELETE {triple}"),
    ]);
    check();
}

fn sorted(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}
