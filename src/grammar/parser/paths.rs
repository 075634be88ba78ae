//! The forms of a body, loosest first.

use std::ops::Range;

use oxrdf::NamedNodeRef;

use super::{Mention, Parser, Result, Token};
use crate::grammar::limits::{MAX_NAMES, MAX_NESTING, MAX_SYMBOLS};
use crate::grammar::prologue::check_edge;
use crate::grammar::{GRAMMAR_NAMESPACE, GrammarError, NodeKind, Path, with_stack};

const NOT_HELP: &str =
    "`X & not Y` takes pairs away, `[not P]` is a node test, and `!p` walks any other predicate";

impl<'a> Parser<'a> {
    fn alternative(&mut self) -> Result<Path> {
        let items = self.separated('|', Self::conjunction)?;
        Ok(Path::join(Path::Alternative, items))
    }

    pub(super) fn conjunction(&mut self) -> Result<Path> {
        let first = self.span.clone();
        let mut conjuncts = self.separated('&', Self::conjunct)?;
        conjuncts.sort_by_key(|conjunct| matches!(conjunct, Path::Not(_)));
        if let Path::Not(_) = conjuncts[0] {
            return Err(GrammarError::new("`not` needs pairs to take from")
                .at(self.text, first)
                .with_help(NOT_HELP));
        }
        Ok(Path::join(Path::Both, conjuncts))
    }

    fn conjunct(&mut self) -> Result<Path> {
        Ok(match self.maybe_negated(Self::sequence)? {
            (path, true) => Path::Not(Box::new(path)),
            (path, false) => path,
        })
    }

    /// `inner`, and whether a `not` stands before it.
    fn maybe_negated(&mut self, inner: fn(&mut Self) -> Result<Path>) -> Result<(Path, bool)> {
        let negated = self.token == Token::Name("not") && !self.before_arrow();
        if negated {
            self.advance()?;
        }
        let outer = self.negated;
        self.negated |= negated;
        let path = inner(self)?;
        self.negated = outer;
        Ok((path, negated))
    }

    fn sequence(&mut self) -> Result<Path> {
        let mut items = vec![self.inverse()?];
        while self.eat('/')? || self.at_path() {
            items.push(self.inverse()?);
        }
        Ok(Path::join(Path::Sequence, items))
    }

    fn at_path(&self) -> bool {
        match self.token {
            Token::Name(_) => !self.at_declaration() && !self.before_arrow(),
            Token::Iri(_) | Token::Prefixed { .. } | Token::Matched(_) | Token::Epsilon => true,
            Token::Symbol(symbol) => "^!([".contains(symbol),
            _ => false,
        }
    }

    fn inverse(&mut self) -> Result<Path> {
        if self.token == Token::Symbol('^') {
            return self.nested(|parser| Ok(Path::Inverse(Box::new(parser.inverse()?))));
        }
        let path = self.primary()?;
        let Some((min, max)) = self.repetition()? else {
            return Ok(path);
        };
        if matches!(self.token, Token::Symbol('?' | '*' | '+' | '{')) {
            return Err(self
                .error("two repetitions in a row need parentheses")
                .with_help("write them as in `(X+)?`"));
        }
        let path = Box::new(path);
        Ok(Path::Repeat { path, min, max })
    }

    fn repetition(&mut self) -> Result<Option<(u32, Option<u32>)>> {
        let open = self.span.clone();
        Ok(if self.eat('?')? {
            Some((0, Some(1)))
        } else if self.eat('*')? {
            Some((0, None))
        } else if self.eat('+')? {
            Some((1, None))
        } else if self.eat('{')? {
            let min = self.count()?;
            let max = if !self.eat(',')? {
                Some(min)
            } else if self.token == Token::Symbol('}') {
                None
            } else {
                Some(self.count()?)
            };
            let whole = open.start..self.span.end;
            self.close(open, '}')?;
            if let Some(max) = max.filter(|&max| max < min) {
                let message = format!("no repetition is at least {min} and at most {max} times");
                return Err(GrammarError::new(message).at(self.text, whole));
            }
            Some((min, max))
        } else {
            None
        })
    }

    fn count(&mut self) -> Result<u32> {
        let digits = match self.token {
            Token::Number(digits, oxrdf::vocab::xsd::INTEGER) => digits,
            _ => return Err(self.expected("a whole number, as in `{2}`, `{2,}` or `{0,5}`")),
        };
        let count = digits.parse().map_err(|_| {
            self.error(format!("this passes the limit of {} repetitions", u32::MAX))
        })?;
        self.advance()?;
        Ok(count)
    }

    fn primary(&mut self) -> Result<Path> {
        if !self.at_path() {
            return Err(self.missing_path());
        }
        self.count_symbol()?;
        let open = self.span.clone();
        let path = match self.token {
            Token::Symbol('(') => return self.nested(|parser| parser.group(open)),
            Token::Symbol('[') => return self.nested(|parser| parser.test(open)),
            Token::Symbol('!') => return self.except(),
            Token::Epsilon | Token::Name("epsilon") => Path::Empty,
            Token::Name("not") => {
                return Err(self
                    .error("`not` stands only at the start of a conjunct or of a node test")
                    .with_help(NOT_HELP));
            }
            Token::Name(name) if name != "a" => {
                self.mentions.push(Mention {
                    span: open,
                    head: self.head,
                    negated: self.negated,
                });
                Path::Rule(self.mentions.len() - 1)
            }
            Token::Matched(name)
            | Token::Prefixed {
                name: Some(name), ..
            } => self.matched(name)?,
            _ => return self.predicate().map(Path::Edge),
        };
        self.advance()?;
        Ok(path)
    }

