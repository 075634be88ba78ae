//! Changes to the rules that keep their language and lower their cost.

pub(super) mod recursion;
pub(super) mod single_source;
