//! Whether a walk of a property path from a given node is Oxigraph's or the closure's.
//!
//! One walk reads no more edges than a projection does, so the first is Oxigraph's. The closure
//! takes a long walk if the projection is cached, or if the walk covers much of the graph and is
//! asked for again. What is remembered here guides that choice, and no answer depends on it.

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use oxrdf::{NamedNode, Term};
use parking_lot::Mutex;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;
use spargebra::algebra::PropertyPathExpression as Path;

use super::algebra::path_operands;
use super::oxigraph::checkpoints::CHECKPOINT;
use super::{ActiveGraph, Host};
use crate::closure::Direction;
use crate::matrix::Node;
use crate::projection::{Needs, Projection};

/// Walks that reach fewer nodes are never worth a projection.
pub(super) const SMALL: usize = 4096;
/// Oxigraph walks to this many nodes in the time that it takes to set up a cached closure.
const TINY: usize = 128;
/// A repeated walk is worth a projection of this many edges for each node that it reaches.
const EDGES_PER_NODE: usize = 4;
const REMEMBERED_SIZES: usize = 4096;

/// What earlier queries on one database found out.
#[derive(Debug, Default)]
pub(crate) struct Walks {
    /// How many nodes each large walk reached.
    nodes: Sizes,
    /// How many edges each path has in a graph, at least.
    edges: Sizes,
}

/// Numbers by a hash of what they measure.
#[derive(Debug, Default)]
struct Sizes(Mutex<FxHashMap<u64, usize>>);

impl Sizes {
    fn get(&self, key: u64) -> Option<usize> {
        self.0.lock().get(&key).copied()
    }

    fn set(&self, key: u64, size: usize) {
        let mut sizes = self.0.lock();
        if sizes.len() >= REMEMBERED_SIZES {
            sizes.clear();
        }
        sizes.insert(key, size);
    }
}

fn key(subject: impl Hash) -> u64 {
    FxBuildHasher.hash_one(subject)
}

/// Counts the nodes of one walk, and remembers them on drop if they are many.
pub(crate) struct Tally {
    walks: Arc<Walks>,
    walk: u64,
    nodes: AtomicUsize,
}

impl Tally {
    /// The checkpoint that each row of the walk passes, where Oxigraph evaluates the whole query.
    pub(crate) fn checkpoint(place: usize) -> NamedNode {
        NamedNode::new_unchecked([CHECKPOINT.as_str(), "-walk-", &place.to_string()].concat())
    }

    pub(crate) fn add(&self, nodes: usize) {
        self.nodes.store(self.nodes() + nodes, Relaxed);
    }

    pub(super) fn nodes(&self) -> usize {
        self.nodes.load(Relaxed)
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        if self.nodes() >= SMALL {
            self.walks.nodes.set(self.walk, self.nodes());
        }
    }
}

pub(super) struct Walk<'w, 'a> {
    pub(super) host: &'w (dyn Host<'a> + 'w),
    pub(super) path: &'w Path,
    pub(super) graph: &'w ActiveGraph,
    pub(super) direction: Direction,
    pub(super) origin: &'w Term,
    /// The only node that is wanted at the other end.
    pub(super) other: Option<&'w Term>,
}

impl Walk<'_, '_> {
    fn key(&self) -> u64 {
        let ends = (self.direction as u8, self.origin, self.other);
        key((self.path, self.graph, ends))
    }

    pub(super) fn tally(&self) -> Tally {
        Tally {
            walks: Arc::clone(self.host.walks()),
            walk: self.key(),
            nodes: AtomicUsize::new(0),
        }
    }

    /// Whether the closure is the quicker for a query that has no other walk of this path.
    pub(super) fn favours_closure(&self) -> bool {
        match self.cached_projection() {
            Some(projection) => !self.is_tiny(&projection),
            None => self.recurs_widely(),
        }
    }

    pub(super) fn cached_projection(&self) -> Option<Arc<Projection>> {
        let predicates = self.steps().into_iter().map(|(predicate, _)| predicate);
        (self.host).cached_projection(Needs::of_bound_path(predicates), self.graph)
    }

    /// Whether the same walk has covered enough of the path's edges before to pay for projecting them.
    pub(super) fn recurs_widely(&self) -> bool {
        let earlier = self.host.walks().nodes.get(self.key());
        earlier.is_some_and(|nodes| self.has_fewer_edges(nodes * EDGES_PER_NODE))
    }

    /// Whether a projection would read fewer than `edges` triples. It counts no further.
    pub(super) fn has_fewer_edges(&self, edges: usize) -> bool {
        let (known, key) = (&self.host.walks().edges, key((self.path, self.graph)));
        if known.get(key).is_some_and(|least| least >= edges) {
            return false;
        }
        let predicates: FxHashSet<_> = self.steps().into_iter().map(|step| step.0).collect();
        let predicates = predicates.into_iter().map(|it| it.map(NamedNode::as_ref));
        let found = (self.host.count_triples(predicates, self.graph, edges)).unwrap_or_default();
        known.set(key, found);
        found < edges
    }

    /// Whether the walk reaches fewer than [`TINY`] nodes. Taking its steps in any order gives an upper bound.
    fn is_tiny(&self, projection: &Projection) -> bool {
        let mut matrices = Vec::new();
        for (predicate, inverse) in self.steps() {
            let Some(predicate) = predicate else {
                return false;
            };
            let edges = projection.find(predicate.as_ref());
            matrices.extend(edges.map(|found| match inverse {
                false => projection.edges(found).forward(),
                true => projection.edges(found).backward(),
            }));
        }
        // For so few nodes, a linear search beats a hash set.
        let mut reached = SmallVec::<[Node; TINY]>::new();
        reached.push(projection.node(self.origin.as_ref()));
        let mut expanded = 0;
        while let Some(&node) = reached.get(expanded) {
            expanded += 1;
            for next in matrices.iter().flat_map(|matrix| matrix.row(node)) {
                if reached.len() == TINY {
                    return false;
                } else if !reached.contains(next) {
                    reached.push(*next);
                }
            }
        }
        true
    }

    /// The predicate of each edge in the path, or `None` for a negated set, and whether this walk
    /// takes it backwards.
    fn steps(&self) -> Vec<(Option<&NamedNode>, bool)> {
        let mut pending = vec![(self.path, self.direction == Direction::Backward)];
        let mut steps = Vec::new();
        while let Some((part, inverse)) = pending.pop() {
            match part {
                Path::NamedNode(predicate) => steps.push((Some(predicate), inverse)),
                Path::NegatedPropertySet(_) => steps.push((None, inverse)),
                Path::Reverse(inner) => pending.push((inner, !inverse)),
                _ => pending.extend(path_operands(part).into_iter().map(|part| (part, inverse))),
            }
        }
        steps
    }
}
