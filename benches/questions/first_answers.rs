//! The wait for a first answer on the taxonomy: after a load, after a write, and after a start.

use std::time::Instant;

use oxcfpq::Database;
use oxcfpq::oxigraph::sparql::QueryResults;
use oxcfpq::oxigraph::store::Store;

use crate::Arguments;
use crate::support::{Hierarchy, Result};

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?x grammar:ancestors ?y }";

pub fn measure(arguments: &Arguments) -> Result<()> {
    if arguments.wants("writes") {
        in_memory()?;
    }
    if arguments.wants("disk") {
        #[cfg(feature = "rocksdb")]
        on_disk()?;
        #[cfg(not(feature = "rocksdb"))]
        println!("\nThe measurements on disk need `--features rocksdb`.");
    }
    Ok(())
}

pub fn print_header() {
    println!("\n| Work | Seconds | Beside | Seconds | Ratio | Aim |");
    println!("|---|--:|---|--:|--:|---|");
}

pub fn print_row(work: &str, seconds: f64, (peer, peer_seconds): (&str, f64), aim: Option<f64>) {
    let ratio = seconds / peer_seconds;
    let verdict = |aim| format!("{aim}, {}", if ratio <= aim { "met" } else { "missed" });
    let verdict = aim.map(verdict).unwrap_or_default();
    println!("| {work} | {seconds:.4} | {peer} | {peer_seconds:.3} | {ratio:.4} | {verdict} |");
}

pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let started = Instant::now();
    Ok((work()?, started.elapsed().as_secs_f64()))
}

/// The first column, sorted.
fn answer(database: &Database, query: &str) -> Result<Vec<String>> {
    let QueryResults::Solutions(solutions) = database.query(query)? else {
        return Err(format!("{query} gave no rows").into());
    };
    let values = solutions.map(|solution| Ok(solution?[0].to_string()));
    let mut values = values.collect::<Result<Vec<_>>>()?;
    values.sort();
    Ok(values)
}

fn number(values: &[String]) -> Result<usize> {
    Ok(values
        .concat()
        .split('"')
        .nth(1)
        .unwrap_or_default()
        .parse()?)
}

fn in_memory() -> Result<()> {
    let (taxonomy, database) = (Hierarchy::named("taxonomy")?, Database::new(Store::new()?));
    let (_, load) = timed(|| Ok(database.load(&taxonomy.file)?))?;
    let [leaf, _] = taxonomy.classes(&database)?.leaves;
    let row = |work, seconds, aim| print_row(work, seconds, ("loading", load), aim);
    let ancestors =
        |of: &str, relation| answer(&database, &format!("SELECT ?y {{ {of} {relation} ?y }}"));
    let insert =
        |child| database.update(&format!("INSERT DATA {{ {child} rdfs:subClassOf {leaf} }}"));
    print_header();

    let (first, seconds) = timed(|| ancestors(&leaf.to_string(), "grammar:ancestors"))?;
    if first != ancestors(&leaf.to_string(), "rdfs:subClassOf+")? {
        return Err("the grammar and the property path disagree".into());
    }
    row("the first bound query", seconds, Some(0.05));
    let (pairs, seconds) = timed(|| number(&answer(&database, COUNT)?))?;
    row("the first count of all pairs", seconds, None);

    let (found, seconds) = timed(|| {
        insert("<urn:first>")?;
        ancestors("<urn:first>", "grammar:ancestors")
    })?;
    row("one write, then a bound query", seconds, Some(0.01));
    let (more_pairs, seconds) = timed(|| {
        insert("<urn:second>")?;
        number(&answer(&database, COUNT)?)
    })?;
    if found.len() != first.len() + 1 || more_pairs != pairs + 2 * found.len() {
        return Err("an answer after a write is wrong".into());
    }
    row("one write, then a count of all pairs", seconds, Some(0.1));

    let peers = format!("SELECT (COUNT(*) AS ?n) {{ {leaf} grammar:same-generation ?y }}");
    let (_, seconds) = timed(|| answer(&database, &peers))?;
    row(
        "the first bound query that needs the whole graph",
        seconds,
        None,
    );
    // Freeing the store takes seconds.
    std::mem::forget(database);
    Ok(())
}

/// Each figure is that of a whole process.
#[cfg(feature = "rocksdb")]
fn on_disk() -> Result<()> {
    let (taxonomy, directory) = (Hierarchy::named("taxonomy")?, tempfile::tempdir()?);
    let run = |arguments: &[&str]| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_oxcfpq"));
        command
            .args(arguments)
            .arg("--location")
            .arg(directory.path());
        let (output, seconds) = timed(|| Ok(command.output()?))?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        let mut lines: Vec<_> = String::from_utf8(output.stdout)?
            .lines()
            .map(String::from)
            .collect();
        lines.sort();
        Result::Ok((lines, seconds))
    };
    let (_, load) = run(&["load", "--file", &taxonomy.file.to_string_lossy()])?;
    let [leaf, _] = taxonomy.classes(&Database::new(Store::new()?))?.leaves;
    let best_of_five = |relation| {
        let query = format!("SELECT ?y {{ {leaf} {relation} ?y }}");
        let runs = (0..5).map(|_| run(&["query", "--query", &query]));
        let runs = runs.collect::<Result<Vec<_>>>()?.into_iter();
        Result::Ok(runs.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default())
    };
    let (ours, path) = (
        best_of_five("grammar:ancestors")?,
        best_of_five("rdfs:subClassOf+")?,
    );
    if ours.0 != path.0 {
        return Err("the grammar and the property path disagree".into());
    }
    print_header();
    print_row(
        "on disk, a bound query",
        ours.1,
        ("the property path", path.1),
        Some(5.),
    );
    let (pairs, seconds) = run(&["pairs", "--grammar", "ancestors", "--count"])?;
    print_row(
        "on disk, a count of all pairs",
        seconds,
        ("`load`", load),
        Some(0.33),
    );
    run(&[
        "update",
        "--update",
        &format!("INSERT DATA {{ <urn:new> rdfs:subClassOf {leaf} }}"),
    ])?;
    let (more_pairs, seconds) = run(&["pairs", "--grammar", "ancestors", "--count"])?;
    // The bound query's header stands for the leaf itself.
    if more_pairs.concat().parse::<usize>()? != pairs.concat().parse::<usize>()? + ours.0.len() {
        return Err("the count after an update is wrong".into());
    }
    print_row(
        "the same after an `update`",
        seconds,
        ("`load`", load),
        Some(0.33),
    );
    Ok(())
}
