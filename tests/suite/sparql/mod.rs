//! Tests of `sparql`.
