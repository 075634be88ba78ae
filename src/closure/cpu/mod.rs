//! The CPU closure.
//!
//! The unit of work is one row of one nonterminal's matrix, computed only when a caller or another
//! row demands it. Rows are interned, so equal ones are stored once and multiplied once.
//!
//! - [`rewrite`] and [`probe`] bring the rules into shapes that cost less, and [`plan`] indexes them.
//! - [`descent`] computes each row once, after the rows that it depends on. That is all it takes
//!   where those dependencies have no cycle.
//! - [`network`] takes over at a cycle, and runs the semi-naive fixpoint on just the rows involved.

mod descent;
mod fixpoint;
mod plan;
mod scheduler;
mod states;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rayon::ThreadPool;

use self::descent::Rows;
use self::fixpoint::Network;
use self::scheduler::Team;
use self::states::State;
use super::{Nonterminal, Problem};
use crate::budget::{Budget, Interrupt};
use crate::index::narrow;
use crate::matrix::{Node, Relation, Row, RowId};

/// A descent that is blocked this often leaves all that remains to the network. Before that the
/// network gets only the cycles that were met, but a long chain of them would take a pass each.
const DESCENTS: usize = if cfg!(test) { 2 } else { 6 };

/// This many sources are searched from one by one. Later ones compute rows that they can share.
const PROBES: usize = 32;

/// Computes rows on demand and keeps them. An interrupt frees them, and leaves it usable.
pub(super) struct Engine {
    problem: Arc<Problem>,
    threads: Option<Arc<ThreadPool>>,
    partial: Option<Partial>,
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
            none => none.insert(Partial::new(&self.problem, self.threads.clone(), budget)?),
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
            None => Partial::new(&self.problem, self.threads.clone(), budget)?,
        };
        let ids = partial.solve(
            partial.rows.plan.start,
            self.problem.nodes,
            narrow,
            &mut self.rounds,
            budget,
        )?;
        Relation::from_pool(
            partial.rows.into_pool(),
            ids,
            self.problem.reflexive,
            budget,
        )
    }

    /// Passes of the descent, and rounds of the network.
    pub(super) fn rounds(&self) -> usize {
        self.rounds
    }

    /// How many rows of more than one node it keeps.
    pub(super) fn distinct_rows(&self) -> usize {
        let partial = self.partial.as_ref();
        partial.map_or(0, |partial| partial.rows.pool.rows_made())
    }
}

/// A closure of which some rows are known.
struct Partial {
    rows: Rows,
    team: Team,
    probes: usize,
}

impl Partial {
    fn new(
        problem: &Problem,
        threads: Option<Arc<ThreadPool>>,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        Ok(Self {
            rows: Rows::new(problem, budget)?,
            team: Team::new(threads),
            probes: 0,
        })
    }

    fn rows(
        &mut self,
        sources: &[Node],
        rounds: &mut usize,
        budget: &Budget,
    ) -> Result<Vec<Row>, Interrupt> {
        let is_probed = |probe, source| matches!(self.rows.state(probe, source), State::Done(_));
        let mut head = self.rows.plan.start;
        if let Some(probe) = self.rows.plan.probe {
            let new = sources
                .iter()
                .filter(|&&source| !is_probed(probe, source))
                .count();
            if self.probes + new <= PROBES {
                (head, self.probes) = (probe, self.probes + new);
            }
        }
        let ids = self.solve(head, sources.len(), |index| sources[index], rounds, budget)?;
        Ok(ids.into_iter().map(|id| self.rows.pool.row(id)).collect())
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
            self.rows.next_epoch();
            self.team
                .share(&self.rows, budget, &mut ids, |descent, first, ids| {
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
                })?;
            *rounds += 1;
            let mut cycles = self.team.take_obstacles();
            if cycles.is_empty() {
                break;
            }
            if pass >= DESCENTS {
                cycles = (0..count)
                    .filter(|&index| ids[index] == BLOCKED)
                    .map(|index| (head, source(index)))
                    .collect();
            }
            *rounds += Network::solve(&cycles, &mut self.rows, &mut self.team, budget)?;
        }
        Ok(ids)
    }
}
