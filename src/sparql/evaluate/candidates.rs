//! A semi-join: skips the far ends that a later pattern would reject.
//!
//! With selective patterns on both ends of a path, checking every combination is quadratic, and
//! joining every node of a long row is slow. So rows are read from one end while the other end's
//! pattern is evaluated on the side, one value for each node read. Once it is exhausted, rows are
//! cut down to its values. The pattern is still joined afterwards, so this changes no answer.

use spareval::QuerySolutionIter;

use super::{Origin, Traversal};
use crate::matrix::{Node, Row};
use crate::projection::Ends;

/// This many nodes are read before the other pattern is looked at, which may take a whole scan.
const NODES_BEFORE_READING: usize = 4096;

pub(super) enum Candidates<'a> {
    Waiting(usize),
    Reading(QuerySolutionIter<'a>, Vec<Node>),
    Finished(Row),
    Unavailable,
}

impl Default for Candidates<'_> {
    fn default() -> Self {
        Self::Waiting(NODES_BEFORE_READING)
    }
}

impl Traversal<'_> {
    pub(super) fn has_candidates(&self, origin: &Origin) -> bool {
        let planned = self.relation.candidates.as_ref();
        // A neighbourhood has other node numbers than the candidates, and only short rows.
        self.bound.get().is_some()
            && origin.other.is_none()
            && planned.is_some_and(|(way, _)| *way == origin.direction)
    }

    pub(super) fn finished_candidates(&self) -> Option<Row> {
        match &*self.candidates.borrow() {
            Candidates::Finished(nodes) => Some(nodes.clone()),
            _ => None,
        }
    }

    /// False only for a node that the query is known to reject.
    pub(super) fn is_candidate(&self, node: Node) -> bool {
        let candidates = &mut *self.candidates.borrow_mut();
        match candidates {
            Candidates::Finished(nodes) => return nodes.contains(node),
            Candidates::Unavailable => {}
            Candidates::Waiting(0) => {
                let values = self.relation.candidates.as_ref().and_then(|(_, query)| {
                    (self.host).select(query.clone(), self.graph.as_dataset(), Vec::new())
                });
                *candidates = values.map_or(Candidates::Unavailable, |values| {
                    Candidates::Reading(values, Vec::new())
                });
            }
            Candidates::Waiting(left) => *left -= 1,
            Candidates::Reading(values, nodes) => match values.next() {
                Some(value) => {
                    let projection = self.paths(Ends::Bound).projection();
                    let value = self.host.ok(value);
                    nodes.extend(value.get(0).map(|term| projection.node(term.as_ref())));
                }
                None => {
                    nodes.sort_unstable();
                    nodes.dedup();
                    let (label, count) = (&self.relation.label, nodes.len());
                    self.host.explain(format_args!(
                        "{label}: rows are cut down to {count} candidates"
                    ));
                    *candidates = Candidates::Finished(Row::from_sorted(nodes));
                }
            },
        }
        true
    }
}
