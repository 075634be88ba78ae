//! The native half of the Python package: a thin layer over the library's public API.
//!
//! `database` starts the library's requests, `task` runs them without the interpreter's lock, and
//! `answers` and `columns` hand the results over, as terms or as Arrow's buffers. Users see the
//! classes of `oxcfpq/*.py`, which wrap these; only `terms` reaches them directly.

mod answers;
mod arguments;
mod columns;
mod database;
mod errors;
mod task;
mod terms;

// Oxigraph's evaluator makes many small allocations, and this allocator returns freed pages.
// With RocksDB it is sound only where `build.rs` has linked the two.
#[cfg(any(target_os = "linux", not(feature = "rocksdb")))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::answers::{Pairs, QuerySolution, Rows};
    #[pymodule_export]
    use crate::columns::Buffer;
    #[pymodule_export]
    use crate::database::Database;
    #[pymodule_export]
    use crate::terms::{BlankNode, Literal, NamedNode, Triple};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `oxcfpq` command, and returns its exit status.
    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| oxcfpq::run_command_line_with(arguments))
    }
}
