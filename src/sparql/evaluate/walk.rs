//! Lets Oxigraph walk a property path from a bound end for as long as a projection would cost more.
//!
//! One walk reads no more edges than the projection does, so the first is always Oxigraph's. The
//! closure takes over when the projection is cached, when the walks of one query add up to more than
//! it would cost, or when a walk over much of the graph is asked for again.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::iter::from_fn;
use std::rc::Rc;

use oxrdf::{Term, Variable};
use parking_lot::Mutex;
use rustc_hash::{FxBuildHasher, FxHashMap};
use spargebra::algebra::{AggregateExpression, GraphPattern, PropertyPathExpression};
use spargebra::term::{NamedNodePattern, TriplePattern};

use super::{Solution, Solutions, Traversal, integer};
use crate::closure::Direction;
use crate::projection::Ends;
use crate::sparql::algebra::{path_parts, select, slice, union};
use crate::sparql::plan::Answer;

/// Work is counted in nodes reached. Less than this is never worth a projection.
const SMALL: usize = 4096;
/// The work of starting a walk.
const START: usize = 16;
/// A query projects once its walks have done this much work for each edge, which keeps it within
/// half again of walking to the end.
const WORK_PER_EDGE: usize = 3;
/// A repeated walk is worth a projection of this many edges for each node that it reaches.
const EDGES_PER_NODE: usize = 4;
const REMEMBERED_WALKS: usize = 4096;

/// The sizes of large walks, by a hash of path, graph and origin. They guide a choice, and no answer
/// depends on them.
#[derive(Debug, Default)]
pub(crate) struct History(Mutex<FxHashMap<u64, usize>>);

impl History {
    fn record(&self, walk: u64, nodes: usize) {
        let mut walks = self.0.lock();
        if walks.len() >= REMEMBERED_WALKS {
            walks.clear();
        }
        walks.insert(walk, nodes);
    }
}

#[derive(Default)]
pub(super) struct Walker {
    work: Cell<usize>,
    /// The work done when the projection was last weighed.
    weighed: Cell<usize>,
}

impl<'a> Traversal<'a> {
    /// `None` where the closure is to answer.
    pub(super) fn walk(
        self: &Rc<Self>,
        direction: Direction,
        origin: &Rc<Term>,
        other: Option<&Rc<Term>>,
    ) -> Option<Solutions<'a>> {
        let path = self.relation.walk.as_ref()?;
        let key = FxBuildHasher.hash_one((path, &self.graph, direction as u8, origin, other));
        if self.bound.get().is_some() || self.is_worth_projecting(path, key) {
            return None;
        }
        let [near, far, size] = ["near", "far", "size"].map(Variable::new_unchecked);
        let (subject, object) = match direction {
            Direction::Forward => (near.clone().into(), far.clone().into()),
            Direction::Backward => (far.clone().into(), near.clone().into()),
        };
        let mut pattern = GraphPattern::Path {
            subject,
            path: path.clone(),
            object,
        };
        let counts = matches!(self.relation.answer, Answer::RowSizes(_));
        if counts {
            pattern = count(pattern, size.clone());
        }
        let wanted = if counts { size } else { far.clone() };
        let query = select(pattern, vec![wanted, near.clone()]);
        let ends = [(near, origin)].into_iter().chain(other.map(|o| (far, o)));
        let bindings = ends.map(|(end, term)| (end, Term::clone(term))).collect();
        let solutions = self.host.select(query, self.graph.as_dataset(), bindings)?;
        if self.walker.work.replace(self.walker.work.get() + START) == 0 {
            let label = &self.relation.label;
            self.host.explain(format!("{label}: walked by Oxigraph"));
        }

        // Oxigraph finds nothing from a term that the graph lacks, not even the empty path.
        let matches_itself = self.relation.takes_any_term && other.is_none_or(|o| o == origin);
        let (this, origin) = (Rc::clone(self), Rc::clone(origin));
        let host = Rc::clone(&self.host);
        let mut found = solutions.filter_map(move |solution| host.ok(solution).get(0).cloned());
        if counts {
            let nodes = found.next().map_or(0, |size| as_count(&size));
            self.walked(key, nodes);
            let nodes = nodes.max(usize::from(matches_itself));
            let row = (nodes > 0).then(|| Solution::new([origin, integer(nodes)]));
            return Some(Box::new(row.into_iter()));
        }
        let mut nodes = 0;
        Some(Box::new(from_fn(move || {
            let other = match found.next() {
                Some(other) => Rc::new(other),
                None if nodes == 0 && matches_itself => Rc::clone(&origin),
                None => {
                    this.walked(key, nodes);
                    return None;
                }
            };
            nodes += 1;
            Some(Solution::pair(direction, Rc::clone(&origin), other))
        })))
    }

    fn walked(&self, key: u64, nodes: usize) {
        self.walker.work.set(self.walker.work.get() + nodes);
        if nodes >= SMALL {
            self.host.history().record(key, nodes);
        }
    }

    fn is_worth_projecting(&self, path: &PropertyPathExpression, key: u64) -> bool {
        let Walker { work, weighed } = &self.walker;
        let grammar = &self.relation.grammar;
        if work.get() == 0 && self.host.is_projected(grammar, &self.graph, Ends::Bound) {
            return true;
        }
        let earlier = self.host.history().0.lock().get(&key).copied();
        if earlier.is_some_and(|nodes| self.has_fewer_edges(path, nodes * EDGES_PER_NODE)) {
            return true;
        }
        if work.get() < SMALL.max(2 * weighed.get()) {
            return false;
        }
        weighed.set(work.get());
        self.has_fewer_edges(path, work.get() / WORK_PER_EDGE)
    }

    /// Whether a projection for `path` would read fewer than `edges` triples. It counts no further.
    fn has_fewer_edges(&self, path: &PropertyPathExpression, edges: usize) -> bool {
        let [subject, any, object, size] = ["s", "p", "o", "size"].map(Variable::new_unchecked);
        let mut predicates: Vec<NamedNodePattern> = Vec::new();
        for part in path_parts(path) {
            let predicate = match part {
                PropertyPathExpression::NamedNode(predicate) => predicate.clone().into(),
                PropertyPathExpression::NegatedPropertySet(_) => any.clone().into(),
                _ => continue,
            };
            if !predicates.contains(&predicate) {
                predicates.push(predicate);
            }
        }
        let scans = predicates.into_iter().map(|predicate| GraphPattern::Bgp {
            patterns: vec![TriplePattern {
                subject: subject.clone().into(),
                predicate,
                object: object.clone().into(),
            }],
        });
        let counted = count(slice(union(scans.collect()), edges), size.clone());
        self.host
            .select(select(counted, vec![size]), self.graph.as_dataset(), vec![])
            .and_then(|mut solutions| self.host.ok(solutions.next()?).get(0).map(as_count))
            .is_none_or(|found| found < edges)
    }
}

fn count(pattern: GraphPattern, size: Variable) -> GraphPattern {
    let aggregate = AggregateExpression::CountSolutions { distinct: false };
    GraphPattern::Group {
        inner: Box::new(pattern),
        variables: Vec::new(),
        aggregates: vec![(size, aggregate)],
    }
}

fn as_count(term: &Term) -> usize {
    match term {
        Term::Literal(literal) => literal.value().parse().unwrap_or_default(),
        _ => 0,
    }
}