    fn missing_path(&self) -> GrammarError {
        match self.token {
            Token::Name(_) if self.before_arrow() => self
                .error("expected a path before the next rule")
                .with_help("the empty path is `epsilon`"),
            Token::End | Token::Symbol('|' | ';' | ')') => self
                .expected("a path")
                .with_help("the empty path is `epsilon`"),
            _ => self.expected("a path"),
        }
    }

    fn group(&mut self, open: Range<usize>) -> Result<Path> {
        if self.eat(')')? {
            return Ok(Path::Empty);
        }
        let path = self.alternative()?;
        self.close(open, ')')?;
        Ok(path)
    }

    fn test(&mut self, open: Range<usize>) -> Result<Path> {
        let (path, negated) = self.maybe_negated(Self::tested)?;
        let target = self.eat('=')?.then(|| self.term()).transpose()?;
        self.close(open, ']')?;
        Ok(Path::Test {
            path: Box::new(path),
            target,
            negated,
        })
    }

    /// What a node test asks for: a kind of node, or a path.
    fn tested(&mut self) -> Result<Path> {
        if matches!(self.lexer.clone().next(), Ok((Token::Symbol(']'), _)))
            && let Some(kind) = self.node_kind()
        {
            self.count_symbol()?;
            self.advance()?;
            return Ok(Path::Kind(kind));
        }
        self.alternative()
    }

    fn node_kind(&self) -> Option<NodeKind> {
        match &self.token {
            Token::Iri(iri) => NodeKind::named(iri),
            Token::Prefixed {
                prefix,
                local,
                name: None,
            } => NodeKind::named(&(self.prologue.namespace(prefix)?.to_owned() + local)),
            _ => None,
        }
    }

    /// As in SPARQL, `!(p | ^q)` is `!p | ^!q`.
    fn except(&mut self) -> Result<Path> {
        self.advance()?;
        let (mut forward, mut backward) = (Vec::new(), Vec::new());
        let mut member = |parser: &mut Self| {
            let set = if parser.eat('^')? {
                &mut backward
            } else {
                &mut forward
            };
            if let Token::Matched(_) | Token::Prefixed { name: Some(_), .. } = parser.token {
                return Err(parser.error("a matched predicate cannot stand under `!`"));
            }
            parser.count_symbol()?;
            set.push(parser.predicate()?);
            Ok(())
        };
        let open = self.span.clone();
        if !self.eat('(')? {
            member(self)?;
        } else if !self.eat(')')? {
            self.separated('|', member)?;
            self.close(open, ')')?;
        }
        if backward.is_empty() {
            return Ok(Path::Except(forward));
        }
        let backward = Path::Inverse(Box::new(Path::Except(backward)));
        Ok(if forward.is_empty() {
            backward
        } else {
            Path::Alternative(vec![Path::Except(forward), backward])
        })
    }

    fn matched(&mut self, name: &'a str) -> Result<Path> {
        if self.negated {
            return Err(self.error("a matched predicate cannot stand under `not`"));
        }
        let prefix = self.expand()?.unwrap_or_default();
        if prefix.starts_with(GRAMMAR_NAMESPACE) {
            let shown = format!("{prefix}${name}");
            check_edge(NamedNodeRef::new_unchecked(&shown)).map_err(|error| self.here(error))?;
        }
        let bare = prefix.is_empty();
        if !bare {
            self.prologue
                .resolve(&prefix)
                .map_err(|error| self.here(error))?;
        }
        if *self.names.entry(name).or_insert(bare) != bare {
            let message =
                format!("`${name}` is used both bare and after a prefix in one alternative");
            return Err(self
                .error(message)
                .with_help("bare, it is a whole IRI; after a prefix, only the rest of one"));
        } else if self.names.len() > MAX_NAMES {
            let message = format!("this alternative passes the limit of {MAX_NAMES} `$name`s");
            return Err(self.error(message));
        }
        let name = name.to_owned();
        Ok(Path::Matched { prefix, name })
    }

    /// Takes the token that opens a level of nesting, and then `inner`.
    fn nested(&mut self, inner: impl FnOnce(&mut Self) -> Result<Path>) -> Result<Path> {
        if self.depth == MAX_NESTING {
            return Err(self.here(GrammarError::too_deep()));
        }
        self.advance()?;
        self.depth += 1;
        let path = with_stack(|| inner(self));
        self.depth -= 1;
        path
    }

    fn close(&mut self, open: Range<usize>, close: char) -> Result<()> {
        if self.eat(close)? {
            Ok(())
        } else if matches!(self.token, Token::End | Token::Symbol(';')) || self.before_arrow() {
            let message = format!("this `{}` is never closed", &self.text[open.clone()]);
            Err(GrammarError::new(message).at(self.text, open))
        } else {
            Err(self.expected(&format!("`{close}`")))
        }
    }

    fn count_symbol(&mut self) -> Result<()> {
        self.symbols += 1;
        if self.symbols > MAX_SYMBOLS {
            return Err(self.here(GrammarError::too_long()));
        }
        Ok(())
    }
}
