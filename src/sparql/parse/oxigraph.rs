//! Tells `ADD`, `COPY` and `MOVE` from the `INSERT { ?s ?p ?o } WHERE { ?s ?p ?o }` that Oxigraph 0.5
//! (spargebra 0.4) turns them into.
//!
//! They differ: a request's dataset and the union default graph apply to a `WHERE`, but never to
//! the source of a copy. This can go when the parser keeps these operations.

use spargebra::term::TermPattern;
use spargebra::{GraphUpdateOperation, Update};

use super::tokens::{Kind, Tokens};

/// For each operation of `update`, whether it copies a graph. `text`, its source, gets a `USING`
/// before each written `WHERE`, and `reparse` gives the [`candidates`] of that: only copies are left.
pub(super) fn copies(
    text: &str,
    update: &Update,
    reparse: impl FnOnce(&str) -> Option<Vec<bool>>,
) -> Vec<bool> {
    let candidates = candidates(update);
    if !candidates.contains(&true) {
        return candidates;
    }
    let (mut marked, mut copied) = (String::new(), 0);
    let (mut depth, mut previous) = (0_usize, "");
    for token in Tokens::new(text) {
        let word = &text[token.span.clone()];
        match (token.kind, word) {
            (Kind::Open, "{") => depth += 1,
            (Kind::Close, "}") => depth = depth.saturating_sub(1),
            _ if depth == 0 && previous == "}" && word.eq_ignore_ascii_case("WHERE") => {
                marked += &text[copied..token.span.start];
                marked += " USING <urn:oxcfpq:written> ";
                copied = token.span.start;
            }
            _ => {}
        }
        previous = word;
    }
    marked += &text[copied..];
    reparse(&marked).unwrap_or(candidates)
}

/// For each operation, whether it looks like a copy.
pub(super) fn candidates(update: &Update) -> Vec<bool> {
    update.operations.iter().map(may_be_copy).collect()
}

fn may_be_copy(operation: &GraphUpdateOperation) -> bool {
    matches!(operation, GraphUpdateOperation::DeleteInsert { delete, insert, using: None, .. }
        if delete.is_empty() && matches!(&insert[..], [quad]
            if matches!(&quad.subject, TermPattern::Variable(name) if name.as_str() == "s")))
}
