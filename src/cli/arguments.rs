//! The flags that several commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::ValueHint;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use oxigraph::store::Store;

use super::input::{after_loading, is_stdin, pair_query};
use super::progress::Progress;
use super::worker::read_secret;
use super::{Failure, Result, disk, report};
use crate::closure::{Backend, Cluster};
use crate::database::{Database, Kept, Options, PairQuery, ProjectedFiles, Request};
use crate::load::{self, Format, LoadOptions, Loader, Source};
use crate::sparql::PropertyPaths;

/// More threads than this only exhaust the system's.
const MAX_THREADS: usize = 1024;

const PROPERTY_PATHS: [(&str, PropertyPaths); 3] = [
    ("auto", PropertyPaths::Auto),
    ("oxigraph", PropertyPaths::Oxigraph),
    ("matrix", PropertyPaths::Matrix),
];

#[derive(clap::Args)]
#[command(next_help_heading = "Data")]
pub(super) struct DataArgs {
    /// RDF files or directories to load into memory, plain or compressed; `-` is stdin
    #[arg(short, long, value_name = "FILE", num_args = 1.., value_hint = ValueHint::AnyPath)]
    pub(super) data: Vec<PathBuf>,

    /// An Oxigraph database on disk, in place of --data
    #[arg(short, long, value_name = "DIR", conflicts_with = "data", value_hint = ValueHint::DirPath)]
    pub(super) location: Option<PathBuf>,

    #[command(flatten)]
    parsing: ParsingArgs,
}

#[derive(clap::Args)]
pub(super) struct ParsingArgs {
    /// The format of the files, such as ttl, nt, rdf, jsonld, obo, ofn, owx or omn [default: found from the content]
    #[arg(long, value_parser = Format::parse)]
    format: Option<Format>,

    /// The columns of an edge list, in order or by name: from,label,to or from=child,to=parent [default: found from the content]
    #[arg(long, value_name = "ROLES", value_parser = parse_columns, conflicts_with = "format")]
    columns: Option<String>,

    /// What relative IRIs in the files resolve against [default: the file's address]
    #[arg(long, value_name = "IRI", value_parser = parse_iri, value_hint = ValueHint::Url)]
    base: Option<String>,

    /// Also load owl:imports, from local files: through catalog-v001.xml, or by their ontology IRIs
    #[arg(long)]
    follow_imports: bool,

    /// Make every warning an error
    #[arg(long)]
    pub(super) strict: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Evaluation")]
pub(super) struct EngineArgs {
    /// What computes the closures
    #[arg(long, default_value = "auto", value_parser = one_of(&Backend::NAMES))]
    backend: Backend,

    /// The workers of `--backend cluster`, each started with `oxcfpq worker`
    #[arg(long, value_name = "HOST:PORT,...", value_delimiter = ',', value_parser = parse_worker, required_if_eq("backend", "cluster"))]
    workers: Vec<String>,

    /// A file with the workers' secret, if they have one
    #[arg(long, value_name = "FILE", requires = "workers", value_hint = ValueHint::FilePath)]
    secret_file: Option<PathBuf>,

    /// The threads that a closure or a load may use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_threads)]
    threads: Option<NonZeroUsize>,

    /// End a query after this many seconds
    #[arg(long, value_name = "N", value_parser = parse_seconds)]
    timeout_s: Option<Duration>,

    /// The memory for queries and caches, such as 500M or 4G [default: half of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<usize>,

    /// What evaluates ordinary `p+` and `p*`
    #[arg(long, value_name = "ENGINE", default_value = "auto", value_parser = one_of(&PROPERTY_PATHS))]
    property_paths: PropertyPaths,

    /// Take the union of all graphs as the default graph
    #[arg(long)]
    union_default_graph: bool,

    /// End stderr with a line of JSON that gives times, back end and peak memory
    #[arg(long)]
    pub(super) stats: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Network")]
pub(super) struct RemoteArgs {
    /// Let LOAD fetch documents over HTTP
    #[arg(long)]
    allow_load: bool,

