//! The binary, as a user runs it.

mod edge_lists;
mod formats;
mod imports;
mod limits;
mod listing;
mod names;
mod oxigraph;
mod pairs;
mod query;
mod storage;

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::support::oxcfpq;

const FAMILY: &str = "@prefix : <http://e.org/> .
    :ada :parent :bea . :bea :parent :gran . :cy :parent :dov . :dov :parent :gran .";
const COUSINS: &str = "PREFIX f: <http://e.org/>\nS -> f:parent S? ^f:parent\nUp -> f:parent+";

/// A working directory that holds `family.ttl` and `cousins.cfg`.
struct Desk(TempDir);

struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("family.ttl", FAMILY);
        desk.write("cousins.cfg", COUSINS);
        desk
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Writes `star.nt`, in which `leaves` nodes have one superclass.
    fn write_star(&self, leaves: usize) {
        let edge = |n| {
            format!("<urn:{n}> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <urn:hub> .\n")
        };
        self.write("star.nt", (0..leaves).map(edge).collect::<String>());
    }

    fn command(&self, words: &str) -> Command {
        self.prepare(oxcfpq(), words)
    }

    fn prepare(&self, mut command: Command, words: &str) -> Command {
        command
            .current_dir(self.0.path())
            .args(words.split_whitespace());
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn run(&self, words: &str) -> Outcome {
        self.feed(words, "")
    }

    fn feed(&self, words: &str, stdin: &str) -> Outcome {
        Outcome::of(self.command(words), stdin)
    }
}

impl Outcome {
    fn of(mut command: Command, stdin: &str) -> Self {
        let mut child = command.spawn().unwrap();
        let _may_exit_before_reading = child.stdin.take().unwrap().write_all(stdin.as_bytes());
        let output = child.wait_with_output().unwrap();
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The output of a command that succeeded without a word on stderr.
    #[track_caller]
    fn quiet(self) -> String {
        assert_eq!((self.status, self.stderr.as_str()), (Some(0), ""));
        self.stdout
    }

    #[track_caller]
    fn assert_fails(&self, status: i32, words: &[&str]) {
        assert_eq!(
            (self.status, self.stdout.as_str()),
            (Some(status), ""),
            "{}",
            self.stderr
        );
        for word in words {
            assert!(
                self.stderr.contains(word),
                "`{word}` is not in: {}",
                self.stderr
            );
        }
    }

    fn stats(&self) -> serde_json::Value {
        serde_json::from_str(self.stderr.lines().last().unwrap()).unwrap()
    }
}

#[test]
fn wrong_usage_has_status_2() {
    let desk = Desk::new();
    for words in [
        "",
        "pairs --grammar cousins.cfg",
        "pairs --data family.ttl",
        "pairs --data family.ttl --location db --grammar cousins.cfg",
        "pairs --data family.ttl --grammar cousins.cfg --count --paths",
        "pairs --data family.ttl --grammar cousins.cfg --threads 0",
        "pairs --data family.ttl --grammar cousins.cfg --timeout-s nan",
        "pairs --data family.ttl --grammar cousins.cfg --memory-limit much",
        "pairs --data family.ttl --grammar cousins.cfg --results-format ttl",
        "pairs --data - --grammar -",
        "query --data -",
    ] {
        desk.run(words).assert_fails(2, &[]);
    }
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    let desk = Desk::new();
    for command in ["", "query", "pairs", "grammar", "load", "update", "dump"] {
        let help = desk.run(&format!("{command} --help")).quiet();
        assert!(
            help.contains("Example") && help.contains(&format!("  oxcfpq {command}")),
            "{help}"
        );
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            desk.run(&format!("completions {shell}"))
                .quiet()
                .contains("memory-limit")
        );
    }
}

#[test]
fn the_printed_normal_form_gives_the_same_pairs() {
    let desk = Desk::new();
    desk.write("normal.cfg", desk.run("grammar cousins.cfg").quiet());
    assert_eq!(
        desk.run("pairs --data family.ttl --grammar normal.cfg --count")
            .quiet(),
        "8\n"
    );
}

#[test]
fn a_bad_grammar_is_refused_before_any_data_is_read() {
    let desk = Desk::new();
    desk.write("bad.cfg", "Start -> a\n  | Strat a");
    let words = ["bad.cfg", "line 2, column 5", "^^^^^", "`Start`"];
    desk.run("grammar bad.cfg").assert_fails(1, &words);
    desk.run("pairs --data missing.ttl --grammar bad.cfg")
        .assert_fails(1, &words);
    desk.feed("query --data missing.ttl --grammar bad.cfg", "ASK {}")
        .assert_fails(1, &words);
    desk.run("grammar same-generaton")
        .assert_fails(1, &["`same-generation`"]);
    desk.run("grammar missing.cfg")
        .assert_fails(1, &["missing.cfg"]);
}
