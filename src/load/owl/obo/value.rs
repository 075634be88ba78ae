//! The parts of a clause's value: `word "quoted text" [xref, xref] {name="value"} ! comment`.

use std::borrow::Cow;

use crate::load::error::{Fault, Result, excerpt};

pub(super) type Text<'a> = Cow<'a, str>;

/// A `name="value"` in braces.
pub(super) type Qualifier<'a> = (Text<'a>, Text<'a>);

/// A cross-reference.
pub(super) struct Xref<'a> {
    pub(super) id: Text<'a>,
    pub(super) description: Option<Text<'a>>,
    pub(super) qualifiers: Vec<Qualifier<'a>>,
}

/// What is left of a value. It never starts with a space.
#[derive(Clone, Copy)]
pub(super) struct Value<'a>(&'a str);

/// Splits a clause into its tag and its value.
pub(super) fn split(clause: &str) -> Result<(&str, Value<'_>)> {
    match clause.split_once(':') {
        Some((tag, value))
            if !tag.is_empty() && !tag.trim_ascii_end().contains([' ', '\t', '"']) =>
        {
            Ok((tag.trim_ascii_end(), Value(value.trim_ascii_start())))
        }
        _ => Err(Value(clause).expected("a tag and a colon, as in \"name: \"")),
    }
}

impl<'a> Value<'a> {
    pub(super) fn expected(self, what: &str) -> Fault {
        match self.0 {
            "" => Fault::invalid(format!("expected {what} before the end of the line")),
            found => Fault::invalid(format!("expected {what}, found {}", excerpt(found))),
        }
    }

    pub(super) fn starts_with(self, mark: char) -> bool {
        self.0.starts_with(mark)
    }

    fn eat(&mut self, mark: char) -> bool {
        let rest = self.0.strip_prefix(mark);
        self.0 = rest.map_or(self.0, str::trim_ascii_start);
        rest.is_some()
    }

    /// How many bytes come before the first for which `ends` holds, and which is not escaped.
    /// `ends` gets the text from that byte on, and must hold only for ASCII.
    fn length(self, mut ends: impl FnMut(&'a [u8]) -> bool) -> usize {
        let bytes = self.0.as_bytes();
        let mut at = 0;
        while at < bytes.len() && !ends(&bytes[at..]) {
            at += 1 + usize::from(bytes[at] == b'\\');
        }
        at.min(bytes.len())
    }

    fn take(&mut self, length: usize) -> Text<'a> {
        let (text, rest) = self.0.split_at(length);
        self.0 = rest.trim_ascii_start();
        unescape(text.trim_ascii_end())
    }

    fn until(&mut self, ends: impl FnMut(&'a [u8]) -> bool) -> Text<'a> {
        self.take(self.length(ends))
    }

    pub(super) fn optional_word(&mut self) -> Option<Text<'a>> {
        if self.0.starts_with(['[', '"']) {
            return None;
        }
        let word = self.until(|rest| matches!(rest[0], b' ' | b'\t' | b'!' | b'{'));
        (!word.is_empty()).then_some(word)
    }

    pub(super) fn word(&mut self) -> Result<Text<'a>> {
        self.optional_word()
            .ok_or_else(|| self.expected("an identifier"))
    }