    /// Let SERVICE call other endpoints
    #[arg(long)]
    allow_service: bool,
}

// The one grammar that a command is about.
#[derive(clap::Args)]
pub(super) struct GrammarArgs {
    /// A grammar's file, or the name of a stored or built-in one
    #[arg(short, long, value_name = "FILE|NAME", value_hint = ValueHint::FilePath, required_unless_present = "grammar_text")]
    grammar: Option<PathBuf>,

    /// The grammar itself, in place of --grammar
    #[arg(long, value_name = "TEXT", conflicts_with = "grammar")]
    grammar_text: Option<String>,

    /// The rule to start at [default: the first]
    #[arg(long, value_name = "RULE")]
    start: Option<String>,
}

impl DataArgs {
    pub(super) fn require(&self) -> Result {
        if self.data.is_empty() && self.location.is_none() {
            return Err(Failure::usage(
                "there is no data; give --data FILE or --location DIR",
            ));
        }
        Ok(())
    }

    pub(super) fn require_beside(&self, grammar: &GrammarArgs) -> Result {
        if grammar.grammar.as_deref().is_some_and(is_stdin) {
            self.leave_stdin_to("the grammar")?;
        }
        self.require()
    }

    /// The database, still without the files: a typing error is best found before they are loaded.
    /// One on disk is opened read-only if the options are.
    pub(super) fn connect(&self, options: Options) -> Result<Database> {
        let options = options.with_strict(self.parsing.strict);
        if let Some(location) = &self.location {
            return disk::open(location, options);
        }
        let database = Database::with_options(Store::new()?, options)?;
        // Freeing a large store in memory takes seconds, and the process ends with it anyway.
        std::mem::forget(database.clone());
        Ok(database)
    }

    pub(super) fn load_into(&self, database: &Database) -> Result {
        if !self.data.is_empty() {
            let request = database.request_with_timeout(None);
            let progress = Progress::start("loading");
            let loader = self.loader(&request, &progress)?;
            let report = request.initialise(|writer| writer.insert_all(loader))?;
            drop(progress);
            report::loaded(&report);
        }
        Ok(())
    }

    /// Reads only what `query` needs, in place of [`load_into`](Self::load_into), where that is safe.
    pub(super) fn project(
        &self,
        database: &Database,
        query: &PairQuery,
        kept: Kept,
    ) -> Result<Option<ProjectedFiles>> {
        // The files may hold a stored grammar of that name, or declare a prefix that the grammar
        // uses. They are then read a second time.
        let depends_on_data = query.is_named() || database.request().grammar(query).is_err();
        let can_be_read_twice =
            |path: &PathBuf| !is_stdin(path) && (path.is_file() || path.is_dir());
        if self.data.is_empty() || (depends_on_data && !self.data.iter().all(can_be_read_twice)) {
            return Ok(None);
        }
        let request = after_loading(database.request_with_timeout(None));
        let progress = Progress::start("loading");
        let files = request.project_files(query, kept, self.loader(&request, &progress)?)?;
        drop(progress);
        files.iter().for_each(|files| report::loaded(&files.report));
        Ok(files)
    }

    fn loader(&self, request: &Request, progress: &Progress) -> Result<Loader<'static>> {
        let options = LoadOptions {
            number_blank_nodes: true,
            ..self.parsing.options()
        };
        let loader = request.loader(self.data.iter().map(Source::path), &options)?;
        Ok(progress.follow(loader, request.budget()))
    }

    /// Whether there are files, and all are edge lists.
    pub(super) fn are_edge_lists(&self) -> bool {
        let is_edge_list = |path: &PathBuf| load::is_edge_list(path);
        !self.data.is_empty()
            && (self.parsing.columns.is_some() || self.data.iter().all(is_edge_list))
    }

