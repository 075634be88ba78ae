//! Every path up to a length, shortest first.
//!
//! Each length that some path has gets one depth-first pass over the prefixes that can be finished
//! within it. So only one prefix is in memory at a time, and every branch leads to a path.

use std::sync::Arc;

use super::chart::{Column, Goal, Move};
use super::{Direction, MAX_PATH_EDGES, Path, Step, WitnessError, Witnesses};
use crate::budget::Budget;

/// The iterator of [`Witnesses::all_paths`]. It ends after an error.
pub(crate) struct AllPaths {
    witnesses: Arc<Witnesses>,
    direction: Direction,
    goal: Goal,
    budget: Budget,
    /// The length of the paths of this pass; `None` once there are no more.
    length: Option<u64>,
    /// The least length that this pass has seen beyond its own.
    next_length: Option<u64>,
    /// One for the empty prefix, and one for each step.
    columns: Vec<Column>,
    /// How many moves of each column this pass has taken.
    taken: Vec<usize>,
}

impl AllPaths {
    pub(super) fn new(
        witnesses: Arc<Witnesses>,
        direction: Direction,
        goal: Goal,
        budget: Budget,
    ) -> Self {
        Self {
            witnesses,
            direction,
            goal,
            budget,
            length: Some(0),
            next_length: None,
            columns: Vec::new(),
            taken: Vec::new(),
        }
    }

    fn advance(&mut self) -> Result<Option<Path>, WitnessError> {
        while let Some(length) = self.length {
            if length > MAX_PATH_EDGES {
                return Err(WitnessError::TooLong { edges: length });
            }
            let step = match self.columns.last().zip(self.taken.last_mut()) {
                None => None,
                Some((column, taken)) => match column.moves.get(*taken) {
                    Some(&step) if step.shortest <= length => {
                        *taken += 1;
                        Some(step)
                    }
                    longer => {
                        self.retreat(longer.map(|step| step.shortest));
                        continue;
                    }
                },
            };
            if self.push(step)? && self.columns.len() as u64 == length + 1 {
                return Ok(Some(self.path()));
            }
        }
        Ok(None)
    }

    /// Makes the prefix a step longer, and tells whether it is a wanted path.
    fn push(&mut self, step: Option<Move>) -> Result<bool, WitnessError> {
        let (horizon, budget) = (self.goal.max_edges, &self.budget);
        let column = self
            .witnesses
            .with_table(self.direction, horizon, budget, |table| {
                Column::new(table, self.goal, &self.columns, step)
            })?;
        let accepts = column.accepts;
        self.columns.push(column);
        self.taken.push(0);
        Ok(accepts)
    }

    /// Leaves the last column, whose other moves need at least `longer` edges.
    fn retreat(&mut self, longer: Option<u64>) {
        self.next_length = self.next_length.into_iter().chain(longer).min();
        if let [taken] = &mut self.taken[..] {
            *taken = 0;
            self.length = self.next_length.take();
        } else {
            self.columns.pop();
            self.taken.pop();
        }
    }

    fn path(&self) -> Path {
        let before_last = &self.columns[..self.columns.len() - 1];
        let steps = before_last.iter().zip(&self.taken).map(|(column, taken)| {
            let Move { terminal, to, .. } = column.moves[taken - 1];
            let from = column.node;
            Step { from, terminal, to }
        });
        self.witnesses
            .in_walking_order(self.direction, self.goal.origin, steps.collect())
    }
}

impl Iterator for AllPaths {
    type Item = Result<Path, WitnessError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance()
            .inspect_err(|_| self.length = None)
            .transpose()
    }
}
