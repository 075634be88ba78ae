//! `EXISTS` and `MINUS` that hold a relation, and are asked about many nodes.
//!
//! Asked one node at a time, `NOT EXISTS { ?x R ?y . ?y :p ?z }` reads the whole row of each `?x`
//! that passes. As a table of the `?x` that have a solution, it reads each distinct row once.

use std::mem::take;

use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};

use super::place::Place;
use super::steps::{as_closure, has_open_relation};
use super::table::{Attempt, Multiplicity};
use crate::sparql::SparqlError;
use crate::sparql::algebra::{Part, Variables, conjuncts, filter, join};
use crate::sparql::rewrite::Rewriter;
use crate::sparql::rewrite::analysis::cost::INSTANCES;
use crate::sparql::scope::{accepts, certain, in_scope};

impl Rewriter<'_, '_> {
    /// Turns the `EXISTS` of a filter, or the right side of a `MINUS`, into a table.
    pub(super) fn factorize_existence(
        &mut self,
        pattern: &mut GraphPattern,
        place: &Place,
    ) -> Result<(), SparqlError> {
        match pattern {
            GraphPattern::Minus { left, right } => {
                if let Some(table) =
                    self.nodes_with_solution(left, right, in_scope(right), place)?
                {
                    **right = table;
                }
            }
            GraphPattern::Filter { expr, inner }
                if Part::Expression(expr).patterns().next().is_some() =>
            {
                let (mut outer, mut rest) = (take(&mut **inner), Vec::new());
                for condition in conjuncts(expr.clone()) {
                    let (is_negated, test) = match &condition {
                        Expression::Not(test) => (true, &**test),
                        test => (false, test),
                    };
                    let table = match test {
                        Expression::Exists(asked) if accepts(asked, &in_scope(&outer)) => self
                            .nodes_with_solution(
                                &outer,
                                asked,
                                Part::Pattern(asked).mentioned(),
                                place,
                            )?,
                        _ => None,
                    };
                    match table {
                        Some(table) if is_negated => {
                            outer = GraphPattern::Minus {
                                left: outer.into(),
                                right: table.into(),
                            };
                        }
                        Some(table) => {
                            outer = join(vec![
                                outer,
                                GraphPattern::Distinct {
                                    inner: table.into(),
                                },
                            ]);
                        }
                        None => rest.push(condition),
                    }
                }
                *pattern = filter(outer, rest);
            }
            _ => {}
        }
        Ok(())
    }

    /// If `asked` sees one variable of `outer` among its `visible` ones, the values of that variable
    /// for which it has a solution, perhaps several times each.
    fn nodes_with_solution(
        &mut self,
        outer: &GraphPattern,
        asked: &GraphPattern,
        visible: Variables,
        place: &Place,
    ) -> Result<Option<GraphPattern>, SparqlError> {
        // A relation on its own only has to show that a row is not empty.
        if !has_open_relation(&self.plan, asked) || as_closure(&self.plan, asked).is_some() {
            return Ok(None);
        }
        let shared = &visible & &in_scope(outer);
        let Ok([node]) = <[Variable; 1]>::try_from(Vec::from_iter(shared.iter().cloned())) else {
            return Ok(None);
        };
        if !certain(outer).contains(&node)
            || !certain(asked).contains(&node)
            || self.plan.fan_out(outer, &place.few_valued) < INSTANCES
        {
            return Ok(None);
        }
        Ok(
            match self.solution_table(asked, &shared, Multiplicity::Ignored, &[], place)? {
                // Deferred steps may bind more, which must not meet its namesakes outside.
                Attempt::Replaced(table) => {
                    let (inner, variables) = (table.into(), vec![node]);
                    Some(GraphPattern::Project { inner, variables })
                }
                Attempt::Declined(_) | Attempt::Failed(_) => None,
            },
        )
    }
}
