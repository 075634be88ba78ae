//! The text of a query's explanation: a line for each call, and Oxigraph's plan.

use std::sync::Arc;

use oxigraph::sparql::QueryExplanation;
use serde_json::Value;
use spargebra::term::TermPattern;

use super::algebra::{Variables, is_bound};
use super::oxigraph::checkpoints::{CHECKPOINT, CHECKPOINT_VARIABLE};
use super::plan::{Answer, Relation};
use super::{Host, PairProgress};
use crate::closure::Direction;

/// Oxigraph's plan of a query, as an indented outline.
pub(crate) fn outline(explanation: &QueryExplanation) -> String {
    let mut json = Vec::new();
    let written = explanation.write_in_json(&mut json).ok();
    let Some(root) = written.and_then(|()| serde_json::from_slice::<Value>(&json).ok()) else {
        return "SPARQL plan: too deep to show".into();
    };
    let mut text = String::from("SPARQL plan:");
    let mut pending = vec![(&root["plan"], 1)];
    while let Some((node, mut depth)) = pending.pop() {
        let name = node["name"].as_str().unwrap_or_default();
        // Checkpoints are no part of what the user asked for.
        if !name.contains(&format!("-> ?{CHECKPOINT_VARIABLE}")) {
            let name = name.replace(&format!("COALESCE({CHECKPOINT}(), "), "(");
            text += &format!("\n{}{name}", "  ".repeat(depth));
            depth += 1;
        }
        let children = node["children"].as_array().into_iter().flatten();
        pending.extend(children.rev().map(|child| (child, depth)));
    }
    text
}

/// How a call with these `columns` runs, once the variables in `bound` have values.
pub(super) fn describe(
    relation: &Relation,
    columns: &[TermPattern],
    bound: &Variables,
) -> &'static str {
    let [first, second] = [0, 1].map(|column| is_bound(&columns[column], bound));
    match (relation.answer, first, second) {
        (Answer::Total, ..) => "counts all pairs from row sizes",
        (Answer::LengthCounts(_), ..) => "counts the pairs of each length",
        (Answer::Nodes, ..) => "filters the nodes for one end first",
        (Answer::RowSizes(Direction::Forward), ..) => "counts each source's pairs from row sizes",
        (Answer::RowSizes(Direction::Backward), ..) => "counts each target's pairs from row sizes",
        (_, true, true) => "checks pairs with both ends bound",
        (_, true, false) => "forwards from a bound source",
        (_, false, true) => "backwards from a bound target",
        (_, false, false) => "enumerates pairs with both ends free",
    }
}

/// Says that a relation's pairs will be read one by one. The reader reports them to the result.
pub(super) fn every_pair(
    host: &dyn Host<'_>,
    label: &str,
    pairs: u64,
    reason: &str,
) -> Arc<PairProgress> {
    host.explain(format_args!(
        "{label}: goes through all {pairs} pairs, since {reason}"
    ));
    let progress = host.pair_progress();
    progress.expect(pairs);
    progress
}
