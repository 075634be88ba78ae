//! The `load` module.
