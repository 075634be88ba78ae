//! `oxcfpq query`

use std::path::PathBuf;
use std::time::Instant;

use clap::ValueHint;
use spargebra::Query;

use super::arguments::{DataArgs, EngineArgs, RemoteArgs, parse_iri};
use super::input::{Input, after_loading, before_loading, is_stdin, read_grammar_files};
use super::names::Prefixes;
use super::progress::Progress;
use super::results::{AnswerKind, ResultsArgs};
use super::{Result, report};
use crate::database::Answer;

const EXAMPLES: &str = r#"Examples:
  With a grammar in the query:
    oxcfpq query --data pizza.owl --query '
      SELECT ?x ?y { ?x cfpq:path ("S -> rdfs:subClassOf S? ^rdfs:subClassOf" ?y) } LIMIT 10'

  With a built-in grammar as a predicate:
    oxcfpq query --data pizza.owl --query 'SELECT (COUNT(*) AS ?n) { ?x grammar:ancestors ?y }'

  With your own, which the query calls grammar:cousins, into a file:
    oxcfpq query --data family.ttl --grammar cousins.cfg --query-file q.rq --results-file out.csv"#;

/// Run a SPARQL query, which may follow context-free paths
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The query [default: read from stdin]
    #[arg(
        short,
        long,
        value_name = "TEXT",
        conflicts_with = "query_file",
        allow_hyphen_values = true
    )]
    query: Option<String>,

    /// A file that holds the query
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    query_file: Option<PathBuf>,

    /// What relative IRIs in the query resolve against
    #[arg(long, value_name = "IRI", value_parser = parse_iri, value_hint = ValueHint::Url)]
    query_base: Option<String>,

    /// A grammar that the query can name: cousins.cfg is grammar:cousins (repeatable)
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    grammar: Vec<PathBuf>,

    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    results: ResultsArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    remote: RemoteArgs,
}

pub(super) fn run(args: Args) -> Result {
    args.data.require()?;
    if args.query.is_none() && args.query_file.as_deref().is_none_or(is_stdin) {
        args.data.leave_stdin_to("the query")?;
    }
    let options = args
        .remote
        .apply(args.engine.options()?)
        .with_read_only(true);
    let database = args.data.connect(options)?;
    let strict = database.options().strict;
    let query = Input::choose("the query", args.query, args.query_file.as_deref(), strict)?;
    let grammars = read_grammar_files(&database, &args.grammar)?;
    let begin = || {
        let request = database.request().named(&query.name);
        (args.query_base.iter()).try_fold(request, |request, base| request.with_base_iri(base))
    };
    let kind = match before_loading(begin()?).prepare(&query.text)?.syntax() {
        Query::Select { .. } | Query::Ask { .. } => AnswerKind::Rows,
        Query::Construct { .. } | Query::Describe { .. } => AnswerKind::Triples,
    };
    let printer = args.results.open(kind)?;

    let started = Instant::now();
    args.data.load_into(&database)?;
    let load_time = started.elapsed();

    // A new request, so that loading does not count towards the time limit.
    let request = args.results.explained(after_loading(begin()?));
    grammars.add_to(&database, &request)?;
    let prepared = request.prepare(&query.text)?;
    let prefixes = Prefixes::new(database.prefixes()).with(prepared.prologue());
    let outcome = printer.within(&request, |printer| {
        let progress = Progress::of_query(request.pair_progress());
        if printer.is_for_people() {
            return printer.results(prepared.execute()?, &prefixes, progress);
        }
        match prepared.answer()? {
            Answer::Results(results) => printer.results(results, &prefixes, progress),
            Answer::Pairs(pairs) => printer.pairs(&pairs, progress),
        }
    });
    report::conclude(outcome, &request, load_time, args.engine.stats)
}
