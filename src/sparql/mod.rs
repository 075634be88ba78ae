//! Path functions inside SPARQL.
//!
//! Oxigraph evaluates the query, and sees each path function as a predicate of the data:
//!
//! 1. [`parse`] guards Oxigraph's parser.
//! 2. [`rewrite`] turns each path function into triple patterns over private predicates, in an order
//!    that binds their ends, and lists them in a [`Plan`](plan::Plan).
//! 3. Oxigraph runs the result on a [`Dataset`], which passes ordinary patterns on to the store and
//!    private predicates to [`evaluate`]. That reads the rows of a closure.
//!
//! Where a query needs less than a relation's pairs, step 2 replaces the whole pattern around it by
//! a [`factorization`], which step 3 computes on the relation's distinct rows.
//!
//! The database lends its data and caches through [`Host`]. [`walks`] chooses between the closure
//! and Oxigraph for a property path, [`explain`] describes the plan, and [`oxigraph`](self::oxigraph)
//! holds every workaround for that dependency.

mod algebra;
mod dataset;
mod error;
mod evaluate;
mod explain;
mod factorization;
mod host;
mod json;
mod listing;
mod oxigraph;
mod parse;
mod plan;
mod progress;
mod rewrite;
mod scope;
mod walks;

pub(crate) use self::oxigraph::checkpoints::{CHECKPOINT, Demands, SORT_CHECKPOINT};
pub(crate) use self::oxigraph::corrections::{Corrections, correct};
pub(crate) use self::oxigraph::sort;
pub(crate) use self::oxigraph::stack::WithStack;
pub(crate) use dataset::Dataset;
pub(crate) use error::{QueryError, SparqlError};
pub(crate) use explain::outline;
pub(crate) use host::{ActiveGraph, Host, Paths, Stream};
pub(crate) use json::term_json;
pub(crate) use listing::Listing;
pub(crate) use parse::{Parsed, Source, parse_path};
pub(crate) use progress::PairProgress;
pub(crate) use rewrite::{Rewritten, rewrite};
pub(crate) use walks::{Tally, Walks};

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
