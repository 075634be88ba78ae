//! Splits one row of a table into fields.
//!
//! Quoting is that of RFC 4180. Tab-separated files are often written with no quoting at all, so a
//! quote that does not enclose a whole field is an ordinary character.

use std::borrow::Cow;
use std::ops::Range;

use crate::load::error::{Fault, Result};
use crate::load::limits::MAX_COLUMNS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    /// One such character, with any spaces around it.
    Byte(u8),
    /// A tab, and quotes are never special: Soufflé keeps them as part of a symbol.
    BareTab,
    /// Any run of spaces and tabs. Single quotes work too, as in a shell.
    Spaces,
}

impl Separator {
    #[inline]
    fn ends_field(self, byte: u8) -> bool {
        match self {
            _ if byte == b'\n' || byte == b'\r' => true,
            Self::Byte(separator) => byte == separator,
            Self::BareTab => byte == b'\t',
            Self::Spaces => byte == b' ' || byte == b'\t',
        }
    }

    /// The position of the first byte from `at` on that is not padding.
    #[inline]
    fn skip_padding(self, bytes: &[u8], at: usize) -> usize {
        let has_tabs = matches!(self, Self::Byte(b'\t') | Self::BareTab);
        let is_padding = |&&byte: &&u8| byte == b' ' || (byte == b'\t' && !has_tabs);
        at + bytes[at..].iter().take_while(is_padding).count()
    }

    #[inline]
    fn is_quote(self, byte: u8) -> bool {
        (byte == b'"' && self != Self::BareTab) || (byte == b'\'' && self == Self::Spaces)
    }
}

/// The fields of one row, as positions in the text that was split.
#[derive(Default)]
pub(super) struct Record {
    /// Each with the quote around it, which is doubled inside it.
    fields: Vec<(Range<usize>, Option<u8>)>,
    /// The bytes of the row, with its line end.
    pub(super) length: usize,
    /// More than one if a quoted field has line ends.
    pub(super) lines: u64,
}

enum Quote {
    ClosesAt(usize),
    IsOrdinary,
    IsOpen,
}

impl Record {
    /// Splits the row at the start of `text`. Returns false if it may go on past the end of `text`.
    #[inline]
    pub(super) fn split(
        &mut self,
        text: &str,
        is_complete: bool,
        separator: Separator,
    ) -> Result<bool> {
        let (bytes, mut at) = (text.as_bytes(), 0);
        self.fields.clear();
        self.lines = 1;
        loop {
            at = separator.skip_padding(bytes, at);
            let quote = match bytes.get(at) {
                Some(&byte) if separator.is_quote(byte) => closing_quote(bytes, at, separator),
                _ => Quote::IsOrdinary,
            };
            match quote {
                Quote::ClosesAt(end) => {
                    self.lines += text[at..end].matches('\n').count() as u64;
                    self.fields.push((at + 1..end, Some(bytes[at])));
                    at = end + 1;
                    if separator != Separator::Spaces {
                        at = separator.skip_padding(bytes, at);
                    }
                }
                Quote::IsOpen if !is_complete => return Ok(false),
                Quote::IsOpen if matches!(separator, Separator::Byte(byte) if byte != b'\t') => {
                    return Err(Fault::truncated("inside a quoted field"));
                }
                Quote::IsOpen | Quote::IsOrdinary => {
                    let start = at;
                    let rest = bytes[at..].iter();
                    at += rest.take_while(|&&it| !separator.ends_field(it)).count();
                    self.fields.push((start..at, None));
                }
            }
            self.length = match bytes[at..] {
                [] | [b'\r'] if !is_complete => return Ok(false),
                [] => at,
                [b'\r', b'\n', ..] => at + 2,
                [b'\r' | b'\n', ..] => at + 1,
                _ if self.fields.len() == MAX_COLUMNS => {
                    let message = format!("a row passes the limit of {MAX_COLUMNS} columns");
                    return Err(Fault::limit(message));
                }
                _ => {
                    at += 1;
                    continue;
                }
            };
            return Ok(true);
        }
    }

    /// The number of fields up to the last that is not empty.
    #[inline]
    pub(super) fn width(&self) -> usize {
        let last = self.fields.iter().rposition(|(range, _)| !range.is_empty());
        last.map_or(0, |last| last + 1)
    }

    /// A field without its quotes and the spaces around it. One past the last is empty.
    #[inline]
    pub(super) fn field<'t>(&self, text: &'t str, column: usize) -> Cow<'t, str> {
        let Some((range, quote)) = self.fields.get(column) else {
            return Cow::Borrowed("");
        };
        let field = text[range.clone()].trim();
        match quote {
            Some(b'"') if field.contains('"') => field.replace("\"\"", "\"").into(),
            Some(b'\'') if field.contains('\'') => field.replace("''", "'").into(),
            _ => field.into(),
        }
    }
}

fn closing_quote(bytes: &[u8], open: usize, separator: Separator) -> Quote {
    let (mut at, mut has_line_end) = (open + 1, false);
    while let Some(&byte) = bytes.get(at) {
        has_line_end |= byte == b'\n' || byte == b'\r';
        // Without this, a stray quote would swallow the rows up to the next stray quote.
        let is_next_row = match separator {
            Separator::Byte(b'\t') => has_line_end && byte == b'\t',
            Separator::Spaces => has_line_end,
            _ => false,
        };
        if is_next_row {
            return Quote::IsOrdinary;
        } else if byte != bytes[open] {
            at += 1;
        } else if bytes.get(at + 1) == Some(&byte) {
            at += 2;
        } else {
            let next = match separator {
                Separator::Spaces => at + 1,
                _ => separator.skip_padding(bytes, at + 1),
            };
            return match bytes.get(next) {
                Some(&next) if !separator.ends_field(next) => Quote::IsOrdinary,
                _ => Quote::ClosesAt(at),
            };
        }
    }
    Quote::IsOpen
}
