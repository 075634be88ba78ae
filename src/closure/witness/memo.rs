//! The rows of lengths that have been computed, and where to find each.
//!
//! The memo holds the results of `table` and `dijkstra`, and knows neither. It computes only the
//! rows that need no other row: those of single edges, node tests and the empty path.

use std::sync::Arc;

use super::WitnessError;
use super::local_budget::LocalBudget;
use super::merge::{MergeInput, RowMerger};
use super::node_map::{Absent, NodeMap};
use super::node_tests::NodeTests;
use super::row::{Distance, LengthRow, OVERFLOW, ShiftedRow, sum};
use super::rules::{Rule, Rules};
use crate::budget::{Budget, Interrupt};
use crate::closure::{Nonterminal, Settings};
use crate::matrix::{Adjacency, Node};

/// Names one row: the paths of the nonterminal `head` that start at `node`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct RowKey {
    pub(super) head: Nonterminal,
    pub(super) node: Node,
}

/// A stored row with `shift` added to each length, so that a step before it copies nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C, packed(4))]
pub(super) struct RowRef {
    pub(super) id: u32,
    pub(super) shift: u64,
}

impl RowRef {
    pub(super) const EMPTY: Self = Self { id: 0, shift: 0 };

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.id == Self::EMPTY.id
    }

    #[inline]
    pub(super) fn after(self, length: u64) -> Self {
        Self {
            id: self.id,
            shift: sum(self.shift, length),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum RowState {
    Unknown,
    /// Waits for the rows above it on the stack of the descent.
    Open,
    Done(RowRef),
}

impl Absent for RowState {
    const ABSENT: Self = Self::Unknown;
}

pub(super) struct Memo {
    pub(super) rules: Arc<Rules>,
    /// Lengths up to this one are exact. Longer ones may be missing or too long.
    pub(super) max_length: u64,
    pub(super) budget: LocalBudget,
    /// Whether all rows have been given, so that any other counts as empty.
    is_closed: bool,
    /// By nonterminal.
    states: Vec<NodeMap<RowState>>,
    /// By [`RowRef::id`].
    rows: Vec<LengthRow>,
    tests: NodeTests,
    merger: RowMerger,
}

impl Memo {
    pub(super) fn new(
        rules: Arc<Rules>,
        settings: Settings,
        max_length: u64,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        Ok(Self {
            max_length,
            merger: RowMerger::new(rules.problem.nodes, max_length),
            budget: LocalBudget::new(budget)?,
            is_closed: false,
            states: (0..rules.len()).map(|_| NodeMap::new()).collect(),
            rows: vec![LengthRow::Empty],
            tests: NodeTests::new(Arc::clone(&rules.problem), settings),
            rules,
        })
    }

    /// A memo of these entries and the graph's edges, in which nothing more is computed.
    pub(super) fn closed(
        rules: Arc<Rules>,
        entries: impl Iterator<Item = (RowKey, Distance)>,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let mut memo = Self::new(rules, Settings::default(), OVERFLOW, budget)?;
        memo.is_closed = true;
        let mut entries: Vec<_> = (entries.filter(|(key, _)| memo.rules.edges(key.head).is_none()))
            .map(|(key, Distance { node, length })| (key, node, length))
            .collect();
        memo.budget
            .charge::<(RowKey, [Distance; 2])>(entries.len())?;
        entries.sort_unstable();
        entries.dedup_by_key(|&mut (key, node, _)| (key, node));
        for row in entries.chunk_by(|one, other| one.0 == other.0) {
            let distances = row
                .iter()
                .map(|&(_, node, length)| Distance { node, length });
            let stored = memo.store(LengthRow::from_entries(distances))?;
            memo.set(row[0].0, RowState::Done(stored))?;
        }
        Ok(memo)
    }

    #[inline]
    pub(super) fn state(&self, key: RowKey) -> RowState {
        self.states[key.head as usize].get(key.node)
    }

    #[inline]
    pub(super) fn set(&mut self, key: RowKey, state: RowState) -> Result<(), Interrupt> {
        let nodes = self.rules.problem.nodes;
        self.states[key.head as usize].set(key.node, state, nodes, &mut self.budget)
    }

    /// Takes an open row off an interrupted descent. This charges no memory, so it cannot fail.
    pub(super) fn abandon(&mut self, key: RowKey) {
        if matches!(self.state(key), RowState::Open) {
            self.states[key.head as usize].overwrite(key.node, RowState::Unknown);
        }
    }

    /// Whether the row of `key` is finished, or needs no other row.
    #[inline]
    pub(super) fn is_ready(&self, key: RowKey) -> bool {
        !matches!(self.rules.rule(key.head), Rule::Choice(_))
            || matches!(self.state(key), RowState::Done(_))
            || self.is_closed
    }

    /// The row of a key that [is ready](Self::is_ready).
    #[inline]
    pub(super) fn ready_row(&mut self, key: RowKey) -> Result<RowRef, WitnessError> {
        match self.state(key) {
            RowState::Done(row) => Ok(row),
            _ => self.leaf_row(key),
        }
    }

    /// Calls `visit` with each node and length in the row of a key that is ready.
    #[inline]
    pub(super) fn for_each(
        &mut self,
        key: RowKey,
        mut visit: impl FnMut(Node, u64) -> Result<(), Interrupt>,
    ) -> Result<(), WitnessError> {
        if let Some(edges) = self.rules.edges(key.head) {
            let targets = edges.row(key.node);
            self.budget.work(1 + targets.len())?;
            return Ok(targets.iter().try_for_each(|&target| visit(target, 1))?);
        }
        let row = self.ready_row(key)?;
        let stored = &self.rows[row.id as usize];
        self.budget.work(1 + stored.slots())?;
        Ok(stored.try_for_each(|node, length| visit(node, sum(length, row.shift)))?)
    }

    /// The row that `row` refers to, without its shift.
    #[inline]
    pub(super) fn stored(&self, row: RowRef) -> &LengthRow {
        &self.rows[row.id as usize]
    }

    /// A handle on `row` that outlives the memo.
    pub(super) fn share(&self, row: RowRef) -> ShiftedRow {
        ShiftedRow {
            stored: self.stored(row).clone(),
            shift: row.shift,
        }
    }

    /// Stores the least length that each node has in `rows`, or in `others`, which are sets of nodes
    /// with one length each.
    pub(super) fn minimum<'a>(
        &mut self,
        rows: &[RowRef],
        others: impl Iterator<Item = (&'a [Node], u64)> + Clone,
    ) -> Result<RowRef, Interrupt> {
        let rows =
            (rows.iter()).map(|it| MergeInput::Shifted(&self.rows[it.id as usize], it.shift));
        let others = others.map(|(nodes, length)| MergeInput::Uniform(nodes, length));
        let row = self.merger.merge(others.chain(rows), &mut self.budget)?;
        self.store(row)
    }

    /// Stores the row with the id `left`, continued by one of `edges`.
    pub(super) fn step(&mut self, left: u32, edges: &Adjacency) -> Result<RowRef, Interrupt> {
        let row = (self.merger).step(&self.rows[left as usize], edges, &mut self.budget)?;
        self.store(row)
    }

    #[inline(never)]
    fn leaf_row(&mut self, key @ RowKey { head, node }: RowKey) -> Result<RowRef, WitnessError> {
        let row = if let Some(edges) = self.rules.edges(head) {
            let targets = edges.row(node);
            if targets.is_empty() {
                return Ok(RowRef::EMPTY);
            }
            self.budget.charge::<Distance>(targets.len())?;
            LengthRow::from_entries(targets.iter().map(|&node| Distance { node, length: 1 }))
        } else if self.is_closed {
            return Ok(RowRef::EMPTY);
        } else if let Rule::Stay(Some(test)) = *self.rules.rule(head)
            && !self.tests.passes(test, node, self.budget.shared())?
        {
            LengthRow::Empty
        } else {
            LengthRow::One(Distance { node, length: 0 })
        };
        let row = self.store(row)?;
        self.set(key, RowState::Done(row))?;
        Ok(row)
    }

    fn store(&mut self, row: LengthRow) -> Result<RowRef, Interrupt> {
        if matches!(row, LengthRow::Empty) {
            return Ok(RowRef::EMPTY);
        }
        // The place in `rows`, and the counts of an `Arc`.
        self.budget.charge_slot::<(LengthRow, usize)>()?;
        let id = u32::try_from(self.rows.len()).map_err(|_| self.budget.exhausted())?;
        self.rows.push(row);
        Ok(RowRef { id, shift: 0 })
    }
}
