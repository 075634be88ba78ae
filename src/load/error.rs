//! Why a file is refused.

use std::error::Error;
use std::{fmt, io};

use crate::budget::Interrupt;
use crate::text::{self, DecodeError};

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

/// A refused file. Its message names the file, the line and the cause, and does the same for each
/// other file of the load that is broken.
#[derive(Debug)]
pub struct LoadError {
    name: String,
    fault: Fault,
    pub(super) others: Vec<LoadError>,
}

/// What a front end needs to know of a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoadErrorKind {
    Io,
    NotRdf,
    Invalid,
    Limit,
    TooLarge,
    Interrupted(Interrupt),
}

impl LoadError {
    pub(crate) fn kind(&self) -> LoadErrorKind {
        self.fault.kind
    }

    fn write_own(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = &self.fault;
        write_place(f, &self.name, fault.line)?;
        if let Some(column) = fault.column {
            write!(f, ", column {column}")?;
        }
        write!(f, ": {}", text::escape(&shorten(&fault.message, 600)))
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.others.is_empty() {
            return self.write_own(f);
        }
        write!(f, "{} files cannot be loaded:", self.others.len() + 1)?;
        [self]
            .into_iter()
            .chain(&self.others)
            .try_for_each(|error| {
                f.write_str("\n  ")?;
                error.write_own(f)
            })
    }
}

impl Error for LoadError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(self.fault.cause.as_ref()?)
    }
}

/// A refusal that does not know its file yet.
#[derive(Debug)]
pub(crate) struct Fault(Box<Details>);

#[derive(Debug)]
pub(crate) struct Details {
    pub(super) kind: LoadErrorKind,
    pub(super) line: Option<u64>,
    column: Option<u64>,
    message: String,
    cause: Option<io::Error>,
}

impl std::ops::Deref for Fault {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl Fault {
    pub(super) fn new(kind: LoadErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            line: None,
            column: None,
            message: message.into(),
            cause: None,
        }))
    }

    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self::new(LoadErrorKind::Invalid, message)
    }

    pub(super) fn limit(message: impl Into<String>) -> Self {
        Self::new(LoadErrorKind::Limit, message)
    }

    pub(super) fn not_rdf(message: impl Into<String>) -> Self {
        Self::new(LoadErrorKind::NotRdf, message)
    }

    pub(super) fn truncated(place: impl fmt::Display) -> Self {
        Self::invalid(format!("the file ends {place}; it looks truncated"))
    }

    /// Gives the fault a line, unless it has one.
    pub(super) fn on_line(mut self, line: impl Into<Option<u64>>) -> Self {
        self.0.line = self.line.or(line.into());
        self
    }

    pub(super) fn in_column(mut self, column: u64) -> Self {
        self.0.column = Some(column);
        self
    }

    pub(super) fn with_advice(mut self, advice: &str) -> Self {
        self.0.message = format!("{}; {advice}", shorten(&self.message, 400));
        self
    }

    pub(super) fn in_file(self, name: impl fmt::Display) -> LoadError {
        LoadError {
            name: name.to_string(),
            fault: self,
            others: Vec::new(),
        }
    }
}

// These let a fault travel through `Read` inside an `io::Error`.
impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error for Fault {}

impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        Self::other(fault)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| {
            let mut fault = Self::new(LoadErrorKind::Io, error.to_string());
            fault.0.cause = Some(error);
            fault
        })
    }
}

impl From<Interrupt> for Fault {
    fn from(interrupt: Interrupt) -> Self {
        Self::new(LoadErrorKind::Interrupted(interrupt), interrupt.to_string())
    }
}

impl From<DecodeError> for Fault {
    fn from(error: DecodeError) -> Self {
        let message = error.to_string();
        match (error, message.split_once(": ")) {
            (
                DecodeError::Malformed { line, .. } | DecodeError::Unknown { line, .. },
                Some((_, cause)),
            ) => Self::invalid(cause).on_line(line),
            _ => Self::invalid(message),
        }
    }
}

pub(super) fn write_place(f: &mut impl fmt::Write, name: &str, line: Option<u64>) -> fmt::Result {
    f.write_str(&text::escape(name))?;
    line.map_or(Ok(()), |line| write!(f, ", line {line}"))
}

/// A piece of a user's file, short enough for a message.
pub(super) fn excerpt(text: &str) -> String {
    shorten(text, 200)
}

/// Cuts the middle out, since a parser's message says what is wrong at either end.
fn shorten(text: &str, characters: usize) -> String {
    let head = text.char_indices().nth(characters / 2);
    let tail = text.char_indices().nth_back(characters / 2);
    match (head, tail) {
        (Some((head, _)), Some((tail, _))) if head < tail => {
            format!("{}…{}", &text[..head], &text[tail..])
        }
        _ => text.to_owned(),
    }
}
