//! Recursive property paths under `auto`, beside Oxigraph on the same store. See `docs/performance.md`.
//!
//! Arguments are `go`, `taxonomy`, or any file with `rdfs:subClassOf` triples.

mod support;

use std::time::{Duration, Instant};

use oxcfpq::Database;
use oxcfpq::oxigraph::model::{NamedNode, Term};
use oxcfpq::oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxcfpq::oxigraph::store::Store;

use self::support::{Classes, Hierarchy, Result};

/// The time to the last solution, and the count that it holds or else the number of solutions.
type Run = (Duration, u64);

const PROLOGUE: &str = "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>";

/// A time is the median of as many runs as fit in this, and so that of one run for a slow query.
const PATIENCE: Duration = Duration::from_secs(1);
const MOST_RUNS: usize = 501;

/// No query may be more than half again slower than on Oxigraph.
const NO_SLOWER: f64 = 1. / 1.5;

fn main() -> Result<()> {
    println!("| Data | Query | Answer | Oxigraph | First | Speed-up | Cached | Speed-up | Aims |");
    println!("|---|---|--:|--:|--:|--:|--:|--:|---|");
    for hierarchy in Hierarchy::chosen(&["go", "taxonomy"])? {
        let (store, name) = (Store::new()?, &hierarchy.name);
        Database::new(store.clone()).load(&hierarchy.file)?;
        let Classes {
            root,
            inner,
            leaves: [leaf, _],
        } = hierarchy.classes(&Database::new(store.clone()))?;
        let warm = Database::new(store.clone());
        let count = |pattern: &str| format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
        let list = |pattern: &str| format!("SELECT * {{ {pattern} }}");
        let above = format!("{leaf} rdfs:subClassOf* ?y");
        let below = |class: &NamedNode| format!("?x rdfs:subClassOf+ {class}");
        let labelled = format!("{above} OPTIONAL {{ ?y rdfs:label ?label }}");
        let given = format!("VALUES ?x {{ {leaf} }} ?x rdfs:subClassOf* ?y");
        let same = [NO_SLOWER; 2];
        for (title, query, aims) in [
            (
                "count all pairs",
                count("?x rdfs:subClassOf+ ?y"),
                [5., 50.],
            ),
            (
                "descendants of the root",
                list(&below(&root)),
                [NO_SLOWER, 3.],
            ),
            ("descendants of an inner class", list(&below(&inner)), same),
            ("count them", count(&below(&inner)), same),
            ("ancestors of a leaf", list(&above), same),
            ("with their labels", list(&labelled), same),
            ("with the leaf in VALUES", list(&given), same),
        ] {
            let query = format!("{PROLOGUE} {query}");
            compare(&store, &warm, &format!("{name} | {title}"), &query, aims)?;
        }
    }
    Ok(())
}

/// `aims` are the least speed-ups for a first query and with the projection cached.
fn compare(store: &Store, warm: &Database, title: &str, query: &str, aims: [f64; 2]) -> Result<()> {
    let on_oxigraph = || {
        let evaluator = SparqlEvaluator::new().without_default_http_service_handler();
        timed(|| Ok(evaluator.parse_query(query)?.on_store(store).execute()?))
    };
    let first = || {
        let cold = Database::new(store.clone());
        // Starts whatever a database starts once, and caches nothing.
        cold.query("ASK { }")?;
        timed(|| Ok(cold.query(query)?))
    };
    let cached = || timed(|| Ok(warm.query(query)?));
    cached()?;
    let [(theirs, answer), first, cached] = medians([&on_oxigraph, &first, &cached])?;
    print!("| {title} | {answer} | {theirs:.1?} |");
    let mut verdicts = Vec::new();
    for ((ours, found), aim) in [first, cached].into_iter().zip(aims) {
        if found != answer {
            return Err(format!("{title}: {found}, but Oxigraph finds {answer}").into());
        }
        let ratio = theirs.as_secs_f64() / ours.as_secs_f64();
        print!(" {ours:.1?} | {ratio:.2}× |");
        verdicts.push(format!(
            "{aim:.2}× {}",
            if ratio >= aim { "met" } else { "MISSED" }
        ));
    }
    println!(" {} |", verdicts.join(", "));
    Ok(())
}

fn timed(start: impl FnOnce() -> Result<QueryResults<'static>>) -> Result<Run> {
    let started = Instant::now();
    let QueryResults::Solutions(solutions) = start()? else {
        return Err("the query is not a SELECT".into());
    };
    let is_count = solutions.variables()[0].as_str() == "n";
    let mut answer = 0;
    for solution in solutions {
        answer += match solution?.get(0) {
            Some(Term::Literal(count)) if is_count => count.value().parse()?,
            _ => 1,
        };
    }
    Ok((started.elapsed(), answer))
}

/// The contenders take turns, so that a slow spell of the machine falls on all of them.
fn medians<const N: usize>(contenders: [&dyn Fn() -> Result<Run>; N]) -> Result<[Run; N]> {
    let mut runs = contenders.map(|_| Vec::<Run>::new());
    for _ in 0..MOST_RUNS {
        for (run, runs) in contenders.iter().zip(&mut runs) {
            if runs.iter().map(|run| run.0).sum::<Duration>() < PATIENCE {
                runs.push(run()?);
            }
        }
    }
    Ok(runs.map(|mut runs| {
        runs.sort_unstable();
        runs[runs.len() / 2]
    }))
}
