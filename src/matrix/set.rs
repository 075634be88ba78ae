//! A set of nodes: a sorted list or a bitset, whichever is smaller, or a few nodes beside one of those.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Node;
use crate::index::narrow;

/// The one rule that picks a representation, so that equal sets look the same.
pub(super) fn bitset_is_smaller(len: usize, words: usize) -> bool {
    words * size_of::<u64>() < len * size_of::<Node>()
}

/// The word of a full-length bitset that holds `node`.
pub(super) fn word_of(node: Node) -> usize {
    node as usize / 64
}

pub(super) fn bit_of(node: Node) -> u64 {
    1 << (node % 64)
}

/// A borrowed list or bitset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SetView<'a> {
    /// Strictly ascending.
    List(&'a [Node]),
    /// The words from number `first` on. Those at both ends are not zero.
    Bits {
        first: u32,
        len: u32,
        words: &'a [u64],
    },
}

impl<'a> SetView<'a> {
    #[inline]
    pub(crate) fn len(self) -> usize {
        match self {
            Self::List(nodes) => nodes.len(),
            Self::Bits { len, .. } => len as usize,
        }
    }

    /// Roughly the cost of adding the set to another.
    #[inline]
    pub(crate) fn weight(self) -> usize {
        match self {
            Self::List(nodes) => nodes.len(),
            Self::Bits { words, .. } => words.len(),
        }
    }

    #[inline]
    pub(crate) fn contains(self, node: Node) -> bool {
        match self {
            Self::List(nodes) => nodes.binary_search(&node).is_ok(),
            Self::Bits { first, words, .. } => words
                .get(word_of(node).wrapping_sub(first as usize))
                .is_some_and(|word| word & bit_of(node) != 0),
        }
    }

    #[inline]
    pub(crate) fn iter(self) -> impl Iterator<Item = Node> + 'a {
        let mut cursor = SetCursor::default();
        std::iter::from_fn(move || cursor.next(self))
    }

    /// Visits the nodes as ranges, which in a bitset are often long.
    #[inline]
    pub(super) fn for_each_run(self, mut visit: impl FnMut(Range<Node>)) {
        match self {
            Self::List(nodes) => nodes.iter().for_each(|&node| visit(node..node + 1)),
            Self::Bits { first, words, .. } => {
                for (index, mut word) in (first..).zip(words.iter().copied()) {
                    while word != 0 {
                        // The carry clears the lowest run and stops just above it.
                        let carried = word.wrapping_add(1 << word.trailing_zeros());
                        visit(
                            index * 64 + word.trailing_zeros()
                                ..index * 64 + carried.trailing_zeros(),
                        );
                        word &= carried;
                    }
                }
            }
        }
    }

    pub(super) fn bytes(self) -> &'a [u8] {
        match self {
            Self::List(nodes) => bytemuck::cast_slice(nodes),
            Self::Bits { words, .. } => bytemuck::cast_slice(words),
        }
    }

    pub(super) fn fingerprint(self) -> u64 {
        let mut hasher = FxBuildHasher.build_hasher();
        if let Self::Bits { first, .. } = self {
            hasher.write_u32(first);
        }
        hasher.write(self.bytes());
        hasher.finish()
    }
}

/// A place in a set, kept apart from it so that an iterator may own the set.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SetCursor {
    read: usize,
    /// The bits of the last word read that are still to come.
    rest: u64,
}

impl SetCursor {
    #[inline]
    pub(super) fn next(&mut self, view: SetView<'_>) -> Option<Node> {
        match view {
            SetView::List(nodes) => {
                let node = *nodes.get(self.read)?;
                self.read += 1;
                Some(node)
            }
            SetView::Bits { first, words, .. } => {
                while self.rest == 0 {
                    self.rest = *words.get(self.read)?;
                    self.read += 1;
                }
                let bit = self.rest.trailing_zeros();
                self.rest &= self.rest - 1;
                Some((first + narrow(self.read - 1)) * 64 + bit)
            }
        }
    }
}

/// An owned set. Clones share their nodes.
#[derive(Clone, Debug, Default)]
pub(crate) enum Set {
    #[default]
    Empty,
    One(Node),
    List(Arc<[Node]>),
    Bits {
        first: u32,
        len: u32,
        words: Arc<[u64]>,
    },
    Extended(Arc<Extension>),
}

/// A long set and a few nodes more. Along a chain of edges each row is the next one plus a node,
/// and all of them share the long part this way.
#[derive(Debug)]
pub(crate) struct Extension {
    /// A list or a bitset.
    pub(super) base: Set,
    /// The index of `base` in its pool.
    pub(super) base_index: u32,
    /// Ascending, and not in `base`.
    pub(super) extra: SmallVec<[Node; 4]>,
}

impl Set {
    /// The base and the extra nodes. Only an extended set has any of the latter.
    #[inline(always)]
    pub(super) fn parts(&self) -> (SetView<'_>, &[Node]) {
        let (base, extra) = match self {
            Self::Extended(extension) => (&extension.base, &extension.extra[..]),
            _ => (self, &[][..]),
        };
        let view = match base {
            Self::Empty | Self::Extended(_) => SetView::List(&[]),
            Self::One(node) => SetView::List(std::slice::from_ref(node)),
            Self::List(nodes) => SetView::List(nodes),
            Self::Bits { first, len, words } => SetView::Bits {
                first: *first,
                len: *len,
                words,
            },
        };
        (view, extra)
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        let (base, extra) = self.parts();
        base.len() + extra.len()
    }

    /// Roughly the cost of adding the set to another.
    #[inline]
    pub(super) fn weight(&self) -> usize {
        let (base, extra) = self.parts();
        base.weight() + extra.len()
    }

    #[inline]
    pub(super) fn contains(&self, node: Node) -> bool {
        let (base, extra) = self.parts();
        base.contains(node) || extra.binary_search(&node).is_ok()
    }

    /// The nodes, in no particular order.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = Node> {
        let (base, extra) = self.parts();
        base.iter().chain(extra.iter().copied())
    }

    /// The nodes that it does not share with a base. Their address tells live sets apart.
    pub(super) fn own_bytes(&self) -> &[u8] {
        match self.parts() {
            (base, []) => base.bytes(),
            (_, extra) => bytemuck::cast_slice(extra),
        }
    }
}

impl From<SetView<'_>> for Set {
    fn from(view: SetView<'_>) -> Self {
        match view {
            SetView::List([]) => Self::Empty,
            SetView::List(&[node]) => Self::One(node),
            SetView::List(nodes) => Self::List(nodes.into()),
            SetView::Bits { first, len, words } => Self::Bits {
                first,
                len,
                words: words.into(),
            },
        }
    }
}
