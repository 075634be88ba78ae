//! From the steps on one end to the tables that evaluate them.
//!
//! A group of steps whose variables nothing else reads only changes how often a node counts. If it
//! is made of edges and relations, it becomes a factorization of its own, which sums them up from
//! their rows. All other steps go to Oxigraph as one query.

use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::links::is_linear;
use super::place::Place;
use super::split::{Half, Split};
use super::steps::{Step, as_link, as_pattern, as_steps, components, has_open_relation};
use crate::grammar::NodeKind;
use crate::sparql::SparqlError;
use crate::sparql::algebra::{Part, Variables, is_unit, pattern_mut, select, triple};
use crate::sparql::factorization::{
    Column, Factor, Factorization, Link, SOURCE, Shape, Side, TARGET, Table,
};
use crate::sparql::oxigraph::{checkpoints, optimizer_cost};
use crate::sparql::plan::Operation;
use crate::sparql::rewrite::Rewriter;
use crate::sparql::rewrite::analysis::condition::Context;
use crate::sparql::rewrite::analysis::cost::{INSTANCES, is_selective};
use crate::sparql::rewrite::arguments::as_reaches;
use crate::sparql::scope::{accepts, certain};

impl Rewriter<'_, '_> {
    /// Plans all that `split` has not deferred. The sites in it are then used up.
    pub(super) fn factorization(
        &mut self,
        mut split: Split,
        keys: Vec<Column>,
        shape: Shape,
        place: &Place,
    ) -> Result<Factorization, SparqlError> {
        let place = place.of_side();
        for link in &mut split.other_links {
            if let Link::Listed(query) = link {
                self.finish_subquery(query, &place)?;
            }
        }
        let [source, target] = split.halves;
        let [narrow_source, narrow_target] =
            [&source, &target].map(|half| self.looks_selective(half));
        Ok(Factorization {
            link: split.link,
            sides: [
                self.side(source, narrow_target && !narrow_source, &place)?,
                self.side(target, narrow_source && !narrow_target, &place)?,
            ],
            first: if narrow_target && !narrow_source {
                TARGET
            } else {
                SOURCE
            },
            tests: split.tests,
            other_links: split.other_links,
            keys,
            shape,
            top: None,
            every_pair: None,
        })
    }

    /// Whether the steps are likely to keep a small part of the nodes.
    pub(super) fn looks_selective(&self, half: &Half) -> bool {
        half.steps.iter().any(|step| match step {
            Step::Join(pattern) => {
                self.plan.fan_out(pattern, &Variables::default()) <= INSTANCES
                    && !step.in_scope().is_empty()
            }
            Step::Filter(condition) => is_selective(condition),
            _ => false,
        })
    }

    /// `follows` says that the other side will leave few nodes, which are best looked up one by one.
    fn side(&mut self, half: Half, follows: bool, place: &Place) -> Result<Side, SparqlError> {
        let end = &half.columns[0];
        let (mut factors, mut rest) = (Vec::new(), Vec::new());
        for steps in components(&half.steps, end) {
            let factor = match has_columns(&steps, &half.columns) {
                true => None,
                false => self.factor(&steps, end, place)?,
            };
            match factor {
                Some(factor) => factors.push(factor),
                None => rest.push(steps),
            }
        }
        rest.sort_by_key(|steps| !binds_first(steps, end));
        let mut rest = rest.concat();
        let lists_nodes = !rest.is_empty() && (follows || !binds_first(&rest, end));
        let values = if rest.is_empty() {
            None
        } else if !lists_nodes {
            Some(self.table(as_pattern(rest), &half.columns, place)?)
        } else {
            let predicate = self.plan.predicate(Operation::Nodes);
            rest.insert(
                0,
                Step::Join(triple(self.plan.nothing(), predicate, end.clone())),
            );
            Some(self.subquery(as_pattern(rest), &half.columns, place)?)
        };
        Ok(Side {
            factors,
            values,
            lists_nodes,
        })
    }

