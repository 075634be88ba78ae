//! Rows of one pool in a form that can be serialised, and interned in another.
//!
//! A [`Packer`] copies each distinct row once, and the base that extended rows share once too. So
//! what was shared in the first pool is shared in the second.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::set::SetView;
use super::{Algebra, Node, RowId, RowPool};
use crate::budget::Interrupt;
use crate::index::narrow;

/// Names a row among [`PackedRows`], as a [`RowId`] does in a pool.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct PackedId(u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum PackedRow {
    List(Vec<Node>),
    Bits {
        first: u32,
        len: u32,
        words: Vec<u64>,
    },
    /// The row at this earlier place, and some nodes more.
    Extended(PackedId, Vec<Node>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PackedRows(Vec<PackedRow>);

#[derive(Default)]
pub(crate) struct Packer {
    rows: PackedRows,
    packed: FxHashMap<RowId, PackedId>,
    bytes: usize,
}

impl Packer {
    /// All rows must come from one `pool`.
    #[inline]
    pub(crate) fn add(&mut self, row: RowId, pool: &RowPool) -> PackedId {
        match row.pool_index() {
            None => PackedId(row.to_bits()),
            Some(_) => self.add_stored(row, pool),
        }
    }

    fn add_stored(&mut self, row: RowId, pool: &RowPool) -> PackedId {
        if let Some(&id) = self.packed.get(&row) {
            return id;
        }
        let set = pool.stored(row);
        let packed = match set.parts() {
            (SetView::List(nodes), []) => PackedRow::List(nodes.into()),
            (SetView::Bits { first, len, words }, []) => PackedRow::Bits {
                first,
                len,
                words: words.into(),
            },
            (_, extra) => PackedRow::Extended(self.add(pool.base(row), pool), extra.into()),
        };
        self.bytes += size_of::<PackedRow>() + set.own_bytes().len();
        self.rows.0.push(packed);
        let id = PackedId(narrow(self.rows.0.len()));
        self.packed.insert(row, id);
        id
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn finish(self) -> PackedRows {
        self.rows
    }
}

impl PackedRows {
    /// Whether these are proper sets of nodes below `nodes`, and each of `ids` names one.
    pub(crate) fn is_valid(&self, ids: &[PackedId], nodes: usize) -> bool {
        let is_node = |node: Node| (node as usize) < nodes;
        let is_list = |list: &[Node]| {
            list.is_sorted_by(|a, b| a < b) && list.last().is_some_and(|&last| is_node(last))
        };
        let is_row = |(place, row): (usize, &PackedRow)| match row {
            PackedRow::List(list) => list.len() > 1 && is_list(list),
            PackedRow::Bits { first, len, words } => {
                let end = (u64::from(*first) + words.len() as u64) * 64;
                let ones = words.iter().map(|word| u64::from(word.count_ones()));
                ones.sum::<u64>() == u64::from(*len)
                    && (words.last())
                        .is_some_and(|last| end - u64::from(last.leading_zeros()) <= nodes as u64)
            }
            PackedRow::Extended(base, extra) => {
                let base = self.0[..place].get((base.0 as usize).wrapping_sub(1));
                is_list(extra) && matches!(base, Some(PackedRow::List(_) | PackedRow::Bits { .. }))
            }
        };
        let is_id = |&PackedId(bits): &PackedId| {
            (RowId::from_bits(bits).as_single()).map_or(bits as usize <= self.0.len(), is_node)
        };
        self.0.iter().enumerate().all(is_row) && ids.iter().all(is_id)
    }

    /// Interns the rows, and returns the function from their names to their ids.
    pub(crate) fn unpack(
        &self,
        algebra: &mut Algebra<'_>,
    ) -> Result<impl Fn(PackedId) -> RowId + use<>, Interrupt> {
        let (pool, mut ids) = (algebra.pool, vec![RowId::EMPTY]);
        for row in &self.0 {
            let charge = |bytes| algebra.charge(bytes);
            ids.push(match *row {
                PackedRow::List(ref nodes) => pool.intern(SetView::List(nodes), charge)?,
                PackedRow::Bits {
                    first,
                    len,
                    ref words,
                } => pool.intern(SetView::Bits { first, len, words }, charge)?,
                PackedRow::Extended(base, ref extra) => {
                    pool.intern_extension(ids[base.0 as usize], extra, charge)?
                }
            });
        }
        Ok(move |PackedId(bits)| {
            let id = RowId::from_bits(bits);
            id.pool_index().map_or(id, |place| ids[place])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_name_nothing_are_not_valid() {
        let bits = |first, len, word| PackedRow::Bits {
            first,
            len,
            words: vec![word],
        };
        let extended = |base, node| PackedRow::Extended(PackedId(base), vec![node]);
        let is_valid = |row, id| {
            PackedRows(vec![PackedRow::List(vec![1, 2]), row]).is_valid(&[PackedId(id)], 67)
        };
        let single = |node| RowId::single(node).to_bits();
        assert!(is_valid(bits(1, 3, 0b111), 2) && is_valid(extended(1, 66), single(66)));
        assert!(!is_valid(extended(1, 66), 3) && !is_valid(extended(1, 66), single(67)));
        for row in [
            PackedRow::List(vec![2, 1]),
            PackedRow::List(vec![1, 67]),
            bits(1, 3, 0b1110),
            bits(1, 2, 0b111),
            bits(u32::MAX, 3, 0b111),
            extended(0, 5),
            extended(2, 5),
            extended(1, 67),
        ] {
            assert!(!is_valid(row.clone(), 0), "{row:?}");
        }
    }
}
