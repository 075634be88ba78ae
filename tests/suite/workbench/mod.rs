//! Tests of `workbench`.
