//! Tables of ids, and indexes into them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::terms::{Id, Terms};
use crate::index::narrow;

/// The position of a tuple in its table.
pub(super) type Tuple = u32;

/// A table, stored by column. Each tuple stands for as many solutions as its weight says.
/// Sums and products of weights saturate, and a count that large is an error in SPARQL anyway.
pub(super) struct Tuples {
    pub(super) columns: Vec<Vec<Id>>,
    pub(super) weights: Vec<u64>,
}

impl Tuples {
    pub(super) fn new(width: usize) -> Self {
        Self {
            columns: vec![Vec::new(); width],
            weights: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn tuple_bytes(&self) -> usize {
        size_of::<u64>() + self.columns.len() * size_of::<Id>()
    }

    pub(super) fn all(&self) -> Range<Tuple> {
        0..narrow(self.len())
    }

    pub(super) fn get(&self, tuple: Tuple) -> impl Iterator<Item = Id> + Clone {
        (self.columns.iter()).map(move |column| column[tuple as usize])
    }

    /// Adds a tuple, or only its weight if the last one is the same.
    pub(super) fn push(
        &mut self,
        ids: impl Iterator<Item = Id> + Clone,
        weight: u64,
        terms: &Terms,
    ) {
        if let Some(last) = self.all().next_back()
            && self.get(last).eq(ids.clone())
        {
            let total = &mut self.weights[last as usize];
            *total = total.saturating_add(weight);
            return;
        }
        terms.charge_growth(self.len(), self.tuple_bytes());
        (self.columns.iter_mut().zip(ids)).for_each(|(column, id)| column.push(id));
        self.weights.push(weight);
    }

    /// Only the given tuples, in that order.
    pub(super) fn select(&self, tuples: &[Tuple]) -> Self {
        Self {
            columns: self.columns.iter().map(|ids| pick(ids, tuples)).collect(),
            weights: pick(&self.weights, tuples),
        }
    }
}

pub(super) fn pick<T: Copy>(values: &[T], positions: &[u32]) -> Vec<T> {
    positions.iter().map(|&at| values[at as usize]).collect()
}

/// Where each number's positions start, once they are sorted by number. The last entry is their count.
pub(super) fn starts(numbers: impl Iterator<Item = u32>, bound: usize) -> Vec<u32> {
    let mut starts = vec![0; bound + 1];
    numbers.for_each(|number| starts[number as usize + 1] += 1);
    (0..bound).for_each(|number| starts[number + 1] += starts[number]);
    starts
}

/// Numbers the different values that a table has in some of its columns.
pub(super) struct Keys {
    pub(super) of_tuple: Vec<u32>,
    /// A tuple that has each key.
    pub(super) examples: Vec<Tuple>,
}

impl Keys {
    pub(super) fn new(
        tuples: &Tuples,
        columns: impl Iterator<Item = usize>,
        terms: &Terms,
    ) -> Self {
        const NEW: u32 = u32::MAX;
        terms.charge(2 * tuples.len() * size_of::<u32>());
        let mut keys = Self {
            of_tuple: vec![0; tuples.len()],
            examples: tuples.all().take(1).collect(),
        };
        for column in columns {
            // The first column that tells tuples apart needs no hashing.
            let mut by_id = (keys.len() <= 1).then(|| terms.map(NEW));
            let mut by_pair = FxHashMap::default();
            keys.examples.clear();
            for (tuple, (key, &id)) in
                (0..).zip(keys.of_tuple.iter_mut().zip(&tuples.columns[column]))
            {
                let known = match &mut by_id {
                    Some(by_id) => &mut by_id[id],
                    None => by_pair.entry((*key, id)).or_insert(NEW),
                };
                if *known == NEW {
                    *known = narrow(keys.examples.len());
                    keys.examples.push(tuple);
                }
                *key = *known;
            }
        }
        keys
    }

    pub(super) fn len(&self) -> usize {
        self.examples.len()
    }

    /// Whether no two tuples have the same key.
    pub(super) fn are_unique(&self) -> bool {
        self.len() == self.of_tuple.len()
    }
}
