//! What the data says around one node: its definition, and its edges in both directions.
//!
//! OWL writes "A is part of some B" as `A rdfs:subClassOf [owl:onProperty part; owl:someValuesFrom B]`.
//! People read that as an edge from A to B, so it is given as one.

use std::collections::BTreeMap;

use oxrdf::vocab::rdfs;
use oxrdf::{NamedNode, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef};

use super::{Names, as_subject};
use crate::database::Error;

/// The predicates that give a definition, the preferred one first.
const DEFINITIONS: [NamedNodeRef<'_>; 4] = [
    NamedNodeRef::new_unchecked("http://purl.obolibrary.org/obo/IAO_0000115"),
    NamedNodeRef::new_unchecked("http://www.w3.org/2004/02/skos/core#definition"),
    NamedNodeRef::new_unchecked("http://purl.org/dc/terms/description"),
    rdfs::COMMENT,
];

const ON_PROPERTY: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#onProperty");
const SOME_VALUES_FROM: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#someValuesFrom");

/// The edges into a class from the annotations of its axioms start with this. They are no neighbours.
const ANNOTATED: &str = "http://www.w3.org/2002/07/owl#annotated";

/// Bounds for a node such as `owl:Class`, which may have millions of edges.
const MAX_READ_QUADS: usize = 5000;
const MAX_GROUP: usize = 50;

/// The neighbours by one predicate.
#[derive(Default)]
pub(crate) struct EdgeGroup {
    pub(crate) terms: Vec<Term>,
    /// Whether there may be others.
    pub(crate) has_more: bool,
}

/// By predicate, and whether it stands in a restriction.
pub(crate) type EdgeGroups = BTreeMap<(NamedNode, bool), EdgeGroup>;

impl Names {
    pub(crate) fn definition(&self, node: TermRef<'_>) -> Result<Option<String>, Error> {
        as_subject(node).map_or(Ok(None), |node| {
            let texts = DEFINITIONS
                .iter()
                .map(|&it| self.session.best_text(node, &[it]));
            texts.filter_map(Result::transpose).next().transpose()
        })
    }

    pub(crate) fn outgoing(&self, node: TermRef<'_>) -> Result<EdgeGroups, Error> {
        let mut groups = EdgeGroups::new();
        let Some(node) = as_subject(node) else {
            return Ok(groups);
        };
        let mut quads = self.session.read(Some(node), None, None, None);
        for quad in quads.by_ref().take(MAX_READ_QUADS) {
            let quad = quad?;
            let restriction = match &quad.object {
                Term::BlankNode(node) if quad.predicate == rdfs::SUB_CLASS_OF => {
                    self.restriction(node.into())?
                }
                _ => None,
            };
            match restriction {
                Some((property, filler)) => add(&mut groups, (property, true), filler),
                None => add(&mut groups, (quad.predicate, false), quad.object),
            }
        }
        Ok(cut_short(groups, quads.next().is_some()))
    }

    pub(crate) fn incoming(&self, node: TermRef<'_>) -> Result<EdgeGroups, Error> {
        let mut groups = EdgeGroups::new();
        let mut quads = self.session.read(None, None, Some(node), None);
        for quad in quads.by_ref().take(MAX_READ_QUADS) {
            let quad = quad?;
            let mut is_shown = quad.predicate.as_str().starts_with(ANNOTATED);
            if quad.predicate == SOME_VALUES_FROM
                && let Some((property, _)) = self.restriction(quad.subject.as_ref())?
            {
                let restriction = Some(quad.subject.as_ref().into());
                let classes = self
                    .session
                    .read(None, Some(rdfs::SUB_CLASS_OF), restriction, None);
                for class in classes.take(MAX_GROUP + 1) {
                    add(&mut groups, (property.clone(), true), class?.subject.into());
                    is_shown = true;
                }
            }
            if !is_shown {
                add(&mut groups, (quad.predicate, false), quad.subject.into());
            }
        }
        Ok(cut_short(groups, quads.next().is_some()))
    }

    /// The property and the filler, if `node` is an existential restriction.
    fn restriction(
        &self,
        node: NamedOrBlankNodeRef<'_>,
    ) -> Result<Option<(NamedNode, Term)>, Error> {
        let [property, filler] = [ON_PROPERTY, SOME_VALUES_FROM].map(|predicate| {
            self.session
                .read(Some(node), Some(predicate), None, None)
                .next()
                .transpose()
        });
        Ok(match (property?.map(|quad| quad.object), filler?) {
            (Some(Term::NamedNode(property)), Some(filler)) => Some((property, filler.object)),
            _ => None,
        })
    }
}

fn add(groups: &mut EdgeGroups, edge: (NamedNode, bool), term: Term) {
    let group = groups.entry(edge).or_default();
    if group.terms.contains(&term) {
        return;
    }
    group.has_more = group.terms.len() == MAX_GROUP;
    group.terms.extend((!group.has_more).then_some(term));
}

fn cut_short(mut groups: EdgeGroups, is_cut: bool) -> EdgeGroups {
    groups
        .values_mut()
        .for_each(|group| group.has_more |= is_cut);
    groups
}
