//! Context-free path queries inside SPARQL, on [Oxigraph](oxigraph).
//!
//! A property path can go up a hierarchy and come down again, but cannot come down *as many steps
//! as it went up*. A grammar can. Wrap a [`Store`](oxigraph::store::Store) in a [`Database`], and
//! its queries may use grammars as paths:
//!
//! ```
//! use oxcfpq::Database;
//! use oxcfpq::oxigraph::{io::RdfFormat, sparql::QueryResults, store::Store};
//!
//! let store = Store::new()?;
//! store.load_from_slice(
//!     RdfFormat::Turtle,
//!     "@prefix : <http://example.org/> .
//!      :Ada :parent :Bea . :Bea :parent :Gran . :Cy :parent :Dov . :Dov :parent :Gran .",
//! )?;
//!
//! let database = Database::new(store);
//! let query = r#"PREFIX : <http://example.org/>
//!     SELECT ?cousin { :Ada cfpq:path ("S -> :parent S? ^:parent" ?cousin) FILTER(?cousin != :Ada) }"#;
//! if let QueryResults::Solutions(mut solutions) = database.query(query)? {
//!     let solution = solutions.next().unwrap()?;
//!     assert_eq!(solution["cousin"].to_string(), "<http://example.org/Cy>");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Options`] sets limits and back ends. A [`Request`] can be cancelled, and tells its warnings
//! and times. A [`PairQuery`] asks for pairs, counts and shortest paths without SPARQL.

mod budget;
mod cli;
mod closure;
mod components;
mod database;
mod diagnostic;
mod edge_names;
mod grammar;
mod index;
mod load;
mod matrix;
mod projection;
mod remote;
mod serialize;
mod server;
mod sparql;
mod text;

pub use cli::{run_command_line, run_command_line_with};
pub use closure::Backend;
pub use database::{
    Database, Error, GrammarOrigin, NamedGrammar, Names, NumberedPairs, Options, PairQuery, Path,
    Request, Stats, Step,
};
pub use diagnostic::Diagnostic;
pub use edge_names::plain_name;
pub use grammar::GrammarError;
pub use load::{LoadError, LoadOptions, LoadReport, LoadWarning};
/// The version of Oxigraph whose types this crate takes and returns.
pub use oxigraph;
pub use sparql::PropertyPaths;
