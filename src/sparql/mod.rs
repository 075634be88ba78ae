//! Path functions inside SPARQL.
//!
//! Oxigraph still evaluates the query. [`parse`] guards its parser. [`rewrite`] turns each path
//! function into triple patterns over private predicates, in an order that binds their ends, and
//! lists them in a [`Plan`]. [`Dataset`] answers those predicates from closures and passes every
//! other pattern on to the store.

mod algebra;
mod dataset;
mod error;
mod evaluate;
mod host;
mod json;
mod parse;
mod plan;
mod rewrite;

use oxrdf::{NamedNode, Term};

pub(crate) use dataset::Dataset;
pub(crate) use error::{QueryError, SparqlError};
pub(crate) use evaluate::History;
pub(crate) use host::{ActiveGraph, Host, Paths, Stream};
pub(crate) use json::term_json;
pub(crate) use parse::{Stack, parse_path, parse_query, parse_update};
pub(crate) use plan::Plan;
pub(crate) use rewrite::rewrite;

/// What evaluates the recursive property paths `p+` and `p*`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PropertyPaths {
    /// The closure where that is faster, with the answers that the specification gives either way.
    #[default]
    Auto,
    /// Always Oxigraph, with its departures from the specification.
    Oxigraph,
    /// Always the closure.
    Matrix,
}

type Function = fn(&[Term]) -> Option<Term>;

/// The extension functions of Oxigraph's own command line.
pub(crate) fn functions() -> impl Iterator<Item = (NamedNode, Function)> {
    spargeo::GEOSPARQL_EXTENSION_FUNCTIONS
        .into_iter()
        .map(|(name, function)| (name.into_owned(), function))
}
