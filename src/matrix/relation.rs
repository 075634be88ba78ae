//! A finished closure.

use super::pool::{RowId, RowPool, stored_bytes};
use super::set::Set;
use super::{Node, Row};
use crate::budget::{Budget, Interrupt, Reservation};
use crate::index::narrow;

/// The pairs that a grammar relates, row by row.
#[derive(Debug)]
pub(crate) struct Relation {
    ids: Vec<RowId>,
    sets: Vec<Set>,
    reflexive: bool,
    memory: Reservation,
}

impl Relation {
    fn new(reflexive: bool, budget: &Budget) -> Result<Self, Interrupt> {
        Ok(Self {
            ids: Vec::new(),
            sets: vec![Set::Empty],
            reflexive,
            memory: budget.reserve(0)?,
        })
    }

    /// Takes one row for each node, in order. With `reflexive`, each node is also related to itself.
    pub(crate) fn from_rows(
        rows: impl IntoIterator<Item = Row>,
        reflexive: bool,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let mut relation = Self::new(reflexive, budget)?;
        for row in rows {
            debug_assert_eq!(
                row.len(),
                row.set.view().len(),
                "the diagonal is `reflexive`'s job"
            );
            relation.memory.grow(size_of::<RowId>())?;
            let id = if row.is_empty() {
                RowId::EMPTY
            } else {
                relation.keep(row.set)?
            };
            relation.ids.push(id);
        }
        Ok(relation)
    }

    /// Keeps the rows that `ids` name and frees the rest of the pool.
    pub(crate) fn from_pool(
        pool: RowPool,
        mut ids: Vec<RowId>,
        reflexive: bool,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let mut relation = Self::new(reflexive, budget)?;
        let mut sets = pool.into_sets();
        let mut renamed = vec![RowId::EMPTY; sets.len()];
        relation.memory.grow(size_of_val(&*ids))?;
        for id in &mut ids {
            if let Some(index) = id.pool_index() {
                if renamed[index] == RowId::EMPTY {
                    renamed[index] = relation.keep(std::mem::take(&mut sets[index]))?;
                }
                *id = renamed[index];
            }
        }
        Ok(Self { ids, ..relation })
    }

    fn keep(&mut self, set: Set) -> Result<RowId, Interrupt> {
        self.memory.grow(stored_bytes(set.view()))?;
        self.sets.push(set);
        Ok(RowId::pooled(narrow(self.sets.len() - 1)))
    }

    fn stored<T>(&self, source: Node, read: impl FnOnce(&Set) -> T) -> T {
        let id = self.ids[source as usize];
        match id.as_single() {
            Some(node) => read(&Set::One(node)),
            None => read(&self.sets[id.pool_index().unwrap_or(0)]),
        }
    }

    pub(crate) fn row(&self, source: Node) -> Row {
        let row = Row::new(self.stored(source, Set::clone));
        if self.reflexive {
            row.with(source)
        } else {
            row
        }
    }

    /// The size of a row, without walking it.
    pub(crate) fn row_len(&self, source: Node) -> usize {
        self.stored(source, |set| {
            set.view().len() + usize::from(self.reflexive && !set.view().contains(source))
        })
    }

    pub(crate) fn contains(&self, source: Node, target: Node) -> bool {
        (self.reflexive && source == target)
            || self.stored(source, |set| set.view().contains(target))
    }

    /// How many rows of more than one node are stored.
    pub(crate) fn stored_rows(&self) -> usize {
        self.sets.len() - 1
    }
}
