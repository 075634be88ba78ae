//! Indices of 32 bits, which take half the room of a `usize`.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Narrows an index that a limit or a checked length already bounds.
#[expect(
    clippy::cast_possible_truncation,
    reason = "callers pass bounded indices"
)]
#[inline]
pub(crate) fn narrow(index: usize) -> u32 {
    debug_assert!(u32::try_from(index).is_ok());
    index as u32
}

/// Distinct things, numbered in the order in which they first came.
pub(crate) struct Interner<T> {
    list: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self {
            list: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub(crate) fn list(&self) -> &[T] {
        &self.list
    }

    pub(crate) fn number(&mut self, thing: T) -> u32 {
        *self.numbers.entry(thing).or_insert_with_key(|thing| {
            self.list.push(thing.clone());
            narrow(self.list.len() - 1)
        })
    }
}
