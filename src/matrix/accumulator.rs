//! The scratch row in which unions, differences and products are formed.

use std::ops::Range;

use super::kernels::Kernels;
use super::set::{View, bit_of, bitset_is_smaller, word_of};
use super::{Node, narrow};

/// Sorting one node costs about as much as scanning this many words of a bitset.
const WORDS_PER_SORTED_NODE: usize = 16;

/// Gathers nodes in a list while they are few and far apart, and in a bitset from then on.
#[derive(Debug, Default)]
pub(super) struct Accumulator {
    /// In any order and with repeats. They count only until `is_dense`.
    nodes: Vec<Node>,
    /// All zero outside `span`, and everywhere until `is_dense`.
    words: Vec<u64>,
    span: Range<usize>,
    is_dense: bool,
    kernels: Kernels,
}

impl Accumulator {
    #[inline]
    pub(super) fn clear(&mut self) {
        if self.is_dense {
            self.words[self.span.clone()].fill(0);
        }
        self.nodes.clear();
        self.span = 0..0;
        self.is_dense = false;
    }

    #[inline]
    fn widen(&mut self, span: Range<usize>) {
        self.span = if self.span.is_empty() {
            span
        } else {
            self.span.start.min(span.start)..self.span.end.max(span.end)
        };
        if self.is_dense && self.words.len() < self.span.end {
            self.words.resize(self.span.end, 0);
        }
    }

    fn make_dense(&mut self) {
        if !std::mem::replace(&mut self.is_dense, true) {
            self.widen(self.span.clone());
            set_bits(&mut self.words, &self.nodes);
        }
    }

    /// `nodes` must ascend.
    #[inline]
    pub(super) fn add_sorted(&mut self, nodes: &[Node]) {
        let (Some(&first), Some(&last)) = (nodes.first(), nodes.last()) else {
            return;
        };
        self.widen(word_of(first)..word_of(last) + 1);
        if !self.is_dense {
            let gathered = self.nodes.len() + nodes.len();
            if gathered <= 8 || gathered * WORDS_PER_SORTED_NODE < self.span.len() {
                return self.nodes.extend_from_slice(nodes);
            }
            self.make_dense();
        }
        set_bits(&mut self.words, nodes);
    }

    #[inline]
    pub(super) fn add(&mut self, view: View<'_>) {
        match view {
            View::List(nodes) => self.add_sorted(nodes),
            View::Bits { first, words, .. } => {
                let span = first as usize..first as usize + words.len();
                self.widen(span.clone());
                self.make_dense();
                self.kernels.or(&mut self.words[span], words);
            }
        }
    }

    /// Starts over with the nodes of `source` that are `inside` of `other`, or those that are not.
    pub(super) fn filter(&mut self, source: View<'_>, other: View<'_>, inside: bool) {
        self.clear();
        match (source, other) {
            (View::Bits { .. }, View::List(_)) if inside => self.filter(other, source, true),
            (View::List(nodes), View::List(others)) if others.len() < 8 * nodes.len() => {
                let mut others = others.iter().peekable();
                self.nodes.extend(nodes.iter().filter(|&node| {
                    while others.next_if(|&other| other < node).is_some() {}
                    (others.peek() == Some(&node)) == inside
                }));
            }
            (View::List(nodes), _) => self
                .nodes
                .extend(nodes.iter().filter(|&&node| other.contains(node) == inside)),
            (View::Bits { .. }, View::List(others)) => {
                self.add(source);
                for &node in others {
                    if let Some(word) = self.words.get_mut(word_of(node)) {
                        *word &= !bit_of(node);
                    }
                }
            }
            (View::Bits { .. }, View::Bits { first, words, .. }) => {
                self.add(source);
                let (first, Range { start, end }) = (first as usize, self.span.clone());
                let shared = first.clamp(start, end)..(first + words.len()).clamp(start, end);
                let words = words
                    .get(shared.start.saturating_sub(first)..)
                    .unwrap_or_default();
                if inside {
                    self.words[start..shared.start].fill(0);
                    self.words[shared.end..end].fill(0);
                    self.kernels.and(&mut self.words[shared], words);
                } else {
                    self.kernels.and_not(&mut self.words[shared], words);
                }
            }
        }
    }

    /// The set so far, in the representation that its size calls for.
    pub(super) fn finish(&mut self) -> View<'_> {
        if !self.is_dense {
            // The stable sort merges the sorted runs that the list is made of.
            self.nodes.sort();
            self.nodes.dedup();
            let [first, .., last] = self.nodes[..] else {
                return View::List(&self.nodes);
            };
            self.span = word_of(first)..word_of(last) + 1;
            if !bitset_is_smaller(self.nodes.len(), self.span.len()) {
                return View::List(&self.nodes);
            }
            self.make_dense();
        }
        let is_zero = |word: &&u64| **word == 0;
        self.span.start += self.words[self.span.clone()]
            .iter()
            .take_while(is_zero)
            .count();
        self.span.end -= self.words[self.span.clone()]
            .iter()
            .rev()
            .take_while(is_zero)
            .count();
        let words = &self.words[self.span.clone()];
        let len = self.kernels.count(words);
        let bits = View::Bits {
            first: narrow(self.span.start),
            len: narrow(len),
            words,
        };
        if bitset_is_smaller(len, words.len()) {
            return bits;
        }
        self.nodes.clear();
        self.nodes.extend(bits.iter());
        View::List(&self.nodes)
    }
}

#[inline]
fn set_bits(words: &mut [u64], nodes: &[Node]) {
    for &node in nodes {
        words[word_of(node)] |= bit_of(node);
    }
}
