//! A row of nodes with their lengths, as a list or as bytes, whichever is smaller.

use std::ops::Range;
use std::sync::Arc;

use crate::index::narrow;
use crate::matrix::Node;

/// Stands for every length that an `xsd:integer` of Oxigraph cannot hold. Sums stop here, so an
/// overflow is an error only for the pairs that it concerns.
pub(super) const OVERFLOW: u64 = 1 << 63;

/// Longer than any length: there is no path.
pub(super) const NO_PATH: u64 = u64::MAX;

/// The byte of a node that is not in the row. It is above every length, also after a shift.
pub(super) const ABSENT: u8 = u8::MAX;

#[inline]
pub(super) fn sum(first: u64, second: u64) -> u64 {
    first.saturating_add(second).min(OVERFLOW)
}

/// A length as a row of bytes holds it, if it can.
#[inline]
pub(super) fn byte(length: u64) -> Option<u8> {
    u8::try_from(length).ok().filter(|&it| it != ABSENT)
}

/// One entry of a row.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(super) struct Distance {
    pub(super) node: Node,
    pub(super) length: u64,
}

/// The ends of the paths from one node, each with the length of a shortest path. Each end has a
/// *slot*, an index that ascends with the node. A row of bytes has empty slots too.
#[derive(Clone, Debug)]
pub(super) enum LengthRow {
    Empty,
    /// Needs no allocation. Most rows of a sparse graph are of this kind.
    One(Distance),
    List(Arc<[Distance]>),
    /// The length of each node from `first` on, or [`ABSENT`].
    Bytes {
        first: Node,
        lengths: Arc<[u8]>,
    },
}

impl LengthRow {
    #[inline]
    pub(super) fn from_entries(mut entries: impl ExactSizeIterator<Item = Distance>) -> Self {
        match entries.len() {
            0 | 1 => entries.next().map_or(Self::Empty, Self::One),
            _ => Self::List(entries.collect()),
        }
    }

    /// The entries of a row that is not bytes.
    #[inline]
    pub(super) fn list(&self) -> &[Distance] {
        match self {
            Self::Empty | Self::Bytes { .. } => &[],
            Self::One(entry) => std::slice::from_ref(entry),
            Self::List(entries) => entries,
        }
    }

    #[inline]
    pub(super) fn slots(&self) -> usize {
        match self {
            Self::Bytes { lengths, .. } => lengths.len(),
            _ => self.list().len(),
        }
    }

    /// From the first node to the last.
    #[inline]
    pub(super) fn span(&self) -> Range<Node> {
        match (self, self.list()) {
            (&Self::Bytes { first, .. }, _) => first..first + narrow(self.slots()),
            (_, []) => 0..0,
            (_, list) => list[0].node..list[list.len() - 1].node + 1,
        }
    }

    /// The slot of `node`, if it is in the row.
    #[inline]
    pub(super) fn slot(&self, node: Node) -> Option<usize> {
        let Self::Bytes { first, lengths } = self else {
            return self.list().binary_search_by_key(&node, |it| it.node).ok();
        };
        let slot = node.checked_sub(*first)? as usize;
        (*lengths.get(slot)? != ABSENT).then_some(slot)
    }

    #[inline]
    fn at(&self, slot: usize) -> Option<Distance> {
        let Self::Bytes { first, lengths } = self else {
            return Some(self.list()[slot]);
        };
        (lengths[slot] != ABSENT).then(|| Distance {
            node: first + narrow(slot),
            length: lengths[slot].into(),
        })
    }

    #[inline]
    pub(super) fn length(&self, node: Node) -> Option<u64> {
        Some(self.at(self.slot(node)?)?.length)
    }

    /// Calls `visit` with each node and its length, in a loop made for the row's kind.
    #[inline]
    pub(super) fn try_for_each<E>(
        &self,
        mut visit: impl FnMut(Node, u64) -> Result<(), E>,
    ) -> Result<(), E> {
        match self {
            Self::Bytes { first, lengths } => (lengths.iter().zip(*first..))
                .filter(|&(&length, _)| length != ABSENT)
                .try_for_each(|(&length, node)| visit(node, length.into())),
            _ => (self.list().iter()).try_for_each(|it| visit(it.node, it.length)),
        }
    }
}

/// A row whose lengths are all `shift` longer than they are stored.
#[derive(Clone, Debug)]
pub(super) struct ShiftedRow {
    pub(super) stored: LengthRow,
    pub(super) shift: u64,
}

impl ShiftedRow {
    pub(super) fn length(&self, node: Node) -> Option<u64> {
        Some(sum(self.stored.length(node)?, self.shift))
    }

    /// The slot, node and length of each entry from slot `start` on.
    #[inline]
    pub(super) fn entries_from(&self, start: usize) -> impl Iterator<Item = (usize, Node, u64)> {
        (start..self.stored.slots()).filter_map(|slot| {
            let Distance { node, length } = self.stored.at(slot)?;
            Some((slot, node, sum(length, self.shift)))
        })
    }

    #[inline]
    pub(super) fn entries(&self) -> impl Iterator<Item = (usize, Node, u64)> {
        self.entries_from(0)
    }
}
