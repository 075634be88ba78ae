//! `--labels`: a column with the label of each end, after the others.

use oxrdf::{Literal, Term, TermRef};
use rustc_hash::FxHashMap;

use super::Result;
use super::names::Prefixes;
use super::results::TableRow;
use crate::database::Names;
use crate::serialize::Row;

pub(super) const COLUMNS: [&str; 2] = ["source_label", "target_label"];

/// So many labels are remembered, since a node recurs in many pairs.
const REMEMBERED: usize = 1 << 18;

pub(super) struct Labelled<R> {
    row: R,
    labels: [Option<Term>; 2],
}

/// Adds the labels of each row's first two terms.
pub(super) fn add<R: Row>(
    rows: impl Iterator<Item = Result<R>>,
    names: &Names,
) -> impl Iterator<Item = Result<Labelled<R>>> {
    let mut known: FxHashMap<Term, Option<Term>> = FxHashMap::default();
    rows.map(move |row| {
        let row = row?;
        if known.len() >= REMEMBERED {
            known.clear();
        }
        let mut labels = [None, None];
        for (label, node) in labels.iter_mut().zip(row.terms().flatten()) {
            let node = node.into_owned();
            if let Some(known) = known.get(&node) {
                label.clone_from(known);
            } else {
                *label = names.label(&node)?.map(|text| Literal::from(text).into());
                known.insert(node, label.clone());
            }
        }
        Ok(Labelled { row, labels })
    })
}

impl<R: Row> Row for Labelled<R> {
    fn terms(&self) -> impl Iterator<Item = Option<TermRef<'_>>> {
        let labels = self
            .labels
            .iter()
            .map(|label| label.as_ref().map(Term::as_ref));
        self.row.terms().chain(labels)
    }
}

impl<R: TableRow> TableRow for Labelled<R> {
    fn cells(&self, prefixes: &Prefixes) -> Vec<String> {
        let show = |label: &Option<Term>| label.as_ref().map(|it| prefixes.show(it.as_ref()));
        let mut cells = self.row.cells(prefixes);
        cells.extend(
            self.labels
                .iter()
                .map(|label| show(label).unwrap_or_default()),
        );
        cells
    }
}
