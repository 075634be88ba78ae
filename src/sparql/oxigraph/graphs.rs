//! Gives `GRAPH` the specification's meaning, where Oxigraph 0.5 (sparopt 0.3) gives it another.
//!
//! The specification evaluates `GRAPH ?g { P }` in each named graph, and binds `?g` afterwards.
//! Oxigraph makes `?g` a fourth column of each triple pattern in `P`. That is faster and usually the
//! same, but not if `P` has a subquery, a solution that needs no triple, a `MINUS` whose sides share
//! only that column, or a `?g` of its own. Such a pattern becomes a loop over the graphs:
//!
//! ```text
//! GRAPH ?g { SELECT (COUNT(*) AS ?n) { … } }
//! GRAPH ?g { {} LATERAL { SELECT ?g (COUNT(*) AS ?n) { … } } }
//! ```
//!
//! There `{}` binds `?g` to each graph in turn. This can go when Oxigraph passes the W3C's tests
//! `agg-empty-group-count-graph`, `bindings/graph` and `graph-minus`.

use std::mem::take;

use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;

use crate::sparql::algebra::{Part, children, extend, filter, lateral, on_nested_mut, slice};
use crate::sparql::scope::{always_overlap, in_scope};

pub(super) fn correct(pattern: &mut GraphPattern) {
    Loops::default().correct(pattern);
}

/// The loops over graphs that stand around a pattern.
#[derive(Default)]
struct Loops {
    /// The variable of the nearest `GRAPH`, if that one is a loop.
    active: Option<Variable>,
    is_inside: bool,
    private_variables: usize,
}

impl Loops {
    fn correct(&mut self, pattern: &mut GraphPattern) {
        if let GraphPattern::Graph { .. } = pattern {
            return self.correct_graph(pattern);
        }
        let minus_keys = match &*pattern {
            GraphPattern::Minus { left, right }
                if self.is_inside && !always_overlap(left, right) =>
            {
                Some(in_scope(right))
            }
            _ => None,
        };
        on_nested_mut(pattern, &mut |nested| self.correct(nested));
        match (&mut *pattern, &self.active, minus_keys) {
            // The loop's variable would reach both sides. A group drops all but its keys.
            (GraphPattern::Minus { right, .. }, _, Some(keys)) => {
                **right = GraphPattern::Group {
                    inner: take(right),
                    variables: keys.into_iter().collect(),
                    aggregates: Vec::new(),
                };
            }
            (GraphPattern::Project { variables, .. }, Some(graph), _) => {
                variables.push(graph.clone());
            }
            // A group drops the loop's variable, which an `EXISTS` in `HAVING` needs. The projection
            // restores it, and the slice keeps the optimiser from moving a filter below that.
            (GraphPattern::Group { .. }, Some(graph), _) => {
                let variables = in_scope(pattern)
                    .into_iter()
                    .chain([graph.clone()])
                    .collect();
                let inner = take(pattern).into();
                *pattern = slice(GraphPattern::Project { inner, variables }, usize::MAX);
            }
            _ => {}
        }
    }

    fn correct_graph(&mut self, pattern: &mut GraphPattern) {
        let GraphPattern::Graph { name, inner } = pattern else {
            return;
        };
        let (mut active, mut renamed) = (None, None);
        let needs_loop = needs_loop(name, inner);
        if needs_loop && let NamedNodePattern::Variable(variable) = name {
            if mentions(inner, variable) {
                self.private_variables += 1;
                let private = Variable::new_unchecked(format!("graph-{}", self.private_variables));
                renamed = Some((std::mem::replace(variable, private.clone()), private));
            }
            active = Some(variable.clone());
        }
        let mut within = Self {
            is_inside: self.is_inside || active.is_some(),
            active,
            ..*self
        };
        within.correct(inner);
        self.private_variables = within.private_variables;
        if needs_loop {
            **inner = lateral(GraphPattern::default(), take(inner));
        }
        // Joins the pattern's own `?g`, where it is bound, with the graph's name.
        if let Some((own, private)) = renamed {
            let is_unbound = Expression::Not(Expression::Bound(own.clone()).into());
            let [left, right] = [&own, &private].map(|it| Box::new(Expression::from(it.clone())));
            let agrees =
                Expression::Or(is_unbound.into(), Expression::SameTerm(left, right).into());
            *pattern = extend(filter(take(pattern), vec![agrees]), own, private.into());
        }
    }
}

/// For a constant name, the loop only checks that the dataset has that graph.
fn needs_loop(name: &NamedNodePattern, inner: &GraphPattern) -> bool {
    use GraphPattern::*;
    let parts = || Part::Pattern(inner).patterns();
    // Oxigraph sends the `GRAPH` along to the other endpoint, where our graphs mean nothing.
    if parts().any(|part| matches!(part, Service { .. })) {
        return false;
    }
    let NamedNodePattern::Variable(variable) = name else {
        return !always_reads_graph(inner);
    };
    let tells_graphs_apart = |part: &GraphPattern| match part {
        Project { .. } => false,
        Minus { left, right } => always_reads_graph(left) && always_overlap(left, right),
        LeftJoin { .. } | Lateral { .. } | Filter { .. } | Extend { .. } => {
            always_reads_graph(part)
        }
        _ => true,
    };
    let is_only_triples = || parts().all(|it| matches!(it, Bgp { .. } | Path { .. } | Join { .. }));
    !always_reads_graph(inner)
        || !parts().all(tells_graphs_apart)
        || (!is_only_triples() && mentions(inner, variable))
}

/// Whether each solution comes from a triple pattern or an empty group, which bind the graph's name.
fn always_reads_graph(pattern: &GraphPattern) -> bool {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } => true,
        Values { .. } | Graph { .. } | Service { .. } | Group { .. } => false,
        Join { left, right } => always_reads_graph(right) || always_reads_graph(left),
        Union { left, right } => always_reads_graph(right) && always_reads_graph(left),
        other => always_reads_graph(children(other)[0]),
    }
}

fn mentions(pattern: &GraphPattern, variable: &Variable) -> bool {
    Part::Pattern(pattern).mentioned().contains(variable)
}
