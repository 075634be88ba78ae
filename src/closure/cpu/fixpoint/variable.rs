//! A row that is still growing, and what depends on it.

use smallvec::SmallVec;

use super::worklist::Rank;
use crate::budget::Interrupt;
use crate::closure::{Nonterminal, Terminal, Test};
use crate::matrix::{Algebra, Node, RowId};

/// An index into the network's cells.
pub(super) type CellId = u32;

/// So few new nodes are noted beside the row, which is cheaper than storing the row anew.
const FEW_NODES: usize = 4;
/// The notes are worked into the row at this length, or at the row's own weight if that is less.
const MAX_NOTES: usize = 1024;
const MIN_NOTES: usize = 16;

/// A row that a rule reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Source {
    Done(RowId),
    Cell(CellId),
}

/// How the nodes that a row gains bear on another row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    /// The other row gains their edges.
    Times(Terminal),
    /// The other row includes, from now on, their rows of this nonterminal.
    Join(Nonterminal),
    /// The other row gains those that this one holds too.
    Both(Source),
    /// The other row gains the node once they pass its test, which is not negated.
    Test(Test, Node),
}

#[derive(Default)]
pub(super) struct Cell {
    pub(super) value: Value,
    /// Rows that `value` has yet to take in. A cell is on the agenda while there are any.
    pub(super) inbox: SmallVec<[RowId; 4]>,
    /// The cells that include this one.
    pub(super) copies: SmallVec<[CellId; 4]>,
    /// Each with the cell that it bears on. They and the copies have seen all of `value`.
    pub(super) uses: Vec<(Use, CellId)>,
    pub(super) rank: Rank,
}

/// A set that takes in a few nodes at a cost that does not depend on its size.
#[derive(Default)]
pub(super) struct Value {
    pub(super) row: RowId,
    /// More nodes, ascending.
    notes: Vec<Node>,
}

impl Value {
    #[inline]
    pub(super) fn whole(&mut self, algebra: &mut Algebra<'_>) -> Result<RowId, Interrupt> {
        if !self.notes.is_empty() {
            let notes = algebra.row_of(&self.notes)?;
            self.row = algebra.union(&[self.row, notes])?;
            self.notes.clear();
        }
        Ok(self.row)
    }

    /// Takes in the rows of `inbox`, and returns the nodes that are new.
    pub(super) fn absorb(
        &mut self,
        mut inbox: SmallVec<[RowId; 4]>,
        algebra: &mut Algebra<'_>,
    ) -> Result<RowId, Interrupt> {
        let pool = algebra.pool;
        let is_few = inbox.len() <= FEW_NODES
            && inbox.iter().map(|&row| pool.len(row)).sum::<usize>() <= FEW_NODES;
        if !is_few || self.row == RowId::EMPTY {
            let old = self.whole(algebra)?;
            inbox.push(old);
            self.row = algebra.union(&inbox)?;
            return algebra.difference(self.row, old);
        }
        let mut new = SmallVec::<[Node; FEW_NODES]>::new();
        for node in inbox.into_iter().flat_map(|row| pool.nodes(row)) {
            if let (false, Err(position)) = (
                pool.contains(self.row, node),
                self.notes.binary_search(&node),
            ) {
                self.notes.insert(position, node);
                new.push(node);
            }
        }
        if self.notes.len() >= pool.weight(self.row).clamp(MIN_NOTES, MAX_NOTES) {
            self.whole(algebra)?;
        }
        new.sort_unstable();
        algebra.row_of(&new)
    }
}
