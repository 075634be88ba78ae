//! What is wrong with a grammar, and where.

use std::fmt;
use std::ops::Range;

use super::limits::{MAX_IRI_BYTES, MAX_NESTING, MAX_PRODUCTIONS, MAX_SYMBOLS};
use crate::diagnostic::Diagnostic;

/// A grammar that was refused. It prints with an excerpt and a caret under the place.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct GrammarError(Diagnostic);

impl GrammarError {
    pub(crate) fn new(message: impl AsRef<str>) -> Self {
        Self(Diagnostic::new(message))
    }

    pub(super) fn too_deep() -> Self {
        Self::new(format!(
            "the grammar passes the limit of {MAX_NESTING} levels of nesting"
        ))
    }

    pub(super) fn too_long() -> Self {
        Self::new(format!(
            "the grammar passes the limit of {MAX_SYMBOLS} symbols"
        ))
    }

    pub(super) fn too_many_iri_bytes() -> Self {
        let limit = MAX_IRI_BYTES >> 20;
        Self::new(format!(
            "the grammar passes the limit of {limit} MiB of IRIs"
        ))
    }

    pub(super) fn too_many_productions() -> Self {
        Self::new(format!(
            "the normal form passes the limit of {MAX_PRODUCTIONS} productions"
        ))
    }

    pub(crate) fn at(self, text: &str, range: Range<usize>) -> Self {
        Self(self.0.at(text, range))
    }

    pub(crate) fn with_help(self, help: impl AsRef<str>) -> Self {
        Self(self.0.with_help(help))
    }

    pub(crate) fn suggesting(self, suggestion: Option<impl fmt::Display>) -> Self {
        match suggestion {
            Some(suggestion) => self.with_help(format!("did you mean `{suggestion}`?")),
            None => self,
        }
    }

    /// Says which file or named grammar the text came from.
    pub(crate) fn in_source(self, name: impl Into<String>) -> Self {
        Self(self.0.in_source(name))
    }

    /// The cause, in one line and without its position.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// What might fix it.
    pub fn help(&self) -> Option<&str> {
        self.0.help()
    }

    /// The bytes of the grammar's text that are at fault.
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
