//! Tests of `gpu`.
