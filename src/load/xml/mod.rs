//! XML as such, whatever its vocabulary: [`cursor`] reads one piece of markup, [`dtd`] holds what
//! the DOCTYPE declares, and [`tag`] reads a start tag with those declarations applied.

pub(super) mod cursor;
pub(super) mod dtd;
pub(super) mod tag;
