//! What the threads of one closure share.

use super::plan::{Definition, RulePlan};
use super::states::{MAX_STAMP, RowState, RowStates};
use crate::budget::{Budget, Interrupt};
use crate::closure::{Nonterminal, Problem};
use crate::matrix::{Node, RowPool};

/// One row of one nonterminal.
pub(super) type RowKey = (Nonterminal, Node);

pub(super) struct Workspace {
    pub(super) plan: RulePlan,
    pub(super) states: RowStates,
    pub(super) pool: RowPool,
    /// The number of the current pass of the descent.
    pub(super) epoch: u32,
}

impl Workspace {
    pub(super) fn new(
        problem: &Problem,
        is_bound: bool,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let plan = RulePlan::new(problem, is_bound, budget)?;
        Ok(Self {
            states: RowStates::new(plan.arrays, problem.nodes, budget)?,
            plan,
            pool: RowPool::new(budget)?,
            epoch: 0,
        })
    }

    /// Lets blocked rows be tried again.
    pub(super) fn next_epoch(&mut self) {
        self.epoch = (self.epoch + 1) % MAX_STAMP;
    }

    #[inline(always)]
    pub(super) fn state(&self, head: Nonterminal, node: Node) -> RowState {
        match self.plan.definition(head) {
            Definition::Edges(_) => RowState::Unknown,
            Definition::Bodies(rules) => self.states.get(rules.storage, node),
        }
    }

    pub(super) fn into_pool(self) -> RowPool {
        self.pool
    }
}
