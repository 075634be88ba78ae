//! Everything in query evaluation that exists only because of Oxigraph.
//!
//! Each module says which version needs it and what would let it go. A test, in the module or in
//! `tests/suite/sparql/workarounds.rs`, fails once Oxigraph no longer behaves that way.

pub(super) mod checkpoints;
pub(super) mod optimizer_cost;
pub(super) mod path_fixes;
pub(crate) mod sort;
pub(super) mod stack;
