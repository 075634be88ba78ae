//! Splits SPARQL into tokens, well enough to see its brackets and to point at an error.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Iri,
    String,
    /// A string that lacks its closing quote.
    Unterminated,
    Variable,
    /// A keyword, prefixed name, number, blank node or language tag.
    Word,
    Open,
    Close,
    Symbol,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) span: Range<usize>,
}

pub(super) struct Tokens<'t> {
    text: &'t [u8],
    position: usize,
    /// Whether a `<` that comes next compares. Only the grammar can tell it from the start of an IRI.
    pub(super) compares: bool,
}

impl<'t> Tokens<'t> {
    pub(super) fn new(text: &'t str) -> Self {
        Self {
            text: text.as_bytes(),
            position: 0,
            compares: false,
        }
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let rest = loop {
            let rest = &self.text[self.position..];
            self.position += match rest.first()? {
                b' ' | b'\t' | b'\r' | b'\n' => 1,
                b'#' => run(rest, |byte| !matches!(byte, b'\r' | b'\n')),
                _ => break rest,
            };
        };
        let (kind, length) = match rest {
            [b'<', b'=', ..] if self.compares => (Kind::Symbol, 2),
            [b'<', b'<', b'(', ..] if !self.compares => (Kind::Open, 3),
            [b')', b'>', b'>', ..] => (Kind::Close, 3),
            [b'<', b'<', ..] if !self.compares => (Kind::Open, 2),
            [b'{', b'|', ..] => (Kind::Open, 2),
            [b'>', b'>', ..] | [b'|', b'}', ..] => (Kind::Close, 2),
            [b'<', inside @ ..] if !self.compares => {
                let length = run(inside, is_in_iri);
                match inside.get(length) {
                    Some(b'>') => (Kind::Iri, length + 2),
                    _ => (Kind::Symbol, 1 + usize::from(inside.first() == Some(&b'='))),
                }
            }
            [b'"' | b'\'', ..] => string(rest),
            [b'?' | b'$', name @ ..] if name.first().is_some_and(|&byte| is_letter(byte)) => {
                (Kind::Variable, 1 + run(name, is_letter))
            }
            [b'(' | b'[' | b'{', ..] => (Kind::Open, 1),
            [b')' | b']' | b'}', ..] => (Kind::Close, 1),
            [b'&', b'&', ..] | [b'|', b'|', ..] | [b'^', b'^', ..] | [b'!' | b'>', b'=', ..] => {
                (Kind::Symbol, 2)
            }
            [b'.', b'0'..=b'9', ..] | [b':' | b'@', ..] => (Kind::Word, word(rest)),
            [first, ..] if is_letter(*first) => (Kind::Word, word(rest)),
            _ => (Kind::Symbol, 1),
        };
        let span = self.position..self.position + length;
        self.position = span.end;
        Some(Token { kind, span })
    }
}

fn run(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|&&byte| belongs(byte)).count()
}

fn is_in_iri(byte: u8) -> bool {
    !matches!(
        byte,
        0..=b' ' | b'<' | b'>' | b'"' | b'{' | b'}' | b'|' | b'^' | b'`'
    )
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn word(bytes: &[u8]) -> usize {
    let is_number = matches!(bytes[0], b'0'..=b'9' | b'.');
    let (mut position, mut end) = (1, 1);
    loop {
        position += match bytes[position..] {
            [b'.', ..] => {
                position += 1;
                continue;
            }
            [b'\\', escaped, ..] if escaped.is_ascii_punctuation() => 2,
            [b'e' | b'E', b'+', ..] if is_number => 2,
            [b'-' | b':' | b'%', ..] => 1,
            [byte, ..] if is_letter(byte) => 1,
            _ => return end,
        };
        end = position;
    }
}

fn string(bytes: &[u8]) -> (Kind, usize) {
    let long = bytes.starts_with(&[bytes[0]; 3]);
    let quotes = &bytes[..if long { 3 } else { 1 }];
    let mut position = quotes.len();
    loop {
        position += match bytes[position..] {
            [b'\\', escaped, ..] if escaped.is_ascii() => 2,
            [] => return (Kind::Unterminated, position),
            [b'\r' | b'\n', ..] if !long => return (Kind::Unterminated, position),
            [byte, ..] if byte == quotes[0] && bytes[position..].starts_with(quotes) => {
                return (Kind::String, position + quotes.len());
            }
            _ => 1,
        };
    }
}

/// The inside of an IRI token, with its `\u` and `\U` escapes resolved.
pub(super) fn unescape(mut text: &str) -> Option<String> {
    let mut plain = String::new();
    while let Some((before, escape)) = text.split_once('\\') {
        let (digits, after) = match escape.split_at_checked(1)? {
            ("u", rest) => rest.split_at_checked(4)?,
            ("U", rest) => rest.split_at_checked(8)?,
            _ => return None,
        };
        plain.push_str(before);
        plain.push(char::from_u32(u32::from_str_radix(digits, 16).ok()?)?);
        text = after;
    }
    Some(plain + text)
}
