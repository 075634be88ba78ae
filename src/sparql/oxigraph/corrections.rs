//! The first pass over a query: it corrects what Oxigraph would answer against the specification.
//!
//! [`graphs`], [`functions`] and [`merged_graphs`] each correct one kind of fault. A query that has
//! none is left as it is, after one look at each of its nodes.

use spareval::QueryDatasetSpecification;
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::functions::{self, Functions};
use super::{graphs, merged_graphs};
use crate::sparql::algebra::{Part, pattern_mut};

/// What the evaluation of a corrected query must provide.
pub(crate) struct Corrections {
    pub(crate) functions: Functions,
    /// Whether the answer is right only if the default graph gives each triple once.
    pub(crate) needs_distinct_triples: bool,
}

pub(crate) fn correct(query: &mut Query, dataset: &mut QueryDatasetSpecification) -> Corrections {
    merged_graphs::list_each_graph_once(dataset);
    let is_merged = (dataset.default_graph_graphs()).is_none_or(|graphs| graphs.len() > 1);
    let mut corrections = Corrections {
        functions: Functions::default(),
        needs_distinct_triples: is_merged && merged_graphs::notices_repeats(query),
    };
    let pattern = pattern_mut(query);
    let (mut has_graph, mut has_function) = (false, false);
    for part in Part::Pattern(pattern).parts() {
        has_graph |= matches!(part, Part::Pattern(GraphPattern::Graph { .. }));
        has_function |= functions::needs_correction(part);
    }
    if has_function {
        corrections.functions.correct(pattern);
    }
    if has_graph {
        graphs::correct(pattern);
    }
    corrections
}
