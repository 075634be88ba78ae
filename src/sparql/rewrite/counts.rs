//! Aggregates over weighted solutions, and weights from row sizes.
//!
//! If nothing reads one end of a call, its row can stand as one solution whose *weight* is the row's
//! size. `COUNT` then adds up the weights, `SUM` and `AVG` multiply by them, and whatever ignores
//! duplicates needs no change. Unlike a factorization, this works for one bound end at a time.

use std::mem::{replace, take};

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};
use spargebra::term::TermPattern;

use super::Rewriter;
use super::analysis::cost::is_volatile;
use crate::closure::Direction::{Backward, Forward};
use crate::sparql::algebra::{
    Part, Variables, as_variable, children_mut, extend, is_blank, is_constant, mention_counts,
};
use crate::sparql::plan::{Answer, Plan};

/// What a group reads of its solutions.
pub(super) struct GroupInput {
    /// The variables whose values matter.
    pub(super) read: Variables,
    /// The arguments of `COUNT`, of which it only matters whether they are bound.
    pub(super) counted: Vec<Variable>,
}

/// The ends that a pattern no longer binds, and the variable that holds the weight. Where that is
/// unbound, the weight is 1.
pub(super) struct Folded {
    pub(super) ends: Vec<Variable>,
    pub(super) size: Variable,
}

impl GroupInput {
    /// `None` unless every aggregate of `group` can take weights.
    pub(super) fn of(group: &GraphPattern) -> Option<Self> {
        use AggregateFunction::{Avg, Count, Max, Min, Sample, Sum};
        let GraphPattern::Group {
            inner,
            variables,
            aggregates,
        } = group
        else {
            return None;
        };
        let (mut read, mut counted) =
            (variables.iter().cloned().collect::<Variables>(), Vec::new());
        for (_, aggregate) in aggregates {
            match aggregate {
                AggregateExpression::CountSolutions { distinct: false } => {}
                AggregateExpression::CountSolutions { .. } => {
                    read.extend(Part::Pattern(inner).mentioned())
                }
                AggregateExpression::FunctionCall {
                    name,
                    expr,
                    distinct,
                } => match (name, expr, distinct) {
                    (Count, Expression::Variable(name), false) => counted.push(name.clone()),
                    _ if is_volatile(Part::Expression(expr)) => return None,
                    (Sum | Avg | Min | Max | Sample, ..) | (_, _, true) => {
                        read.extend(Part::Expression(expr).mentioned());
                    }
                    _ => return None,
                },
            }
        }
        Some(Self { read, counted })
    }
}

/// Makes the aggregates of `group` take each solution as often as its weight says.
pub(super) fn weigh(plan: &mut Plan, group: &mut GraphPattern, Folded { ends, size }: &Folded) {
    use AggregateExpression::{CountSolutions, FunctionCall};
    use AggregateFunction::{Avg, Count, Sum};
    use Expression::{Bound, Coalesce, Divide, Equal, If, Multiply};
    let GraphPattern::Group { aggregates, .. } = group else {
        return;
    };
    let number = |number: i64| Box::new(Expression::Literal(number.into()));
    let size_or = |other| Coalesce(vec![size.clone().into(), *number(other)]);
    let sum = |expr| FunctionCall {
        name: Sum,
        expr,
        distinct: false,
    };
    let mut averages = Vec::new();
    for (variable, aggregate) in aggregates.iter_mut() {
        *aggregate = sum(match aggregate {
            CountSolutions { distinct: false } => size_or(1),
            FunctionCall {
                name,
                expr,
                distinct: false,
            } => match (&*name, &*expr) {
                (Count, Expression::Variable(end)) if ends.contains(end) => size_or(0),
                (Count, Expression::Variable(other)) => {
                    If(Bound(other.clone()).into(), size_or(1).into(), number(0))
                }
                (Sum | Avg, _) => {
                    if *name == Avg {
                        let total = plan.fresh();
                        averages.push((replace(variable, total.clone()), total));
                    }
                    Multiply(expr.clone().into(), size_or(1).into())
                }
                _ => continue,
            },
            _ => continue,
        });
    }
    let count = plan.fresh();
    aggregates.extend((!averages.is_empty()).then(|| (count.clone(), sum(size_or(1)))));
    for (average, total) in averages {
        let [total, count] = [total, count.clone()].map(|name| Box::new(Expression::from(name)));
        let is_empty = Equal(count.clone(), number(0));
        *group = extend(
            take(group),
            average,
            If(is_empty.into(), number(0), Divide(total, count).into()),
        );
    }
}

