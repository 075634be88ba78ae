//! Turtle, TriG, N3, N-Triples and N-Quads. This file has their filter. [`lines`] reads a file
//! without it for as long as each line is one statement, and [`plain`] is its fast path.
//!
//! The parser behind this filter is lenient, so the filter also refuses what would make that lose
//! data: an IRI or a string that is not closed on its line swallows the statements after it.

pub(crate) mod lines;
mod plain;

use std::borrow::Cow;
use std::collections::HashMap;

use memchr::{memchr2, memchr3};
use oxigraph::io::RdfFormat;

use super::filter::{Filter, Output};
use crate::load::error::{Fault, Result, excerpt};
use crate::load::limits::{
    MAX_HELD_EXPANSION, MAX_NESTING, MAX_TRIPLE_TERM_NESTING, check_inherited, check_nesting,
    check_token,
};
use crate::load::report::Repair;
use crate::load::terms::{is_absolute, is_plain_iri, starts_with_hex_pair};
use crate::text::byte_table;

/// The bytes at which something other than names, numbers and separators starts.
static IS_SPECIAL: [bool; 256] = byte_table!(|byte| {
    matches!(
        byte,
        b'<' | b'>' | b'"' | b'\'' | b'#' | b'?' | b'\\' | 0xEF
    ) || matches!(byte, b'(' | b')' | b'[' | b']' | b'{' | b'}')
});

const SEPARATORS: [char; 6] = [' ', '\t', '\r', '\n', ',', ';'];

#[derive(Default)]
pub(super) struct TurtleFilter {
    is_n3: bool,
    /// Whether an N3 statement has begun and not ended.
    in_statement: bool,
    brackets: usize,
    /// A bound on what the file has made of the base, to which each relative one adds.
    base_bytes: usize,
    triple_terms: usize,
    longest_iri: usize,
    /// For each prefix, whether its namespace has a `#` already.
    has_fragment: HashMap<String, bool>,
}

impl Filter for TurtleFilter {
    fn filter(&mut self, text: &str, is_last: bool, out: &mut Output) -> Result<usize> {
        let mut rest = text;
        loop {
            let Some(run) = rest.bytes().position(|byte| IS_SPECIAL[usize::from(byte)]) else {
                let whole_words = match rest.rfind(SEPARATORS) {
                    _ if is_last => rest.len(),
                    separator => separator.map_or(0, |at| at + 1),
                };
                self.words(&rest[..whole_words], out);
                return Ok(text.len() - rest.len() + whole_words);
            };
            self.words(&rest[..run], out);
            rest = &rest[run..];
            // No decision needs to see more than a mark of three bytes.
            let token = if rest.len() < 4 && !is_last {
                None
            } else {
                self.token(rest, is_last, out)?
            };
            match token {
                Some(length) => {
                    check_token(length)?;
                    if self.is_n3 && !rest.starts_with('#') {
                        self.in_statement = !rest.starts_with('{');
                    }
                    rest = &rest[length..];
                }
                None if is_last => return Err(Fault::truncated("inside an IRI or a string")),
                None => return Ok(text.len() - rest.len()),
            }
        }
    }
}

impl TurtleFilter {
    pub(super) fn new(format: RdfFormat) -> Self {
        Self {
            is_n3: format == RdfFormat::N3,
            ..Self::default()
        }
    }

    /// Writes names, numbers and separators.
    fn words(&mut self, text: &str, out: &mut Output) {
        out.text.push_str(text);
        if self.is_n3
            && let Some(last) = text.trim_ascii_end().bytes().next_back()
        {
            self.in_statement = last != b'.';
        }
    }

    /// Writes the token that `text` starts with and returns its length, if all of it is there.
    fn token(&mut self, text: &str, is_last: bool, out: &mut Output) -> Result<Option<usize>> {
        let length = match text.as_bytes() {
            [b'<', b'<', ..] => {
                self.triple_terms += 1;
                check_nesting("triple terms", self.triple_terms, MAX_TRIPLE_TERM_NESTING)?;
                self.check_open_triples(out)?;
                2
            }
            [b'>', b'>', ..] => {
                self.triple_terms = self.triple_terms.saturating_sub(1);
                2
            }
            [b'<', b'=' | b'-', b' ' | b'\t' | b'\r' | b'\n' | b'{', ..] if self.is_n3 => 2,
            [b'?', ..] if self.is_n3 => {
                let message = "an N3 variable cannot be stored in RDF; remove the rules";
                return Err(Fault::invalid(message));
            }
            [b'<', ..] => return self.iri(text, out),
            [b'"' | b'\'', ..] => {
                if self.is_n3 && !self.in_statement && out.string_subject_line.is_none() {
                    out.string_subject_line = Some(out.line());
                }
                return literal(text, is_last, out);
            }
            [b'\\', ..] => return self.name_escape(text, out),
            [b'#', comment @ ..] => match memchr2(b'\n', b'\r', comment) {
                Some(end) => 1 + end,
                None if is_last => text.len(),
                None => return Ok(None),
            },
            [b'(' | b'[' | b'{', ..] => {
                self.brackets += 1;
                check_nesting("brackets", self.brackets, MAX_NESTING)?;
                self.check_open_triples(out)?;
                1
            }
            [b')' | b']' | b'}', ..] => {
                self.brackets = self.brackets.saturating_sub(1);
                1
            }
            // Joining files leaves their byte-order marks at the start of lines.
            [0xEF, 0xBB, 0xBF, ..] if out.text.is_empty() || out.text.ends_with(['\n', '\r']) => {
                return Ok(Some(3));
            }
            _ => text.chars().next().map_or(0, char::len_utf8),
        };
        out.text.push_str(&text[..length]);
        Ok(Some(length))
    }

