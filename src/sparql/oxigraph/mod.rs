//! Everything in query evaluation that exists only because of Oxigraph.
//!
//! [`corrections`] and [`path_fixes`] make its answers those of the specification. [`checkpoints`],
//! [`optimizer_cost`], [`sort`] and [`stack`] keep it within the limits on time and memory.
//!
//! Each module says which version needs it and what would let it go. A test, in the module or in
//! `tests/suite/sparql/{workarounds,specification}.rs`, fails once Oxigraph no longer behaves that way.

pub(super) mod checkpoints;
pub(super) mod corrections;
mod functions;
mod graphs;
pub(super) mod merged_graphs;
pub(super) mod optimizer_cost;
pub(super) mod path_fixes;
pub(crate) mod sort;
pub(super) mod stack;
