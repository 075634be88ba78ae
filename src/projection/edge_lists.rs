//! Quads as pairs of numbers, from which any projection is made without reading a term again.
//!
//! Reading terms out of a store and interning them is most of the cost of projecting. So that is done
//! once, by a [`Builder`], which can also listen to a load. Projections share its dictionary.

use std::sync::Arc;

use oxrdf::{GraphName, GraphNameRef, NamedNode, NamedNodeRef, Quad, QuadRef, TripleRef};
use rustc_hash::FxHashMap;

use super::dictionary::{Dictionary, Entry};
use super::{Draft, Needs, PeriodicCheck, Projection, ProjectionError, charged_push};
use crate::budget::{Budget, Reservation};

/// What a graph or a predicate costs beside its IRI and its edges.
pub(super) const LIST_BYTES: usize = 128;

/// A projection shares the dictionary only if that has at most this many terms for each of its edges.
/// Its tables have a place for every term, and it keeps the dictionary alive.
const MAX_TERMS_PER_EDGE: usize = 8;

/// The (subject, object) pairs of each predicate of one graph. They may repeat.
pub(super) type Lists = FxHashMap<String, Vec<[Entry; 2]>>;

/// The quads that some [`Needs`] ask for.
#[derive(Debug)]
pub(crate) struct EdgeLists {
    pub(super) dictionary: Arc<Dictionary>,
    pub(super) graphs: FxHashMap<GraphName, Lists>,
    pub(super) memory: Reservation,
}

/// Takes every quad of some graphs, and keeps what is needed.
pub(crate) struct Builder {
    needs: Needs,
    pub(super) dictionary: Dictionary,
    /// The graph of the last quad, which is likely that of the next.
    current: (GraphName, Lists),
    others: FxHashMap<GraphName, Lists>,
    memory: Reservation,
    pub(super) check: PeriodicCheck,
}

impl Builder {
    pub(crate) fn new(needs: &Needs, budget: &Budget) -> Result<Self, ProjectionError> {
        Ok(Self {
            needs: needs.clone(),
            dictionary: Dictionary::new(budget)?,
            current: Default::default(),
            others: FxHashMap::default(),
            memory: budget.reserve(0)?,
            check: PeriodicCheck::new(budget),
        })
    }

    pub(crate) fn push(&mut self, triple: TripleRef<'_>) -> Result<(), ProjectionError> {
        self.push_quad(triple.in_graph(GraphNameRef::DefaultGraph))
            .map(drop)
    }

    /// Gives the entries of the subject and the object, if the quad was needed.
    pub(crate) fn push_quad(
        &mut self,
        quad: QuadRef<'_>,
    ) -> Result<Option<[Entry; 2]>, ProjectionError> {
        self.check.step()?;
        if self.current.0.as_ref() != quad.graph_name {
            let graph = quad.graph_name.into_owned();
            let lists = match self.others.remove(&graph) {
                Some(lists) => lists,
                None => self
                    .memory
                    .grow(2 * LIST_BYTES)
                    .map(|()| Lists::default())?,
            };
            let (graph, lists) = std::mem::replace(&mut self.current, (graph, lists));
            self.others.insert(graph, lists);
        }
        let (predicate, lists) = (quad.predicate.as_str(), &mut self.current.1);
        let list = match lists.get_mut(predicate) {
            Some(list) => list,
            None if self.needs.is_affected_by(quad.predicate) => {
                self.memory.grow(predicate.len() + LIST_BYTES)?;
                lists.entry(predicate.to_owned()).or_default()
            }
            None => return Ok(None),
        };
        let subject = self.dictionary.intern(quad.subject.into())?;
        let pair = [subject, self.dictionary.intern(quad.object)?];
        charged_push(list, pair, &self.memory)?;
        Ok(Some(pair))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.dictionary.bytes() + self.memory.bytes()
    }

    pub(crate) fn into_lists(mut self) -> EdgeLists {
        self.others.extend([self.current]);
        self.dictionary.shrink_to_fit();
        EdgeLists {
            dictionary: Arc::new(self.dictionary),
            graphs: self.others,
            memory: self.memory,
        }
    }

