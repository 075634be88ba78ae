//! Users' files and the product's limits, through the binary.

mod files;
mod limits;
mod ontologies;

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::support::oxcfpq;

const EVERYTHING: &str = "CONSTRUCT WHERE { ?s ?p ?o }";

struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Outcome {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    fn sorted_lines(&self) -> Vec<&str> {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        let mut lines: Vec<_> = self.stdout.lines().collect();
        lines.sort_unstable();
        lines
    }
}

/// A directory that holds these files.
fn folder_with(files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    folder
}

fn run_in(folder: &TempDir, arguments: &[&str]) -> Outcome {
    Outcome::of(oxcfpq().current_dir(folder).args(arguments))
}
