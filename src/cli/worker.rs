//! `oxcfpq worker`

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::arguments::parse_size;
use super::{Failure, Result, mimalloc, report};
use crate::budget::{Memory, Size, system_memory};
use crate::closure::{Secret, Worker};
use crate::server::log;

/// A longer file is no secret, but a mistake such as `/dev/urandom`.
const MAX_SECRET_BYTES: usize = 64 << 10;

const EXAMPLES: &str = "\
Traffic between workers and queries is NOT encrypted. Use them on a network that you trust.

Example:
  head -c 32 /dev/urandom | base64 > secret
  oxcfpq worker --bind 0.0.0.0:7879 --secret-file secret    # on one and on two
  oxcfpq pairs --data go.obo --grammar is-a --count \\
      --backend cluster --workers one:7879,two:7879 --secret-file secret";

/// Hold a part of the rows for queries with `--backend cluster`
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Where to listen; any address but a loopback one needs --secret-file
    #[arg(short, long, value_name = "HOST:PORT", default_value = "127.0.0.1:7879", value_hint = ValueHint::Hostname)]
    bind: String,

    /// A file with the secret that queries and the other workers must know
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    secret_file: Option<PathBuf>,

    /// The memory for all jobs together, such as 500M or 4G [default: half of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<usize>,
}

pub(super) fn run(args: Args) -> Result {
    let secret = args.secret_file.as_deref().map(read_secret).transpose()?;
    let limit = (args.memory_limit).unwrap_or_else(system_memory::default_limit);
    let failure = |error: io::Error| {
        let message = format!("cannot listen at {}: {error}", args.bind);
        match error.kind() {
            io::ErrorKind::InvalidInput => Failure::usage(message),
            _ => Failure::new(format!("{message}; choose another HOST:PORT with --bind")),
        }
    };
    let worker = Worker::bind(&args.bind, secret, Memory::new(limit)).map_err(failure)?;
    let address = worker.address().map_err(failure)?;
    report::print(format_args!(
        "A worker with {} of memory is listening at {address}",
        Size(limit)
    ));
    if !address.ip().is_loopback() {
        report::note("its traffic is not encrypted, so the network must be one that you trust");
    }
    let _log = log::start(true).map_err(Failure::new)?;
    mimalloc::keep_purging().map_err(Failure::new)?;
    worker.run()
}

pub(super) fn read_secret(path: &Path) -> Result<Secret> {
    let failure = |cause: String| Failure::new(format!("{}: {cause}", path.display()));
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| (file.take(MAX_SECRET_BYTES as u64 + 1)).read_to_end(&mut bytes))
        .map_err(|error| failure(error.to_string()))?;
    if bytes.len() > MAX_SECRET_BYTES {
        let limit = Size(MAX_SECRET_BYTES);
        return Err(failure(format!("a secret's limit of {limit} was passed")));
    }
    let secret = Secret::new(&bytes);
    secret.check().map_err(failure)?;
    Ok(secret)
}
