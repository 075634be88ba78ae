//! How many pairs have a shortest path of each length.

use std::collections::BTreeMap;
use std::rc::Rc;

use oxrdf::Term;

use super::pairs::batches;
use super::{Origin, Solution, Solutions, Traversal, integer};
use crate::closure::{Direction, Lengths};
use crate::matrix::Node;
use crate::projection::Ends;
use crate::sparql::SparqlError;

/// The most rows of lengths that are held at once.
const LONGEST_BATCH: Node = 1024;

/// The number of pairs by length.
type Histogram = BTreeMap<u64, u64>;

impl<'a> Traversal<'a> {
    pub(super) fn length_counts(&self, origin: &Origin) -> Result<Solutions<'a>, SparqlError> {
        let budget = self.host.budget();
        let (witnesses, _) = origin.paths.witnesses(budget)?;
        let mut histogram = Histogram::new();
        self.add_lengths(
            &witnesses.row(origin.direction, origin.node, budget)?,
            &mut histogram,
        );
        Ok(solutions(Some(Rc::clone(&origin.term)), histogram))
    }

    /// Those of each node, or without a `direction` those of all together.
    pub(super) fn all_length_counts(
        self: &Rc<Self>,
        direction: Option<Direction>,
    ) -> Solutions<'a> {
        let (witnesses, _) = self
            .host
            .ok(self.paths(Ends::Free).witnesses(self.host.budget()));
        let this = Rc::clone(self);
        let rows = batches(self.free_nodes(), 2, LONGEST_BATCH).flat_map(move |batch| {
            let (origins, way) = (
                Vec::from_iter(batch.clone()),
                direction.unwrap_or(Direction::Forward),
            );
            batch.zip(
                this.host
                    .ok(witnesses.rows(way, &origins, this.host.budget())),
            )
        });
        if direction.is_none() {
            let mut histogram = Histogram::new();
            rows.for_each(|(_, lengths)| self.add_lengths(&lengths, &mut histogram));
            return solutions(None, histogram);
        }
        let this = Rc::clone(self);
        Box::new(rows.flat_map(move |(node, lengths)| {
            let mut histogram = Histogram::new();
            this.add_lengths(&lengths, &mut histogram);
            solutions(
                Some(Rc::new(this.paths(Ends::Free).projection().term(node))),
                histogram,
            )
        }))
    }

    fn add_lengths(&self, lengths: &Lengths, histogram: &mut Histogram) {
        self.host.budget().checkpoint();
        for entry in lengths.iter() {
            *histogram.entry(self.host.ok(entry).1).or_default() += 1;
        }
    }
}

fn solutions<'a>(origin: Option<Rc<Term>>, histogram: Histogram) -> Solutions<'a> {
    Box::new(histogram.into_iter().map(move |(length, count)| {
        let count = integer(count);
        let first = Rc::clone(origin.as_ref().unwrap_or(&count));
        Solution::new([first, count, integer(length)])
    }))
}
