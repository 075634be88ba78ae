//! Counts from row sizes.
//!
//! If nothing reads one end of a call, its row can stand as one solution that carries the row's size.
//! `COUNT` then adds those sizes up, and whatever ignores duplicates needs no change.

use oxrdf::Variable;
use rustc_hash::FxHashMap;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};
use spargebra::term::TermPattern;

use super::Rewriter;
use super::analysis::cost::is_volatile;
use crate::closure::Direction::{Backward, Forward};
use crate::sparql::algebra::{Part, Variables, as_variable, children_mut, is_blank, is_constant};
use crate::sparql::plan::Answer;

/// What an aggregate needs of its group.
enum Need {
    /// The number of solutions, or of those that bind a variable.
    Count(Option<Variable>),
    /// The set of a variable's values.
    Values(Variable),
}

/// The ends that a call no longer binds, and the variable that holds how many solutions each stands for.
struct Folded {
    ends: Vec<Variable>,
    size: Variable,
}

impl Rewriter<'_, '_> {
    pub(super) fn count_from_row_sizes(&mut self, group: &mut GraphPattern) {
        let GraphPattern::Group {
            inner,
            variables: keys,
            aggregates,
        } = group
        else {
            return;
        };
        let needs = aggregates.iter().map(|(_, a)| self.need(a, inner, keys));
        let Some(needs) = needs.collect::<Option<Vec<Need>>>() else {
            return;
        };
        let mut read: Variables = keys.iter().cloned().collect();
        read.extend(needs.iter().filter_map(|need| match need {
            Need::Values(variable) => Some(variable.clone()),
            Need::Count(_) => None,
        }));
        let counts = needs.iter().any(|need| matches!(need, Need::Count(_)));
        let Some(Folded { ends, size }) = self.fold(inner, &read, counts) else {
            return;
        };
        let number = |number: i64| Expression::Literal(number.into());
        let size_or = |other| Expression::Coalesce(vec![size.clone().into(), number(other)]);
        for ((_, aggregate), need) in aggregates.iter_mut().zip(needs) {
            let expr = match need {
                Need::Values(_) => continue,
                Need::Count(None) => size_or(1),
                Need::Count(Some(end)) if ends.contains(&end) => size_or(0),
                Need::Count(Some(other)) => {
                    let is_bound = Expression::Bound(other).into();
                    Expression::If(is_bound, size_or(1).into(), number(0).into())
                }
            };
            *aggregate = AggregateExpression::FunctionCall {
                name: AggregateFunction::Sum,
                expr,
                distinct: false,
            };
        }
    }

    /// The same for `SELECT DISTINCT`, which needs no sizes at all.
    pub(super) fn drop_unread_end(&mut self, pattern: &mut GraphPattern) {
        if let GraphPattern::Distinct { inner } = pattern
            && let GraphPattern::Project { inner, variables } = &mut **inner
        {
            let read = variables.iter().cloned().collect();
            self.fold(inner, &read, false);
        }
    }

    fn need(
        &self,
        aggregate: &AggregateExpression,
        inner: &GraphPattern,
        keys: &[Variable],
    ) -> Option<Need> {
        use AggregateFunction::{Count, Max, Min, Sample};
        // A call on its own gives each pair once, which makes some `DISTINCT`s redundant.
        let alone = self.pair_ends(inner);
        let is_visible = |end: &TermPattern| as_variable(end).is_none_or(|end| !is_blank(end));
        let is_fixed = |end: &TermPattern| {
            is_constant(end) || as_variable(end).is_some_and(|end| keys.contains(end))
        };
        match aggregate {
            AggregateExpression::CountSolutions { distinct } => {
                let is_redundant =
                    || alone.is_some_and(|(_, ends)| ends.into_iter().all(is_visible));
                (!distinct || is_redundant()).then_some(Need::Count(None))
            }
            AggregateExpression::FunctionCall {
                name,
                expr: Expression::Variable(variable),
                distinct,
            } => {
                let is_unique = |end, other| as_variable(end) == Some(variable) && is_fixed(other);
                let is_redundant =
                    alone.is_some_and(|(_, [a, b])| is_unique(a, b) || is_unique(b, a));
                match name {
                    Count if !distinct || is_redundant => Some(Need::Count(Some(variable.clone()))),
                    Min | Max | Sample => Some(Need::Values(variable.clone())),
                    _ => distinct.then(|| Need::Values(variable.clone())),
                }
            }
            AggregateExpression::FunctionCall { .. } => None,
        }
    }

    /// The call and the ends of a site that gives plain pairs.
    fn pair_ends<'p>(&self, site: &'p GraphPattern) -> Option<(usize, [&'p TermPattern; 2])> {
        let (call, relation, ends) = self.plan.as_relation(site)?;
        (relation.answer == Answer::Pairs).then_some((call, ends))
    }

    /// Turns one call with an end that nothing reads into its row sizes, or into its total.
    fn fold(
        &mut self,
        pattern: &mut GraphPattern,
        read: &Variables,
        total: bool,
    ) -> Option<Folded> {
        if self.plan.calls.is_empty() || is_volatile(Part::Pattern(pattern)) {
            return None;
        }
        let mut mentions = FxHashMap::<Variable, usize>::default();
        Part::Pattern(pattern).on_mention(|name| *mentions.entry(name.clone()).or_default() += 1);
        let unread = |end: &TermPattern| {
            let end = as_variable(end).filter(|end| mentions[end] == 1 && !read.contains(end));
            end.cloned()
        };
        let mut pending = vec![pattern];
        while let Some(next) = pending.pop() {
            use GraphPattern::*;
            let Some((call, [source, target])) = self.pair_ends(next) else {
                match next {
                    Minus { left, .. } => pending.push(left),
                    Join { .. }
                    | LeftJoin { .. }
                    | Union { .. }
                    | Filter { .. }
                    | Extend { .. }
                    | Graph { .. }
                    | OrderBy { .. } => pending.extend(children_mut(next)),
                    _ => {}
                }
                continue;
            };
            let size = self.plan.fresh();
            let (answer, kept, ends) = match (unread(source), unread(target)) {
                (Some(a), Some(b)) if total => (Answer::Total, size.clone().into(), vec![a, b]),
                (_, Some(b)) => (Answer::RowSizes(Forward), source.clone(), vec![b]),
                (Some(a), _) => (Answer::RowSizes(Backward), target.clone(), vec![a]),
                (None, None) => continue,
            };
            self.plan.relation_mut(call)?.answer = answer;
            if let Bgp { patterns } = next {
                (patterns[0].object, patterns[1].object) = (kept, size.clone().into());
            }
            return Some(Folded { ends, size });
        }
        None
    }
}
