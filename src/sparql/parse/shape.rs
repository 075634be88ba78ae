//! What is checked on the tree, before Oxigraph's optimiser and evaluator recurse over it.

use spargebra::algebra::GraphPattern;

use super::Stack;
use crate::sparql::QueryError;
use crate::sparql::algebra::{Part, path_operands};

/// The height of the tree, in which each link of a flat chain of `UNION`s, joins or operators is a level.
const MAX_HEIGHT: usize = 10_000;

pub(super) fn check(patterns: &[&GraphPattern]) -> Result<Stack, QueryError> {
    let mut pending: Vec<_> = patterns
        .iter()
        .map(|root| (Part::Pattern(root), 1))
        .collect();
    let mut paths = Vec::new();
    let mut height = 0;
    while let Some((part, level)) = pending.pop() {
        height = height.max(level);
        match part {
            Part::Pattern(GraphPattern::Bgp { patterns }) => {
                height = height.max(level + patterns.len());
            }
            Part::Pattern(GraphPattern::Path { path, .. }) => paths.push((path, level + 1)),
            Part::Pattern(GraphPattern::Service { inner, .. }) => {
                pending.push((Part::Pattern(inner), level + 1));
            }
            _ => pending.extend(part.below().into_iter().map(|part| (part, level + 1))),
        }
    }
    while let Some((path, level)) = paths.pop() {
        height = height.max(level);
        paths.extend(
            path_operands(path)
                .into_iter()
                .map(|part| (part, level + 1)),
        );
    }
    if height > MAX_HEIGHT {
        return Err(QueryError::new(format!(
            "a chain of patterns or operators is longer than the limit of {MAX_HEIGHT}"
        )));
    }
    Ok(Stack::for_height(height + 16))
}
