//! The quads that an update's templates stand for.

use oxigraph::sparql::QuerySolution;
use oxrdf::{BlankNode, GraphName, NamedNode, NamedOrBlankNode, Quad, Term, Triple};
use rustc_hash::FxHashMap;
use spargebra::term::{
    self as syntax, GraphNamePattern, GroundQuad, GroundQuadPattern, NamedNodePattern, QuadPattern,
    TermPattern,
};

/// Fills templates from one solution. Each of their blank nodes becomes a new one.
pub(super) struct Instantiator<'a> {
    solution: &'a QuerySolution,
    blank_nodes: FxHashMap<BlankNode, BlankNode>,
}

impl<'a> Instantiator<'a> {
    pub(super) fn new(solution: &'a QuerySolution) -> Self {
        Self {
            solution,
            blank_nodes: FxHashMap::default(),
        }
    }

    /// `None` where a variable is unbound or the result is not RDF: SPARQL leaves those out.
    pub(super) fn quad(&mut self, quad: &QuadPattern) -> Option<Quad> {
        let graph = match &quad.graph_name {
            GraphNamePattern::DefaultGraph => GraphName::DefaultGraph,
            GraphNamePattern::NamedNode(name) => name.clone().into(),
            GraphNamePattern::Variable(variable) => {
                let name = self.solution.get(variable)?.clone();
                NamedOrBlankNode::try_from(name).ok()?.into()
            }
        };
        Some(
            self.triple(&quad.subject, &quad.predicate, &quad.object)?
                .in_graph(graph),
        )
    }

    fn triple(
        &mut self,
        subject: &TermPattern,
        predicate: &NamedNodePattern,
        object: &TermPattern,
    ) -> Option<Triple> {
        Some(Triple {
            subject: self.term(subject)?.try_into().ok()?,
            predicate: match predicate {
                NamedNodePattern::NamedNode(name) => name.clone(),
                NamedNodePattern::Variable(variable) => {
                    NamedNode::try_from(self.solution.get(variable)?.clone()).ok()?
                }
            },
            object: self.term(object)?,
        })
    }

    fn term(&mut self, term: &TermPattern) -> Option<Term> {
        Some(match term {
            TermPattern::NamedNode(name) => name.clone().into(),
            TermPattern::Literal(literal) => literal.clone().into(),
            TermPattern::Variable(variable) => self.solution.get(variable)?.clone(),
            TermPattern::BlankNode(node) => {
                (self.blank_nodes.entry(node.clone()).or_default().clone()).into()
            }
            TermPattern::Triple(triple) => {
                (self.triple(&triple.subject, &triple.predicate, &triple.object)?).into()
            }
        })
    }
}

pub(super) fn of_data(quad: syntax::Quad) -> QuadPattern {
    QuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate.into(),
        object: quad.object.into(),
        graph_name: quad.graph_name.into(),
    }
}

pub(super) fn of_ground_pattern(quad: GroundQuadPattern) -> QuadPattern {
    QuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate,
        object: quad.object.into(),
        graph_name: quad.graph_name,
    }
}

pub(super) fn of_ground_data(quad: GroundQuad) -> Quad {
    Quad::new(
        quad.subject,
        quad.predicate,
        quad.object,
        graph_name(quad.graph_name),
    )
}

pub(super) fn graph_name(graph: syntax::GraphName) -> GraphName {
    match graph {
        syntax::GraphName::NamedNode(name) => name.into(),
        syntax::GraphName::DefaultGraph => GraphName::DefaultGraph,
    }
}
