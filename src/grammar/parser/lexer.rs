//! Tokens. Those for IRIs and literals are SPARQL's.

use std::ops::Range;

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;

use crate::grammar::GrammarError;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// A rule's name or a keyword.
    Name(&'a str),
    /// `<…>`, unescaped and not yet resolved.
    Iri(String),
    /// `prefix:local`, `prefix:local$name`
    Prefixed {
        prefix: &'a str,
        local: String,
        name: Option<&'a str>,
    },
    /// `$name`
    Matched(&'a str),
    /// Unescaped.
    String(String),
    /// `@en`
    Language(&'a str),
    /// The lexical form and the datatype.
    Number(&'a str, NamedNodeRef<'static>),
    Arrow,
    Epsilon,
    /// `^^` after a string.
    Datatype,
    Symbol(char),
    End,
}

/// A token and its bytes.
pub(super) type Spanned<'a> = (Token<'a>, Range<usize>);

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    text: &'a str,
    position: usize,
    /// After `=`, a `+` is a sign and not a repetition.
    after_equals: bool,
    after_string: bool,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let mut lexer = Self {
            text,
            position: 0,
            after_equals: false,
            after_string: false,
        };
        lexer.eat("\u{feff}");
        lexer
    }

    pub(super) fn next(&mut self) -> Result<Spanned<'a>, GrammarError> {
        let previous_end = self.position;
        self.take_while(char::is_whitespace);
        while self.eat("#") {
            self.take_while(|c| !matches!(c, '\n' | '\r'));
            self.take_while(char::is_whitespace);
        }
        let start = self.position;
        let Some(first) = self.peek() else {
            return Ok((Token::End, previous_end..previous_end));
        };
        let token = self.token(first)?;
        self.after_equals = token == Token::Symbol('=');
        self.after_string = matches!(token, Token::String(_));
        Ok((token, start..self.position))
    }

    fn token(&mut self, first: char) -> Result<Token<'a>, GrammarError> {
        let start = self.position;
        if self.eat("->") || self.eat("→") || self.eat("::=") {
            return Ok(Token::Arrow);
        } else if self.after_string && self.eat("^^") {
            return Ok(Token::Datatype);
        } else if self.after_string && self.eat("@") {
            let tag = self.take_while(|c| c.is_ascii_alphanumeric() || c == '-');
            return Ok(Token::Language(tag));
        } else if let Some(prefix) = self.prefix() {
            return self.prefixed(prefix);
        }
        match first {
            '<' => self.iri(),
            '"' | '\'' => self.string(first),
            '$' => self.matched_name().map(Token::Matched),
            '0'..='9' => self.number(),
            '+' | '-' | '.' if self.after_equals => self.number(),
            'A'..='Z' | 'a'..='z' | '_' => Ok(Token::Name(self.take_while(is_name_char))),
            _ => {
                self.position += first.len_utf8();
                match first {
                    'ε' if !self.peek().is_some_and(is_pn_char) => Ok(Token::Epsilon),
                    _ if "|&/^!?*+()[]{},;=".contains(first) => Ok(Token::Symbol(first)),
                    _ => Err(self.unexpected(start, first)),
                }
            }
        }
    }

    fn unexpected(&self, start: usize, character: char) -> GrammarError {
        let code = u32::from(character);
        let error = match character {
            '!'..='~' => self.error(start, format!("unexpected `{character}`")),
            _ => self.error(start, format!("unexpected `{character}` (U+{code:04X})")),
        };
        match character {
            '@' => error.with_help("declare a prefix as in SPARQL: `PREFIX name: <iri>`"),
            '.' => error.with_help("a rule ends at the next rule or at `;`, with no full stop"),
            '-' | '>' => error.with_help("an arrow is `->`, and a rule's name has no hyphen"),
            '‘' | '’' | '“' | '”' => {
                error.with_help("a string stands between straight quotes")
            }
            _ if character.is_alphabetic() => {
                error.with_help("a rule's name is made of ASCII letters, digits and `_`")
            }
            _ => error,
        }
    }

    /// Takes `prefix:` if that comes next.
    fn prefix(&mut self) -> Option<&'a str> {
        let mut ahead = self.clone();
        let prefix = if self.peek().is_some_and(is_pn_start) {
            ahead.take_while(|c| is_pn_char(c) || c == '.')
        } else {
            ""
        };
        if prefix.ends_with('.') || ahead.rest().starts_with("::=") || !ahead.eat(":") {
            return None;
        }
        *self = ahead;
        Some(prefix)
    }

    fn prefixed(&mut self, prefix: &'a str) -> Result<Token<'a>, GrammarError> {
        let mut local = String::new();
        let mut final_dots = 0;
        while let Some(next) = self.peek() {
            let start = self.position;
            let plain = match next {
                ':' | '_' | '0'..='9' | '%' => true,
                _ if local.is_empty() => is_pn_start(next),
                _ => next == '.' || is_pn_char(next),
            };
            if !plain && next != '\\' {
                break;
            }
            self.position += next.len_utf8();
            final_dots = if next == '.' { final_dots + 1 } else { 0 };
            local.push(match next {
                '\\' => self
                    .take()
                    .filter(|&c| "_~.-!$&'()*+,;=/?#@%".contains(c))
                    .ok_or_else(|| self.error(start, "this escape is not allowed in a name"))?,
                '%' if self.hexadecimal(2).is_none() => {
                    return Err(self.error(start, "`%` needs two hexadecimal digits"));
                }
                _ => next,
            });
        }
        let name = if self.peek() == Some('$') {
            Some(self.matched_name()?)
        } else {
            self.position -= final_dots;
            local.truncate(local.len() - final_dots);
            None
        };
        Ok(Token::Prefixed {
            prefix,
            local,
            name,
        })
    }

    fn matched_name(&mut self) -> Result<&'a str, GrammarError> {
        let start = self.position;
        self.eat("$");
        let name = self.take_while(is_name_char);
        if name.starts_with(|c: char| !c.is_ascii_digit()) {
            Ok(name)
        } else {
            Err(self.error(start, "`$` needs a name that starts with a letter or `_`"))
        }
    }

    fn iri(&mut self) -> Result<Token<'a>, GrammarError> {
        let start = self.position;
        self.eat("<");
        let mut iri = String::new();
        loop {
            match self.peek() {
                Some('\\') => iri.push(self.escape(false)?),
                Some(next) if next > ' ' && next != '<' => {
                    self.take();
                    if next == '>' {
                        return Ok(Token::Iri(iri));
                    }
                    iri.push(next);
                }
                _ => return Err(self.error(start, "this IRI has no closing `>`")),
            }
        }
    }

    fn string(&mut self, quote: char) -> Result<Token<'a>, GrammarError> {
        let start = self.position;
        let long = self.rest().starts_with(&quote.to_string().repeat(3));
        let delimiter = quote.to_string().repeat(if long { 3 } else { 1 });
        self.eat(&delimiter);
        let mut value = String::new();
        while !self.eat(&delimiter) {
            match self.peek() {
                Some('\\') => value.push(self.escape(true)?),
                Some(next) if long || !matches!(next, '\n' | '\r') => value.extend(self.take()),
                _ => return Err(self.error(start, "this string has no closing quote")),
            }
        }
        Ok(Token::String(value))
    }

    fn escape(&mut self, in_string: bool) -> Result<char, GrammarError> {
        let start = self.position;
        self.eat("\\");
        let escaped = match self.take() {
            Some(size @ ('u' | 'U')) => {
                let digits = if size == 'u' { 4 } else { 8 };
                let code = self.hexadecimal(digits);
                self.position += code.map_or(0, |_| digits);
                code.and_then(char::from_u32)
            }
            _ if !in_string => None,
            Some('t') => Some('\t'),
            Some('b') => Some('\u{8}'),
            Some('n') => Some('\n'),
            Some('r') => Some('\r'),
            Some('f') => Some('\u{c}'),
            other => other.filter(|c| matches!(c, '"' | '\'' | '\\')),
        };
        escaped.ok_or_else(|| self.error(start, "this is not a valid escape"))
    }

    /// The value of the next `digits` characters, which stay unread.
    fn hexadecimal(&self, digits: usize) -> Option<u32> {
        let mut digits = self.rest().get(..digits)?.chars();
        digits.try_fold(0, |value, digit| Some(value << 4 | digit.to_digit(16)?))
    }

    fn number(&mut self) -> Result<Token<'a>, GrammarError> {
        let start = self.position;
        let digits = |lexer: &mut Self| !lexer.take_while(|c| c.is_ascii_digit()).is_empty();
        let sign = |lexer: &mut Self| lexer.eat("+") || lexer.eat("-");
        sign(self);
        let whole = digits(self);
        let point = self.eat(".");
        let fraction = digits(self);
        let (datatype, complete) = if self.eat("e") || self.eat("E") {
            sign(self);
            (xsd::DOUBLE, digits(self) && (whole || fraction))
        } else if point {
            (xsd::DECIMAL, fraction)
        } else {
            (xsd::INTEGER, whole)
        };
        if !complete {
            return Err(self.error(start, "this is not a valid number"));
        }
        Ok(Token::Number(&self.text[start..self.position], datatype))
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn take(&mut self) -> Option<char> {
        self.peek().inspect(|next| self.position += next.len_utf8())
    }

    fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        self.position += if found { expected.len() } else { 0 };
        found
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !accept(c)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// An error about what was read since `start`.
    fn error(&self, start: usize, message: impl AsRef<str>) -> GrammarError {
        GrammarError::new(message).at(self.text, start..self.position)
    }
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// SPARQL's `PN_CHARS_BASE`.
fn is_pn_start(c: char) -> bool {
    c.is_ascii_alphabetic()
        || matches!(u32::from(c),
            0xC0..=0xD6 | 0xD8..=0xF6 | 0xF8..=0x2FF | 0x370..=0x37D | 0x37F..=0x1FFF
            | 0x200C..=0x200D | 0x2070..=0x218F | 0x2C00..=0x2FEF | 0x3001..=0xD7FF
            | 0xF900..=0xFDCF | 0xFDF0..=0xFFFD | 0x10000..=0xEFFFF)
}

/// SPARQL's `PN_CHARS`.
fn is_pn_char(c: char) -> bool {
    is_pn_start(c)
        || matches!(c, '_' | '-' | '0'..='9')
        || matches!(u32::from(c), 0xB7 | 0x300..=0x36F | 0x203F..=0x2040)
}
