//! Lowers the bound of each `cfpq:allPaths` to the longest `?length` that the query can accept.
//!
//! The `VALUES`, `BIND` or filter that says so stays in the query, so this changes no answer.

use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, TermPattern};

use super::arguments::natural;
use crate::sparql::algebra::Part;
use crate::sparql::plan::{Answer, Call, Operation, Plan};

/// A pattern or a condition that each solution of a site must agree with, or be dropped.
type Constraint<'a> = Part<'a>;

pub(super) fn bound_all_paths(pattern: &GraphPattern, plan: &mut Plan) {
    let lists_paths = |call: &Call| matches!(call, Call::Relation(it) if matches!(it.answer, Answer::AllPaths { .. }));
    if plan.calls.iter().any(lists_paths) {
        visit(Part::Pattern(pattern), &[], plan);
    }
}

fn visit<'a>(part: Part<'a>, around: &[Constraint<'a>], plan: &mut Plan) {
    use GraphPattern::*;
    let Part::Pattern(pattern) = part else {
        return (part.below().into_iter()).for_each(|below| visit(below, &[], plan));
    };
    if let Some((Operation::Direct(call), [_, _, length])) = plan.as_site(pattern)
        && let TermPattern::Variable(length) = &length.object
        && let Some(relation) = plan.relation_mut(call)
        && let Answer::AllPaths { max_edges } = &mut relation.answer
    {
        let limits = around.iter().filter_map(|&it| upper_limit(it, length));
        *max_edges = limits.fold(*max_edges, u64::min);
    }
    let with = |more: Constraint<'a>| [around, &[more]].concat();
    for (index, below) in part.below().into_iter().enumerate() {
        let constraints = match (pattern, index) {
            (Join { right: other, .. } | Lateral { right: other, .. }, 0)
            | (Join { left: other, .. }, 1) => with(Part::Pattern(other)),
            (Filter { expr, .. }, 0) => with(Part::Expression(expr)),
            // A row of the right side that goes missing would let the left row through alone, so
            // only what decides that match counts there.
            (
                LeftJoin {
                    left, expression, ..
                },
                1,
            ) => {
                let condition = expression.iter().map(Part::Expression);
                condition.chain([Part::Pattern(left)]).collect()
            }
            (Union { .. } | Graph { .. }, _)
            | (LeftJoin { .. } | Minus { .. } | Extend { .. }, 0) => around.to_vec(),
            _ => Vec::new(),
        };
        visit(below, &constraints, plan);
    }
}

/// The greatest whole number that `constraint` allows as the value of `length`, if it sets one.
fn upper_limit(constraint: Constraint<'_>, length: &Variable) -> Option<u64> {
    use Expression::*;
    let of_pattern = |pattern| upper_limit(Part::Pattern(pattern), length);
    let of_condition = |condition| upper_limit(Part::Expression(condition), length);
    let both = |one: Option<u64>, other: Option<u64>| one.into_iter().chain(other).min();
    let is_length = |it: &Expression| matches!(it, Variable(name) if name == length);
    let number = |it: &Expression| match it {
        Literal(literal) => natural(&literal.clone().into()),
        _ => None,
    };
    let at_most = |smaller, larger| number(larger).filter(|_| is_length(smaller));
    match constraint {
        Part::Expression(condition) => match condition {
            And(one, other) => both(of_condition(one), of_condition(other)),
            Or(one, other) => Some(of_condition(one)?.max(of_condition(other)?)),
            Equal(one, other) | SameTerm(one, other) => at_most(one, other).or(at_most(other, one)),
            LessOrEqual(smaller, larger) | GreaterOrEqual(larger, smaller) => {
                at_most(smaller, larger)
            }
            Less(smaller, larger) | Greater(larger, smaller) => {
                Some(at_most(smaller, larger)?.saturating_sub(1))
            }
            In(item, list) if is_length(item) => greatest(list.iter().map(number)),
            _ => None,
        },
        Part::Pattern(pattern) => match pattern {
            GraphPattern::Values {
                variables,
                bindings,
            } => {
                let column = variables.iter().position(|it| it == length)?;
                greatest(bindings.iter().map(|row| match &row[column] {
                    Some(GroundTerm::Literal(literal)) => natural(&literal.clone().into()),
                    _ => None,
                }))
            }
            GraphPattern::Extend {
                variable,
                expression,
                ..
            } if variable == length => number(expression),
            GraphPattern::Join { left, right } => both(of_pattern(left), of_pattern(right)),
            GraphPattern::Extend { inner, .. }
            | GraphPattern::Filter { inner, .. }
            | GraphPattern::LeftJoin { left: inner, .. } => of_pattern(inner),
            _ => None,
        },
    }
}

/// `None` if any of them is.
fn greatest(mut numbers: impl Iterator<Item = Option<u64>>) -> Option<u64> {
    numbers.try_fold(0, |most, number| Some(number?.max(most)))
}
