//! Which row each nonterminal has at each node.

use super::local_budget::Meter;
use super::node_map::{NodeMap, Vacant};
use super::row::sum;
use crate::budget::Interrupt;
use crate::closure::Nonterminal;
use crate::matrix::Node;

/// The paths of one nonterminal from one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cell {
    pub(super) head: Nonterminal,
    pub(super) node: Node,
}

/// A stored row with `shift` added to each length, so that a step before it copies nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C, packed(4))]
pub(super) struct RowRef {
    pub(super) id: u32,
    pub(super) shift: u64,
}

impl RowRef {
    pub(super) const EMPTY: Self = Self { id: 0, shift: 0 };

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.id == Self::EMPTY.id
    }

    #[inline]
    pub(super) fn after(self, length: u64) -> Self {
        Self {
            id: self.id,
            shift: sum(self.shift, length),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum State {
    Unknown,
    /// Waits for the cells above it on the stack of the descent.
    Open,
    Done(RowRef),
}

impl Vacant for State {
    const VACANT: Self = Self::Unknown;
}

pub(super) struct Cells {
    nodes: usize,
    by_head: Vec<NodeMap<State>>,
}

impl Cells {
    pub(super) fn new(nonterminals: usize, nodes: usize) -> Self {
        let by_head = (0..nonterminals).map(|_| NodeMap::new());
        Self {
            nodes,
            by_head: by_head.collect(),
        }
    }

    #[inline]
    pub(super) fn get(&self, cell: Cell) -> State {
        self.by_head[cell.head as usize].get(cell.node)
    }

    #[inline]
    pub(super) fn set(
        &mut self,
        cell: Cell,
        state: State,
        meter: &mut Meter,
    ) -> Result<(), Interrupt> {
        self.by_head[cell.head as usize].set(cell.node, state, self.nodes, meter)
    }

    /// Sets the state of a cell that has been given room.
    pub(super) fn overwrite(&mut self, cell: Cell, state: State) {
        self.by_head[cell.head as usize].overwrite(cell.node, state);
    }
}
