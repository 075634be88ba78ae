//! Choosing a few telling pairs out of many, in one pass.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use oxrdf::Term;
use rustc_hash::FxBuildHasher;

/// How many examples a difference gets.
pub(super) const EXAMPLES: usize = 3;

/// The items of the most telling pairs: named nodes that differ, and otherwise a spread that does
/// not depend on the order of the offers.
pub(super) struct Sample<T>(BTreeMap<(u8, bool, u64), T>);

impl<T> Default for Sample<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> Sample<T> {
    pub(super) fn offer(&mut self, source: &Term, target: &Term, item: impl FnOnce() -> T) {
        let blanks = u8::from(source.is_blank_node()) + u8::from(target.is_blank_node());
        let rank = (
            blanks,
            source == target,
            FxBuildHasher.hash_one((source, target)),
        );
        if self
            .0
            .keys()
            .nth(EXAMPLES - 1)
            .is_none_or(|last| rank < *last)
        {
            self.0.insert(rank, item());
            if self.0.len() > EXAMPLES {
                self.0.pop_last();
            }
        }
    }

    pub(super) fn into_items(self) -> impl Iterator<Item = T> {
        self.0.into_values()
    }
}
