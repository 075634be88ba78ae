//! Products whose right operand is a nonterminal, and so may still grow.

use rustc_hash::FxHashSet;

use super::variable::{CellId, Source};
use super::{Network, WORK_PER_LINK};
use crate::budget::{Budget, Interrupt};
use crate::closure::Nonterminal;
use crate::closure::cpu::descent::{Descent, Rows};
use crate::closure::cpu::scheduler::Team;
use crate::matrix::{Node, RowId};

/// Cells that gain the same row of this many nodes share one cell for its product.
const SHARED_JOIN: usize = 4;
/// Joins are looked up until they have this many nodes in all, which bounds what is held at once.
const NODES_AT_ONCE: usize = 1 << 23;

/// The cell `product` is to include the rows of `right` at the nodes of `left`.
pub(super) struct Join {
    left: RowId,
    right: Nonterminal,
    product: CellId,
    /// The union of those rows that are finished.
    done: RowId,
    /// The cells of those that are growing, each once.
    growing: Vec<CellId>,
    /// The nodes of those that need a cell.
    new: Vec<Node>,
}

impl Network {
    /// `target ⊇ left × right`, now and as `right` grows.
    pub(super) fn join(
        &mut self,
        left: RowId,
        right: Nonterminal,
        target: CellId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        let pool = &descent.rows.pool;
        let rank = self.cells[target as usize].rank;
        descent.algebra.spend(WORK_PER_LINK)?;
        if pool.len(left) < SHARED_JOIN {
            for node in pool.nodes(left) {
                let source = self.demand((right, node), rank, descent)?;
                self.include(source, target, descent)?;
            }
            return self.charge();
        }
        let product = match self.joins.get(&(left, right)) {
            Some(&product) => product,
            None => {
                let product = self.add_cell(rank.before())?;
                self.joins.insert((left, right), product);
                self.new_joins.push(Join {
                    left,
                    right,
                    product,
                    done: RowId::EMPTY,
                    growing: Vec::new(),
                    new: Vec::new(),
                });
                product
            }
        };
        self.include(Source::Cell(product), target, descent)
    }

    /// Links some of the new joins. Many nodes lead to few cells, so looking them up is the larger
    /// part, and threads share it.
    pub(super) fn link_joins(
        &mut self,
        rows: &Rows,
        team: &mut Team,
        budget: &Budget,
    ) -> Result<(), Interrupt> {
        let (mut joins, mut nodes) = (Vec::new(), 0);
        while let Some(join) = self.new_joins.pop_if(|_| nodes < NODES_AT_ONCE) {
            nodes += rows.pool.len(join.left);
            joins.push(join);
        }
        team.share(rows, budget, &mut joins, |descent, _, joins| {
            joins
                .iter_mut()
                .try_for_each(|join| self.look_up(join, descent))
        })?;

        let descent = &mut team.leader(rows, budget);
        for Join {
            right,
            product,
            done,
            growing,
            new,
            ..
        } in joins
        {
            descent
                .algebra
                .spend(WORK_PER_LINK * (growing.len() + new.len()))?;
            self.send(done, product);
            for cell in growing {
                self.include(Source::Cell(cell), product, descent)?;
            }
            for node in new {
                let source =
                    self.demand((right, node), self.cells[product as usize].rank, descent)?;
                self.include(source, product, descent)?;
            }
            self.charge()?;
        }
        Ok(())
    }

    fn look_up(&self, join: &mut Join, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let left = descent.rows.pool.stored(join.left);
        let (mut done, mut seen) = (Vec::new(), FxHashSet::default());
        let mut last = CellId::MAX;
        for node in left.iter() {
            match self.find((join.right, node), descent)? {
                Some(Source::Done(RowId::EMPTY)) => {}
                Some(Source::Done(row)) => done.push(row),
                Some(Source::Cell(cell)) if std::mem::replace(&mut last, cell) == cell => {}
                Some(Source::Cell(cell)) => join.growing.extend(seen.insert(cell).then_some(cell)),
                None => join.new.push(node),
            }
        }
        join.done = descent.algebra.union(&done)?;
        descent.algebra.spend(2 * left.len())
    }
}
