//! Which variables a pattern binds, and when bindings may be passed into it.

use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;

use super::algebra::{Part, Variables};

/// The variables that some solution may bind.
pub(super) fn in_scope(pattern: &GraphPattern) -> Variables {
    let mut variables = Variables::default();
    pattern.on_in_scope_variable(|variable| _ = variables.insert(variable.clone()));
    variables
}

/// Variables that every solution binds.
pub(super) fn certain(pattern: &GraphPattern) -> Variables {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } => in_scope(pattern),
        Values {
            variables,
            bindings,
        } => (variables.iter().enumerate())
            .filter(|(column, _)| bindings.iter().all(|row| row[*column].is_some()))
            .map(|(_, variable)| variable.clone())
            .collect(),
        Join { left, right } | Lateral { left, right } => {
            let mut variables = certain(left);
            variables.extend(certain(right));
            variables
        }
        Union { left, right } => &certain(left) & &certain(right),
        Extend {
            inner,
            variable,
            expression,
        } => {
            let mut variables = certain(inner);
            if matches!(
                expression,
                Expression::NamedNode(_) | Expression::Literal(_)
            ) {
                variables.insert(variable.clone());
            }
            variables
        }
        Project { inner, variables }
        | Group {
            inner, variables, ..
        } => {
            let inner = certain(inner);
            let kept = variables.iter().filter(|variable| inner.contains(variable));
            kept.cloned().collect()
        }
        LeftJoin { left: inner, .. }
        | Minus { left: inner, .. }
        | Filter { inner, .. }
        | Graph { inner, .. }
        | OrderBy { inner, .. }
        | Distinct { inner }
        | Reduced { inner }
        | Slice { inner, .. } => certain(inner),
        Service { .. } => Variables::default(),
    }
}

/// Whether evaluating `pattern` with some of `entry` bound is the same as joining it with them.
///
/// It is not if a part of the pattern could tell whether a variable came from outside.
pub(super) fn accepts(pattern: &GraphPattern, entry: &Variables) -> bool {
    use GraphPattern::*;
    // Whether `part` only sees those of `entry` that `source` binds anyway.
    let is_blind = |part: Part<'_>, source: &GraphPattern| {
        let seen = &part.mentioned() & entry;
        seen.is_empty() || seen.is_subset(&certain(source))
    };
    match pattern {
        Bgp { .. } | Path { .. } | Values { .. } => true,
        Join { left, right } | Union { left, right } => {
            accepts(left, entry) && accepts(right, entry)
        }
        Lateral { left, right } => {
            accepts(left, entry) && accepts(right, &(entry - &certain(left)))
        }
        Filter { expr, inner } => is_blind(Part::Expression(expr), inner) && accepts(inner, entry),
        Extend {
            inner,
            variable,
            expression,
        } => {
            !entry.contains(variable)
                && is_blind(Part::Expression(expression), inner)
                && accepts(inner, entry)
        }
        LeftJoin {
            left,
            right,
            expression,
        } => {
            (expression.iter().map(Part::Expression))
                .chain([Part::Pattern(right)])
                .all(|part| is_blind(part, left))
                && accepts(left, entry)
                && accepts(right, entry)
        }
        // Bindings from outside reach both sides, and would make them overlap.
        Minus { left, right } => {
            always_overlap(left, right)
                && is_blind(Part::Pattern(right), left)
                && accepts(left, entry)
                && accepts(right, entry)
        }
        // Oxigraph passes over the name where the group has no triple pattern, or only in a subquery.
        Graph { name, inner } => {
            let is_passed =
                matches!(name, NamedNodePattern::Variable(name) if entry.contains(name));
            let is_plain = || {
                let mut parts = Part::Pattern(inner).patterns();
                parts.all(|part| !matches!(part, Values { .. } | Project { .. }))
            };
            (!is_passed || is_plain()) && accepts(inner, entry)
        }
        // Oxigraph's optimiser would take a hidden variable for its namesake outside.
        Project { inner, variables } => {
            let seen = &Part::Pattern(inner).mentioned() & entry;
            seen.iter().all(|variable| variables.contains(variable)) && accepts(inner, &seen)
        }
        Distinct { inner } | Reduced { inner } => {
            is_blind(Part::Pattern(inner), inner) && accepts(inner, entry)
        }
        Group {
            inner, variables, ..
        } => {
            is_blind(Part::Pattern(pattern), pattern)
                && !variables.is_empty()
                && accepts(inner, entry)
        }
        OrderBy { .. } | Slice { .. } | Service { .. } => false,
    }
}

/// Whether every solution of `left` shares a variable with every solution of `right`.
pub(super) fn always_overlap(left: &GraphPattern, right: &GraphPattern) -> bool {
    !certain(left).is_disjoint(&certain(right))
}
