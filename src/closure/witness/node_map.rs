//! A value for each node, in a hash map while few have one and in an array from then on.

use rustc_hash::FxHashMap;

use super::local_budget::LocalBudget;
use crate::budget::Interrupt;
use crate::matrix::Node;

/// A map with a value at one in this many nodes gets a slot for every node.
const DENSE_SHARE: usize = 32;

/// A type with a value that stands for none, so that an array needs no `Option`.
pub(super) trait Absent: Copy {
    const ABSENT: Self;
}

pub(super) enum NodeMap<T> {
    Sparse(FxHashMap<Node, T>),
    Dense(Vec<T>),
}

impl<T: Absent> NodeMap<T> {
    pub(super) fn new() -> Self {
        Self::Sparse(FxHashMap::default())
    }

    #[inline]
    pub(super) fn get(&self, node: Node) -> T {
        match self {
            Self::Dense(values) => values[node as usize],
            Self::Sparse(values) => values.get(&node).copied().unwrap_or(T::ABSENT),
        }
    }

    /// `nodes` is the number of nodes in the graph.
    #[inline]
    pub(super) fn set(
        &mut self,
        node: Node,
        value: T,
        nodes: usize,
        budget: &mut LocalBudget,
    ) -> Result<(), Interrupt> {
        if matches!(self, Self::Sparse(_)) {
            self.make_room(node, nodes, budget)?;
        }
        self.overwrite(node, value);
        Ok(())
    }

    /// Sets the value of a node that was [set](Self::set) before, which needs no more memory.
    #[inline]
    pub(super) fn overwrite(&mut self, node: Node, value: T) {
        match self {
            Self::Dense(values) => values[node as usize] = value,
            Self::Sparse(values) => drop(values.insert(node, value)),
        }
    }

    fn make_room(
        &mut self,
        node: Node,
        nodes: usize,
        budget: &mut LocalBudget,
    ) -> Result<(), Interrupt> {
        match self {
            Self::Sparse(sparse) if sparse.len() * DENSE_SHARE >= nodes => {
                budget.charge::<T>(nodes)?;
                let mut dense = vec![T::ABSENT; nodes];
                for (&node, &value) in &*sparse {
                    dense[node as usize] = value;
                }
                *self = Self::Dense(dense);
                Ok(())
            }
            Self::Sparse(sparse) if !sparse.contains_key(&node) => {
                budget.charge_slot::<(Node, T)>()
            }
            _ => Ok(()),
        }
    }
}
