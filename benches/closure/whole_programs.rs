//! Value flow on graphs of millions of edges: the whole relation, and the rows of single sources.

use std::path::Path;

use oxcfpq::{Database, PairQuery};
use oxigraph::store::Store;

use crate::process::{self, rounded};
use crate::{Options, Result, copies, workloads};

pub const ROWS: [&str; 2] = ["value-flow, gap", "value-flow, vortex"];
/// The sources are those of calls, whose rows reach into other functions.
const SOURCES: usize = 20;
const CALLS_BETWEEN_SOURCES: usize = 5000;

pub fn report(options: &Options, scratch: &Path) -> Result<()> {
    println!(
        "\n| Program | Pairs | Closure seconds | Peak MB | Slowest of {SOURCES} sources | All {SOURCES} |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for name in ROWS {
        let workload = workloads::named(name, scratch)?;
        let run = || process::count_pairs(&workload, "cpu", options.threads, options);
        let whole = process::repeat(options, run)?;
        let bound = bound_seconds(&workload.file)?;
        println!(
            "| {name} | {} | {} | {:.0} | {} | {} |",
            workload.pairs,
            rounded(whole.closure_seconds),
            whole.peak_mb,
            rounded(bound.iter().copied().fold(0.0, f64::max)),
            rounded(bound.iter().sum()),
        );
    }
    Ok(())
}

/// The seconds of closure for each source, asked for one after another.
fn bound_seconds(file: &Path) -> Result<Vec<f64>> {
    let database = Database::new(Store::new()?);
    database.load(file)?;
    let (parser, input) = copies::open(file)?;
    let quads = parser.for_reader(input).flatten();
    let calls = quads.filter(|quad| quad.predicate.as_str().contains("/call_"));
    let mut seconds = Vec::new();
    for call in calls.step_by(CALLS_BETWEEN_SOURCES).take(SOURCES) {
        let request = database.request();
        request.count_pairs(&PairQuery::named("value-flow").with_sources([call.subject]))?;
        seconds.push(request.stats().closure_time.as_secs_f64());
    }
    // Freeing the store takes longer than the questions.
    std::mem::forget(database);
    Ok(seconds)
}