    /// The parser holds a triple for each open bracket, with its prefixes expanded.
    fn check_open_triples(&self, out: &Output) -> Result<()> {
        let iris = 3 * (self.brackets + self.triple_terms) as u64;
        MAX_HELD_EXPANSION.check(iris * self.longest_iri as u64, out.offset())
    }

    fn iri(&mut self, text: &str, out: &mut Output) -> Result<Option<usize>> {
        let Some(end) = memchr3(b'>', b'\n', b'\r', text.as_bytes()) else {
            return Ok(None);
        };
        let written = &text[1..end];
        let is_plain = is_plain_iri(written);
        let runs_into_next = || written.contains(" <") || written.contains("\t<");
        if text.as_bytes()[end] != b'>' || (!is_plain && runs_into_next()) {
            let message = format!("the IRI <{} lacks its closing >", excerpt(written));
            return Err(Fault::invalid(message));
        }
        self.longest_iri = self.longest_iri.max(written.len());
        if let Some(prefix) = declared_prefix(&out.text) {
            let has_fragment = written.contains('#');
            self.has_fragment.insert(prefix.to_owned(), has_fragment);
        }
        if declares_base(&out.text) {
            self.base_bytes = written.len()
                + if is_absolute(written) {
                    0
                } else {
                    self.base_bytes
                };
            check_inherited("the base IRI", self.base_bytes)?;
        }
        let iri = if is_plain {
            Cow::Borrowed(written)
        } else {
            let iri = unescape_iri(written, out)?;
            out.repair_iri(&iri)?.map_or(iri, Cow::Owned)
        };
        out.text.extend(["<", &iri, ">"]);
        Ok(Some(end + 1))
    }

    /// A backslash in a prefixed name, by which the name may build an invalid IRI.
    fn name_escape(&self, text: &str, out: &mut Output) -> Result<Option<usize>> {
        let Some(escaped) = text[1..].chars().next() else {
            return Err(Fault::truncated("inside a name"));
        };
        if !"_~.-!$&'()*+,;=/?#@%".contains(escaped) {
            let message = format!("\\{escaped} is not allowed in a prefixed name");
            return Err(Fault::invalid(message));
        }
        let encoded = match escaped {
            '%' if !starts_with_hex_pair(&text[2..]) => "%25",
            '#' if self.is_in_fragment(last_word(&out.text)) => "%23",
            _ => {
                out.text.push_str(&text[..2]);
                return Ok(Some(2));
            }
        };
        out.warn(Repair::InvalidIri, || {
            let name = last_word(&out.text);
            format!("invalid IRI {name}\\{escaped}, read as {name}{encoded}")
        })?;
        out.text.push_str(encoded);
        Ok(Some(2))
    }

    fn is_in_fragment(&self, name: &str) -> bool {
        let prefix = name.split(':').next().unwrap_or_default();
        let prefix = prefix.rsplit(['(', '[', '{', '^', '<', '>']).next();
        name.contains("\\#") || prefix.and_then(|it| self.has_fragment.get(it)) == Some(&true)
    }
}

/// Looks back only a little, so that a name with many escapes takes linear time.
fn last_word(text: &str) -> &str {
    let separator = text.rmatch_indices(|_| true).take(256);
    let start = separator.take_while(|(_, c)| !c.starts_with(SEPARATORS));
    &text[start.last().map_or(text.len(), |(at, _)| at)..]
}

/// The prefix that an IRI written after `text` would declare.
fn declared_prefix(text: &str) -> Option<&str> {
    let text = text.trim_ascii_end().strip_suffix(':')?;
    let name = last_word(text);
    let keyword = last_word(text[..text.len() - name.len()].trim_ascii_end());
    let keyword = keyword.trim_start_matches('@');
    keyword.eq_ignore_ascii_case("prefix").then_some(name)
}

/// Whether an IRI written after `text` would be the new base.
fn declares_base(text: &str) -> bool {
    match text.trim_ascii_end().as_bytes().split_last_chunk::<4>() {
        Some((before, word)) if word.eq_ignore_ascii_case(b"base") => {
            matches!(before.last(), None | Some(..=b' ' | b'@' | b'>'))
        }
        _ => false,
    }
}

