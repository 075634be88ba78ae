//! The table of shortest lengths, filled by a memoised descent.
//!
//! The row of `A` at `u` is the minimum, over `A -> B C` and the entries `(m, l)` of `B` at `u`, of
//! the row of `C` at `m` shifted by `l`. Each cell is computed once, after those that it needs, and
//! cells made of the same rows share their result. A cell that turns out to need itself is handed
//! to [`dijkstra`].

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::lengths::Lengths;
use super::local_budget::Meter;
use super::memo::{Cell, Cells, RowRef, State};
use super::merge::{Minima, Part};
use super::node_tests::NodeTests;
use super::rebuild::Splits;
use super::row::{Entry, Row, ShiftedRow, sum};
use super::rules::{Production, Rule, Rules};
use super::{WitnessError, dijkstra};
use crate::budget::{Budget, Interrupt};
use crate::closure::{Nonterminal, Settings};
use crate::matrix::Node;

type Parts = SmallVec<[RowRef; 2]>;

pub(super) struct Table {
    pub(super) rules: Arc<Rules>,
    /// Entries up to this length are exact. Longer ones may be missing or too long.
    pub(super) horizon: u64,
    pub(super) meter: Meter,
    pub(super) splits: Splits,
    cells: Cells,
    rows: Vec<Row>,
    /// A stored row times a nonterminal.
    products: FxHashMap<(u32, Nonterminal), RowRef>,
    /// The minimum of several rows, sorted and with the least shift taken off.
    unions: FxHashMap<Parts, RowRef>,
    tests: NodeTests,
    minima: Minima,
    descent: Descent,
}

/// The working space of a descent.
#[derive(Default)]
struct Descent {
    /// Cells that are needed, each above the open cell that needs it.
    stack: Vec<Cell>,
    /// The rows whose minimum is the row of the cell at hand.
    parts: Vec<RowRef>,
    /// And the nonterminals whose single edges count too. Those are not worth a row of their own.
    edges: Vec<Nonterminal>,
    /// Whether the cell at hand needs an open cell.
    in_cycle: bool,
}

impl RowRef {
    fn as_part(self, rows: &[Row]) -> Part<'_> {
        Part::Shifted(&rows[self.id as usize], self.shift)
    }
}

impl Table {
    pub(super) fn new(
        rules: Rules,
        settings: Settings,
        horizon: u64,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let nodes = rules.problem.nodes;
        let mut meter = Meter::new(budget)?;
        let minima = Minima::new(nodes, horizon, &mut meter)?;
        Ok(Self {
            horizon,
            meter,
            splits: Splits::default(),
            cells: Cells::new(rules.len(), nodes),
            rows: vec![Row::Empty],
            products: FxHashMap::default(),
            unions: FxHashMap::default(),
            tests: NodeTests::new(Arc::clone(&rules.problem), settings),
            minima,
            descent: Descent::default(),
            rules: Arc::new(rules),
        })
    }

    /// The row of the problem's answer.
    pub(super) fn answer(&mut self, origin: Node) -> Result<Lengths, WitnessError> {
        let row = self.row(Cell {
            head: self.rules.start,
            node: origin,
        })?;
        Ok(Lengths {
            row: self.share(row),
            itself: self.rules.problem.reflexive.then_some(origin),
        })
    }

    /// The length of the shortest path of `cell` that ends at `target`.
    pub(super) fn length(&mut self, cell: Cell, target: Node) -> Result<Option<u64>, WitnessError> {
        if let Some(edges) = self.rules.edges(cell.head) {
            return Ok(edges.row(cell.node).binary_search(&target).ok().map(|_| 1));
        }
        let row = self.row(cell)?;
        let length = self.stored(row).length(target);
        Ok(length.map(|length| sum(length, row.shift)))
    }

    /// Calls `visit` with each entry of `cell`.
    #[inline]
    pub(super) fn for_each(
        &mut self,
        cell: Cell,
        mut visit: impl FnMut(Node, u64) -> Result<(), Interrupt>,
    ) -> Result<(), WitnessError> {
        if let Some(edges) = self.rules.edges(cell.head) {
            let targets = edges.row(cell.node);
            self.meter.work(1 + targets.len())?;
            return Ok(targets.iter().try_for_each(|&target| visit(target, 1))?);
        }
        let row = self.row(cell)?;
        let stored = &self.rows[row.id as usize];
        self.meter.work(1 + stored.slots())?;
        Ok(stored.try_for_each(|node, length| visit(node, sum(length, row.shift)))?)
    }

