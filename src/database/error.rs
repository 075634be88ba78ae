//! The library's one error type.

use std::any::Any;
use std::time::Duration;

use oxigraph::sparql::{QueryEvaluationError, UpdateEvaluationError};
use oxigraph::store::StorageError;

use super::versions::MAX_LAG_QUADS;
use crate::budget::Interrupt;
use crate::closure::{ClosureError, WitnessError};
use crate::diagnostic::Diagnostic;
use crate::grammar::GrammarError;
use crate::load::{LoadError, LoadErrorKind};
use crate::projection::ProjectionError;
use crate::sparql::{QueryError, SparqlError, sort};

/// Why a query, an update or a load failed. `Display` gives the whole message.
///
/// Oxigraph's result iterators yield [`QueryEvaluationError`]; `?` or [`From`] recovers the
/// variant below.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The query or update is malformed, names an unknown grammar, or asks for the impossible.
    #[error(transparent)]
    Query(#[from] Diagnostic),
    /// A grammar is malformed.
    #[error(transparent)]
    Grammar(#[from] GrammarError),
    /// A file was refused, and the store is as it was.
    #[error(transparent)]
    Data(LoadError),
    /// A warning, under [`Options::with_strict`](super::Options::with_strict).
    #[error("{0}")]
    Strict(String),
    /// The request needs the network, which the options do not allow.
    #[error("{feature} is switched off; `Options::with_remote_{}` allows it", .feature.to_lowercase())]
    #[non_exhaustive]
    Disabled {
        /// `LOAD` or `SERVICE`.
        feature: &'static str,
        /// The flag that allows it on the command line.
        flag: &'static str,
    },
    /// A write to a read-only database.
    #[error("the database is read-only")]
    ReadOnly,
    /// The time limit was passed.
    #[error("{}", Interrupt::Timeout { limit: *.limit })]
    #[non_exhaustive]
    Timeout {
        /// The time that was allowed.
        limit: Duration,
    },
    /// The memory limit was passed.
    #[error("{}", Interrupt::Memory { limit: *.limit })]
    #[non_exhaustive]
    MemoryLimit {
        /// The bytes that were allowed.
        limit: usize,
    },
    /// [`Request::cancel`](super::Request::cancel) was called.
    #[error("{}", Interrupt::Cancelled)]
    Cancelled,
    /// So much was written while the query ran that its version of the data is gone.
    #[error(
        "a bulk write, or more than the limit of {MAX_LAG_QUADS} quads, \
         changed the data while the query ran; run it again"
    )]
    Outdated,
    /// The chosen back end cannot run here, or one of its workers failed.
    #[error("{0}")]
    Backend(String),
    /// The store failed.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// Oxigraph could not evaluate a query: an unknown function, say, or a failed `SERVICE`.
    #[error(transparent)]
    Evaluation(QueryEvaluationError),
    /// An update could not be applied: a graph is missing, say, or a `LOAD` failed.
    #[error(transparent)]
    Update(#[from] UpdateEvaluationError),
}

impl Error {
    /// A fault of the request that has no place in its text.
    pub(crate) fn query(message: impl ToString) -> Self {
        Self::Query(Diagnostic::new(message.to_string()))
    }

    /// The error behind an unwinding: a checkpoint's, or a panic's.
    pub(crate) fn unwound(cause: Box<dyn Any + Send>) -> Self {
        if let Some(&interrupt) = cause.downcast_ref::<Interrupt>() {
            return interrupt.into();
        }
        let cause = match cause.downcast::<Self>() {
            Ok(error) => return *error,
            Err(cause) => cause,
        };
        let formatted = cause.downcast_ref::<String>().map(String::as_str);
        let message = formatted
            .or(cause.downcast_ref().copied())
            .unwrap_or("unknown");
        if let Some(explanation) = sort::explain_panic(message) {
            return Self::query(explanation);
        }
        let message = format!("internal error: {message}");
        Self::Evaluation(QueryEvaluationError::Unexpected(message.into()))
    }
}

