//! Bringing a projection up to date after writes, without reading the graph again.
//!
//! A patch is told which triples the writes touched, and asks the graph whether each is there now. So
//! it does not matter how often a triple was inserted and deleted, or whether another graph of a
//! merge still has it. The result has exactly the nodes and edges of a new projection: a node that
//! lost its last triple is gone, and so is its pair on the empty path.
//!
//! Only the numbers differ. Old nodes keep their order and new ones go to the end, which slowly
//! spoils the closeness of neighbours. After enough of this drift the nodes are numbered afresh.

use std::collections::BTreeMap;

use oxrdf::{NamedNodeRef, TermRef, TripleRef};
use rustc_hash::FxHashSet;

use super::dictionary::Entry;
use super::{Draft, Graph, PeriodicCheck, Projection, ProjectionError};
use crate::budget::Budget;
use crate::index::narrow;

/// Nodes are numbered afresh once one edge in this many has changed.
const EDGES_PER_DRIFT: usize = 10;

/// What a patch changes.
#[derive(Default)]
struct Difference<'a> {
    /// The edges that each predicate gains and loses.
    edges: BTreeMap<NamedNodeRef<'a>, [FxHashSet<[Entry; 2]>; 2]>,
    /// Whether a term is a node now, where that has changed. It is kept only for a projection of
    /// every node; in any other, the edges tell.
    nodes: BTreeMap<Entry, bool>,
}

impl Projection {
    /// Whether a patch for so many triples is better than a new projection. Each is looked up in the
    /// graph, and the terms of deleted ones stay in the dictionary.
    pub(crate) fn is_worth_patching(&self, touched: usize) -> bool {
        let size = self.edge_count().max(self.graph_nodes) + 64;
        touched <= size / 2 && self.dictionary.own_len() <= 4 * size
    }

