//! A set of nodes: a sorted list or a bitset, whichever is smaller.

use std::sync::Arc;

use super::{Node, narrow};

/// An immutable set of nodes that is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row(Arc<[Node]>);

impl Row {
    /// `nodes` must ascend strictly.
    pub(crate) fn from_sorted(nodes: &[Node]) -> Self {
        Self(nodes.into())
    }

    /// Node `n` is bit `n % 64` of word `n / 64`.
    pub(crate) fn from_words(words: &[u64]) -> Self {
        Self(
            (0..words.len() * 64)
                .filter(|n| words[n / 64] >> (n % 64) & 1 == 1)
                .map(narrow)
                .collect(),
        )
    }

    /// This row and `node`.
    pub(crate) fn with(&self, node: Node) -> Self {
        let mut nodes = self.0.to_vec();
        if let Err(index) = nodes.binary_search(&node) {
            nodes.insert(index, node);
        }
        Self(nodes.into())
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn contains(&self, node: Node) -> bool {
        self.0.binary_search(&node).is_ok()
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.0)
    }

    /// The nodes, ascending. The iterator keeps the row alive.
    pub(crate) fn iter(&self) -> RowIter {
        RowIter {
            row: self.clone(),
            position: 0,
        }
    }
}

/// The nodes of a [`Row`], ascending.
#[derive(Clone, Debug)]
pub(crate) struct RowIter {
    row: Row,
    position: usize,
}

impl Iterator for RowIter {
    type Item = Node;

    fn next(&mut self) -> Option<Node> {
        self.position += 1;
        self.row.0.get(self.position - 1).copied()
    }
}
