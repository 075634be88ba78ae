//! The quads that look-ups by name need, where files are read into matrices and not into the store.

use oxrdf::{NamedNode, NamedOrBlankNodeRef, QuadRef, Term, TermRef};
use rustc_hash::FxHashSet;

use super::{LABELS, SYNONYMS, is_identifier};
use crate::edge_names;
use crate::projection::canonical;

/// Picks those quads from a stream.
#[derive(Default)]
pub(crate) struct Kept {
    labels: bool,
    /// What follows the colon in each identifier that will be looked up.
    locals: FxHashSet<String>,
    /// Terms of which one quad is wanted, to tell that the data has them.
    unseen: Vec<Term>,
}

impl Kept {
    /// For [`Names::node`](super::Names::node) on each of `names`, and perhaps for all labels.
    pub(crate) fn new<'a>(names: impl IntoIterator<Item = &'a String>, labels: bool) -> Self {
        let with_colon: Vec<_> = names
            .into_iter()
            .filter(|name| name.contains(':'))
            .collect();
        let listed = with_colon.iter().filter(|name| !edge_names::is_iri(name));
        let identifiers = with_colon.iter().filter_map(|name| name.split_once(':'));
        let identifiers = identifiers.filter(|(prefix, local)| is_identifier(prefix, local));
        Self {
            labels,
            locals: identifiers.map(|(_, local)| local.to_owned()).collect(),
            unseen: listed.map(|name| edge_names::node(name).into()).collect(),
        }
    }

    /// The predicates of which every triple is kept.
    pub(crate) fn predicates(&self) -> impl Iterator<Item = NamedNode> {
        let all = LABELS.into_iter().chain(SYNONYMS);
        all.filter(|_| self.labels).map(NamedNode::from)
    }

    pub(in crate::database) fn add_terms<'a>(&mut self, terms: impl Iterator<Item = &'a Term>) {
        self.unseen
            .extend(terms.map(|term| canonical(term.as_ref())));
    }

    #[inline]
    pub(in crate::database) fn takes(&mut self, quad: QuadRef<'_>) -> bool {
        let unseen = self.unseen.len();
        self.unseen.retain(|term| match (term, quad.object) {
            (Term::Literal(_), TermRef::Literal(_)) => *term != canonical(quad.object),
            _ => term.as_ref() != quad.object && term.as_ref() != TermRef::from(quad.subject),
        });
        self.unseen.len() < unseen
            || (self.labels
                && LABELS
                    .iter()
                    .chain(&SYNONYMS)
                    .any(|it| *it == quad.predicate))
            || (!self.locals.is_empty() && self.is_identified(quad.subject))
    }

    fn is_identified(&self, node: NamedOrBlankNodeRef<'_>) -> bool {
        let NamedOrBlankNodeRef::NamedNode(iri) = node else {
            return false;
        };
        let local = iri.as_str().rsplit(['_', '/', '#', ':']).next();
        local.is_some_and(|local| self.locals.contains(local))
    }
}
