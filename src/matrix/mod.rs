//! Boolean matrices and their kernels.
//!
//! Constant matrices are CSR ([`Edges`]). A computed matrix is a vector of [`RowId`]s into a
//! [`RowPool`] that stores equal rows once, and an [`Algebra`] computes on those ids. A stored row
//! is a sorted list or a bitset ([`set`]). A new one is formed in the [`accumulator`], with the vector
//! instructions of [`kernels`]. Readers of a finished closure see a [`Relation`] and its [`Row`]s.
//! [`Threads`] spreads loops over rows. Rows travel to another process [`packed`].

mod accumulator;
mod adjacency;
mod algebra;
mod filter;
mod kernels;
mod packed;
mod pool;
mod relation;
mod row;
mod set;
mod sharded;
#[cfg(test)]
mod tests;
mod threads;

pub(crate) use adjacency::{Adjacency, Edges};
pub(crate) use algebra::{Algebra, Scratch};
pub(crate) use filter::NodeFilter;
pub(crate) use packed::{PackedId, PackedRows, Packer};
pub(crate) use pool::{RowId, RowPool};
pub(crate) use relation::Relation;
pub(crate) use row::Row;
pub(crate) use sharded::Sharded;
pub(crate) use threads::Threads;

/// A row or column number.
pub(crate) type Node = u32;

/// Node numbers stay below this, which leaves the top bits of a `u32` free for tags.
pub(crate) const MAX_NODES: usize = 1 << 30;

/// The offsets of a CSR matrix have 32 bits.
pub(crate) const MAX_EDGES: usize = u32::MAX as usize;
