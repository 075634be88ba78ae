//! What is wrong with a query, and where.

use std::ops::Range;

use super::Error;
use crate::grammar::GrammarError;
use crate::sparql::{QueryError, SparqlError};

/// A fault in a query or an update. Where it has a place, it prints with an excerpt and a caret.
// It is laid out and drawn exactly like a fault in a grammar.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct Diagnostic(GrammarError);

impl Diagnostic {
    pub(super) fn new(message: String) -> Self {
        Self(GrammarError::new(message))
    }

    /// The cause, in one line and without its position.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// What might mend it.
    pub fn help(&self) -> Option<&str> {
        self.0.help()
    }

    /// The bytes of the text that are at fault.
    pub fn range(&self) -> Option<Range<usize>> {
        self.0.range()
    }

    /// The line of the fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line()
    }

    /// The column of the fault, from 1, in characters.
    pub fn column(&self) -> Option<usize> {
        self.0.column()
    }
}

impl From<QueryError> for Diagnostic {
    fn from(error: QueryError) -> Self {
        let fault = GrammarError::new(error.message);
        Self(error.help.into_iter().fold(fault, GrammarError::with_help))
    }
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
        let mut fault = Diagnostic::from(error).0.in_source(self.name);
        if let Some(span) = span {
            fault = fault.at(self.text, span);
        }
        Diagnostic(fault).into()
    }
}
