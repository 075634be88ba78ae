//! Which row each nonterminal has at each node.

use rustc_hash::FxHashMap;

use super::lengths::sum;
use super::meter::Meter;
use crate::budget::Interrupt;
use crate::closure::Nonterminal;
use crate::matrix::Node;

/// A nonterminal with a state at one in this many nodes gets a slot for every node.
const DENSE_SHARE: usize = 32;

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

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum State {
    #[default]
    Unknown,
    /// Waits for the cells above it on the stack of the descent.
    Open,
    Done(RowRef),
}

enum States {
    Sparse(FxHashMap<Node, State>),
    Dense(Vec<State>),
}

pub(super) struct Cells {
    nodes: usize,
    by_head: Vec<States>,
}

impl Cells {
    pub(super) fn new(nonterminals: usize, nodes: usize) -> Self {
        let by_head = (0..nonterminals).map(|_| States::Sparse(FxHashMap::default()));
        Self {
            nodes,
            by_head: by_head.collect(),
        }
    }

    #[inline]
    pub(super) fn get(&self, cell: Cell) -> State {
        match &self.by_head[cell.head as usize] {
            States::Dense(states) => states[cell.node as usize],
            States::Sparse(states) => states.get(&cell.node).copied().unwrap_or_default(),
        }
    }

    #[inline]
    pub(super) fn set(
        &mut self,
        cell: Cell,
        state: State,
        meter: &mut Meter,
    ) -> Result<(), Interrupt> {
        if let States::Dense(states) = &mut self.by_head[cell.head as usize] {
            states[cell.node as usize] = state;
            return Ok(());
        }
        self.make_room(cell, meter)?;
        self.overwrite(cell, state);
        Ok(())
    }

    /// Sets the state of a cell that has been given room.
    pub(super) fn overwrite(&mut self, cell: Cell, state: State) {
        match &mut self.by_head[cell.head as usize] {
            States::Dense(states) => states[cell.node as usize] = state,
            States::Sparse(states) => drop(states.insert(cell.node, state)),
        }
    }

    fn make_room(&mut self, cell: Cell, meter: &mut Meter) -> Result<(), Interrupt> {
        let states = &mut self.by_head[cell.head as usize];
        match states {
            States::Sparse(sparse) if sparse.len() * DENSE_SHARE >= self.nodes => {
                meter.charge::<State>(self.nodes)?;
                let mut dense = vec![State::Unknown; self.nodes];
                for (&node, &state) in &*sparse {
                    dense[node as usize] = state;
                }
                *states = States::Dense(dense);
                Ok(())
            }
            States::Sparse(sparse) if !sparse.contains_key(&cell.node) => {
                meter.charge_slot::<(Node, State)>()
            }
            _ => Ok(()),
        }
    }
}
