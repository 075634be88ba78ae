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
