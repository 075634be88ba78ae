//! XML as such, whatever its vocabulary.

pub(super) mod cursor;
pub(super) mod dtd;
pub(super) mod tag;
