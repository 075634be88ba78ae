//! What the rewriting needs to know about a query. Nothing here changes one.
//!
//! [`features`] says whether there is anything to rewrite. [`condition`] says how early a filter
//! may run, and [`cost`] guesses which order of joins is cheapest.

pub(super) mod condition;
pub(super) mod cost;
pub(super) mod features;
