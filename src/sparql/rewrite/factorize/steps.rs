//! A pattern as a list of steps, each of which changes the solutions of those before it.

use std::collections::hash_map::Entry;

use oxrdf::{NamedNode, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

use crate::sparql::algebra::{
    Part, Variables, as_variable, conjuncts, extend, filter, is_unit, join, joined, mention_counts,
    unit,
};
use crate::sparql::factorization::Link;
use crate::sparql::plan::{Answer, Plan};
use crate::sparql::scope::{certain, in_scope};

#[derive(Clone)]
pub(super) enum Step {
    Join(GraphPattern),
    Filter(Expression),
    Bind(Variable, Expression),
    Optional(GraphPattern, Option<Expression>),
    Minus(GraphPattern),
}

impl Step {
    /// The variables whose values from earlier steps can matter to it, and those that it binds.
    pub(super) fn mentioned(&self) -> Variables {
        let of = |expression| Part::Expression(expression).mentioned();
        let mut variables = self.in_scope();
        variables.extend(match self {
            Self::Filter(expression)
            | Self::Bind(_, expression)
            | Self::Optional(_, Some(expression)) => of(expression),
            Self::Minus(pattern) => in_scope(pattern),
            Self::Join(_) | Self::Optional(_, None) => Variables::default(),
        });
        variables
    }

    pub(super) fn in_scope(&self) -> Variables {
        match self {
            Self::Join(pattern) | Self::Optional(pattern, _) => in_scope(pattern),
            Self::Bind(variable, _) => [variable.clone()].into_iter().collect(),
            Self::Filter(_) | Self::Minus(_) => Variables::default(),
        }
    }

    pub(super) fn certain(&self) -> Variables {
        match self {
            Self::Join(pattern) => certain(pattern),
            _ => Variables::default(),
        }
    }

    pub(super) fn is_join(&self) -> bool {
        matches!(self, Self::Join(_))
    }

    fn apply(self, before: Option<GraphPattern>) -> GraphPattern {
        let left = match (before, self.is_join()) {
            (None, true) => None,
            (before, _) => Some(before.unwrap_or_else(unit)),
        };
        let only = |left: Option<_>| left.unwrap_or_default();
        match self {
            Self::Join(pattern) => join(left.into_iter().chain([pattern]).collect()),
            Self::Filter(expression) => filter(only(left), vec![expression]),
            Self::Bind(variable, expression) => extend(only(left), variable, expression),
            Self::Optional(right, expression) => GraphPattern::LeftJoin {
                left: only(left).into(),
                right: right.into(),
                expression,
            },
            Self::Minus(right) => GraphPattern::Minus {
                left: only(left).into(),
                right: right.into(),
            },
        }
    }
}

/// The inverse of [`as_steps`].
pub(super) fn as_pattern(steps: impl IntoIterator<Item = Step>) -> GraphPattern {
    let apply = |before, step: Step| Some(step.apply(before));
    steps.into_iter().fold(None, apply).unwrap_or_else(unit)
}

/// Steps whose solutions are those of `pattern`, as far as the variables in `read` can tell.
pub(super) fn as_steps(plan: &Plan, pattern: &GraphPattern, read: &Variables) -> Vec<Step> {
    let mut flattener = Flattener {
        plan,
        read,
        mentions: mention_counts(pattern),
        steps: Vec::new(),
    };
    flattener.add(pattern.clone());
    flattener.steps
}

struct Flattener<'f> {
    plan: &'f Plan,
    read: &'f Variables,
    mentions: FxHashMap<Variable, usize>,
    steps: Vec<Step>,
}

impl Flattener<'_> {
    fn add(&mut self, pattern: GraphPattern) {
        use GraphPattern::*;
        let (first, rest): (_, Vec<Step>) = match pattern {
            Filter { expr, inner } => {
                let conditions = conjuncts(expr).into_iter().map(Step::Filter);
                (*inner, conditions.collect())
            }
            Extend {
                inner,
                variable,
                expression,
            } => (*inner, vec![Step::Bind(variable, expression)]),
            LeftJoin {
                left,
                right,
                expression,
            } => (*left, vec![Step::Optional(*right, expression)]),
            Minus { left, right } => (*left, vec![Step::Minus(*right)]),
            Join { .. } => {
                // Only the first operand can be taken apart: the steps of a later one would see
                // the variables of those before it.
                let mut operands = joined(pattern);
                let is_compound = |operand: &GraphPattern| !matches!(operand, Bgp { .. });
                let has_relation = |o: &_| is_compound(o) && has_open_relation(self.plan, o);
                let first = (operands.iter().position(has_relation))
                    .or_else(|| operands.iter().position(is_compound));
                let first = operands.remove(first.unwrap_or_default());
                let others = operands.into_iter().filter(|operand| !is_unit(operand));
                (first, others.map(Step::Join).collect())
            }
            Project { inner, variables } if self.may_inline(&inner, &variables) => {
                (*inner, Vec::new())
            }
            Distinct { inner } if self.has_no_duplicates(&inner) => (*inner, Vec::new()),
            _ if is_unit(&pattern) => return,
            _ => return self.steps.push(Step::Join(pattern)),
        };
        self.add(first);
        self.steps.extend(rest);
    }

    /// A subquery's projection can go if what it hides has no namesake outside.
    fn may_inline(&self, inner: &GraphPattern, projected: &[Variable]) -> bool {
        let is_harmless = |(name, count): (Variable, usize)| {
            projected.contains(&name) || self.mentions[&name] == count && !self.read.contains(&name)
        };
        has_open_relation(self.plan, inner) && mention_counts(inner).into_iter().all(is_harmless)
    }

    /// Whether a subquery only selects from a relation's pairs, and keeps both ends.
    fn has_no_duplicates(&self, subquery: &GraphPattern) -> bool {
        use GraphPattern::*;
        let Project { inner, variables } = subquery else {
            return false;
        };
        let mut source = &**inner;
        while let Filter { inner, .. } | Extend { inner, .. } | Minus { left: inner, .. } = source {
            source = inner;
        }
        as_closure(self.plan, source)
            .is_some_and(|(_, ends)| ends.iter().all(|end| variables.contains(end)))
    }
}

