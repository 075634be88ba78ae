//! The `oxcfpq` command.

fn main() {}
