//! Whole questions, from the file to the answer. See `docs/performance.md`.
//!
//! Arguments choose the measurements whose names contain one of them, such as `go` or `clades`.
//! Beside the questions there are `writes`, `disk` and `listing`.

mod cold;
mod first_answers;
mod listing;
#[path = "../support/mod.rs"]
mod support;

use std::path::PathBuf;

use clap::Parser;

use self::support::Result;

#[derive(Parser)]
struct Arguments {
    /// Runs only the measurements whose names contain one of these.
    filters: Vec<String>,
    /// A Python that has `duckdb`. Without one, DuckDB is left out.
    #[arg(long)]
    python: Option<PathBuf>,
    /// How long DuckDB may take for one question.
    #[arg(long, default_value_t = 30)]
    cap_seconds: u64,
    /// Passed by `cargo bench`.
    #[arg(long, hide = true)]
    bench: bool,
}

impl Arguments {
    fn wants(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    cold::measure(&arguments)?;
    first_answers::measure(&arguments)?;
    listing::measure(&arguments)
}
