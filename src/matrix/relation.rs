//! A finished closure.

use super::accumulator::Accumulator;
use super::pool::{RowId, RowPool, stored_bytes};
use super::set::Set;
use super::{Node, Row};
use crate::budget::{Budget, Interrupt, Reservation};
use crate::index::narrow;

/// The pairs that a grammar relates, row by row.
#[derive(Debug)]
pub(crate) struct Relation {
    ids: Vec<RowId>,
    /// For a difference, the part of each row that does not count. Else it is empty.
    lost: Vec<RowId>,
    sets: Vec<Set>,
    /// The size of the nodes in `sets` and in their bases.
    node_bytes: usize,
    reflexive: bool,
    memory: Reservation,
}

impl Relation {
    fn new(reflexive: bool, budget: &Budget) -> Result<Self, Interrupt> {
        Ok(Self {
            ids: Vec::new(),
            lost: Vec::new(),
            sets: vec![Set::Empty],
            node_bytes: 0,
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
                row.set.len(),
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
        // The bases that are no rows of the answer stay alive too.
        for set in &relation.sets {
            if let Set::Extended(extension) = set {
                let base = std::mem::take(&mut sets[extension.base_index as usize]);
                relation.memory.grow(base.own_bytes().len())?;
                relation.node_bytes += base.own_bytes().len();
            }
        }
        Ok(Self { ids, ..relation })
    }

    /// Like [`Self::from_pool`], but each source in `lost` loses a part of its row. The rest of a
    /// row is formed only when it is read, so rows that lose different parts stay shared.
    pub(crate) fn from_difference(
        pool: RowPool,
        mut ids: Vec<RowId>,
        lost: impl Iterator<Item = (Node, RowId)>,
        reflexive: bool,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let nodes = ids.len();
        ids.resize(2 * nodes, RowId::EMPTY);
        lost.for_each(|(source, part)| ids[nodes + source as usize] = part);
        let mut relation = Self::from_pool(pool, ids, reflexive, budget)?;
        relation.lost = relation.ids.split_off(nodes);
        relation.ids.shrink_to_fit();
        Ok(relation)
    }

    fn keep(&mut self, set: Set) -> Result<RowId, Interrupt> {
        self.memory.grow(stored_bytes(&set))?;
        self.node_bytes += set.own_bytes().len();
        self.sets.push(set);
        Ok(RowId::pooled(narrow(self.sets.len() - 1)))
    }

    fn with_set<T>(&self, id: RowId, read: impl FnOnce(&Set) -> T) -> T {
        match id.as_single() {
            Some(node) => read(&Set::One(node)),
            None => read(&self.sets[id.pool_index().unwrap_or(0)]),
        }
    }

    /// Calls `read` with the stored row of `source`, and the part of it that is lost.
    fn stored<T>(&self, source: Node, read: impl FnOnce(&Set, &Set) -> T) -> T {
        let lost = self.lost.get(source as usize).copied().unwrap_or_default();
        self.with_set(self.ids[source as usize], |set| {
            self.with_set(lost, |lost| read(set, lost))
        })
    }

    pub(crate) fn row(&self, source: Node) -> Row {
        let row = Row::new(self.stored(source, |set, lost| {
            if lost.len() == 0 {
                return set.clone();
            }
            let mut rest = Accumulator::default();
            rest.filter(set, lost, false);
            rest.finish().into()
        }));
        if self.reflexive {
            row.with(source)
        } else {
            row
        }
    }

    /// A row as a stored one, which other sources may share, and the part of it that does not count.
    pub(crate) fn row_and_lost(&self, source: Node) -> (Row, Row) {
        let lost = self.lost.get(source as usize).copied().unwrap_or_default();
        let [row, lost] =
            [self.ids[source as usize], lost].map(|id| Row::new(self.with_set(id, Set::clone)));
        match self.reflexive {
            false => (row, lost),
            true if lost.contains(source) => (self.row(source), Row::default()),
            true => (row.with(source), lost),
        }
    }

    /// Whether [`Self::row_and_lost`] can give a lost part.
    pub(crate) fn is_difference(&self) -> bool {
        !self.lost.is_empty()
    }

    /// The size of a row, without walking it.
    pub(crate) fn row_len(&self, source: Node) -> usize {
        let len = self.stored(source, |set, lost| set.len() - lost.len());
        len + usize::from(self.reflexive && !self.stores(source, source))
    }

    pub(crate) fn contains(&self, source: Node, target: Node) -> bool {
        (self.reflexive && source == target) || self.stores(source, target)
    }

    fn stores(&self, source: Node, target: Node) -> bool {
        self.stored(source, |set, lost| {
            set.contains(target) && !lost.contains(target)
        })
    }

    /// The size of the stored nodes and of the rows' ids, without the bookkeeping.
    pub(crate) fn content_bytes(&self) -> usize {
        self.node_bytes + size_of_val(&*self.ids) + size_of_val(&*self.lost)
    }

    /// How many rows of more than one node are stored.
    pub(crate) fn stored_rows(&self) -> usize {
        self.sets.len() - 1
    }
}
