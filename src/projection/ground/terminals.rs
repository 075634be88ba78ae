//! The matrices of a problem's terminals, and what each stands for.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::budget::{Budget, Reservation};
use crate::closure::{Body, Terminal};
use crate::grammar::NodeKind;
use crate::index::{Interner, narrow};
use crate::matrix::Edges;
use crate::projection::{Predicate, Projection, ProjectionError, charged_edges};

/// The predicates of a terminal, ascending.
pub(super) type PredicateSet = SmallVec<[Predicate; 1]>;

/// What a terminal's matrix is to hold.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Content {
    /// The edges of some predicates, and whether they are walked backwards.
    Edges(PredicateSet, bool),
    /// A loop at each of [`Projection::nodes_marked_for`].
    Marks(NodeKind),
}

#[derive(Default)]
pub(super) struct Terminals {
    /// The order of the matrices.
    pub(super) nodes: usize,
    pub(super) matrices: Vec<Edges>,
    /// The predicate and the direction of each terminal that has just one.
    pub(super) steps: Vec<Option<(Predicate, bool)>>,
}

impl Terminals {
    /// Charges `memory` for the matrices that the projection does not have already.
    pub(super) fn build<'a>(
        contents: impl Iterator<Item = &'a Content>,
        projection: &Projection,
        memory: &Reservation,
        budget: &Budget,
    ) -> Result<Self, ProjectionError> {
        let mut terminals = Self {
            nodes: projection.nodes(),
            ..Self::default()
        };
        let mut unions: FxHashMap<&PredicateSet, Edges> = FxHashMap::default();
        for content in contents {
            match *content {
                Content::Edges(ref members, inverse) => {
                    if !unions.contains_key(members) {
                        unions.insert(members, projection.united(members, memory, budget)?);
                    }
                    let edges = &unions[members];
                    let edges = if inverse {
                        edges.inverse()
                    } else {
                        edges.clone()
                    };
                    terminals.add(edges, (members.len() == 1).then(|| (members[0], inverse)));
                }
                Content::Marks(kind) => {
                    let loops = projection.nodes_marked_for(kind).map(|node| (node, node));
                    let loops: Vec<_> = loops.collect();
                    terminals.add(charged_edges(terminals.nodes, &loops, memory)?, None);
                }
            }
        }
        Ok(terminals)
    }

    pub(super) fn add(&mut self, edges: Edges, step: Option<(Predicate, bool)>) -> Terminal {
        self.matrices.push(edges);
        self.steps.push(step);
        narrow(self.matrices.len() - 1)
    }

    /// Drops the terminals that `rules` do not use.
    pub(super) fn retain_used(&mut self, rules: &mut [Vec<Body>]) {
        let used = renumber(rules);
        let used = used.iter().map(|&old| old as usize);
        self.matrices = used.clone().map(|old| self.matrices[old].clone()).collect();
        self.steps = used.map(|old| self.steps[old]).collect();
    }
}

/// Numbers the terminals in `rules` from 0, and returns the old number of each.
pub(super) fn renumber(rules: &mut [Vec<Body>]) -> Vec<Terminal> {
    let mut used = Interner::default();
    for body in rules.iter_mut().flatten() {
        if let Body::Edge(terminal) = body {
            *terminal = used.number(*terminal);
        }
    }
    used.list().to_vec()
}

impl Projection {
    /// One matrix with the edges of all `members`.
    fn united(
        &self,
        members: &[Predicate],
        memory: &Reservation,
        budget: &Budget,
    ) -> Result<Edges, ProjectionError> {
        if let &[only] = members {
            return Ok(self.edges(only).clone());
        }
        let matrices = members.iter().map(|&member| self.edges(member).forward());
        let count = matrices.clone().map(|matrix| matrix.len()).sum();
        let _pairs = budget.reserve(count * size_of::<u64>())?;
        let mut pairs = Vec::with_capacity(count);
        for matrix in matrices {
            budget.check()?;
            pairs.extend(matrix.pairs());
        }
        charged_edges(self.nodes(), &pairs, memory)
    }
}
