//! The closure on several processes, each of which holds a part of the rows.
//!
//! The process that asks is the *coordinator*. For each problem of a request it starts a *job* on
//! every [`worker`], and gives each all edges and the rewritten rules. The [`partition`] says whose
//! rows are whose. The rows stay where they are computed: the coordinator asks for their sizes, or
//! fetches them a page at a time. A job ends with its request or at its first error, and the workers
//! then free all of it.
//!
//! | Side | Module | Job |
//! |---|---|---|
//! | Coordinator | [`coordinator`] | Rows, counts and scans, from the jobs of a request |
//! | | [`job`] | One job: its connections, and which rows it has solved |
//! | Both | [`handshake`], [`channel`], [`protocol`] | The proof of the secret; frames and heartbeats; what they carry |
//! | Worker | [`worker`], [`service`] | Accepts connections; answers the requests of one job |
//! | | [`shard`] | The worker's part of the fixpoint |
//! | | [`dataflow`], [`timely`] | Runs the shards on timely dataflow, which carries their messages and detects the end |

mod channel;
mod coordinator;
mod dataflow;
mod handshake;
mod job;
mod partition;
mod protocol;
mod service;
mod shard;
#[cfg(test)]
mod tests;
mod timely;
mod worker;

pub(super) use coordinator::Coordinator;
pub(crate) use handshake::Secret;
pub(crate) use worker::Worker;

use super::ClosureError;

/// Each worker runs two threads for every other one, in every job.
const MAX_WORKERS: usize = 1024;

/// Where the workers are, and how to be let in.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cluster {
    /// As `HOST:PORT`. The workers reach each other by these too.
    pub(crate) addresses: Vec<String>,
    pub(crate) secret: Option<Secret>,
}

impl Cluster {
    /// Finds what is wrong without a connection: workers may start later than a server does.
    pub(crate) fn check(&self) -> Result<(), ClosureError> {
        let fault = match self.addresses.len() {
            0 => Err("the cluster back end needs `Options::with_workers`".into()),
            1..=MAX_WORKERS => (self.addresses.iter())
                .try_for_each(|address| Self::check_address(address))
                .and_then(|()| self.secret.iter().try_for_each(Secret::check)),
            _ => Err(format!("the limit of {MAX_WORKERS} workers was passed")),
        };
        fault.map_err(ClosureError::Cluster)
    }

    pub(crate) fn check_address(address: &str) -> Result<(), String> {
        match address.rsplit_once(':') {
            Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(()),
            _ => Err(format!("a worker's address is HOST:PORT, not {address:?}")),
        }
    }
}
