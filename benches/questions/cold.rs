//! Each question of `data/questions` in a new process, beside the time to load its graph and DuckDB.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use crate::Arguments;
use crate::support::{Hierarchy, Result, stem};

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// How many times the load of its graph a question may take.
const AIMS: [(&str, f64); 2] = [("go", 3.), ("taxonomy", 1.)];

/// The exit status of `duckdb_questions.py` past its time or its memory.
const GAVE_UP: i32 = 3;

pub fn measure(arguments: &Arguments) -> Result<()> {
    let folder = fs::read_dir(Path::new(PROJECT).join("data/questions"))?;
    let mut questions: Vec<PathBuf> =
        (folder.map(|entry| Ok(entry?.path()))).collect::<Result<_>>()?;
    questions.retain(|file| {
        file.extension().is_some_and(|it| it == "rq") && arguments.wants(&stem(file))
    });
    questions.sort();
    if !questions.is_empty() {
        println!(
            "| Question | Load, s | Query, s | Query / load | Aim | File to answer, s | DuckDB, s | DuckDB / ours |"
        );
        println!("|---|--:|--:|--:|---|--:|--:|--:|");
    }
    for question in questions {
        let name = stem(&question);
        let (graph, aim) = (AIMS.into_iter().find(|(graph, _)| name.starts_with(graph)))
            .ok_or_else(|| format!("{name} names no graph"))?;
        let data = Hierarchy::named(graph)?.file;
        let expected = fs::read_to_string(question.with_extension("csv"))?;
        let (whole, load) = ours(&question, &data, &expected)?;
        let (query, ratio) = (whole - load, (whole - load) / load);
        let verdict = if ratio <= aim { "met" } else { "missed" };
        let peer = match &arguments.python {
            None => "not run |".into(),
            Some(python) => match duckdb(python, &name, &data, &expected, arguments.cap_seconds)? {
                Some(seconds) => format!("{seconds:.2} | {:.2}", seconds / whole),
                None => format!("over {} |", arguments.cap_seconds),
            },
        };
        println!(
            "| {name} | {load:.2} | {query:.3} | {ratio:.2} | {aim}, {verdict} | {whole:.2} | {peer} |"
        );
    }
    Ok(())
}

/// The seconds of the whole process, and those that it spent loading.
fn ours(question: &Path, data: &Path, expected: &str) -> Result<(f64, f64)> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oxcfpq"));
    command.args(["query", "--stats", "--results-format", "csv"]);
    command
        .arg("--data")
        .arg(data)
        .arg("--query-file")
        .arg(question);
    let started = Instant::now();
    let output = command.output()?;
    let seconds = started.elapsed().as_secs_f64();
    let (answer, log) = (
        String::from_utf8(output.stdout)?,
        String::from_utf8(output.stderr)?,
    );
    if !answer.lines().skip(1).eq(expected.lines()) {
        return Err(format!("{} gave\n{answer}{log}", question.display()).into());
    }
    let stats: serde_json::Value = serde_json::from_str(log.lines().last().unwrap_or_default())?;
    Ok((
        seconds,
        stats["load_seconds"]
            .as_f64()
            .ok_or("--stats gave no load time")?,
    ))
}

/// The seconds from the file to the answer, unless DuckDB gave up.
fn duckdb(python: &Path, name: &str, data: &Path, expected: &str, cap: u64) -> Result<Option<f64>> {
    let mut command = Command::new(python);
    command.arg(Path::new(PROJECT).join("benches/peers/duckdb_questions.py"));
    command.arg(data).arg(name).arg(cap.to_string());
    let output = command.output()?;
    if output.status.code() == Some(GAVE_UP) {
        return Ok(None);
    }
    let (answer, log) = (
        String::from_utf8(output.stdout)?,
        String::from_utf8(output.stderr)?,
    );
    if !answer.lines().eq(expected.lines()) {
        return Err(format!("DuckDB gave for {name}\n{answer}{log}").into());
    }
    Ok(Some(log.lines().last().unwrap_or_default().parse()?))
}
