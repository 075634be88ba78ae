//! Lengths and paths beside the work that they must not dwarf. See `docs/performance.md`.
//!
//! Arguments are `wine`, `go`, `taxonomy`, or any file with `rdfs:subClassOf` triples. The
//! questions about single pairs of a random graph come first, whatever the arguments.

mod support;

use std::path::Path;
use std::time::{Duration, Instant};

use oxcfpq::oxigraph::model::NamedNode;
use oxcfpq::oxigraph::sparql::QueryResults;
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Database, PairQuery};

use self::support::{Hierarchy, Result, public_data};

/// Short measurements are the median of this many runs.
const RUNS: usize = 31;
/// Those that first project a whole graph are the median of this many.
const FEW_RUNS: usize = 3;

/// All lengths of a relation are timed up to this many pairs, since each run lists them.
const MOST_PAIRS: u64 = 200_000;

fn main() -> Result<()> {
    println!("| Work | Cost | Beside | Its cost | Ratio | Aim |\n|---|---|---|---|---|---|");
    let cyclic = public_data("formulations/cyclic-20000.nt.gz")?;
    Data::load("cyclic-20000", &cyclic)?.single_pairs()?;
    for hierarchy in Hierarchy::chosen(&["wine", "go", "taxonomy"])? {
        let data = Data::load(&hierarchy.name, &hierarchy.file)?;
        let classes = hierarchy.classes(&data.database())?;
        let [source, target] = classes.leaves;
        data.one_witness(&source, &target)?;
        data.no_path(&source, &classes.root)?;
        data.first_paths(&source)?;
        for grammar in ["same-generation", "adjacent-layers", "common-descendant"] {
            data.all_lengths(grammar)?;
        }
    }
    Ok(())
}

struct Data {
    name: String,
    store: Store,
    load_time: Duration,
}

impl Data {
    fn load(name: &str, file: &Path) -> Result<Self> {
        let (store, started) = (Store::new()?, Instant::now());
        Database::new(store.clone()).load(file)?;
        Ok(Self {
            name: name.into(),
            store,
            load_time: started.elapsed(),
        })
    }

    /// With empty caches.
    fn database(&self) -> Database {
        Database::new(self.store.clone())
    }

    /// On a graph with cycles, where one row costs about as much as all.
    fn single_pairs(&self) -> Result<()> {
        const GRAMMAR: &str = "S -> <http://example.org/e/a> S? ^<http://example.org/e/a>";
        let node = |number: usize| format!("<http://example.org/n/{number}>");
        let pairs = |count: usize| {
            let pair = |it| {
                format!(
                    "({} {})",
                    node((5 + it) % 20_000),
                    node((77 + 3 * it) % 20_000)
                )
            };
            format!(
                "VALUES (?x ?y) {{ {} }}",
                (0..count).map(pair).collect::<String>()
            )
        };
        let path = format!("?x cfpq:path ('{GRAMMAR}' ?y ?n ?path)");
        let reaches = format!("FILTER cfpq:reaches(?x, '{GRAMMAR}', ?y) BIND(1 AS ?path)");
        let time = |count, pattern: &str| -> Result<Duration> {
            let query = format!("SELECT ?path {{ {} {pattern} }}", pairs(count));
            let request = self.database().request();
            if rows(request.query(&query)?)? == 0 {
                return Err(format!("no pair is related by {pattern}").into());
            }
            Ok(request.stats().closure_time)
        };
        let one_path = time(1, &path)?;
        let peak = gigabytes("VmHWM:");
        let request = self.database().request();
        request.count_pairs(&PairQuery::text(GRAMMAR))?;
        for (work, time, aim) in [
            ("one pair's path", one_path, 1.0),
            ("`cfpq:reaches` for one pair", time(1, &reaches)?, 1.0),
            ("the paths of 100 pairs", time(100, &path)?, 10.0),
            (
                "`cfpq:reaches` for 20,000 pairs",
                time(20_000, &reaches)?,
                3.0,
            ),
        ] {
            let (work, count) = (
                format!("{work} on {}", self.name),
                request.stats().closure_time,
            );
            print_times(&work, time, "counting all pairs", count, aim);
        }
        if let Some(peak) = peak {
            println!("| the process's peak after the one path | {peak:.2} GB | | | | ≤ 0.5 GB |");
        }
        Ok(())
    }

