//! The `sparql` module.
