//! Unions, differences and products of interned rows, memoised by id.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::accumulator::Accumulator;
use super::pool::PRODUCT_BYTES;
use super::set::{Set, SetView};
use super::{Adjacency, Node, RowId, RowPool};
use crate::budget::{Budget, Interrupt, Reservation};

/// Below this many nodes or words, doing the work again is cheaper than looking it up.
const WORTH_REMEMBERING: usize = 12;
/// A row of less weight is copied, not extended.
const MIN_BASE_WEIGHT: usize = if cfg!(test) { 2 } else { 32 };
/// An extension of a base of weight `w` has at most the square root of this times `w` nodes.
const EXTRA_FACTOR: usize = 8;
/// Longer lists of operands seldom come back.
const MAX_REMEMBERED_OPERANDS: usize = 12;
/// A thread's memos start over at this size, which keeps them in its cache.
const MAX_MEMO_ENTRIES: usize = 1 << 15;
/// Units of work, a nanosecond or a few each, between two looks at the budget.
const WORK_PER_CHECK: usize = 1 << 16;
/// Memory is taken from the shared budget in pieces, so that threads do not fight over it.
const CREDIT_BYTES: usize = 1 << 14;

/// What one thread keeps between operations on one pool.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    accumulator: Accumulator,
    operands: Vec<RowId>,
    /// For each pooled row, the number of the last union that it was an operand of.
    last_union: Vec<u32>,
    union_number: u32,
    unions: FxHashMap<SmallVec<[RowId; 4]>, RowId>,
    /// The last two rows of a shared union, and their union. Siblings ask for the same in turn.
    last_pair: ([RowId; 2], RowId),
    differences: FxHashMap<(RowId, RowId), RowId>,
    work: usize,
    next_check: usize,
    credit: Credit,
}

impl Scratch {
    /// Drops the memos, whose rows may have been freed.
    pub(crate) fn forget(&mut self) {
        self.unions.clear();
        self.differences.clear();
        self.last_pair = Default::default();
    }

    /// All the work done with this scratch.
    pub(crate) fn work(&self) -> usize {
        self.work
    }
}

/// Bytes that are charged already and not yet used.
#[derive(Debug, Default)]
struct Credit(usize);

impl Credit {
    #[inline]
    fn spend(&mut self, bytes: usize, memory: &Reservation) -> Result<(), Interrupt> {
        if self.0 < bytes {
            memory.grow(bytes + CREDIT_BYTES)?;
            self.0 += bytes + CREDIT_BYTES;
        }
        self.0 -= bytes;
        Ok(())
    }
}

/// One thread's calculator. Every operation charges the budget and may be stopped by it.
pub(crate) struct Algebra<'a> {
    pub(crate) pool: &'a RowPool,
    pub(crate) budget: &'a Budget,
    scratch: &'a mut Scratch,
}

impl<'a> Algebra<'a> {
    pub(crate) fn new(pool: &'a RowPool, scratch: &'a mut Scratch, budget: &'a Budget) -> Self {
        Self {
            pool,
            scratch,
            budget,
        }
    }

    /// Counts work, and now and then asks the budget whether to go on.
    #[inline(always)]
    pub(crate) fn spend(&mut self, work: usize) -> Result<(), Interrupt> {
        self.scratch.work += work;
        if self.scratch.work < self.scratch.next_check {
            return Ok(());
        }
        self.scratch.next_check = self.scratch.work + WORK_PER_CHECK;
        self.budget.check()
    }

    /// Charges memory that lives as long as the pool.
    #[inline]
    pub(crate) fn charge(&mut self, bytes: usize) -> Result<(), Interrupt> {
        self.scratch.credit.spend(bytes, &self.pool.memory)
    }

    /// The id of the accumulated set, which holds `comparable` or lies within it.
    fn finish(&mut self, comparable: RowId) -> Result<RowId, Interrupt> {
        let Scratch {
            accumulator,
            credit,
            ..
        } = self.scratch;
        let view = accumulator.finish();
        if view.len() == self.pool.len(comparable) {
            return Ok(comparable);
        }
        let weight = view.weight();
        let id = self
            .pool
            .intern(view, |bytes| credit.spend(bytes, &self.pool.memory))?;
        self.spend(weight + 32)?;
        Ok(id)
    }

    #[inline]
    pub(crate) fn row_of(&mut self, nodes: &[Node]) -> Result<RowId, Interrupt> {
        match nodes {
            [] => Ok(RowId::EMPTY),
            &[node] => Ok(RowId::single(node)),
            _ => {
                self.scratch.accumulator.clear();
                self.scratch.accumulator.add_nodes(nodes);
                self.finish(RowId::EMPTY)
            }
        }
    }

    /// Equal unions get the same id, unless one of them is just one of its operands.
    #[inline]
    pub(crate) fn union(&mut self, rows: &[RowId]) -> Result<RowId, Interrupt> {
        self.unite(rows, false)
    }

