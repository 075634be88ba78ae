//! Pairs and counts, from the rows of a closure.

use std::iter::{empty, once, successors};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use oxrdf::Term;

use super::{Iter, Origin, Solution, Solutions, Traversal, integer};
use crate::closure::{Closure, ClosureError, Direction};
use crate::index::narrow;
use crate::matrix::{Node, Row};
use crate::projection::Ends;
use crate::sparql::explain::every_pair;
use crate::sparql::plan::{Answer, Relation};

/// An enumeration computes rows on demand for one part in this many of the nodes. A reader that
/// wants more is unlikely to stop early, and the whole closure is cheaper in one go.
pub(super) const ON_DEMAND_SHARE: Node = 16;

/// Rows that a cluster computes on demand are all held here, so it is asked for no more than this.
const MAX_REMOTE_ON_DEMAND: Node = 32;

/// The terms of a long row lie scattered in memory, and are fetched this many at a time.
const TERMS_AT_ONCE: usize = 64;

/// `0..end` in growing pieces, so that the first rows cost little and the rest share their work.
pub(super) fn batches(end: Node, growth: Node, longest: Node) -> impl Iterator<Item = Range<Node>> {
    successors(Some(0..end.min(1)), move |last| {
        let grown = last.end.saturating_mul(growth).min(last.end + longest);
        (last.end < end).then(|| last.end..end.min(grown))
    })
}

impl<'a> Traversal<'a> {
    fn free_closure(&self, direction: Direction) -> &Arc<Closure> {
        self.paths(Ends::Free).closure(direction)
    }

    pub(super) fn free_nodes(&self) -> Node {
        narrow(self.paths(Ends::Free).projection().graph_nodes())
    }

    fn pair_count(&self) -> u64 {
        let closure = self.free_closure(Direction::Forward);
        (self.host).ok(closure.count(self.free_nodes(), self.host.budget()))
    }

    pub(super) fn total(&self) -> Solutions<'a> {
        let total = Some(self.pair_count()).filter(|&total| total > 0);
        let row = total.map(|total| Solution::new([integer(total), integer(total)]));
        Box::new(row.into_iter())
    }

    /// A node that is bound already passes: the call that follows judges it.
    pub(super) fn nodes(&self, bound: Option<Rc<Term>>) -> Solutions<'a> {
        let twice = |term: Rc<Term>| Solution::new([Rc::clone(&term), term]);
        if let Some(term) = bound {
            return Box::new(once(twice(term)));
        }
        let paths = Arc::clone(self.paths(Ends::Free));
        let nodes = 0..self.free_nodes();
        Box::new(nodes.map(move |node| twice(Rc::new(paths.projection().term(node)))))
    }

    pub(super) fn row(self: &Rc<Self>, origin: Origin) -> Result<Solutions<'a>, ClosureError> {
        let closure = origin.paths.closure(origin.direction);
        let row = closure.row(origin.node, self.host.budget())?;
        let others = self.others(&origin, &row);
        Ok(self.read(origin, &row, others))
    }

    pub(super) fn all_rows(self: &Rc<Self>, direction: Direction) -> Solutions<'a> {
        let closure = Arc::clone(self.free_closure(direction));
        let nodes = self.free_nodes();
        let host = Rc::clone(&self.host);
        let Relation {
            answer,
            diagonal,
            label,
            ..
        } = &self.relation;
        let reason = (self.relation.every_pair).filter(|_| *answer == Answer::Pairs && !diagonal);
        let progress = reason.map(|reason| every_pair(&*host, label, self.pair_count(), reason));
        let mut on_demand = (nodes / ON_DEMAND_SHARE + 1).next_power_of_two().min(nodes);
        if closure.is_remote() {
            on_demand = on_demand.min(MAX_REMOTE_ON_DEMAND);
        }
        let rest = Some(on_demand..nodes).filter(|rest| !rest.is_empty());
        let batches = batches(on_demand, 2, nodes).chain(rest);
        let rows = batches.flat_map(move |batch| -> Iter<'a, (Node, Row)> {
            if batch.start < on_demand {
                let origins: Vec<Node> = batch.clone().collect();
                Box::new(batch.zip(host.ok(closure.rows(&origins, host.budget()))))
            } else {
                let (scan, host) = (
                    host.ok(closure.scan(batch, host.budget())),
                    Rc::clone(&host),
                );
                Box::new(scan.map(move |row| host.ok(row)))
            }
        });
        let this = Rc::clone(self);
        let filled = rows.filter(|(_, row)| !row.is_empty());
        Box::new(filled.flat_map(move |(node, row)| {
            this.host.budget().checkpoint();
            (progress.iter()).for_each(|progress| progress.advance(row.len() as u64));
            let origin = this.free_origin(direction, node);
            let others = Self::wanted(&origin, &row);
            this.read(origin, &row, others)
        }))
    }

    fn wanted(origin: &Origin, row: &Row) -> Iter<'a, Node> {
        match origin.other {
            Some(other) => Box::new(row.contains(other).then_some(other).into_iter()),
            None => Box::new(row.iter()),
        }
    }

    /// The nodes of a bound origin's row that the query can still accept.
    fn others(self: &Rc<Self>, origin: &Origin, row: &Row) -> Iter<'a, Node> {
        if !self.has_candidates(origin) {
            return Self::wanted(origin, row);
        }
        match self.finished_candidates() {
            Some(candidates) if candidates.len() < row.len() => {
                let row = row.clone();
                Box::new(candidates.iter().filter(move |&node| row.contains(node)))
            }
            _ => {
                let this = Rc::clone(self);
                Box::new(row.iter().filter(move |&node| this.is_candidate(node)))
            }
        }
    }

    fn read(&self, origin: Origin, row: &Row, others: Iter<'a, Node>) -> Solutions<'a> {
        match self.relation.answer {
            _ if row.is_empty() => Box::new(empty()),
            Answer::RowSizes(_) => Box::new(once(Solution::new([origin.term, integer(row.len())]))),
            _ if row.len() < TERMS_AT_ONCE || origin.other.is_some() => {
                Box::new(others.map(move |other| origin.pair(other)))
            }
            _ => Box::new(in_bulk(origin, others)),
        }
    }
}

/// The pairs of a long row, which is never a stand-in's.
fn in_bulk<'a>(origin: Origin, mut others: Iter<'a, Node>) -> impl Iterator<Item = Solution<'a>> {
    let Origin {
        paths,
        direction,
        term,
        ..
    } = origin;
    // Few at first, for a query that wants only one.
    let sizes = successors(Some(1), |size| Some(TERMS_AT_ONCE.min(size * 2)));
    let terms = sizes.map_while(move |size| {
        let nodes: Vec<Node> = others.by_ref().take(size).collect();
        (!nodes.is_empty()).then(|| paths.projection().terms(&nodes))
    });
    (terms.flatten()).map(move |other| Solution::pair(direction, Rc::clone(&term), Rc::new(other)))
}
