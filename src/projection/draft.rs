//! A projection before its nodes have numbers, whether it comes from edge lists or from a patch.

use std::collections::BTreeMap;

use oxrdf::NamedNode;

use super::dictionary::{Dictionary, Entry};
use super::edge_lists::LIST_BYTES;
use super::numbering::{Numbering, breadth_first};
use super::{Needs, Projection, ProjectionError, charged_edges};
use crate::budget::{Budget, Interrupt, Reservation};

pub(super) struct Draft {
    needs: Needs,
    pub(super) dictionary: Dictionary,
    /// For each entry, whether it is a node of the graph. Entries past the end are not.
    pub(super) is_node: Vec<bool>,
    pub(super) edges: BTreeMap<NamedNode, Vec<[Entry; 2]>>,
    _memory: Reservation,
}

impl Draft {
    /// A draft with room for so many terms and edges.
    pub(super) fn new(
        needs: &Needs,
        dictionary: Dictionary,
        terms: usize,
        edges: usize,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        Ok(Self {
            _memory: budget.reserve(terms + edges * size_of::<[Entry; 2]>())?,
            needs: needs.clone(),
            dictionary,
            is_node: vec![false; terms],
            edges: BTreeMap::new(),
        })
    }

    /// Numbers the nodes breadth first, and builds the matrices.
    pub(super) fn finish(self, budget: &Budget) -> Result<Projection, ProjectionError> {
        let order = breadth_first(&self.dictionary, &self.is_node, self.edges.values(), budget)?;
        self.finish_in_order(order, budget)
    }

    /// `order` holds each node of the graph once.
    pub(super) fn finish_in_order(
        mut self,
        mut order: Vec<Entry>,
        budget: &Budget,
    ) -> Result<Projection, ProjectionError> {
        let graph_nodes = order.len();
        for term in self.needs.terms() {
            let entry = self.dictionary.intern(term.as_ref())?;
            if self.is_node.get(entry as usize) != Some(&true) {
                order.push(entry);
            }
        }
        let memory = budget.reserve(0)?;
        let mut projection = Projection {
            numbering: Numbering::new(order, self.dictionary.len(), &memory)?,
            memory,
            needs: self.needs,
            dictionary: self.dictionary,
            graph_nodes,
            predicates: Vec::new(),
            drift: 0,
        };
        for (iri, list) in self.edges.into_iter().filter(|(_, list)| !list.is_empty()) {
            budget.check()?;
            let node = |entry| projection.numbering.node(entry).unwrap_or_default();
            let pairs = list.into_iter().map(|[from, to]| (node(from), node(to)));
            let pairs: Vec<_> = pairs.collect();
            projection.memory.grow(iri.as_str().len() + LIST_BYTES)?;
            let edges = charged_edges(projection.nodes(), &pairs, &projection.memory)?;
            projection.predicates.push((iri, edges));
        }
        Ok(projection)
    }
}
