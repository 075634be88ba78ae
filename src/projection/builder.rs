//! Building a projection from a stream of triples.

use oxrdf::{NamedNode, TripleRef};
use rustc_hash::FxHashMap;

use super::dictionary::{Dictionary, Entry};
use super::numbering::Numbering;
use super::{Needs, PeriodicCheck, Projection, ProjectionError, charged_edges, charged_push};
use crate::budget::{Budget, Reservation};

/// What a predicate costs beside its IRI and its edges.
const PREDICATE_BYTES: usize = 128;

/// Takes every triple of a graph, and keeps what is needed.
pub(crate) struct Builder {
    needs: Needs,
    dictionary: Dictionary,
    /// The edges of each needed predicate.
    edges: FxHashMap<String, Vec<(Entry, Entry)>>,
    memory: Reservation,
    check: PeriodicCheck,
}

impl Builder {
    pub(crate) fn new(needs: &Needs, budget: &Budget) -> Result<Self, ProjectionError> {
        let named = needs
            .named()
            .map(|iri| (iri.as_str().to_owned(), Vec::new()));
        Ok(Self {
            needs: needs.clone(),
            dictionary: Dictionary::default(),
            edges: named.collect(),
            memory: budget.reserve(0)?,
            check: PeriodicCheck::new(budget),
        })
    }

    pub(crate) fn push(&mut self, triple: TripleRef<'_>) -> Result<(), ProjectionError> {
        self.check.step()?;
        let predicate = triple.predicate.as_str();
        let edges = match self.edges.get_mut(predicate) {
            Some(edges) => Some(edges),
            None if self.needs.takes_by_prefix(predicate) => {
                self.memory.grow(predicate.len() + PREDICATE_BYTES)?;
                Some(self.edges.entry(predicate.to_owned()).or_default())
            }
            None if self.needs.takes_every_node() => None,
            None => return Ok(()),
        };
        let source = self
            .dictionary
            .intern(triple.subject.into(), &self.memory)?;
        let target = self.dictionary.intern(triple.object, &self.memory)?;
        if let Some(edges) = edges {
            charged_push(edges, (source, target), &self.memory)?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<Projection, ProjectionError> {
        let budget = &self.check.budget;
        let graph_nodes = self.dictionary.len();
        for term in self.needs.terms() {
            self.dictionary.intern(term.as_ref(), &self.memory)?;
        }
        let edges = self.edges.values().flatten();
        let numbering = Numbering::new(&self.dictionary, graph_nodes, edges, budget)?;
        let kept = self.dictionary.seal();
        self.memory.shrink(kept.min(self.memory.bytes()));
        let mut projection = Projection {
            memory: budget.reserve(kept + numbering.bytes())?,
            needs: self.needs,
            dictionary: self.dictionary,
            numbering,
            graph_nodes,
            predicates: Vec::new(),
        };
        for (iri, mut pairs) in self
            .edges
            .into_iter()
            .filter(|(_, pairs)| !pairs.is_empty())
        {
            budget.check()?;
            for (source, target) in &mut pairs {
                *source = projection.numbering.node(*source);
                *target = projection.numbering.node(*target);
            }
            projection.memory.grow(iri.len() + PREDICATE_BYTES)?;
            let edges = charged_edges(projection.nodes(), &pairs, &projection.memory)?;
            projection
                .predicates
                .push((NamedNode::new_unchecked(iri), edges));
        }
        projection
            .predicates
            .sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
        Ok(projection)
    }
}
