//! `oxcfpq convert`, with the flags of Oxigraph's.

use std::path::PathBuf;

use clap::ValueHint;
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxrdf::{GraphName, Quad};

use super::arguments::parse_iri;
use super::output::Output;
use super::progress::Progress;
use super::storage::{output_format, parse_graph};
use super::{Failure, Result, report};
use crate::load::{self, Format, LoadOptions, Loader, Source};
use crate::serialize;

/// The loader knows a file's prefixes only at its end. So many quads are held back to learn them,
/// and a larger file is written without.
const HELD_QUADS: usize = 250_000;

/// Convert a file to an RDF format, without a database
#[derive(clap::Args)]
#[command(after_help = "Examples:
  oxcfpq convert --from-file go.owl.gz --to-file go.nt
  oxcfpq convert --from-file all.trig --from-graph http://example.org/g --to-format ttl")]
pub(super) struct Args {
    /// The file to read, plain or compressed [default: stdin]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    from_file: Option<PathBuf>,

    /// Its format [default: found from the content]
    #[arg(long, value_name = "FORMAT", value_parser = Format::parse)]
    from_format: Option<Format>,

    /// What its relative IRIs resolve against [default: the file's address]
    #[arg(long, value_name = "IRI", value_parser = parse_iri, value_hint = ValueHint::Url)]
    from_base: Option<String>,

    /// Read only this named graph, as the default graph
    #[arg(long, value_name = "IRI", value_parser = parse_graph, value_hint = ValueHint::Url)]
    from_graph: Option<GraphName>,

    /// Read only the default graph
    #[arg(long, conflicts_with = "from_graph")]
    from_default_graph: bool,

    /// The file to write, which appears only once it is complete [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    to_file: Option<PathBuf>,

    /// Such as nq, trig, nt, ttl or rdf [default: after the file's suffix]
    #[arg(long, value_name = "FORMAT", required_unless_present = "to_file", value_parser = load::parse_format)]
    to_format: Option<RdfFormat>,

    /// Write IRIs relative to this one, in a format that can
    #[arg(long, value_name = "IRI", value_parser = parse_iri, value_hint = ValueHint::Url)]
    to_base: Option<String>,

    /// Write the default graph as this named graph
    #[arg(long, value_name = "IRI", value_parser = parse_graph, value_hint = ValueHint::Url)]
    to_graph: Option<GraphName>,

    /// Make every warning an error
    #[arg(long)]
    strict: bool,

    /// Accepted for Oxigraph's sake: invalid IRIs and language tags are read anyway, unless --strict
    #[arg(long, conflicts_with = "strict")]
    lenient: bool,
}

pub(super) fn run(args: Args) -> Result {
    let format = output_format(args.to_format, args.to_file.as_deref(), "--to-format")?;
    let options = LoadOptions {
        format: args.from_format,
        base_iri: args.from_base.clone(),
        strict: args.strict,
        number_blank_nodes: true,
        ..LoadOptions::default()
    };
    let source = Source::path(args.from_file.clone().unwrap_or("-".into()));
    let mut loader = Loader::new([source], &options).map_err(Failure::new)?;
    let mut output = Output::open(args.to_file.as_deref())?;
    let progress = output.partial_file().map(|_| Progress::start("converting"));

    let has_prefixes = matches!(format, RdfFormat::Turtle | RdfFormat::TriG | RdfFormat::N3);
    let held: Vec<_> = (loader
        .by_ref()
        .take(if has_prefixes { HELD_QUADS } else { 0 }))
    .collect();
    let mut serializer = RdfSerializer::from_format(format);
    for (name, namespace) in loader.prefixes() {
        // Another format's prefix, such as JSON-LD's `a b`, need not be valid in Turtle.
        if name.chars().all(|c| c.is_ascii_alphanumeric()) && !name.starts_with(char::is_numeric) {
            serializer = serializer
                .with_prefix(name, namespace)
                .map_err(Failure::new)?;
        }
    }
    if let Some(base) = &args.to_base {
        serializer = serializer.with_base_iri(base).map_err(Failure::new)?;
    }
    let mut is_empty = true;
    let quads = held.into_iter().chain(&mut loader).filter_map(|quad| {
        let quad = quad
            .map_err(Failure::new)
            .and_then(|quad| args.moved(quad, format));
        quad.transpose().inspect(|_| is_empty = false)
    });
    serialize::quads_with(format, serializer, &mut output, quads)?;
    drop(progress);
    report::loaded(&loader.finish());
    match args.from_graph {
        Some(graph) if is_empty => Err(Failure::new(format!("the file has no graph {graph}"))),
        _ => output.finish(),
    }
}

impl Args {
    /// The quad in its new graph, unless it is left out.
    fn moved(&self, mut quad: Quad, format: RdfFormat) -> Result<Option<Quad>> {
        let default = self.from_default_graph.then_some(&GraphName::DefaultGraph);
        let chosen = self.from_graph.as_ref().or(default);
        if chosen.is_some_and(|graph| *graph != quad.graph_name) {
            return Ok(None);
        }
        if chosen.is_some() || quad.graph_name.is_default_graph() {
            quad.graph_name = self.to_graph.clone().unwrap_or_default();
        }
        if !quad.graph_name.is_default_graph() && !format.supports_datasets() {
            return Err(Failure::new(format!(
                "{format} cannot hold the named graph {}; choose a format such as nq or trig, or \
                 one graph with --from-graph or --from-default-graph",
                quad.graph_name
            )));
        }
        Ok(Some(quad))
    }
}
