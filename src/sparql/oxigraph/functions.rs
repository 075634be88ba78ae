//! Two functions in which Oxigraph 0.5 (spareval 0.2) departs from the specification.
//!
//! - Its `GROUP_CONCAT` has no value if a term is not a string, and keeps a language tag that all
//!   terms share. Ours takes the `STR` of each term, and gives a plain string.
//! - Its `BNODE(name)` is the blank node with that label: the same in every solution, perhaps one
//!   of the data, and an error if `name` has a space. Ours is new in each solution.
//!
//! They can go when Oxigraph passes the W3C's tests `agg-groupconcat-04` and `bnode01`.

use std::mem::take;

use oxigraph::sparql::{AggregateFunctionAccumulator, SparqlEvaluator};
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern,
};

use crate::sparql::algebra::{
    Part, children_mut, expressions_mut, extend, on_nested_mut, operands_mut,
};

/// Starts the names of the variables that give each solution a random number.
const SOLUTION: &str = "solution-";

pub(super) fn needs_correction(part: Part<'_>) -> bool {
    match part {
        Part::Pattern(GraphPattern::Group { aggregates, .. }) => {
            aggregates.iter().any(|(_, it)| {
                matches!(it, AggregateExpression::FunctionCall { name, .. }
                if matches!(name, AggregateFunction::GroupConcat { .. }))
            })
        }
        Part::Expression(Expression::FunctionCall(Function::BNode, name)) => !name.is_empty(),
        _ => false,
    }
}

/// What the corrected functions of one query need.
#[derive(Default)]
pub(crate) struct Functions {
    /// Each `GROUP_CONCAT` became a custom aggregate, which is named after its place here.
    separators: Vec<String>,
    solution_variables: usize,
}

impl Functions {
    pub(super) fn correct(&mut self, pattern: &mut GraphPattern) {
        on_nested_mut(pattern, &mut |nested| self.correct(nested));
        if let GraphPattern::Group { aggregates, .. } = pattern {
            for (_, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall { name, .. } = aggregate
                    && let AggregateFunction::GroupConcat { separator } = name
                {
                    let custom = group_concat(self.separators.len());
                    self.separators.push(separator.take().unwrap_or(" ".into()));
                    *name = AggregateFunction::Custom(custom);
                }
            }
        }
        if expressions_mut(pattern).into_iter().any(names_blank_node) {
            let solution = self.solution_variable(children_mut(pattern).swap_remove(0));
            for expression in expressions_mut(pattern) {
                scope_blank_nodes(expression, &solution);
            }
        }
    }

    /// A variable that differs between the solutions of `input`. Consecutive `BIND`s, and the
    /// expressions of one `SELECT`, see the same solution and so share it.
    fn solution_variable(&mut self, input: &mut GraphPattern) -> Variable {
        match input {
            GraphPattern::Extend { variable, .. } if variable.as_str().starts_with(SOLUTION) => {
                variable.clone()
            }
            GraphPattern::Extend { inner, .. } => self.solution_variable(inner),
            _ => {
                self.solution_variables += 1;
                let name =
                    Variable::new_unchecked(format!("{SOLUTION}{}", self.solution_variables));
                let random = Expression::FunctionCall(Function::StrUuid, Vec::new());
                *input = extend(take(input), name.clone(), random);
                name
            }
        }
    }

    pub(crate) fn register(self, mut evaluator: SparqlEvaluator) -> SparqlEvaluator {
        for (place, separator) in self.separators.into_iter().enumerate() {
            evaluator = evaluator.with_custom_aggregate_function(group_concat(place), move || {
                Box::new(GroupConcat {
                    separator: separator.clone(),
                    text: Some(String::new()),
                    is_first: true,
                })
            });
        }
        evaluator
    }
}

fn names_blank_node(expression: &mut Expression) -> bool {
    needs_correction(Part::Expression(expression))
        || operands_mut(expression).into_iter().any(names_blank_node)
}

/// `BNODE(x)` becomes `BNODE(CONCAT("b", MD5(CONCAT(?solution, MD5(x)))))`. The inner `MD5` takes
/// only plain strings, as `BNODE` does, and the letter makes the label valid in RDF/XML.
fn scope_blank_nodes(expression: &mut Expression, solution: &Variable) {
    for operand in operands_mut(expression) {
        scope_blank_nodes(operand, solution);
    }
    if let Expression::FunctionCall(Function::BNode, name) = expression
        && !name.is_empty()
    {
        let with_hash = |start: Expression, hashed| {
            let hash = Expression::FunctionCall(Function::Md5, hashed);
            vec![Expression::FunctionCall(
                Function::Concat,
                vec![start, hash],
            )]
        };
        let unique = with_hash(solution.clone().into(), take(name));
        *name = with_hash(Literal::from("b").into(), unique);
    }
}

fn group_concat(place: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("urn:oxcfpq:group-concat-{place}"))
}

struct GroupConcat {
    separator: String,
    /// `None` after a term that has no `STR`.
    text: Option<String>,
    is_first: bool,
}

impl AggregateFunctionAccumulator for GroupConcat {
    fn accumulate(&mut self, term: Term) {
        let piece = match &term {
            Term::NamedNode(iri) => iri.as_str(),
            Term::Literal(literal) => literal.value(),
            Term::BlankNode(_) | Term::Triple(_) => return self.text = None,
        };
        if let Some(text) = &mut self.text {
            if !take(&mut self.is_first) {
                text.push_str(&self.separator);
            }
            text.push_str(piece);
        }
    }

    fn finish(&mut self) -> Option<Term> {
        Some(Literal::from(self.text.take()?).into())
    }
}
