//! What is known of each row of each nonterminal.

use std::hash::BuildHasher;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::budget::{Budget, Interrupt, Reservation};
use crate::matrix::{Node, RowId, Sharded};

/// Pages are made on first use, so a query about a few nodes pays for no others.
const PAGE: usize = 2048;

/// An entry of a hashed table, with the table's slack.
const ENTRY_BYTES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::closure) enum RowState {
    Unknown,
    Done(RowId),
    /// Depends on a cycle that was unsolved in this epoch, which is one pass of the descent.
    Blocked(u32),
    /// Growing in this variable of the fixpoint.
    Growing(u32),
}

/// Epochs are numbered below this.
pub(super) const MAX_STAMP: u32 = 1 << 28;

/// The bit that no [`RowId`] has.
const DONE: u32 = 1 << 30;

impl RowState {
    /// One word, zero for `Unknown`.
    #[inline(always)]
    fn pack(self) -> u32 {
        match self {
            Self::Unknown => 0,
            Self::Blocked(epoch) => MAX_STAMP + epoch,
            Self::Growing(variable) => 1 << 31 | variable,
            Self::Done(row) => DONE | row.to_bits(),
        }
    }

    #[inline(always)]
    fn unpack(word: u32) -> Self {
        match word / MAX_STAMP {
            _ if word & DONE != 0 => Self::Done(RowId::from_bits(word ^ DONE)),
            0 => Self::Unknown,
            1 => Self::Blocked(word % MAX_STAMP),
            _ => Self::Growing(word % DONE),
        }
    }
}

/// Where a nonterminal's states are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::closure) enum Storage {
    /// In the array of this number.
    Paged(u32),
    /// Under this key in one hash table, for the many nonterminals that have few rows.
    Hashed(u32),
}

type Page = OnceLock<Box<[AtomicU32; PAGE]>>;

pub(in crate::closure) struct RowStates {
    pages: Vec<Page>,
    pages_per_array: usize,
    hashed: Sharded<FxHashMap<(u32, Node), u32>>,
    memory: Reservation,
}

impl RowStates {
    pub(in crate::closure) fn new(
        arrays: usize,
        nodes: usize,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let pages_per_array = nodes.div_ceil(PAGE);
        let memory = budget.reserve(arrays * pages_per_array * size_of::<Page>())?;
        let pages = (0..arrays * pages_per_array).map(|_| Page::new()).collect();
        Ok(Self {
            pages,
            pages_per_array,
            hashed: Sharded::default(),
            memory,
        })
    }

    #[inline(always)]
    fn page(&self, array: u32, node: Node) -> &Page {
        &self.pages[array as usize * self.pages_per_array + node as usize / PAGE]
    }

    #[inline(always)]
    pub(in crate::closure) fn get(&self, storage: Storage, node: Node) -> RowState {
        RowState::unpack(match storage {
            Storage::Paged(array) => self
                .page(array, node)
                .get()
                .map_or(0, |page| page[node as usize % PAGE].load(Ordering::Acquire)),
            Storage::Hashed(key) => self.get_hashed((key, node)),
        })
    }

    fn get_hashed(&self, key: (u32, Node)) -> u32 {
        self.hashed
            .lock(FxBuildHasher.hash_one(key))
            .get(&key)
            .copied()
            .unwrap_or(0)
    }

    /// Threads may race to do this. All arrive at the same row.
    #[inline(always)]
    pub(in crate::closure) fn finish(
        &self,
        storage: Storage,
        node: Node,
        row: RowId,
    ) -> Result<(), Interrupt> {
        match storage {
            Storage::Paged(array) => self
                .word(array, node)?
                .store(RowState::Done(row).pack(), Ordering::Release),
            Storage::Hashed(key) => self.set_hashed((key, node), RowState::Done(row))?,
        }
        Ok(())
    }

    /// Sets the state of a row that is not done yet.
    pub(in crate::closure) fn mark(
        &self,
        storage: Storage,
        node: Node,
        state: RowState,
    ) -> Result<(), Interrupt> {
        let unless_done = |old| (old & DONE == 0).then_some(state.pack());
        match storage {
            Storage::Paged(array) => {
                _ = self.word(array, node)?.fetch_update(
                    Ordering::Relaxed,
                    Ordering::Relaxed,
                    unless_done,
                )
            }
            Storage::Hashed(key) => self.set_hashed((key, node), state)?,
        }
        Ok(())
    }

    #[inline(always)]
    fn word(&self, array: u32, node: Node) -> Result<&AtomicU32, Interrupt> {
        let page = self.page(array, node);
        let page = match page.get() {
            Some(page) => page,
            None => self.make(page)?,
        };
        Ok(&page[node as usize % PAGE])
    }

    #[cold]
    fn make<'a>(&self, page: &'a Page) -> Result<&'a [AtomicU32; PAGE], Interrupt> {
        self.memory.grow(PAGE * size_of::<u32>())?;
        Ok(page.get_or_init(|| Box::new([const { AtomicU32::new(0) }; PAGE])))
    }

    fn set_hashed(&self, key: (u32, Node), state: RowState) -> Result<(), Interrupt> {
        let mut shard = self.hashed.lock(FxBuildHasher.hash_one(key));
        if shard.len() == shard.capacity() {
            self.memory.grow(shard.len() * ENTRY_BYTES)?;
        }
        let word = shard.entry(key).or_default();
        if *word & DONE == 0 {
            *word = state.pack();
        }
        Ok(())
    }

    /// The finished rows of all nonterminals.
    pub(in crate::closure) fn rows(&mut self) -> impl Iterator<Item = RowId> {
        let paged = self
            .pages
            .iter_mut()
            .filter_map(OnceLock::get_mut)
            .flat_map(|page| page.iter_mut().map(|word| *word.get_mut()));
        let hashed = self
            .hashed
            .iter_mut()
            .flat_map(|shard| shard.values().copied());
        paged
            .chain(hashed)
            .filter_map(|word| match RowState::unpack(word) {
                RowState::Done(row) => Some(row),
                _ => None,
            })
    }
}
