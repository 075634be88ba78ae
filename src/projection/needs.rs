//! What a grammar needs of a graph.

use std::collections::BTreeSet;

use oxrdf::{NamedNode, NamedNodeRef, Term};
use serde::{Deserialize, Serialize};

use super::{canonical, kinds};
use crate::grammar::{Grammar, Predicates, Production};

/// Which pairs will be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ends {
    /// Only those of given nodes.
    Bound,
    /// All of them.
    Free,
}

/// The key under which a projection is cached and shared.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Needs {
    named: BTreeSet<String>,
    /// Every predicate that starts with one of these is needed.
    prefixes: BTreeSet<String>,
    every_node: bool,
    /// The terms that a node test can tell from other nodes without edges, as `[:p* = :x]` does.
    #[serde(skip)]
    terms: Vec<Term>,
}

impl Needs {
    pub(crate) fn new(grammar: &Grammar, ends: Ends) -> Self {
        let form = grammar.normal_form();
        let edgeless = form.matches_without_edges();
        let mut needs = Self {
            every_node: ends == Ends::Free && (form.nullable || edgeless[0]),
            ..Self::default()
        };
        for production in form.productions() {
            match production {
                Production::Edge(label) => needs.add(&label.predicates),
                Production::Kind(_) => needs.terms.extend(kinds::stand_ins()),
                Production::Test {
                    path,
                    target: Some(target),
                    ..
                } if edgeless[*path as usize] => needs.terms.push(canonical(Term::as_ref(target))),
                _ => {}
            }
        }
        needs.terms.sort_by_cached_key(Term::to_string);
        needs.terms.dedup();
        needs.simplified()
    }

    /// The same for a property path with a bound end, without the cost of making it a grammar.
    /// `None` stands for a negated set.
    pub(crate) fn of_bound_path<'a>(
        predicates: impl Iterator<Item = Option<&'a NamedNode>>,
    ) -> Self {
        let mut needs = Self::default();
        for predicate in predicates {
            match predicate {
                Some(predicate) => needs.named.insert(predicate.as_str().into()),
                None => needs.prefixes.insert(String::new()),
            };
        }
        needs.simplified()
    }

    fn simplified(mut self) -> Self {
        if self.prefixes.contains("") {
            self.named.clear();
            self.prefixes.retain(String::is_empty);
            self.every_node = true;
        }
        self
    }

    fn add(&mut self, predicates: &Predicates) {
        match predicates {
            Predicates::Named(predicate) => self.named.insert(predicate.as_str().into()),
            Predicates::Except(_) => self.prefixes.insert(String::new()),
            Predicates::Prefixed(prefix) | Predicates::Matched(prefix, _) => {
                self.prefixes.insert(prefix.clone())
            }
        };
    }

    /// Every edge and every node.
    pub(crate) fn everything() -> Self {
        Self::of_bound_path([None].into_iter())
    }

    /// For a projection that leaves nodes out, though it may take any predicate.
    pub(super) fn without_every_node(mut self) -> Self {
        self.every_node = false;
        self
    }

    /// Whether a triple with this predicate matters to the projection, be it only for its nodes.
    pub(crate) fn is_affected_by(&self, predicate: NamedNodeRef<'_>) -> bool {
        self.every_node || self.takes_edges_of(predicate)
    }

    pub(super) fn takes_edges_of(&self, predicate: NamedNodeRef<'_>) -> bool {
        self.named.contains(predicate.as_str()) || self.takes_by_prefix(predicate.as_str())
    }

    fn takes_by_prefix(&self, iri: &str) -> bool {
        let mut prefixes = self.prefixes.iter();
        prefixes.any(|prefix| iri.starts_with(prefix.as_str()))
    }

    /// Whether every triple that matters to `other` matters to these.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.every_node
            || !other.every_node
                && other.named().all(|iri| self.takes_edges_of(iri))
                && other.prefixes.iter().all(|it| self.takes_by_prefix(it))
    }

    /// The predicates to read from a store, or one `None` for all triples: a store cannot list its
    /// predicates or its nodes.
    pub(crate) fn scans(&self) -> impl Iterator<Item = Option<NamedNodeRef<'_>>> {
        let reads_all = self.every_node || !self.prefixes.is_empty();
        let named = self.named().filter(move |_| !reads_all).map(Some);
        named.chain(reads_all.then_some(None))
    }

    fn named(&self) -> impl Iterator<Item = NamedNodeRef<'_>> {
        self.named
            .iter()
            .map(|iri| NamedNodeRef::new_unchecked(iri))
    }

    /// The predicates to read, by name and by prefix. The empty prefix stands for every triple.
    pub(crate) fn predicates(
        &self,
    ) -> (
        impl Iterator<Item = NamedNodeRef<'_>>,
        impl Iterator<Item = &str>,
    ) {
        let prefixes = self.prefixes.iter().map(String::as_str);
        (self.named(), prefixes.chain(self.every_node.then_some("")))
    }

    pub(super) fn takes_every_node(&self) -> bool {
        self.every_node
    }

    pub(super) fn terms(&self) -> &[Term] {
        &self.terms
    }
}
