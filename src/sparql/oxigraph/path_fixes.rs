//! Gives a `p*`, `p+` or `p?` that Oxigraph evaluates the answers of the specification.
//!
//! Needed by spareval 0.2 and sparopt 0.3. `docs/sparql.md` lists their departures, and each fix can
//! go with the departure that it covers.

use spargebra::algebra::PropertyPathExpression::{self as Path, *};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use crate::closure::Direction;
use crate::sparql::algebra::{
    GraphScope, Variables, as_variable, constant, filter, lateral, path_pattern, triple, union,
};
use crate::sparql::plan::Plan;

/// The pattern `subject path object`, written so that Oxigraph gives each pair once and compares
/// literal ends by value. `compared` are the variables that the query compares.
pub(crate) fn repetition(
    plan: &mut Plan,
    [subject, object]: [TermPattern; 2],
    mut path: Path,
    graph: GraphScope<'_>,
    compared: &Variables,
) -> GraphPattern {
    // With both ends bound, `p+` gives a graph once for each first edge.
    if let (OneOrMore(_), Some(NamedNodePattern::Variable(_))) = (&path, graph) {
        path = distinct(plan, path);
    }
    // The optimiser assumes that a subject is never a literal, and then turns `=` into `sameTerm`.
    let is_compared = |end| as_variable(end).is_some_and(|end| compared.contains(end));
    if !is_compared(&subject) || !may_leave_a_literal(&path, Direction::Forward) {
        return path_pattern(subject, path, object);
    }
    if !is_compared(&object) {
        return path_pattern(object, Reverse(path.into()), subject);
    }
    // A branch that never matches, and in which the subject could be any term.
    let start = match subject == object {
        true => plan.fresh().into(),
        false => object.clone(),
    };
    let never = triple(start, plan.nothing(), subject.clone());
    union(vec![path_pattern(subject, path, object), never])
}

/// `path` with each pair once, since Oxigraph's `|` removes duplicates.
pub(crate) fn distinct(plan: &Plan, path: Path) -> Path {
    Alternative(path.into(), NamedNode(plan.nothing()).into())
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

/// Adds to `walk` the match of a constant end with itself, which Oxigraph misses if the graph lacks it.
pub(crate) fn with_empty_path(
    walk: GraphPattern,
    [subject, object]: [TermPattern; 2],
) -> GraphPattern {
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
