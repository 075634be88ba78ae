//! `oxcfpq compare`

use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::HumanCount;
use oxrdf::{Literal, Term};

use super::arguments::{DataArgs, EngineArgs, GrammarArgs};
use super::endpoint::EndpointArgs;
use super::input::{after_loading, before_loading};
use super::names::Prefixes;
use super::output::Output;
use super::progress::Progress;
use super::{Result, report};
use crate::database::{Comparison, Difference, Example, PairQuery, Path, Request};
use crate::text::escape_lines;

const EXAMPLES: &str = "\
Examples:
  See what the nearest property path gets wrong:
    oxcfpq compare --data pizza.owl --grammar same-generation

  Judge a path of your own, from one node:
    oxcfpq compare --data pizza.ttl --grammar same-generation --from :Margherita \\
      --path 'rdfs:subClassOf/^rdfs:subClassOf'";

/// A longer path is shown by this many edges at each end.
const EDGES_AT_EACH_END: usize = 8;

/// Compare a grammar with a SPARQL property path on the same data
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    grammar: GrammarArgs,

    /// The path for Oxigraph, with the prefixes of the grammar and the data [default: the nearest
    /// one that covers the grammar]
    #[arg(long, value_name = "PROPERTY_PATH")]
    path: Option<String>,

    /// Only pairs that start at this node: an IRI, a prefixed name, or such as GO:0008150 (repeatable)
    #[arg(long, value_name = "IRI")]
    from: Vec<String>,

    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    endpoint: EndpointArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(mut args: Args) -> Result {
    let copy = args.endpoint.stand_in_for(&mut args.data)?;
    args.data.require_beside(&args.grammar)?;
    let options = args.engine.options()?.with_read_only(true);
    let database = args.data.connect(options)?;
    let mut query = args.grammar.pair_query(database.options().strict)?;
    if !query.is_named() {
        before_loading(database.request()).grammar(&query)?;
    }

    let started = Instant::now();
    if let Some(copy) = &copy {
        // The sources are found in the data, but what is read depends on having any.
        query.sources = (!args.from.is_empty()).then(Vec::new);
        let request = after_loading(database.request());
        let filter = request.triples_to_compare(&query, args.path.as_deref())?;
        args.endpoint.fetch(filter, copy, &request)?;
    }
    args.data.load_into(&database)?;
    let (request, load_time) = (after_loading(database.request()), started.elapsed());
    let (grammar, _) = request.grammar(&query)?;
    let prefixes = Prefixes::new(database.prefixes()).with(&grammar.syntax().prologue);
    if !args.from.is_empty() {
        let names = request
            .names()?
            .with_prefixes_of(&grammar.syntax().prologue);
        let sources = args.from.iter().map(|name| Ok(names.node(name)?));
        query = query.with_sources(sources.collect::<Result<Vec<_>>>()?);
    }
    let outcome = answer(&args, &request, &query, &prefixes);
    report::conclude(outcome, &request, load_time, args.engine.stats)
}

fn answer(args: &Args, request: &Request, query: &PairQuery, prefixes: &Prefixes) -> Result {
    let progress = Progress::start("comparing");
    let comparison = request.compare(query, args.path.as_deref())?;
    drop(progress);
    let mut out = Output::open(None)?;
    if args.json {
        writeln!(out, "{}", comparison.to_json())?;
    } else {
        write_path(&mut out, &comparison)?;
        write_counts(&mut out, &comparison)?;
        write_findings(&mut out, &comparison, prefixes)?;
    }
    out.finish()
}

fn write_path(out: &mut Output, Comparison { path, .. }: &Comparison) -> io::Result<()> {
    let title = match path.losses {
        Some(_) => "The nearest property path that covers the grammar:",
        None => "The property path:",
    };
    writeln!(out, "{title}\n")?;
    for (prefix, namespace) in &path.prefixes {
        let declaration = format!("PREFIX {prefix}: <{namespace}>");
        writeln!(out, "  {}", escape_lines(&declaration))?;
    }
    writeln!(out, "  {}\n", escape_lines(path.text.trim()))?;
    let Some(losses) = &path.losses else {
        return Ok(());
    };
    if losses.is_empty() {
        return writeln!(
            out,
            "It is exact: a property path is enough for this grammar.\n"
        );
    }
    let losses: Vec<String> = losses.iter().map(ToString::to_string).collect();
    writeln!(
        out,
        "It may relate more pairs: {}.\n",
        losses.join(", and ")
    )
}

