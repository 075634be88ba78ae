//! The tokens of functional and Manchester syntax, and the names and literals that both share.
//!
//! The current token stays at the start of the input until it is passed. So a lexer can be dropped
//! after any axiom, and a new one goes on from there.

use std::borrow::Cow;

use memchr::memchr2;
use oxrdf::{Literal, NamedNode};

use super::mapping::with_stack;
use super::model::Tree;
use super::ontology::Ontology;
use crate::load::error::{Fault, Result, excerpt};
use crate::load::input::Input;
use crate::load::limits::{MAX_AXIOM_NESTING, check_nesting, check_token};
use crate::text::{byte_table, line_ends};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token {
    /// A keyword, an abbreviated IRI, a number or a language tag.
    Word,
    /// In `<` and `>`.
    Iri,
    String,
    /// A bracket, a comma or an operator.
    Mark,
    End,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Functional,
    Manchester,
}

/// For each byte: 2 if it ends a word in both dialects, 1 if in Manchester syntax only, else 0.
/// `=` and `\` count, and are then looked at more closely.
static ENDS_WORD: [u8; 256] = byte_table!(|byte| match byte {
    ..=b' ' | b'(' | b')' | b'"' | b'<' | b'>' | b'=' | b'\\' => 2,
    b'[' | b']' | b'{' | b'}' | b',' => 1,
    _ => 0,
});

pub(super) struct Lexer<'r, 'a> {
    input: &'r mut Input<'a>,
    pub(super) ontology: &'r mut Ontology,
    dialect: Dialect,
    pub(super) token: Token,
    length: usize,
    depth: usize,
}

impl<'r, 'a> Lexer<'r, 'a> {
    pub(super) fn new(
        input: &'r mut Input<'a>,
        ontology: &'r mut Ontology,
        dialect: Dialect,
    ) -> Result<Self> {
        let mut lexer = Self {
            input,
            ontology,
            dialect,
            token: Token::End,
            length: 0,
            depth: 0,
        };
        lexer.advance().map(|()| lexer)
    }

    /// The current token as it is written.
    pub(super) fn text(&self) -> &str {
        &self.input.rest()[..self.length]
    }

    /// Passes the current token, and the space and comments after it.
    pub(super) fn advance(&mut self) -> Result<()> {
        if self.token == Token::String {
            self.ontology.pass_lines(line_ends(self.text()));
        }
        self.input.consume(self.length);
        loop {
            let (rest, is_last) = (self.input.rest().as_bytes(), self.input.is_complete());
            let skipped = match rest {
                [b' ' | b'\t', ..] => rest
                    .iter()
                    .position(|&it| it != b' ' && it != b'\t')
                    .or(Some(rest.len())),
                [b'\r'] if !is_last => None,
                [end @ (b'\n' | b'\r'), ..] => {
                    self.ontology.pass_lines(1);
                    self.ontology.ends_lines_with_cr |= *end == b'\r';
                    Some(1 + usize::from(rest.starts_with(b"\r\n")))
                }
                [b'#', ..] => memchr2(b'\n', b'\r', rest).or(is_last.then_some(rest.len())),
                // Joining files leaves their byte-order marks between tokens.
                [0xEF, 0xBB, 0xBF, ..] => Some(3),
                _ => match scan(rest, self.dialect)? {
                    // Only what follows a token shows that it is whole.
                    Some((token, length)) if length < rest.len() || is_last => {
                        (self.token, self.length) = (token, length);
                        return check_token(length);
                    }
                    None if is_last => return Err(Fault::truncated("inside an IRI or a string")),
                    _ => None,
                },
            };
            match skipped {
                Some(length) => self.input.consume(length),
                None => self.ontology.extend(self.input)?,
            }
        }
    }

    /// Whether the current token is this mark, or this word in either letter case.
    pub(super) fn is(&self, text: &str) -> bool {
        self.length == text.len() && self.text().eq_ignore_ascii_case(text)
    }

