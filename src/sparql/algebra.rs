//! Walking and building spargebra's trees. No walk enters a `SERVICE`, which another endpoint evaluates.

use std::iter::from_fn;
use std::ops::ControlFlow::{self, Break, Continue};

use oxrdf::{NamedNode, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, Expression, GraphPattern, OrderExpression, PropertyPathExpression,
};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use crate::projection::canonical;

pub(super) type Variables = FxHashSet<Variable>;

/// The name in the nearest `GRAPH` around a pattern.
pub(super) type GraphScope<'g> = Option<&'g NamedNodePattern>;

/// Defines the ways down a tree, for shared or for mutable references.
macro_rules! accessors {
    ($pattern:ident, $children:ident, $expressions:ident, $operands:ident $(, $mut:ident)?) => {
        pub(super) fn $pattern(query: &$($mut)? Query) -> &$($mut)? GraphPattern {
            let (Query::Select { pattern, .. }
            | Query::Construct { pattern, .. }
            | Query::Describe { pattern, .. }
            | Query::Ask { pattern, .. }) = query;
            pattern
        }

        pub(super) fn $children(
            pattern: &$($mut)? GraphPattern,
        ) -> SmallVec<[&$($mut)? GraphPattern; 2]> {
            use GraphPattern::*;
            match pattern {
                Bgp { .. } | Path { .. } | Values { .. } | Service { .. } => smallvec![],
                Join { left, right }
                | LeftJoin { left, right, .. }
                | Lateral { left, right }
                | Union { left, right }
                | Minus { left, right } => smallvec![&$($mut)? **left, &$($mut)? **right],
                Filter { inner, .. }
                | Graph { inner, .. }
                | Extend { inner, .. }
                | OrderBy { inner, .. }
                | Project { inner, .. }
                | Distinct { inner }
                | Reduced { inner }
                | Slice { inner, .. }
                | Group { inner, .. } => smallvec![&$($mut)? **inner],
            }
        }

        pub(super) fn $expressions(
            pattern: &$($mut)? GraphPattern,
        ) -> SmallVec<[&$($mut)? Expression; 2]> {
            use GraphPattern::*;
            match pattern {
                Filter { expr: expression, .. }
                | Extend { expression, .. }
                | LeftJoin { expression: Some(expression), .. } => smallvec![expression],
                OrderBy { expression, .. } => IntoIterator::into_iter(expression)
                    .map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key)
                    .collect(),
                Group { aggregates, .. } => IntoIterator::into_iter(aggregates)
                    .filter_map(|(_, aggregate)| match aggregate {
                        AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                        AggregateExpression::CountSolutions { .. } => None,
                    })
                    .collect(),
                _ => smallvec![],
            }
        }

        pub(super) fn $operands(
            expression: &$($mut)? Expression,
        ) -> SmallVec<[&$($mut)? Expression; 3]> {
            use Expression::*;
            match expression {
                NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => smallvec![],
                UnaryPlus(a) | UnaryMinus(a) | Not(a) => smallvec![&$($mut)? **a],
                Or(a, b) | And(a, b) | Equal(a, b) | SameTerm(a, b) | Greater(a, b)
                | GreaterOrEqual(a, b) | Less(a, b) | LessOrEqual(a, b) | Add(a, b)
                | Subtract(a, b) | Multiply(a, b) | Divide(a, b) => {
                    smallvec![&$($mut)? **a, &$($mut)? **b]
                }
                If(a, b, c) => smallvec![&$($mut)? **a, &$($mut)? **b, &$($mut)? **c],
                In(a, list) => [&$($mut)? **a].into_iter().chain(list).collect(),
                Coalesce(list) | FunctionCall(_, list) => IntoIterator::into_iter(list).collect(),
            }
        }
    };
}
accessors!(pattern, children, expressions, operands);
accessors!(
    pattern_mut,
    children_mut,
    expressions_mut,
    operands_mut,
    mut
);

