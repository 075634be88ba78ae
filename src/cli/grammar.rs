//! `oxcfpq grammar`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueHint;
use oxigraph::store::Store;

use super::input::{after_loading, pair_query};
use super::{Result, disk, report};
use crate::database::{Database, Error, Options, PairQuery};
use crate::grammar::BUILT_IN;

/// Check a grammar and print its Chomsky normal form, which is itself a grammar
#[derive(clap::Args)]
#[command(after_help = examples())]
pub(super) struct Args {
    /// A grammar's file (`-` is stdin), or the name of a stored or built-in one
    #[arg(value_name = "FILE|NAME", value_hint = ValueHint::FilePath, required_unless_present = "grammar_text")]
    grammar: Option<PathBuf>,

    /// The grammar itself, in place of FILE|NAME
    #[arg(long, value_name = "TEXT", conflicts_with = "grammar")]
    grammar_text: Option<String>,

    /// The rule to start at [default: the first]
    #[arg(long, value_name = "RULE")]
    start: Option<String>,

    /// The database on disk whose stored grammar is meant
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    location: Option<PathBuf>,

    /// Make every warning an error
    #[arg(long)]
    strict: bool,
}

fn examples() -> String {
    let names: Vec<_> = BUILT_IN.iter().map(|(name, _)| *name).collect();
    format!(
        "Built-in grammars: {}

Examples:
  oxcfpq grammar same-generation
  oxcfpq grammar --grammar-text 'S -> rdfs:subClassOf S? ^rdfs:subClassOf'",
        names.join(", ")
    )
}

pub(super) fn run(args: Args) -> Result {
    let query = pair_query(
        args.grammar.as_deref(),
        args.grammar_text.as_deref(),
        args.strict,
    )?;
    let query = args.start.iter().fold(query, PairQuery::with_start);
    let database = match &args.location {
        Some(location) => disk::open(location, Options::new().with_read_only(true))?,
        None => Database::new(Store::new()?),
    };
    let (grammar, source) = after_loading(database.request()).grammar(&query)?;
    for warning in grammar.warnings() {
        let warning = format!("{source}: {warning}");
        if args.strict {
            return Err(Error::Strict(warning).into());
        }
        report::warn(warning);
    }
    for note in grammar.notes() {
        report::note(format!("{source}: {note}"));
    }
    let normal_form = grammar.chomsky_normal_form();
    let normal_form = normal_form.map_err(|error| Error::from(error.in_source(source)))?;
    Ok(io::stdout().write_all(normal_form.as_bytes())?)
}
