//! What `not` adds to the time of a closure: each grammar beside the one that it takes pairs from.
//!
//! The arguments name hierarchies, as in the other benchmarks.

mod support;

use std::process::Command;

use self::support::{Hierarchy, Result};

const RUNS: usize = 3;

/// A name, a grammar with `not`, and the built-in grammar that it is timed against.
const GRAMMARS: [(&str, &str, &str); 2] = [
    (
        "same generation but not siblings",
        "S -> Same & not (rdfs:subClassOf ^rdfs:subClassOf | a ^a)
         Same -> rdfs:subClassOf Same? ^rdfs:subClassOf | a Same? ^a",
        "same-generation",
    ),
    (
        "transitive reduction",
        "rdfs:subClassOf & not rdfs:subClassOf rdfs:subClassOf+",
        "ancestors",
    ),
];

fn main() -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    let path = file.path().to_string_lossy();
    println!("| Grammar | Data | Pairs | Closure (ms) | Beside | Closure (ms) | Ratio |");
    println!("|---|---|--:|--:|---|--:|--:|");
    for hierarchy in Hierarchy::chosen(&["go", "taxonomy"])? {
        for (name, text, beside) in GRAMMARS {
            std::fs::write(&file, text)?;
            let (mut ours, mut theirs, mut pairs) = (f64::INFINITY, f64::INFINITY, String::new());
            // They take turns, so that a drift in the machine's speed hits them alike.
            for _ in 0..RUNS {
                theirs = theirs.min(count(&hierarchy, beside)?.1);
                let (count, milliseconds) = count(&hierarchy, &path)?;
                (pairs, ours) = (count, ours.min(milliseconds));
            }
            let (data, ratio) = (&hierarchy.name, ours / theirs);
            println!(
                "| {name} | {data} | {pairs} | {ours:.1} | `{beside}` | {theirs:.1} | {ratio:.1}× |"
            );
        }
    }
    Ok(())
}

/// The number of pairs, and the milliseconds of the closure.
fn count(hierarchy: &Hierarchy, grammar: &str) -> Result<(String, f64)> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oxcfpq"));
    command.args([
        "pairs",
        "--count",
        "--stats",
        "--backend",
        "cpu",
        "--grammar",
        grammar,
    ]);
    let output = command.arg("--data").arg(&hierarchy.file).output()?;
    let stderr = String::from_utf8(output.stderr)?;
    let stats = serde_json::from_str::<serde_json::Value>(stderr.lines().last().unwrap_or(""));
    let seconds = stats.ok().and_then(|it| it["closure_seconds"].as_f64());
    let pairs = String::from_utf8(output.stdout)?.trim().to_owned();
    Ok((pairs, 1000.0 * seconds.ok_or(stderr)?))
}