/// Calls `visit` for the patterns right below `pattern`: its operands, and those of its `EXISTS`.
pub(super) fn on_nested_mut(pattern: &mut GraphPattern, visit: &mut dyn FnMut(&mut GraphPattern)) {
    children_mut(pattern).into_iter().for_each(&mut *visit);
    let mut pending = expressions_mut(pattern);
    while let Some(expression) = pending.pop() {
        match expression {
            Expression::Exists(nested) => visit(nested),
            other => pending.extend(operands_mut(other)),
        }
    }
}

/// A node of a query's tree.
#[derive(Clone, Copy)]
pub(super) enum Part<'a> {
    Pattern(&'a GraphPattern),
    Expression(&'a Expression),
}

impl<'a> Part<'a> {
    pub(super) fn below(self) -> SmallVec<[Self; 4]> {
        match self {
            Self::Pattern(pattern) => (children(pattern).into_iter().map(Self::Pattern))
                .chain(expressions(pattern).into_iter().map(Self::Expression))
                .collect(),
            Self::Expression(Expression::Exists(pattern)) => smallvec![Self::Pattern(pattern)],
            Self::Expression(other) => operands(other).into_iter().map(Self::Expression).collect(),
        }
    }

    /// Itself and all below it.
    pub(super) fn parts(self) -> impl Iterator<Item = Self> {
        let mut pending: SmallVec<[Self; 8]> = smallvec![self];
        from_fn(move || pending.pop().inspect(|part| pending.extend(part.below())))
    }

    pub(super) fn patterns(self) -> impl Iterator<Item = &'a GraphPattern> {
        self.parts().filter_map(|part| match part {
            Self::Pattern(pattern) => Some(pattern),
            Self::Expression(_) => None,
        })
    }

    /// Calls `visit` for every occurrence of a variable, in scope or not.
    pub(super) fn on_mention(self, mut visit: impl FnMut(&'a Variable)) {
        use GraphPattern::*;
        for part in self.parts() {
            match part {
                Self::Expression(Expression::Variable(name) | Expression::Bound(name))
                | Self::Pattern(
                    Extend { variable: name, .. }
                    | Graph {
                        name: NamedNodePattern::Variable(name),
                        ..
                    },
                ) => visit(name),
                Self::Pattern(
                    pattern @ (Bgp { .. }
                    | Path { .. }
                    | Values { .. }
                    | Project { .. }
                    | Group { .. }
                    | Service { .. }),
                ) => {
                    pattern.on_in_scope_variable(&mut visit);
                    if let Service {
                        name: NamedNodePattern::Variable(name),
                        ..
                    } = pattern
                    {
                        visit(name);
                    }
                }
                _ => {}
            }
        }
    }

    pub(super) fn mentioned(self) -> Variables {
        let mut variables = Variables::default();
        self.on_mention(|variable| _ = variables.insert(variable.clone()));
        variables
    }
}

pub(super) fn path_operands(
    path: &PropertyPathExpression,
) -> SmallVec<[&PropertyPathExpression; 2]> {
    use PropertyPathExpression::*;
    match path {
        NamedNode(_) | NegatedPropertySet(_) => smallvec![],
        Reverse(a) | ZeroOrMore(a) | OneOrMore(a) | ZeroOrOne(a) => smallvec![&**a],
        Sequence(a, b) | Alternative(a, b) => smallvec![&**a, &**b],
    }
}

/// A property path and all below it.
pub(super) fn path_parts(
    path: &PropertyPathExpression,
) -> impl Iterator<Item = &PropertyPathExpression> {
    let mut pending: SmallVec<[_; 8]> = smallvec![path];
    from_fn(move || {
        pending
            .pop()
            .inspect(|part| pending.extend(path_operands(part)))
    })
}

/// The leaves of a tree of one binary operator, left to right. `split` gives back any other node.
pub(super) fn flatten<T>(tree: T, split: impl Fn(T) -> ControlFlow<T, (T, T)>) -> Vec<T> {
    let (mut pending, mut leaves) = (vec![tree], Vec::new());
    while let Some(next) = pending.pop() {
        match split(next) {
            Continue((left, right)) => pending.extend([right, left]),
            Break(leaf) => leaves.push(leaf),
        }
    }
    leaves
}

/// The shallowest tree of an associative operator over `leaves`.
pub(super) fn balanced<T>(mut leaves: Vec<T>, combine: fn(Box<T>, Box<T>) -> T) -> Option<T> {
    if leaves.len() < 2 {
        return leaves.pop();
    }
    let right = balanced(leaves.split_off(leaves.len() / 2), combine)?;
    Some(combine(
        Box::new(balanced(leaves, combine)?),
        Box::new(right),
    ))
}

/// What a tree of joins joins, with each basic graph pattern whole.
pub(super) fn joined(pattern: GraphPattern) -> Vec<GraphPattern> {
    flatten(pattern, |pattern| match pattern {
        GraphPattern::Join { left, right } => Continue((*left, *right)),
        other => Break(other),
    })
}

pub(super) fn branches(pattern: GraphPattern) -> Vec<GraphPattern> {
    flatten(pattern, |pattern| match pattern {
        GraphPattern::Union { left, right } => Continue((*left, *right)),
        other => Break(other),
    })
}

pub(super) fn conjuncts(expression: Expression) -> Vec<Expression> {
    flatten(expression, |expression| match expression {
        Expression::And(left, right) => Continue((*left, *right)),
        other => Break(other),
    })
}

pub(super) fn disjuncts(expression: Expression) -> Vec<Expression> {
    flatten(expression, |expression| match expression {
        Expression::Or(left, right) => Continue((*left, *right)),
        other => Break(other),
    })
}

/// The one empty solution. Inside `GRAPH`, an empty basic graph pattern would range over the graphs.
pub(super) fn unit() -> GraphPattern {
    GraphPattern::Values {
        variables: Vec::new(),
        bindings: vec![Vec::new()],
    }
}

pub(super) fn is_unit(pattern: &GraphPattern) -> bool {
    matches!(pattern, GraphPattern::Values { variables, bindings }
        if variables.is_empty() && bindings.len() == 1)
}

pub(super) fn triple(
    subject: impl Into<TermPattern>,
    predicate: impl Into<NamedNodePattern>,
    object: impl Into<TermPattern>,
) -> GraphPattern {
    GraphPattern::Bgp {
        patterns: vec![TriplePattern {
            subject: subject.into(),
            predicate: predicate.into(),
            object: object.into(),
        }],
    }
}

pub(super) fn path_pattern(
    subject: TermPattern,
    path: PropertyPathExpression,
    object: TermPattern,
) -> GraphPattern {
    GraphPattern::Path {
        subject,
        path,
        object,
    }
}

pub(super) fn join(operands: Vec<GraphPattern>) -> GraphPattern {
    let pair = |left, right| GraphPattern::Join {
        left: Box::new(left),
        right: Box::new(right),
    };
    operands.into_iter().reduce(pair).unwrap_or_default()
}

pub(super) fn union(branches: Vec<GraphPattern>) -> GraphPattern {
    balanced(branches, |left, right| GraphPattern::Union { left, right }).unwrap_or(
        GraphPattern::Values {
            variables: Vec::new(),
            bindings: Vec::new(),
        },
    )
}

/// Evaluates `right` for each solution of `left`. Oxigraph's optimiser keeps that order.
pub(super) fn lateral(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Lateral {
        left: Box::new(left),
        right: Box::new(right),
    }
}

pub(super) fn filter(inner: GraphPattern, conditions: Vec<Expression>) -> GraphPattern {
    match balanced(conditions, Expression::And) {
        Some(expr) => GraphPattern::Filter {
            expr,
            inner: Box::new(inner),
        },
        None => inner,
    }
}

pub(super) fn extend(inner: GraphPattern, variable: Variable, value: Expression) -> GraphPattern {
    GraphPattern::Extend {
        inner: Box::new(inner),
        variable,
        expression: value,
    }
}

pub(super) fn slice(inner: GraphPattern, length: usize) -> GraphPattern {
    GraphPattern::Slice {
        inner: Box::new(inner),
        start: 0,
        length: Some(length),
    }
}

/// One solution, with the number of those of `inner` as `size`.
pub(super) fn count(inner: GraphPattern, size: Variable) -> GraphPattern {
    let aggregate = AggregateExpression::CountSolutions { distinct: false };
    GraphPattern::Group {
        inner: Box::new(inner),
        variables: Vec::new(),
        aggregates: vec![(size, aggregate)],
    }
}

/// Reads the value of [`count`].
pub(super) fn as_count(size: &Term) -> usize {
    match size {
        Term::Literal(literal) => literal.value().parse().unwrap_or_default(),
        _ => 0,
    }
}

pub(super) fn select(inner: GraphPattern, variables: Vec<Variable>) -> Query {
    Query::Select {
        dataset: None,
        pattern: GraphPattern::Project {
            inner: Box::new(inner),
            variables,
        },
        base_iri: None,
    }
}

pub(super) fn as_variable(term: &TermPattern) -> Option<&Variable> {
    match term {
        TermPattern::Variable(variable) => Some(variable),
        _ => None,
    }
}

/// Whether every variable in `term` is one of `bound`.
pub(super) fn is_bound(term: &TermPattern, bound: &Variables) -> bool {
    match term {
        TermPattern::NamedNode(_) | TermPattern::Literal(_) => true,
        TermPattern::BlankNode(_) => false,
        TermPattern::Variable(variable) => bound.contains(variable),
        TermPattern::Triple(triple) => {
            is_bound(&triple.subject, bound)
                && is_bound(&triple.predicate.clone().into(), bound)
                && is_bound(&triple.object, bound)
        }
    }
}

pub(super) fn is_constant(term: &TermPattern) -> bool {
    is_bound(term, &Variables::default())
}

/// Blank nodes become variables with this prefix, so that filters and plans can name them.
const BLANK: &str = "_:";

pub(super) fn is_blank(variable: &Variable) -> bool {
    variable.as_str().starts_with(BLANK)
}

pub(super) fn name_blank_nodes(term: &mut TermPattern) {
    match term {
        TermPattern::BlankNode(node) => {
            *term = Variable::new_unchecked(format!("{BLANK}{}", node.as_str())).into();
        }
        TermPattern::Triple(triple) => {
            name_blank_nodes(&mut triple.subject);
            name_blank_nodes(&mut triple.object);
        }
        _ => {}
    }
}

pub(super) fn named_predicates(path: &PropertyPathExpression) -> impl Iterator<Item = &NamedNode> {
    use PropertyPathExpression::{NamedNode, NegatedPropertySet};
    path_parts(path).flat_map(|part| match part {
        NamedNode(predicate) => std::slice::from_ref(predicate),
        NegatedPropertySet(predicates) => predicates,
        _ => &[],
    })
}

pub(super) fn is_recursive(path: &PropertyPathExpression) -> bool {
    use PropertyPathExpression::{OneOrMore, ZeroOrMore};
    path_parts(path).any(|part| matches!(part, ZeroOrMore(_) | OneOrMore(_)))
}

/// An IRI or a literal, as the store keeps it.
pub(super) fn constant(end: &TermPattern) -> Option<Term> {
    match end {
        TermPattern::NamedNode(iri) => Some(iri.clone().into()),
        TermPattern::Literal(literal) => Some(canonical(literal.as_ref().into())),
        _ => None,
    }
}

/// How often each variable occurs.
pub(super) fn mention_counts(pattern: &GraphPattern) -> FxHashMap<Variable, usize> {
    let mut counts = FxHashMap::default();
    Part::Pattern(pattern).on_mention(|name| *counts.entry(name.clone()).or_default() += 1);
    counts
}
