//! The CPU closure.
//!
//! The unit of work is one row of one nonterminal's matrix, computed only when a caller or another
//! row demands it. Rows are interned, so equal ones are stored once and multiplied once.
//!
//! - [`plan`] has the rules rewritten into shapes that cost less, and indexes them.
//! - [`descent`] computes each row once, after the rows that it depends on. That is all it takes
//!   unless a row is an operand of a product that it depends on, however recursive the grammar is.
//! - [`fixpoint`] takes over where a descent meets such a cycle, and solves just the rows involved.
//!   The descents that were blocked then run again.
//! - [`difference`] keeps the rows of a whole `X & not Y` shared.
//! - [`states`] records which rows are finished, in the [`workspace`] that the threads share.
//!   [`scheduler`] spreads the work over them.

mod descent;
mod difference;
mod fixpoint;
mod plan;
mod scheduler;
mod states;
#[cfg(test)]
mod tests;
mod workspace;

use std::sync::Arc;

use rayon::ThreadPool;

/// The parts that each worker of a cluster builds its own fixpoint from.
pub(super) mod parts {
    pub(in crate::closure) use super::descent::passes;
    pub(in crate::closure) use super::fixpoint::variable::{
        GrowingRow, Operand, Use, VariableId, deliver,
    };
    pub(in crate::closure) use super::plan::{Definition, RulePlan};
    pub(in crate::closure) use super::states::{RowState, RowStates};
}

use self::fixpoint::Fixpoint;
use self::scheduler::Scheduler;
use self::states::RowState;
use self::workspace::Workspace;
use super::{Nonterminal, Problem};
use crate::budget::{Budget, Interrupt};
use crate::index::narrow;
use crate::matrix::{Node, Relation, Row, RowId};

/// After this many passes of the descent, the fixpoint gets all the rows that remain. Before that it
/// gets only the cycles that were met, but a long chain of cycles would take a pass each.
const DESCENTS: usize = if cfg!(test) { 2 } else { 6 };

/// The first so many bound sources each get a search of their own. Later ones compute shared rows.
const MAX_SEARCHES: usize = 32;

/// Computes rows on demand and keeps them. An interrupt frees them, and leaves it usable.
pub(super) struct Engine {
    problem: Arc<Problem>,
    threads: Option<Arc<ThreadPool>>,
    partial: Option<PartialClosure>,
    rounds: usize,
}

impl Engine {
    pub(super) fn new(problem: Arc<Problem>, threads: Option<Arc<ThreadPool>>) -> Self {
        Self {
            problem,
            threads,
            partial: None,
            rounds: 0,
        }
    }

    /// The rows of `sources`, in their order.
    pub(super) fn rows(
        &mut self,
        sources: &[Node],
        budget: &Budget,
    ) -> Result<Vec<Row>, Interrupt> {
        let partial = match &mut self.partial {
            Some(partial) => partial,
            none => none.insert(PartialClosure::new(
                &self.problem,
                true,
                self.threads.clone(),
                budget,
            )?),
        };
        let rows = partial.rows(sources, &mut self.rounds, budget);
        let mut rows = rows.inspect_err(|_| self.partial = None)?;
        if self.problem.reflexive {
            rows.iter_mut()
                .zip(sources)
                .for_each(|(row, &source)| *row = row.with(source));
        }
        Ok(rows)
    }

    /// Hands over every row, and keeps none.
    pub(super) fn all(&mut self, budget: &Budget) -> Result<Relation, Interrupt> {
        let mut partial = match self.partial.take() {
            Some(partial) => partial,
            None => PartialClosure::new(&self.problem, false, self.threads.clone(), budget)?,
        };
        if let Some(operands) = partial.start_as_difference(&self.problem) {
            return partial.into_difference(operands, &self.problem, &mut self.rounds, budget);
        }
        let ids = partial.solve(
            partial.workspace.plan.start,
            self.problem.nodes,
            narrow,
            &mut self.rounds,
            budget,
        )?;
        Relation::from_pool(
            partial.workspace.into_pool(),
            ids,
            Vec::new(),
            self.problem.reflexive,
            &partial.scheduler.threads,
            budget,
        )
    }

    /// Passes of the descent, and rounds of the fixpoint.
    pub(super) fn rounds(&self) -> usize {
        self.rounds
    }

    /// How many rows of more than one node it keeps.
    pub(super) fn distinct_rows(&self) -> usize {
        let partial = self.partial.as_ref();
        partial.map_or(0, |partial| partial.workspace.pool.rows_made())
    }
}

/// A closure of which some rows are known.
struct PartialClosure {
    workspace: Workspace,
    scheduler: Scheduler,
    searches: usize,
}

impl PartialClosure {
    fn new(
        problem: &Problem,
        is_bound: bool,
        threads: Option<Arc<ThreadPool>>,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        Ok(Self {
            workspace: Workspace::new(problem, is_bound, budget)?,
            scheduler: Scheduler::new(threads),
            searches: 0,
        })
    }

    fn rows(
        &mut self,
        sources: &[Node],
        rounds: &mut usize,
        budget: &Budget,
    ) -> Result<Vec<Row>, Interrupt> {
        let is_searched =
            |search, source| matches!(self.workspace.state(search, source), RowState::Done(_));
        let mut head = self.workspace.plan.start;
        if let Some(search) = self.workspace.plan.search {
            let new = sources
                .iter()
                .filter(|&&source| !is_searched(search, source))
                .count();
            if self.searches + new <= MAX_SEARCHES {
                (head, self.searches) = (search, self.searches + new);
            }
        }
        let ids = self.solve(head, sources.len(), |index| sources[index], rounds, budget)?;
        Ok(ids
            .into_iter()
            .map(|id| self.workspace.pool.row(id))
            .collect())
    }

    /// The rows of `head` at `source(0)` to `source(count - 1)`.
    fn solve(
        &mut self,
        head: Nonterminal,
        count: usize,
        source: impl Fn(usize) -> Node + Sync,
        rounds: &mut usize,
        budget: &Budget,
    ) -> Result<Vec<RowId>, Interrupt> {
        const BLOCKED: RowId = RowId::from_bits(u32::MAX);
        let mut ids = vec![RowId::EMPTY; count];
        for pass in 1.. {
            self.workspace.next_epoch();
            self.scheduler.for_each_chunk(
                &self.workspace,
                budget,
                &mut ids,
                |descent, first, ids| {
                    for (index, id) in ids
                        .iter_mut()
                        .enumerate()
                        .rev()
                        .filter(|(_, id)| pass == 1 || **id == BLOCKED)
                    {
                        *id = descent
                            .root(head, source(first + index))?
                            .unwrap_or(BLOCKED);
                    }
                    Ok(())
                },
            )?;
            *rounds += 1;
            let mut cycles = self.scheduler.take_blockers();
            if cycles.is_empty() {
                break;
            }
            if pass >= DESCENTS {
                cycles = (0..count)
                    .filter(|&index| ids[index] == BLOCKED)
                    .map(|index| (head, source(index)))
                    .collect();
            }
            *rounds += Fixpoint::solve(&cycles, &mut self.workspace, &mut self.scheduler, budget)?;
        }
        Ok(ids)
    }
}
