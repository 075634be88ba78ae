//! The table of shortest lengths, filled by a memoised depth-first descent.
//!
//! For `A -> B C`, `length(A, u, v) = min over m of length(B, u, m) + length(C, m, v)`. So the row
//! of `A` at `u` is the minimum of the rows of `C` at the nodes `m` in the row of `B` at `u`, each
//! shifted by the length to its `m`. A row is computed once, after the rows that it needs, and rows
//! with the same inputs share their result. A row that turns out to need itself goes to [`dijkstra`].

use std::iter::empty;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::lengths::Lengths;
use super::memo::{Memo, RowKey, RowRef, RowState};
use super::row::sum;
use super::rules::{Production, Rules};
use super::{WitnessError, dijkstra};
use crate::budget::Interrupt;
use crate::closure::Nonterminal;
use crate::matrix::Node;

/// For each target of a row times a nonterminal, its least length and the lowest middle node.
type Middles = FxHashMap<Node, (u64, Node)>;

pub(super) struct LengthTable {
    pub(super) memo: Memo,
    /// What `rebuild` has indexed, by the two factors.
    pub(super) middles: FxHashMap<(RowRef, Nonterminal), Middles>,
    /// The id of a stored row, times a nonterminal.
    products: FxHashMap<(u32, Nonterminal), RowRef>,
    /// The minimum of several rows. The key is sorted, and its least shift is zero.
    unions: FxHashMap<SmallVec<[RowRef; 2]>, RowRef>,
    /// Rows that are needed, each above the open row that needs it. The top one is the current row.
    stack: Vec<RowKey>,
    /// The current row is the minimum of these rows and of the single `edges`.
    parts: Vec<RowRef>,
    edges: Vec<Nonterminal>,
    /// Whether the current row needs an open row.
    in_cycle: bool,
}

impl LengthTable {
    pub(super) fn new(memo: Memo) -> Self {
        Self {
            memo,
            middles: FxHashMap::default(),
            products: FxHashMap::default(),
            unions: FxHashMap::default(),
            stack: Vec::new(),
            parts: Vec::new(),
            edges: Vec::new(),
            in_cycle: false,
        }
    }

    /// The row of the problem's answer at `node`.
    pub(super) fn answer(&mut self, node: Node) -> Result<Lengths, WitnessError> {
        let head = self.memo.rules.start;
        let row = self.row(RowKey { head, node })?;
        Ok(Lengths {
            row: self.memo.share(row),
            itself: self.memo.rules.problem.reflexive.then_some(node),
        })
    }

    /// The length that the row of `key` gives `target`.
    pub(super) fn length(
        &mut self,
        key: RowKey,
        target: Node,
    ) -> Result<Option<u64>, WitnessError> {
        if let Some(edges) = self.memo.rules.edges(key.head) {
            return Ok(edges.row(key.node).binary_search(&target).ok().map(|_| 1));
        }
        let row = self.row(key)?;
        let length = self.memo.stored(row).length(target);
        Ok(length.map(|length| sum(length, row.shift)))
    }

    /// Calls `visit` with each node and length in the row of `key`.
    #[inline]
    pub(super) fn for_each(
        &mut self,
        key: RowKey,
        visit: impl FnMut(Node, u64) -> Result<(), Interrupt>,
    ) -> Result<(), WitnessError> {
        if !self.memo.is_ready(key) {
            self.row(key)?;
        }
        self.memo.for_each(key, visit)
    }

    #[inline]
    pub(super) fn row(&mut self, key: RowKey) -> Result<RowRef, WitnessError> {
        loop {
            if let Some(row) = self.need(key)? {
                return Ok(row);
            }
            if let Err(error) = self.descend() {
                self.stack.drain(..).for_each(|key| self.memo.abandon(key));
                return Err(error);
            }
        }
    }

    /// Finishes every row on the stack. A row is tried again once those that it pushed are done.
    #[inline(never)]
    fn descend(&mut self) -> Result<(), WitnessError> {
        let rules = Arc::clone(&self.memo.rules);
        while let Some(&key) = self.stack.last() {
            if matches!(self.memo.state(key), RowState::Done(_)) {
                self.stack.pop();
                continue;
            }
            let depth = self.stack.len();
            self.parts.clear();
            self.edges.clear();
            self.in_cycle = false;
            for production in rules.productions(key.head, key.node) {
                self.add_parts(&rules, production, key.node)?;
            }
            if self.in_cycle {
                self.stack.truncate(depth);
                dijkstra::solve(&mut self.memo, key)?;
            } else if self.stack.len() > depth {
                self.memo.set(key, RowState::Open)?;
            } else {
                self.simplify_parts(0);
                let row = if self.edges.is_empty() {
                    self.unite_parts()?
                } else {
                    // Not remembered: no other node is likely to have the same edges.
                    let edges = self.edges.iter().filter_map(|&head| rules.edges(head));
                    let edges = edges.map(|edges| (edges.row(key.node), 1));
                    self.memo.minimum(&self.parts, edges)?
                };
                self.memo.set(key, RowState::Done(row))?;
                self.stack.pop();
            }
        }
        Ok(())
    }

