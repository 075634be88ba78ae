//! What is checked on the tree, before the rewriting and Oxigraph recurse over it.

use spargebra::algebra::{GraphPattern, PropertyPathExpression};

use crate::sparql::QueryError;
use crate::sparql::algebra::{Part, path_operands};
use crate::sparql::oxigraph::stack::Stack;

/// The height of the tree, in which each link of a flat chain of `UNION`s or operators is a level.
const MAX_CHAIN: usize = 10_000;

/// Patterns that are joined, or follow each other in any other way. Planning is quadratic in them.
const MAX_JOINED: usize = 2_000;

/// The levels that rewriting may add to any tree.
const SPARE_LEVELS: usize = 16;

#[derive(Clone, Copy)]
enum Node<'a> {
    Part(Part<'a>),
    Path(&'a PropertyPathExpression),
}

/// Refuses a tree past a limit, and says how much stack the rest takes.
pub(super) fn check(patterns: &[&GraphPattern]) -> Result<Stack, QueryError> {
    use GraphPattern::*;
    let root = |pattern| (Node::Part(Part::Pattern(pattern)), 0, 1);
    let mut pending: Vec<_> = patterns.iter().copied().map(root).collect();
    let (mut longest, mut widest) = (0, 0);
    while let Some((node, mut chain, mut joined)) = pending.pop() {
        match node {
            Node::Part(Part::Pattern(Bgp { patterns })) => {
                joined += patterns.len().saturating_sub(1);
                chain += patterns.len().max(1);
            }
            Node::Part(Part::Pattern(
                Join { .. } | LeftJoin { .. } | Lateral { .. } | Minus { .. } | Extend { .. },
            ))
            | Node::Path(PropertyPathExpression::Sequence(..)) => {
                (chain, joined) = (chain + 1, joined + 1);
            }
            // The projection that every query has is not of the user's making.
            Node::Part(Part::Pattern(Project { .. })) if chain == 0 => {}
            _ => chain += 1,
        }
        (longest, widest) = (longest.max(chain), widest.max(joined));
        let mut visit = |node| pending.push((node, chain, joined));
        match node {
            Node::Part(Part::Pattern(Path { path, .. })) => visit(Node::Path(path)),
            Node::Part(Part::Pattern(Service { inner, .. })) => {
                visit(Node::Part(Part::Pattern(inner)));
            }
            Node::Part(part) => part.below().into_iter().map(Node::Part).for_each(visit),
            Node::Path(path) => path_operands(path)
                .into_iter()
                .map(Node::Path)
                .for_each(visit),
        }
    }
    let passed = if widest > MAX_JOINED {
        format!("more patterns are joined than the limit of {MAX_JOINED}")
    } else if longest > MAX_CHAIN {
        format!("a chain of patterns or operators is longer than the limit of {MAX_CHAIN}")
    } else {
        return Ok(Stack::for_height(longest + SPARE_LEVELS));
    };
    Err(QueryError::new(passed))
}
