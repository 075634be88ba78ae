//! Calls to a function that does nothing but let a query be stopped.
//!
//! Oxigraph looks at its cancellation token only when it reads a quad, and a join can make
//! millions of rows from one. So a checkpoint goes wherever rows are consumed without being
//! handed out: into groups, sorts, projections, filters and the built side of a join. The function
//! has no value, so it binds nothing and filters nothing.
//!
//! Needed by spareval 0.2. It can go once joins, groups and sorts look at the token themselves.

use std::mem;

use oxrdf::{NamedNode, NamedNodeRef, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::NamedNodePattern;

use crate::sparql::algebra::{
    children, children_mut, expressions_mut, extend, operands_mut, pattern_mut,
};

/// The names of all checkpoints start with that of the plain one.
pub(crate) const CHECKPOINT: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("urn:oxcfpq:checkpoint");

/// The checkpoint that each row passes on its way into a sort.
pub(crate) const SORT_CHECKPOINT: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("urn:oxcfpq:checkpoint-sort");

/// Starts the names of the variables that checkpoints leave unbound. No query can spell it.
pub(crate) const CHECKPOINT_VARIABLE: &str = "checkpoint-";

/// What a query needs of the evaluator that runs it.
#[derive(Default)]
pub(crate) struct Demands {
    pub(crate) checkpoint: bool,
    pub(crate) sort_checkpoint: bool,
    /// Some `GRAPH ?g` has a part that no triple pattern binds `?g` in.
    pub(crate) listed_graphs: bool,
    /// It has a join to order or a filter to move. On other queries the optimiser only takes time.
    pub(crate) optimizer: bool,
    pub(crate) extension_functions: bool,
    pub(crate) service: bool,
    pub(crate) silent_service: bool,
}

pub(crate) fn insert(query: &mut Query) -> Demands {
    use GraphPattern::{Distinct, Project, Reduced, Slice};
    let mut pass = Pass::default();
    let is_select = matches!(query, Query::Select { .. });
    match pattern_mut(query) {
        // Its rows are handed out one by one.
        Project { inner, .. } if is_select => pass.pattern(inner),
        projected @ (Project { .. } | Distinct { .. } | Reduced { .. } | Slice { .. }) => {
            pass.pattern(projected);
        }
        other => {
            pass.pattern(other);
            pass.above(other);
        }
    }
    pass.demands
}

/// Makes each row of `pattern` pass `checkpoint`. `place` tells it from all others in the query.
pub(crate) fn wrap(pattern: GraphPattern, checkpoint: NamedNode, place: &str) -> GraphPattern {
    let variable = Variable::new_unchecked([CHECKPOINT_VARIABLE, place].concat());
    extend(pattern, variable, call(checkpoint))
}

fn call(checkpoint: NamedNode) -> Expression {
    Expression::FunctionCall(Function::Custom(checkpoint), Vec::new())
}

fn is_checkpoint(expression: &Expression) -> bool {
    matches!(expression, Expression::FunctionCall(Function::Custom(name), _)
        if name.as_str().starts_with(CHECKPOINT.as_str()))
}

#[derive(Default)]
struct Pass {
    demands: Demands,
    inside_variable_graph: bool,
    places: usize,
}

impl Pass {
    fn wrap(&mut self, pattern: &mut GraphPattern, checkpoint: NamedNodeRef<'_>) {
        self.places += 1;
        let place = self.places.to_string();
        *pattern = wrap(mem::take(pattern), checkpoint.into(), &place);
    }

    fn above(&mut self, pattern: &mut GraphPattern) {
        if !matches!(pattern, GraphPattern::Extend { expression, .. } if is_checkpoint(expression))
        {
            self.demands.checkpoint = true;
            self.wrap(pattern, CHECKPOINT);
        }
    }

    /// Makes `expression` pass a checkpoint before it is evaluated.
    fn before(&mut self, expression: &mut Expression) {
        self.demands.checkpoint = true;
        let original = mem::replace(expression, Expression::Coalesce(Vec::new()));
        *expression = Expression::Coalesce(vec![call(CHECKPOINT.into()), original]);
    }

    /// Adds a checkpoint to an operand that a join may collect whole, if it can outgrow the data.
    fn operand(&mut self, pattern: &mut GraphPattern) {
        let multiplies = match pattern {
            GraphPattern::Bgp { patterns } => patterns.len() > 1,
            GraphPattern::Path { .. }
            | GraphPattern::Values { .. }
            | GraphPattern::Union { .. } => false,
            _ => true,
        };
        if multiplies {
            self.above(pattern);
        }
    }

    fn pattern(&mut self, pattern: &mut GraphPattern) {
        use GraphPattern::*;
        let outer = self.inside_variable_graph;
        if let Graph { name, .. } = pattern {
            self.inside_variable_graph = matches!(name, NamedNodePattern::Variable(_));
        }
        (children_mut(pattern).into_iter()).for_each(|child| self.pattern(child));
        (expressions_mut(pattern).into_iter()).for_each(|expression| self.expression(expression));
        self.inside_variable_graph = outer;
        self.demands.optimizer |= match &*pattern {
            Bgp { patterns } => patterns.len() > 1,
            Filter { .. } | Service { .. } => true,
            other => children(other).len() > 1,
        };
        match pattern {
            Bgp { patterns } => self.demands.listed_graphs |= outer && patterns.is_empty(),
            Values { .. } => self.demands.listed_graphs |= outer,
            Service { silent: true, .. } => self.demands.silent_service = true,
            Service { .. } => self.demands.service = true,
            Union { left, right } | Minus { left, right } => {
                self.operand(left);
                self.operand(right);
            }
            LeftJoin {
                right, expression, ..
            } => {
                self.operand(right);
                (expression.iter_mut()).for_each(|condition| self.condition(condition));
            }
            Filter { expr, .. } => self.condition(expr),
            Project { inner, .. } | Group { inner, .. } => self.above(inner),
            OrderBy { inner, .. } => {
                self.demands.sort_checkpoint = true;
                self.wrap(inner, SORT_CHECKPOINT);
            }
            _ => {}
        }
    }

    /// The optimiser moves each conjunct down as far as it can, so each takes a checkpoint along.
    fn condition(&mut self, condition: &mut Expression) {
        match condition {
            Expression::And(left, right) => {
                self.condition(left);
                self.condition(right);
            }
            Expression::Literal(_) => {}
            _ => self.before(condition),
        }
    }

    fn expression(&mut self, expression: &mut Expression) {
        (operands_mut(expression).into_iter()).for_each(|operand| self.expression(operand));
        match expression {
            Expression::Exists(pattern) => self.pattern(pattern),
            Expression::FunctionCall(Function::Custom(_), _) => {
                self.demands.extension_functions |= !is_checkpoint(expression);
            }
            // A few of these in a row can make gigabytes of one row.
            Expression::FunctionCall(Function::Concat | Function::Replace, _) => {
                self.before(expression);
            }
            _ => {}
        }
    }
}
