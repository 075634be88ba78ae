//! Predicates that the data lacks: a mistyped prefix is the usual cause of an empty answer.

use std::collections::HashSet;

use oxrdf::NamedNodeRef;

use super::Projection;
use crate::grammar::{Grammar, Path, Predicates, Production, Syntax, sum_up};

/// A predicate that a grammar names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Wanted<'a> {
    Named(NamedNodeRef<'a>),
    /// Any whose IRI starts with this.
    Prefixed(&'a str),
}

impl Projection {
    /// `elsewhere` tells whether a predicate that this graph lacks occurs in another of the data.
    pub(crate) fn warnings(
        &self,
        grammar: &Grammar,
        mut elsewhere: impl FnMut(Wanted<'_>) -> bool,
    ) -> Vec<String> {
        let occurs = |wanted| match wanted {
            Wanted::Named(iri) => self.find(iri).is_some(),
            Wanted::Prefixed(prefix) => !self.prefixed(prefix).is_empty(),
        };
        let (present, mut absent): (Vec<_>, Vec<_>) =
            wanted(grammar).partition(|&wanted| occurs(wanted));
        let syntax = grammar.syntax();
        if !grammar.is_built_in() {
            absent.retain(|&wanted| !elsewhere(wanted));
            let warn = |wanted: &Wanted<'_>| {
                let predicate = wanted.describe(syntax);
                format!("the predicate {predicate} occurs nowhere in the data")
            };
            return sum_up(&absent, warn, "predicates occur nowhere in the data");
        }
        // A built-in grammar may name predicates that sound data has no use for.
        if !present.is_empty() || absent.is_empty() || absent.iter().copied().any(elsewhere) {
            return Vec::new();
        }
        let absent: Vec<_> = absent.iter().map(|it| it.describe(syntax)).collect();
        let absent = absent.join(", ");
        vec![format!(
            "none of the grammar's predicates occurs in the data: {absent}"
        )]
    }
}

/// The predicates that matter to the answer, each once.
pub(super) fn wanted(grammar: &Grammar) -> impl Iterator<Item = Wanted<'_>> {
    let mut wanted = Vec::new();
    for production in grammar.normal_form().productions() {
        let Production::Edge(label) = production else {
            continue;
        };
        match &label.predicates {
            Predicates::Named(iri) if grammar.is_optional(iri.as_ref()) => {}
            Predicates::Named(iri) => wanted.push(Wanted::Named(iri.as_ref())),
            Predicates::Except(iris) => {
                wanted.extend(iris.iter().map(|iri| Wanted::Named(iri.as_ref())));
            }
            Predicates::Prefixed(prefix) | Predicates::Matched(prefix, _) => {
                wanted.extend((!prefix.is_empty()).then_some(Wanted::Prefixed(prefix)));
            }
        }
    }
    let mut seen = HashSet::new();
    wanted
        .into_iter()
        .filter(move |&wanted| seen.insert(wanted))
}

impl Wanted<'_> {
    /// As the grammar writes it, and in full: the fault may lie in either.
    fn describe(self, syntax: &Syntax) -> String {
        let (path, full) = match self {
            Self::Named(iri) => (Path::Edge(iri.into_owned()), iri.to_string()),
            Self::Prefixed(prefix) => {
                let (full, name) = (format!("<{prefix}…>"), "…".to_owned());
                let prefix = prefix.to_owned();
                (Path::Matched { prefix, name }, full)
            }
        };
        match syntax.display(&path) {
            short if short == full => full,
            short => format!("`{short}` ({full})"),
        }
    }
}
