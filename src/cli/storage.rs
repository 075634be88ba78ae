//! The commands that keep a database on disk. Their flags are those of Oxigraph's.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::ValueHint;
use indicatif::HumanCount;
use oxigraph::io::RdfFormat;
use oxigraph::store::Store;
use oxrdf::{GraphName, IriParseError, NamedNode};

use super::arguments::{EngineArgs, ParsingArgs, RemoteArgs, parse_iri};
use super::input::{Input, after_loading, read_grammar_files};
use super::output::Output;
use super::progress::Progress;
use super::{Failure, Result, disk, report};
use crate::database::{Atomicity, Options};
use crate::load::{self, Loader, Source};
use crate::serialize;

#[derive(clap::Args)]
struct Location {
    /// The directory of the database
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    location: PathBuf,
}

/// Load files into a database on disk, all of them or nothing
#[derive(clap::Args)]
#[command(after_help = "Example:\n  oxcfpq load --location db --file go.owl.gz pizza.owl")]
pub(super) struct Load {
    #[command(flatten)]
    at: Location,

    /// RDF files or directories, plain or compressed [default: stdin]
    #[arg(short, long, value_name = "FILE", num_args = 0.., value_hint = ValueHint::AnyPath)]
    file: Vec<PathBuf>,

    /// The graph that takes the triples [default: the default graph]
    #[arg(long, value_name = "IRI", value_parser = parse_graph, value_hint = ValueHint::Url)]
    graph: Option<GraphName>,

    /// Write while loading. That needs less disk space, but a refused file leaves a part behind
    #[arg(long)]
    non_atomic: bool,

    /// Accepted for Oxigraph's sake: invalid IRIs and language tags load anyway, unless --strict
    #[arg(long, conflicts_with = "strict")]
    lenient: bool,

    #[command(flatten)]
    parsing: ParsingArgs,
}

impl Load {
    pub(super) fn run(mut self) -> Result {
        if self.file.is_empty() {
            self.file.push("-".into());
        }
        let options = self
            .parsing
            .options()
            .with_graph(self.graph.unwrap_or_default());
        let atomicity = if self.non_atomic {
            Atomicity::AsItGoes
        } else {
            Atomicity::AllOrNothing
        };
        let started = Instant::now();
        // First, so that a missing file leaves no empty database behind.
        let loader =
            Loader::new(self.file.iter().map(Source::path), &options).map_err(Failure::new)?;
        let request = disk::open(&self.at.location, Options::new())?.request();
        let progress = Progress::start("loading");
        let report = request.bulk_load(progress.follow(loader, request.budget()), atomicity)?;
        drop(progress);
        report::loaded(&report);
        let (triples, seconds) = (HumanCount(report.quads), started.elapsed().as_secs_f64());
        report::print(format!("{triples} triples loaded in {seconds:.1} s"));
        Ok(())
    }
}

