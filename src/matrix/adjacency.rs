//! The constant matrices that a closure starts from.

use std::ops::Range;
use std::sync::Arc;

use sprs::CsMatI;

use super::{Node, NodeFilter};
use crate::index::narrow;

/// With fewer than one edge to this many nodes, only the rows that have an edge are stored.
/// Program graphs have thousands of predicates of a few edges each.
const HYPERSPARSE_RATIO: usize = 64;

/// The filter of a hypersparse matrix has this many bits for each row that is stored.
const FILTER_BITS_PER_ROW: usize = 32;

/// A square Boolean matrix in CSR form.
#[derive(Debug)]
pub(crate) struct Adjacency {
    csr: CsMatI<(), u32>,
    /// The node of each row of a hypersparse matrix, ascending. `None` where the numbers agree.
    stored_rows: Option<Vec<Node>>,
    sources: NodeFilter,
}

impl Adjacency {
    /// `pairs` may come in any order and repeat. There are [`MAX_EDGES`](super::MAX_EDGES) at most.
    pub(crate) fn new(
        nodes: usize,
        pairs: impl ExactSizeIterator<Item = (Node, Node)> + Clone,
    ) -> Self {
        if pairs.len() * HYPERSPARSE_RATIO >= nodes {
            return Self {
                sources: NodeFilter::new(nodes, pairs.clone().map(|(source, _)| source)),
                csr: compress(nodes, nodes, pairs),
                stored_rows: None,
            };
        }
        let mut rows: Vec<Node> = pairs.clone().map(|(source, _)| source).collect();
        rows.sort_unstable();
        rows.dedup();
        let pairs = pairs
            .map(|(source, target)| (narrow(rows.partition_point(|&row| row < source)), target));
        Self {
            csr: compress(rows.len(), nodes, pairs),
            sources: NodeFilter::new(FILTER_BITS_PER_ROW * rows.len(), rows.iter().copied()),
            stored_rows: Some(rows),
        }
    }

    /// Passes every node that has an edge, and few others.
    #[inline(always)]
    pub(crate) fn sources(&self) -> &NodeFilter {
        &self.sources
    }

    /// The targets of `source`, ascending.
    #[inline(always)]
    pub(crate) fn row(&self, source: Node) -> &[Node] {
        self.targets(source..source + 1)
    }

    /// The rows of `sources`, end to end.
    #[inline(always)]
    pub(crate) fn targets(&self, sources: Range<Node>) -> &[Node] {
        match &self.stored_rows {
            None => self.stored(sources.start as usize..sources.end as usize),
            Some(_) if sources.len() == 1 && !self.sources.may_hold(sources.start) => &[],
            Some(rows) => self.stored(positions(rows, sources)),
        }
    }

    #[inline(always)]
    fn stored(&self, rows: Range<usize>) -> &[Node] {
        let offsets = self.csr.indptr().into_raw_storage();
        &self.csr.indices()[offsets[rows.start] as usize..offsets[rows.end] as usize]
    }

    /// The rows that are not empty, ascending.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (Node, &[Node])> {
        (0..self.csr.rows())
            .map(|index| {
                let source = self
                    .stored_rows
                    .as_ref()
                    .map_or(narrow(index), |rows| rows[index]);
                (source, self.stored(index..index + 1))
            })
            .filter(|(_, targets)| !targets.is_empty())
    }

    /// Every edge as its source and target, ascending.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (Node, Node)> {
        self.rows()
            .flat_map(|(source, targets)| targets.iter().map(move |&target| (source, target)))
    }

    /// How many rows [`Self::rows`] has to look at.
    pub(crate) fn stored_rows(&self) -> usize {
        self.csr.rows()
    }

    /// The number of edges.
    pub(crate) fn len(&self) -> usize {
        self.csr.nnz()
    }

    pub(crate) fn bytes(&self) -> usize {
        let words = self.len() + self.csr.rows() + self.stored_rows.as_ref().map_or(0, Vec::len);
        size_of::<Self>() + words * size_of::<u32>() + self.sources.bytes()
    }
}

/// Where the ascending `rows` lie within `nodes`.
#[inline(never)]
fn positions(rows: &[Node], nodes: Range<Node>) -> Range<usize> {
    let first = rows.partition_point(|&node| node < nodes.start);
    let inside = rows[first..].iter().take_while(|&&node| node < nodes.end);
    first..first + inside.count()
}

/// Counting sort by row, then each row sorted and its duplicates dropped.
fn compress(
    rows: usize,
    columns: usize,
    pairs: impl Iterator<Item = (Node, Node)> + Clone,
) -> CsMatI<(), u32> {
    let mut offsets = vec![0_u32; rows + 1];
    pairs
        .clone()
        .for_each(|(row, _)| offsets[row as usize + 1] += 1);
    let mut total = 0;
    for offset in &mut offsets {
        total += std::mem::replace(offset, total);
    }
    let mut targets = vec![0; total as usize];
    for (row, target) in pairs {
        let next = &mut offsets[row as usize + 1];
        targets[*next as usize] = target;
        *next += 1;
    }
    let (mut start, mut kept) = (0, 0);
    for offset in &mut offsets[1..] {
        let end = *offset as usize;
        targets[start..end].sort_unstable();
        for index in start..end {
            if index == start || targets[index] != targets[kept - 1] {
                targets[kept] = targets[index];
                kept += 1;
            }
        }
        (start, *offset) = (end, narrow(kept));
    }
    targets.truncate(kept);
    CsMatI::new((rows, columns), offsets, targets, vec![(); kept])
}

/// A matrix together with its transpose. Clones and inverses share both.
#[derive(Clone, Debug)]
pub(crate) struct Edges {
    directions: Arc<[Adjacency; 2]>,
    inverse: bool,
}

impl Edges {
    /// Takes `pairs` as [`Adjacency::new`] does.
    pub(crate) fn new(nodes: usize, pairs: &[(Node, Node)]) -> Self {
        let forward = Adjacency::new(nodes, pairs.iter().copied());
        let backward = Adjacency::new(
            nodes,
            pairs.iter().map(|&(source, target)| (target, source)),
        );
        Self {
            directions: Arc::new([forward, backward]),
            inverse: false,
        }
    }

    /// The same edges walked the other way.
    pub(crate) fn inverse(&self) -> Self {
        Self {
            directions: Arc::clone(&self.directions),
            inverse: !self.inverse,
        }
    }

    #[inline]
    pub(crate) fn forward(&self) -> &Adjacency {
        &self.directions[usize::from(self.inverse)]
    }

    #[inline]
    pub(crate) fn backward(&self) -> &Adjacency {
        &self.directions[usize::from(!self.inverse)]
    }

    /// The size of both directions.
    pub(crate) fn bytes(&self) -> usize {
        self.directions.iter().map(Adjacency::bytes).sum()
    }
}
