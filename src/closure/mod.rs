//! From rules and matrices to the relation that they define.

mod components;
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

#[cfg(all(test, feature = "cuda"))]
pub(crate) use gpu::on_stand_in;
pub(crate) use gpu::survey;
pub(crate) use problem::{Body, Nonterminal, Problem, Terminal, Test};
pub use solver::Backend;
pub(crate) use solver::{Closure, ClosureError, Report, Settings};
pub(crate) use witness::{Direction, Lengths, Path, Step, WitnessError, Witnesses};