fn write_counts(out: &mut Output, comparison: &Comparison) -> io::Result<()> {
    let count = |pairs| HumanCount(pairs).to_string();
    let seconds = |time: Duration| format!("{:.4}", time.as_secs_f64());
    let overlap = comparison.overlap.as_ref().ok();
    let path_pairs = overlap.map_or("?".into(), |it| count(it.both + it.only_path.pairs));
    let grammar_pairs = count(comparison.grammar_pairs);
    let mut rows = vec![
        ("", "pairs".into(), "seconds".into()),
        ("grammar", grammar_pairs, seconds(comparison.grammar_time)),
        (
            "path, on Oxigraph",
            path_pairs,
            seconds(comparison.path_time),
        ),
    ];
    if let Some(overlap) = overlap {
        let parts = [
            ("both", overlap.both),
            ("only the path", overlap.only_path.pairs),
            ("only the grammar", overlap.only_grammar.pairs),
        ];
        rows.extend(parts.map(|(name, pairs)| (name, count(pairs), String::new())));
    }
    let width = rows.iter().map(|row| row.1.len()).max().unwrap_or(0);
    for (name, pairs, seconds) in rows {
        let line = format!("  {name:<19}{pairs:>width$}{seconds:>11}");
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

fn write_findings(
    out: &mut Output,
    comparison: &Comparison,
    prefixes: &Prefixes,
) -> io::Result<()> {
    let overlap = match &comparison.overlap {
        Ok(overlap) => overlap,
        Err(limit) => {
            let advice = "To compare them, narrow the pairs with --from or raise the limit.";
            return writeln!(
                out,
                "\nOxigraph did not finish the path: {limit}.\n{advice}"
            );
        }
    };
    if overlap.only_path.pairs + overlap.only_grammar.pairs == 0 {
        match overlap.both {
            0 => writeln!(out, "\nHere neither relates any pair.")?,
            _ => writeln!(out, "\nHere they relate the same pairs.")?,
        }
    }
    for (side, Difference { examples, .. }) in [
        ("path", &overlap.only_path),
        ("grammar", &overlap.only_grammar),
    ] {
        if !examples.is_empty() {
            writeln!(out, "\nOnly the {side} relates, for example:")?;
        }
        for example in examples {
            write_example(out, example, prefixes)?;
        }
    }
    Ok(())
}

fn write_example(out: &mut Output, example: &Example, prefixes: &Prefixes) -> io::Result<()> {
    let show = |node: &Term, label: &Option<String>| {
        let label = label.as_deref().map(|text| Literal::from(text).into());
        let terms = [node].into_iter().chain(&label);
        let shown: Vec<String> = terms.map(|term| prefixes.show(term.as_ref())).collect();
        shown.join(" ")
    };
    let source = show(&example.source, &example.source_label);
    let target = show(&example.target, &example.target_label);
    writeln!(out, "\n  {source} to {target}")?;
    match &example.path {
        Some(path) => writeln!(out, "    {}", abridged(path, prefixes)),
        None => Ok(()),
    }
}

fn abridged(path: &Path, prefixes: &Prefixes) -> String {
    let skipped = path.steps.len().saturating_sub(2 * EDGES_AT_EACH_END);
    if path.steps.is_empty() {
        return "by the empty path".into();
    } else if skipped < EDGES_AT_EACH_END {
        return prefixes.path(path);
    }
    let (mut first, mut last) = (path.clone(), path.clone());
    first.steps.truncate(EDGES_AT_EACH_END);
    last.steps.drain(..EDGES_AT_EACH_END + skipped);
    let step = last.steps[0].clone();
    last.source = match step.inverse {
        true => step.triple.object,
        false => step.triple.subject.into(),
    };
    let (first, last) = (prefixes.path(&first), prefixes.path(&last));
    format!("{first} … {} edges … {last}", HumanCount(skipped as u64))
}