    pub(super) fn quoted(&mut self) -> Result<Option<Text<'a>>> {
        let Some(inside) = self.0.strip_prefix('"') else {
            return Ok(None);
        };
        let (text, rest) = inside.split_at(Value(inside).length(|rest| rest[0] == b'"'));
        self.0 = rest;
        if !self.eat('"') {
            return Err(self.expected("the closing \""));
        }
        Ok(Some(unescape(text)))
    }

    /// Quoted text that has unescaped quotes inside, if that is what comes. It ends at the first
    /// quote after which a clause may go on: with up to two words, and then xrefs or its end.
    pub(super) fn quoted_with_quotes(&mut self) -> Option<Text<'a>> {
        let inside = self.0.strip_prefix('"')?;
        let mut quotes = 0;
        let length = Value(inside).length(|rest| {
            let [b'"', after @ ..] = rest else {
                return false;
            };
            quotes += 1;
            let words = after.iter().position(|it| b"\"[{!".contains(it));
            let (words, after) = after.split_at(words.unwrap_or(after.len()));
            let words = words
                .split(u8::is_ascii_whitespace)
                .filter(|it| !it.is_empty());
            !after.starts_with(b"\"") && words.count() <= 2
        });
        let rest = inside.get(length + 1..).filter(|_| quotes > 1)?;
        self.0 = rest.trim_ascii_start();
        Some(unescape(&inside[..length]))
    }

    /// Text without quotes. A brace is part of it, unless qualifiers start there and end the value.
    pub(super) fn unquoted(&mut self) -> Text<'a> {
        // Only the first few braces are tried, so that a line of them takes linear time.
        let (whole, mut attempts) = (self.0, 0);
        self.until(|rest| match rest[0] {
            b'{' if attempts < 16 => {
                attempts += 1;
                Value(&whole[whole.len() - rest.len()..]).end().is_ok()
            }
            byte => byte == b'!',
        })
    }

    /// All that is left, with any braces and exclamation marks.
    pub(super) fn whole(self) -> Text<'a> {
        unescape(self.0)
    }

    pub(super) fn xref(&mut self, is_in_list: bool) -> Result<Xref<'a>> {
        // Many an xref is an address or a citation, whose brackets and commas nobody has escaped.
        let id = self.until(|rest| match rest {
            [b']', after @ ..] => {
                is_in_list && matches!(after.trim_ascii_start(), [] | [b'{' | b'!', ..])
            }
            [b',', b' ' | b'\t', ..] => is_in_list,
            [b'!', ..] => !is_in_list,
            [b'{', ..] => rest
                .iter()
                .take(256)
                .take_while(|&&it| it != b'}')
                .any(|&it| it == b'='),
            _ => rest[0] == b'"',
        });
        let description = self.quoted()?;
        let qualifiers = if is_in_list {
            self.qualifiers()?
        } else {
            Vec::new()
        };
        Ok(Xref {
            id,
            description,
            qualifiers,
        })
    }

    /// The list in square brackets, if one comes.
    pub(super) fn xrefs(&mut self) -> Result<Vec<Xref<'a>>> {
        self.list(['[', ']'], |this| this.xref(true))
    }

    fn qualifiers(&mut self) -> Result<Vec<Qualifier<'a>>> {
        self.list(['{', '}'], |this| {
            let name = this.until(|rest| matches!(rest[0], b'=' | b'}' | b',' | b' ' | b'"'));
            if name.is_empty() || !this.eat('=') {
                return Err(this.expected("a qualifier such as name=\"value\""));
            }
            let unquoted = |this: &mut Self| this.until(|rest| matches!(rest[0], b',' | b'}'));
            Ok((name, this.quoted()?.unwrap_or_else(|| unquoted(this))))
        })
    }

    fn list<T>(
        &mut self,
        [open, close]: [char; 2],
        item: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        if self.eat(open) {
            while !self.eat(close) {
                items.push(item(self)?);
                if !self.eat(',') && !self.starts_with(close) {
                    return Err(self.expected(&format!("a comma or {close}")));
                }
            }
        }
        Ok(items)
    }

    /// The qualifiers at the end. Only a comment may follow them.
    pub(super) fn end(mut self) -> Result<Vec<Qualifier<'a>>> {
        let mut qualifiers = Vec::new();
        while self.starts_with('{') {
            qualifiers.extend(self.qualifiers()?);
        }
        if !self.0.is_empty() && !self.starts_with('!') {
            return Err(self.expected("the end of the line"));
        }
        Ok(qualifiers)
    }
}

fn unescape(written: &str) -> Text<'_> {
    if !written.contains('\\') {
        return written.into();
    }
    let mut characters = written.chars();
    let mut text = String::with_capacity(written.len());
    while let Some(c) = characters.next() {
        text.push(match (c == '\\').then(|| characters.next()).flatten() {
            Some('n') => '\n',
            Some('t') => '\t',
            Some('W') => ' ',
            escaped => escaped.unwrap_or(c),
        });
    }
    text.into()
}
