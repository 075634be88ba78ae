//! Queries whose answer is nothing but the pairs of one relation.
//!
//! Oxigraph would make a solution with two terms of each pair. A caller that only writes them out can
//! take them from the closure's rows instead, which is many times faster.

use oxrdf::{Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::NamedNodePattern;

use super::algebra::{as_variable, is_constant, is_unit};
use super::oxigraph::checkpoints::CHECKPOINT_VARIABLE;
use super::plan::{Answer, Operation, Plan};
use crate::grammar::Grammar;

/// `SELECT variables { source grammar target }`
pub(crate) struct Listing<'p> {
    pub(crate) grammar: &'p Grammar,
    pub(crate) label: &'p str,
    /// Whether a predicate that the data lacks deserves a warning.
    pub(crate) warns: bool,
    /// The source and the target, where they are constants. One at most is.
    pub(crate) constants: [Option<Term>; 2],
    pub(crate) variables: Vec<Variable>,
    /// The end that each variable stands for: 0 for the source, and 1 for the target.
    pub(crate) columns: Vec<Option<usize>>,
}

impl Plan {
    /// `query` has been rewritten to this plan.
    pub(crate) fn as_listing(&self, query: &Query) -> Option<Listing<'_>> {
        use GraphPattern::{Bgp, Distinct, Project, Reduced};
        let Query::Select { pattern, .. } = query else {
            return None;
        };
        let (projection, is_distinct) = match pattern {
            Distinct { inner } | Reduced { inner } => (essence(inner), true),
            other => (other, false),
        };
        let Project { inner, variables } = projection else {
            return None;
        };
        let Bgp { patterns } = essence(inner) else {
            return None;
        };
        let [triple] = &patterns[..] else { return None };
        let NamedNodePattern::NamedNode(predicate) = &triple.predicate else {
            return None;
        };
        let Operation::Direct(call) = self.operation(predicate)? else {
            return None;
        };
        let relation = self.relation(call)?;
        let ends = [&triple.subject, &triple.object];
        let constants = ends.map(|end| {
            Term::try_from(end.clone())
                .ok()
                .filter(|_| is_constant(end))
        });
        let names = ends.map(as_variable);
        let has_plain_ends = match (&constants, names) {
            (_, [Some(source), Some(target)]) => source != target,
            // From a constant, Oxigraph may walk a property path sooner than we can project it.
            ([Some(_), None], [None, Some(_)]) | ([None, Some(_)], [Some(_), None]) => {
                relation.takes_any_term && relation.walk.is_none()
            }
            _ => false,
        };
        let has_no_duplicates = names.iter().flatten().all(|name| variables.contains(name));
        let column = |variable| names.iter().position(|name| *name == Some(variable));
        (relation.answer == Answer::Pairs && has_plain_ends && (has_no_duplicates || !is_distinct))
            .then(|| Listing {
                grammar: &relation.grammar,
                label: &relation.label,
                warns: relation.warns,
                constants,
                columns: variables.iter().map(column).collect(),
                variables: variables.clone(),
            })
    }
}

/// `pattern` without what rewriting has put around it to steer Oxigraph.
fn essence(pattern: &GraphPattern) -> &GraphPattern {
    use GraphPattern::{Extend, Join, Lateral};
    match pattern {
        Extend {
            inner, variable, ..
        } if variable.as_str().starts_with(CHECKPOINT_VARIABLE) => essence(inner),
        Join { left, right } | Lateral { left, right } if is_unit(left) => essence(right),
        other => other,
    }
}