    /// Without its shift.
    #[inline]
    pub(super) fn stored(&self, row: RowRef) -> &Row {
        &self.rows[row.id as usize]
    }

    pub(super) fn share(&self, row: RowRef) -> ShiftedRow {
        ShiftedRow {
            stored: self.stored(row).clone(),
            shift: row.shift,
        }
    }

    /// Whether the row of `cell` can be had without a descent.
    #[inline]
    pub(super) fn is_at_hand(&self, cell: Cell) -> bool {
        !matches!(self.rules.rule(cell.head), Rule::Choice(_))
            || matches!(self.cells.get(cell), State::Done(_))
    }

    #[inline]
    pub(super) fn row(&mut self, cell: Cell) -> Result<RowRef, WitnessError> {
        loop {
            if let Some(row) = self.need(cell)? {
                return Ok(row);
            }
            if let Err(error) = self.descend() {
                for waiting in self.descent.stack.drain(..) {
                    if matches!(self.cells.get(waiting), State::Open) {
                        self.cells.overwrite(waiting, State::Unknown);
                    }
                }
                return Err(error);
            }
        }
    }

    /// Makes the least of `parts` the row of `cell`.
    pub(super) fn finish<'a>(
        &mut self,
        cell: Cell,
        parts: impl Iterator<Item = Part<'a>> + Clone,
    ) -> Result<(), Interrupt> {
        let row = self.minima.merge(parts, &mut self.meter)?;
        let row = self.store(row)?;
        self.cells.set(cell, State::Done(row), &mut self.meter)
    }

    #[inline(never)]
    fn descend(&mut self) -> Result<(), WitnessError> {
        let rules = Arc::clone(&self.rules);
        while let Some(&cell) = self.descent.stack.last() {
            if matches!(self.cells.get(cell), State::Done(_)) {
                self.descent.stack.pop();
                continue;
            }
            let depth = self.descent.stack.len();
            self.descent.parts.clear();
            self.descent.edges.clear();
            self.descent.in_cycle = false;
            for production in rules.productions(cell.head, cell.node) {
                self.add_parts(&rules, production, cell.node)?;
            }
            if self.descent.in_cycle {
                self.descent.stack.truncate(depth);
                dijkstra::solve(self, cell)?;
            } else if self.descent.stack.len() > depth {
                self.cells.set(cell, State::Open, &mut self.meter)?;
            } else {
                self.simplify_parts(0);
                let row = match self.descent.edges.is_empty() {
                    true => self.unite_parts()?,
                    false => self.merge_with_edges(cell.node)?,
                };
                self.cells.set(cell, State::Done(row), &mut self.meter)?;
                self.descent.stack.pop();
            }
        }
        Ok(())
    }

    /// The row of `cell` if it is at hand. Otherwise the descent is told that it is missing.
    #[inline(always)]
    fn need(&mut self, cell: Cell) -> Result<Option<RowRef>, WitnessError> {
        match self.cells.get(cell) {
            State::Done(row) => return Ok(Some(row)),
            State::Open => self.descent.in_cycle = true,
            State::Unknown if self.is_at_hand(cell) => return self.leaf_row(cell).map(Some),
            State::Unknown => self.descent.stack.push(cell),
        }
        Ok(None)
    }

    #[inline(never)]
    fn leaf_row(&mut self, cell: Cell) -> Result<RowRef, WitnessError> {
        let row = if let Some(edges) = self.rules.edges(cell.head) {
            let targets = edges.row(cell.node);
            if targets.is_empty() {
                return Ok(RowRef::EMPTY);
            }
            self.meter.charge::<Entry>(targets.len())?;
            let entries = targets.iter().map(|&node| Entry { node, length: 1 });
            self.store(Row::from_entries(entries))?
        } else if let Rule::Stay(Some(test)) = *self.rules.rule(cell.head)
            && !self.tests.passes(test, cell.node, self.meter.budget())?
        {
            RowRef::EMPTY
        } else {
            let node = cell.node;
            self.store(Row::One(Entry { node, length: 0 }))?
        };
        self.cells.set(cell, State::Done(row), &mut self.meter)?;
        Ok(row)
    }

    #[inline]
    fn add_parts(
        &mut self,
        rules: &Rules,
        Production { first, second }: Production,
        node: Node,
    ) -> Result<(), WitnessError> {
        self.meter.work(1)?;
        if let Some(edges) = rules.edges(first) {
            let targets = edges.row(node);
            let Some(second) = second else {
                self.descent.edges.extend(targets.first().map(|_| first));
                return Ok(());
            };
            self.meter.work(targets.len())?;
            let mut cells = targets.iter().map(|&node| Cell { head: second, node });
            return cells.try_for_each(|cell| self.add_part(cell, 1));
        }
        let Some(second) = second else {
            return self.add_part(Cell { head: first, node }, 0);
        };
        if let Some(left) = self.need(Cell { head: first, node })?
            && !left.is_empty()
            && let Some(product) = self.product(rules, left.id, second)?
            && !product.is_empty()
        {
            self.descent.parts.push(product.after(left.shift));
        }
        Ok(())
    }

    #[inline(always)]
    fn add_part(&mut self, cell: Cell, shift: u64) -> Result<(), WitnessError> {
        if let Some(row) = self.need(cell)?
            && !row.is_empty()
        {
            self.descent.parts.push(row.after(shift));
        }
        Ok(())
    }

    /// The stored row `left` times `second`, unless a cell is missing.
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
            let left = &self.rows[left as usize];
            let row = (self.minima).step(left, edges, &mut self.meter)?;
            self.store(row)?
        } else {
            let (depth, others) = (self.descent.stack.len(), self.descent.parts.len());
            let left = self.rows[left as usize].clone();
            self.meter.work(left.slots())?;
            left.try_for_each(|node, length| self.add_part(Cell { head: second, node }, length))?;
            if self.descent.in_cycle || self.descent.stack.len() > depth {
                return Ok(None);
            }
            self.simplify_parts(others);
            let product = self.merge_parts(others)?;
            self.descent.parts.truncate(others);
            product
        };
        self.meter.charge_slot::<(u32, Nonterminal, RowRef)>()?;
        self.products.insert((left, second), product);
        Ok(Some(product))
    }

    /// The minimum of the parts and the edges at `node`. No other node is likely to need the same.
    fn merge_with_edges(&mut self, node: Node) -> Result<RowRef, Interrupt> {
        let Descent { parts, edges, .. } = &self.descent;
        let edges = edges.iter().filter_map(|&head| self.rules.edges(head));
        let edges = edges.map(|edges| Part::Level(edges.row(node), 1));
        let parts = edges.chain(parts.iter().map(|part| part.as_part(&self.rows)));
        let row = self.minima.merge(parts, &mut self.meter)?;
        self.store(row)
    }

    /// The minimum of the parts, which is remembered.
    #[inline]
    fn unite_parts(&mut self) -> Result<RowRef, Interrupt> {
        let parts = &mut self.descent.parts;
        if parts.len() < 2 {
            return self.merge_parts(0);
        }
        let least = parts.iter().map(|part| part.shift).min().unwrap_or(0);
        parts.iter_mut().for_each(|part| part.shift -= least);
        if let Some(union) = self.unions.get(&parts[..]) {
            return Ok(union.after(least));
        }
        let union = self.merge_parts(0)?;
        let parts = &self.descent.parts[..];
        self.meter.charge::<RowRef>(parts.len())?;
        self.meter.charge_slot::<(Parts, RowRef)>()?;
        self.unions.insert(parts.into(), union);
        Ok(union.after(least))
    }

    /// Sorts the parts from `start` on, and keeps of each stored row only its least shift.
    #[inline]
    fn simplify_parts(&mut self, start: usize) {
        let parts = &mut self.descent.parts;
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
        let parts = &self.descent.parts[start..];
        if parts.len() < 2 {
            return Ok(parts.first().copied().unwrap_or(RowRef::EMPTY));
        }
        let parts = parts.iter().map(|part| part.as_part(&self.rows));
        let row = self.minima.merge(parts, &mut self.meter)?;
        self.store(row)
    }

    fn store(&mut self, row: Row) -> Result<RowRef, Interrupt> {
        if matches!(row, Row::Empty) {
            return Ok(RowRef::EMPTY);
        }
        // The place in `rows`, and the counts of an `Arc`.
        self.meter.charge_slot::<(Row, usize)>()?;
        let id = u32::try_from(self.rows.len()).map_err(|_| self.meter.exhausted())?;
        self.rows.push(row);
        Ok(RowRef { id, shift: 0 })
    }
}
