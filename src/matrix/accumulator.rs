//! The scratch row in which unions, differences and products are formed.

use std::ops::Range;

use super::Node;
use super::kernels::Kernels;
use super::set::{Set, SetView, bit_of, bitset_is_smaller, word_of};
use crate::index::narrow;

/// This many nodes are sorted sooner than they are set in a bitset and read back.
const FEW_NODES: usize = 12;
/// Sorting one node costs about as much as scanning the summary of this many words.
const WORDS_PER_SORTED_NODE: usize = 1024;
/// The list is moved into the bitset at this length, which keeps it in the cache.
const MAX_PENDING_NODES: usize = 1 << 14;

/// Gathers nodes in a list until they are dense enough for a bitset.
#[derive(Debug, Default)]
pub(super) struct Accumulator {
    /// In any order and with repeats.
    nodes: Vec<Node>,
    /// All zero outside `span`.
    words: Vec<u64>,
    span: Range<usize>,
    /// One bit for each of `words` while a list is sorted through them, and else all zero.
    summary: Vec<u64>,
    kernels: Kernels,
}

impl Accumulator {
    #[inline]
    pub(super) fn clear(&mut self) {
        if !self.span.is_empty() {
            self.words[std::mem::take(&mut self.span)].fill(0);
        }
        self.nodes.clear();
    }

    fn widen(&mut self, span: Range<usize>) {
        self.span = if self.span.is_empty() {
            span
        } else {
            self.span.start.min(span.start)..self.span.end.max(span.end)
        };
        self.make_room(self.span.end);
    }

    fn make_room(&mut self, words: usize) {
        if self.words.len() < words {
            self.words.resize(words, 0);
            self.summary.resize(words.div_ceil(64), 0);
        }
    }

    #[inline]
    pub(super) fn add_node(&mut self, node: Node) {
        self.nodes.push(node);
    }

    #[inline]
    pub(super) fn add_nodes(&mut self, nodes: &[Node]) {
        self.nodes.extend_from_slice(nodes);
        if self.nodes.len() > MAX_PENDING_NODES {
            self.move_nodes_to_words(self.span_of_nodes());
        }
    }

    /// Adds a bitset's words from number `first` on.
    #[inline]
    pub(super) fn add_words(&mut self, first: usize, words: &[u64]) {
        let span = first..first + words.len();
        self.widen(span.clone());
        self.kernels.or(&mut self.words[span], words);
    }

    #[inline]
    pub(super) fn add(&mut self, view: SetView<'_>) {
        match view {
            SetView::List(nodes) => self.add_nodes(nodes),
            SetView::Bits { first, words, .. } => self.add_words(first as usize, words),
        }
    }

    #[inline]
    pub(super) fn add_set(&mut self, set: &Set) {
        let (base, extra) = set.parts();
        self.add(base);
        self.nodes.extend_from_slice(extra);
    }

    /// The nodes that were added one by one or as lists, ascending. There must be no others.
    pub(super) fn sorted_nodes(&mut self) -> &[Node] {
        // They come in a few ascending runs, which the stable sort only has to merge.
        self.nodes.sort();
        self.nodes.dedup();
        &self.nodes
    }

    fn span_of_nodes(&self) -> Range<usize> {
        let (least, greatest) = self.kernels.bounds(&self.nodes);
        word_of(least)..word_of(greatest) + 1
    }

    fn move_nodes_to_words(&mut self, span: Range<usize>) {
        self.widen(span);
        let words = &mut self.words[..];
        self.nodes
            .drain(..)
            .for_each(|node| words[word_of(node)] |= bit_of(node));
    }

    /// Sorts the list and drops its repeats, at a cost that follows its length and not `span`.
    fn sort_through_words(&mut self, span: Range<usize>) {
        self.make_room(span.end);
        let (words, summary) = (&mut self.words[..], &mut self.summary[..]);
        for node in self.nodes.drain(..) {
            words[word_of(node)] |= bit_of(node);
            summary[word_of(node / 64)] |= bit_of(node / 64);
        }
        let groups = span.start / 64..span.end.div_ceil(64);
        for (group, marks) in groups.clone().zip(&mut summary[groups]) {
            for index in ones(std::mem::take(marks), group) {
                let index = index as usize;
                self.nodes
                    .extend(ones(std::mem::take(&mut words[index]), index));
            }
        }
    }

    /// Starts over with the nodes of `source` that are `inside` of `other`, or those that are not.
    pub(super) fn filter(&mut self, source: &Set, other: &Set, inside: bool) {
        match (source.parts(), other.parts()) {
            ((source, []), (other, [])) => self.filter_views(source, other, inside),
            _ if source.len() <= other.weight() => {
                self.clear();
                (self.nodes).extend(source.iter().filter(|&node| other.contains(node) == inside));
            }
            _ => {
                let [source, other] = [source, other].map(|set| {
                    self.clear();
                    self.add_set(set);
                    Set::from(self.finish())
                });
                self.filter_views(source.parts().0, other.parts().0, inside);
            }
        }
    }

    fn filter_views(&mut self, source: SetView<'_>, other: SetView<'_>, inside: bool) {
        self.clear();
        match (source, other) {
            (SetView::Bits { .. }, SetView::List(_)) if inside => {
                self.filter_views(other, source, true)
            }
            (SetView::List(nodes), SetView::List(others)) if others.len() < 8 * nodes.len() => {
                let mut others = others.iter().peekable();
                self.nodes.extend(nodes.iter().filter(|&node| {
                    while others.next_if(|&other| other < node).is_some() {}
                    (others.peek() == Some(&node)) == inside
                }));
            }
            (SetView::List(nodes), _) => self
                .nodes
                .extend(nodes.iter().filter(|&&node| other.contains(node) == inside)),
            (SetView::Bits { .. }, SetView::List(others)) => {
                self.add(source);
                for &node in others {
                    if let Some(word) = self.words.get_mut(word_of(node)) {
                        *word &= !bit_of(node);
                    }
                }
            }
            (SetView::Bits { .. }, SetView::Bits { first, words, .. }) => {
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
    pub(super) fn finish(&mut self) -> SetView<'_> {
        if self.span.is_empty() && !self.sort_if_sparse() {
            return SetView::List(&self.nodes);
        }
        if !self.nodes.is_empty() {
            self.move_nodes_to_words(self.span_of_nodes());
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
        if bitset_is_smaller(len, words.len()) {
            return SetView::Bits {
                first: narrow(self.span.start),
                len: narrow(len),
                words,
            };
        }
        for (index, &word) in self.span.clone().zip(words) {
            self.nodes.extend(ones(word, index));
        }
        SetView::List(&self.nodes)
    }

    /// Returns whether the list may make a bitset. If not, it is left sorted and without repeats.
    fn sort_if_sparse(&mut self) -> bool {
        let len = self.nodes.len();
        if len > FEW_NODES {
            let span = self.span_of_nodes();
            if bitset_is_smaller(len, span.len()) {
                return true;
            }
            if self.nodes.is_sorted_by(|a, b| a < b) {
                return false;
            }
            if len * WORDS_PER_SORTED_NODE > span.len() {
                self.sort_through_words(span);
                return false;
            }
        }
        self.nodes.sort_unstable();
        self.nodes.dedup();
        let [first, .., last] = self.nodes[..] else {
            return false;
        };
        bitset_is_smaller(self.nodes.len(), word_of(last) - word_of(first) + 1)
    }
}

/// The positions of the bits that are set in word number `index`.
#[inline]
fn ones(mut word: u64, index: usize) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(narrow(index) * 64 + bit)
    })
}
