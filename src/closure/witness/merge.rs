//! Merges rows of lengths: each node gets the least length that any input gives it.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::local_budget::LocalBudget;
use super::row::{ABSENT, Distance, LengthRow, NO_PATH, byte, sum};
use crate::budget::Interrupt;
use crate::index::narrow;
use crate::matrix::{Adjacency, Node};

/// A row with fewer nodes is always a list, which is as quick as bytes at that size.
const FEW_NODES: usize = if cfg!(test) { 2 } else { 16 };

/// Whether `count` nodes within `span` are dense enough that a byte for each node of `span` takes
/// less room than a list, and a scan of `span` less time than a sort.
fn is_dense(count: usize, span: &Range<Node>) -> bool {
    count >= FEW_NODES && count * size_of::<Distance>() > span.len()
}

fn span_of(nodes: &[Node]) -> Range<Node> {
    let bounds = |(low, high): (Node, Node), &node| (low.min(node), high.max(node));
    let (low, high) = nodes.iter().fold((Node::MAX, 0), bounds);
    low..high + 1
}

/// One input of a merge: at least one node, with lengths.
#[derive(Clone, Copy)]
pub(super) enum MergeInput<'a> {
    /// A row, and what is added to its lengths.
    Shifted(&'a LengthRow, u64),
    /// Nodes in any order, and their one length.
    Uniform(&'a [Node], u64),
}

impl MergeInput<'_> {
    #[inline]
    fn size(self) -> usize {
        match self {
            Self::Shifted(row, _) => row.slots(),
            Self::Uniform(nodes, _) => nodes.len(),
        }
    }

    #[inline]
    fn span(self) -> Range<Node> {
        match self {
            Self::Shifted(row, _) => row.span(),
            Self::Uniform(nodes, _) => span_of(nodes),
        }
    }

    /// Lowers `bytes`, the lengths from node `start` on, to those of this input. `None` if a length
    /// needs more than a byte.
    #[inline]
    fn lower(self, bytes: &mut [u8], start: Node) -> Option<()> {
        let mut lower = |node: Node, length: u8| {
            let least = &mut bytes[(node - start) as usize];
            *least = length.min(*least);
        };
        match self {
            Self::Uniform(nodes, length) => {
                let length = byte(length)?;
                nodes.iter().for_each(|&node| lower(node, length));
            }
            Self::Shifted(LengthRow::Bytes { first, lengths }, shift) => {
                // Without a branch, so that the compiler uses vector instructions.
                let (shift, mut past_longest) = (byte(shift)?, 0);
                let bytes = &mut bytes[(first - start) as usize..];
                for (least, length) in bytes.iter_mut().zip(&lengths[..]) {
                    *least = length.saturating_add(shift).min(*least);
                    past_longest = length.wrapping_add(1).max(past_longest);
                }
                past_longest.checked_add(shift)?;
            }
            Self::Shifted(row, shift) => {
                for entry in row.list() {
                    lower(entry.node, byte(sum(entry.length, shift))?);
                }
            }
        }
        Some(())
    }
}

/// The working space in which rows are formed.
pub(super) struct RowMerger {
    /// Longer lengths may be left out.
    max_length: u64,
    nodes: usize,
    /// By node. It is [`NO_PATH`] except at the nodes in `present`. The first merge allocates it.
    lengths: Vec<u64>,
    present: Vec<Node>,
    bytes: Vec<u8>,
}

impl RowMerger {
    pub(super) fn new(nodes: usize, max_length: u64) -> Self {
        Self {
            max_length,
            nodes,
            lengths: Vec::new(),
            present: Vec::new(),
            bytes: Vec::new(),
        }
    }

    /// `row` continued by one of `edges`.
    pub(super) fn step(
        &mut self,
        row: &LengthRow,
        edges: &Adjacency,
        budget: &mut LocalBudget,
    ) -> Result<LengthRow, Interrupt> {
        budget.work(row.slots())?;
        let mut inputs = SmallVec::<[_; 64]>::new();
        let mut follow = |sources: Range<Node>, length: u64| {
            let targets = edges.targets(sources);
            if !targets.is_empty() && sum(length, 1) <= self.max_length {
                inputs.push(MergeInput::Uniform(targets, sum(length, 1)));
            }
        };
        if let LengthRow::Bytes { first, lengths } = row {
            // Neighbours tend to have equal lengths, and their edges lie end to end.
            let mut next = *first;
            for run in lengths.chunk_by(u8::eq) {
                let sources = next..next + narrow(run.len());
                next = sources.end;
                if run[0] != ABSENT {
                    follow(sources, run[0].into());
                }
            }
        } else {
            (row.list().iter()).for_each(|it| follow(it.node..it.node + 1, it.length));
        }
        self.merge(inputs.iter().copied(), budget)
    }

