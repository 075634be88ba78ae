//! Context-free path queries inside SPARQL, on Oxigraph.

mod budget;
mod cli;
mod closure;
mod database;
mod grammar;
mod load;
mod matrix;
mod projection;
mod server;
mod sparql;
mod text;

pub use closure::Backend;
