//! Keeps Oxigraph's optimiser from stalling on a query, or from undoing our join order.
//!
//! The optimiser infers the types of a subtree anew wherever it needs them. So it is polynomial on
//! most shapes and exponential on a few: nested groupings, nested `IN`s and nested sequences in a
//! path. The thresholds here say when the rewriting reshapes a query first. [`check`] then follows
//! the optimiser's recursion, and counts a step for each node visited and each variable copied.
//!
//! Needed by sparopt 0.3. It can go once the optimiser takes near-linear time or can be cancelled,
//! and keeps a join order that it is given.

use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};

use crate::sparql::QueryError;
use crate::sparql::algebra::{
    Part, children, expressions, is_unit, join, lateral, operands, path_operands, slice, triple,
    union, unit,
};
use crate::sparql::plan::Plan;

/// Oxigraph's optimiser takes time in the fourth power of a join's operands. We order wider joins.
pub(crate) const WIDE_JOIN: usize = 24;

/// The optimiser is as slow on this many joins and `OPTIONAL`s in all, nested or in a row. We then order them all.
pub(crate) const MANY_JOINS: usize = 48;

/// The optimiser can be exponential in `OPTIONAL`s that hold another. We order all joins if there are more than this.
pub(crate) const NESTED_OPTIONALS: usize = 6;

/// The optimiser is quadratic in a chain of `UNION`s, `&&`s or `||`s. We balance them if there are more than this.
pub(crate) const LONG_CHAIN: usize = 64;

/// Oxigraph's optimiser takes time exponential in the depth of a sequence. We balance longer ones.
pub(crate) const LONG_SEQUENCE: usize = 8;

/// A few seconds at worst.
const MAX_PLANNING_STEPS: f64 = 5e7;

/// The steps of copying one node of an expression, and of compiling the copy.
const COPY: f64 = 50.;

/// The steps that a subtree takes.
#[derive(Clone, Copy, Default)]
struct Steps {
    /// To infer its types once.
    types: f64,
    /// To estimate its size once.
    size: f64,
    /// To optimise it.
    all: f64,
    /// How many copies of a filter above it are pushed into it.
    branches: f64,
    /// How many operands it gives to a join above it.
    operands: f64,
}

/// Refuses a pattern that the optimiser would take too long on.
pub(crate) fn check(pattern: &GraphPattern) -> Result<(), QueryError> {
    // Few queries have enough variables for repeats among them to matter.
    let mut mentions = 0;
    Part::Pattern(pattern).on_mention(|_| mentions += 1);
    let variables = match mentions {
        ..100 => mentions,
        _ => Part::Pattern(pattern).mentioned().len(),
    };
    if with_ordering(steps(pattern, variables as f64)).all <= MAX_PLANNING_STEPS {
        return Ok(());
    }
    let help = "split it, or nest fewer OPTIONALs, subqueries, INs or sequences of paths";
    let message = "planning this would pass the limit on the optimiser's work";
    Err(QueryError::new(message).with_help(help.to_owned()))
}

/// Adds the ordering of a join, which estimates the plan so far for each operand at each place.
fn with_ordering(join: Steps) -> Steps {
    let size = join.size + (join.operands - 1.) * join.types / 2.;
    Steps {
        size,
        all: join.all + (join.operands - 1.) * join.operands * size / 8.,
        operands: 1.,
        ..join
    }
}

fn steps(pattern: &GraphPattern, variables: f64) -> Steps {
    use GraphPattern::*;
    let mut parts = [Steps::default(); 2];
    for (part, child) in parts.iter_mut().zip(children(pattern)) {
        *part = steps(child, variables);
        if !matches!(pattern, Join { .. }) {
            *part = with_ordering(*part);
        }
    }
    let [left, right] = parts;
    let mut sum = Steps {
        types: left.types + right.types + 1.,
        size: left.size + right.size + 1.,
        all: left.all + right.all + left.types + right.types,
        branches: left.branches.max(right.branches).max(1.),
        operands: 1.,
    };
    match pattern {
        Bgp { patterns } => {
            sum.operands = patterns.len().max(1) as f64;
            sum.types += 2. * sum.operands;
        }
        Values { bindings, .. } => sum.types += bindings.len() as f64 / 64.,
        Path { path, .. } => sum.size += path_steps(path),
        Join { .. } => sum.operands = left.operands + right.operands,
        Union { .. } => {
            sum.types += variables / 2.;
            sum.branches = left.branches + right.branches;
        }
        Lateral { .. } => sum.size += left.types,
        LeftJoin { left: first, .. } => {
            sum.types += variables;
            if !is_unit(first) {
                sum.size += left.types + right.types;
                sum.all += 2. * (left.size + right.size) + right.all;
            }
        }
        Group { .. } => sum.types += left.types + variables,
        Service { inner, .. } => sum.all += steps(inner, variables).all,
        _ => {}
    }
    for expression in expressions(pattern) {
        let copies = if matches!(pattern, Filter { .. }) {
            sum.branches
        } else {
            1.
        };
        sum.all += copies * expression_steps(expression, variables);
    }
    sum
}

fn expression_steps(expression: &Expression, variables: f64) -> f64 {
    if let Expression::Exists(pattern) = expression {
        let steps = steps(pattern, variables);
        return COPY + steps.all + steps.types;
    }
    let mut below =
        (operands(expression).into_iter()).map(|part| expression_steps(part, variables));
    let first = below.next().unwrap_or_default();
    let copies = match expression {
        Expression::In(_, items) => items.len().max(1) as f64,
        _ => 1.,
    };
    COPY + copies * first + below.sum::<f64>()
}

/// Each half of a sequence is estimated in both directions.
fn path_steps(path: &PropertyPathExpression) -> f64 {
    let below: f64 = path_operands(path).into_iter().map(path_steps).sum();
    match path {
        PropertyPathExpression::Sequence(..) => 2. * below,
        _ => below + 0.1,
    }
}

/// A join that is sure to put `hashed` in the hash table, whatever the optimiser estimates.
///
/// It neither reorders nor filters across a slice, and hashes the side that it takes for the
/// smaller. Each union gives one empty solution, but is estimated as a scan.
pub(crate) fn hash_join(
    plan: &mut Plan,
    hashed: GraphPattern,
    mut streamed: GraphPattern,
) -> GraphPattern {
    for _ in 0..2 {
        let never = triple(plan.fresh(), plan.nothing(), plan.fresh());
        streamed = lateral(union(vec![unit(), never]), streamed);
    }
    join(vec![slice(hashed, usize::MAX), slice(streamed, usize::MAX)])
}