    /// The search from both ends has nothing to stop at, so it must not cost much more than a row.
    fn no_path(&self, source: &NamedNode, target: &NamedNode) -> Result<()> {
        let time = |ends: &str, expected| -> Result<Duration> {
            let query = format!(
                "SELECT ?n {{ {source} cfpq:path (grammar:same-generation {ends} ?n) }} LIMIT 1"
            );
            let request = self.database().request();
            expect_rows(request.query(&query)?, expected)?;
            Ok(request.stats().closure_time)
        };
        let work = format!("a pair with no path, same-generation on {}", self.name);
        print_times(
            &work,
            time(&target.to_string(), 0)?,
            "its source's row",
            time("?y", 1)?,
            3.0,
        );
        Ok(())
    }

    fn all_lengths(&self, grammar: &str) -> Result<()> {
        let query = format!("SELECT ?n {{ ?x cfpq:path (grammar:{grammar} ?y ?n) }}");
        let (mut relation, mut lengths) = (Vec::new(), Vec::new());
        // In turns, so that neither side has the warmer caches or the quicker spell of the machine.
        for _ in 0..RUNS {
            let request = self.database().request();
            let pairs = request.count_pairs(&PairQuery::named(grammar))?;
            if pairs > MOST_PAIRS {
                return Ok(());
            }
            relation.push(request.stats().closure_time);
            let request = self.database().request();
            expect_rows(request.query(&query)?, usize::try_from(pairs)?)?;
            lengths.push(request.stats().closure_time);
        }
        let (relation, lengths) = (median(relation), median(lengths));
        let work = format!("all lengths, {grammar} on {}", self.name);
        print_times(&work, lengths, "the relation", relation, 5.0);
        Ok(())
    }

    fn first_paths(&self, class: &NamedNode) -> Result<()> {
        let query = |call| format!("SELECT ?path {{ {class} {call} }} LIMIT 100");
        let (mut times, mut found) = (Vec::new(), 0);
        for _ in 0..FEW_RUNS {
            let database = self.database();
            // Caches the projection, and no length.
            rows(database.query(&query("cfpq:path (grammar:same-generation ?path)"))?)?;
            let paths = query("cfpq:allPaths (grammar:same-generation ?y 20 ?n ?path)");
            let started = Instant::now();
            found = rows(database.query(&paths)?)?;
            times.push(started.elapsed());
        }
        let work = format!(
            "first {found} of all paths, same-generation on {}",
            self.name
        );
        print_times(&work, median(times), "loading", self.load_time, 0.1);
        Ok(())
    }

    /// The projection is part of the time.
    fn one_witness(&self, source: &NamedNode, target: &NamedNode) -> Result<()> {
        let call = format!("{source} cfpq:path (grammar:same-generation {target} ?n ?path)");
        let query = format!("SELECT ?path {{ {call} }}");
        let (resident, started) = (gigabytes("VmRSS:"), Instant::now());
        expect_rows(self.database().query(&query)?, 1)?;
        let work = format!("one pair's path, same-generation on {}", self.name);
        print_times(&work, started.elapsed(), "loading", self.load_time, 1.0);
        if let (Some(before), Some(peak)) = (resident, gigabytes("VmHWM:")) {
            let more = peak - before;
            println!(
                "| its peak memory | {more:.2} GB more | the store | {before:.2} GB | | ≤ 2 GB |"
            );
        }
        Ok(())
    }
}

fn expect_rows(results: QueryResults<'_>, expected: usize) -> Result<()> {
    match rows(results)? {
        rows if rows == expected => Ok(()),
        rows => Err(format!("{rows} rows, where {expected} are right").into()),
    }
}

/// Reads all solutions, and counts those that hold a term.
fn rows(results: QueryResults<'_>) -> Result<usize> {
    let QueryResults::Solutions(solutions) = results else {
        return Err("a SELECT gives solutions".into());
    };
    let mut rows = 0;
    for solution in solutions {
        rows += usize::from(solution?.get(0).is_some());
    }
    Ok(rows)
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort_unstable();
    times[times.len() / 2]
}

fn print_times(work: &str, time: Duration, beside: &str, other: Duration, aim: f64) {
    let ratio = time.div_duration_f64(other);
    println!("| {work} | {time:.2?} | {beside} | {other:.2?} | {ratio:.3} | ≤ {aim} |");
}

/// A figure of this process's memory, where the system is Linux.
fn gigabytes(field: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(field))?;
    let kibibytes: f64 = value.trim_end_matches("kB").trim().parse().ok()?;
    Some(kibibytes * 1024.0 / 1e9)
}
