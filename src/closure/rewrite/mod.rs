//! Changes to the rules that keep their language and lower their cost.
//!
//! A repetition is cheapest on the right when all rows are wanted, because each row is then the
//! union of its neighbours' rows: [`recursion`] puts it there. It is cheapest on the left when one
//! row is wanted, because no other row is then computed: [`single_source`] moves it from the right
//! to the left. Every nonterminal keeps its number and its language, so paths stay the same too.

pub(super) mod recursion;
pub(super) mod single_source;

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
