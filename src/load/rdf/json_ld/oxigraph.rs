//! Oxigraph's JSON-LD parser panics on some odd input, such as a list directly inside a graph.
//! That must be a refusal like any other, with no panic message.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::load::error::{Fault, Result};

thread_local! {
    static IS_PARSING: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn contain_json_ld_panic<T>(parse: impl FnOnce() -> T) -> Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        // Every other panic still goes to the program's own hook.
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            let is_parsers = panic
                .location()
                .is_some_and(|it| it.file().contains("oxjsonld"));
            if !(is_parsers && IS_PARSING.get()) {
                previous(panic);
            }
        }));
    });
    IS_PARSING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    IS_PARSING.set(false);
    outcome.map_err(|_| {
        Fault::invalid(
            "the JSON-LD has a shape that cannot be read, such as a @list inside a graph",
        )
    })
}
