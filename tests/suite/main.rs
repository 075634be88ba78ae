//! Tests through the public library and the binary. One crate, so that it is linked once.
#![allow(
    clippy::expect_used,
    clippy::panic,
    clippy::unwrap_used,
    reason = "a test fails by panicking"
)]

mod cli;
mod cluster;
mod compare;
mod database;
mod formulations;
mod gpu;
mod load;
mod manual;
mod public_data;
mod released;
mod remote;
mod server;
mod sparql;
mod support;
mod witness;
mod workbench;
