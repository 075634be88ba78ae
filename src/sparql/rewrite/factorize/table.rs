//! Replaces a pattern by the table of a factorization, where that is possible and pays.

use oxrdf::Variable;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression,
};
use spargebra::term::NamedNodePattern;

use super::place::Place;
use super::sides::{binds_first, has_columns};
use super::split::{Half, Split};
use super::steps::{Step, as_pattern, as_steps, components, has_open_relation};
use crate::sparql::SparqlError;
use crate::sparql::algebra::{Part, Variables, children_mut, lateral, select, slice, triple, unit};
use crate::sparql::factorization::{
    Aggregate, Factorization, Link, PairTest, Shape, SortKey, Statistic, Top,
};
use crate::sparql::plan::{Call, Operation};
use crate::sparql::rewrite::Rewriter;
use crate::sparql::rewrite::analysis::cost::is_volatile;
use crate::sparql::scope::in_scope;

/// What comes of an attempt to replace a pattern. The texts say why it needs every pair.
pub(super) enum Attempt {
    Replaced(GraphPattern),
    /// Its relation is better read pair by pair.
    Declined(&'static str),
    /// It cannot be factorized as a whole, though a part of it may.
    Failed(&'static str),
}

/// How a table tells how many solutions each of its tuples stands for.
#[derive(Clone, Copy)]
pub(super) enum Multiplicity<'m> {
    Repeated,
    InVariable(&'m Variable),
    Ignored,
}

impl Rewriter<'_, '_> {
    /// Splits `pattern`, followed by `more` steps. The place returned is that of the relation.
    fn split(
        &mut self,
        pattern: &GraphPattern,
        more: Vec<Step>,
        read: &Variables,
        place: &Place,
    ) -> Result<(Split, Place), &'static str> {
        if !place.runs_once {
            return Err(place.reason);
        } else if !is_self_contained(pattern) {
            return Err("the pattern calls a SERVICE, or a function whose value may vary");
        }
        let (mut pattern, mut place) = (pattern.clone(), place.clone());
        let reads_no_graph = |step: &Step| match step {
            Step::Bind(_, value) => Part::Expression(value).patterns().next().is_none(),
            _ => false,
        };
        if more.iter().all(reads_no_graph) {
            lift_graph(&mut pattern, &mut place);
        }
        let mut visible = read.clone();
        visible.extend(more.iter().flat_map(Step::mentioned));
        let mut steps = as_steps(&self.plan, &pattern, &visible);
        steps.extend(more);
        let few = self.few_valued(&pattern, &place);
        let is_allowed = |link: &Link, ends: &[Variable; 2]| {
            matches!(link, Link::Closure(_)) && !ends.iter().any(|end| few.contains(end))
        };
        let split = Split::new(&mut self.plan, steps, read, is_allowed);
        Ok((split.ok_or(place.reason)?, place))
    }

    /// The answer of a `Group`, with every aggregate computed on the rows.
    pub(super) fn group_table(
        &mut self,
        group: &GraphPattern,
        place: &Place,
    ) -> Result<Option<GraphPattern>, SparqlError> {
        let GraphPattern::Group {
            inner,
            variables,
            aggregates,
        } = group
        else {
            return Ok(None);
        };
        let statistics = aggregates.iter().map(|(_, aggregate)| statistic(aggregate));
        let Some(statistics) = statistics.collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let arguments = statistics.iter().flatten().map(|(_, name)| *name);
        let read = variables.iter().chain(arguments).cloned().collect();
        let Ok((mut split, inside)) = self.split(inner, Vec::new(), &read, place) else {
            return Ok(None);
        };
        let keys: Option<Vec<_>> = variables.iter().map(|name| split.column(name)).collect();
        let computed = statistics.into_iter().map(|statistic| match statistic {
            Some((Statistic::Count, name)) if split.is_certain(name) => {
                Some(Aggregate::CountSolutions)
            }
            Some((statistic, name)) => Some(Aggregate::Of(statistic, split.column(name)?)),
            None => Some(Aggregate::CountSolutions),
        });
        let computed: Option<Vec<_>> = computed.collect();
        let (Some(keys), Some(computed), []) = (keys, computed, &*split.deferred) else {
            return Ok(None);
        };
        let is_count = |aggregate: &Aggregate| matches!(aggregate, Aggregate::CountSolutions);
        if split.is_bare() && keys.is_empty() && computed.iter().all(is_count) {
            // The sum of the row sizes is cheaper still.
            return Ok(None);
        }

        let names = variables
            .iter()
            .chain(aggregates.iter().map(|(name, _)| name));
        let columns: Vec<_> = names
            .map(|name| (name.clone(), split.is_certain(name)))
            .collect();
        let order = place.modifiers.order.iter().map_while(|key| {
            let column = columns.iter().position(|(name, _)| *name == key.column)?;
            let descending = key.descending;
            Some(SortKey { column, descending })
        });
        let order: Vec<_> = order.collect();
        let length = place.modifiers.length;
        let length = length.filter(|_| !order.is_empty() && !place.modifiers.distinct);
        let factorization = Factorization {
            top: length.map(|length| Top { order, length }),
            ..self.factorization(split, keys, Shape::Groups(computed), &inside)?
        };
        Ok(Some(self.table_site(
            Call::Table(factorization.into()),
            columns,
            &inside,
        )))
    }

    /// The solutions of `pattern` on the variables in `read`. With an `order`, they include only
    /// the first ones, as many as the `LIMIT` of the place needs.
    pub(super) fn solution_table(
        &mut self,
        pattern: &GraphPattern,
        read: &Variables,
        multiplicity: Multiplicity<'_>,
        order: &[OrderExpression],
        place: &Place,
    ) -> Result<Attempt, SparqlError> {
        let (more, sort_keys) = self.sort_keys(order);
        let mut read = read.clone();
        read.extend(sort_keys.iter().map(|key| key.column.clone()));
        let (mut split, inside) = match self.split(pattern, more, &read, place) {
            Ok(split) => split,
            Err(reason) => return Ok(Attempt::Failed(reason)),
        };
        read.extend(split.deferred.iter().flat_map(Step::mentioned));
        let mut names: Vec<Variable> = read.into_iter().collect();
        names.sort();
        let (mut keys, mut columns) = (Vec::new(), Vec::new());
        for name in names {
            if let Some(key) = split.column(&name) {
                keys.push(key);
                columns.push((name.clone(), split.is_certain(&name)));
            }
        }
        let reason = split.deferred.first().map_or(place.reason, why_deferred);
        let has_both_ends = (split.ends().iter()).all(|end| columns.iter().any(|c| c.0 == **end));
        let is_listing = has_both_ends || matches!(multiplicity, Multiplicity::Repeated);

        let first = match place.modifiers.length.filter(|_| !order.is_empty()) {
            Some(length) => {
                let keeps_count = |step: &Step| matches!(step, Step::Bind(..));
                let is_exact = match multiplicity {
                    Multiplicity::Ignored => split.deferred.is_empty(),
                    _ => split.deferred.iter().all(keeps_count),
                };
                match top(sort_keys, length, &columns).filter(|_| is_exact) {
                    Some(top) => Some(top),
                    None => return Ok(Attempt::Declined(reason)),
                }
            }
            None if !self.pays(&split, is_listing, place) => return Ok(Attempt::Declined(reason)),
            None => None,
        };
        let shape = match multiplicity {
            Multiplicity::Repeated => Shape::Solutions,
            Multiplicity::Ignored => Shape::Weighted,
            Multiplicity::InVariable(weight) => {
                columns.push((weight.clone(), true));
                Shape::Weighted
            }
        };
        let deferred = std::mem::take(&mut split.deferred);
        let factorization = Factorization {
            every_pair: (is_listing && first.is_none() && !place.stops_early).then_some(reason),
            top: first,
            ..self.factorization(split, keys, shape, &inside)?
        };
        let table = Step::Join(self.table_site(
            Call::Table(factorization.into()),
            columns,
            &Place::root(false),
        ));
        Ok(Attempt::Replaced(
            inside.in_graph(as_pattern([table].into_iter().chain(deferred))),
        ))
    }

    /// Cuts the solutions of `pattern` down to the first `length` while they stream, since Oxigraph
    /// would hold and sort them all.
    pub(super) fn keep_first(
        &mut self,
        pattern: &mut GraphPattern,
        read: &Variables,
        (order, length): (&[OrderExpression], usize),
        place: &Place,
    ) -> Result<(), SparqlError> {
        let has_call = Part::Pattern(pattern)
            .patterns()
            .any(|part| self.plan.as_site(part).is_some());
        if !place.runs_once || !has_call {
            return Ok(());
        }
        let (more, sort_keys) = self.sort_keys(order);
        let keyed = as_pattern([Step::Join(pattern.clone())].into_iter().chain(more));
        let mut names = read & &in_scope(pattern);
        names.extend(sort_keys.iter().map(|key| key.column.clone()));
        let mut names = Vec::from_iter(names);
        names.sort();
        let columns: Vec<_> = names.iter().map(|name| (name.clone(), false)).collect();
        if let Some(top) = top(sort_keys, length, &columns).filter(|_| is_self_contained(&keyed)) {
            let mut query = select(keyed, names);
            self.finish_subquery(
                &mut query,
                &Place {
                    reason: place.reason,
                    ..place.of_side()
                },
            )?;
            *pattern =
                self.table_site(Call::First(query.into(), top), columns, &Place::root(false));
        }
        Ok(())
    }

    /// A variable for each key of an `ORDER BY`, and the steps that bind those that are new.
    fn sort_keys(&mut self, order: &[OrderExpression]) -> (Vec<Step>, Vec<SortKey<Variable>>) {
        let (mut steps, mut keys) = (Vec::new(), Vec::new());
        for key in order {
            let (OrderExpression::Asc(value) | OrderExpression::Desc(value)) = key;
            let column = match value {
                Expression::Variable(name) => name.clone(),
                _ => {
                    let name = self.plan.fresh();
                    steps.push(Step::Bind(name.clone(), value.clone()));
                    name
                }
            };
            let descending = matches!(key, OrderExpression::Desc(_));
            keys.push(SortKey { column, descending });
        }
        (steps, keys)
    }

    /// Whether a table beats binding one end and reading its rows pair by pair, which starts at once
    /// and holds nothing in memory. `is_listing` says that the table is as long as the answer.
    fn pays(&self, split: &Split, is_listing: bool, place: &Place) -> bool {
        if place.stops_early && !split.tests.iter().any(is_selective) {
            return false;
        } else if !is_listing {
            return true;
        }
        let holds_relation = |half: &Half| {
            (components(&half.steps, &half.columns[0]).into_iter()).any(|steps| {
                has_columns(&steps, &half.columns)
                    && has_open_relation(&self.plan, &as_pattern(steps))
            })
        };
        if split.halves.iter().any(holds_relation) {
            return false;
        } else if split.tests.iter().any(is_selective) {
            return true;
        }
        // A side that binds its end is evaluated once anyway. That is as good if the other has
        // nothing to do, or has few pairs to look at and drops none of them late.
        let drops = |step: &Step| matches!(step, Step::Filter(_) | Step::Minus(_));
        let leads = |near: &Half, far: &Half| match self.looks_selective(near) {
            true => !far.steps.iter().any(drops),
            false => {
                far.steps.is_empty()
                    && split.tests.is_empty()
                    && (near.steps.is_empty() || binds_first(&near.steps, &near.columns[0]))
            }
        };
        let [source, target] = &split.halves;
        !leads(source, target) && !leads(target, source)
    }

    /// The patterns that read the table of `call`: one for each tuple, and one for each
    /// of its `columns`, which say whether they are always bound.
    fn table_site(
        &mut self,
        call: Call,
        columns: Vec<(Variable, bool)>,
        place: &Place,
    ) -> GraphPattern {
        let predicate = self.plan.predicate(Operation::Table(self.plan.calls.len()));
        self.plan.calls.push(call);
        let tuple = self.plan.fresh();
        let mut pattern = triple(self.plan.nothing(), predicate, tuple.clone());
        for (index, (name, is_certain)) in columns.into_iter().enumerate() {
            let mut field = triple(
                tuple.clone(),
                self.plan.predicate(Operation::Field(index)),
                name,
            );
            if !is_certain {
                field = GraphPattern::LeftJoin {
                    left: unit().into(),
                    right: field.into(),
                    expression: None,
                };
            }
            pattern = lateral(pattern, field);
        }
        // Nothing is passed into a slice, so the table is computed once.
        place.in_graph(slice(pattern, usize::MAX))
    }
}

/// `None` unless every key is one of `columns`.
fn top(keys: Vec<SortKey<Variable>>, length: usize, columns: &[(Variable, bool)]) -> Option<Top> {
    let order = keys.into_iter().map(|SortKey { column, descending }| {
        let column = columns.iter().position(|(name, _)| *name == column)?;
        Some(SortKey { column, descending })
    });
    Some(Top {
        order: order.collect::<Option<_>>()?,
        length,
    })
}

/// Whether `pattern` gives the same in a query of its own, and however often its parts are evaluated.
fn is_self_contained(pattern: &GraphPattern) -> bool {
    let is_custom = |(_, aggregate): &(_, AggregateExpression)| {
        matches!(
            aggregate,
            AggregateExpression::FunctionCall {
                name: AggregateFunction::Custom(_),
                ..
            }
        )
    };
    let needs_evaluator = |part: &GraphPattern| match part {
        GraphPattern::Group { aggregates, .. } => aggregates.iter().any(is_custom),
        other => matches!(other, GraphPattern::Service { .. }),
    };
    let part = Part::Pattern(pattern);
    !is_volatile(part) && !part.patterns().any(needs_evaluator)
}

/// Takes away a `GRAPH <name>` that covers all the patterns in `pattern`, and notes it in `place`.
fn lift_graph(mut pattern: &mut GraphPattern, place: &mut Place) {
    use GraphPattern::*;
    loop {
        match pattern {
            Graph {
                name: NamedNodePattern::NamedNode(name),
                inner,
            } => {
                place.graph = Some(name.clone());
                *pattern = std::mem::take(inner);
            }
            Filter {
                expr: expression, ..
            }
            | Extend { expression, .. }
                if Part::Expression(expression).patterns().next().is_none() =>
            {
                pattern = children_mut(pattern).swap_remove(0);
            }
            _ => return,
        }
    }
}

/// `Some(None)` for `COUNT(*)`, and `None` for an aggregate that rows do not compute.
fn statistic(aggregate: &AggregateExpression) -> Option<Option<(Statistic, &Variable)>> {
    use AggregateFunction::*;
    let (name, distinct, argument) = match aggregate {
        AggregateExpression::CountSolutions { distinct: false } => return Some(None),
        AggregateExpression::FunctionCall {
            name,
            expr: Expression::Variable(argument),
            distinct,
        } => (name, *distinct, argument),
        _ => return None,
    };
    let statistic = match (name, distinct) {
        (Count, false) => Statistic::Count,
        (Count, true) => Statistic::CountDistinct,
        (Sum, false) => Statistic::Sum,
        (Avg, false) => Statistic::Average,
        (Min, _) => Statistic::Min,
        (Max, _) => Statistic::Max,
        (Sample, _) => Statistic::Sample,
        _ => return None,
    };
    Some(Some((statistic, argument)))
}

/// Whether few pairs are likely to pass, so that even the first one is long in coming.
fn is_selective(test: &PairTest) -> bool {
    match test {
        PairTest::SameTerm(_) | PairTest::Related(..) => true,
        PairTest::Compare(_, test) => {
            matches!(test, Expression::Equal(..) | Expression::SameTerm(..))
        }
        PairTest::All(tests) => tests.iter().any(is_selective),
        PairTest::Flag(_) | PairTest::Not(_) => false,
    }
}

fn why_deferred(step: &Step) -> &'static str {
    match step {
        Step::Filter(_) => {
            "a FILTER reads both ends, and is not a comparison or a path between them"
        }
        Step::Bind(..) => "an expression reads both ends",
        Step::Optional(..) => "an OPTIONAL reads both ends",
        Step::Minus(_) => "a MINUS reads both ends, and is not a path between them",
        Step::Join(_) => "a join is on a variable that may be unbound",
    }
}
