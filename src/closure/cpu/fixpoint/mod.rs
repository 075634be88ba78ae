//! The semi-naive fixpoint, for rows on a cycle that the descent cannot solve.
//!
//! Each such row is a [`RowVariable`]: a set that starts empty and grows. The rules become links
//! between variables ([`links`], [`join`]): one includes another, or includes its product with a
//! matrix. In a [`round`], variables take in the rows that were sent to them and pass on only the
//! nodes that are new. Now and then [`ranking`] merges the variables that include each other, and
//! puts the [`worklist`] in dependency order. A [`negation`] waits until its operand is complete.
//!
//! **Invariant:** a variable holds only nodes that the rules derive, and every link has carried all
//! that its source holds. So when nothing is pending, the variables are the least solution. That
//! time comes, because variables and links only grow and there are finitely many.
//!
//! **Example:** `S -> a S b | a b` on the loop 0 -a→ 0 and the edges 0 -b→ 1 -b→ 2. The links say
//! `S[0] ⊇ {1} ∪ S[0] × b`. It takes in 1, and passes on `{1} × b = {2}`. It takes in 2, and passes
//! on `{2} × b`, which is empty. Nothing is pending then, and the row is stored as `{1, 2}`.

mod join;
mod links;
mod negation;
mod ranking;
mod round;
pub(super) mod variable;
mod worklist;

use rustc_hash::FxHashMap;

use self::join::Join;
use self::negation::Negation;
use self::variable::{Operand, RowVariable, Use, VariableId};
use self::worklist::{Rank, Worklist};
use super::plan::Definition;
use super::scheduler::Scheduler;
use super::workspace::{RowKey, Workspace};
use crate::budget::{Budget, Interrupt, Reservation};
use crate::closure::Nonterminal;
use crate::index::narrow;
use crate::matrix::{MAX_NODES, RowId};

/// The work of passing a row along a link, or of making one.
const WORK_PER_LINK: usize = 8;
/// Dead rows are freed whenever the pool has doubled and grown by this much.
const COLLECTION_BYTES: usize = if cfg!(test) { 1 } else { 32 << 20 };
/// A link with its share of slack, of messages in flight and of the ranking's stacks.
const LINK_BYTES: usize = 16;

pub(super) struct Fixpoint {
    variables: Vec<RowVariable>,
    /// The variable that stands for each one: itself, unless it was merged into a cycle.
    representatives: Vec<VariableId>,
    /// The row that each variable stands for. The variables of products are in `joins` instead.
    keys: Vec<(RowKey, VariableId)>,
    /// How many of `keys` have had their rules linked up.
    expanded: usize,
    /// The variable for the product of a row and a nonterminal.
    joins: FxHashMap<(RowId, Nonterminal), VariableId>,
    /// Those of `joins` that have no links yet.
    new_joins: Vec<Join>,
    /// Those whose negated row is still growing.
    negations: Vec<Negation>,
    worklist: Worklist,
    links: usize,
    /// The number of variables and links, and the scheduler's work, at the last ranking.
    ranked_at: (usize, usize),
    memory: Reservation,
}

