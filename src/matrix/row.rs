//! One row of a finished closure, as its readers see it.

use super::Node;
use super::set::{Set, SetCursor, SetView};

/// An immutable set of nodes that is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    pub(super) set: Set,
    /// One node more, not in `set`. Rows that differ only by the empty path stay shared this way.
    own_node: Option<Node>,
}

impl Row {
    pub(super) fn new(set: Set) -> Self {
        Self {
            set,
            own_node: None,
        }
    }

    /// `nodes` must ascend strictly.
    pub(crate) fn from_sorted(nodes: &[Node]) -> Self {
        Self::new(SetView::List(nodes).into())
    }

    /// Node `n` is bit `n % 64` of word `n / 64`.
    #[cfg(any(test, feature = "cuda"))]
    pub(crate) fn from_words(words: &[u64]) -> Self {
        let mut accumulator = super::accumulator::Accumulator::default();
        accumulator.add_words(0, words);
        Self::new(accumulator.finish().into())
    }

    /// This row and `node`.
    pub(crate) fn with(&self, node: Node) -> Self {
        if self.contains(node) {
            return self.clone();
        }
        let set = match self.own_node {
            None => self.set.clone(),
            Some(_) => SetView::List(&self.iter().collect::<Vec<_>>()).into(),
        };
        Self {
            set,
            own_node: Some(node),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.set.len() + usize::from(self.own_node.is_some())
    }

    /// The same for two long rows that are alive only if they differ at most in their own nodes.
    pub(crate) fn address(&self) -> usize {
        self.set.own_bytes().as_ptr().addr()
    }

    /// Whether something else keeps the nodes too, so that a clone takes no memory.
    pub(crate) fn is_shared(&self) -> bool {
        match &self.set {
            Set::Empty | Set::One(_) => false,
            Set::List(nodes) => std::sync::Arc::strong_count(nodes) > 1,
            Set::Bits { words, .. } => std::sync::Arc::strong_count(words) > 1,
            Set::Extended(extension) => std::sync::Arc::strong_count(extension) > 1,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn contains(&self, node: Node) -> bool {
        self.own_node == Some(node) || self.set.contains(node)
    }

    /// The part that other rows may share, and the node that only this one has.
    pub(crate) fn without_own_node(self) -> (Self, Option<Node>) {
        (Self::new(self.set), self.own_node)
    }

    /// Two rows that are both alive and have the same identity differ at most in their own nodes.
    /// Rows that a closure stores once have the same identity.
    pub(crate) fn identity(&self) -> (usize, usize) {
        match &self.set {
            Set::Empty => (0, 0),
            Set::One(node) => (*node as usize, 1),
            _ => (self.address(), usize::MAX),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.set.own_bytes().len()
    }

    /// The nodes, ascending. The iterator keeps the row alive.
    pub(crate) fn iter(&self) -> RowIter {
        RowIter {
            row: self.clone(),
            cursor: SetCursor::default(),
            extra_read: 0,
        }
    }
}

/// The nodes of a [`Row`], ascending.
#[derive(Clone, Debug)]
pub(crate) struct RowIter {
    row: Row,
    cursor: SetCursor,
    extra_read: usize,
}

impl Iterator for RowIter {
    type Item = Node;

    #[inline]
    fn next(&mut self) -> Option<Node> {
        let (base, extra) = self.row.set.parts();
        let mut ahead = self.cursor;
        let in_base = ahead.next(base).unwrap_or(Node::MAX);
        let in_extra = extra.get(self.extra_read).copied().unwrap_or(Node::MAX);
        let next = in_base.min(in_extra);
        if let Some(own) = self.row.own_node.take_if(|own| *own < next) {
            return Some(own);
        }
        if in_extra < in_base {
            self.extra_read += 1;
        } else {
            self.cursor = ahead;
        }
        (next != Node::MAX).then_some(next)
    }
}