    pub(super) fn merge<'a>(
        &mut self,
        inputs: impl Iterator<Item = MergeInput<'a>> + Clone,
        budget: &mut LocalBudget,
    ) -> Result<LengthRow, Interrupt> {
        if self.lengths.is_empty() {
            budget.charge::<(u64, Node, u8)>(self.nodes)?;
            self.lengths = vec![NO_PATH; self.nodes];
        }
        let size = inputs.clone().map(MergeInput::size).sum();
        let hull = |one: Range<Node>, other: Range<Node>| {
            one.start.min(other.start)..one.end.max(other.end)
        };
        if size >= FEW_NODES
            && let Some(span) = inputs.clone().map(MergeInput::span).reduce(hull)
            && is_dense(size, &span)
            && let Some(row) = self.merge_bytes(inputs.clone(), span, budget)?
        {
            return Ok(row);
        }
        self.clear();
        for input in inputs {
            budget.work(input.size())?;
            match input {
                MergeInput::Uniform(nodes, length) => {
                    nodes.iter().for_each(|&it| self.offer(it, length))
                }
                MergeInput::Shifted(row, shift) => row.try_for_each(|node, length| {
                    self.offer(node, sum(length, shift));
                    Ok::<_, Interrupt>(())
                })?,
            }
        }
        self.take(budget)
    }

    /// The quick way to merge, unless a length needs more than a byte.
    fn merge_bytes<'a>(
        &mut self,
        inputs: impl Iterator<Item = MergeInput<'a>>,
        span: Range<Node>,
        budget: &mut LocalBudget,
    ) -> Result<Option<LengthRow>, Interrupt> {
        self.bytes.clear();
        self.bytes.resize(span.len(), ABSENT);
        for input in inputs {
            budget.work(input.size())?;
            if input.lower(&mut self.bytes, span.start).is_none() {
                return Ok(None);
            }
        }
        // Sums that fit in a byte are vectorised best.
        let count = |chunk: &[u8]| chunk.iter().map(|&it| u8::from(it != ABSENT)).sum::<u8>();
        let count: usize = self.bytes.chunks(128).map(count).map(usize::from).sum();
        if is_dense(count, &span) {
            budget.charge::<u8>(span.len())?;
            let (first, lengths) = (span.start, Arc::from(&self.bytes[..]));
            return Ok(Some(LengthRow::Bytes { first, lengths }));
        }
        budget.charge::<Distance>(count)?;
        let entries = span.zip(&self.bytes).filter(|&(_, &it)| it != ABSENT);
        let entries = entries.map(|(node, &length)| Distance {
            node,
            length: length.into(),
        });
        Ok(Some(LengthRow::from_entries(
            entries.collect::<Vec<_>>().into_iter(),
        )))
    }

    #[inline]
    fn offer(&mut self, node: Node, length: u64) {
        if length <= self.max_length {
            let least = &mut self.lengths[node as usize];
            if *least == NO_PATH {
                self.present.push(node);
            }
            *least = length.min(*least);
        }
    }

    /// Forgets what an interrupted merge left behind.
    fn clear(&mut self) {
        for node in self.present.drain(..) {
            self.lengths[node as usize] = NO_PATH;
        }
    }

    fn take(&mut self, budget: &mut LocalBudget) -> Result<LengthRow, Interrupt> {
        let Self {
            lengths, present, ..
        } = self;
        budget.charge::<Distance>(present.len())?;
        if !present.is_sorted() {
            let span = span_of(present);
            if is_dense(present.len(), &span) {
                // Without a branch: each node is written, and kept only if it is present.
                let mut kept = 0;
                for node in span {
                    present[kept] = node;
                    kept += usize::from(lengths[node as usize] != NO_PATH);
                }
            } else {
                present.sort_unstable();
            }
        }
        Ok(LengthRow::from_entries(present.drain(..).map(|node| {
            Distance {
                node,
                length: std::mem::replace(&mut lengths[node as usize], NO_PATH),
            }
        })))
    }
}
