//! Reads a pattern between two variables as a set of pairs, for `MINUS`, `EXISTS` and joins.

use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{GraphPattern, PropertyPathExpression as Path};

use super::steps::{as_link, has_open_relation};
use crate::grammar::Grammar;
use crate::sparql::algebra::{Part, Variables, branches, is_recursive, is_unit, joined, select};
use crate::sparql::factorization::Link;
use crate::sparql::plan::{Call, Operation, Plan, Relation};
use crate::sparql::scope::{certain, in_scope};

/// The pairs of values that `pattern` gives `ends`, and which end is their source.
///
/// A chain such as `?x :p ?z . ?y :p ?z` becomes the grammar `:p ^:p`, whose rows are shared.
pub(super) fn link_between(
    plan: &mut Plan,
    pattern: &GraphPattern,
    ends: [Variable; 2],
) -> Option<(Link, [Variable; 2])> {
    if let Some(link) = as_link(plan, pattern) {
        return Some(link);
    }
    let mut named = Vec::new();
    let Some(path) = as_path(plan, pattern.clone(), &ends, &mut named) else {
        let listed = || Link::Listed(select(pattern.clone(), ends.to_vec()).into());
        return is_linear(plan, pattern).then(|| (listed(), ends.clone()));
    };
    let grammar = Grammar::from_path_over(&path, &named).ok()?;
    let label = format!("the pattern between {} and {}", ends[0], ends[1]);
    let [source, target] = ends.clone().map(Into::into);
    plan.calls.push(Call::Relation(Box::new(Relation {
        warns: false,
        ..Relation::new((grammar, label), &source, &target)
    })));
    Some((Link::Closure(plan.calls.len() - 1), ends))
}

/// Whether `pattern` has no more solutions than the data has triples, up to a constant factor.
pub(super) fn is_linear(plan: &Plan, pattern: &GraphPattern) -> bool {
    use GraphPattern::*;
    let multiplies = |part: &GraphPattern| match part {
        Path { path, .. } => is_recursive(path),
        Bgp { .. } => plan
            .as_site(part)
            .is_some_and(|(_, columns)| columns.len() != 2),
        Join { .. } | LeftJoin { .. } | Lateral { .. } => true,
        _ => false,
    };
    !has_open_relation(plan, pattern) && !Part::Pattern(pattern).patterns().any(multiplies)
}

/// `pattern` as a path from one end to the other. `named` gathers the grammars that it names.
fn as_path(
    plan: &Plan,
    pattern: GraphPattern,
    ends: &[Variable; 2],
    named: &mut Vec<(NamedNode, Grammar)>,
) -> Option<Path> {
    if let Some((link, own)) = as_link(plan, &pattern) {
        let edge = Path::NamedNode(match link {
            Link::Closure(call) => {
                let name = plan.predicate(Operation::Direct(call));
                named.push((name.clone(), plan.relation(call)?.grammar.clone()));
                name
            }
            Link::Edges(predicate) => predicate,
            Link::Listed(_) => return None,
        });
        let is_reversed = own.iter().rev().eq(ends);
        return (own == *ends || is_reversed).then(|| match is_reversed {
            true => Path::Reverse(edge.into()),
            false => edge,
        });
    }
    let (parts, combine): (Vec<_>, fn(_, _) -> _) = match pattern {
        GraphPattern::Union { .. } => {
            let parts = branches(pattern)
                .into_iter()
                .map(|part| (part, ends.clone()));
            (parts.collect(), Path::Alternative)
        }
        GraphPattern::Join { .. } => (as_chain(joined(pattern), ends)?, Path::Sequence),
        _ => return None,
    };
    let paths = parts
        .into_iter()
        .map(|(part, ends)| as_path(plan, part, &ends, named));
    let paths: Vec<Path> = paths.collect::<Option<_>>()?;
    paths.into_iter().reduce(|a, b| combine(a.into(), b.into()))
}

/// The operands in order from one end to the other, each with the two variables that join it to
/// its neighbours. `None` if they branch, loop or leave one out.
fn as_chain(
    mut operands: Vec<GraphPattern>,
    [from, to]: &[Variable; 2],
) -> Option<Vec<(GraphPattern, [Variable; 2])>> {
    operands.retain(|operand| !is_unit(operand));
    let (mut chain, mut at) = (Vec::new(), from.clone());
    while !operands.is_empty() {
        let next = operands
            .iter()
            .position(|other| in_scope(other).contains(&at))?;
        let operand = operands.remove(next);
        let mut later: Variables = operands.iter().flat_map(in_scope).collect();
        later.insert(to.clone());
        let shared: Vec<Variable> = (&in_scope(&operand) & &later).into_iter().collect();
        let [exit] = <[Variable; 1]>::try_from(shared).ok()?;
        if exit == at || (exit == *to) != operands.is_empty() || !certain(&operand).contains(&exit)
        {
            return None;
        }
        chain.push((operand, [std::mem::replace(&mut at, exit.clone()), exit]));
    }
    Some(chain)
}
