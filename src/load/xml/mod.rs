//! XML as such, whatever its vocabulary. [`scanner`] gives tags and text to a handler. For that,
//! [`cursor`] reads one piece of markup, [`dtd`] holds what the DOCTYPE declares, and [`tag`] reads
//! a start tag with those declarations applied.

mod cursor;
mod dtd;
pub(super) mod scanner;
pub(super) mod tag;
