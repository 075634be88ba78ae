//! A workaround for oxjsonld 0.2.7, which panics on some odd input, such as a list directly inside
//! a graph. It can go once that parser returns an error there; `the_json_ld_parser_still_panics`
//! then fails.
//!
//! The panic becomes a refusal. The process's panic hook is the program's own, and is left alone.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use crate::load::error::{Fault, Result};

thread_local! {
    static IS_PARSING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would become a refusal, so that a hook need not print it.
pub(crate) fn is_parsing_json_ld() -> bool {
    IS_PARSING.get()
}

pub(super) fn catch_parser_panic<T>(parse: impl FnOnce() -> T) -> Result<T> {
    let message = "the JSON-LD has a shape that cannot be read, such as a @list inside a graph";
    IS_PARSING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    IS_PARSING.set(false);
    outcome.map_err(|_| Fault::invalid(message))
}
