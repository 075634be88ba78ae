//! The GPU back ends as users meet them, on the stand-in driver.
//!
//! The tests that need rules and matrices of their own are in `src/closure/gpu/tests`.
#![cfg(feature = "cuda")]

mod answers;
mod failures;
#[path = "../../cuda-stand-in/harness.rs"]
mod stand_in;

use std::process::Command;

use crate::support::oxcfpq;

const FORMS: [&str; 2] = ["gpu-dense", "gpu-sparse"];

/// Lists the pairs of a bundled ontology.
fn pairs(backend: &str) -> Command {
    let mut command = oxcfpq();
    command.args(["pairs", "--data", "ontologies/pizza.ttl"]);
    command.args(["--grammar", "same-generation", "--backend", backend]);
    command
}
