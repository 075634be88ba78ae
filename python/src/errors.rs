//! The library's errors and warnings as those of `oxcfpq/errors.py`.

use oxcfpq::Error;
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(oxcfpq.errors, DataError);
import_exception!(oxcfpq.errors, GrammarError);
import_exception!(oxcfpq.errors, MemoryLimitError);
import_exception!(oxcfpq.errors, OxcfpqError);
import_exception!(oxcfpq.errors, QueryError);
import_exception!(oxcfpq.errors, StorageError);
import_exception!(oxcfpq.errors, TimeLimitError);

/// The exception's message is the library's, with its excerpt and caret.
pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Query(_) => QueryError::new_err(message),
        Error::Grammar(_) => GrammarError::new_err(message),
        Error::Data(_) => DataError::new_err(message),
        Error::Timeout { .. } => TimeLimitError::new_err(message),
        Error::MemoryLimit { .. } => MemoryLimitError::new_err(message),
        Error::Storage(_) => StorageError::new_err(message),
        _ => OxcfpqError::new_err(message),
    }
}

pub fn internal_error(what: &str) -> PyErr {
    OxcfpqError::new_err(format!("internal error: {what}"))
}

pub fn warn(py: Python<'_>, message: &str) -> PyResult<()> {
    py.import("oxcfpq.errors")?
        .call_method1("warn", (message,))?;
    Ok(())
}
