//! Carries bindings and filters down to the sites, through whatever surrounds them.

use std::cell::Cell;
use std::mem::take;

use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;

use super::Rewriter;
use super::analysis::condition::{Condition, Context};
use crate::sparql::SparqlError;
use crate::sparql::algebra::{
    Part, branches, children, children_mut, expressions_mut, filter, lateral, operands_mut, union,
    unit,
};
use crate::sparql::scope::{accepts, always_overlap, certain, in_scope};

/// The most nodes of conditions that are copied into the branches of one union.
const COPIED_PARTS: usize = 4096;

impl Rewriter<'_, '_> {
    /// A pattern with the solutions of `pattern` that meet `conditions`.
    pub(super) fn order(
        &mut self,
        pattern: GraphPattern,
        mut conditions: Vec<Condition>,
        context: &Context,
    ) -> Result<GraphPattern, SparqlError> {
        use GraphPattern::*;
        self.host.budget().checkpoint();
        if !self.plan.needs_order(&pattern) {
            return self.with_conditions(pattern, conditions, context);
        }
        let mut movable = |may_move: &dyn Fn(&Condition) -> bool| -> Vec<Condition> {
            conditions.extract_if(.., |other| may_move(other)).collect()
        };
        let ordered = match pattern {
            Filter { expr, inner } => {
                conditions.extend(Condition::all(expr));
                return self.order(*inner, conditions, context);
            }
            Bgp { .. } | Join { .. } | Values { .. } => {
                return self.order_join(pattern, conditions, context);
            }
            Union { .. } => {
                let branches = branches(pattern);
                let room = Cell::new(COPIED_PARTS / branches.len());
                let shared = movable(&|condition| {
                    let size = Part::Expression(&condition.expression).parts().count();
                    let left = room
                        .get()
                        .checked_sub(size)
                        .filter(|_| !condition.reads_graph);
                    left.inspect(|&left| room.set(left)).is_some()
                });
                let order = |branch| self.order(branch, shared.clone(), context);
                union(branches.into_iter().map(order).collect::<Result<_, _>>()?)
            }
            Graph { name, inner } => {
                let variable = match &name {
                    NamedNodePattern::Variable(variable) => Some(variable),
                    NamedNodePattern::NamedNode(_) => None,
                };
                let inside = movable(&|condition| {
                    !condition.reads_graph
                        && variable.is_none_or(|name| !condition.variables.contains(name))
                });
                let context = Context {
                    in_every_graph: variable.is_some(),
                    ..context.clone()
                };
                let inner = self.order(*inner, inside, &context)?.into();
                Graph { name, inner }
            }
            LeftJoin { .. } | Minus { .. } | Lateral { .. } | Extend { .. } => {
                let (certain, scope) = (certain(children(&pattern)[0]), in_scope(&pattern));
                let early = movable(&|condition| condition.is_ready(&certain, &scope, context));
                self.order_after_left(pattern, early, context)?
            }
            Project { inner, variables } => {
                let mut context = context.clone();
                context.bound.retain(|name| variables.contains(name));
                let inner = self.order(*inner, Vec::new(), &context)?.into();
                Project { inner, variables }
            }
            other => self.order_parts(other, Vec::new(), context)?,
        };
        self.with_conditions(ordered, conditions, context)
    }

    /// Evaluates a right side for each solution of the left where that is allowed, for a hash join
    /// would take every pair of its relations. `early` are conditions on the left side.
    fn order_after_left(
        &mut self,
        pattern: GraphPattern,
        early: Vec<Condition>,
        context: &Context,
    ) -> Result<GraphPattern, SparqlError> {
        use GraphPattern::*;
        let entry = in_scope(children(&pattern)[0]);
        let follows = |right: &GraphPattern| {
            self.plan.needs_order(right)
                && !entry.is_disjoint(&in_scope(right))
                && accepts(right, &entry)
        };
        let after = context.with(&entry);
        Ok(match pattern {
            Lateral { left, right } => lateral(
                self.order(*left, early, context)?,
                self.order(*right, Vec::new(), &after)?,
            ),
            LeftJoin {
                left,
                right,
                expression,
            } if follows(&right) => {
                let left = self.order(*left, early, context)?;
                let conditions = expression.into_iter().flat_map(Condition::all).collect();
                let optional = LeftJoin {
                    left: unit().into(),
                    right: self.order(*right, conditions, &after)?.into(),
                    expression: None,
                };
                lateral(left, optional)
            }
            Minus { left, right } if follows(&right) && always_overlap(&left, &right) => {
                let left = self.order(*left, early, context)?;
                let exists = Expression::Exists(self.order(*right, Vec::new(), &after)?.into());
                filter(left, vec![Expression::Not(exists.into())])
            }
            other => self.order_parts(other, early, context)?,
        })
    }

    /// Orders each part on its own. `conditions` go to the first.
    fn order_parts(
        &mut self,
        mut pattern: GraphPattern,
        mut conditions: Vec<Condition>,
        context: &Context,
    ) -> Result<GraphPattern, SparqlError> {
        let mut after = context.clone();
        for child in children_mut(&mut pattern) {
            after.bound.extend(in_scope(child));
            *child = self.order(take(child), take(&mut conditions), context)?;
        }
        for expression in expressions_mut(&mut pattern) {
            self.order_expression(expression, &after)?;
        }
        Ok(pattern)
    }

    /// Puts `conditions` as a filter on a pattern whose joins are ordered already.
    pub(super) fn with_conditions(
        &mut self,
        pattern: GraphPattern,
        conditions: Vec<Condition>,
        context: &Context,
    ) -> Result<GraphPattern, SparqlError> {
        let mut expressions = Vec::new();
        for mut condition in conditions {
            if condition.reads_graph {
                let context = context.with(&in_scope(&pattern));
                self.order_expression(&mut condition.expression, &context)?;
            }
            expressions.push(condition.expression);
        }
        Ok(filter(pattern, expressions))
    }

    fn order_expression(
        &mut self,
        expression: &mut Expression,
        context: &Context,
    ) -> Result<(), SparqlError> {
        if let Expression::Exists(pattern) = expression {
            **pattern = self.order(take(pattern), Vec::new(), context)?;
        }
        (operands_mut(expression).into_iter())
            .try_for_each(|operand| self.order_expression(operand, context))
    }
}
