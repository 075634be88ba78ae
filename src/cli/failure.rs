//! How a command ends when it does not succeed.

use std::fmt::Display;
use std::io;

use oxigraph::sparql::QueryEvaluationError;
use oxigraph::store::StorageError;

use super::report;
use crate::database::{ASK_FOR_PATH, Error};
use crate::load::UNLESS_STRICT;
use crate::serialize::Unrepresentable;

pub(super) type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub(super) enum Failure {
    Error(String),
    Usage(String),
    /// The reader has seen enough, which is no fault.
    ClosedPipe,
}

impl Failure {
    pub(super) fn new(message: impl Display) -> Self {
        Self::Error(message.to_string())
    }

    pub(super) fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// Prints the message, and returns the exit status.
    pub(super) fn report(self) -> u8 {
        let (message, status) = match self {
            Self::Error(message) => (message, 1),
            Self::Usage(message) => (message, 2),
            Self::ClosedPipe => return 0,
        };
        report::error(message);
        status
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Timeout { .. } => Self::new(format!("{error} (--timeout-s)")),
            Error::MemoryLimit { .. } => Self::new(format!("{error} (--memory-limit)")),
            Error::Strict(_) => Self::new(format!("{error} (--strict)")),
            Error::Data(_) if error.to_string().ends_with(UNLESS_STRICT) => {
                Self::new(format!("{error} (--strict)"))
            }
            Error::Query(fault) if fault.message().ends_with(ASK_FOR_PATH) => {
                Self::new(format!("{fault} (--path)"))
            }
            error => Self::new(error),
        }
    }
}

impl From<QueryEvaluationError> for Failure {
    fn from(error: QueryEvaluationError) -> Self {
        Error::from(error).into()
    }
}

impl From<StorageError> for Failure {
    fn from(error: StorageError) -> Self {
        Self::new(error)
    }
}

/// An error that comes with no context is one of writing the output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.downcast::<Unrepresentable>() {
            Ok(refusal) => Self::new(refusal),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            Err(error) => Self::new(format!("cannot write the output: {error}")),
        }
    }
}
