//! Shortest lengths for cells that need each other, by Knuth's generalisation of Dijkstra's
//! algorithm.
//!
//! The shortest tentative entry of all is final, and is then combined with the final entries that
//! it meets in a production. Cells join the search when they are first needed, with lengths that
//! start from zero again. That is sound: of any shorter derivation, the leftmost part that is not
//! final yet would already be in the queue.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry as Slot;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::WitnessError;
use super::cells::Cell;
use super::lengths::{Entry, sum};
use super::meter::Meter;
use super::rules::Production;
use super::table::Table;
use crate::budget::Interrupt;
use crate::closure::Nonterminal;
use crate::matrix::Node;

/// Finishes `cell` and every cell that it needs.
pub(super) fn solve(table: &mut Table, cell: Cell) -> Result<(), WitnessError> {
    let rules = Arc::clone(&table.rules);
    let mut search = Search {
        frontier: Frontier {
            horizon: table.horizon,
            lengths: Vec::new(),
            queue: BTreeMap::new(),
            meter: Meter::new(table.meter.budget())?,
        },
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
    drop(search.frontier.lengths);
    for Member { cell, settled, .. } in search.members {
        search.table.meter.work(1 + settled.len())?;
        search.table.finish(cell, settled.into_iter())?;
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

/// The least lengths found so far, and those of them that are not final.
struct Frontier {
    horizon: u64,
    /// By member.
    lengths: Vec<FxHashMap<Node, u64>>,
    /// By length. An entry that has been bettered stays until its turn comes.
    queue: BTreeMap<u64, Vec<(usize, Node)>>,
    meter: Meter,
}

impl Frontier {
    #[inline]
    fn offer(&mut self, member: usize, node: Node, length: u64) -> Result<(), Interrupt> {
        if length > self.horizon {
            return Ok(());
        }
        match self.lengths[member].entry(node) {
            Slot::Occupied(least) if *least.get() <= length => return Ok(()),
            Slot::Occupied(mut least) => *least.get_mut() = length,
            Slot::Vacant(slot) => {
                self.meter.charge_slot::<((Node, u64), Entry)>()?;
                slot.insert(length);
            }
        }
        self.meter.charge::<(usize, Node)>(1)?;
        self.queue.entry(length).or_default().push((member, node));
        Ok(())
    }

    fn pop(&mut self) -> Option<(usize, Entry)> {
        loop {
            let mut shortest = self.queue.first_entry()?;
            let length = *shortest.key();
            match shortest.get_mut().pop() {
                Some((member, node)) if self.lengths[member].get(&node) == Some(&length) => {
                    return Some((member, Entry { node, length }));
                }
                Some(_) => {}
                None => drop(shortest.remove()),
            }
        }
    }
}

impl Search<'_> {
    fn join(&mut self, cell: Cell) -> Result<usize, Interrupt> {
        if let Some(&member) = self.index_of.get(&cell) {
            return Ok(member);
        }
        let meter = &mut self.frontier.meter;
        meter.charge_slot::<(Member, (Cell, usize), FxHashMap<Node, u64>)>()?;
        self.index_of.insert(cell, self.members.len());
        self.frontier.lengths.push(FxHashMap::default());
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
        if self.table.is_at_hand(last) {
            return self.table.for_each(last, |node, length| {
                self.frontier.offer(member, node, sum(before, length))
            });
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
