//! From a graph to a dictionary of its nodes and a matrix for each predicate that a grammar needs.
//!
//! [`Needs`] says which predicates and nodes those are. A [`Builder`] takes the triples, interns their
//! terms in a `dictionary`, and gives them a `numbering` in which neighbours are close. `ground` then
//! ties a grammar's normal form to the matrices of the [`Projection`], as a problem for the closure.

mod builder;
mod dictionary;
mod ground;
mod limits;
mod literal;
mod needs;
mod numbering;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod warnings;

use std::ops::Range;

use oxrdf::{NamedNode, NamedNodeRef, Term, TermRef, Triple};

pub(crate) use builder::Builder;
use dictionary::Dictionary;
pub(crate) use ground::Grounded;
pub(crate) use literal::canonical;
pub(crate) use needs::{Ends, Needs};
use numbering::Numbering;
pub(crate) use warnings::Wanted;

use crate::budget::{Budget, Interrupt, Reservation};
use crate::index::narrow;
use crate::matrix::{Edges, Node};

/// The number of a projection's predicate. Numbers follow the order of the IRIs.
pub(crate) type Predicate = u32;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum ProjectionError {
    #[error(transparent)]
    Interrupted(#[from] Interrupt),
    #[error("{0}")]
    Limit(String),
}

/// The part of a graph that some [`Needs`] ask for.
///
/// The graph's nodes come first. The others are stand-ins without edges: one for each term that a
/// node test could single out, and last a spare that acts as any term which the projection lacks.
#[derive(Debug)]
pub(crate) struct Projection {
    needs: Needs,
    dictionary: Dictionary,
    numbering: Numbering,
    graph_nodes: usize,
    /// Those that have an edge, in order.
    predicates: Vec<(NamedNode, Edges)>,
    memory: Reservation,
}

impl Projection {
    /// `triples` gives the graph's triples with a predicate, or all of them. They may repeat.
    pub(crate) fn read<T, E, I>(
        needs: &Needs,
        mut triples: impl FnMut(Option<NamedNodeRef<'_>>) -> I,
        budget: &Budget,
    ) -> Result<Self, E>
    where
        T: Into<Triple>,
        E: From<ProjectionError>,
        I: Iterator<Item = Result<T, E>>,
    {
        let mut builder = Builder::new(needs, budget)?;
        let scans: Vec<_> = if needs.scans_everything() {
            vec![None]
        } else {
            needs.named().map(Some).collect()
        };
        for predicate in scans {
            for triple in triples(predicate) {
                builder.push(triple?.into().as_ref())?;
            }
        }
        Ok(builder.finish()?)
    }

    /// The nodes below this are the graph's. A stand-in is related to itself at most.
    pub(crate) fn graph_nodes(&self) -> usize {
        self.graph_nodes
    }

    /// The order of the matrices.
    fn nodes(&self) -> usize {
        self.dictionary.len() + 1
    }

    /// Whether a term that gets a stand-in is sure not to be a node of the graph.
    pub(crate) fn has_every_node(&self) -> bool {
        self.needs.takes_every_node()
    }

    /// The node that acts as `term`. Terms that the projection lacks share one stand-in.
    pub(crate) fn node(&self, term: TermRef<'_>) -> Node {
        self.own_node(term).unwrap_or(narrow(self.nodes() - 1))
    }

    fn own_node(&self, term: TermRef<'_>) -> Option<Node> {
        Some(self.numbering.node(self.dictionary.find(term)?))
    }

    /// `node` is one of the graph's.
    pub(crate) fn term(&self, node: Node) -> Term {
        self.dictionary.term(self.numbering.entry(node))
    }

    /// Faster than [`Self::term`] for each.
    pub(crate) fn terms(&self, nodes: &[Node]) -> Vec<Term> {
        let entries = nodes.iter().map(|&node| self.numbering.entry(node));
        self.dictionary.terms(entries)
    }

    pub(crate) fn predicate(&self, predicate: Predicate) -> NamedNodeRef<'_> {
        self.predicates[predicate as usize].0.as_ref()
    }

    pub(crate) fn edges(&self, predicate: Predicate) -> &Edges {
        &self.predicates[predicate as usize].1
    }

    pub(crate) fn predicates(&self) -> impl Iterator<Item = (NamedNodeRef<'_>, &Edges)> {
        let predicates = self.predicates.iter();
        predicates.map(|(predicate, edges)| (predicate.as_ref(), edges))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.memory.bytes()
    }

    pub(crate) fn find(&self, iri: NamedNodeRef<'_>) -> Option<Predicate> {
        let found = self
            .predicates
            .binary_search_by_key(&iri, |(known, _)| known.as_ref());
        found.ok().map(narrow)
    }

    /// The predicates whose IRI is `prefix` and a rest that is not empty.
    fn prefixed(&self, prefix: &str) -> Range<Predicate> {
        let start = self
            .predicates
            .partition_point(|(iri, _)| iri.as_str() <= prefix);
        let later = &self.predicates[start..];
        let count = later.partition_point(|(iri, _)| iri.as_str().starts_with(prefix));
        narrow(start)..narrow(start + count)
    }
}

/// Builds a matrix, and charges `memory` for it beforehand.
fn charged_edges(
    nodes: usize,
    pairs: &[(Node, Node)],
    memory: &Reservation,
) -> Result<Edges, ProjectionError> {
    limits::check_edges(pairs.len())?;
    let estimate = size_of_val(pairs) + 2 * nodes * size_of::<Node>();
    memory.grow(estimate)?;
    let edges = Edges::new(nodes, pairs);
    memory.shrink(estimate);
    memory.grow(edges.bytes())?;
    Ok(edges)
}

/// Pushes `item`, and charges `memory` beforehand if `list` has to grow.
fn charged_push<T>(list: &mut Vec<T>, item: T, memory: &Reservation) -> Result<(), Interrupt> {
    if list.len() == list.capacity() {
        let more = list.len() / 2 + 4;
        memory.grow(more * size_of::<T>())?;
        list.reserve_exact(more);
    }
    list.push(item);
    Ok(())
}

/// Looks at a budget only now and then, since the clock costs more than a step of a loop.
struct PeriodicCheck {
    budget: Budget,
    steps: usize,
}

impl PeriodicCheck {
    const STEPS_BETWEEN_CHECKS: usize = 1024;

    fn new(budget: &Budget) -> Self {
        Self {
            budget: budget.clone(),
            steps: 0,
        }
    }

    fn step(&mut self) -> Result<(), Interrupt> {
        if self.steps.is_multiple_of(Self::STEPS_BETWEEN_CHECKS) {
            self.budget.check()?;
        }
        self.steps += 1;
        Ok(())
    }
}