    /// Passes the current token if it [is](Self::is) `text`.
    pub(super) fn eat(&mut self, text: &str) -> Result<bool> {
        let is_it = self.is(text);
        if is_it {
            self.advance()?;
        }
        Ok(is_it)
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text)? {
            return Ok(());
        }
        Err(self.expected(&format!("\"{text}\"")))
    }

    pub(super) fn expected(&self, what: &str) -> Fault {
        match self.token {
            Token::End => Fault::truncated(format!("before {what}")),
            _ => Fault::invalid(format!("expected {what}, found {}", excerpt(self.text()))),
        }
    }

    /// Reads something that lies one level deeper.
    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        check_nesting("expressions", self.depth, MAX_AXIOM_NESTING)?;
        let inner = with_stack(|| read(self));
        self.depth -= 1;
        inner
    }

    /// Reads `prefix:`, an optional `=` and a namespace.
    pub(super) fn prefix_declaration(&mut self) -> Result<()> {
        let Some(prefix) = self.text().strip_suffix(':').map(str::to_owned) else {
            return Err(self.expected("a prefix and its colon"));
        };
        self.advance()?;
        self.eat("=")?;
        if self.token != Token::Iri {
            return Err(self.expected("a namespace in < and >"));
        }
        let namespace = self.iri()?;
        self.ontology.declare_prefix(&prefix, namespace.as_str())
    }

    pub(super) fn iri(&mut self) -> Result<NamedNode> {
        let text = &self.input.rest()[..self.length];
        let iri = match self.token {
            Token::Iri => self.ontology.iri(&text[1..text.len() - 1])?,
            Token::Word => {
                let quoted = text.strip_prefix('\'').and_then(|it| it.strip_suffix('\''));
                let name = unescape(quoted.unwrap_or(text), |_| true);
                self.ontology.abbreviated_iri(&name)?
            }
            _ => return Err(self.expected("a name or an IRI")),
        };
        self.advance().map(|()| iri)
    }

    /// An IRI or an anonymous individual.
    pub(super) fn name(&mut self) -> Result<Tree> {
        if !self.text().starts_with("_:") {
            return self.iri().map(Into::into);
        }
        let individual = Ontology::anonymous_individual(self.text());
        self.advance().map(|()| individual)
    }

    /// Reads the current string with its language or datatype.
    pub(super) fn literal(&mut self) -> Result<Tree> {
        let written = &self.text()[1..self.length - 1];
        let mut text = unescape(written, |c| matches!(c, '"' | '\\')).into_owned();
        if self.ontology.ends_lines_with_cr && text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        self.advance()?;
        if let Some(language) = self.text().strip_prefix('@') {
            let literal = self.ontology.tagged_literal(text, language)?;
            self.advance().map(|()| literal)
        } else if self.eat("^^")? {
            let datatype = self.iri()?;
            self.ontology.typed_literal(text, datatype)
        } else {
            Ok(Literal::from(text).into())
        }
    }
}

/// The token that `text` starts with, and its length. `None` if it is not closed.
fn scan(text: &[u8], dialect: Dialect) -> Result<Option<(Token, usize)>> {
    let is_manchester = dialect == Dialect::Manchester;
    Ok(Some(match text {
        [] => (Token::End, 0),
        [b'"', ..] => return Ok(quoted_length(text).map(|length| (Token::String, length))),
        [b'\'', ..] if is_manchester => return Ok(quoted_length(text).map(|it| (Token::Word, it))),
        [b'^', b'^', ..] | [b'<' | b'>', b'=', ..] | [b'-', b'>', ..] => (Token::Mark, 2),
        [b'<', ..=b' ' | b'0'..=b'9' | b'-' | b'+' | b'"', ..] if is_manchester => (Token::Mark, 1),
        [b'<', ..] => match memchr::memchr3(b'>', b'\n', b'\r', text) {
            Some(end) if text[end] == b'>' && !text[1..end].contains(&b'<') => {
                (Token::Iri, end + 1)
            }
            Some(end) => {
                let iri = excerpt(&String::from_utf8_lossy(&text[..end]));
                return Err(Fault::invalid(format!("the IRI {iri} lacks its closing >")));
            }
            None => return Ok(None),
        },
        [b'^' | b'=', ..] => (Token::Mark, 1),
        _ => match word_length(text, 2 - u8::from(is_manchester)) {
            0 => (Token::Mark, 1),
            length => (Token::Word, length),
        },
    }))
}

fn word_length(text: &[u8], ends_from: u8) -> usize {
    let mut length = 0;
    loop {
        let ends = |&byte: &u8| ENDS_WORD[usize::from(byte)] >= ends_from;
        let Some(run) = text
            .get(length..)
            .and_then(|rest| rest.iter().position(ends))
        else {
            return text.len();
        };
        length += run;
        match text[length..] {
            [b'\\', b'!'..=b'~', ..] => length += 2,
            [b'\\', ..] => length += 1,
            [b'=', ..] if !text[..length].ends_with(b":") => length += 1,
            _ => return length,
        }
    }
}

/// The length of the quoted text that `text` starts with, quotes included.
fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut end = 1;
    loop {
        end += memchr2(text[0], b'\\', text.get(end..)?)?;
        if text[end] != b'\\' {
            return Some(end + 1);
        }
        end += 2;
    }
}

/// Drops each backslash before a character that `is_escaped`. Protégé keeps the others too.
fn unescape(mut written: &str, is_escaped: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !written.contains('\\') {
        return written.into();
    }
    let mut text = String::with_capacity(written.len());
    while let Some((before, after)) = written.split_once('\\') {
        let escaped = after.chars().next().filter(|&c| is_escaped(c));
        text.push_str(before);
        text.push(escaped.unwrap_or('\\'));
        written = &after[escaped.map_or(0, char::len_utf8)..];
    }
    (text + written).into()
}
