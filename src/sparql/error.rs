//! What can go wrong with a query.

use std::error::Error;
use std::ops::Range;

use spareval::QueryEvaluationError;

use crate::budget::Interrupt;
use crate::closure::{ClosureError, WitnessError};
use crate::grammar::GrammarError;

/// A fault in the text of a query or an update.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct QueryError {
    /// One line, without the position.
    pub(crate) message: String,
    /// Bytes of the text.
    pub(crate) span: Option<Range<usize>>,
    pub(crate) help: Option<String>,
}

impl QueryError {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            span: None,
            help: None,
        }
    }

    pub(super) fn at(mut self, span: Range<usize>) -> Self {
        self.span = Some(span);
        self
    }

    pub(super) fn with_help(mut self, help: impl Into<Option<String>>) -> Self {
        self.help = help.into();
        self
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SparqlError {
    #[error(transparent)]
    Query(#[from] QueryError),
    #[error(transparent)]
    Grammar(#[from] GrammarError),
    #[error(transparent)]
    Closure(#[from] ClosureError),
    #[error(transparent)]
    Witness(#[from] WitnessError),
    #[error(transparent)]
    Evaluation(#[from] QueryEvaluationError),
    /// An error of the [`Host`](super::Host)'s own type.
    #[error(transparent)]
    Host(#[from] Box<dyn Error + Send + Sync>),
}

impl SparqlError {
    pub(super) fn is_memory_limit(&self) -> bool {
        let (Self::Closure(error) | Self::Witness(WitnessError::Closure(error))) = self else {
            return false;
        };
        matches!(error, ClosureError::Interrupted(Interrupt::Memory { .. }))
    }
}
