//! What a grammar needs of a graph.

use std::collections::BTreeSet;

use oxrdf::{NamedNode, NamedNodeRef, Term};

use super::canonical;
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
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Needs {
    named: BTreeSet<NamedNode>,
    /// Every predicate that starts with one of these is needed.
    prefixes: BTreeSet<String>,
    every_node: bool,
    /// The terms that a node test can tell from other nodes without edges, as `[:p* = :x]` does.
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
                Some(predicate) => needs.named.insert(predicate.clone()),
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
            Predicates::Named(predicate) => self.named.insert(predicate.clone()),
            Predicates::Except(_) => self.prefixes.insert(String::new()),
            Predicates::Prefixed(prefix) | Predicates::Matched(prefix, _) => {
                self.prefixes.insert(prefix.clone())
            }
        };
    }

    /// Whether writing a triple with this predicate can change the projection.
    pub(crate) fn is_affected_by(&self, predicate: NamedNodeRef<'_>) -> bool {
        self.every_node
            || self.takes_by_prefix(predicate.as_str())
            || self.named.contains(&predicate.into_owned())
    }

    /// Whether the whole graph has to be read: a store cannot list its predicates or its nodes.
    pub(super) fn scans_everything(&self) -> bool {
        self.every_node || !self.prefixes.is_empty()
    }

    pub(super) fn named(&self) -> impl Iterator<Item = NamedNodeRef<'_>> {
        self.named.iter().map(NamedNode::as_ref)
    }

    pub(super) fn takes_by_prefix(&self, iri: &str) -> bool {
        let mut prefixes = self.prefixes.iter();
        prefixes.any(|prefix| iri.starts_with(prefix.as_str()))
    }

    pub(super) fn takes_every_node(&self) -> bool {
        self.every_node
    }

    pub(super) fn terms(&self) -> &[Term] {
        &self.terms
    }
}