/// Undoes `\u` and `\U`. Any other backslash stays, to be repaired with the IRI.
fn unescape_iri<'a>(written: &'a str, out: &Output) -> Result<Cow<'a, str>> {
    if !written.contains('\\') {
        return Ok(written.into());
    }
    let mut iri = String::new();
    let mut rest = written;
    while let Some(backslash) = rest.find('\\') {
        iri.push_str(&rest[..backslash]);
        rest = &rest[backslash..];
        let (c, length) = match (surrogate_pair(rest, out)?, code_point(rest)) {
            (Some(c), _) => (c, 12),
            (_, Some((code, length))) => char::from_u32(code).map_or(('\\', 1), |c| (c, length)),
            _ => ('\\', 1),
        };
        iri.push(c);
        rest = &rest[length..];
    }
    Ok((iri + rest).into())
}

/// The number and the length of the `\u` or `\U` escape that `text` starts with.
fn code_point(text: &str) -> Option<(u32, usize)> {
    let length = match text.get(..2)? {
        "\\u" => 6,
        "\\U" => 10,
        _ => return None,
    };
    let digits = text.get(2..length).filter(|it| !it.starts_with('+'))?;
    Some((u32::from_str_radix(digits, 16).ok()?, length))
}

/// A character written as two halves of UTF-16, as Java and JavaScript programs do.
fn surrogate_pair(text: &str, out: &Output) -> Result<Option<char>> {
    let Some((high @ 0xD800..0xDC00, 6)) = code_point(text) else {
        return Ok(None);
    };
    let Some((low @ 0xDC00..0xE000, 6)) = code_point(&text[6..]) else {
        return Ok(None);
    };
    let code = 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00);
    out.warn(Repair::SurrogatePair, || {
        format!("surrogate pair {}, read as \\U{code:08X}", &text[..12])
    })?;
    Ok(char::from_u32(code))
}

/// A string with its language tag.
fn literal(text: &str, is_last: bool, out: &mut Output) -> Result<Option<usize>> {
    let bytes = text.as_bytes();
    let is_long = bytes.starts_with(&[bytes[0]; 3]);
    let quotes = &bytes[..if is_long { 3 } else { 1 }];
    let mut end = quotes.len();
    let mut has_escapes = false;
    let is_closed = loop {
        let rest = bytes.get(end..).unwrap_or_default();
        let Some(run) = memchr2(quotes[0], b'\\', rest) else {
            break false;
        };
        end += run;
        if bytes[end..].starts_with(quotes) {
            end += quotes.len();
            break true;
        }
        has_escapes |= bytes[end] == b'\\';
        end += if bytes[end] == b'\\' { 2 } else { 1 };
    };
    let string = if is_closed { &text[..end] } else { text };
    if !is_long && memchr2(b'\n', b'\r', string.as_bytes()).is_some() {
        let message = "a string is not closed on its line; write a line end inside it as \\n";
        return Err(Fault::invalid(message));
    }
    let after = &text[string.len()..];
    let tag = after.strip_prefix('@').map(written_tag);
    let length = string.len() + tag.map_or(0, |tag| 1 + tag.len());
    if !is_closed || (length + 2 > text.len() && !is_last) {
        return Ok(None);
    }
    if has_escapes {
        write_escaped(string, out)?;
    } else {
        out.text.push_str(string);
    }
    if let Some(tag) = tag {
        write_tag(tag, out)?;
    }
    Ok(Some(length))
}

fn write_escaped(mut string: &str, out: &mut Output) -> Result<()> {
    while let Some(backslash) = string.find('\\') {
        out.text.push_str(&string[..backslash]);
        string = &string[backslash..];
        let length = if let Some(c) = surrogate_pair(string, out)? {
            out.text.push(c);
            12
        } else if matches!(code_point(string), Some((0xD800..0xE000, _))) {
            let message = format!("{} is half of a surrogate pair", &string[..6]);
            return Err(Fault::invalid(message));
        } else {
            let length = if string.starts_with("\\\\") { 2 } else { 1 };
            out.text.push_str(&string[..length]);
            length
        };
        string = &string[length..];
    }
    out.text.push_str(string);
    Ok(())
}

fn written_tag(text: &str) -> &str {
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '-' && c != '_');
    let (tag, after) = text.split_at(end.unwrap_or(text.len()));
    // A blank node may follow without a space.
    let before_node = tag.strip_suffix('_').filter(|_| after.starts_with(':'));
    before_node.unwrap_or(tag)
}

fn write_tag(tag: &str, out: &mut Output) -> Result<()> {
    let language = ["--ltr", "--rtl"]
        .into_iter()
        .find_map(|direction| tag.strip_suffix(direction))
        .unwrap_or(tag);
    let repaired = out.repair_language(language)?;
    match repaired.as_deref().unwrap_or(language) {
        "" => out.text.push(' '),
        valid => out.text.extend(["@", valid, &tag[language.len()..]]),
    }
    Ok(())
}
