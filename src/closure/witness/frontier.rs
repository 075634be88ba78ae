//! The tentative lengths of a search, and the queue that makes them final.

use std::collections::BTreeMap;

use super::local_budget::Meter;
use super::node_map::{NodeMap, Vacant};
use super::row::{ABSENT, Entry, NO_PATH, Row, byte, sum};
use crate::budget::{Budget, Interrupt};
use crate::matrix::Node;

/// A row of bytes is compared with the known lengths this many nodes at a time.
const BLOCK: usize = if cfg!(test) { 2 } else { 32 };

/// The least lengths found so far for each member of a search.
pub(super) struct Frontier {
    nodes: usize,
    horizon: u64,
    /// By member.
    known: Vec<Known>,
    /// What is not final, by length. An entry that has been bettered stays until its turn comes.
    queue: BTreeMap<u64, Vec<(usize, Node)>>,
    pub(super) meter: Meter,
}

struct Known {
    /// The lengths that fit in a byte.
    short: NodeMap<u8>,
    long: NodeMap<u64>,
}

impl Vacant for u8 {
    const VACANT: Self = ABSENT;
}

impl Vacant for u64 {
    const VACANT: Self = NO_PATH;
}

impl Known {
    #[inline(always)]
    fn length(&self, node: Node) -> u64 {
        match self.short.get(node) {
            ABSENT => self.long.get(node),
            length => length.into(),
        }
    }

    /// False only if no length of `block`, which begins at `first`, is better after `shift`.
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
    pub(super) fn new(nodes: usize, horizon: u64, budget: &Budget) -> Result<Self, Interrupt> {
        Ok(Self {
            nodes,
            horizon,
            known: Vec::new(),
            queue: BTreeMap::new(),
            meter: Meter::new(budget)?,
        })
    }

    pub(super) fn add_member(&mut self) -> Result<(), Interrupt> {
        self.meter.charge_slot::<Known>()?;
        self.known.push(Known {
            short: NodeMap::new(),
            long: NodeMap::new(),
        });
        Ok(())
    }

    /// Most offers better nothing.
    #[inline(always)]
    pub(super) fn offer(
        &mut self,
        member: usize,
        node: Node,
        length: u64,
    ) -> Result<(), Interrupt> {
        if length < self.known[member].length(node) && length <= self.horizon {
            self.accept(member, node, length)?;
        }
        Ok(())
    }

    /// Offers each entry of `row`, made longer by `shift`.
    pub(super) fn offer_row(
        &mut self,
        member: usize,
        row: &Row,
        shift: u64,
    ) -> Result<(), Interrupt> {
        self.meter.work(1 + row.slots())?;
        let Row::Bytes { first, lengths } = row else {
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
        let Known { short, long } = &mut self.known[member];
        match byte(length) {
            Some(length) => short.set(node, length, self.nodes, &mut self.meter)?,
            None => long.set(node, length, self.nodes, &mut self.meter)?,
        }
        // Its place in the queue, and then among the settled entries.
        self.meter.charge::<((usize, Node), Entry)>(1)?;
        self.queue.entry(length).or_default().push((member, node));
        Ok(())
    }

    /// The shortest entry that was not final yet, and its member.
    pub(super) fn pop(&mut self) -> Option<(usize, Entry)> {
        loop {
            let mut shortest = self.queue.first_entry()?;
            let length = *shortest.key();
            match shortest.get_mut().pop() {
                Some((member, node)) if self.known[member].length(node) == length => {
                    return Some((member, Entry { node, length }));
                }
                Some(_) => {}
                None => drop(shortest.remove()),
            }
        }
    }
}
