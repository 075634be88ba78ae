//! Reading one piece of markup from a text that may end in the middle of it.

use crate::load::error::{Fault, excerpt};
use crate::text::byte_table;

/// Why a piece of markup was not read.
pub(super) enum Stop {
    /// The text ends first.
    Incomplete,
    Fault(Fault),
}

impl Stop {
    /// The fault, where no more text is to come.
    pub(super) fn or(self, if_incomplete: impl FnOnce() -> Fault) -> Fault {
        match self {
            Self::Incomplete => if_incomplete(),
            Self::Fault(fault) => fault,
        }
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

pub(super) type Scan<T> = Result<T, Stop>;

pub(super) struct Cursor<'a> {
    text: &'a str,
    pub(super) at: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// What has been read from `start` on.
    pub(super) fn since(&self, start: usize) -> &'a str {
        &self.text[start..self.at]
    }

    pub(super) fn peek(&self) -> Scan<u8> {
        let byte = self.text.as_bytes().get(self.at);
        byte.copied().ok_or(Stop::Incomplete)
    }

    /// Moves past `mark` if it comes next.
    #[inline]
    pub(super) fn eat(&mut self, mark: &str) -> Scan<bool> {
        let rest = &self.text.as_bytes()[self.at..];
        if rest.starts_with(mark.as_bytes()) {
            self.at += mark.len();
            Ok(true)
        } else if rest.len() < mark.len() && mark.as_bytes().starts_with(rest) {
            Err(Stop::Incomplete)
        } else {
            Ok(false)
        }
    }

    #[inline]
    pub(super) fn expect(&mut self, mark: &str) -> Scan<()> {
        if self.eat(mark)? {
            return Ok(());
        }
        Err(self.expected(mark))
    }

    pub(super) fn expected(&self, what: &str) -> Stop {
        let line = self.rest().split(['\r', '\n']).next().unwrap_or_default();
        let found: String = line.chars().take(40).collect();
        Fault::invalid(format!("ill-formed XML: expected {what} at \"{found}\"")).into()
    }

    pub(super) fn skip_space(&mut self) {
        while matches!(self.peek(), Ok(b' ' | b'\t' | b'\r' | b'\n')) {
            self.at += 1;
        }
    }

    pub(super) fn name(&mut self) -> Scan<&'a str> {
        let rest = self.rest();
        match rest.bytes().position(|byte| !is_name_byte(byte)) {
            None => Err(Stop::Incomplete),
            Some(0) => Err(self.expected("a name")),
            Some(length) => {
                self.at += length;
                Ok(&rest[..length])
            }
        }
    }

    /// Moves past the next `end`, and returns what stands before it.
    pub(super) fn until(&mut self, end: &str) -> Scan<&'a str> {
        let rest = self.rest();
        let length = match end.as_bytes() {
            &[byte] => memchr::memchr(byte, rest.as_bytes()),
            _ => rest.find(end),
        };
        let length = length.ok_or(Stop::Incomplete)?;
        self.at += length + end.len();
        Ok(&rest[..length])
    }

    pub(super) fn quoted(&mut self) -> Scan<&'a str> {
        if self.eat("\"")? {
            self.until("\"")
        } else if self.eat("'")? {
            self.until("'")
        } else {
            Err(self.expected("a value in quotes"))
        }
    }

    /// Reads from an `&` to its `;`.
    pub(super) fn reference(&mut self) -> Scan<Reference<'a>> {
        let rest = &self.rest()[1..];
        let length = rest.bytes().position(|b| !is_name_byte(b) && b != b'#');
        let name = &rest[..length.ok_or(Stop::Incomplete)?];
        if name.is_empty() || !rest[name.len()..].starts_with(';') {
            return Err(bare_ampersand().into());
        }
        self.at += name.len() + 2;
        let code = match (name.strip_prefix("#x"), name.strip_prefix('#')) {
            (Some(digits), _) => u32::from_str_radix(digits, 16),
            (_, Some(digits)) => digits.parse(),
            _ => return Ok(Reference::Entity(name)),
        };
        let character = code.ok().and_then(char::from_u32);
        let message = || format!("&{}; is not a character", excerpt(name));
        Ok(Reference::Character(
            character.ok_or_else(|| Fault::invalid(message()))?,
        ))
    }
}

pub(super) enum Reference<'a> {
    Character(char),
    Entity(&'a str),
}

pub(super) fn bare_ampersand() -> Fault {
    Fault::invalid("ill-formed XML: an & starts no entity; write it as &amp;")
}

fn is_name_byte(byte: u8) -> bool {
    static TABLE: [bool; 256] =
        byte_table!(|byte| byte.is_ascii_alphanumeric()
            || matches!(byte, b':' | b'_' | b'-' | b'.' | 0x80..));
    TABLE[usize::from(byte)]
}
