//! `oxcfpq serve` and `oxcfpq serve-read-only`.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::thread::available_parallelism;
use std::time::Duration;
use std::{env, fs};

use axum::http::uri::Authority;
use clap::ValueHint;

use super::arguments::{DataArgs, EngineArgs, RemoteArgs, parse_size};
use super::input::{after_loading, read_grammar_files};
use super::{Failure, Result};
use crate::load::{LoadOptions, Source};
use crate::server::{self, Config, Listener, WritePolicy};

const DEMO: &str = include_str!("../../ontologies/pizza.ttl");
const TOKEN_VARIABLE: &str = "OXCFPQ_TOKEN";
/// More than one, so that a few long queries leave room for short ones.
const QUERIES_PER_CORE: NonZeroUsize = NonZeroUsize::new(4).unwrap();

/// Start a SPARQL endpoint, with a workbench for the browser
#[derive(clap::Args)]
#[command(mut_arg("stats", |it| it.hide(true)), after_help = "\
Examples:
  oxcfpq serve --demo
  oxcfpq serve --data ontologies/wine.ttl --grammar my-grammar.cfg
  oxcfpq serve --location db --bind 0.0.0.0:7878 --token-file token.txt")]
pub(super) struct Args {
    /// Start with a small bundled ontology of pizzas
    #[arg(long, conflicts_with_all = ["data", "location"])]
    demo: bool,
    #[command(flatten)]
    common: CommonArgs,
    /// Refuse every write
    #[arg(long, help_heading = "Access")]
    read_only: bool,
    /// Take writes only with the bearer token in this file [env: OXCFPQ_TOKEN, the token itself]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Access")]
    token_file: Option<PathBuf>,
    /// Take writes without a token even when not bound to loopback
    #[arg(long, conflicts_with = "token_file", help_heading = "Access")]
    allow_anonymous_writes: bool,
}

/// Start an endpoint that takes no writes, on a database that others may read too
#[derive(clap::Args)]
#[command(mut_arg("stats", |it| it.hide(true)), after_help = "\
Example:
  oxcfpq serve-read-only --location db --bind 0.0.0.0:7878 --cors")]
pub(super) struct ReadOnlyArgs {
    #[command(flatten)]
    common: CommonArgs,
}

#[derive(clap::Args)]
struct CommonArgs {
    /// Where to listen; port 0 picks a free one
    #[arg(
        short,
        long,
        value_name = "HOST:PORT",
        default_value = "localhost:7878"
    )]
    bind: String,
    /// Offer this file's grammar as grammar:NAME, where NAME is the file's stem
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    grammar: Vec<PathBuf>,
    /// Log only warnings and errors, not every request
    #[arg(long)]
    quiet: bool,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    remote: RemoteArgs,
    /// Let pages of any site read
    #[arg(long, help_heading = "Access")]
    cors: bool,
    /// A name under which a reverse proxy offers this server, with its port unless that is 80 or 443
    #[arg(
        long,
        value_name = "NAME[:PORT]",
        value_delimiter = ',',
        help_heading = "Access"
    )]
    allow_host: Vec<Authority>,
    /// Queries that run at once [default: 4 for each core]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_queries: Option<NonZeroUsize>,
    /// Largest query or update
    #[arg(long, value_name = "SIZE", default_value = "128M", value_parser = parse_size, help_heading = "Limits")]
    max_request_size: usize,
    /// Largest upload, as sent and decompressed
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_size, help_heading = "Limits")]
    max_upload_size: usize,
    /// Drop a client that sends or takes nothing for so many seconds
    #[arg(long, value_name = "N", default_value = "60", help_heading = "Limits")]
    client_timeout_s: NonZeroU32,
}

pub(super) fn run(args: Args) -> Result {
    let token = match &args.token_file {
        Some(file) => Some(read_token(file)?),
        None => (env::var_os(TOKEN_VARIABLE))
            .map(|token| check_token(&token.to_string_lossy(), TOKEN_VARIABLE))
            .transpose()?,
    };
    let write_policy = match (token, args.allow_anonymous_writes) {
        (None, false) => WritePolicy::Local,
        (None, true) => WritePolicy::Anyone,
        (Some(token), false) => WritePolicy::Token(token),
        (Some(_), true) => {
            return Err(Failure::usage(format!(
                "--allow-anonymous-writes cannot be used while {TOKEN_VARIABLE} is set"
            )));
        }
    };
    args.common.serve(write_policy, args.read_only, args.demo)
}

pub(super) fn run_read_only(args: ReadOnlyArgs) -> Result {
    args.common.data.require()?;
    args.common.serve(WritePolicy::Local, true, false)
}

impl CommonArgs {
    fn serve(self, write_policy: WritePolicy, read_only: bool, demo: bool) -> Result {
        if self.engine.stats {
            return Err(Failure::usage("--stats is for one query, not for a server"));
        }
        let listener = Listener::bind(&self.bind).map_err(|error| {
            Failure::new(format!(
                "cannot listen at {}: {error}; choose another HOST:PORT with --bind",
                self.bind
            ))
        })?;
        let options = self.remote.apply(self.engine.options()?);
        let options = options.with_read_only(read_only);
        let database = self.data.connect(options)?;
        let grammars = read_grammar_files(&database, &self.grammar)?;
        self.data.load_into(&database)?;
        if demo {
            let source = Source::reader("pizza.ttl", DEMO.as_bytes());
            (database.request_with_timeout(None))
                .initialise(|writer| writer.load(source, &LoadOptions::default()))?;
        }
        grammars.add_to(&database, &after_loading(database.request()))?;
        let cores = available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let config = Config {
            write_policy,
            proxies: self.allow_host,
            cors: self.cors,
            max_queries: (self.max_queries).unwrap_or(cores.saturating_mul(QUERIES_PER_CORE)),
            max_request_size: self.max_request_size,
            max_upload_size: self.max_upload_size,
            client_timeout: Duration::from_secs(self.client_timeout_s.get().into()),
            log_requests: !self.quiet,
        };
        server::serve(listener, database, &config)
            .map_err(|error| Failure::new(format!("cannot start the server: {error}")))
    }
}

fn read_token(file: &Path) -> Result<String> {
    let name = file.display().to_string();
    let text = fs::File::open(file).map_err(|error| Failure::new(format!("{name}: {error}")))?;
    let text = crate::text::read(text).map_err(|error| Failure::new(format!("{name}: {error}")))?;
    check_token(&text.text, &name)
}

/// An empty token is most likely a secret that failed to arrive, and must not mean "no token".
fn check_token(text: &str, source: &str) -> Result<String> {
    let token = text.trim();
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Failure::new(format!(
            "{source}: a token is one word of printable ASCII"
        )));
    }
    Ok(token.to_owned())
}
