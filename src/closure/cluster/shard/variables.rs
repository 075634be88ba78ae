//! A worker's variables: how they are found, how they grow, and what becomes of them.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::messages::{Address, Message, Outbox};
use super::negation::Negations;
use super::order::{Rank, Worklist};
use super::ranking::Ranking;
use crate::budget::{Interrupt, Reservation};
use crate::closure::Nonterminal;
use crate::closure::cluster::partition::{Partition, WorkerIndex};
use crate::closure::cpu::parts::{
    Definition, GrowingRow, Operand, RowState, RowStates, RulePlan, Use, VariableId, deliver,
};
use crate::index::narrow;
use crate::matrix::{Algebra, MAX_NODES, Node, RowId};

/// The work of passing a row along a link, or of making one.
pub(super) const WORK_PER_LINK: usize = 8;

/// The work of an update beyond its unions and links.
const WORK_PER_UPDATE: usize = 64;

/// A link with its share of slack and of pending rows.
const LINK_BYTES: usize = 24;

#[derive(Default)]
pub(super) struct Variable {
    pub(super) value: GrowingRow,
    /// Rows that `value` has yet to take in. The variable is on the worklist while there are any.
    pub(super) pending: SmallVec<[RowId; 4]>,
    /// The variables that include this one.
    pub(super) supersets: SmallVec<[Address; 2]>,
    /// Each use with its target, which is on this worker.
    pub(super) uses: Vec<(Use, VariableId)>,
    pub(super) rank: Rank,
    /// Whether it is known to be on a cycle of inclusions.
    pub(super) is_on_cycle: bool,
}

impl Variable {
    pub(super) fn unite_pending(&mut self, algebra: &mut Algebra<'_>) -> Result<(), Interrupt> {
        if self.pending.len() > 1 {
            self.pending = SmallVec::from_slice(&[algebra.shared_union(&self.pending)?]);
        }
        Ok(())
    }
}

/// Links that are yet to be made.
pub(super) enum Task {
    /// Another worker's [`Message::Join`].
    Join(RowId, Nonterminal, Address, Rank),
    /// The variable is to be the product of the row and the nonterminal.
    Product(RowId, Nonterminal, VariableId),
}

pub(super) struct Fixpoint {
    pub(super) plan: Rc<RulePlan>,
    pub(super) partition: Partition,
    pub(super) index: WorkerIndex,
    /// By the place of each node among this worker's.
    pub(super) states: RowStates,
    pub(super) variables: Vec<Variable>,
    /// The variable that stands for each one: itself, unless it was merged into a cycle.
    pub(super) representatives: Vec<VariableId>,
    /// The row that each variable stands for, except those of `products`.
    pub(super) keys: Vec<(Nonterminal, Node, VariableId)>,
    /// How many of `keys` have had their rules linked up.
    pub(super) expanded: usize,
    pub(super) products: FxHashMap<(RowId, Nonterminal), VariableId>,
    pub(super) tasks: Vec<Task>,
    pub(super) links: usize,
    pub(super) worklist: Worklist,
    pub(super) negations: Negations,
    pub(super) ranking: Ranking,
    pub(super) outbox: Outbox,
    pub(super) memory: Reservation,
}

impl Fixpoint {
    /// What is known of a stored row at one of this worker's nodes.
    #[inline]
    pub(super) fn find(&self, head: Nonterminal, node: Node) -> Option<Operand> {
        let Definition::Bodies(rules) = self.plan.definition(head) else {
            return None;
        };
        if rules.cannot_start_at(node) {
            return Some(Operand::Done(RowId::EMPTY));
        }
        match self.states.get(rules.storage, self.partition.place(node)) {
            RowState::Done(row) => Some(Operand::Done(row)),
            RowState::Growing(variable) => Some(Operand::Growing(self.representative(variable))),
            _ => None,
        }
    }

    /// Like [`Self::find`], but makes a variable if need be, for a dependant of `rank`.
    #[inline]
    pub(super) fn demand(
        &mut self,
        head: Nonterminal,
        node: Node,
        rank: Rank,
        algebra: &mut Algebra<'_>,
    ) -> Result<Operand, Interrupt> {
        if let Some(known) = self.find(head, node) {
            return Ok(known);
        }
        let storage = match self.plan.definition(head) {
            Definition::Bodies(rules) => rules.storage,
            &Definition::Edges(terminal) => {
                let matrix = self.plan.matrix(terminal);
                return (algebra.product(RowId::single(node), matrix, terminal)).map(Operand::Done);
            }
        };
        let variable = self.add_variable(rank.of_operand())?;
        self.keys.push((head, node, variable));
        let place = self.partition.place(node);
        (self.states).mark(storage, place, RowState::Growing(variable))?;
        Ok(Operand::Growing(variable))
    }

