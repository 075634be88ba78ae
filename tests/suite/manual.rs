//! Runs the `console` blocks of the README and of `docs/`, and checks what they say is printed.
//!
//! In such a block a command starts with `$ `, and goes on inside quotes or after `\`. What follows
//! is what it prints into a pipe, errors and warnings included. Runs of blanks count as one, and a
//! line `…` stands for any lines. A block marked `console public-data` runs beside the public files.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use crate::support::public_data;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

struct Example {
    command: String,
    output: String,
}

fn pages() -> impl Iterator<Item = PathBuf> {
    let folders = [Path::new(ROOT).to_owned(), Path::new(ROOT).join("docs")];
    let entries = folders
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|suffix| suffix == "md"))
}

fn examples(page: &str, fence: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    for block in page.split(fence).skip(1) {
        assert!(block.starts_with("$ "), "{block}");
        for line in block.lines().take_while(|line| *line != "```") {
            match (examples.last_mut(), line.strip_prefix("$ ")) {
                (Some(Example { command, .. }), _) if goes_on(command) => {
                    command.extend(["\n", line]);
                }
                (_, Some(command)) => examples.push(Example {
                    command: command.to_owned(),
                    output: String::new(),
                }),
                (example, None) => example.unwrap().output.extend([line, "\n"]),
            }
        }
    }
    examples
}

fn goes_on(command: &str) -> bool {
    let open_quote = command.chars().fold(None, |open, next| match open {
        None if matches!(next, '\'' | '"') => Some(next),
        Some(quote) if quote == next => None,
        _ => open,
    });
    open_quote.is_some() || command.ends_with('\\')
}

fn run(command: &str, folder: &Path) -> String {
    let binaries = Path::new(env!("CARGO_BIN_EXE_oxcfpq")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let command = command.replace("cargo run --release --", "oxcfpq");
    let output = Command::new("sh")
        .arg("-c")
        .arg(format!("exec 2>&1\n{command}"))
        .env("PATH", path)
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap()
}

fn words(text: &str) -> Vec<Vec<&str>> {
    let lines = text.trim_end().lines();
    lines
        .map(|line| line.split_whitespace().collect())
        .collect()
}

fn agrees(expected: &[Vec<&str>], printed: &[Vec<&str>]) -> bool {
    match expected.split_first() {
        None => printed.is_empty(),
        Some((line, rest)) if *line == ["…"] => {
            (0..=printed.len()).any(|skipped| agrees(rest, &printed[skipped..]))
        }
        Some((line, rest)) => printed.first() == Some(line) && agrees(rest, &printed[1..]),
    }
}

#[test]
fn every_example_prints_what_the_manual_says() {
    check_examples("```console\n", Path::new(ROOT));
}

#[test]
#[ignore = "needs the public data"]
fn every_example_on_public_data_prints_what_the_manual_says() {
    let folder = tempfile::tempdir().unwrap();
    for file in ["data/large/go.nt.gz", "owl/twins/so.owl.gz"].map(public_data) {
        fs::copy(&file, folder.path().join(file.file_name().unwrap())).unwrap();
    }
    check_examples("```console public-data\n", folder.path());
}

fn check_examples(fence: &str, folder: &Path) {
    let (mut count, mut faults) = (0, Vec::new());
    for page in pages() {
        for Example { command, output } in examples(&fs::read_to_string(&page).unwrap(), fence) {
            let printed = run(&command, folder);
            if !agrees(&words(&output), &words(&printed)) {
                let page = page.display();
                faults.push(format!(
                    "{page}: $ {command}\nsays:\n{output}prints:\n{printed}"
                ));
            }
            count += 1;
        }
    }
    assert!(count > 0);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
