//! A value for each node, in a hash map while few have one and in an array from then on.

use rustc_hash::FxHashMap;

use super::local_budget::Meter;
use crate::budget::Interrupt;
use crate::matrix::Node;

/// A map with a value at one in this many nodes gets a slot for every node.
const DENSE_SHARE: usize = 32;

/// A value that stands for none.
pub(super) trait Vacant: Copy {
    const VACANT: Self;
}

pub(super) enum NodeMap<T> {
    Sparse(FxHashMap<Node, T>),
    Dense(Vec<T>),
}

impl<T: Vacant> NodeMap<T> {
    pub(super) fn new() -> Self {
        Self::Sparse(FxHashMap::default())
    }

    #[inline]
    pub(super) fn get(&self, node: Node) -> T {
        match self {
            Self::Dense(values) => values[node as usize],
            Self::Sparse(values) => values.get(&node).copied().unwrap_or(T::VACANT),
        }
    }

    /// `node` is one of `nodes`.
    #[inline]
    pub(super) fn set(
        &mut self,
        node: Node,
        value: T,
        nodes: usize,
        meter: &mut Meter,
    ) -> Result<(), Interrupt> {
        if matches!(self, Self::Sparse(_)) {
            self.make_room(node, nodes, meter)?;
        }
        self.overwrite(node, value);
        Ok(())
    }

    /// Sets the value of a node that has been given room.
    #[inline]
    pub(super) fn overwrite(&mut self, node: Node, value: T) {
        match self {
            Self::Dense(values) => values[node as usize] = value,
            Self::Sparse(values) => drop(values.insert(node, value)),
        }
    }

    fn make_room(&mut self, node: Node, nodes: usize, meter: &mut Meter) -> Result<(), Interrupt> {
        match self {
            Self::Sparse(sparse) if sparse.len() * DENSE_SHARE >= nodes => {
                meter.charge::<T>(nodes)?;
                let mut dense = vec![T::VACANT; nodes];
                for (&node, &value) in &*sparse {
                    dense[node as usize] = value;
                }
                *self = Self::Dense(dense);
                Ok(())
            }
            Self::Sparse(sparse) if !sparse.contains_key(&node) => meter.charge_slot::<(Node, T)>(),
            _ => Ok(()),
        }
    }
}
