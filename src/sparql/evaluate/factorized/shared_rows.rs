//! A relation as its distinct rows.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::terms::{Id, Terms};
use crate::index::narrow;
use crate::matrix::Row;

/// Relates a source to the nodes in the row of its class, and perhaps to itself.
pub(super) struct SharedRows {
    classes: Vec<u32>,
    /// The row of each class. Class 0 has the empty one.
    pub(super) rows: Vec<Row>,
    /// The sources that are related to themselves though their class's row lacks them.
    pub(super) loops: Vec<Id>,
    /// For a grammar `X & not Y`, the pairs that the rows have and that do not count.
    pub(super) lost: Option<Rc<Self>>,
}

impl SharedRows {
    /// `ids` translates the nodes in the rows, unless they are ids already.
    pub(super) fn new(
        rows: impl Iterator<Item = (Id, Row)>,
        ids: Option<&[Id]>,
        terms: &Terms,
    ) -> Self {
        terms.charge(terms.len() * size_of::<u32>());
        let mut shared = Self {
            classes: vec![0; terms.len()],
            rows: vec![Row::default()],
            loops: Vec::new(),
            lost: None,
        };
        let mut known = FxHashMap::from_iter([(Row::default().identity(), 0)]);
        let mut last = (Row::default().identity(), 0);
        for (source, row) in rows {
            let (row, own_node) = row.without_own_node();
            shared.loops.extend(own_node.map(|_| source));
            // Neighbours in the numbering often share a row.
            if row.identity() != last.0 {
                let class = known.entry(row.identity()).or_insert_with(|| {
                    terms.charge_growth(shared.rows.len(), 2 * size_of::<Row>());
                    shared.rows.push(row.clone());
                    narrow(shared.rows.len() - 1)
                });
                last = (row.identity(), *class);
            }
            shared.classes[source as usize] = last.1;
        }
        let Some(ids) = ids else {
            return shared;
        };
        for row in &mut shared.rows {
            terms.checkpoint();
            let mut nodes: Vec<Id> = row.iter().map(|node| ids[node as usize]).collect();
            nodes.sort_unstable();
            *row = Row::from_sorted(&nodes);
            terms.charge(row.bytes());
        }
        shared
    }

    pub(super) fn from_pairs(mut pairs: Vec<(Id, Id)>, terms: &Terms) -> Self {
        pairs.sort_unstable();
        pairs.dedup();
        let rows = pairs.chunk_by(|a, b| a.0 == b.0).map(|pairs| {
            let targets: Vec<Id> = pairs.iter().map(|pair| pair.1).collect();
            (pairs[0].0, Row::from_sorted(&targets))
        });
        Self::new(rows, None, terms)
    }

    /// Every node that some source is related to, perhaps several times.
    pub(super) fn targets(&self) -> impl Iterator<Item = Id> {
        (self.rows.iter().flat_map(Row::iter)).chain(self.loops.iter().copied())
    }

    #[inline]
    pub(super) fn class(&self, source: Id) -> u32 {
        self.classes.get(source as usize).copied().unwrap_or(0)
    }
}
