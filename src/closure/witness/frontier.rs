//! The tentative lengths of `dijkstra`, and the queue from which they become final.

use std::collections::BTreeMap;

use super::local_budget::LocalBudget;
use super::node_map::{Absent, NodeMap};
use super::row::{ABSENT, Distance, LengthRow, NO_PATH, byte, sum};
use crate::budget::{Budget, Interrupt};
use crate::matrix::Node;

/// A row of bytes is compared with the known lengths this many nodes at a time.
const BLOCK: usize = if cfg!(test) { 2 } else { 32 };

/// The least lengths found so far for each member of a search.
pub(super) struct Frontier {
    nodes: usize,
    max_length: u64,
    /// By member.
    known: Vec<Tentative>,
    /// The entries that are not final, by length. One that was improved on is skipped in its turn.
    queue: BTreeMap<u64, Vec<(usize, Node)>>,
    pub(super) budget: LocalBudget,
}

/// The least length so far of each node, in one member's row.
struct Tentative {
    /// The lengths that fit in a byte.
    short: NodeMap<u8>,
    long: NodeMap<u64>,
}

impl Absent for u8 {
    const ABSENT: Self = ABSENT;
}

impl Absent for u64 {
    const ABSENT: Self = NO_PATH;
}

impl Tentative {
    #[inline(always)]
    fn length(&self, node: Node) -> u64 {
        match self.short.get(node) {
            ABSENT => self.long.get(node),
            length => length.into(),
        }
    }

    /// Whether `block`, the lengths of the nodes from `first` on, may hold an improvement once
    /// `shift` is added. A wrong yes only costs time.
    #[inline]
    fn may_gain(&self, first: Node, block: &[u8], shift: u64) -> bool {
        let NodeMap::Dense(short) = &self.short else {
            return true;
        };
        // Without a branch, so that the compiler uses vector instructions. An offer that is too
        // long for a byte must still look better than no length.
        let shift = byte(shift).unwrap_or(ABSENT);
        let pairs = block.iter().zip(&short[first as usize..]);
        pairs.fold(false, |gains, (&length, &known)| {
            gains | ((length != ABSENT) & (length.saturating_add(shift).min(ABSENT - 1) < known))
        })
    }
}

impl Frontier {
    pub(super) fn new(nodes: usize, max_length: u64, budget: &Budget) -> Result<Self, Interrupt> {
        Ok(Self {
            nodes,
            max_length,
            known: Vec::new(),
            queue: BTreeMap::new(),
            budget: LocalBudget::new(budget)?,
        })
    }

    pub(super) fn add_member(&mut self) -> Result<(), Interrupt> {
        self.budget.charge_slot::<Tentative>()?;
        self.known.push(Tentative {
            short: NodeMap::new(),
            long: NodeMap::new(),
        });
        Ok(())
    }

    /// Takes `length` if it is the least so far. Most offers are not, so only this test is inlined.
    #[inline(always)]
    pub(super) fn offer(
        &mut self,
        member: usize,
        node: Node,
        length: u64,
    ) -> Result<(), Interrupt> {
        if length < self.known[member].length(node) && length <= self.max_length {
            self.accept(member, node, length)?;
        }
        Ok(())
    }

    /// Offers each entry of `row`, made longer by `shift`.
    pub(super) fn offer_row(
        &mut self,
        member: usize,
        row: &LengthRow,
        shift: u64,
    ) -> Result<(), Interrupt> {
        self.budget.work(1 + row.slots())?;
        let LengthRow::Bytes { first, lengths } = row else {
            return row.try_for_each(|node, length| self.offer(member, node, sum(length, shift)));
        };
        for (block, first) in lengths.chunks(BLOCK).zip((*first..).step_by(BLOCK)) {
            if self.known[member].may_gain(first, block, shift) {
                for (&length, node) in block.iter().zip(first..).filter(|it| *it.0 != ABSENT) {
                    self.offer(member, node, sum(length.into(), shift))?;
                }
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn accept(&mut self, member: usize, node: Node, length: u64) -> Result<(), Interrupt> {
        let Tentative { short, long } = &mut self.known[member];
        match byte(length) {
            Some(length) => short.set(node, length, self.nodes, &mut self.budget)?,
            None => long.set(node, length, self.nodes, &mut self.budget)?,
        }
        // Its place in the queue, and then among the settled entries.
        self.budget.charge::<((usize, Node), Distance)>(1)?;
        self.queue.entry(length).or_default().push((member, node));
        Ok(())
    }

    /// The shortest entry that was not final yet, and its member.
    pub(super) fn pop(&mut self) -> Option<(usize, Distance)> {
        loop {
            let mut shortest = self.queue.first_entry()?;
            let length = *shortest.key();
            match shortest.get_mut().pop() {
                Some((member, node)) if self.known[member].length(node) == length => {
                    return Some((member, Distance { node, length }));
                }
                Some(_) => {}
                None => drop(shortest.remove()),
            }
        }
    }
}