    /// The projection of all that was pushed.
    pub(crate) fn finish(self) -> Result<Projection, ProjectionError> {
        let (needs, budget) = (self.needs.clone(), self.check.budget.clone());
        let draft = self.into_lists().draft(&needs, None, &budget)?;
        draft.finish(&budget)
    }
}

impl EdgeLists {
    /// `quads` gives the quads with a predicate, or all of them. They may repeat.
    pub(crate) fn read<E: From<ProjectionError>, I: Iterator<Item = Result<Quad, E>>>(
        needs: &Needs,
        mut quads: impl FnMut(Option<NamedNodeRef<'_>>) -> I,
        budget: &Budget,
    ) -> Result<Self, E> {
        let mut builder = Builder::new(needs, budget)?;
        for predicate in needs.scans() {
            for quad in quads(predicate) {
                builder.push_quad(quad?.as_ref())?;
            }
        }
        Ok(builder.into_lists())
    }

    /// A builder that starts with these lists, to take every quad of a further load.
    pub(crate) fn to_builder(&self, budget: &Budget) -> Result<Builder, ProjectionError> {
        let mut others = self.graphs.clone();
        Ok(Builder {
            dictionary: self.dictionary.copy(budget)?,
            current: (others.remove_entry(&GraphName::DefaultGraph)).unwrap_or_default(),
            others,
            memory: budget.reserve(self.memory.bytes())?,
            ..Builder::new(&Needs::everything(), budget)?
        })
    }

    /// How many edges a projection would read. `graphs` is `None` for all of them.
    pub(crate) fn count(&self, needs: &Needs, graphs: Option<&[GraphName]>) -> usize {
        self.needed(needs, graphs).map(|(_, list)| list.len()).sum()
    }

    /// The projection of the merge of `graphs`. These lists must hold all that it needs.
    pub(crate) fn project(
        &self,
        needs: &Needs,
        graphs: Option<&[GraphName]>,
        budget: &Budget,
    ) -> Result<Projection, ProjectionError> {
        self.draft(needs, graphs, budget)?.finish(budget)
    }

    fn draft(
        &self,
        needs: &Needs,
        graphs: Option<&[GraphName]>,
        budget: &Budget,
    ) -> Result<Draft, ProjectionError> {
        let count = self.count(needs, graphs);
        let is_shared = self.dictionary.len() <= count * MAX_TERMS_PER_EDGE;
        let dictionary = match is_shared {
            true => Dictionary::on_top_of(&self.dictionary, budget)?,
            false => Dictionary::new(budget)?,
        };
        let terms = if is_shared {
            dictionary.len()
        } else {
            2 * count
        };
        let mut draft = Draft::new(needs, dictionary, terms, count, budget)?;
        for (predicate, list) in self.needed(needs, graphs) {
            budget.check()?;
            let mut list = list.to_vec();
            for entry in list.as_flattened_mut() {
                if !is_shared {
                    *entry = draft.dictionary.intern_from(&self.dictionary, *entry)?;
                }
                draft.is_node[*entry as usize] = true;
            }
            if needs.takes_edges_of(predicate) {
                let predicate = NamedNode::from(predicate);
                match draft.edges.get_mut(&predicate) {
                    Some(edges) => edges.append(&mut list),
                    None => draft.edges.extend([(predicate, list)]),
                }
            }
        }
        Ok(draft)
    }

    fn needed(
        &self,
        needs: &Needs,
        graphs: Option<&[GraphName]>,
    ) -> impl Iterator<Item = (NamedNodeRef<'_>, &[[Entry; 2]])> {
        let lists: Vec<&Lists> = match graphs {
            Some(graphs) => graphs.iter().filter_map(|it| self.graphs.get(it)).collect(),
            None => self.graphs.values().collect(),
        };
        (lists.into_iter().flatten())
            .map(|(iri, list)| (NamedNodeRef::new_unchecked(iri), &list[..]))
            .filter(|&(predicate, _)| needs.is_affected_by(predicate))
    }
}
