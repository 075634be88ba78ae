//! Distinct things, numbered in the order in which they first came.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::matrix::narrow;

pub(super) struct Interner<T> {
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
    pub(super) fn list(&self) -> &[T] {
        &self.list
    }

    pub(super) fn number(&mut self, thing: T) -> u32 {
        *self.numbers.entry(thing).or_insert_with_key(|thing| {
            self.list.push(thing.clone());
            narrow(self.list.len() - 1)
        })
    }
}
