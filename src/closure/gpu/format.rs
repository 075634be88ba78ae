//! What the fixpoint needs from a form of matrix.

use std::ops::Range;

use super::error::Result;
use super::memory::{Argument, Buffer, Launcher};
use crate::budget::Budget;
use crate::closure::Backend;
use crate::matrix::{Node, Row};

/// The height of every band but the last is a multiple of this, the side of a dense tile.
pub(super) const NARROWEST_BAND: usize = 64;

/// Consecutive rows of a matrix, with at least one entry. Clones share the arrays.
#[derive(Clone)]
pub(super) struct Band {
    pub(super) rows: Range<Node>,
    /// The flags of the tiles, or the offsets of the rows.
    pub(super) index: Buffer,
    /// The tiles, or the columns.
    pub(super) data: Buffer,
}

impl Band {
    pub(super) fn read(&self) -> [Argument<'_>; 2] {
        [Argument::Read(&self.index), Argument::Read(&self.data)]
    }

    pub(super) fn write(&self) -> [Argument<'_>; 2] {
        [Argument::Write(&self.index), Argument::Write(&self.data)]
    }
}

/// Some of the nodes that a matrix relates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Endpoints {
    /// Those whose row holds this target, or anything if there is none.
    Sources(Option<Node>),
    Targets,
}

/// What a kernel takes for a target that is left open.
pub(super) const ANY_TARGET: Node = Node::MAX;

/// Which entries of a band to keep, by whether another band holds them.
#[derive(Clone, Copy)]
pub(super) enum Keep {
    Common,
    Missing,
}

impl Keep {
    pub(super) fn argument(self) -> Argument<'static> {
        Argument::Value(matches!(self, Self::Common).into())
    }
}

/// Operations on bands. `None` stands for a band without entries.
///
/// The bands of one call hold the same rows, except the right factor of a product.
pub(super) trait MatrixFormat: Sync {
    fn backend(&self) -> Backend;

    /// The most rows that a band should hold on a device with this many free bytes, which allows
    /// one launch this much work.
    fn tallest_band(&self, free_memory: usize, max_work: usize) -> usize;

    /// `entries` are row within the band and column, ascending, and at least one.
    fn upload(&self, gpu: &Launcher, rows: Range<Node>, entries: &[[Node; 2]]) -> Result<Band>;

    /// Hands over the rows that are not empty.
    fn download(
        &self,
        band: &Band,
        budget: &Budget,
        take: &mut dyn FnMut(Node, Row) -> Result<()>,
    ) -> Result<()>;

    fn select(&self, gpu: &Launcher, band: &Band, keep: Keep, other: &Band)
    -> Result<Option<Band>>;

    /// The union of two bands that share no entry.
    fn unite(&self, gpu: &Launcher, sum: Band, disjoint: &Band) -> Result<Band>;

    /// `sum ∪ (left · right \ known)`, where `sum` shares no entry with `known`.
    fn add_product(
        &self,
        gpu: &Launcher,
        sum: Option<Band>,
        left: &Band,
        right: &Band,
        known: Option<&Band>,
    ) -> Result<Option<Band>>;

    /// `sum ∪ (band \ known)`, where `sum` shares no entry with `known`.
    fn add(
        &self,
        gpu: &Launcher,
        sum: Option<Band>,
        mut band: Band,
        known: Option<&Band>,
    ) -> Result<Option<Band>> {
        for old in known.into_iter().chain(&sum) {
            match self.select(gpu, &band, Keep::Missing, old)? {
                Some(rest) => band = rest,
                None => return Ok(sum),
            }
        }
        match sum {
            Some(sum) => self.unite(gpu, sum, &band).map(Some),
            None => Ok(Some(band)),
        }
    }

    /// Sets the bit of each of these nodes in `marks`, which has 64-bit words.
    fn mark(&self, gpu: &Launcher, band: &Band, ends: Endpoints, marks: &Buffer) -> Result<()>;

    /// Relates each marked node among `rows` to itself.
    fn diagonal(&self, gpu: &Launcher, rows: Range<Node>, marks: &Buffer) -> Result<Option<Band>>;
}
