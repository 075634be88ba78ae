//! From rules and matrices to the relation that they define.
//!
//! A [`Problem`] goes in. [`Closure`] gives its pairs, on whichever back end the [`Settings`] name:
//! [`cpu`], [`gpu`], [`cluster`], or the plain [`reference`](mod@reference) that judges them. [`Witnesses`]
//! gives the paths behind the pairs. [`rewrite`] makes the rules cheaper for `cpu`, `cluster` and the witnesses.

mod cluster;
mod cpu;
#[cfg_attr(not(feature = "cuda"), path = "gpu/absent.rs")]
mod gpu;
mod problem;
#[cfg(test)]
mod random;
mod reference;
mod rewrite;
mod solver;
mod witness;

use crate::components;

pub(crate) use cluster::{Cluster, Secret, Worker};
pub(crate) use gpu::check_devices;
#[cfg(all(test, feature = "cuda"))]
pub(crate) use gpu::on_stand_in;
pub(crate) use problem::{Body, Nonterminal, Problem, Terminal, Test};
pub use solver::Backend;
pub(crate) use solver::{Closure, ClosureError, Report, Settings};
pub(crate) use witness::{
    Direction, Lengths, Reachability, Turns, Witness, WitnessEdge, WitnessError, Witnesses,
};
