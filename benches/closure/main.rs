//! The closure beside its peers, and how it scales. See `docs/performance.md`.

mod chart;
mod copies;
mod equivalents;
mod formulations;
mod limit;
mod peers;
mod process;
mod scaling;
#[path = "../support/mod.rs"]
mod support;
mod synthetic;
mod whole_programs;
mod workloads;

use std::path::PathBuf;

use clap::Parser;

use self::support::Result;

/// Times the closure on public data, checks every count, and prints Markdown tables.
#[derive(Parser)]
struct Options {
    /// Run only the rows whose name contains one of these. `scaling` and `formulations` name
    /// further tables, which need no peer. So does `whole-programs`, which runs only if named.
    filters: Vec<String>,
    /// Run on this file instead of the public data. The peers must then agree with `cpu`.
    #[arg(long, value_name = "FILE", requires = "grammar")]
    graph: Vec<PathBuf>,
    /// For `--graph`: a grammar's name or file. The GraphBLAS baseline knows only some names.
    #[arg(long, requires = "graph")]
    grammar: Vec<String>,
    /// A Python that has `python-graphblas` and `pyoxigraph`.
    #[arg(long, env = "PYTHON", default_value = "python3")]
    python: String,
    /// A further peer, as NAME=COMMAND. The command gets a grammar's name and a data file, and
    /// ends its output with the number of pairs and the seconds of its closure.
    #[arg(long = "peer", value_name = "NAME=COMMAND")]
    peers: Vec<String>,
    /// Threads for every contestant.
    #[arg(long, default_value_t = std::thread::available_parallelism().map_or(1, usize::from))]
    threads: usize,
    /// Runs of each contestant; fewer where they add up to several seconds.
    #[arg(long, default_value_t = 5)]
    runs: usize,
    /// Grammars to generate for each family of `formulations`.
    #[arg(long, default_value_t = 12)]
    generated: usize,
    /// End a process after this many seconds.
    #[arg(long, default_value_t = 300)]
    cap_seconds: u64,
    /// End a process whose resident memory passes this many GB.
    #[arg(long, default_value_t = 16)]
    cap_gb: u64,
    /// Also time the `reference` back end on the rows whose name contains one of these.
    #[arg(long, value_name = "FILTERS", value_delimiter = ';')]
    reference: Vec<String>,
    /// Write the ratios as an SVG chart.
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Passed by `cargo bench`.
    #[arg(long, hide = true)]
    bench: bool,
    /// Only load this N-Triples file with Oxigraph, as the peer of a whole-process row.
    #[arg(long, hide = true)]
    oxigraph_load: Option<PathBuf>,
}

impl Options {
    fn wants(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }
}

fn main() -> Result<()> {
    let options = Options::parse();
    if let Some(file) = &options.oxigraph_load {
        return scaling::load_with_oxigraph(file);
    }
    let scratch = tempfile::tempdir()?;
    let workloads = if options.graph.is_empty() {
        workloads::public(&options, scratch.path())?
    } else {
        workloads::given(&options)?
    };
    if !workloads.is_empty() {
        peers::compare(&workloads, &options)?;
    }
    if options.graph.is_empty() && options.wants("scaling") {
        scaling::report(&options, scratch.path())?;
    }
    if options.graph.is_empty() && options.wants("formulations") {
        formulations::report(&options, scratch.path())?;
    }
    if options.filters.iter().any(|it| it == "whole-programs") {
        whole_programs::report(&options, scratch.path())?;
    }
    Ok(())
}
