//! Interned rows. Equal ids name equal sets, and equal sets in the same representation have equal ids.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::set::{Extension, Set, SetView};
use super::{MAX_NODES, Node, Row, Sharded};
use crate::budget::{Budget, Interrupt, Reservation};
use crate::index::narrow;

/// The name of a set of nodes. The empty set and sets of one node need no storage.
///
/// Bit 30 is never set, which lets a table keep other states in the same word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RowId(u32);

impl RowId {
    pub(crate) const EMPTY: Self = Self(0);
    const SINGLE: u32 = 1 << 31;

    #[inline]
    pub(crate) fn single(node: Node) -> Self {
        Self(Self::SINGLE | node)
    }

    pub(super) fn pooled(index: u32) -> Self {
        Self(index)
    }

    #[inline]
    pub(crate) fn as_single(self) -> Option<Node> {
        self.0.checked_sub(Self::SINGLE)
    }

    #[inline]
    pub(super) fn pool_index(self) -> Option<usize> {
        (1..Self::SINGLE)
            .contains(&self.0)
            .then_some(self.0 as usize)
    }

    #[inline]
    pub(crate) fn to_bits(self) -> u32 {
        self.0
    }

    #[inline]
    pub(crate) const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }
}

/// A row's place in the list of sets, which outlives the row.
const SLOT_BYTES: usize = size_of::<Set>() + 8;

/// One remembered product, with its table's slack.
pub(super) const PRODUCT_BYTES: usize = 32;

/// What freeing a row gives back.
pub(super) fn stored_bytes(set: &Set) -> usize {
    set.own_bytes().len() + overhead_bytes(set)
}

/// What a row takes beside its nodes, such as the allocation's header and its entry in the index.
pub(super) fn overhead_bytes(set: &Set) -> usize {
    usize::from(matches!(set, Set::Extended(_))) * size_of::<Extension>() + 64
}

/// Rows that threads add to and read at once. An id is never given out twice.
#[derive(Debug)]
pub(crate) struct RowPool {
    sets: boxcar::Vec<Set>,
    index: Sharded<HashTable<(u32, RowId)>>,
    /// Products by the id of their row and the caller's number for their matrix.
    pub(super) products: Sharded<FxHashMap<(RowId, u32), RowId>>,
    pub(super) memory: Reservation,
}

impl RowPool {
    pub(crate) fn new(budget: &Budget) -> Result<Self, Interrupt> {
        Ok(Self {
            sets: boxcar::vec![Set::Empty],
            index: Sharded::default(),
            products: Sharded::default(),
            memory: budget.reserve(0)?,
        })
    }

    /// `view` must be in the representation that its size calls for.
    pub(super) fn intern(
        &self,
        view: SetView<'_>,
        charge: impl FnOnce(usize) -> Result<(), Interrupt>,
    ) -> Result<RowId, Interrupt> {
        match view {
            SetView::List([]) => return Ok(RowId::EMPTY),
            SetView::List(&[node]) => return Ok(RowId::single(node)),
            _ => {}
        }
        let is_same = |set: &Set| set.parts() == (view, &[][..]);
        self.find_or_add(view.fingerprint(), is_same, || view.into(), charge)
    }

    /// `base` must be a stored list or bitset, and `extra` ascend and lie outside it.
    pub(super) fn intern_extension(
        &self,
        base: RowId,
        extra: &[Node],
        charge: impl FnOnce(usize) -> Result<(), Interrupt>,
    ) -> Result<RowId, Interrupt> {
        let is_same = |set: &Set| matches!(set, Set::Extended(it) if it.base_index == base.0 && *it.extra == *extra);
        let make = || {
            Set::Extended(Arc::new(Extension {
                base: self.stored(base).clone(),
                base_index: base.0,
                extra: SmallVec::from_slice(extra),
            }))
        };
        self.find_or_add(FxBuildHasher.hash_one((base, extra)), is_same, make, charge)
    }

