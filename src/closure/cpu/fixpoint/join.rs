//! Products whose right operand is a nonterminal, and so may still grow.

use rustc_hash::FxHashSet;

use super::variable::{Operand, VariableId};
use super::{Fixpoint, WORK_PER_LINK};
use crate::budget::{Budget, Interrupt};
use crate::closure::Nonterminal;
use crate::closure::cpu::descent::Descent;
use crate::closure::cpu::scheduler::Scheduler;
use crate::closure::cpu::workspace::Workspace;
use crate::matrix::{Node, RowId};

/// Variables that gain the same row of this many nodes share one variable for its product.
const SHARED_JOIN: usize = 4;
/// Joins are looked up until they have this many nodes in all, which bounds what is held at once.
const NODES_AT_ONCE: usize = 1 << 23;

/// The variable `product` is to include the rows of `right` at the nodes of `left`.
pub(super) struct Join {
    left: RowId,
    right: Nonterminal,
    product: VariableId,
    /// The union of those rows that are finished.
    done: RowId,
    /// The variables of those that are growing, each once.
    growing: Vec<VariableId>,
    /// The nodes of those that need a variable.
    new: Vec<Node>,
}

impl Fixpoint {
    /// `target ⊇ left × right`, now and as `right` grows.
    pub(super) fn join(
        &mut self,
        left: RowId,
        right: Nonterminal,
        target: VariableId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        let pool = &descent.workspace.pool;
        let rank = self.variables[target as usize].rank;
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
                let product = self.add_variable(rank.before())?;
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
        self.include(Operand::Growing(product), target, descent)
    }

    /// Links some of the new joins. Many nodes lead to few variables, so most of the work is to look
    /// the nodes up, and threads share that.
    pub(super) fn link_joins(
        &mut self,
        workspace: &Workspace,
        scheduler: &mut Scheduler,
        budget: &Budget,
    ) -> Result<(), Interrupt> {
        let (mut joins, mut nodes) = (Vec::new(), 0);
        while let Some(join) = self.new_joins.pop_if(|_| nodes < NODES_AT_ONCE) {
            nodes += workspace.pool.len(join.left);
            joins.push(join);
        }
        scheduler.for_each_chunk(workspace, budget, &mut joins, |descent, _, joins| {
            joins
                .iter_mut()
                .try_for_each(|join| self.look_up(join, descent))
        })?;

        let descent = &mut scheduler.descent(workspace, budget);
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
            for variable in growing {
                self.include(Operand::Growing(variable), product, descent)?;
            }
            for node in new {
                let source = self.demand(
                    (right, node),
                    self.variables[product as usize].rank,
                    descent,
                )?;
                self.include(source, product, descent)?;
            }
            self.charge()?;
        }
        Ok(())
    }

    fn look_up(&self, join: &mut Join, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let left = descent.workspace.pool.stored(join.left);
        let (mut done, mut seen) = (Vec::new(), FxHashSet::default());
        let mut last = VariableId::MAX;
        for node in left.iter() {
            match self.find((join.right, node), descent)? {
                Some(Operand::Done(RowId::EMPTY)) => {}
                Some(Operand::Done(row)) => done.push(row),
                Some(Operand::Growing(variable))
                    if std::mem::replace(&mut last, variable) == variable => {}
                Some(Operand::Growing(variable)) => join
                    .growing
                    .extend(seen.insert(variable).then_some(variable)),
                None => join.new.push(node),
            }
        }
        join.done = descent.algebra.union(&done)?;
        descent.algebra.spend(WORK_PER_LINK * left.len())
    }
}
