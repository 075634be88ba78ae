//! Forms a row from the least length that several parts give each node.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::local_budget::Meter;
use super::row::{ABSENT, Entry, NO_PATH, Row, byte, sum};
use crate::budget::Interrupt;
use crate::index::narrow;
use crate::matrix::{Adjacency, Node};

/// A row with fewer nodes is always a list, which is as quick as bytes at that size.
const FEW_NODES: usize = if cfg!(test) { 2 } else { 16 };

/// Whether `count` nodes of `span` take less room as bytes, and are sooner scanned for than sorted.
fn is_dense(count: usize, span: &Range<Node>) -> bool {
    count >= FEW_NODES && count * size_of::<Entry>() > span.len()
}

fn span_of(nodes: &[Node]) -> Range<Node> {
    let bounds = |(low, high): (Node, Node), &node| (low.min(node), high.max(node));
    let (low, high) = nodes.iter().fold((Node::MAX, 0), bounds);
    low..high + 1
}

/// Some nodes with their lengths. It is not empty.
#[derive(Clone, Copy)]
pub(super) enum Part<'a> {
    /// A row, and what is added to its lengths.
    Shifted(&'a Row, u64),
    /// Nodes in any order, and their one length.
    Level(&'a [Node], u64),
}

impl Part<'_> {
    #[inline]
    fn size(self) -> usize {
        match self {
            Self::Shifted(row, _) => row.slots(),
            Self::Level(nodes, _) => nodes.len(),
        }
    }

    #[inline]
    fn span(self) -> Range<Node> {
        match self {
            Self::Shifted(row, _) => row.span(),
            Self::Level(nodes, _) => span_of(nodes),
        }
    }

    /// Lowers `bytes`, which begin at node `start`. Fails if a length needs more than a byte.
    #[inline]
    fn lower(self, bytes: &mut [u8], start: Node) -> Option<()> {
        let mut lower = |node: Node, length: u8| {
            let least = &mut bytes[(node - start) as usize];
            *least = length.min(*least);
        };
        match self {
            Self::Level(nodes, length) => {
                let length = byte(length)?;
                nodes.iter().for_each(|&node| lower(node, length));
            }
            Self::Shifted(Row::Bytes { first, lengths }, shift) => {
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
pub(super) struct Minima {
    /// Longer lengths may be left out.
    horizon: u64,
    /// By node. [`NO_PATH`], but at the nodes of `present`.
    lengths: Vec<u64>,
    present: Vec<Node>,
    bytes: Vec<u8>,
}

impl Minima {
    pub(super) fn new(nodes: usize, horizon: u64, meter: &mut Meter) -> Result<Self, Interrupt> {
        meter.charge::<(u64, Node, u8)>(nodes)?;
        Ok(Self {
            horizon,
            lengths: vec![NO_PATH; nodes],
            present: Vec::new(),
            bytes: Vec::new(),
        })
    }

    /// `row` continued by one of `edges`.
    pub(super) fn step(
        &mut self,
        row: &Row,
        edges: &Adjacency,
        meter: &mut Meter,
    ) -> Result<Row, Interrupt> {
        meter.work(row.slots())?;
        let mut parts = SmallVec::<[_; 64]>::new();
        let mut follow = |sources: Range<Node>, length: u64| {
            let targets = edges.targets(sources);
            if !targets.is_empty() && sum(length, 1) <= self.horizon {
                parts.push(Part::Level(targets, sum(length, 1)));
            }
        };
        if let Row::Bytes { first, lengths } = row {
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
        self.merge(parts.iter().copied(), meter)
    }

    pub(super) fn merge<'a>(
        &mut self,
        parts: impl Iterator<Item = Part<'a>> + Clone,
        meter: &mut Meter,
    ) -> Result<Row, Interrupt> {
        let size = parts.clone().map(Part::size).sum();
        let hull = |one: Range<Node>, other: Range<Node>| {
            one.start.min(other.start)..one.end.max(other.end)
        };
        if size >= FEW_NODES
            && let Some(span) = parts.clone().map(Part::span).reduce(hull)
            && is_dense(size, &span)
            && let Some(row) = self.merge_bytes(parts.clone(), span, meter)?
        {
            return Ok(row);
        }
        self.clear();
        for part in parts {
            meter.work(part.size())?;
            match part {
                Part::Level(nodes, length) => nodes.iter().for_each(|&it| self.offer(it, length)),
                Part::Shifted(row, shift) => row.try_for_each(|node, length| {
                    self.offer(node, sum(length, shift));
                    Ok::<_, Interrupt>(())
                })?,
            }
        }
        self.take(meter)
    }

    /// The quick way to merge, unless a length needs more than a byte.
    fn merge_bytes<'a>(
        &mut self,
        parts: impl Iterator<Item = Part<'a>>,
        span: Range<Node>,
        meter: &mut Meter,
    ) -> Result<Option<Row>, Interrupt> {
        self.bytes.clear();
        self.bytes.resize(span.len(), ABSENT);
        for part in parts {
            meter.work(part.size())?;
            if part.lower(&mut self.bytes, span.start).is_none() {
                return Ok(None);
            }
        }
        // Sums that fit in a byte are vectorised best.
        let count = |chunk: &[u8]| chunk.iter().map(|&it| u8::from(it != ABSENT)).sum::<u8>();
        let count: usize = self.bytes.chunks(128).map(count).map(usize::from).sum();
        if is_dense(count, &span) {
            meter.charge::<u8>(span.len())?;
            let (first, lengths) = (span.start, Arc::from(&self.bytes[..]));
            return Ok(Some(Row::Bytes { first, lengths }));
        }
        meter.charge::<Entry>(count)?;
        let entries = span.zip(&self.bytes).filter(|&(_, &it)| it != ABSENT);
        let entries = entries.map(|(node, &length)| Entry {
            node,
            length: length.into(),
        });
        Ok(Some(Row::from_entries(
            entries.collect::<Vec<_>>().into_iter(),
        )))
    }

    #[inline]
    fn offer(&mut self, node: Node, length: u64) {
        if length <= self.horizon {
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

    fn take(&mut self, meter: &mut Meter) -> Result<Row, Interrupt> {
        let Self {
            lengths, present, ..
        } = self;
        meter.charge::<Entry>(present.len())?;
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
        Ok(Row::from_entries(present.drain(..).map(|node| Entry {
            node,
            length: std::mem::replace(&mut lengths[node as usize], NO_PATH),
        })))
    }
}
