//! The kinds of nodes, for `[cfpq:isIRI]` and its like.
//!
//! Terms that a projection lacks share one spare node, which counts as an IRI. A grammar that
//! tests kinds can tell such terms apart, so it gets a stand-in for each other kind of term.

use oxrdf::{BlankNode, Literal, NamedNode, Term, TermRef, Triple};

use super::Projection;
use crate::grammar::NodeKind;
use crate::index::narrow;
use crate::matrix::Node;

/// A blank node, a literal and a triple term that no data holds.
pub(super) fn stand_ins() -> [Term; 3] {
    let iri = NamedNode::new_unchecked("urn:oxcfpq:stand-in");
    [
        BlankNode::new_unchecked("oxcfpq-stand-in").into(),
        Literal::new_typed_literal("", iri.clone()).into(),
        Triple::new(iri.clone(), iri.clone(), iri).into(),
    ]
}

impl Projection {
    /// The stand-in for terms of the same kind as `term`, if it has one apart from the spare.
    pub(super) fn stand_in_of_kind(&self, term: TermRef<'_>) -> Option<Node> {
        let index = match term {
            TermRef::NamedNode(_) => return None,
            TermRef::BlankNode(_) => 0,
            TermRef::Literal(_) => 1,
            TermRef::Triple(_) => 2,
        };
        self.own_node(stand_ins()[index].as_ref())
    }

    /// `node` is one of the graph's.
    pub(crate) fn kind(&self, node: Node) -> Option<NodeKind> {
        self.dictionary.kind(self.numbering.entry(node))
    }

    /// The nodes of `kind`. For IRIs it is all the other nodes, which are usually far fewer.
    pub(super) fn nodes_marked_for(&self, kind: NodeKind) -> impl Iterator<Item = Node> {
        (0..narrow(self.numbering.len())).filter(move |&node| {
            let found = self.kind(node);
            (found == Some(kind)) != (kind == NodeKind::Iri)
        })
    }
}
