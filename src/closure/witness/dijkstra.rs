//! Shortest lengths for cells that need each other, by Knuth's generalisation of Dijkstra's
//! algorithm.
//!
//! The shortest tentative entry of all is final, and is then combined with the final entries that
//! it meets in a production. Cells join the search when they are first needed, with lengths that
//! start from zero again. That is sound: of any shorter derivation, the leftmost part that is not
//! final yet would already be in the queue.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::WitnessError;
use super::frontier::Frontier;
use super::memo::Cell;
use super::merge::Part;
use super::row::{Entry, sum};
use super::rules::Production;
use super::table::Table;
use crate::budget::Interrupt;
use crate::closure::Nonterminal;
use crate::matrix::Node;

/// Finishes `cell` and every cell that it needs.
pub(super) fn solve(table: &mut Table, cell: Cell) -> Result<(), WitnessError> {
    let rules = Arc::clone(&table.rules);
    let mut search = Search {
        frontier: Frontier::new(rules.problem.nodes, table.horizon, table.meter.budget())?,
        table,
        members: Vec::new(),
        index_of: FxHashMap::default(),
    };
    search.join(cell)?;
    let mut opened = 0;
    loop {
        while let Some(&Member { cell, .. }) = search.members.get(opened) {
            for production in rules.productions(cell.head, cell.node) {
                search.open(opened, production, cell.node)?;
            }
            opened += 1;
        }
        let Some((member, entry)) = search.frontier.pop() else {
            break;
        };
        search.settle(member, entry)?;
    }
    for Member { cell, settled, .. } in search.members {
        let parts =
            (settled.iter()).map(|it| Part::Level(std::slice::from_ref(&it.node), it.length));
        search.table.finish(cell, parts)?;
    }
    Ok(())
}

struct Search<'a> {
    table: &'a mut Table,
    members: Vec<Member>,
    index_of: FxHashMap<Cell, usize>,
    frontier: Frontier,
}

/// A cell that takes part in the search.
struct Member {
    cell: Cell,
    settled: Vec<Entry>,
    /// The members whose paths end with this one's, and the length of what comes before.
    ends: Vec<(usize, u64)>,
    /// The members whose paths begin with this one's, and the nonterminal that comes after.
    begins: Vec<(usize, Nonterminal)>,
}

impl Search<'_> {
    fn join(&mut self, cell: Cell) -> Result<usize, Interrupt> {
        if let Some(&member) = self.index_of.get(&cell) {
            return Ok(member);
        }
        let meter = &mut self.frontier.meter;
        meter.charge_slot::<(Member, (Cell, usize))>()?;
        self.frontier.add_member()?;
        self.index_of.insert(cell, self.members.len());
        self.members.push(Member {
            cell,
            settled: Vec::new(),
            ends: Vec::new(),
            begins: Vec::new(),
        });
        Ok(self.members.len() - 1)
    }

    /// Starts one production of `member`, which is a cell at `node`.
    fn open(
        &mut self,
        member: usize,
        Production { first, second }: Production,
        node: Node,
    ) -> Result<(), WitnessError> {
        let first = Cell { head: first, node };
        let Some(second) = second else {
            return self.end_with(member, 0, first);
        };
        let mut known = Vec::new();
        if self.table.is_at_hand(first) {
            self.table.for_each(first, |node, length| {
                known.push(Entry { node, length });
                Ok(())
            })?;
        } else {
            let first = self.join(first)?;
            self.frontier.meter.charge_slot::<(usize, Nonterminal)>()?;
            self.members[first].begins.push((member, second));
            known.clone_from(&self.members[first].settled);
        }
        known.into_iter().try_for_each(|Entry { node, length }| {
            self.end_with(member, length, Cell { head: second, node })
        })
    }

    /// Gives `member` every entry of `last`, now and later, made longer by `before`.
    fn end_with(&mut self, member: usize, before: u64, last: Cell) -> Result<(), WitnessError> {
        if self.table.rules.edges(last.head).is_some() {
            let offer = |node, length| self.frontier.offer(member, node, sum(before, length));
            return self.table.for_each(last, offer);
        }
        if self.table.is_at_hand(last) {
            let row = self.table.row(last)?.after(before);
            return Ok(self
                .frontier
                .offer_row(member, self.table.stored(row), row.shift)?);
        }
        let last = self.join(last)?;
        let Member { settled, ends, .. } = &mut self.members[last];
        self.frontier.meter.work(1 + settled.len())?;
        self.frontier.meter.charge_slot::<(usize, u64)>()?;
        ends.push((member, before));
        for &Entry { node, length } in &*settled {
            self.frontier.offer(member, node, sum(before, length))?;
        }
        Ok(())
    }

    fn settle(&mut self, member: usize, entry: Entry) -> Result<(), WitnessError> {
        let Entry { node, length } = entry;
        let Member { settled, ends, .. } = &mut self.members[member];
        settled.push(entry);
        self.frontier.meter.work(1 + ends.len())?;
        for &(whole, before) in &*ends {
            self.frontier.offer(whole, node, sum(before, length))?;
        }
        for index in 0..self.members[member].begins.len() {
            let (whole, second) = self.members[member].begins[index];
            self.end_with(whole, length, Cell { head: second, node })?;
        }
        Ok(())
    }
}
