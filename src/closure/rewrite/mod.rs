//! Changes to the rules that keep their relations and lower their cost.
//!
//! A repetition is cheapest on the right when all rows are wanted, because each row is then the
//! union of its neighbours' rows: [`recursion`] puts it there. It is cheapest on the left when one
//! row is wanted, because no other row is then computed: [`single_source`] moves it from the right
//! to the left. Both keep the paths too, so the witness search uses them. [`columns`] shortens the
//! rows inside brackets.

pub(super) mod columns;
pub(super) mod recursion;
pub(super) mod single_source;
#[cfg(test)]
mod tests;

use super::{Body, Nonterminal};
use crate::index::narrow;

/// Adds a nonterminal, whose bodies may name it.
pub(super) fn add(
    rules: &mut Vec<Vec<Body>>,
    bodies: impl FnOnce(Nonterminal) -> Vec<Body>,
) -> Nonterminal {
    let head = narrow(rules.len());
    rules.push(bodies(head));
    head
}