    /// Steps that bind nothing that is read, as a factor, if that is faster than Oxigraph on each node.
    fn factor(
        &mut self,
        steps: &[Step],
        end: &Variable,
        place: &Place,
    ) -> Result<Option<Factor>, SparqlError> {
        let only_end: Variables = [end.clone()].into_iter().collect();
        let (pattern, factor): (_, fn(Table) -> Factor) = match steps {
            [Step::Filter(condition)] => {
                let (mut condition, mut truth) = (condition, true);
                while let Expression::Not(inner) = condition {
                    (condition, truth) = (inner, !truth);
                }
                if let Some(test) = as_kind_test(condition, end) {
                    return Ok(Some(Factor::Is(test, truth)));
                }
                let pattern = match condition {
                    Expression::Exists(pattern) if accepts(pattern, &only_end) => Some(&**pattern),
                    _ => as_reaches(condition).filter(|site| !has_open_relation(&self.plan, site)),
                };
                match (pattern, truth) {
                    (Some(pattern), true) => (pattern.clone(), |table| Factor::Exists(table, true)),
                    (Some(pattern), false) => {
                        (pattern.clone(), |table| Factor::Exists(table, false))
                    }
                    (None, _) => return Ok(None),
                }
            }
            [Step::Minus(pattern)] => (pattern.clone(), |table| Factor::Exists(table, false)),
            [Step::Optional(pattern, None)] => (pattern.clone(), Factor::Optional),
            _ if binds_first(steps, end) => (as_pattern(steps.to_vec()), Factor::Join),
            _ => return Ok(None),
        };
        if !certain(&pattern).contains(end) {
            return Ok(None);
        }
        let columns = std::slice::from_ref(end);
        Ok(match self.nested(&pattern, columns, place)? {
            Some(table) => Some(factor(table)),
            // One scan is faster than a look-up for each node. A join is better off with the rest.
            None if !steps[0].is_join() && is_linear(&self.plan, &pattern) => {
                Some(factor(self.subquery(pattern, columns, place)?))
            }
            None => None,
        })
    }

    fn table(
        &mut self,
        pattern: GraphPattern,
        columns: &[Variable],
        place: &Place,
    ) -> Result<Table, SparqlError> {
        match self.nested(&pattern, columns, place)? {
            Some(table) => Ok(table),
            None => self.subquery(pattern, columns, place),
        }
    }

    /// A factorization that counts the solutions of `pattern` for each value of `columns`.
    fn nested(
        &mut self,
        pattern: &GraphPattern,
        columns: &[Variable],
        place: &Place,
    ) -> Result<Option<Table>, SparqlError> {
        if !has_open_relation(&self.plan, pattern) && !self.is_only_edges(pattern) {
            return Ok(None);
        }
        let read = columns.iter().cloned().collect();
        let steps = as_steps(&self.plan, pattern, &read);
        let few = self.few_valued(pattern, place);
        let is_allowed = |_: &Link, ends: &[Variable; 2]| !ends.iter().any(|end| few.contains(end));
        let split = Split::new(&mut self.plan, steps, &read, is_allowed);
        let Some(mut split) = split.filter(|split| split.deferred.is_empty()) else {
            return Ok(None);
        };
        let Some(keys) = columns.iter().map(|name| split.column(name)).collect() else {
            return Ok(None);
        };
        let nested = self.factorization(split, keys, Shape::Groups(Vec::new()), place)?;
        Ok(Some(Table::Nested(nested.into())))
    }

    /// Whether `pattern` is made of edges between variables, with no expression to evaluate.
    fn is_only_edges(&self, pattern: &GraphPattern) -> bool {
        use GraphPattern::*;
        Part::Pattern(pattern).parts().all(|part| match part {
            Part::Pattern(Join { .. } | Minus { .. } | Filter { .. })
            | Part::Expression(Expression::Not(_) | Expression::Exists(_)) => true,
            Part::Pattern(leaf) => is_unit(leaf) || as_link(&self.plan, leaf).is_some(),
            Part::Expression(_) => false,
        })
    }

    fn subquery(
        &mut self,
        pattern: GraphPattern,
        columns: &[Variable],
        place: &Place,
    ) -> Result<Table, SparqlError> {
        let mut query = select(pattern, columns.to_vec());
        self.finish_subquery(&mut query, place)?;
        Ok(Table::Query(query.into()))
    }

    /// Takes a `SELECT` through the remaining passes of the rewriting.
    pub(super) fn finish_subquery(
        &mut self,
        query: &mut Query,
        place: &Place,
    ) -> Result<(), SparqlError> {
        if let GraphPattern::Project { inner, .. } = pattern_mut(query) {
            self.factorize(inner, place)?;
            let pattern = place.in_graph(std::mem::take(inner));
            **inner = self.order(pattern, Vec::new(), &Context::default())?;
            optimizer_cost::check(inner)?;
        }
        checkpoints::insert(query);
        Ok(())
    }
}

/// Whether the steps bind one of `columns` other than the end.
pub(super) fn has_columns(steps: &[Step], columns: &[Variable]) -> bool {
    (steps.iter().flat_map(Step::in_scope)).any(|name| columns[1..].contains(&name))
}

/// Whether the steps start with joins that bind `end`, so that they need no list of nodes.
pub(super) fn binds_first(steps: &[Step], end: &Variable) -> bool {
    let mut joins = steps.iter().take_while(|step| step.is_join());
    joins.any(|step| step.certain().contains(end))
}

fn as_kind_test(condition: &Expression, end: &Variable) -> Option<NodeKind> {
    match condition {
        Expression::FunctionCall(function, arguments) if *arguments == [end.clone().into()] => {
            match function {
                Function::IsIri => Some(NodeKind::Iri),
                Function::IsBlank => Some(NodeKind::Blank),
                Function::IsLiteral => Some(NodeKind::Literal),
                _ => None,
            }
        }
        _ => None,
    }
}