    /// A union that shares the storage of its longest operand, if it adds little to that.
    #[inline]
    pub(crate) fn shared_union(&mut self, rows: &[RowId]) -> Result<RowId, Interrupt> {
        let &[one, other] = rows else {
            return self.unite(rows, true);
        };
        if self.scratch.last_pair.0 != [one, other] {
            self.scratch.last_pair = ([one, other], self.unite(rows, true)?);
        }
        Ok(self.scratch.last_pair.1)
    }

    #[inline]
    fn unite(&mut self, rows: &[RowId], may_extend: bool) -> Result<RowId, Interrupt> {
        match *rows {
            [] => Ok(RowId::EMPTY),
            [first, ref rest @ ..] if rest.iter().all(|&row| row == first) => Ok(first),
            _ => {
                let mut operands = std::mem::take(&mut self.scratch.operands);
                self.distinct_operands(rows, &mut operands);
                let union = self
                    .spend(rows.len())
                    .and_then(|()| self.union_of_distinct(&operands, may_extend));
                self.scratch.operands = operands;
                union
            }
        }
    }

    /// Drops empty rows and repeats of pooled ones. Few operands come out sorted.
    fn distinct_operands(&mut self, rows: &[RowId], operands: &mut Vec<RowId>) {
        let Scratch {
            last_union,
            union_number,
            ..
        } = self.scratch;
        operands.clear();
        if rows.len() <= MAX_REMEMBERED_OPERANDS {
            operands.extend(rows.iter().filter(|&&row| row != RowId::EMPTY));
        } else {
            *union_number = union_number.checked_add(1).unwrap_or_else(|| {
                last_union.clear();
                1
            });
            last_union.resize(self.pool.rows_made() + 1, 0);
            operands.extend(rows.iter().filter(|&&row| {
                match row.pool_index() {
                    // Another thread's push may not be counted yet; a repeat only costs time.
                    Some(index) => last_union
                        .get_mut(index)
                        .is_none_or(|last| std::mem::replace(last, *union_number) != *union_number),
                    None => row != RowId::EMPTY,
                }
            }));
        }
        if operands.len() <= MAX_REMEMBERED_OPERANDS {
            operands.sort_unstable();
            operands.dedup();
        }
    }

    fn union_of_distinct(
        &mut self,
        operands: &[RowId],
        may_extend: bool,
    ) -> Result<RowId, Interrupt> {
        let pool = self.pool;
        let (mut largest, mut largest_len, mut weight) = (RowId::EMPTY, 0, 0);
        for &operand in operands {
            let (len, its_weight) = match operand.as_single() {
                Some(_) => (1, 1),
                None => (pool.stored(operand).len(), pool.stored(operand).weight()),
            };
            if len > largest_len {
                (largest, largest_len) = (operand, len);
            }
            weight += its_weight;
        }
        if largest_len >= MIN_BASE_WEIGHT
            && let Some(union) = self.beside(largest, operands, may_extend)?
        {
            return Ok(union);
        }
        let remember = weight >= WORTH_REMEMBERING && operands.len() <= MAX_REMEMBERED_OPERANDS;
        if remember && let Some(&union) = self.scratch.unions.get(operands) {
            return Ok(union);
        }
        self.spend(weight)?;
        let accumulator = &mut self.scratch.accumulator;
        accumulator.clear();
        for &operand in operands {
            match operand.as_single() {
                Some(node) => accumulator.add_node(node),
                None => accumulator.add_set(pool.stored(operand)),
            }
        }
        let union = self.finish(largest)?;
        if remember {
            insert_bounded(&mut self.scratch.unions, operands.into(), union);
        }
        Ok(union)
    }

    /// The union without a pass over the base of `largest`, where the `operands` have few other nodes.
    fn beside(
        &mut self,
        largest: RowId,
        operands: &[RowId],
        may_extend: bool,
    ) -> Result<Option<RowId>, Interrupt> {
        let pool = self.pool;
        let (base, (base_nodes, known)) = (pool.base(largest), pool.stored(largest).parts());
        let shares_base = |row: RowId| row.as_single().is_none() && pool.base(row) == base;
        let mut work = 0;
        for &row in operands {
            work += match shares_base(row) {
                true => pool.stored(row).parts().1.len() / 2,
                false => pool.len(row),
            };
            if base_nodes.weight() < MIN_BASE_WEIGHT.max(2 * work) {
                return Ok(None);
            }
        }
        self.spend(work)?;
        let Scratch {
            accumulator,
            credit,
            ..
        } = self.scratch;
        accumulator.clear();
        for &row in operands {
            if shares_base(row) {
                (pool.stored(row).parts().1.iter()).for_each(|&node| accumulator.add_node(node));
            } else {
                let outside = pool.nodes(row).filter(|&node| !base_nodes.contains(node));
                outside.for_each(|node| accumulator.add_node(node));
            }
        }
        let extra = accumulator.sorted_nodes();
        if extra.len() == known.len() {
            return Ok(Some(largest));
        }
        // On a chain, a limit of k costs k / 2 for each row, and a new base every k rows.
        if !may_extend || extra.len().pow(2) > EXTRA_FACTOR * base_nodes.weight() {
            return Ok(None);
        }
        let charge = |bytes| credit.spend(bytes, &pool.memory);
        pool.intern_extension(base, extra, charge).map(Some)
    }

