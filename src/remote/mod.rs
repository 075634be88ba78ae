//! A client for other stores' SPARQL endpoints, which never takes a part of an answer for the whole.
//!
//! Servers cut answers short and still say 200. `http` sends one request and can be cancelled.
//! `client` makes that a query: it follows redirects, obeys `Retry-After`, and looks for each server's
//! signs of a cut. `results` parses the answer. On top of these, `service` answers a `SERVICE`, and
//! `download` copies the triples of some predicates in pages, which it checks against a count.

mod client;
mod download;
mod http;
mod results;
mod service;

pub(crate) use client::{Client, Credentials};
pub(crate) use download::{Download, TripleFilter};
pub(crate) use http::{MAX_REDIRECTS, silence_limit};
pub(crate) use service::select;

use crate::budget::Interrupt;

#[derive(Debug, thiserror::Error)]
pub(crate) enum RemoteError {
    #[error(transparent)]
    Interrupted(#[from] Interrupt),
    /// The server gave up on the query. A smaller one may succeed.
    #[error("its answer is incomplete: {0}")]
    Incomplete(String),
    #[error("{0}")]
    Failed(String),
}

type Result<T, E = RemoteError> = std::result::Result<T, E>;
