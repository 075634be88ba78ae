//! What every format provides.

use oxrdf::Quad;

use super::error::Result;

/// Turns the text of one file into quads, holding as little of it as the format allows.
pub(crate) trait Reader {
    /// The next quad, whose terms must be valid. Blank nodes may have any labels.
    fn next_quad(&mut self) -> Result<Option<Quad>>;
}
