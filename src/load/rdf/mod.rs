//! RDF's own syntaxes, which Oxigraph's parsers read.

mod filter;
mod json_ld;
pub(super) mod parser;
pub(super) mod turtle;
mod xml;