/// Run a SPARQL update on a database on disk, all of it or nothing
#[derive(clap::Args)]
#[command(after_help = "Example:
  oxcfpq update --location db --update '
    INSERT { ?x <http://example.org/cousin> ?y } WHERE { ?x grammar:same-generation ?y }'")]
pub(super) struct Update {
    #[command(flatten)]
    at: Location,

    /// The update [default: read from stdin]
    #[arg(short, long, value_name = "TEXT", conflicts_with = "update_file")]
    update: Option<String>,

    /// A file that holds the update
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    update_file: Option<PathBuf>,

    /// What relative IRIs in the update resolve against
    #[arg(long, value_name = "IRI", value_parser = parse_iri, value_hint = ValueHint::Url)]
    update_base: Option<String>,

    /// A grammar that the update can name: cousins.cfg is grammar:cousins (repeatable)
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    grammar: Vec<PathBuf>,

    /// Make every warning an error
    #[arg(long)]
    strict: bool,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    remote: RemoteArgs,
}

impl Update {
    pub(super) fn run(self) -> Result {
        let options = self
            .remote
            .apply(self.engine.options()?)
            .with_strict(self.strict);
        let update = Input::choose(
            "the update",
            self.update,
            self.update_file.as_deref(),
            self.strict,
        )?;
        let database = disk::open(&self.at.location, options)?;
        let grammars = read_grammar_files(&database, &self.grammar)?;
        let mut request = after_loading(database.request()).named(&update.name);
        grammars.add_to(&database, &request)?;
        if let Some(base) = &self.update_base {
            request = request.with_base_iri(base)?;
        }
        let progress = Progress::start("updating");
        let outcome = request.update(&update.text).map_err(Failure::from);
        drop(progress);
        report::conclude(outcome, &request, Duration::ZERO, self.engine.stats)
    }
}

/// Write the contents of a database on disk as RDF
#[derive(clap::Args)]
#[command(after_help = "Examples:
  oxcfpq dump --location db --file everything.nq
  oxcfpq dump --location db --graph default --format ttl")]
pub(super) struct Dump {
    #[command(flatten)]
    at: Location,

    /// The file to write, which appears only once it is complete [default: stdout]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,

    /// Such as nq, trig, nt, ttl or rdf [default: after the file's suffix]
    #[arg(long, required_unless_present = "file", value_parser = load::parse_format)]
    format: Option<RdfFormat>,

    /// Only this graph: an IRI, or `default`. A format without named graphs needs it, if there are any
    #[arg(long, value_name = "IRI", value_parser = parse_graph, value_hint = ValueHint::Url)]
    graph: Option<GraphName>,
}

impl Dump {
    pub(super) fn run(self) -> Result {
        let format = output_format(self.format, self.file.as_deref(), "--format")?;
        let database = disk::open(&self.at.location, Options::new().with_read_only(true))?;
        let store = database.store();
        ensure_whole(store, format, self.graph.as_ref())?;
        let mut output = Output::open(self.file.as_deref())?;
        let _progress = output.partial_file().map(|_| Progress::start("dumping"));
        let graph = self.graph.as_ref().map(GraphName::as_ref);
        let quads = store.quads_for_pattern(None, None, None, graph);
        let quads = quads.map(|quad| quad.map_err(Failure::from));
        match graph {
            Some(_) => serialize::triples(format, &mut output, quads.map(|it| it.map(Into::into))),
            None => serialize::quads(format, &[], &mut output, quads),
        }?;
        output.finish()
    }
}

/// Refuses a dump that would be silently empty, or could not hold everything.
fn ensure_whole(store: &Store, format: RdfFormat, graph: Option<&GraphName>) -> Result {
    match graph {
        Some(GraphName::NamedNode(name)) if !store.contains_named_graph(name)? => {
            Err(Failure::new(format!("the database has no graph {name}")))
        }
        None if !format.supports_datasets() && store.named_graphs().next().is_some() => {
            Err(Failure::new(format!(
                "{format} cannot hold named graphs; choose one with --graph, or a format such as nq or trig"
            )))
        }
        _ => Ok(()),
    }
}

/// Copy a database on disk, with hard links where the file system allows
#[derive(clap::Args)]
#[command(after_help = "Example:\n  oxcfpq backup --location db --destination db-copy")]
pub(super) struct Backup {
    #[command(flatten)]
    at: Location,

    /// The directory of the copy, which must not exist
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    destination: PathBuf,
}

impl Backup {
    pub(super) fn run(self) -> Result {
        disk::back_up(&self.at.location, &self.destination)
    }
}

/// Compact a database on disk, which makes it faster to read
#[derive(clap::Args)]
#[command(after_help = "Example:\n  oxcfpq optimize --location db")]
pub(super) struct Optimize {
    #[command(flatten)]
    at: Location,
}

impl Optimize {
    pub(super) fn run(self) -> Result {
        let _progress = Progress::start("compacting");
        disk::optimize(&self.at.location)
    }
}

/// The format that `flag` has `given`, or else the one that the file's suffix names.
pub(super) fn output_format(
    given: Option<RdfFormat>,
    file: Option<&Path>,
    flag: &str,
) -> Result<RdfFormat> {
    let format = given.or_else(|| load::parse_format(file?.extension()?.to_str()?).ok());
    format.ok_or_else(|| {
        Failure::usage(format!(
            "the file's suffix names no RDF format; give {flag}"
        ))
    })
}

pub(super) fn parse_graph(text: &str) -> std::result::Result<GraphName, IriParseError> {
    if text.eq_ignore_ascii_case("default") {
        return Ok(GraphName::DefaultGraph);
    }
    let bare = text
        .strip_prefix('<')
        .and_then(|rest| rest.strip_suffix('>'));
    Ok(NamedNode::new(bare.unwrap_or(text))?.into())
}