impl Fixpoint {
    /// Finishes the `wanted` rows and all that they depend on. Returns the number of rounds.
    pub(super) fn solve(
        wanted: &[RowKey],
        workspace: &mut Workspace,
        scheduler: &mut Scheduler,
        budget: &Budget,
    ) -> Result<usize, Interrupt> {
        let mut fixpoint = Self {
            variables: Vec::new(),
            representatives: Vec::new(),
            keys: Vec::new(),
            expanded: 0,
            joins: FxHashMap::default(),
            new_joins: Vec::new(),
            negations: Vec::new(),
            worklist: Worklist::default(),
            links: 0,
            ranked_at: (0, 0),
            memory: budget.reserve(0)?,
        };
        for &key in wanted {
            fixpoint.demand(
                key,
                Rank::default(),
                &mut scheduler.descent(workspace, budget),
            )?;
        }
        let (mut rounds, mut updates, mut live_bytes) = (0, Vec::new(), workspace.pool.bytes());
        loop {
            fixpoint.expand(&mut scheduler.descent(workspace, budget))?;
            if !fixpoint.new_joins.is_empty() {
                fixpoint.link_joins(workspace, scheduler, budget)?;
                continue;
            }
            if fixpoint.is_due_for_ranking(scheduler.work()) {
                fixpoint.rank(workspace, scheduler, budget)?;
                fixpoint.ranked_at = (fixpoint.size(), scheduler.work());
                continue;
            }
            if workspace.pool.bytes() > 2 * live_bytes + COLLECTION_BYTES {
                fixpoint.free_dead_rows(workspace, scheduler);
                live_bytes = workspace.pool.bytes();
            }
            if let Some(round) = fixpoint.worklist.pop() {
                fixpoint.run(&round, &mut updates, workspace, scheduler, budget)?;
                rounds += 1;
            } else if fixpoint.negations.is_empty() {
                break;
            } else {
                fixpoint.decide_negations(&mut scheduler.descent(workspace, budget))?;
            }
        }
        fixpoint.publish(workspace, scheduler, budget)?;
        scheduler.take_blockers();
        Ok(rounds)
    }

    fn size(&self) -> usize {
        self.variables.len() + self.links
    }

    fn add_variable(&mut self, rank: Rank) -> Result<VariableId, Interrupt> {
        if self.variables.len() == MAX_NODES {
            return Err(Interrupt::Memory {
                limit: self.memory.bytes(),
            });
        }
        let variable = narrow(self.variables.len());
        self.variables.push(RowVariable {
            rank,
            ..RowVariable::default()
        });
        self.representatives.push(variable);
        self.charge()?;
        Ok(variable)
    }

    fn charge(&self) -> Result<(), Interrupt> {
        let needed = 2 * size_of::<RowVariable>() * self.variables.len() + LINK_BYTES * self.links;
        if needed > self.memory.bytes() {
            self.memory.grow(needed + needed / 8 - self.memory.bytes())
        } else {
            Ok(())
        }
    }

    fn free_dead_rows(&mut self, workspace: &mut Workspace, scheduler: &mut Scheduler) {
        let growing = self.variables.iter_mut().flat_map(|variable| {
            let operands = variable.uses.iter().filter_map(|&(how, _)| match how {
                Use::Both(Operand::Done(row)) | Use::Except(row) => Some(row),
                _ => None,
            });
            variable
                .pending
                .iter()
                .copied()
                .chain([variable.value.row])
                .chain(operands)
        });
        workspace
            .pool
            .retain(workspace.states.rows().chain(growing));
        scheduler.forget();
    }

    fn publish(
        mut self,
        workspace: &Workspace,
        scheduler: &mut Scheduler,
        budget: &Budget,
    ) -> Result<(), Interrupt> {
        scheduler.for_each_chunk(
            workspace,
            budget,
            &mut self.variables,
            |descent, _, chunk| {
                for variable in &mut *chunk {
                    // The links are freed here, because that too is work for several threads.
                    let row = std::mem::take(variable).value.whole(&mut descent.algebra)?;
                    variable.value.row = row;
                }
                descent.algebra.spend(WORK_PER_LINK * chunk.len())
            },
        )?;
        scheduler.for_each_chunk(workspace, budget, &mut self.keys, |descent, _, keys| {
            for &((head, node), variable) in &*keys {
                if let Definition::Bodies(rules) = workspace.plan.definition(head) {
                    let variable =
                        &self.variables[self.representatives[variable as usize] as usize];
                    (workspace.states).finish(rules.storage, node, variable.value.row)?;
                }
            }
            descent.algebra.spend(WORK_PER_LINK * keys.len())
        })
    }
}
