//! The command line.
//!
//! Each command has a file with its flags and a `run` function; [`storage`] holds those that keep a
//! database on disk. They are built from the same parts:
//!
//! - in: [`arguments`] (shared flags, and the database that they describe), [`ends`], [`input`] (queries and
//!   grammars) and [`disk`] (databases on disk);
//! - to stdout or a file: [`results`] chooses the format, [`table`], [`labels`] and [`names`] show terms to
//!   people, and [`output`] takes the bytes;
//! - to stderr: [`progress`], [`report`] (warnings, notes, statistics), [`explanation`] and [`failure`].

mod arguments;
mod compare;
mod convert;
mod devices;
mod disk;
mod endpoint;
mod ends;
mod explanation;
mod failure;
mod forced_exit;
mod grammar;
mod input;
mod labels;
mod mimalloc;
mod names;
mod output;
mod pairs;
mod progress;
mod query;
mod report;
mod results;
mod serve;
mod storage;
mod table;
mod worker;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;
use std::{env, panic, thread};

use clap::{CommandFactory, Parser, Subcommand};

use self::failure::{Failure, Result};
use crate::database::Error;

const EXAMPLES: &str = "\
Examples:
  Count the pairs of classes that are of the same generation:
    oxcfpq pairs --data pizza.owl --grammar same-generation --count

  Ask for them in SPARQL:
    oxcfpq query --data pizza.owl --query 'SELECT * { ?x grammar:same-generation ?y } LIMIT 10'

  Start an endpoint with a workbench:
    oxcfpq serve --data pizza.owl";

/// Context-free path queries inside SPARQL, on Oxigraph
#[derive(Parser)]
#[command(name = "oxcfpq", version, after_help = EXAMPLES, max_term_width = 100)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Query(query::Args),
    Pairs(pairs::Args),
    Grammar(grammar::Args),
    Compare(compare::Args),
    Serve(serve::Args),
    ServeReadOnly(serve::ReadOnlyArgs),
    Worker(worker::Args),
    Load(storage::Load),
    Update(storage::Update),
    Dump(storage::Dump),
    Backup(storage::Backup),
    Optimize(storage::Optimize),
    Convert(convert::Args),
    Devices(devices::Args),
    /// Print the completions for a shell
    #[command(after_help = "Example:\n  source <(oxcfpq completions bash)")]
    Completions {
        /// The shell that will read them
        shell: clap_complete::Shell,
    },
}

/// Runs the `oxcfpq` command. It is public only for the binary, and no part of the library's API.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    run_command_line_with(env::args_os().collect()).into()
}

/// Like [`run_command_line`], for the Python package. The first argument is the program's name.
#[doc(hidden)]
pub fn run_command_line_with(arguments: Vec<OsString>) -> u8 {
    // A fault on this thread is reported below, as an error like any other.
    let print_panic = panic::take_hook();
    let main = thread::current().id();
    panic::set_hook(Box::new(move |info| {
        if thread::current().id() != main && !crate::load::is_parsing_json_ld() {
            print_panic(info);
        }
    }));
    let outcome = panic::catch_unwind(|| run(arguments))
        .unwrap_or_else(|cause| Err(Error::unwound(cause).into()));
    // Only a Rust program's own `main` flushes on its way out.
    let _ = io::stdout().flush();
    outcome.map_or_else(Failure::report, |()| 0)
}

fn run(arguments: Vec<OsString>) -> Result {
    match Arguments::parse_from(arguments).command {
        Command::Query(args) => query::run(args),
        Command::Pairs(args) => pairs::run(args),
        Command::Grammar(args) => grammar::run(args),
        Command::Compare(args) => compare::run(args),
        Command::Serve(args) => serve::run(args),
        Command::ServeReadOnly(args) => serve::run_read_only(args),
        Command::Worker(args) => worker::run(args),
        Command::Load(args) => args.run(),
        Command::Update(args) => args.run(),
        Command::Dump(args) => args.run(),
        Command::Backup(args) => args.run(),
        Command::Optimize(args) => args.run(),
        Command::Convert(args) => convert::run(args),
        Command::Devices(args) => devices::run(args),
        Command::Completions { shell } => print_completions(shell),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "oxcfpq", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flags_of_every_command_are_consistent() {
        Arguments::command().debug_assert();
    }
}
