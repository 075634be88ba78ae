//! A finished closure.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::accumulator::Accumulator;
use super::pool::{RowId, RowPool, overhead_bytes, stored_bytes};
use super::set::Set;
use super::{Node, Row, Threads};
use crate::budget::{Budget, Interrupt, Reservation};
use crate::index::narrow;

/// The work of looking at a stored row that is not in the cache.
const WORK_PER_ROW: usize = 16;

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
    /// The number of pairs.
    len: u64,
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
            len: 0,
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
            relation.len += relation.row_len(narrow(relation.ids.len() - 1)) as u64;
        }
        Ok(relation)
    }

    /// Keeps the rows that `ids` name, one for each node, and frees the rest of the pool.
    ///
    /// `lost` is empty, or names a part of each row that does not count. The rest of a row is formed
    /// only when it is read, so rows that lose different parts stay shared.
    pub(crate) fn from_pool(
        pool: RowPool,
        mut ids: Vec<RowId>,
        mut lost: Vec<RowId>,
        reflexive: bool,
        threads: &Threads,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let mut sets = pool.into_sets();
        let mut is_kept = vec![false; sets.len()];
        is_kept[0] = true;
        for index in ids.iter().chain(&lost).filter_map(|id| id.pool_index()) {
            is_kept[index] = true;
        }
        let mut lens = vec![0; sets.len()];
        let node_bytes = free_rows(&mut sets, &is_kept, &mut lens, threads);
        let (mut renamed, mut kept) = (Vec::with_capacity(sets.len()), 0);
        sets.retain(|_| {
            let is_kept = is_kept[renamed.len()];
            renamed.push(RowId::pooled(kept));
            kept += u32::from(is_kept);
            is_kept
        });
        sets.shrink_to_fit();
        let rename_and_count = |id: &mut RowId| match id.as_single() {
            Some(_) => 1,
            None => {
                let index = id.to_bits() as usize;
                *id = renamed[index];
                u64::from(lens[index])
            }
        };
        let [pairs, lost_pairs]: [u64; 2] = [&mut ids, &mut lost].map(|ids| {
            threads.sum_over_chunks(1, ids, |_, ids| ids.iter_mut().map(rename_and_count).sum())
        });
        let overhead: usize = sets.iter().map(overhead_bytes).sum();
        let bytes = node_bytes + overhead + size_of_val(&*ids) + size_of_val(&*lost);
        let mut relation = Self {
            ids,
            lost,
            sets,
            node_bytes,
            reflexive,
            len: pairs - lost_pairs,
            memory: budget.reserve(bytes)?,
        };
        if reflexive {
            relation.len += relation.missing_loops(threads);
        }
        Ok(relation)
    }

    /// How many nodes the stored rows do not relate to themselves.
    fn missing_loops(&self, threads: &Threads) -> u64 {
        let nodes = &mut vec![(); self.ids.len()];
        threads.sum_over_chunks(WORK_PER_ROW, nodes, |first, nodes| {
            let nodes = narrow(first)..narrow(first + nodes.len());
            nodes.filter(|&node| !self.stores(node, node)).count() as u64
        })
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

    /// The end of the run of sources from `source` on that are known to have the same row.
    pub(crate) fn end_of_run(&self, source: Node) -> Node {
        let (ids, is_plain) = (
            &self.ids[source as usize..],
            !self.reflexive && self.lost.is_empty(),
        );
        let same = ids[1..].iter().take_while(|&&id| is_plain && id == ids[0]);
        source + 1 + narrow(same.count())
    }

    /// Whether [`Self::row_and_lost`] can give a lost part.
    pub(crate) fn is_difference(&self) -> bool {
        !self.lost.is_empty()
    }

    /// The number of pairs whose source is one of the first `nodes`. It costs a step for each other.
    pub(crate) fn count_from_first(&self, nodes: usize) -> u64 {
        let others = (narrow(nodes)..narrow(self.ids.len())).map(|it| self.row_len(it) as u64);
        self.len - others.sum::<u64>()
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

/// Empties the `sets` that are not kept, and notes the `lens` of the others. Returns the size of
/// the nodes that stay, with those of the bases that are no rows of the answer.
fn free_rows(sets: &mut [Set], is_kept: &[bool], lens: &mut [u32], threads: &Threads) -> usize {
    let is_base: Vec<_> = sets.iter().map(|_| AtomicBool::new(false)).collect();
    let own = threads.sum_over_chunks(WORK_PER_ROW, lens, |first, lens| {
        let mut bytes = 0;
        for (index, len) in (first..).zip(lens).filter(|&(index, _)| is_kept[index]) {
            if let Set::Extended(extension) = &sets[index] {
                is_base[extension.base_index as usize].store(true, Relaxed);
            }
            *len = narrow(sets[index].len());
            bytes += sets[index].own_bytes().len();
        }
        bytes
    });
    let bases = threads.sum_over_chunks(WORK_PER_ROW, sets, |first, sets| {
        let mut bytes = 0;
        for (index, set) in (first..).zip(sets).filter(|&(index, _)| !is_kept[index]) {
            let set = std::mem::take(set);
            if is_base[index].load(Relaxed) {
                bytes += set.own_bytes().len();
            }
        }
        bytes
    });
    own + bases
}