impl Rewriter<'_, '_> {
    /// A call on its own gives each pair once, which makes some `COUNT(DISTINCT …)` a plain count.
    pub(super) fn drop_redundant_distinct(&self, group: &mut GraphPattern) {
        let GraphPattern::Group {
            inner,
            variables: keys,
            aggregates,
        } = group
        else {
            return;
        };
        let Some((_, [a, b])) = self.pair_ends(inner) else {
            return;
        };
        let is_visible = |end: &TermPattern| as_variable(end).is_none_or(|end| !is_blank(end));
        let is_fixed = |end: &TermPattern| {
            is_constant(end) || as_variable(end).is_some_and(|end| keys.contains(end))
        };
        for (_, aggregate) in aggregates {
            match aggregate {
                AggregateExpression::CountSolutions { distinct } => {
                    *distinct &= !is_visible(a) || !is_visible(b)
                }
                AggregateExpression::FunctionCall {
                    name: AggregateFunction::Count,
                    expr: Expression::Variable(counted),
                    distinct,
                } => {
                    let is_unique =
                        |end, other| as_variable(end) == Some(&*counted) && is_fixed(other);
                    *distinct &= !is_unique(a, b) && !is_unique(b, a);
                }
                AggregateExpression::FunctionCall { .. } => {}
            }
        }
    }

    /// The call and the ends of a site that gives plain pairs.
    fn pair_ends<'p>(&self, site: &'p GraphPattern) -> Option<(usize, [&'p TermPattern; 2])> {
        let (call, relation, ends) = self.plan.as_relation(site)?;
        (relation.answer == Answer::Pairs).then_some((call, ends))
    }

    /// Turns one call with an end that nothing reads into its row sizes, or into its total. A call
    /// with lengths gives the number of pairs for each length.
    pub(super) fn fold(
        &mut self,
        pattern: &mut GraphPattern,
        read: &Variables,
        total: bool,
    ) -> Option<Folded> {
        if self.plan.calls.is_empty() || is_volatile(Part::Pattern(pattern)) {
            return None;
        }
        let mentions = mention_counts(pattern);
        let unread = |end: &TermPattern| {
            let end = as_variable(end).filter(|end| mentions[end] == 1 && !read.contains(end));
            end.cloned()
        };
        let mut pending = vec![pattern];
        while let Some(next) = pending.pop() {
            use GraphPattern::*;
            let site = self.plan.as_relation(next).filter(|(_, relation, _)| match relation.answer {
                // The site's row variable is read once more if the path is wanted.
                Answer::Shortest => matches!(&*next, Bgp { patterns }
                    if as_variable(&patterns[0].subject).is_some_and(|row| mentions[row] == patterns.len())),
                answer => answer == Answer::Pairs,
            });
            let Some((call, relation, [source, target])) = site else {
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
            let has_lengths = relation.answer == Answer::Shortest;
            let size = self.plan.fresh();
            let (from, kept, ends) = match (unread(source), unread(target)) {
                (Some(a), Some(b)) if total => (None, size.clone().into(), vec![a, b]),
                (_, Some(b)) => (Some(Forward), source.clone(), vec![b]),
                (Some(a), _) => (Some(Backward), target.clone(), vec![a]),
                (None, None) => continue,
            };
            self.plan.relation_mut(call)?.answer = match has_lengths {
                true => Answer::LengthCounts(from),
                false => from.map_or(Answer::Total, Answer::RowSizes),
            };
            if let Bgp { patterns } = next {
                (patterns[0].object, patterns[1].object) = (kept, size.clone().into());
            }
            return Some(Folded { ends, size });
        }
        None
    }
}
