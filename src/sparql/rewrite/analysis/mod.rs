//! What the rewriting needs to know about a query. Nothing here changes one.
//!
//! [`features`] says whether there is anything to rewrite. [`scope`] and [`condition`] say which
//! rearrangements keep the answer, and [`cost`] guesses which of them is cheapest.

pub(super) mod condition;
pub(super) mod cost;
pub(super) mod features;
pub(super) mod scope;
