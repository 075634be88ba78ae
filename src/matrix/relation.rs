//! A finished closure.

use super::{Node, Row};
use crate::budget::{Budget, Interrupt, Reservation};

/// The pairs that a grammar relates, row by row.
#[derive(Debug)]
pub(crate) struct Relation {
    rows: Vec<Row>,
    reflexive: bool,
    _memory: Reservation,
}

impl Relation {
    /// Takes one row for each node, in order. With `reflexive`, each node is also related to itself.
    pub(crate) fn from_rows(
        rows: impl IntoIterator<Item = Row>,
        reflexive: bool,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let rows: Vec<Row> = rows.into_iter().collect();
        let memory = budget.reserve(rows.iter().map(Row::bytes).sum())?;
        Ok(Self {
            rows,
            reflexive,
            _memory: memory,
        })
    }

    pub(crate) fn row(&self, source: Node) -> Row {
        let row = &self.rows[source as usize];
        if self.reflexive {
            row.with(source)
        } else {
            row.clone()
        }
    }

    /// The size of a row, in constant time.
    pub(crate) fn row_len(&self, source: Node) -> usize {
        self.row(source).len()
    }

    pub(crate) fn contains(&self, source: Node, target: Node) -> bool {
        self.row(source).contains(target)
    }
}
