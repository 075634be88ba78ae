//! `oxcfpq pairs`

use std::time::Instant;

use oxrdf::{Literal, Term, TermRef};

use super::arguments::{DataArgs, EngineArgs, GrammarArgs};
use super::endpoint::EndpointArgs;
use super::ends::EndArgs;
use super::input::{after_loading, before_loading};
use super::names::Prefixes;
use super::progress::Progress;
use super::results::{AnswerKind, Printer, ResultsArgs, TableRow, columns};
use super::{Result, labels, report};
use crate::database::{Names, PairQuery, Path, Request};
use crate::serialize::Row;

const EXAMPLES: &str = "\
Examples:
  Count the pairs of a built-in grammar:
    oxcfpq pairs --data go.owl.gz --grammar same-level --count --stats

  List the superclasses of a term, with their labels:
    oxcfpq pairs --data go.owl.gz --grammar is-a --from-label 'apoptotic process' --labels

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

    #[command(flatten)]
    ends: EndArgs,

    /// Print only the number of pairs
    #[arg(long, conflicts_with_all = ["paths", "labels"])]
    count: bool,

    /// Print a shortest path with each pair
    #[arg(long)]
    paths: bool,

    /// Add a column with the label of each end
    #[arg(long)]
    labels: bool,

    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    endpoint: EndpointArgs,
    #[command(flatten)]
    results: ResultsArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(mut args: Args) -> Result {
    let copy = args.endpoint.stand_in_for(&mut args.data)?;
    args.data.require_beside(&args.grammar)?;
    let database = args
        .data
        .connect(args.engine.options()?.with_read_only(true))?;
    let mut query = args.grammar.pair_query(database.options().strict)?;
    if let Some(over_labels) = query.with_a_as_label()
        && args.data.are_edge_lists()
    {
        report::note("the data is an edge list, so the grammar's `a` is a label and not rdf:type");
        query = over_labels;
    }
    args.ends.announce(&mut query);
    if !query.is_named() {
        before_loading(database.request()).grammar(&query)?;
    }
    let mut printer = args.results.open(AnswerKind::Rows)?;

    let started = Instant::now();
    if let Some(copy) = &copy {
        let request = after_loading(database.request());
        let mut filter = request.triples_for(&query)?;
        filter
            .predicates
            .extend(args.ends.kept(args.labels).predicates());
        args.endpoint.fetch(filter, copy, &request)?;
    }
    let (request, load_time) =
        match args
            .data
            .project(&database, &query, args.ends.kept(args.labels))?
        {
            Some(files) => (files.request(), started.elapsed() - files.project_time),
            None => {
                args.data.load_into(&database)?;
                (database.request(), started.elapsed())
            }
        };
    let request = args.results.explained(after_loading(request));
    let (grammar, _) = request.grammar(&query)?;
    let prefixes = Prefixes::new(database.prefixes()).with(&grammar.syntax().prologue);
    let prefixes = prefixes.with_nodes_as_written();
    printer.as_written = prefixes.as_written;
    let names = request
        .names()?
        .with_prefixes_of(&grammar.syntax().prologue);
    args.ends.fill_in(&mut query, &names)?;
    let labels = args.labels.then_some(&names);
    let outcome = printer.within(&request, |printer| {
        answer(&args, &request, &query, &prefixes, labels, printer)
    });
    report::conclude(outcome, &request, load_time, args.engine.stats)
}

fn answer(
    args: &Args,
    request: &Request,
    query: &PairQuery,
    prefixes: &Prefixes,
    labels: Option<&Names>,
    printer: Printer,
) -> Result {
    let progress = Progress::start("computing");
    if args.count {
        let count = request.count_pairs(query)?;
        drop(progress);
        printer.count(count)
    } else if args.paths {
        let rows = (request.shortest_paths(query)?).map(|path| Ok(PathRow::new(path?, prefixes)));
        let header = ["source", "target", "length", "path"];
        print(printer, &header, rows, prefixes, labels, progress)
    } else if labels.is_none() && !printer.is_for_people() {
        printer.pairs(&request.pair_table(query)?, progress)
    } else {
        let rows = request
            .pairs(query)?
            .map(|pair| Ok(<[Term; 2]>::from(pair?)));
        print(
            printer,
            &["source", "target"],
            rows,
            prefixes,
            labels,
            progress,
        )
    }
}

fn print(
    printer: Printer,
    header: &[&str],
    rows: impl Iterator<Item = Result<impl TableRow>>,
    prefixes: &Prefixes,
    labels: Option<&Names>,
    progress: Progress,
) -> Result {
    let Some(names) = labels else {
        return printer.rows(columns(header), rows, prefixes, progress);
    };
    let header = columns(&[header, &labels::COLUMNS].concat());
    printer.rows(header, labels::add(rows, names), prefixes, progress)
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
