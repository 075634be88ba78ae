//! Calls to a function that does nothing but let a query be stopped.
//!
//! Oxigraph looks at its cancellation token only when it reads a quad, and a join can make
//! millions of rows from one. So a checkpoint goes wherever rows are consumed without being
//! handed out: into groups, sorts, projections, filters and the built side of a join. The function
//! has no value, so it binds nothing and filters nothing.

use std::mem;

use oxrdf::{NamedNodeRef, Variable};
use spargebra::algebra::{
    AggregateExpression, Expression, Function, GraphPattern, OrderExpression,
};
use spargebra::term::NamedNodePattern;

pub(super) const CHECKPOINT: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("urn:oxcfpq:checkpoint");

/// The checkpoint that each row passes on its way into a sort.
pub(super) const SORT_CHECKPOINT: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("urn:oxcfpq:checkpoint-sort");

/// What the pattern turned out to hold.
#[derive(Default)]
pub(super) struct Survey {
    pub(super) sorts: bool,
    /// Some `GRAPH ?g` has a part that no triple pattern binds `?g` in.
    pub(super) lists_graphs: bool,
    pub(super) calls_extension: bool,
    pub(super) calls_service: bool,
    pub(super) calls_silent_service: bool,
    inside_variable_graph: bool,
    inserted: usize,
}

pub(super) fn insert(pattern: &mut GraphPattern) -> Survey {
    let mut survey = Survey::default();
    survey.pattern(pattern);
    let is_projected = matches!(
        pattern,
        GraphPattern::Project { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Slice { .. }
    );
    if !is_projected {
        survey.above(pattern, CHECKPOINT);
    }
    survey
}

fn call(checkpoint: NamedNodeRef<'_>) -> Expression {
    Expression::FunctionCall(Function::Custom(checkpoint.into()), Vec::new())
}

/// Makes `expression` pass a checkpoint before it is evaluated.
fn precede(expression: &mut Expression) {
    let original = mem::replace(expression, Expression::Coalesce(Vec::new()));
    *expression = Expression::Coalesce(vec![call(CHECKPOINT), original]);
}

impl Survey {
    fn above(&mut self, pattern: &mut GraphPattern, checkpoint: NamedNodeRef<'_>) {
        self.inserted += 1;
        *pattern = GraphPattern::Extend {
            inner: Box::new(mem::take(pattern)),
            // No query can spell this name.
            variable: Variable::new_unchecked(format!("checkpoint-{}", self.inserted)),
            expression: call(checkpoint),
        };
    }

    /// Visits an operand that a join may gather whole.
    fn operand(&mut self, pattern: &mut GraphPattern) {
        self.pattern(pattern);
        let multiplies = match pattern {
            GraphPattern::Bgp { patterns } => patterns.len() > 1,
            GraphPattern::Path { .. }
            | GraphPattern::Values { .. }
            | GraphPattern::Union { .. } => false,
            _ => true,
        };
        if multiplies {
            self.above(pattern, CHECKPOINT);
        }
    }

    fn pattern(&mut self, pattern: &mut GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                self.lists_graphs |= self.inside_variable_graph && patterns.is_empty();
            }
            GraphPattern::Values { .. } => self.lists_graphs |= self.inside_variable_graph,
            GraphPattern::Path { .. } => {}
            GraphPattern::Service { silent: true, .. } => self.calls_silent_service = true,
            GraphPattern::Service { .. } => self.calls_service = true,
            GraphPattern::Join { left, right } | GraphPattern::Lateral { left, right } => {
                self.pattern(left);
                self.pattern(right);
            }
            GraphPattern::Union { left, right } => {
                self.operand(left);
                self.operand(right);
            }
            GraphPattern::Minus { left, right } => {
                self.operand(left);
                self.operand(right);
            }
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => {
                self.pattern(left);
                self.operand(right);
                expression
                    .iter_mut()
                    .for_each(|condition| self.condition(condition));
            }
            GraphPattern::Filter { expr, inner } => {
                self.pattern(inner);
                self.condition(expr);
            }
            GraphPattern::Extend {
                inner, expression, ..
            } => {
                self.pattern(inner);
                self.expression(expression);
            }
            GraphPattern::Graph { name, inner } => {
                let is_variable = matches!(name, NamedNodePattern::Variable(_));
                let outer = mem::replace(&mut self.inside_variable_graph, is_variable);
                self.pattern(inner);
                self.inside_variable_graph = outer;
            }
            GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Slice { inner, .. } => self.pattern(inner),
            GraphPattern::Project { inner, .. } => {
                self.pattern(inner);
                self.above(inner, CHECKPOINT);
            }
            GraphPattern::OrderBy { inner, expression } => {
                self.sorts = true;
                self.pattern(inner);
                self.above(inner, SORT_CHECKPOINT);
                for OrderExpression::Asc(key) | OrderExpression::Desc(key) in expression {
                    self.expression(key);
                }
            }
            GraphPattern::Group {
                inner, aggregates, ..
            } => {
                self.pattern(inner);
                self.above(inner, CHECKPOINT);
                for (_, aggregate) in aggregates {
                    if let AggregateExpression::FunctionCall { expr, .. } = aggregate {
                        self.expression(expr);
                    }
                }
            }
        }
    }

    /// The optimiser moves each conjunct down as far as it can, so each takes a checkpoint along.
    fn condition(&mut self, condition: &mut Expression) {
        if let Expression::And(left, right) = condition {
            self.condition(left);
            self.condition(right);
        } else if !matches!(condition, Expression::Literal(_)) {
            self.expression(condition);
            precede(condition);
        }
    }

    fn expression(&mut self, expression: &mut Expression) {
        match expression {
            Expression::NamedNode(_)
            | Expression::Literal(_)
            | Expression::Variable(_)
            | Expression::Bound(_) => {}
            Expression::Exists(pattern) => self.pattern(pattern),
            Expression::UnaryPlus(only) | Expression::UnaryMinus(only) | Expression::Not(only) => {
                self.expression(only);
            }
            Expression::Or(left, right)
            | Expression::And(left, right)
            | Expression::Equal(left, right)
            | Expression::SameTerm(left, right)
            | Expression::Greater(left, right)
            | Expression::GreaterOrEqual(left, right)
            | Expression::Less(left, right)
            | Expression::LessOrEqual(left, right)
            | Expression::Add(left, right)
            | Expression::Subtract(left, right)
            | Expression::Multiply(left, right)
            | Expression::Divide(left, right) => {
                self.expression(left);
                self.expression(right);
            }
            Expression::If(condition, then, otherwise) => {
                self.expression(condition);
                self.expression(then);
                self.expression(otherwise);
            }
            Expression::In(needle, list) => {
                self.expression(needle);
                list.iter_mut().for_each(|item| self.expression(item));
            }
            Expression::Coalesce(list) => list.iter_mut().for_each(|item| self.expression(item)),
            Expression::FunctionCall(function, list) => {
                self.calls_extension |= matches!(function, Function::Custom(_));
                list.iter_mut().for_each(|item| self.expression(item));
                // A few of these in a row can make gigabytes of one row.
                if matches!(function, Function::Concat | Function::Replace) {
                    precede(expression);
                }
            }
        }
    }
}
