//! The endpoint, through the binary and real sockets on loopback.

mod access;
mod clients;
mod crowds;
mod graph_store;
pub mod http;
mod limits;
#[cfg(feature = "rocksdb")]
mod persistence;
pub mod process;
mod protocol;
mod remote;
pub mod running;
mod versions;
mod w3c;
