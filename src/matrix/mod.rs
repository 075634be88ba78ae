//! Boolean matrices and their kernels.

mod adjacency;
mod relation;
mod row;

pub(crate) use adjacency::{Adjacency, Edges};
pub(crate) use relation::Relation;
pub(crate) use row::{Row, RowIter};

/// A row or column number.
pub(crate) type Node = u32;

/// Node numbers stay below this, which leaves the top bits of a `u32` free for tags.
pub(crate) const MAX_NODES: usize = 1 << 30;

/// Narrows an index that [`MAX_NODES`] or a checked length already bounds.
#[expect(
    clippy::cast_possible_truncation,
    reason = "callers pass bounded indices"
)]
#[inline]
pub(crate) fn narrow(index: usize) -> u32 {
    debug_assert!(u32::try_from(index).is_ok());
    index as u32
}
