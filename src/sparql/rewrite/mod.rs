//! From a query with path functions to one that Oxigraph can evaluate.
//!
//! [`survey`] sees whether there is anything to do. [`lower`] replaces each path function by a
//! *site*: a basic graph pattern `?row <call> column, column, …` with a triple for each column of
//! the call. [`order`] then fixes the order of the joins around the sites and expands them.

mod arguments;
#[path = "analysis/cost.rs"]
mod cost;
mod counts;
mod expand;
mod join;
mod lower;
#[path = "../oxigraph/path_fixes.rs"]
mod mend;
mod order;
mod property_paths;
#[path = "analysis/scope.rs"]
mod scope;
#[path = "analysis/features.rs"]
mod survey;

use std::mem::take;

use oxrdf::{NamedNode, Variable};
use spareval::QueryDatasetSpecification;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use self::survey::{Recursion, Survey};
use super::algebra::{Part, Variables, is_unit, pattern_mut, unit};
use super::oxigraph::{checkpoints, optimizer_cost};
use super::plan::{Call, Operation, Plan};
use super::{ActiveGraph, Demands, Host, PropertyPaths, Source, SparqlError, Tally};

/// How to evaluate a query that [`rewrite`] has been through.
#[derive(Default)]
pub(crate) struct Rewritten {
    /// With one, it must be evaluated on a [`Dataset`](super::Dataset).
    pub(crate) plan: Option<Plan>,
    pub(crate) demands: Demands,
    /// Each counts the calls of the [`Tally::checkpoint`] at its place.
    pub(crate) tallies: Vec<Tally>,
    /// Whether it is right only for the version of the data that the host shows.
    pub(crate) relies_on_data: bool,
}

pub(crate) fn rewrite(
    query: &mut Query,
    source: &Source<'_>,
    dataset: &QueryDatasetSpecification,
    mode: PropertyPaths,
    host: &dyn Host<'_>,
) -> Result<Rewritten, SparqlError> {
    let pattern = pattern_mut(query);
    let survey = Survey::of(pattern);
    let mut rewritten = Rewritten::default();
    if survey.needs_rewriting(mode) {
        let default_graph = ActiveGraph::default_of(dataset);
        let mut rewriter = Rewriter {
            host,
            source,
            mode,
            recursion: survey.recursion(mode, host, &default_graph)?,
            default_graph,
            orders_every_join: survey.is_intricate(),
            compared: survey.compared,
            parameter: survey.parameter,
            plan: Plan::default(),
            rewritten: &mut rewritten,
            variables: 0,
        };
        rewriter.lower(pattern, None)?;
        *pattern = rewriter.order(take(pattern), Vec::new(), &order::Context::default())?;
        rewritten.plan = Some(rewriter.plan).filter(|plan| !plan.calls.is_empty());
    } else if survey.has_recursion() {
        host.explain(format_args!("property paths: evaluated by Oxigraph"));
    }
    optimizer_cost::check(pattern)?;
    rewritten.demands = checkpoints::insert(query);
    Ok(rewritten)
}

struct Rewriter<'r, 'a> {
    host: &'r dyn Host<'a>,
    source: &'r Source<'r>,
    mode: PropertyPaths,
    recursion: Recursion,
    default_graph: ActiveGraph,
    orders_every_join: bool,
    /// See [`Survey::compared`].
    compared: Variables,
    /// See [`Survey::parameter`].
    parameter: Option<(Variable, NamedNode)>,
    plan: Plan,
    rewritten: &'r mut Rewritten,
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
    is_unit(pattern)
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