    pub(crate) fn difference(&mut self, row: RowId, other: RowId) -> Result<RowId, Interrupt> {
        if other == RowId::EMPTY {
            return Ok(row);
        }
        if row == other {
            return Ok(RowId::EMPTY);
        }
        if let Some(&difference) = self.scratch.differences.get(&(row, other)) {
            return Ok(difference);
        }
        let difference = self.filter(row, other, false)?;
        insert_bounded(&mut self.scratch.differences, (row, other), difference);
        Ok(difference)
    }

    pub(crate) fn intersection(&mut self, row: RowId, other: RowId) -> Result<RowId, Interrupt> {
        match self.pool.len(row) <= self.pool.len(other) {
            _ if row == other => Ok(row),
            true => self.filter(row, other, true),
            false => self.filter(other, row, true),
        }
    }

    fn filter(&mut self, row: RowId, other: RowId, inside: bool) -> Result<RowId, Interrupt> {
        let singles = [row, other].map(|id| id.as_single().map(Set::One));
        let set = |id, index: usize| {
            singles[index]
                .as_ref()
                .unwrap_or_else(|| self.pool.stored(id))
        };
        (self.scratch.accumulator).filter(set(row, 0), set(other, 1), inside);
        self.spend(self.pool.weight(row))?;
        self.finish(row)
    }

    /// Appends rows whose union is `row × matrix`. The caller gives each matrix a `number` of its own.
    #[inline(always)]
    pub(crate) fn push_product(
        &mut self,
        row: RowId,
        matrix: &Adjacency,
        number: u32,
        parts: &mut Vec<RowId>,
    ) -> Result<(), Interrupt> {
        match row.as_single().map(|node| matrix.row(node)) {
            Some(&[only]) => parts.push(RowId::single(only)),
            Some(targets) if targets.len() < WORTH_REMEMBERING => {
                parts.extend(targets.iter().map(|&node| RowId::single(node)))
            }
            _ if row == RowId::EMPTY => {}
            _ => parts.push(self.product(row, matrix, number)?),
        }
        Ok(())
    }

    /// `row × matrix` as one row.
    pub(crate) fn product(
        &mut self,
        row: RowId,
        matrix: &Adjacency,
        number: u32,
    ) -> Result<RowId, Interrupt> {
        let single = row.as_single();
        let (view, extra) = match &single {
            Some(node) if matrix.row(*node).len() < WORTH_REMEMBERING => {
                return self.row_of(matrix.row(*node));
            }
            Some(node) => (SetView::List(std::slice::from_ref(node)), &[][..]),
            None => self.pool.stored(row).parts(),
        };
        if let Some(product) = self.remembered_product(row, number) {
            return Ok(product);
        }
        let accumulator = &mut self.scratch.accumulator;
        accumulator.clear();
        let mut work = view.len().min(matrix.stored_rows());
        let mut add = |targets: &[Node]| {
            work += targets.len();
            accumulator.add_nodes(targets);
        };
        extra.iter().for_each(|&source| add(matrix.row(source)));
        if matrix.stored_rows() < view.len() {
            matrix
                .rows()
                .filter(|&(source, _)| view.contains(source))
                .for_each(|(_, targets)| add(targets));
        } else {
            view.for_each_run(|sources| add(matrix.targets(sources)));
        }
        self.spend(work)?;
        let product = self.finish(RowId::EMPTY)?;
        if work >= WORTH_REMEMBERING {
            self.remember_product(row, number, product)?;
        }
        Ok(product)
    }

    pub(crate) fn remembered_product(&self, row: RowId, number: u32) -> Option<RowId> {
        let key = (row, number);
        self.pool
            .products
            .lock(FxBuildHasher.hash_one(key))
            .get(&key)
            .copied()
    }

    /// Shared between threads, since one product can be as costly as all else together.
    pub(crate) fn remember_product(
        &mut self,
        row: RowId,
        number: u32,
        product: RowId,
    ) -> Result<(), Interrupt> {
        let key = (row, number);
        match self
            .pool
            .products
            .lock(FxBuildHasher.hash_one(key))
            .insert(key, product)
        {
            None => self.charge(PRODUCT_BYTES),
            Some(_) => Ok(()),
        }
    }
}

fn insert_bounded<K: std::hash::Hash + Eq>(memo: &mut FxHashMap<K, RowId>, key: K, value: RowId) {
    if memo.len() >= MAX_MEMO_ENTRIES {
        memo.clear();
    }
    memo.insert(key, value);
}
