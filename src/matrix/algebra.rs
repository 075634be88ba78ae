//! Unions, differences and products of interned rows, memoised by id.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::accumulator::Accumulator;
use super::pool::PRODUCT_BYTES;
use super::set::SetView;
use super::{Adjacency, Node, RowId, RowPool};
use crate::budget::{Budget, Interrupt, Reservation};

/// Below this many nodes or words, doing the work again is cheaper than looking it up.
const WORTH_REMEMBERING: usize = 12;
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

    #[inline]
    pub(crate) fn union(&mut self, rows: &[RowId]) -> Result<RowId, Interrupt> {
        match *rows {
            [] => Ok(RowId::EMPTY),
            [first, ref rest @ ..] if rest.iter().all(|&row| row == first) => Ok(first),
            _ => {
                let mut operands = std::mem::take(&mut self.scratch.operands);
                self.distinct_operands(rows, &mut operands);
                let union = self
                    .spend(rows.len())
                    .and_then(|()| self.union_of_distinct(&operands));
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

    fn union_of_distinct(&mut self, operands: &[RowId]) -> Result<RowId, Interrupt> {
        let pool = self.pool;
        let (mut largest, mut largest_len, mut nodes, mut weight) = (RowId::EMPTY, 0, 0, 0);
        for &operand in operands {
            let (len, its_weight) = match operand.as_single() {
                Some(_) => (1, 1),
                None => (pool.stored(operand).len(), pool.stored(operand).weight()),
            };
            if len > largest_len {
                (largest, largest_len) = (operand, len);
            }
            nodes += len;
            weight += its_weight;
        }
        // A few nodes beside a heavy row are often in it already.
        let is_within_largest = |row| pool.nodes(row).all(|node| pool.contains(largest, node));
        if weight >= 4 * WORTH_REMEMBERING
            && nodes - largest_len <= weight / 2
            && operands
                .iter()
                .all(|&row| row == largest || is_within_largest(row))
        {
            return Ok(largest);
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
                None => accumulator.add(pool.stored(operand)),
            }
        }
        let union = self.finish(largest)?;
        if remember {
            insert_bounded(&mut self.scratch.unions, operands.into(), union);
        }
        Ok(union)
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
        let singles = [row, other].map(RowId::as_single);
        let view = |id, index: usize| match &singles[index] {
            Some(node) => SetView::List(std::slice::from_ref(node)),
            None => self.pool.stored(id),
        };
        self.scratch
            .accumulator
            .filter(view(row, 0), view(other, 1), inside);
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
        let view = match &single {
            Some(node) if matrix.row(*node).len() < WORTH_REMEMBERING => {
                return self.row_of(matrix.row(*node));
            }
            Some(node) => SetView::List(std::slice::from_ref(node)),
            None => self.pool.stored(row),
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
