//! From a query with path functions to one that Oxigraph can evaluate, in three passes.
//!
//! 1. [`lower`] replaces each path function by a site (see [`Plan`]). [`arguments`] reads the
//!    functions' arguments, and [`property_paths`] decides what evaluates each property path.
//! 2. [`factorize`] replaces the patterns that can be evaluated on a relation's shared rows by
//!    tables. Where an end is bound, [`counts`] turns a count of pairs into a sum of row sizes.
//! 3. [`order`] moves bindings and filters towards the sites. [`join`] orders each join so that a
//!    site's ends are bound first, and [`expand`] writes the site as triple patterns.
//!
//! All take their facts from [`analysis`].

mod analysis;
mod arguments;
mod counts;
mod expand;
mod factorize;
mod join;
mod lower;
mod order;
mod path_lengths;
mod property_paths;

use std::mem::take;

use oxrdf::{NamedNode, Variable};
use spareval::QueryDatasetSpecification;
use spargebra::Query;

use self::analysis::condition::Context;
use self::analysis::features::{Features, Recursion};
use super::algebra::{Variables, pattern_mut};
use super::oxigraph::{checkpoints, optimizer_cost};
use super::plan::Plan;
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
    let is_ask = matches!(query, Query::Ask { .. });
    let pattern = pattern_mut(query);
    let features = Features::of(pattern);
    let mut rewritten = Rewritten::default();
    if features.needs_rewriting(mode) {
        let default_graph = ActiveGraph::default_of(dataset);
        let mut rewriter = Rewriter {
            host,
            source,
            mode,
            recursion: features.recursion(mode, host, &default_graph)?,
            default_graph,
            orders_every_join: features.has_many_joins(),
            compared: features.compared,
            parameter: features.parameter,
            plan: Plan::default(),
            rewritten: &mut rewritten,
        };
        rewriter.lower(pattern, None)?;
        path_lengths::bound_all_paths(pattern, &mut rewriter.plan);
        rewriter.factorize_query(pattern, is_ask)?;
        *pattern = rewriter.order(take(pattern), Vec::new(), &Context::default())?;
        rewritten.plan = Some(rewriter.plan).filter(|plan| !plan.calls.is_empty());
    } else if features.has_recursion {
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
    /// See [`Features::compared`].
    compared: Variables,
    /// See [`Features::parameter`].
    parameter: Option<(Variable, NamedNode)>,
    plan: Plan,
    rewritten: &'r mut Rewritten,
}
