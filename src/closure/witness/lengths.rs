//! Rows of nodes with their lengths, and the accumulator that merges them.

use std::sync::Arc;

use super::WitnessError;
use crate::matrix::Node;

/// Stands for every length that an `xsd:integer` of Oxigraph cannot hold. Sums stop here, so an
/// overflow is an error only for the pairs that it concerns.
pub(super) const OVERFLOW: u64 = 1 << 63;

/// Longer than any length: there is no path.
pub(super) const NO_PATH: u64 = u64::MAX;

#[inline]
pub(super) fn sum(first: u64, second: u64) -> u64 {
    first.saturating_add(second).min(OVERFLOW)
}

fn checked(length: u64) -> Result<u64, WitnessError> {
    if length < OVERFLOW {
        Ok(length)
    } else {
        Err(WitnessError::Overflow)
    }
}

#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(super) struct Entry {
    pub(super) node: Node,
    pub(super) length: u64,
}

/// Entries that ascend by node, all `shift` longer than they are stored.
#[derive(Clone, Debug, Default)]
pub(super) struct ShiftedRow {
    pub(super) entries: Arc<[Entry]>,
    pub(super) shift: u64,
}

pub(super) fn position(entries: &[Entry], node: Node) -> Option<usize> {
    entries.binary_search_by_key(&node, |entry| entry.node).ok()
}

impl ShiftedRow {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn position(&self, node: Node) -> Option<usize> {
        position(&self.entries, node)
    }

    #[inline]
    pub(super) fn at(&self, position: usize) -> (Node, u64) {
        let Entry { node, length } = self.entries[position];
        (node, sum(length, self.shift))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Node, u64)> {
        (0..self.len()).map(|position| self.at(position))
    }
}

/// The nodes related to one node, each with the length of a shortest path. Cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lengths {
    pub(super) row: ShiftedRow,
    /// The origin, if the empty path relates it to itself. It stays out of the shared row.
    pub(super) itself: Option<Node>,
}

impl Lengths {
    pub(crate) fn get(&self, node: Node) -> Result<Option<u64>, WitnessError> {
        if self.itself == Some(node) {
            return Ok(Some(0));
        }
        let position = self.row.position(node);
        position.map(|at| checked(self.row.at(at).1)).transpose()
    }

    /// Ascending by node. The iterator keeps the row alive.
    pub(crate) fn iter(&self) -> LengthIter {
        LengthIter {
            rest: self.clone(),
            position: 0,
        }
    }
}

/// The nodes of [`Lengths`] with their lengths.
#[derive(Clone, Debug)]
pub(crate) struct LengthIter {
    rest: Lengths,
    position: usize,
}

impl Iterator for LengthIter {
    type Item = Result<(Node, u64), WitnessError>;

    fn next(&mut self) -> Option<Self::Item> {
        let Lengths { row, itself } = &mut self.rest;
        let stored = (self.position < row.len()).then(|| row.at(self.position));
        let stored_node = stored.map(|(node, _)| node);
        if let Some(origin) = itself.take_if(|origin| stored_node.is_none_or(|it| *origin <= it)) {
            self.position += usize::from(stored_node == Some(origin));
            return Some(Ok((origin, 0)));
        }
        let (node, length) = stored?;
        self.position += 1;
        Some(checked(length).map(|length| (node, length)))
    }
}

/// Where at least one in this many nodes of a range is present, a scan beats a sort.
const SCAN_DENSITY: usize = 12;

/// The least length offered for each node.
pub(super) struct Minima {
    lengths: Vec<u64>,
    present: Vec<Node>,
}

impl Minima {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            lengths: vec![NO_PATH; nodes],
            present: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.present.len()
    }

    #[inline]
    pub(super) fn offer(&mut self, node: Node, length: u64) {
        let least = &mut self.lengths[node as usize];
        if *least == NO_PATH {
            self.present.push(node);
        }
        *least = length.min(*least);
    }

    /// Forgets what an interrupted merge left behind.
    pub(super) fn clear(&mut self) {
        for node in self.present.drain(..) {
            self.lengths[node as usize] = NO_PATH;
        }
    }

    /// Takes the entries out, ascending by node.
    pub(super) fn take(&mut self) -> Arc<[Entry]> {
        let Self { lengths, present } = self;
        if !present.is_sorted() {
            let bounds = |(low, high): (Node, Node), &node| (low.min(node), high.max(node));
            let (low, high) = present.iter().fold((Node::MAX, 0), bounds);
            if present.len() * SCAN_DENSITY > (high - low) as usize {
                // Without a branch: each node is written, and kept only if it is present.
                let mut kept = 0;
                for node in low..=high {
                    present[kept] = node;
                    kept += usize::from(lengths[node as usize] != NO_PATH);
                }
            } else {
                present.sort_unstable();
            }
        }
        let entry = |node: Node| Entry {
            node,
            length: std::mem::replace(&mut lengths[node as usize], NO_PATH),
        };
        present.drain(..).map(entry).collect()
    }
}
