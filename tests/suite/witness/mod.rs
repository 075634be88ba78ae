//! Tests of `witness`.
