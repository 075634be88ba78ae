//! Tests of `public_data`.