    /// The projection of `graph`, which differs from this one's at most in the `touched` triples.
    /// `None` if that is this one.
    pub(crate) fn patched<'a, G: Graph>(
        &self,
        touched: impl Iterator<Item = TripleRef<'a>>,
        graph: &G,
        budget: &Budget,
    ) -> Result<Option<Self>, G::Error> {
        let mut dictionary = self.dictionary.copy(budget)?;
        let (mut difference, mut asked) = (Difference::default(), FxHashSet::default());
        let mut check = PeriodicCheck::new(budget);
        for triple in touched.filter(|triple| self.needs.is_affected_by(triple.predicate)) {
            check.step().map_err(ProjectionError::from)?;
            let ends = [TermRef::from(triple.subject), triple.object];
            let pair = [dictionary.intern(ends[0])?, dictionary.intern(ends[1])?];
            if self.needs.takes_edges_of(triple.predicate) {
                let had = self.has_edge(triple.predicate, pair);
                if had != graph.has(Some(ends[0]), Some(triple.predicate), Some(ends[1]))? {
                    let changed = difference.edges.entry(triple.predicate).or_default();
                    changed[usize::from(had)].insert(pair);
                }
            }
            for (term, entry) in ends.into_iter().zip(pair) {
                if self.has_every_node() && asked.insert(entry) {
                    let is_node =
                        graph.has(Some(term), None, None)? || graph.has(None, None, Some(term))?;
                    if is_node != self.is_graph_node(entry) {
                        difference.nodes.insert(entry, is_node);
                    }
                }
            }
        }
        if difference.edges.is_empty() && difference.nodes.is_empty() {
            return Ok(None);
        }
        let draft = self.draft(dictionary, budget)?;
        Ok(Some(self.apply(&difference, draft, budget)?))
    }

    /// Whether the numbers are those of a new projection, which depend on the graph alone.
    pub(crate) fn has_canonical_numbers(&self) -> bool {
        self.drift == 0
    }

    /// The same projection with [canonical numbers](Self::has_canonical_numbers).
    pub(crate) fn renumbered(&self, budget: &Budget) -> Result<Self, ProjectionError> {
        let draft = self.draft(self.dictionary.copy(budget)?, budget)?;
        draft.finish(budget)
    }

    fn has_edge(&self, predicate: NamedNodeRef<'_>, pair: [Entry; 2]) -> bool {
        match (self.find(predicate), pair.map(|it| self.numbering.node(it))) {
            (Some(predicate), [Some(source), Some(target)]) => {
                let row = self.edges(predicate).forward().row(source);
                row.binary_search(&target).is_ok()
            }
            _ => false,
        }
    }

    fn is_graph_node(&self, entry: Entry) -> bool {
        (self.numbering.node(entry)).is_some_and(|node| (node as usize) < self.graph_nodes)
    }

    /// This projection as a draft on `dictionary`, which extends its own.
    fn draft(
        &self,
        dictionary: super::Dictionary,
        budget: &Budget,
    ) -> Result<Draft, ProjectionError> {
        let terms = dictionary.len();
        let mut draft = Draft::new(&self.needs, dictionary, terms, self.edge_count(), budget)?;
        for entry in 0..narrow(terms) {
            draft.is_node[entry as usize] = self.is_graph_node(entry);
        }
        for (predicate, edges) in self.predicates() {
            budget.check()?;
            let mut list = Vec::with_capacity(edges.forward().len());
            (edges.forward().pairs()).for_each(|(source, target)| {
                list.push([source, target].map(|node| self.numbering.entry(node)));
            });
            draft.edges.insert(predicate.into(), list);
        }
        Ok(draft)
    }

    fn apply(
        &self,
        difference: &Difference<'_>,
        mut draft: Draft,
        budget: &Budget,
    ) -> Result<Self, ProjectionError> {
        let mut drift = self.drift + difference.nodes.len();
        for (&predicate, [gained, lost]) in &difference.edges {
            let list = draft.edges.entry(predicate.into()).or_default();
            if !lost.is_empty() {
                list.retain(|pair| !lost.contains(pair));
            }
            list.extend(gained);
            drift += gained.len() + lost.len();
        }
        if self.has_every_node() {
            for (&entry, &is_node) in &difference.nodes {
                draft.is_node[entry as usize] = is_node;
            }
        } else {
            draft.is_node.fill(false);
            for &entry in draft.edges.values().flatten().flatten() {
                draft.is_node[entry as usize] = true;
            }
        }
        if drift * EDGES_PER_DRIFT > self.edge_count() {
            return draft.finish(budget);
        }
        let old = (0..narrow(self.graph_nodes)).map(|node| self.numbering.entry(node));
        let new = (0..narrow(draft.is_node.len())).filter(|&entry| !self.is_graph_node(entry));
        let order = old.chain(new).filter(|&it| draft.is_node[it as usize]);
        let order = order.collect();
        Ok(Self {
            drift,
            ..draft.finish_in_order(order, budget)?
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use fastrand::Rng;
    use oxrdf::Triple;

    use crate::budget::Budget;
    use crate::closure::Backend;
    use crate::grammar::testing::{random_graph, zoo};
    use crate::projection::Ends;
    use crate::projection::testing::{contents, on, project, random_case, solve};

    #[test]
    fn a_patched_projection_equals_a_new_one() {
        let (budget, mut drifted) = (&Budget::unlimited(), 0);
        for seed in 0..300 {
            let rng = &mut Rng::with_seed(seed);
            let (grammar, mut graph) = random_case(seed);
            // Ballast, without which every patch would number the nodes afresh.
            let predicates: Vec<_> = graph.iter().map(|it| it.predicate.clone()).collect();
            let ballast = (0..rng.usize(..2) * 80).map(|n| {
                let [from, to] = [n, n + 100].map(|n| zoo(&format!("far{n}")));
                Triple::new(from, predicates[n % predicates.len()].clone(), to)
            });
            let ballast: Vec<_> = ballast.collect();
            graph.extend(ballast.clone());
            let ends = [Ends::Free, Ends::Bound][rng.usize(..2)];
            let (mut patched, _) = project(&grammar, &graph, ends);
            for _ in 0..6 {
                let mut touched = random_graph(rng);
                touched.truncate(2);
                touched.extend(rng.choice(&graph).cloned());
                for triple in &touched {
                    graph.retain(|other| other != triple);
                    graph.extend(rng.bool().then(|| triple.clone()));
                }
                let touched = touched.iter().map(Triple::as_ref);
                patched = (patched.patched(touched, &graph, budget).unwrap()).unwrap_or(patched);
                drifted += usize::from(!patched.has_canonical_numbers());

                let (new, grounded) = project(&grammar, &graph, ends);
                let (expected, found) = (contents(&new), contents(&patched));
                assert_eq!(found.1, expected.1, "seed {seed}");
                assert_eq!(found.0.len(), expected.0.len(), "seed {seed}");
                let set = HashSet::<_>::from_iter;
                assert_eq!(set(&found.0), set(&expected.0), "seed {seed}");
                assert_eq!(contents(&patched.renumbered(budget).unwrap()), expected);
                for (node, term) in (0..).zip(&found.0) {
                    assert_eq!(new.node_from(&patched, node), new.node(term.as_ref()));
                }
                let problem = patched.ground(&grammar, budget).unwrap().problem;
                let cpu = &on(Backend::Cpu);
                let pairs = solve(&patched, &problem, cpu);
                assert_eq!(pairs, solve(&new, &grounded.problem, cpu), "seed {seed}");
            }
        }
        assert!(drifted > 100, "{drifted}");
    }
}
