//! Every path up to a length, shortest first, by iterative deepening.
//!
//! Each length that some path has gets one depth-first pass over the prefixes that can be finished
//! within it. So only one prefix is in memory at a time, and every branch leads to a path.

use super::chart::{Column, NextEdge};
use super::{MAX_PATH_EDGES, WitnessEdge, WitnessError};

pub(super) struct PathEnumeration {
    /// The length of the paths of this pass; `None` once there are no more.
    length: Option<u64>,
    /// The least length that this pass has seen beyond its own.
    next_length: Option<u64>,
    /// The chart of the current prefix: a column for the empty prefix, and one for each edge.
    columns: Vec<Column>,
    /// How many next edges of each column this pass has taken.
    taken: Vec<usize>,
}

impl PathEnumeration {
    pub(super) fn new() -> Self {
        Self {
            length: Some(0),
            next_length: None,
            columns: Vec::new(),
            taken: Vec::new(),
        }
    }

    /// The edges of the next path. `extend` makes the column that follows a chart and an edge.
    pub(super) fn next(
        &mut self,
        extend: impl Fn(&[Column], Option<NextEdge>) -> Result<Column, WitnessError>,
    ) -> Result<Option<Vec<WitnessEdge>>, WitnessError> {
        // Taken, so that an error ends the enumeration.
        while let Some(length) = self.length.take() {
            if length > MAX_PATH_EDGES {
                return Err(WitnessError::TooLong { edges: length });
            }
            let edge = match self.columns.last().zip(self.taken.last_mut()) {
                None => None,
                Some((column, taken)) => match column.next_edges.get(*taken) {
                    Some(&edge) if edge.shortest <= length => {
                        *taken += 1;
                        Some(edge)
                    }
                    longer => {
                        self.length = self.backtrack(length, longer.map(|edge| edge.shortest));
                        continue;
                    }
                },
            };
            let column = extend(&self.columns, edge)?;
            let is_wanted = column.accepts && self.columns.len() as u64 == length;
            self.columns.push(column);
            self.taken.push(0);
            self.length = Some(length);
            if is_wanted {
                return Ok(Some(self.prefix()));
            }
        }
        Ok(None)
    }

    /// Leaves the last column, whose other next edges lead to paths of at least `longer` edges.
    /// Returns the length to go on with, which is `length` unless that pass is over.
    fn backtrack(&mut self, length: u64, longer: Option<u64>) -> Option<u64> {
        self.next_length = self.next_length.into_iter().chain(longer).min();
        if let [taken] = &mut self.taken[..] {
            *taken = 0;
            return self.next_length.take();
        }
        self.columns.pop();
        self.taken.pop();
        Some(length)
    }

    fn prefix(&self) -> Vec<WitnessEdge> {
        let before_last = &self.columns[..self.columns.len() - 1];
        let edges = before_last.iter().zip(&self.taken).map(|(column, taken)| {
            let NextEdge { terminal, to, .. } = column.next_edges[taken - 1];
            let from = column.node;
            WitnessEdge { from, terminal, to }
        });
        edges.collect()
    }
}
