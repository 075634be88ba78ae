//! Makes up for Oxigraph's departures from the specification in a repetition that it evaluates.

use oxrdf::Term;
use spargebra::algebra::PropertyPathExpression::{self as Path, *};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use super::lower::Graph;
use super::{Rewriter, as_variable};
use crate::closure::Direction;
use crate::projection::canonical;
use crate::sparql::algebra::{filter, lateral, path_pattern, triple, union};

impl Rewriter<'_, '_> {
    /// `matches_itself` says that a constant end matches itself even if the graph lacks it.
    pub(super) fn mended(
        &mut self,
        subject: TermPattern,
        mut path: Path,
        object: TermPattern,
        matches_itself: bool,
        graph: Graph<'_>,
    ) -> GraphPattern {
        self.explain_on_oxigraph(&path);
        // With both ends bound, `p+` gives a graph once for each first edge.
        if matches!(
            (&path, graph),
            (OneOrMore(_), Some(NamedNodePattern::Variable(_)))
        ) {
            path = self.distinct(path);
        }
        let may_lack = matches_itself && self.may_lack([&subject, &object], graph);
        let walk = self.walk(subject.clone(), path, object.clone());
        match may_lack {
            true => with_empty_path(subject, walk, object),
            false => walk,
        }
    }

    /// Oxigraph's `|` removes duplicates.
    pub(super) fn distinct(&self, path: Path) -> Path {
        Alternative(path.into(), NamedNode(self.plan.nothing()).into())
    }

    /// Oxigraph's optimiser takes a subject for no literal, which matters where it is compared.
    fn walk(&mut self, subject: TermPattern, path: Path, object: TermPattern) -> GraphPattern {
        let is_compared = |end| as_variable(end).is_some_and(|end| self.compared.contains(end));
        if !is_compared(&subject) || !may_leave_a_literal(&path, Direction::Forward) {
            return path_pattern(subject, path, object);
        }
        if !is_compared(&object) {
            return path_pattern(object, Reverse(path.into()), subject);
        }
        // A branch that never matches, and in which the subject could be any term.
        let start = match subject == object {
            true => self.fresh().into(),
            false => object.clone(),
        };
        let never = triple(start, self.plan.nothing(), subject.clone());
        union(vec![path_pattern(subject, path, object), never])
    }

    /// A look at the data spares most queries a union, which would change Oxigraph's plan.
    fn may_lack(&mut self, ends: [&TermPattern; 2], graph: Graph<'_>) -> bool {
        let node = ends.into_iter().find_map(constant);
        let is_there = (node.zip(self.known_graph(graph)))
            .is_some_and(|(node, graph)| self.host.has_node(node.as_ref(), graph));
        self.rewritten.relies_on_data |= is_there;
        !is_there
    }
}

/// An IRI or a literal, as the store keeps it.
pub(super) fn constant(end: &TermPattern) -> Option<Term> {
    match end {
        TermPattern::NamedNode(iri) => Some(iri.clone().into()),
        TermPattern::Literal(literal) => Some(canonical(literal.as_ref().into())),
        _ => None,
    }
}

/// Whether the path may start at a literal, by taking no edge or its first one backwards.
fn may_leave_a_literal(path: &Path, direction: Direction) -> bool {
    match (path, direction) {
        (ZeroOrMore(_) | ZeroOrOne(_), _) => true,
        (NamedNode(_) | NegatedPropertySet(_), _) => direction == Direction::Backward,
        (Reverse(inner), Direction::Forward) => may_leave_a_literal(inner, Direction::Backward),
        (Reverse(inner), Direction::Backward) => may_leave_a_literal(inner, Direction::Forward),
        (OneOrMore(first), _)
        | (Sequence(first, _), Direction::Forward)
        | (Sequence(_, first), Direction::Backward) => may_leave_a_literal(first, direction),
        (Alternative(left, right), _) => {
            may_leave_a_literal(left, direction) || may_leave_a_literal(right, direction)
        }
    }
}

fn with_empty_path(subject: TermPattern, walk: GraphPattern, object: TermPattern) -> GraphPattern {
    let (variable, value) = match (&subject, &object) {
        (TermPattern::Variable(variable), end) | (end, TermPattern::Variable(variable)) => {
            (variable.clone(), end.clone())
        }
        _ if constant(&subject) == constant(&object) => return GraphPattern::default(),
        _ => return walk,
    };
    let (row, value): (GroundTerm, Expression) = match value {
        TermPattern::NamedNode(iri) => (iri.clone().into(), iri.into()),
        TermPattern::Literal(literal) => (literal.clone().into(), literal.into()),
        _ => return walk,
    };
    let same = Expression::SameTerm(Expression::from(variable.clone()).into(), value.into());
    let itself = GraphPattern::Values {
        variables: vec![variable],
        bindings: vec![vec![Some(row)]],
    };
    union(vec![
        lateral(GraphPattern::default(), itself),
        filter(walk, vec![Expression::Not(same.into())]),
    ])
}
