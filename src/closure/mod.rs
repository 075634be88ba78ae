//! From rules and matrices to the relation that they define.

mod components;
mod cpu;
mod problem;
mod reference;
mod solver;
mod witness;

pub(crate) use problem::{Body, Nonterminal, Problem, Terminal, Test};
pub use solver::Backend;
pub(crate) use solver::{Closure, ClosureError, Report, Settings};
pub(crate) use witness::{
    AllPaths, Direction, LengthIter, Lengths, Path, Step, WitnessError, Witnesses,
};
