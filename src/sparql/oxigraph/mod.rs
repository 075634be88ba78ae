//! Everything in query evaluation that exists only because of Oxigraph.

pub(super) mod checkpoints;
pub(super) mod optimizer_cost;
pub(crate) mod sort;
pub(super) mod stack;
