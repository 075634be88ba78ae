//! Replaces path functions and property paths by sites, wherever they stand.

use std::mem::{replace, take};

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};
use spargebra::term::NamedNodePattern;

use super::Rewriter;
use super::arguments::Lists;
use crate::grammar::NAMESPACE;
use crate::sparql::SparqlError;
use crate::sparql::algebra::{
    GraphScope, balanced, branches, children_mut, conjuncts, disjuncts, expressions_mut, join,
    joined, name_blank_nodes, operands_mut, union, unit,
};
use crate::sparql::oxigraph::optimizer_cost::WIDE_JOIN;
use crate::sparql::plan::is_reserved;
use crate::sparql::scope;

impl Rewriter<'_, '_> {
    pub(super) fn lower(
        &mut self,
        pattern: &mut GraphPattern,
        graph: GraphScope<'_>,
    ) -> Result<(), SparqlError> {
        match pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Join { .. } => {
                *pattern = self.lower_join(take(pattern), graph)?;
            }
            GraphPattern::Union { .. } => {
                let mut branches = branches(take(pattern));
                (branches.iter_mut()).try_for_each(|branch| self.lower(branch, graph))?;
                *pattern = union(branches);
            }
            GraphPattern::Graph { name, inner } => self.lower(inner, Some(name))?,
            GraphPattern::Group { inner, .. } => {
                let visible = scope::in_scope(inner);
                self.lower_parts(pattern, graph)?;
                self.drop_redundant_distinct(pattern);
                hide_private_variables(pattern, visible.into_iter().collect(), graph);
            }
            _ => self.lower_parts(pattern, graph)?,
        }
        Ok(())
    }

    fn lower_parts(
        &mut self,
        pattern: &mut GraphPattern,
        graph: GraphScope<'_>,
    ) -> Result<(), SparqlError> {
        for child in children_mut(pattern) {
            self.lower(child, graph)?;
        }
        let calls = self.plan.calls.len();
        for expression in expressions_mut(pattern) {
            self.lower_expression(expression, graph)?;
        }
        // Only a triple pattern or an empty group binds the variable of `GRAPH`, and the calls need it.
        if self.plan.calls.len() > calls && matches!(graph, Some(NamedNodePattern::Variable(_))) {
            let input = children_mut(pattern).swap_remove(0);
            *input = join(vec![take(input), GraphPattern::default()]);
        }
        Ok(())
    }

    fn lower_expression(
        &mut self,
        expression: &mut Expression,
        graph: GraphScope<'_>,
    ) -> Result<(), SparqlError> {
        // Oxigraph's optimiser sorts a chain again at each of its levels, so we balance the tree.
        if let Expression::And(..) | Expression::Or(..) = expression {
            let chain = replace(expression, Expression::Coalesce(Vec::new()));
            let (mut operands, combine): (_, fn(_, _) -> _) = match chain {
                Expression::And(..) => (conjuncts(chain), Expression::And),
                _ => (disjuncts(chain), Expression::Or),
            };
            (operands.iter_mut()).try_for_each(|operand| self.lower_expression(operand, graph))?;
            if let Some(chain) = balanced(operands, combine) {
                *expression = chain;
            }
            return Ok(());
        }
        for operand in operands_mut(expression) {
            self.lower_expression(operand, graph)?;
        }
        match expression {
            Expression::Exists(pattern) => self.lower(pattern, graph)?,
            Expression::FunctionCall(Function::Custom(function), arguments)
                if function.as_str().starts_with(NAMESPACE) =>
            {
                *expression = self.function_call(function, take(arguments))?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes a whole join at once, because a property path can come between a call and its list.
    fn lower_join(
        &mut self,
        pattern: GraphPattern,
        graph: GraphScope<'_>,
    ) -> Result<GraphPattern, SparqlError> {
        let mut operands = joined(pattern);
        let mut lists = Lists::default();
        for operand in &mut operands {
            if let GraphPattern::Bgp { patterns } = operand {
                for triple in patterns {
                    name_blank_nodes(&mut triple.subject);
                    name_blank_nodes(&mut triple.object);
                    lists.add(triple);
                }
            }
        }
        let mut lowered = Vec::new();
        for operand in operands {
            match operand {
                GraphPattern::Bgp { patterns } if !patterns.is_empty() => {
                    for triple in patterns {
                        match &triple.predicate {
                            NamedNodePattern::NamedNode(function) if is_reserved(function) => {
                                let (subject, object) = (triple.subject, triple.object);
                                let call =
                                    self.predicate_call(subject, function, object, &mut lists);
                                lowered.extend(call?);
                            }
                            _ => lowered.push(GraphPattern::Bgp {
                                patterns: vec![triple],
                            }),
                        }
                    }
                }
                GraphPattern::Bgp { .. } => lowered.push(operand),
                GraphPattern::Path {
                    mut subject,
                    path,
                    mut object,
                } => {
                    name_blank_nodes(&mut subject);
                    name_blank_nodes(&mut object);
                    lowered.push(self.lower_path(subject, path, object, graph)?);
                }
                mut other => {
                    self.lower(&mut other, graph)?;
                    lowered.push(other);
                }
            }
        }
        lowered.retain(|operand| match operand {
            GraphPattern::Bgp { patterns } => !patterns.iter().any(|t| lists.is_argument(t)),
            _ => true,
        });
        if self.orders_every_join || lowered.len() > WIDE_JOIN {
            // See `Plan::needs_order`.
            lowered.push(unit());
        }
        Ok(join(lowered))
    }
}

/// `COUNT(DISTINCT *)` compares whole tuples, which now hold more than the query's variables.
fn hide_private_variables(
    group: &mut GraphPattern,
    mut visible: Vec<Variable>,
    graph: GraphScope<'_>,
) {
    let GraphPattern::Group {
        inner, aggregates, ..
    } = group
    else {
        return;
    };
    let whole_tuples = AggregateExpression::CountSolutions { distinct: true };
    if !aggregates.iter().any(|(_, other)| *other == whole_tuples) {
        return;
    }
    if let Some(NamedNodePattern::Variable(name)) = graph
        && !visible.contains(name)
    {
        visible.push(name.clone());
    }
    **inner = GraphPattern::Project {
        inner: take(inner),
        variables: visible,
    };
}
