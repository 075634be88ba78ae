//! The conjuncts of a `FILTER`, and how early each may be tested.

use spargebra::algebra::Expression;

use crate::sparql::algebra::{Part, Variables, conjuncts};

/// What is known at one place in a query.
#[derive(Clone, Default)]
pub(crate) struct Context {
    /// What the solutions that enter a pattern are expected to bind. Calls cope if they do not.
    pub(crate) bound: Variables,
    /// Whether the place is inside `GRAPH ?g`.
    pub(crate) in_every_graph: bool,
}

impl Context {
    pub(crate) fn with(&self, variables: &Variables) -> Self {
        Self {
            bound: &self.bound | variables,
            ..*self
        }
    }
}

/// One conjunct of a `FILTER`, which is moved towards the patterns that bind its variables.
#[derive(Clone)]
pub(crate) struct Condition {
    pub(crate) expression: Expression,
    pub(crate) variables: Variables,
    /// Whether it holds an `EXISTS`.
    pub(crate) reads_graph: bool,
}

impl Condition {
    pub(crate) fn all(expression: Expression) -> impl Iterator<Item = Self> {
        conjuncts(expression).into_iter().map(|expression| {
            let part = Part::Expression(&expression);
            let (variables, reads_graph) = (part.mentioned(), part.patterns().next().is_some());
            Self {
                expression,
                variables,
                reads_graph,
            }
        })
    }

    /// Whether the condition has its final value once `certain` are bound, of all that are in `scope`.
    pub(crate) fn is_ready(
        &self,
        certain: &Variables,
        scope: &Variables,
        context: &Context,
    ) -> bool {
        let is_final = |variable| certain.contains(variable) || !scope.contains(variable);
        !(self.reads_graph && context.in_every_graph) && self.variables.iter().all(is_final)
    }
}
