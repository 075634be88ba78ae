//! How time and memory follow the size of the data, the bound ends and the threads.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use oxcfpq::{Database, PairQuery};
use oxigraph::model::Term;
use oxigraph::store::Store;

use crate::process::{self, Measurement, rounded};
use crate::workloads::{self, Workload};
use crate::{Options, Result, copies};

const COPIES: usize = 10;
/// Sources that are asked for one by one.
const BOUND_ENDS: usize = 600;

fn row(what: &str, ours: f64, beside: &str, theirs: f64) {
    println!(
        "| {what} | {} | {beside} | {} | {:.2} |",
        rounded(ours),
        rounded(theirs),
        ours / theirs
    );
}

pub fn report(options: &Options, scratch: &Path) -> Result<()> {
    let named = |name: &str| workloads::named(name, scratch);
    let ours = |workload: &Workload, threads| {
        process::repeat(options, || {
            process::count_pairs(workload, "cpu", threads, options)
        })
    };
    println!("\n| Figure | | Beside | | Ratio |\n|---|--:|---|--:|--:|");

    let ancestors = named("ancestors, taxonomy")?;
    let mut load = Command::new(std::env::current_exe()?);
    load.arg("--oxigraph-load").arg(&ancestors.file);
    let oxigraph = process::run(&mut load, options)?.measurement;
    let (ancestors, generations) = (
        ours(&ancestors, options.threads)?,
        ours(&named("same-generation, taxonomy")?, options.threads)?,
    );
    row(
        "ancestors, taxonomy: process seconds",
        ancestors.process_seconds,
        "Oxigraph loading it",
        oxigraph.process_seconds,
    );
    row(
        "same-generation, taxonomy: closure seconds",
        generations.closure_seconds,
        "reading and projecting it",
        generations.load_seconds,
    );
    row(
        "same-generation, taxonomy: peak MB",
        generations.peak_mb,
        "Oxigraph loading it",
        oxigraph.peak_mb,
    );

    let go = named("same-generation, go")?;
    let (once, often) = (
        go.copied(1, scratch.join("go-1.nt.gz"))?,
        go.copied(COPIES, scratch.join("go-10.nt.gz"))?,
    );
    let (one, ten) = (
        ours(&once, options.threads)?,
        ours(&often, options.threads)?,
    );
    row(
        "ten copies of go: closure seconds",
        ten.closure_seconds,
        "one copy",
        one.closure_seconds,
    );
    row(
        "ten copies of go: process seconds",
        ten.process_seconds,
        "one copy",
        one.process_seconds,
    );
    row(
        "ten copies of go: peak MB",
        ten.peak_mb,
        "one copy",
        one.peak_mb,
    );
    for grammar in ["same-generation", "ancestors"] {
        let (ten, one) = (
            bound_end(grammar, &often.file)?,
            bound_end(grammar, &once.file)?,
        );
        for (when, ten, one) in [("first", ten[0], one[0]), ("later", ten[1], one[1])] {
            let what = format!("{grammar} from one class, {when}, in ten copies of go: µs");
            row(&what, ten, "in one copy", one);
        }
    }

    let heavy = [
        ("same-generation, go", 40),
        ("alias, alias-povray", 8),
        ("value-flow, flow-x264", 4),
    ];
    for (index, (name, count)) in heavy.into_iter().enumerate() {
        let workload = named(name)?.copied(count, scratch.join(format!("heavy-{index}.nt.gz")))?;
        let (two, apart) = (ours(&workload, 2)?, side_by_side(&workload, options)?);
        let what = format!("{name} × {count}: closures a second on two threads");
        row(
            &what,
            1.0 / two.closure_seconds,
            "two one-thread runs at once",
            2.0 / apart.closure_seconds,
        );
    }
    for name in [
        "brackets, two-cycles-512",
        "alias, alias-povray",
        "common-descendant, taxonomy",
    ] {
        let (two, one) = (ours(&named(name)?, 2)?, ours(&named(name)?, 1)?);
        row(
            &format!("{name}: closure seconds on two threads"),
            two.closure_seconds,
            "on one",
            one.closure_seconds,
        );
    }
    Ok(())
}

fn side_by_side(workload: &Workload, options: &Options) -> Result<Measurement> {
    let run = || process::count_pairs(workload, "cpu", 1, options);
    process::repeat(options, || {
        let (first, second) = rayon::join(run, run);
        Ok(Measurement {
            closure_seconds: f64::midpoint(first?.closure_seconds, second?.closure_seconds),
            ..Measurement::default()
        })
    })
}

/// The microseconds to count the pairs from a class that was not asked for before: for the first
/// class, and on average for the last third. The first ones read the store, until that has cost about
/// as much as a projection of the graph.
fn bound_end(grammar: &str, file: &Path) -> Result<[f64; 2]> {
    let database = Database::new(Store::new()?);
    database.load(file)?;
    let count_from = |source: Term| {
        database
            .request()
            .count_pairs(&PairQuery::named(grammar).with_sources([source]))
    };
    let (parser, input) = copies::open(file)?;
    let classes = parser
        .for_reader(input)
        .flatten()
        .filter(|quad| quad.predicate == oxigraph::model::vocab::rdfs::SUB_CLASS_OF);
    let sources: Vec<Term> = classes
        .step_by(50)
        .take(BOUND_ENDS)
        .map(|quad| quad.subject.into())
        .collect();
    let mut times = Vec::new();
    for source in &sources {
        let started = Instant::now();
        if count_from(source.clone())? == 0 {
            return Err(format!("{source} is related to nothing").into());
        }
        times.push(1e6 * started.elapsed().as_secs_f64());
    }
    let later = &times[2 * times.len() / 3..];
    Ok([times[0], later.iter().sum::<f64>() / later.len() as f64])
}

pub fn load_with_oxigraph(file: &Path) -> Result<()> {
    let (store, (parser, input)) = (Store::new()?, copies::open(file)?);
    let mut loader = store.bulk_loader();
    loader.load_from_reader(parser, input)?;
    loader.commit()?;
    // Freeing the store is no part of loading it.
    std::process::exit(0)
}
