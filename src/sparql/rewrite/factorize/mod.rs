//! Finds the patterns that can be evaluated on a relation's shared rows, and plans them.
//!
//! A relation is far smaller than its list of pairs, but only a consumer that needs less than that
//! list can profit: a group, a `DISTINCT`, an `ORDER BY` with a `LIMIT`, or a listing that has
//! conditions. This pass looks for such consumers from the top of the query down. For each,
//!
//! 1. [`steps`] flattens the pattern below it;
//! 2. [`split`] picks a relation and divides the steps among its ends, with [`links`] for patterns
//!    that lead from one end to the other;
//! 3. [`sides`] plans each end, often as a factorization of its own;
//! 4. [`table`] puts the result in the pattern's place.
//!
//! If a group's aggregates cannot be computed on rows, or the relation stands under `UNION` or
//! `OPTIONAL`, the table carries weights and Oxigraph finishes the work (see [`counts`](super::counts)).
//! [`existence`] does the same for a relation inside `EXISTS` or `MINUS`.
//! [`place`] carries what the surroundings allow.

mod existence;
mod links;
mod place;
mod sides;
mod split;
mod steps;
mod table;

use std::mem::{replace, take};

use oxrdf::Variable;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression,
};

use self::place::{Modifiers, Place};
use self::steps::has_open_relation;
use self::table::{Attempt, Multiplicity};
use super::Rewriter;
use super::analysis::cost::is_volatile;
use super::counts::{Folded, GroupInput, weigh};
use crate::sparql::SparqlError;
use crate::sparql::algebra::{
    Part, Variables, children, children_mut, expressions, expressions_mut, extend, filter,
    operands_mut,
};
use crate::sparql::factorization::SortKey;
use crate::sparql::scope::{certain, in_scope};

/// The most patterns in a query that is factorized. Planning is cubic in them at worst.
const MAX_PATTERNS: usize = 256;

/// What a consumer needs of the pattern below it.
#[derive(Clone)]
struct Demand<'d> {
    read: Variables,
    /// Variables of which it only needs to know whether they are bound.
    counted: &'d [Variable],
    multiplicity: Multiplicity<'d>,
}

impl Rewriter<'_, '_> {
    pub(super) fn factorize_query(
        &mut self,
        pattern: &mut GraphPattern,
        is_ask: bool,
    ) -> Result<(), SparqlError> {
        use GraphPattern::{Distinct, Project, Reduced, Slice};
        if self.plan.calls.is_empty() {
            return Ok(());
        }
        let mut place = Place::root(is_ask);
        if Part::Pattern(pattern).patterns().count() > MAX_PATTERNS {
            (place.runs_once, place.reason) =
                (false, "the query has too many patterns to factorize");
        }
        // The `WHERE` of an update has no projection.
        if !matches!(
            pattern,
            Project { .. } | Distinct { .. } | Reduced { .. } | Slice { .. }
        ) {
            self.factorize_selection(pattern, in_scope(pattern), &mut place)?;
        }
        self.factorize(pattern, &place)
    }

    fn factorize(&mut self, pattern: &mut GraphPattern, place: &Place) -> Result<(), SparqlError> {
        use GraphPattern::*;
        if let Some((call, ..)) = self.plan.as_relation(pattern)
            && let Some(relation) = self.plan.relation_mut(call)
        {
            relation.every_pair = (!place.stops_early).then_some(place.reason);
        }
        let mut place = place.clone();
        let modifiers = &mut place.modifiers;
        match pattern {
            Slice { start, length, .. } => {
                let length = length.map(|length| length.saturating_add(*start));
                *modifiers = Modifiers {
                    length,
                    ..Modifiers::default()
                };
                place.stops_early |= length.is_some();
                place.few_valued.clear();
            }
            Distinct { .. } | Reduced { .. } => modifiers.distinct = true,
            Project { inner, variables } => {
                place.few_valued.retain(|name| variables.contains(name));
                self.factorize_selection(inner, variables.iter().cloned().collect(), &mut place)?;
                if !matches!(**inner, OrderBy { .. }) {
                    place.modifiers = Modifiers::default();
                }
            }
            OrderBy { inner, expression } if is_above_group(inner) => {
                modifiers.order = expression.iter().map_while(as_sort_key).collect();
            }
            // `(COUNT(*) AS ?n)` is an aggregate with a name of the parser's, and then this copy.
            Extend {
                inner,
                variable,
                expression,
            } if is_above_group(inner) => {
                if let Expression::Variable(original) = expression {
                    let keys = modifiers
                        .order
                        .iter_mut()
                        .filter(|key| key.column == *variable);
                    keys.for_each(|key| key.column = original.clone());
                }
            }
            Group { .. } => {
                place.stops_early = false;
                if self.factorize_group(pattern, &mut place)? {
                    return Ok(());
                }
                place.modifiers = Modifiers::default();
            }
            _ => {
                *modifiers = Modifiers::default();
                if let Graph { name, .. } = pattern {
                    place.enter_graph(name);
                } else if place.runs_once && has_open_relation(&self.plan, pattern) {
                    place.few_valued = self.few_valued(pattern, &place);
                    if !place.stops_early {
                        self.factorize_existence(pattern, &place)?;
                    }
                }
            }
        }
        let repeated = Place {
            runs_once: false,
            reason: "it is evaluated for each solution of another pattern",
            modifiers: Modifiers::default(),
            ..place.clone()
        };
        let is_lateral = matches!(pattern, Lateral { .. });
        for (index, child) in children_mut(pattern).into_iter().enumerate() {
            self.factorize(
                child,
                if is_lateral && index > 0 {
                    &repeated
                } else {
                    &place
                },
            )?;
        }
        let mut pending: Vec<_> = expressions_mut(pattern).into_iter().collect();
        while let Some(expression) = pending.pop() {
            match expression {
                Expression::Exists(inner) => {
                    self.factorize(
                        inner,
                        &Place {
                            stops_early: true,
                            ..repeated.clone()
                        },
                    )?;
                }
                other => pending.extend(operands_mut(other)),
            }
        }
        Ok(())
    }

