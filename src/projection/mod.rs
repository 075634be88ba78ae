//! From a graph to a dictionary of its nodes and a matrix for each predicate that a grammar needs.
//!
//! [`Needs`] says which predicates and nodes those are. There are three ways to a [`Projection`]:
//!
//! | From | By | Cost |
//! |---|---|---|
//! | all the quads | a [`Builder`], which interns their terms and makes [`EdgeLists`] | Reading the graph, once for any number of projections |
//! | an earlier projection and the triples that were written since | `patch` | A few passes over arrays |
//! | the edges around a bound end | `neighbourhood` | Reading those edges |
//!
//! Each fills a `draft`, whose nodes get a `numbering` in which neighbours are close. `ground` then
//! ties a grammar's normal form to the matrices, as a problem for the closure.

mod dictionary;
mod draft;
mod edge_lists;
mod file;
mod ground;
mod kinds;
mod limits;
mod literal;
mod needs;
mod neighbourhood;
mod numbering;
mod patch;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod warnings;

use std::ops::Range;

use oxrdf::{NamedNode, NamedNodeRef, Term, TermRef, Triple};

use dictionary::Dictionary;
use draft::Draft;
pub(crate) use edge_lists::{Builder, EdgeLists};
pub(crate) use ground::Grounded;
pub(crate) use literal::canonical;
pub(crate) use needs::{Ends, Needs};
pub(crate) use neighbourhood::BoundEnds;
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

/// A graph whose triples can be looked up.
pub(crate) trait Graph {
    type Error: From<ProjectionError>;

    /// The triples that match a pattern. They may repeat.
    fn triples(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Box<dyn Iterator<Item = Result<Triple, Self::Error>> + '_>;

    fn has(
        &self,
        subject: Option<TermRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Result<bool, Self::Error> {
        let first = self.triples(subject, predicate, object).next();
        Ok(first.transpose()?.is_some())
    }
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
    /// How many edges and nodes have changed since the nodes were numbered.
    drift: usize,
    memory: Reservation,
}

impl Projection {
    /// The nodes below this are the graph's. A stand-in is related to itself at most.
    pub(crate) fn graph_nodes(&self) -> usize {
        self.graph_nodes
    }

    /// The order of the matrices.
    fn nodes(&self) -> usize {
        self.numbering.len() + 1
    }

    /// Whether a term that gets a stand-in is sure not to be a node of the graph.
    pub(crate) fn has_every_node(&self) -> bool {
        self.needs.takes_every_node()
    }

    /// The node that acts as `term`. Terms that the projection lacks share stand-ins.
    pub(crate) fn node(&self, term: TermRef<'_>) -> Node {
        let node = self.own_node(term).or_else(|| self.stand_in_of_kind(term));
        node.unwrap_or(narrow(self.nodes() - 1))
    }

    /// The node that acts as `node` of `other`, which is one of its graph's. It is what
    /// [`node`](Self::node) gives for that term, but sooner.
    pub(crate) fn node_from(&self, other: &Self, node: Node) -> Node {
        let entry = (self.dictionary).find_from(&other.dictionary, other.numbering.entry(node));
        let own = entry.and_then(|entry| self.numbering.node(entry));
        own.unwrap_or_else(|| self.node(other.term(node).as_ref()))
    }

    fn own_node(&self, term: TermRef<'_>) -> Option<Node> {
        self.numbering.node(self.dictionary.find(term)?)
    }

    /// `node` is one of the graph's.
    pub(crate) fn term(&self, node: Node) -> Term {
        self.dictionary.term(self.numbering.entry(node))
    }

    /// The node of each stored term, if it has one. Terms are read fastest in this order.
    pub(crate) fn nodes_by_term(&self) -> impl ExactSizeIterator<Item = Option<Node>> {
        self.numbering.by_entry()
    }

    /// The term of `node` without a copy, if it is an IRI.
    pub(crate) fn iri(&self, node: Node) -> Option<NamedNodeRef<'_>> {
        self.dictionary.iri(self.numbering.entry(node))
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

    pub(crate) fn edge_count(&self) -> usize {
        let predicates = self.predicates();
        predicates.map(|(_, edges)| edges.forward().len()).sum()
    }

    /// This includes the dictionary, which other projections may share.
    pub(crate) fn bytes(&self) -> usize {
        self.memory.bytes() + self.dictionary.bytes()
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
