//! Which worker owns the rows of a node.

use serde::{Deserialize, Serialize};

use crate::index::narrow;
use crate::matrix::Node;

/// A worker's place in the list of addresses.
pub(super) type WorkerIndex = u32;

/// Neighbours have close numbers, so long blocks save messages. But rows are long in some ranges of
/// nodes and short in others, so each worker gets at least this many blocks.
const BLOCKS_PER_WORKER: usize = 8;

/// Deals out blocks of consecutive nodes to the workers in turn.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Partition {
    pub(super) workers: u32,
    /// A block has 2 to this power nodes.
    shift: u32,
}

impl Partition {
    pub(super) fn new(nodes: usize, workers: usize) -> Self {
        Self {
            workers: narrow(workers),
            shift: (nodes / workers / BLOCKS_PER_WORKER).max(1).ilog2(),
        }
    }

    #[inline]
    pub(super) fn owner(self, node: Node) -> WorkerIndex {
        (node >> self.shift) % self.workers
    }

    /// The place of `node` among those of its owner.
    #[inline]
    pub(super) fn place(self, node: Node) -> u32 {
        let block = node >> self.shift;
        node - ((block - block / self.workers) << self.shift)
    }

    /// The place of every node below `end` is below this.
    pub(super) fn places(self, end: usize) -> usize {
        (end.div_ceil(1 << self.shift)).div_ceil(self.workers as usize) << self.shift
    }

    /// The nodes of `worker` from `start` up to `end`, ascending.
    pub(super) fn nodes(
        self,
        worker: WorkerIndex,
        start: Node,
        end: Node,
    ) -> impl Iterator<Item = Node> {
        let blocks = start >> self.shift..end.div_ceil(1 << self.shift);
        (blocks.filter(move |block| block % self.workers == worker)).flat_map(move |block| {
            start.max(block << self.shift)..end.min((block + 1) << self.shift)
        })
    }
}
