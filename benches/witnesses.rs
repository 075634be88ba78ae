//! Lengths and paths beside the work that they must not dwarf. See `docs/performance.md`.
//!
//! Arguments choose among the files `wine`, `go` and `taxonomy`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use oxcfpq::oxigraph::sparql::QueryResults;
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Database, PairQuery};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Short measurements are the median of this many runs.
const RUNS: usize = 31;

fn main() -> Result<()> {
    let filters: Vec<String> = std::env::args()
        .skip(1)
        .filter(|it| it != "--bench")
        .collect();
    let wants = |name: &str| filters.is_empty() || filters.iter().any(|it| it == name);
    println!("| Work | Cost | Beside | Its cost | Ratio | Aim |\n|---|---|---|---|---|---|");
    if wants("wine") {
        let wine = Data::load("wine", "ontologies/wine.rdf")?;
        for grammar in ["same-generation", "adjacent-layers", "common-descendant"] {
            wine.all_lengths(grammar)?;
        }
    }
    if wants("go") {
        let go = Data::load("go", "large/go.nt.gz")?;
        go.all_lengths("common-descendant")?;
        go.first_paths("GO_0000001")?;
    }
    if wants("taxonomy") {
        // Human and house mouse.
        Data::load("taxonomy", "large/taxonomy.nt.gz")?
            .one_witness("NCBITaxon_9606", "NCBITaxon_10090")?;
    }
    Ok(())
}

struct Data {
    name: &'static str,
    store: Store,
    load_time: Duration,
}

impl Data {
    fn load(name: &'static str, file: &str) -> Result<Self> {
        let root = std::env::var_os("OXCFPQ_TEST_DATA")
            .ok_or("OXCFPQ_TEST_DATA must name the folder of public data")?;
        let (store, started) = (Store::new()?, Instant::now());
        Database::new(store.clone()).load(PathBuf::from(root).join("data").join(file))?;
        Ok(Self {
            name,
            store,
            load_time: started.elapsed(),
        })
    }

    /// With empty caches.
    fn database(&self) -> Database {
        Database::new(self.store.clone())
    }

    fn all_lengths(&self, grammar: &str) -> Result<()> {
        let query = format!("SELECT ?n {{ ?x cfpq:path (grammar:{grammar} ?y ?n) }}");
        let (mut relation, mut lengths) = (Vec::new(), Vec::new());
        // In turns, so that neither side has the warmer caches or the quicker spell of the machine.
        for _ in 0..RUNS {
            let request = self.database().request();
            let pairs = request.count_pairs(&PairQuery::named(grammar))?;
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

    fn first_paths(&self, class: &str) -> Result<()> {
        let query =
            |call| format!("PREFIX obo: <{OBO}> SELECT ?path {{ obo:{class} {call} }} LIMIT 100");
        let run = |_| {
            let database = self.database();
            // Caches the projection, and no length.
            let pairs = query("cfpq:path (grammar:same-generation ?path)");
            expect_rows(database.query(&pairs)?, 100)?;
            let paths = query("cfpq:allPaths (grammar:same-generation ?y 20 ?n ?path)");
            let started = Instant::now();
            expect_rows(database.query(&paths)?, 100)?;
            Ok(started.elapsed())
        };
        let time = median((0..RUNS).map(run).collect::<Result<_>>()?);
        let work = format!("first 100 of all paths, same-generation on {}", self.name);
        print_times(&work, time, "loading", self.load_time, 0.1);
        Ok(())
    }

    /// The projection is part of the time.
    fn one_witness(&self, source: &str, target: &str) -> Result<()> {
        let call =
            format!("obo:{source} cfpq:path (grammar:same-generation obo:{target} ?n ?path)");
        let query = format!("PREFIX obo: <{OBO}> SELECT ?path {{ {call} }}");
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

const OBO: &str = "http://purl.obolibrary.org/obo/";

/// Reads all solutions, each of which must hold a term.
fn expect_rows(results: QueryResults<'_>, expected: usize) -> Result<()> {
    let QueryResults::Solutions(solutions) = results else {
        return Err("a SELECT gives solutions".into());
    };
    let mut rows = 0;
    for solution in solutions {
        rows += usize::from(solution?.get(0).is_some());
    }
    if rows != expected {
        return Err(format!("{rows} rows, where {expected} are right").into());
    }
    Ok(())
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