    /// Handles what a `SELECT` projects onto the variables in `read`.
    fn factorize_selection(
        &mut self,
        pattern: &mut GraphPattern,
        mut read: Variables,
        place: &mut Place,
    ) -> Result<(), SparqlError> {
        let Modifiers {
            length, distinct, ..
        } = place.modifiers;
        let multiplicity = if distinct {
            Multiplicity::Ignored
        } else {
            Multiplicity::Repeated
        };
        let (body, order) = match pattern {
            GraphPattern::OrderBy { inner, expression } => (&mut **inner, &expression[..]),
            body => (body, &[][..]),
        };
        place.stops_early &= order.is_empty();
        let keys = || {
            (order.iter()).map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| {
                Part::Expression(key)
            })
        };
        if keys().any(is_volatile) {
            return Ok(());
        }
        let sorted: Variables = keys().flat_map(Part::mentioned).collect();
        // Under `DISTINCT`, a hidden key could put one solution in several places.
        let length = length.filter(|_| !order.is_empty() && (!distinct || sorted.is_subset(&read)));
        read.extend(sorted);
        if length.is_some() && has_open_relation(&self.plan, body) {
            match self.solution_table(body, &read, multiplicity, order, place)? {
                Attempt::Replaced(table) => {
                    *body = table;
                    return Ok(());
                }
                Attempt::Declined(reason) | Attempt::Failed(reason) => place.reason = reason,
            }
        }
        let demand = Demand {
            read: read.clone(),
            counted: &[],
            multiplicity,
        };
        if !self.factorize_within(body, demand, place)? && distinct {
            self.fold(body, &read, false);
        }
        // A group that is factorized finds its own first tuples.
        match length.filter(|_| !distinct && !is_above_group(body)) {
            Some(length) => self.keep_first(body, &read, (order, length), place),
            None => Ok(()),
        }
    }

    /// Says whether the whole group has become a table.
    fn factorize_group(
        &mut self,
        group: &mut GraphPattern,
        place: &mut Place,
    ) -> Result<bool, SparqlError> {
        // A factorization holds every row at once, whereas their sizes can stream from a cluster.
        let streams_sizes = self.host.has_remote_rows()
            && self.plan.as_relation(children(group)[0]).is_some()
            && GroupInput::of(group).is_some_and(|input| input.read.len() <= 1);
        if !streams_sizes && place.runs_once && has_open_relation(&self.plan, group) {
            self.bind_arguments(group);
            if let Some(table) = self.group_table(group, place)? {
                *group = table;
                return Ok(true);
            }
        }
        let Some(input) = GroupInput::of(group) else {
            place.reason = "GROUP_CONCAT, or COUNT of an expression, needs each of them";
            return Ok(false);
        };
        if place.runs_once {
            place.reason = "the group reads both ends";
        }
        let (inner, weight) = (children_mut(group).swap_remove(0), self.plan.fresh());
        let demand = Demand {
            read: input.read.clone(),
            counted: &input.counted,
            multiplicity: Multiplicity::InVariable(&weight),
        };
        let is_total = self.plan.as_relation(inner).is_some() && input.read.is_empty();
        let folded =
            match !is_total && !streams_sizes && self.factorize_within(inner, demand, place)? {
                true => Some(Folded {
                    ends: Vec::new(),
                    size: weight,
                }),
                false => self.fold(inner, &input.read, true),
            };
        if let Some(folded) = folded {
            weigh(&mut self.plan, group, &folded);
        }
        Ok(false)
    }

    /// Moves each aggregate's expression into a `BIND`, which can then go to a side. An error
    /// becomes an unbound value, which means the same to all aggregates but `COUNT`.
    fn bind_arguments(&mut self, group: &mut GraphPattern) {
        let GraphPattern::Group {
            inner, aggregates, ..
        } = group
        else {
            return;
        };
        for (_, aggregate) in aggregates {
            if let AggregateExpression::FunctionCall { name, expr, .. } = aggregate
                && *name != AggregateFunction::Count
                && !matches!(expr, Expression::Variable(_))
            {
                let argument = self.plan.fresh();
                let value = replace(expr, argument.clone().into());
                **inner = extend(take(inner), argument, value);
            }
        }
    }

    /// Replaces `pattern`, or else a part of it, by a table. Says whether it did.
    fn factorize_within(
        &mut self,
        pattern: &mut GraphPattern,
        mut demand: Demand<'_>,
        place: &mut Place,
    ) -> Result<bool, SparqlError> {
        use GraphPattern::*;
        if !place.runs_once || !has_open_relation(&self.plan, pattern) {
            return Ok(false);
        }
        let (always, mut read) = (certain(pattern), demand.read.clone());
        let is_hidden = |name: &&Variable| always.contains(*name) && !demand.read.contains(*name);
        let (hidden, kept): (Vec<_>, Vec<_>) = demand.counted.iter().partition(is_hidden);
        read.extend(kept.into_iter().cloned());
        match self.solution_table(pattern, &read, demand.multiplicity, &[], place)? {
            Attempt::Replaced(table) => {
                let mark = |table, name: &Variable| {
                    extend(table, name.clone(), Expression::Literal(true.into()))
                };
                let unique: Variables = hidden.into_iter().cloned().collect();
                *pattern = unique.iter().fold(table, mark);
                return Ok(true);
            }
            Attempt::Declined(reason) => {
                place.reason = reason;
                return Ok(false);
            }
            Attempt::Failed(reason) => place.reason = reason,
        }

        let mut inside = place.clone();
        inside.few_valued = self.few_valued(pattern, place);
        match pattern {
            _ if expressions(pattern)
                .into_iter()
                .any(|e| is_volatile(Part::Expression(e))) =>
            {
                return Ok(false);
            }
            Graph { name, .. } => inside.enter_graph(name),
            // The condition of an `OPTIONAL` that reads only its own variables is a filter inside it.
            LeftJoin {
                left,
                right,
                expression,
            } => {
                let outer = &in_scope(left) - &certain(right);
                let is_own =
                    |e: &mut Expression| Part::Expression(e).mentioned().is_disjoint(&outer);
                if let Some(own) = expression.take_if(is_own) {
                    **right = filter(take(right), vec![own]);
                }
            }
            Join { .. } | Union { .. } | Filter { .. } | Extend { .. } | Minus { .. } => {}
            _ => return Ok(false),
        }
        let own = expressions(pattern).into_iter().map(Part::Expression);
        demand.read.extend(own.flat_map(Part::mentioned));
        let (is_union, is_minus) = (
            matches!(pattern, Union { .. }),
            matches!(pattern, Minus { .. }),
        );
        let scopes: Vec<Variables> = children(pattern).into_iter().map(in_scope).collect();
        let mut is_replaced = false;
        for (index, child) in children_mut(pattern).into_iter().enumerate() {
            // Two weights in one solution would have to be multiplied.
            if index > 0 && (is_minus || is_replaced && !is_union) {
                break;
            }
            let mut demand = demand.clone();
            if let ([_, _], false) = (&*scopes, is_union) {
                demand.read.extend(scopes[1 - index].iter().cloned());
            }
            is_replaced |= self.factorize_within(child, demand, &mut inside)?;
        }
        Ok(is_replaced)
    }
}

fn as_sort_key(key: &OrderExpression) -> Option<SortKey<Variable>> {
    let (OrderExpression::Asc(value) | OrderExpression::Desc(value)) = key;
    match value {
        Expression::Variable(name) => Some(SortKey {
            column: name.clone(),
            descending: matches!(key, OrderExpression::Desc(_)),
        }),
        _ => None,
    }
}

fn is_above_group(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Extend { inner, .. } => is_above_group(inner),
        other => matches!(other, GraphPattern::Group { .. }),
    }
}
