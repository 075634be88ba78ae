//! From a query with path functions to one that Oxigraph can evaluate.
//!
//! [`survey`] sees whether there is anything to do. [`lower`] replaces each path function by a
//! *site*: a basic graph pattern `?row <call> column, column, …` with a triple for each column of
//! the call. [`order`] then fixes the order of the joins around the sites and expands them.

mod arguments;
mod cost;
mod counts;
mod effort;
mod expand;
mod join;
mod lower;
mod order;
mod property_paths;
mod scope;
mod survey;

use std::mem::take;

use oxrdf::Variable;
use spareval::QueryDatasetSpecification;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use self::survey::Survey;
use super::algebra::{Part, Variables, unit};
use super::plan::{Call, Operation, Plan};
use super::{ActiveGraph, Host, PropertyPaths, SparqlError};
use crate::grammar::Prologue;

/// Rewrites `pattern` in place. With a plan, it must be evaluated on a [`Dataset`](super::Dataset).
pub(crate) fn rewrite(
    pattern: &mut GraphPattern,
    prologue: &Prologue,
    dataset: &QueryDatasetSpecification,
    mode: PropertyPaths,
    host: &dyn Host<'_>,
) -> Result<Option<Plan>, SparqlError> {
    let survey = Survey::of(pattern);
    if !survey.needs_rewriting(mode) {
        if survey.has_recursion() {
            host.explain("property paths: evaluated by Oxigraph".into());
        }
        effort::check(pattern)?;
        return Ok(None);
    }
    let uses_closure = match mode {
        PropertyPaths::Auto => survey.favours_closure(host, &ActiveGraph::default_of(dataset))?,
        PropertyPaths::Oxigraph => false,
        PropertyPaths::Matrix => true,
    };
    let mut rewriter = Rewriter {
        host,
        prologue,
        mode,
        uses_closure,
        orders_every_join: survey.is_intricate(),
        compared: survey.compared,
        plan: Plan::default(),
        variables: 0,
    };
    rewriter.lower(pattern, None)?;
    let context = order::Context::default();
    *pattern = rewriter.order(take(pattern), Vec::new(), &context)?;
    effort::check(pattern)?;
    Ok(Some(rewriter.plan).filter(|plan| !plan.calls.is_empty()))
}

struct Rewriter<'r, 'a> {
    host: &'r dyn Host<'a>,
    prologue: &'r Prologue,
    mode: PropertyPaths,
    /// Whether recursive property paths become calls.
    uses_closure: bool,
    orders_every_join: bool,
    /// See [`Survey::compared`].
    compared: Variables,
    plan: Plan,
    variables: usize,
}

impl Rewriter<'_, '_> {
    /// A variable that no query can name.
    fn fresh(&mut self) -> Variable {
        self.variables += 1;
        Variable::new_unchecked(format!("#{}", self.variables))
    }

    fn site(&mut self, call: Call, row: TermPattern, columns: Vec<TermPattern>) -> GraphPattern {
        let predicate = self
            .plan
            .predicate(Operation::Direct(self.plan.calls.len()));
        self.plan.calls.push(call);
        let column = |object| TriplePattern {
            subject: row.clone(),
            predicate: predicate.clone().into(),
            object,
        };
        GraphPattern::Bgp {
            patterns: columns.into_iter().map(column).collect(),
        }
    }

    /// The private predicate of a site or of a field, with its triples.
    fn operation<'p>(&self, pattern: &'p GraphPattern) -> Option<(Operation, &'p [TriplePattern])> {
        let GraphPattern::Bgp { patterns } = pattern else {
            return None;
        };
        let NamedNodePattern::NamedNode(predicate) = &patterns.first()?.predicate else {
            return None;
        };
        Some((self.plan.operation(predicate)?, patterns))
    }

    /// Whether Oxigraph's own join order will not do for `pattern`.
    fn needs_order(&self, pattern: &GraphPattern) -> bool {
        Part::Pattern(pattern)
            .patterns()
            .any(|part| is_order_mark(part) || self.operation(part).is_some())
    }
}

/// An operand that changes no answer, and asks for the joins around it to be ordered by us.
fn order_mark() -> GraphPattern {
    unit()
}

fn is_order_mark(pattern: &GraphPattern) -> bool {
    *pattern == order_mark()
}

fn as_variable(term: &TermPattern) -> Option<&Variable> {
    match term {
        TermPattern::Variable(variable) => Some(variable),
        _ => None,
    }
}

/// Whether every variable in `term` is one of `bound`.
fn is_bound(term: &TermPattern, bound: &Variables) -> bool {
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

fn is_constant(term: &TermPattern) -> bool {
    is_bound(term, &Variables::default())
}