fn two_variables(ends: [&TermPattern; 2]) -> Option<[Variable; 2]> {
    let (source, target) = (as_variable(ends[0])?, as_variable(ends[1])?);
    (source != target).then(|| [source.clone(), target.clone()])
}

/// The call and the ends of an *open relation*: a site of plain pairs between two variables.
pub(super) fn as_closure(plan: &Plan, pattern: &GraphPattern) -> Option<(usize, [Variable; 2])> {
    let (call, relation, ends) = plan.as_relation(pattern)?;
    (relation.answer == Answer::Pairs).then_some((call, two_variables(ends)?))
}

pub(super) fn has_open_relation(plan: &Plan, pattern: &GraphPattern) -> bool {
    (Part::Pattern(pattern).patterns()).any(|part| as_closure(plan, part).is_some())
}

/// The predicate and the ends of a triple pattern between two variables.
fn as_edges(plan: &Plan, pattern: &GraphPattern) -> Option<(NamedNode, [Variable; 2])> {
    let GraphPattern::Bgp { patterns } = pattern else {
        return None;
    };
    match (patterns.as_slice(), plan.as_site(pattern)) {
        ([triple], None) => match &triple.predicate {
            NamedNodePattern::NamedNode(predicate) => {
                let ends = two_variables([&triple.subject, &triple.object])?;
                Some((predicate.clone(), ends))
            }
            NamedNodePattern::Variable(_) => None,
        },
        _ => None,
    }
}

/// An open relation or a triple pattern between two variables, as a set of pairs.
pub(super) fn as_link(plan: &Plan, pattern: &GraphPattern) -> Option<(Link, [Variable; 2])> {
    let edges = || as_edges(plan, pattern).map(|(predicate, ends)| (Link::Edges(predicate), ends));
    (as_closure(plan, pattern).map(|(call, ends)| (Link::Closure(call), ends))).or_else(edges)
}

/// How many steps lie between each variable and the nearest of `origins`.
pub(super) fn distances<'s>(
    steps: impl Iterator<Item = &'s Step>,
    origins: impl IntoIterator<Item = Variable>,
) -> FxHashMap<Variable, usize> {
    let mut pending: Vec<Variables> = steps.map(Step::mentioned).collect();
    let mut distances: FxHashMap<_, _> = origins.into_iter().map(|name| (name, 0)).collect();
    for distance in 1.. {
        let touches = |step: &mut Variables| step.iter().any(|name| distances.contains_key(name));
        let reached: Vec<Variables> = pending.extract_if(.., touches).collect();
        if reached.is_empty() {
            break;
        }
        for name in reached.into_iter().flatten() {
            if let Entry::Vacant(entry) = distances.entry(name) {
                entry.insert(distance);
            }
        }
    }
    distances
}

/// Groups the steps so that no two groups share a variable other than `end`. Such groups can be
/// evaluated in any order, or apart. Each keeps the order of its steps.
pub(super) fn components(steps: &[Step], end: &Variable) -> Vec<Vec<Step>> {
    let mut groups: Vec<(Variables, Vec<usize>)> = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        let (mut variables, mut members) = (step.mentioned(), vec![index]);
        variables.remove(end);
        let own = variables.clone();
        for (more, earlier) in groups.extract_if(.., |group| !group.0.is_disjoint(&own)) {
            variables.extend(more);
            members.extend(earlier);
        }
        members.sort_unstable();
        groups.push((variables, members));
    }
    let members =
        |(_, indices): (_, Vec<usize>)| indices.iter().map(|&i| steps[i].clone()).collect();
    groups.into_iter().map(members).collect()
}
