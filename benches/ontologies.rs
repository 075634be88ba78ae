//! The grammars for OWL beside the older ones, and the workbench's completion beside a SPARQL filter.
//!
//! `cargo bench --bench ontologies` uses the Gene Ontology, or the files that the arguments name.

#[path = "../tests/suite/server/http.rs"]
#[allow(dead_code, reason = "the tests use more of it")]
#[allow(clippy::unwrap_used, reason = "a benchmark fails by panicking")]
mod http;
mod support;

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

use self::http::{Connection, encode, request};
use self::support::{Hierarchy, Result};

const PROGRAM: &str = env!("CARGO_BIN_EXE_oxcfpq");
const RUNS: usize = 5;

/// Each grammar for OWL, and the flag and value of the plain one that it replaces.
const GRAMMARS: [(&str, [&str; 2]); 3] = [
    ("is-a", ["--grammar", "ancestors"]),
    (
        "is-a-or-part-of",
        ["--grammar-text", "(rdfs:subClassOf | obo:BFO_0000050)+"],
    ),
    ("same-level", ["--grammar", "same-generation"]),
];

/// Every start of these is completed, as when they are typed.
const TYPED: [&str; 4] = [
    "apoptotic process",
    "regulation of cell",
    "GO:0006915",
    "subClassOf",
];

fn main() -> Result<()> {
    let hierarchies = Hierarchy::chosen(&["go"])?;
    println!("| Graph | Grammar | Closure, ms | Plain grammar | Closure, ms | Ratio |");
    println!("|---|---|--:|---|--:|--:|");
    for hierarchy in &hierarchies {
        for (name, plain) in GRAMMARS {
            let (mut new, mut old) = (Vec::new(), Vec::new());
            for _ in 0..RUNS {
                new.push(closure_ms(hierarchy, ["--grammar", name])?);
                old.push(closure_ms(hierarchy, plain)?);
            }
            let (new, old, plain) = (
                median(&mut new),
                median(&mut old),
                plain[1].replace('|', "\\|"),
            );
            println!(
                "| {} | `{name}` | {new:.1} | `{plain}` | {old:.1} | {:.2} |",
                hierarchy.name,
                new / old
            );
        }
    }
    println!(
        "\n| Graph | Building the index, ms | Completion, median ms | Slowest, ms | SPARQL filter, median ms |"
    );
    println!("|---|--:|--:|--:|--:|");
    hierarchies.iter().try_for_each(serve_and_complete)
}

fn median(times: &mut [f64]) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn closure_ms(hierarchy: &Hierarchy, grammar: [&str; 2]) -> Result<f64> {
    let mut command = Command::new(PROGRAM);
    command.args(["pairs", "--count", "--stats"]).args(grammar);
    let stderr = String::from_utf8(command.arg("--data").arg(&hierarchy.file).output()?.stderr)?;
    let stats: Value = serde_json::from_str(stderr.lines().last().unwrap_or_default())?;
    Ok(stats["closure_seconds"].as_f64().ok_or(stderr)? * 1e3)
}

fn serve_and_complete(hierarchy: &Hierarchy) -> Result<()> {
    let mut command = Command::new(PROGRAM);
    command.args(["serve", "--quiet", "--bind", "127.0.0.1:0", "--data"]);
    let mut server = command
        .arg(&hierarchy.file)
        .stderr(Stdio::piped())
        .spawn()?;
    let mut log = BufReader::new(server.stderr.take().ok_or("no log")?)
        .lines()
        .map_while(std::io::Result::ok);
    let address = log.find_map(|line| line.rsplit_once("http://")?.1.parse().ok());
    let outcome = address
        .ok_or("the server did not start".into())
        .and_then(|address| complete(&hierarchy.name, address));
    server.kill()?;
    server.wait()?;
    outcome
}

fn complete(name: &str, address: SocketAddr) -> Result<()> {
    let mut connection = Connection::open(address)?;
    let mut ask = |route: &str, field: &str, value: &str| -> Result<f64> {
        let form = [("Content-Type", "application/x-www-form-urlencoded")];
        let body = format!("{field}={}", encode(value));
        let started = Instant::now();
        connection
            .exchange(&request("POST", route, &form, body.as_bytes()))?
            .expect(200);
        Ok(started.elapsed().as_secs_f64() * 1e3)
    };
    let index = ask("/workbench/complete", "text", "")?;
    let (mut ours, mut filtered) = (Vec::new(), Vec::new());
    for text in TYPED
        .iter()
        .flat_map(|text| (1..=text.len()).map(|end| &text[..end]))
    {
        ours.push(ask("/workbench/complete", "text", text)?);
        let matching =
            format!("?x rdfs:label ?label FILTER CONTAINS(LCASE(?label), LCASE('{text}'))");
        filtered.push(ask(
            "/query",
            "query",
            &format!("SELECT * {{ {matching} }} ORDER BY STRLEN(?label) LIMIT 20"),
        )?);
    }
    let slowest = ours.iter().copied().fold(0.0, f64::max);
    println!(
        "| {name} | {index:.0} | {:.1} | {slowest:.1} | {:.1} |",
        median(&mut ours),
        median(&mut filtered)
    );
    Ok(())
}
