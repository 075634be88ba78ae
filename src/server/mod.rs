//! The HTTP front end of a [`Database`]: the SPARQL protocols and the workbench.
//!
//! A request goes through these stages:
//!
//! 1. [`listener`] accepts its connection, and gives it to one of the [`event_loops`].
//! 2. [`routes`] finds its handler. [`access`] checks its `Host`, and for a write its token and `Origin`.
//! 3. A handler in [`protocol`], [`graph_store`] or [`workbench`] reads its [`parameters`] and its
//!    whole [`body`]. The database is not touched yet, so a slow sender holds no lock.
//! 4. The handler gives a closure to [`workers`], which limits how many run at once. The closure
//!    calls the database and writes the answer, in the format that [`negotiation`] chose.
//! 5. [`error`] gives a failure its status, and [`log`] writes a line.

mod access;
mod address;
mod body;
mod description;
mod error;
mod event_loops;
mod graph_store;
mod listener;
pub(crate) mod log;
mod multipart;
mod negotiation;
mod parameters;
mod protocol;
mod routes;
mod socket;
mod workbench;
mod workers;

use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use axum::http::uri::Authority;
use axum::response::Response;

pub(crate) use self::access::WritePolicy;
pub(crate) use self::listener::Listener;

use self::access::Access;
use self::body::Bodies;
use self::error::HttpError;
use self::routes::Routes;
use self::workers::Workers;
use crate::database::Database;

/// How the server treats its clients.
pub(crate) struct Config {
    pub(crate) write_policy: WritePolicy,
    /// The names under which a reverse proxy offers the server.
    pub(crate) proxies: Vec<Authority>,
    pub(crate) cors: bool,
    pub(crate) max_queries: NonZeroUsize,
    /// Bytes of a query or an update.
    pub(crate) max_request_size: usize,
    /// Bytes of an upload, both as it is sent and decompressed.
    pub(crate) max_upload_size: usize,
    /// How long a client may send nothing, or take nothing, before it is dropped.
    pub(crate) client_timeout: Duration,
    pub(crate) log_requests: bool,
}

/// What all handlers share.
struct Endpoint {
    database: Database,
    access: Access,
    bodies: Bodies,
    // Reads and writes queue apart, so that a crowd of one kind cannot shut out the other.
    readers: Workers,
    writers: Workers,
}

type State = axum::extract::State<Arc<Endpoint>>;
type Answer = Result<Response, HttpError>;

/// Serves `database` until SIGTERM or Ctrl-C.
pub(crate) fn serve(listener: Listener, database: Database, config: &Config) -> io::Result<()> {
    let _log = log::start(config.log_requests)?;
    let endpoint = Arc::new(Endpoint {
        access: Access::new(config, &listener, database.options().read_only),
        bodies: Bodies::new(config),
        readers: Workers::for_reading(&database, config.max_queries),
        writers: Workers::for_writing(&database, config.max_queries),
        database,
    });
    listener.run(Routes::new(endpoint, config.cors), config.client_timeout)
}