    pub(super) fn add_variable(&mut self, rank: Rank) -> Result<VariableId, Interrupt> {
        if self.variables.len() == MAX_NODES {
            let limit = self.memory.bytes();
            return Err(Interrupt::Memory { limit });
        }
        self.charge()?;
        self.representatives.push(narrow(self.variables.len()));
        self.variables.push(Variable::default());
        let variable = self.variables.len() - 1;
        self.variables[variable].rank = rank;
        Ok(narrow(variable))
    }

    #[inline]
    pub(super) fn charge(&self) -> Result<(), Interrupt> {
        let needed = 2 * size_of::<Variable>() * self.variables.len()
            + 2 * size_of::<Task>() * self.tasks.len()
            + LINK_BYTES * self.links;
        match needed.saturating_sub(self.memory.bytes()) {
            0 => Ok(()),
            lacking => self.memory.grow(lacking + needed / 16),
        }
    }

    #[inline]
    pub(super) fn representative(&self, variable: VariableId) -> VariableId {
        self.representatives[variable as usize]
    }

    #[inline]
    pub(super) fn variable(&mut self, variable: VariableId) -> &mut Variable {
        &mut self.variables[self.representatives[variable as usize] as usize]
    }

    #[inline]
    pub(super) fn address(&self, variable: VariableId) -> Address {
        Address {
            worker: self.index,
            variable: self.representative(variable),
        }
    }

    #[inline]
    pub(super) fn value(
        &mut self,
        operand: Operand,
        algebra: &mut Algebra<'_>,
    ) -> Result<RowId, Interrupt> {
        match operand {
            Operand::Done(row) => Ok(row),
            Operand::Growing(variable) => self.variable(variable).value.whole(algebra),
        }
    }

    /// Has one of this worker's variables take in `row` at its turn.
    #[inline]
    pub(super) fn deliver(&mut self, row: RowId, target: VariableId) {
        let target = self.representative(target);
        let variable = &mut self.variables[target as usize];
        if deliver(row, variable.value.row, &mut variable.pending) {
            (self.worklist).push(target, variable.rank, variable.is_on_cycle);
        }
    }

    #[inline]
    pub(super) fn send(&mut self, row: RowId, target: Address, algebra: &Algebra<'_>) {
        let Address { worker, variable } = target;
        if worker == self.index {
            self.deliver(row, variable);
        } else if row != RowId::EMPTY {
            let row = self.outbox.pack(worker, row, algebra.pool);
            self.outbox.push(worker, Message::Gain { row, variable });
        }
    }

    /// The variable takes in its pending rows, and passes on what is new.
    pub(super) fn update(
        &mut self,
        id: VariableId,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        let variable = &mut self.variables[id as usize];
        if variable.value.row == RowId::EMPTY {
            // Most rows are complete after their first update, and can share a long operand.
            variable.unite_pending(algebra)?;
        }
        let pending = std::mem::take(&mut variable.pending);
        let gained = variable.value.absorb(pending, algebra)?;
        let (supersets, uses) = match gained {
            RowId::EMPTY => (0, 0),
            _ => (variable.supersets.len(), variable.uses.len()),
        };
        for link in 0..supersets {
            self.send(gained, self.variables[id as usize].supersets[link], algebra);
        }
        for link in 0..uses {
            let (how, target) = self.variables[id as usize].uses[link];
            self.apply(how, gained, target, algebra)?;
        }
        algebra.spend(WORK_PER_UPDATE + WORK_PER_LINK * (supersets + uses))
    }

    /// The rows that must not be freed.
    pub(super) fn live_rows(&mut self) -> impl Iterator<Item = RowId> {
        let growing = self.variables.iter().flat_map(|variable| {
            let operands = variable.uses.iter().filter_map(|(how, _)| match *how {
                Use::Except(row) | Use::Both(Operand::Done(row)) => Some(row),
                _ => None,
            });
            (operands.chain([variable.value.row])).chain(variable.pending.iter().copied())
        });
        let tasks = (self.tasks.iter()).map(|&(Task::Join(row, ..) | Task::Product(row, ..))| row);
        self.states.rows().chain(growing).chain(tasks)
    }

    /// Stores each variable's row as final, and drops the variables.
    pub(super) fn finish(&mut self, algebra: &mut Algebra<'_>) -> Result<(), Interrupt> {
        for (head, node, variable) in std::mem::take(&mut self.keys) {
            let row = self.value(Operand::Growing(variable), algebra)?;
            if let Definition::Bodies(rules) = self.plan.definition(head) {
                (self.states).finish(rules.storage, self.partition.place(node), row)?;
            }
        }
        (
            self.variables,
            self.representatives,
            self.products,
            self.tasks,
        ) = Default::default();
        (self.worklist, self.negations, self.ranking) = Default::default();
        (self.expanded, self.links) = (0, 0);
        self.memory.shrink(self.memory.bytes());
        Ok(())
    }
}