    #[inline]
    fn find_or_add(
        &self,
        hash: u64,
        is_same: impl Fn(&Set) -> bool,
        make: impl FnOnce() -> Set,
        charge: impl FnOnce(usize) -> Result<(), Interrupt>,
    ) -> Result<RowId, Interrupt> {
        // Half of the hash is kept, which halves the index and its cache misses.
        let spread = |tag: u32| u64::from(tag).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let tag = bytemuck::cast::<_, [u32; 2]>(hash)
            .into_iter()
            .fold(0, |a, b| a ^ b);
        let hash = spread(tag);
        let mut index = self.index.lock(hash);
        let found = index.find(hash, |&(other, id)| {
            other == tag && is_same(self.stored(id))
        });
        if let Some(&(_, id)) = found {
            return Ok(id);
        }
        let set = make();
        charge(SLOT_BYTES + stored_bytes(&set))?;
        let slot = self.sets.push(set);
        if slot >= MAX_NODES {
            return Err(Interrupt::Memory {
                limit: self.bytes(),
            });
        }
        let id = RowId(narrow(slot));
        index.insert_unique(hash, (tag, id), |&(tag, _)| spread(tag));
        Ok(id)
    }

    /// The nodes of any row but one of a single node.
    #[inline]
    pub(crate) fn stored(&self, id: RowId) -> &Set {
        &self.sets[id.0 as usize]
    }

    /// The row that a stored row extends, or else that row itself.
    #[inline]
    pub(super) fn base(&self, id: RowId) -> RowId {
        match self.stored(id) {
            Set::Extended(extension) => RowId(extension.base_index),
            _ => id,
        }
    }

    #[inline]
    pub(crate) fn len(&self, id: RowId) -> usize {
        id.as_single().map_or_else(|| self.stored(id).len(), |_| 1)
    }

    #[inline]
    pub(crate) fn weight(&self, id: RowId) -> usize {
        id.as_single()
            .map_or_else(|| self.stored(id).weight(), |_| 1)
    }

    #[inline]
    pub(crate) fn contains(&self, id: RowId, node: Node) -> bool {
        id.as_single()
            .map_or_else(|| self.stored(id).contains(node), |only| only == node)
    }

    /// The nodes, in no particular order.
    #[inline]
    pub(crate) fn nodes(&self, id: RowId) -> impl Iterator<Item = Node> + '_ {
        let single = id.as_single();
        let stored = self.stored(single.map_or(id, |_| RowId::EMPTY));
        single.into_iter().chain(stored.iter())
    }

    pub(crate) fn row(&self, id: RowId) -> Row {
        Row::new(
            id.as_single()
                .map_or_else(|| self.sets[id.0 as usize].clone(), Set::One),
        )
    }

    /// How many rows of more than one node were ever made.
    pub(crate) fn rows_made(&self) -> usize {
        self.sets.count() - 1
    }

    pub(crate) fn bytes(&self) -> usize {
        self.memory.bytes()
    }

    /// Frees every row but the `live` ones. Each [`Scratch`](super::Scratch) must then `forget`.
    pub(crate) fn retain(&mut self, live: impl Iterator<Item = RowId>) {
        let mut is_live = vec![false; self.sets.count()];
        for id in live.filter(|id| id.pool_index().is_some()) {
            is_live[id.0 as usize] = true;
            is_live[self.base(id).0 as usize] = true;
        }
        let survives = |id: RowId| id.pool_index().is_none_or(|index| is_live[index]);
        let mut freed = 0;
        for index in self.index.iter_mut() {
            index.retain(|&mut (_, id)| {
                if let Some(set) = self.sets.get_mut(id.0 as usize).filter(|_| !survives(id)) {
                    freed += stored_bytes(&std::mem::take(set));
                }
                survives(id)
            });
        }
        for products in self.products.iter_mut() {
            freed += products.len() * PRODUCT_BYTES;
            products.retain(|&(row, _), &mut product| survives(row) && survives(product));
            freed -= products.len() * PRODUCT_BYTES;
        }
        self.memory.shrink(freed);
    }

    pub(super) fn into_sets(self) -> Vec<Set> {
        self.sets.into_iter().collect()
    }
}
