//! Shortest lengths for rows that need each other, by Knuth's generalisation of Dijkstra's algorithm.
//!
//! The shortest tentative entry of all rows is final. It is then combined with the final entries
//! that it meets in a production, which gives new tentative entries. A row joins the search when it
//! is first needed, with lengths that start from zero again. That is sound: of any shorter
//! derivation, the leftmost part that is not final yet would already be in the queue.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::WitnessError;
use super::frontier::Frontier;
use super::memo::{Memo, RowKey, RowState};
use super::row::{Distance, sum};
use super::rules::Production;
use crate::budget::Interrupt;
use crate::closure::Nonterminal;
use crate::matrix::Node;

/// Finishes the row of `key` and every row that it needs.
pub(super) fn solve(memo: &mut Memo, key: RowKey) -> Result<(), WitnessError> {
    let rules = Arc::clone(&memo.rules);
    let mut search = Dijkstra {
        frontier: Frontier::new(rules.problem.nodes, memo.max_length, memo.budget.shared())?,
        memo,
        members: Vec::new(),
        index_of: FxHashMap::default(),
    };
    search.join(key)?;
    let mut opened = 0;
    loop {
        while let Some(&CyclicRow { key, .. }) = search.members.get(opened) {
            for production in rules.productions(key.head, key.node) {
                search.open(opened, production, key.node)?;
            }
            opened += 1;
        }
        let Some((member, entry)) = search.frontier.pop() else {
            break;
        };
        search.settle(member, entry)?;
    }
    for CyclicRow { key, settled, .. } in search.members {
        let entries = (settled.iter()).map(|it| (std::slice::from_ref(&it.node), it.length));
        let row = search.memo.minimum(&[], entries)?;
        search.memo.set(key, RowState::Done(row))?;
    }
    Ok(())
}

struct Dijkstra<'a> {
    memo: &'a mut Memo,
    members: Vec<CyclicRow>,
    index_of: FxHashMap<RowKey, usize>,
    frontier: Frontier,
}

/// A member of the search: a row that is not finished yet.
struct CyclicRow {
    key: RowKey,
    /// The entries that are final.
    settled: Vec<Distance>,
    /// The members whose paths end with this one's, and the length of what comes before.
    suffix_of: Vec<(usize, u64)>,
    /// The members whose paths begin with this one's, and the nonterminal that comes after.
    prefix_of: Vec<(usize, Nonterminal)>,
}

impl Dijkstra<'_> {
    /// The index of the member for `key`, which is added if it is new.
    fn join(&mut self, key: RowKey) -> Result<usize, Interrupt> {
        if let Some(&member) = self.index_of.get(&key) {
            return Ok(member);
        }
        let budget = &mut self.frontier.budget;
        budget.charge_slot::<(CyclicRow, (RowKey, usize))>()?;
        self.frontier.add_member()?;
        self.index_of.insert(key, self.members.len());
        self.members.push(CyclicRow {
            key,
            settled: Vec::new(),
            suffix_of: Vec::new(),
            prefix_of: Vec::new(),
        });
        Ok(self.members.len() - 1)
    }

    /// Starts one production of `member`, whose paths start at `node`.
    fn open(
        &mut self,
        member: usize,
        Production { first, second }: Production,
        node: Node,
    ) -> Result<(), WitnessError> {
        let first = RowKey { head: first, node };
        let Some(second) = second else {
            return self.end_with(member, 0, first);
        };
        let mut known = Vec::new();
        if self.memo.is_ready(first) {
            self.memo.for_each(first, |node, length| {
                known.push(Distance { node, length });
                Ok(())
            })?;
        } else {
            let first = self.join(first)?;
            self.frontier.budget.charge_slot::<(usize, Nonterminal)>()?;
            self.members[first].prefix_of.push((member, second));
            known.clone_from(&self.members[first].settled);
        }
        known.into_iter().try_for_each(|Distance { node, length }| {
            self.end_with(member, length, RowKey { head: second, node })
        })
    }

    /// Gives `member` every entry of `last`, now and later, made longer by `before`.
    fn end_with(&mut self, member: usize, before: u64, last: RowKey) -> Result<(), WitnessError> {
        if self.memo.rules.edges(last.head).is_some() {
            let offer = |node, length| self.frontier.offer(member, node, sum(before, length));
            return self.memo.for_each(last, offer);
        }
        if self.memo.is_ready(last) {
            let row = self.memo.ready_row(last)?.after(before);
            return Ok(self
                .frontier
                .offer_row(member, self.memo.stored(row), row.shift)?);
        }
        let last = self.join(last)?;
        let CyclicRow {
            settled, suffix_of, ..
        } = &mut self.members[last];
        self.frontier.budget.work(1 + settled.len())?;
        self.frontier.budget.charge_slot::<(usize, u64)>()?;
        suffix_of.push((member, before));
        for &Distance { node, length } in &*settled {
            self.frontier.offer(member, node, sum(before, length))?;
        }
        Ok(())
    }

    /// Makes `entry` final in the row of `member`, and passes it on to the rows that use that row.
    fn settle(&mut self, member: usize, entry: Distance) -> Result<(), WitnessError> {
        let Distance { node, length } = entry;
        let CyclicRow {
            settled, suffix_of, ..
        } = &mut self.members[member];
        settled.push(entry);
        self.frontier.budget.work(1 + suffix_of.len())?;
        for &(whole, before) in &*suffix_of {
            self.frontier.offer(whole, node, sum(before, length))?;
        }
        for index in 0..self.members[member].prefix_of.len() {
            let (whole, second) = self.members[member].prefix_of[index];
            self.end_with(whole, length, RowKey { head: second, node })?;
        }
        Ok(())
    }
}
