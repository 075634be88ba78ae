//! Walks the outer objects and arrays of a JSON text, and parses one inner value at a time.

use serde::de::DeserializeOwned;

use crate::load::error::{Fault, Result, excerpt};
use crate::load::input::Input;
use crate::load::limits::check_token;
use crate::load::owl::ontology::Ontology;
use crate::text::line_ends;

pub(super) struct Json<'r, 'a> {
    pub(super) input: &'r mut Input<'a>,
    pub(super) ontology: &'r mut Ontology,
}

impl Json<'_, '_> {
    /// The next byte that is not a space, or `None` at the end.
    pub(super) fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let rest = self.input.rest();
            let space = rest.len() - rest.trim_ascii_start().len();
            let next = rest.as_bytes().get(space).copied();
            if next.is_some() || self.input.is_complete() {
                self.pass(space);
                return Ok(next);
            }
            // The last byte stays, since it may be half of a line end.
            self.pass(space - usize::from(rest.ends_with('\r')));
            self.ontology.extend(self.input)?;
        }
    }

    fn pass(&mut self, length: usize) {
        self.ontology.line += line_ends(&self.input.rest()[..length]);
        self.input.consume(length);
    }

    pub(super) fn eat(&mut self, mark: u8) -> Result<bool> {
        let is_it = self.peek()? == Some(mark);
        self.input.consume(usize::from(is_it));
        Ok(is_it)
    }

    pub(super) fn expect(&mut self, mark: u8) -> Result<()> {
        if self.eat(mark)? {
            return Ok(());
        }
        Err(self.expected(char::from(mark)))
    }

    pub(super) fn expected(&self, what: impl std::fmt::Display) -> Fault {
        match self.input.rest().split(['\r', '\n']).next() {
            None | Some("") => Fault::truncated("before its last bracket is closed"),
            Some(found) => Fault::invalid(format!("expected {what}, found {}", excerpt(found))),
        }
    }

    /// Parses a value. The line stays that of its start while `then` uses it.
    pub(super) fn value<T: DeserializeOwned, U>(
        &mut self,
        then: impl FnOnce(T, &mut Ontology) -> Result<U>,
    ) -> Result<U> {
        self.peek()?;
        loop {
            let (rest, is_last) = (self.input.rest(), self.input.is_complete());
            let mut values = serde_json::Deserializer::from_str(rest).into_iter();
            match values.next() {
                // A number at the very end may go on.
                Some(Ok(value)) if values.byte_offset() < rest.len() || is_last => {
                    let length = values.byte_offset();
                    check_token(length)?;
                    let outcome = then(value, self.ontology)?;
                    self.pass(length);
                    return Ok(outcome);
                }
                Some(Err(error)) if !error.is_eof() => return Err(self.explain(&error)),
                _ if is_last => return Err(Fault::truncated("before its last bracket is closed")),
                _ => self.ontology.extend(self.input)?,
            }
        }
    }

    fn explain(&self, error: &serde_json::Error) -> Fault {
        let message = error.to_string();
        // The parser's own position counts from the start of the value.
        let cause = message
            .rsplit_once(" at line ")
            .map_or(&*message, |it| it.0);
        let fault = match cause {
            "recursion limit exceeded" => {
                Fault::limit("a record passes the nesting limit of 127 levels")
            }
            _ => Fault::invalid(cause),
        };
        fault.on_line(self.ontology.line + error.line().saturating_sub(1) as u64)
    }
}