/// Recovers an error of ours that travelled through Oxigraph's evaluator in a box.
impl From<QueryEvaluationError> for Error {
    fn from(error: QueryEvaluationError) -> Self {
        match error {
            QueryEvaluationError::Dataset(boxed) => (boxed.downcast::<Self>().map(|it| *it))
                .or_else(|boxed| boxed.downcast::<SparqlError>().map(|it| (*it).into()))
                .or_else(|boxed| boxed.downcast::<StorageError>().map(|it| (*it).into()))
                .unwrap_or_else(|boxed| Self::Evaluation(QueryEvaluationError::Dataset(boxed))),
            QueryEvaluationError::Cancelled => Self::Cancelled,
            error => Self::Evaluation(error),
        }
    }
}

impl From<Error> for QueryEvaluationError {
    fn from(error: Error) -> Self {
        match error {
            Error::Evaluation(error) => error,
            Error::Cancelled => Self::Cancelled,
            error => Self::Dataset(Box::new(error)),
        }
    }
}

impl From<LoadError> for Error {
    fn from(error: LoadError) -> Self {
        match error.kind() {
            LoadErrorKind::Interrupted(interrupt) => interrupt.into(),
            _ => Self::Data(error),
        }
    }
}

impl From<Interrupt> for Error {
    fn from(interrupt: Interrupt) -> Self {
        match interrupt {
            Interrupt::Memory { limit } => Self::MemoryLimit { limit },
            Interrupt::Timeout { limit } => Self::Timeout { limit },
            Interrupt::Cancelled => Self::Cancelled,
        }
    }
}

impl From<ProjectionError> for Error {
    fn from(error: ProjectionError) -> Self {
        match error {
            ProjectionError::Interrupted(interrupt) => interrupt.into(),
            error => Self::query(error),
        }
    }
}

impl From<ClosureError> for Error {
    fn from(error: ClosureError) -> Self {
        match error {
            ClosureError::Interrupted(interrupt) => interrupt.into(),
            ClosureError::Cluster(message) => Self::Backend(message),
            error => Self::Backend(format!("{error}; use `Backend::Cpu`")),
        }
    }
}

impl From<WitnessError> for Error {
    fn from(error: WitnessError) -> Self {
        match error {
            WitnessError::Closure(error) => error.into(),
            error => Self::query(error),
        }
    }
}

impl From<SparqlError> for Error {
    fn from(error: SparqlError) -> Self {
        match error {
            SparqlError::Query(error) => diagnostic(error).into(),
            SparqlError::Grammar(error) => error.into(),
            SparqlError::Closure(error) => error.into(),
            SparqlError::Witness(error) => error.into(),
            SparqlError::Evaluation(error) => error.into(),
            SparqlError::Host(boxed) => QueryEvaluationError::Dataset(boxed).into(),
        }
    }
}

impl From<Error> for SparqlError {
    fn from(error: Error) -> Self {
        match error {
            Error::MemoryLimit { limit } => Self::Closure(Interrupt::Memory { limit }.into()),
            error => Self::Host(Box::new(error)),
        }
    }
}

fn diagnostic(error: QueryError) -> Diagnostic {
    (error.help.into_iter()).fold(Diagnostic::new(error.message), Diagnostic::with_help)
}

/// SPARQL text, with what messages call it.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    name: &'a str,
    text: &'a str,
}

impl<'a> Text<'a> {
    pub(super) fn new(name: &'a str, text: &'a str) -> Self {
        Self { name, text }
    }

    /// Places `error` in this text, if it is a fault of the text.
    pub(super) fn locate(self, error: SparqlError) -> Error {
        let SparqlError::Query(error) = error else {
            return error.into();
        };
        let span = (error.span.clone()).filter(|span| self.text.get(span.clone()).is_some());
        let fault = diagnostic(error).in_source(self.name);
        (span.into_iter())
            .fold(fault, |fault, span| fault.at(self.text, span))
            .into()
    }
}
