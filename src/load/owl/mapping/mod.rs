//! Axioms to triples, by the W3C's "OWL 2 Mapping to RDF Graphs", and rules by SWRL's RDF syntax.
//!
//! [`axioms`] and [`expressions`] are the specification's tables, and [`arguments`] takes a
//! construct apart for them. This file writes triples, lists and annotations.

mod arguments;
mod axioms;
mod expressions;

use std::collections::VecDeque;

use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef, Triple};

use self::arguments::Arguments;
use super::model::Tree;
use super::vocabulary::iri;
use crate::load::error::Result;
use crate::load::limits::MAX_QUAD_EXPANSION;

#[derive(Default)]
pub(super) struct Mapping {
    pub(super) triples: VecDeque<Triple>,
    /// The subject of the ontology's own annotations and imports.
    ontology: Option<NamedOrBlankNode>,
    blank_nodes: u128,
    /// The text of all names and triples so far, and that of the file, which bounds it.
    pub(super) expanded: u64,
    pub(super) bytes_read: u64,
}

impl Mapping {
    /// Starts an ontology, which is a blank node if it has no IRI.
    pub(super) fn start(&mut self, name: Option<NamedNode>) -> NamedOrBlankNode {
        let subject = name.map_or_else(|| self.fresh(), Into::into);
        self.write(subject.clone(), rdf::TYPE, iri!(owl "Ontology"));
        self.ontology.insert(subject).clone()
    }

    pub(super) fn version(&mut self, version: NamedNode) {
        let ontology = self.ontology();
        self.write(ontology, iri!(owl "versionIRI"), version);
    }

    pub(super) fn check_expansion(&self) -> Result<()> {
        MAX_QUAD_EXPANSION.check(self.expanded, self.bytes_read)
    }

    fn ontology(&mut self) -> NamedOrBlankNode {
        self.ontology.clone().unwrap_or_else(|| self.start(None))
    }

    fn fresh(&mut self) -> NamedOrBlankNode {
        self.blank_nodes += 1;
        BlankNode::new_from_unique_id(self.blank_nodes).into()
    }

    /// A new blank node of a class.
    fn typed(&mut self, class: NamedNodeRef<'_>) -> NamedOrBlankNode {
        let node = self.fresh();
        self.write(node.clone(), rdf::TYPE, class);
        node
    }

    fn write(
        &mut self,
        subject: NamedOrBlankNode,
        predicate: impl Into<NamedNode>,
        object: impl Into<Term>,
    ) {
        let triple = Triple::new(subject, predicate, object);
        let ends =
            text_length(triple.subject.as_ref().into()) + text_length(triple.object.as_ref());
        self.expanded += (ends + triple.predicate.as_str().len()) as u64;
        self.triples.push_back(triple);
    }

    /// Writes an `rdf:List`, whose cells are of `class` if one is given, and returns its head.
    fn list(&mut self, members: Vec<Term>, class: Option<NamedNodeRef<'_>>) -> Term {
        let mut rest = rdf::NIL.into();
        for member in members.into_iter().rev() {
            let cell = match class {
                Some(class) => self.typed(class),
                None => self.fresh(),
            };
            self.write(cell.clone(), rdf::FIRST, member);
            self.write(cell.clone(), rdf::REST, rest);
            rest = cell.into();
        }
        rest
    }

    /// Writes a triple. Its annotations, if it has any, go on a node of `class` that reifies it.
    fn write_annotated(
        &mut self,
        triple: Triple,
        annotations: Vec<Tree>,
        class: NamedNodeRef<'_>,
    ) -> Result<()> {
        if annotations.is_empty() {
            self.write(triple.subject, triple.predicate, triple.object);
            return self.check_expansion();
        }
        self.write_annotated(triple.clone(), Vec::new(), class)?;
        let node = self.typed(class);
        self.write(node.clone(), iri!(owl "annotatedSource"), triple.subject);
        self.write(
            node.clone(),
            iri!(owl "annotatedProperty"),
            triple.predicate,
        );
        self.write(node.clone(), iri!(owl "annotatedTarget"), triple.object);
        self.annotate(&node, annotations)
    }

    fn annotate(&mut self, subject: &NamedOrBlankNode, annotations: Vec<Tree>) -> Result<()> {
        for annotation in annotations {
            let mut arguments = Arguments::of(annotation)?;
            let annotations = arguments.annotations();
            let (property, value) = (arguments.iri()?, arguments.leaf()?);
            arguments.end()?;
            let triple = Triple::new(subject.clone(), property, value);
            with_stack(|| self.write_annotated(triple, annotations, iri!(owl "Annotation")))?;
        }
        Ok(())
    }
}

/// Goes one level deeper into a tree, on a new stack if this one is nearly full.
pub(super) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

pub(super) fn text_length(term: TermRef<'_>) -> usize {
    match term {
        TermRef::NamedNode(node) => node.as_str().len(),
        TermRef::BlankNode(node) => node.as_str().len(),
        TermRef::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
        TermRef::Triple(_) => 0,
    }
}