    /// Refuses to read stdin both for the data and for `other`.
    pub(super) fn leave_stdin_to(&self, other: &str) -> Result {
        if self.data.iter().any(|path| is_stdin(path)) {
            return Err(Failure::usage(format!(
                "stdin cannot hold both the data and {other}"
            )));
        }
        Ok(())
    }
}

impl ParsingArgs {
    pub(super) fn options(&self) -> LoadOptions {
        LoadOptions {
            format: self.format,
            columns: self.columns.clone(),
            base_iri: self.base.clone(),
            strict: self.strict,
            follow_imports: self.follow_imports,
            ..LoadOptions::default()
        }
    }
}

impl EngineArgs {
    pub(super) fn options(&self) -> Result<Options> {
        if self.backend != Backend::Cluster && !self.workers.is_empty() {
            return Err(Failure::usage("--workers needs --backend cluster"));
        }
        Ok(Options {
            backend: self.backend,
            cluster: Cluster {
                addresses: self.workers.clone(),
                secret: self.secret_file.as_deref().map(read_secret).transpose()?,
            },
            threads: self.threads,
            timeout: self.timeout_s,
            memory_limit: self.memory_limit,
            property_paths: self.property_paths,
            union_default_graph: self.union_default_graph,
            ..Options::default()
        })
    }
}

impl RemoteArgs {
    pub(super) fn apply(&self, options: Options) -> Options {
        (options.with_remote_load(self.allow_load)).with_remote_service(self.allow_service)
    }
}

impl GrammarArgs {
    pub(super) fn pair_query(&self, strict: bool) -> Result<PairQuery> {
        let query = pair_query(
            self.grammar.as_deref(),
            self.grammar_text.as_deref(),
            strict,
        )?;
        Ok(self.start.iter().fold(query, PairQuery::with_start))
    }
}

fn one_of<T: Copy + Default + Send + Sync + 'static>(
    values: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(values.iter().map(|(name, _)| name)).map(|chosen| {
        let found = values.iter().find(|(name, _)| *name == chosen);
        found.map(|&(_, value)| value).unwrap_or_default()
    })
}

pub(super) fn parse_iri(text: &str) -> std::result::Result<String, oxiri::IriParseError> {
    Ok(oxiri::Iri::parse(text.to_owned())?.into_inner())
}

fn parse_columns(text: &str) -> std::result::Result<String, String> {
    text.parse::<load::Columns>().map(|_| text.to_owned())
}

fn parse_worker(text: &str) -> std::result::Result<String, String> {
    Cluster::check_address(text.trim()).map(|()| text.trim().to_owned())
}

fn parse_threads(text: &str) -> std::result::Result<NonZeroUsize, String> {
    let threads = text.parse().ok();
    (threads.filter(|threads: &NonZeroUsize| threads.get() <= MAX_THREADS))
        .ok_or_else(|| format!("expected a number from 1 to the limit of {MAX_THREADS}"))
}

fn parse_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    (seconds.filter(|seconds| !seconds.is_zero())).ok_or("expected a positive number of seconds")
}

/// Reads a number of bytes such as `4096`, `500M` or `1.5GiB`. Units are powers of 1024.
pub(super) fn parse_size(text: &str) -> std::result::Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit
        .strip_suffix("IB")
        .or(unit.strip_suffix('B'))
        .unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"]
        .into_iter()
        .zip(0..)
        .find(|(name, _)| *name == unit);
    let bytes = (number.trim().parse::<f64>().ok().zip(power))
        .and_then(|(number, (_, power))| num_traits::cast(number * 1024_f64.powi(power)));
    (bytes.filter(|&bytes| bytes > 0)).ok_or("expected a size such as 500M or 4G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_units() {
        let sizes =
            ["4096", "500M", "500mb", "1.5GiB", "2 k"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [4096, 500 << 20, 500 << 20, 3 << 29, 2048]);
        for text in ["", "M", "0", "-1G", "5X", "1e99", "99999999999T", "é"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
