//! A row that is still growing, and what depends on it.

use smallvec::SmallVec;

use super::worklist::Rank;
use crate::budget::Interrupt;
use crate::closure::{Nonterminal, Terminal, Test};
use crate::matrix::{Algebra, Node, RowId};

/// An index into the fixpoint's variables.
pub(in crate::closure) type VariableId = u32;

/// Up to this many new nodes go to a list beside the row, which is cheaper than storing a new row.
const FEW_NODES: usize = 4;
/// The most nodes that list holds. It is merged sooner into a row that is cheap to copy.
const MAX_RECENT: usize = 1024;
const MIN_RECENT: usize = 16;

/// A row that a rule reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::closure) enum Operand {
    Done(RowId),
    Growing(VariableId),
}

/// What follows for a target variable when a source variable gains nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::closure) enum Use {
    /// The target gains the ends of their edges.
    Times(Terminal),
    /// The target includes, from now on, their rows of this nonterminal.
    Join(Nonterminal),
    /// The target gains those of them that this other row holds too.
    Both(Operand),
    /// The target gains those of them that this finished row lacks.
    Except(RowId),
    /// The target gains the given node once they pass the test, which is not negated.
    Test(Test, Node),
}

#[derive(Default)]
pub(super) struct RowVariable {
    pub(super) value: GrowingRow,
    /// Rows that `value` has yet to take in. A variable is on the worklist while there are any.
    pub(super) pending: SmallVec<[RowId; 4]>,
    /// The variables that include this one.
    pub(super) supersets: SmallVec<[VariableId; 4]>,
    /// Each use with its target. The uses and the supersets have seen all of `value`.
    pub(super) uses: Vec<(Use, VariableId)>,
    pub(super) rank: Rank,
}

/// Adds `row` to the `pending` rows of a variable whose value is `known`. Returns whether it is the first.
#[inline]
pub(in crate::closure) fn deliver(
    row: RowId,
    known: RowId,
    pending: &mut SmallVec<[RowId; 4]>,
) -> bool {
    if row == RowId::EMPTY || row == known || pending.last() == Some(&row) {
        return false;
    }
    pending.push(row);
    pending.len() == 1
}

/// A set that takes in a few nodes at a cost that does not depend on its size.
#[derive(Clone, Default)]
pub(in crate::closure) struct GrowingRow {
    pub(in crate::closure) row: RowId,
    /// The nodes that are not in `row` yet, ascending.
    recent: Vec<Node>,
}

impl GrowingRow {
    #[inline]
    pub(in crate::closure) fn whole(
        &mut self,
        algebra: &mut Algebra<'_>,
    ) -> Result<RowId, Interrupt> {
        if !self.recent.is_empty() {
            let recent = algebra.row_of(&self.recent)?;
            self.row = algebra.union(&[self.row, recent])?;
            self.recent.clear();
        }
        Ok(self.row)
    }

    /// Takes in the rows of `pending`, and returns the nodes that are new.
    pub(in crate::closure) fn absorb(
        &mut self,
        mut pending: SmallVec<[RowId; 4]>,
        algebra: &mut Algebra<'_>,
    ) -> Result<RowId, Interrupt> {
        let pool = algebra.pool;
        let is_few = pending.len() <= FEW_NODES
            && pending.iter().map(|&row| pool.len(row)).sum::<usize>() <= FEW_NODES;
        if !is_few || self.row == RowId::EMPTY {
            let old = self.whole(algebra)?;
            pending.push(old);
            self.row = algebra.union(&pending)?;
            return algebra.difference(self.row, old);
        }
        let mut new = SmallVec::<[Node; FEW_NODES]>::new();
        for node in pending.into_iter().flat_map(|row| pool.nodes(row)) {
            if let (false, Err(position)) = (
                pool.contains(self.row, node),
                self.recent.binary_search(&node),
            ) {
                self.recent.insert(position, node);
                new.push(node);
            }
        }
        if self.recent.len() >= pool.weight(self.row).clamp(MIN_RECENT, MAX_RECENT) {
            self.whole(algebra)?;
        }
        new.sort_unstable();
        algebra.row_of(&new)
    }
}
