//! `oxcfpq pairs`

use std::time::Instant;

use oxrdf::{Literal, Term, TermRef};

use super::arguments::{DataArgs, EngineArgs, GrammarArgs};
use super::names::Prefixes;
use super::progress::Progress;
use super::results::{AnswerKind, Printer, ResultsArgs, TableRow, columns};
use super::{Result, report};
use crate::database::{PairQuery, Path, Request};
use crate::serialize::Row;

const EXAMPLES: &str = "\
Examples:
  Count the pairs of a built-in grammar:
    oxcfpq pairs --data go.owl.gz --grammar same-generation --count --stats

  List what your own grammar relates to one node:
    oxcfpq pairs --data family.ttl --grammar cousins.cfg --from http://example.org/family#Ada

  Show why two nodes are related:
    oxcfpq pairs --data pizza.ttl --grammar same-generation --from :Margherita --to :Soho --paths";

/// List or count the pairs of nodes that a grammar relates
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    grammar: GrammarArgs,

    /// Only pairs that start at this node: an IRI or a prefixed name (repeatable)
    #[arg(long, value_name = "IRI")]
    from: Vec<String>,

    /// Only pairs that end at this node (repeatable)
    #[arg(long, value_name = "IRI")]
    to: Vec<String>,

    /// Print only the number of pairs
    #[arg(long, conflicts_with = "paths")]
    count: bool,

    /// Print a shortest path with each pair
    #[arg(long)]
    paths: bool,

    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    results: ResultsArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(args: Args) -> Result {
    args.data.require_beside(&args.grammar)?;
    let database = args
        .data
        .connect(args.engine.options().with_read_only(true))?;
    let mut query = args.grammar.pair_query(database.options().strict)?;
    // The ends may use the data's prefixes, so they are parsed after loading. The loader must
    // already know whether there are any, so empty lists stand in for them.
    query.sources = (!args.from.is_empty()).then(Vec::new);
    query.targets = (!args.to.is_empty()).then(Vec::new);
    if !query.is_named() {
        database.request().grammar(&query)?;
    }
    let printer = args.results.open(AnswerKind::Rows)?;

    let started = Instant::now();
    let (request, load_time) = match args.data.project(&database, &query)? {
        Some(files) => (files.request(), started.elapsed() - files.project_time),
        None => {
            args.data.load_into(&database)?;
            (database.request(), started.elapsed())
        }
    };
    let request = args.results.explained(request);
    let (grammar, _) = request.grammar(&query)?;
    let prefixes = Prefixes::new(database.prefixes()).with(&grammar.syntax().prologue);
    for (ends, typed) in [
        (&mut query.sources, &args.from),
        (&mut query.targets, &args.to),
    ] {
        if let Some(ends) = ends {
            *ends = (typed.iter().map(|node| prefixes.parse_node(node))).collect::<Result<_>>()?;
        }
    }
    let outcome = printer.within(&request, |printer| {
        answer(&args, &request, &query, &prefixes, printer)
    });
    report::conclude(outcome, &request, load_time, args.engine.stats)
}

fn answer(
    args: &Args,
    request: &Request,
    query: &PairQuery,
    prefixes: &Prefixes,
    printer: Printer,
) -> Result {
    let progress = Progress::start("computing");
    if args.count {
        let count = request.count_pairs(query)?;
        drop(progress);
        printer.line(count)
    } else if args.paths {
        let rows = (request.shortest_paths(query)?).map(|path| Ok(PathRow::new(path?, prefixes)));
        printer.rows(
            columns(&["source", "target", "length", "path"]),
            rows,
            prefixes,
            progress,
        )
    } else {
        let rows = request
            .pairs(query)?
            .map(|pair| Ok(<[Term; 2]>::from(pair?)));
        printer.rows(columns(&["source", "target"]), rows, prefixes, progress)
    }
}

struct PathRow {
    ends_and_length: [Term; 3],
    path: Literal,
}

impl PathRow {
    fn new(path: Path, prefixes: &Prefixes) -> Self {
        let length = Literal::from(path.steps.len() as u64);
        Self {
            path: prefixes.path(&path).into(),
            ends_and_length: [path.source, path.target, length.into()],
        }
    }
}

impl Row for PathRow {
    fn terms(&self) -> impl Iterator<Item = Option<TermRef<'_>>> {
        (self.ends_and_length.terms()).chain([Some(self.path.as_ref().into())])
    }
}

impl TableRow for PathRow {
    /// In a table the path needs no quotes.
    fn cells(&self, prefixes: &Prefixes) -> Vec<String> {
        let mut cells = self.ends_and_length.cells(prefixes);
        cells.push(self.path.value().to_owned());
        cells
    }
}