    /// The row of `key` if it is ready. Otherwise pushes `key`, or notes a cycle if it is open.
    #[inline(always)]
    fn need(&mut self, key: RowKey) -> Result<Option<RowRef>, WitnessError> {
        match self.memo.state(key) {
            RowState::Done(row) => return Ok(Some(row)),
            RowState::Open => self.in_cycle = true,
            _ if self.memo.is_ready(key) => return self.memo.ready_row(key).map(Some),
            RowState::Unknown => self.stack.push(key),
        }
        Ok(None)
    }

    /// Adds what one production gives the current row, which starts at `node`.
    #[inline]
    fn add_parts(
        &mut self,
        rules: &Rules,
        Production { first, second }: Production,
        node: Node,
    ) -> Result<(), WitnessError> {
        self.memo.budget.work(1)?;
        if let Some(edges) = rules.edges(first) {
            let targets = edges.row(node);
            let Some(second) = second else {
                self.edges.extend(targets.first().map(|_| first));
                return Ok(());
            };
            self.memo.budget.work(targets.len())?;
            return (targets.iter()).try_for_each(|&target| self.add_part(second, target, 1));
        }
        let Some(second) = second else {
            return self.add_part(first, node, 0);
        };
        if let Some(left) = self.need(RowKey { head: first, node })?
            && !left.is_empty()
            && let Some(product) = self.product(rules, left.id, second)?
            && !product.is_empty()
        {
            self.parts.push(product.after(left.shift));
        }
        Ok(())
    }

    #[inline(always)]
    fn add_part(&mut self, head: Nonterminal, node: Node, shift: u64) -> Result<(), WitnessError> {
        if let Some(row) = self.need(RowKey { head, node })?
            && !row.is_empty()
        {
            self.parts.push(row.after(shift));
        }
        Ok(())
    }

    /// The stored row `left` times `second`, unless a row of `second` is not ready yet.
    #[inline(never)]
    fn product(
        &mut self,
        rules: &Rules,
        left: u32,
        second: Nonterminal,
    ) -> Result<Option<RowRef>, WitnessError> {
        if let Some(&product) = self.products.get(&(left, second)) {
            return Ok(Some(product));
        }
        let product = if let Some(edges) = rules.edges(second) {
            self.memo.step(left, edges)?
        } else {
            let (depth, others) = (self.stack.len(), self.parts.len());
            let left = self.memo.stored(RowRef { id: left, shift: 0 }).clone();
            self.memo.budget.work(left.slots())?;
            left.try_for_each(|node, length| self.add_part(second, node, length))?;
            if self.in_cycle || self.stack.len() > depth {
                return Ok(None);
            }
            self.simplify_parts(others);
            let product = self.merge_parts(others)?;
            self.parts.truncate(others);
            product
        };
        (self.memo.budget).charge_slot::<(u32, Nonterminal, RowRef)>()?;
        self.products.insert((left, second), product);
        Ok(Some(product))
    }

    /// The minimum of all parts, which is remembered for other rows with the same parts.
    #[inline]
    fn unite_parts(&mut self) -> Result<RowRef, Interrupt> {
        if self.parts.len() < 2 {
            return self.merge_parts(0);
        }
        let least = self.parts.iter().map(|part| part.shift).min().unwrap_or(0);
        self.parts.iter_mut().for_each(|part| part.shift -= least);
        if let Some(union) = self.unions.get(&self.parts[..]) {
            return Ok(union.after(least));
        }
        let union = self.merge_parts(0)?;
        self.memo.budget.charge::<RowRef>(self.parts.len())?;
        self.memo.budget.charge_slot::<[RowRef; 4]>()?;
        self.unions.insert(self.parts[..].into(), union);
        Ok(union.after(least))
    }

    /// Sorts the parts from `start` on, and keeps of each stored row only its least shift.
    #[inline]
    fn simplify_parts(&mut self, start: usize) {
        let parts = &mut self.parts;
        if parts.len() > start + 1 {
            parts[start..].sort_unstable();
            let mut kept = start + 1;
            for index in start + 1..parts.len() {
                if parts[index].id != parts[kept - 1].id {
                    parts[kept] = parts[index];
                    kept += 1;
                }
            }
            parts.truncate(kept);
        }
    }

    /// The minimum of the parts from `start` on.
    fn merge_parts(&mut self, start: usize) -> Result<RowRef, Interrupt> {
        match self.parts[start..] {
            [] => Ok(RowRef::EMPTY),
            [only] => Ok(only),
            ref parts => self.memo.minimum(parts, empty()),
        }
    }
}
