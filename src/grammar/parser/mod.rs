//! From text to a syntax tree, by recursive descent.
//!
//! `lexer` makes the tokens. This file reads rules and declarations, `paths` reads their bodies,
//! and `terms` reads IRIs and literals. Limits are checked while the tree grows. At the end,
//! `stratification` refuses a rule that depends on itself through `not`.

mod lexer;
mod paths;
mod stratification;
mod terms;

use std::collections::HashMap;
use std::ops::Range;

use self::lexer::{Lexer, Spanned, Token};
use self::stratification::Dependency;
use super::{GrammarError, Path, Prologue, Rule, Syntax, suggest};
use crate::diagnostic::clip;

type Result<T> = std::result::Result<T, GrammarError>;

const RESERVED: [&str; 5] = ["a", "epsilon", "not", "PREFIX", "BASE"];

/// Whether `word` can name a rule.
pub(super) fn is_rule_name(word: &str) -> bool {
    matches!(Lexer::new(word).next(), Ok((Token::Name(name), _)) if name == word)
        && !RESERVED
            .iter()
            .any(|&it| it == word || (it.len() > 1 && it.eq_ignore_ascii_case(word)))
}

pub(super) fn parse(text: &str, outer: &Prologue) -> Result<Syntax> {
    let mut lexer = Lexer::new(text);
    let (token, span) = lexer.next()?;
    let parser = Parser {
        text,
        lexer,
        token,
        span,
        prologue: outer.clone(),
        mentions: Vec::new(),
        head: 0,
        names: HashMap::new(),
        negated: false,
        depth: 0,
        symbols: 0,
        iri_bytes: 0,
    };
    parser.grammar()
}

struct Parser<'a> {
    text: &'a str,
    lexer: Lexer<'a>,
    /// The next token, and its bytes.
    token: Token<'a>,
    span: Range<usize>,
    prologue: Prologue,
    /// Where bodies name rules. A [`Path::Rule`] indexes this until all heads are known.
    mentions: Vec<Mention>,
    /// The index of the rule that is being read.
    head: usize,
    /// The `$name`s of the current alternative, and whether each is bare.
    names: HashMap<&'a str, bool>,
    /// Whether a `not` governs the next token.
    negated: bool,
    depth: usize,
    symbols: usize,
    iri_bytes: usize,
}

/// A rule's name in a body.
struct Mention {
    span: Range<usize>,
    head: usize,
    negated: bool,
}

impl<'a> Parser<'a> {
    fn grammar(mut self) -> Result<Syntax> {
        let mut rules: Vec<Rule> = Vec::new();
        let mut indices = HashMap::new();
        self.declarations()?;
        if self.token == Token::End {
            return Err(self.error("the grammar is empty"));
        } else if !self.before_arrow() {
            return self.single_body();
        }
        while self.token != Token::End {
            let name = self.head()?;
            let index = *indices.entry(name).or_insert_with(|| {
                let (name, alternatives) = (name.to_owned(), Vec::new());
                rules.push(Rule { name, alternatives });
                rules.len() - 1
            });
            self.head = index;
            rules[index].alternatives.extend(self.body()?);
            self.eat(';')?;
            self.declarations()?;
        }
        let resolve = |mention: &Mention| match indices.get(&self.text[mention.span.clone()]) {
            Some(&rule) => Ok(Dependency {
                head: mention.head,
                rule,
                negated: mention.negated,
            }),
            None => Err(self.undefined(&mention.span, &rules)),
        };
        let resolved: Vec<_> = self.mentions.iter().map(resolve).collect::<Result<_>>()?;
        stratification::check(&rules, &resolved)
            .map_err(|(mention, error)| error.at(self.text, self.mentions[mention].span.clone()))?;
        for path in rules.iter_mut().flat_map(|rule| &mut rule.alternatives) {
            path.replace_rules(|mention| Path::Rule(resolved[mention].rule));
        }
        Ok(Syntax {
            rules,
            start: 0,
            prologue: self.prologue,
        })
    }

    fn single_body(mut self) -> Result<Syntax> {
        let start = self.span.clone();
        let alternatives = self.body()?;
        self.eat(';')?;
        if self.before_arrow() {
            return Err(GrammarError::new("this body belongs to no rule")
                .at(self.text, start)
                .with_help("a rule is `Name -> body`, and its name is a single word"));
        } else if self.token != Token::End {
            return Err(self.expected("the end of the grammar"));
        } else if let Some(mention) = self.mentions.first() {
            return Err(self.undefined(&mention.span, &[]));
        }
        Ok(Syntax::of_body(alternatives, self.prologue))
    }

    fn head(&mut self) -> Result<&'a str> {
        match self.token {
            Token::Name(name) if self.before_arrow() => {
                if RESERVED.contains(&name) {
                    return Err(self.error(format!("`{name}` is reserved: it cannot name a rule")));
                }
                self.advance()?;
                self.advance()?;
                Ok(name)
            }
            _ if self.before_arrow() => Err(self.expected("a rule's name")),
            _ => Err(self.expected("a rule, `Name -> body`")),
        }
    }

    fn body(&mut self) -> Result<Vec<Path>> {
        let alternatives = self.separated('|', |parser| {
            parser.names.clear();
            parser.conjunction()
        })?;
        match self.token {
            Token::Symbol(';') | Token::End => Ok(alternatives),
            Token::Symbol(close @ (')' | ']')) => {
                Err(self.error(format!("this `{close}` closes nothing")))
            }
            Token::Symbol('=') if self.mentions.len() == 1 && self.symbols == 1 => {
                Err(self.expected("`->`"))
            }
            Token::Arrow => Err(self.error("this arrow has no rule's name before it")),
            _ if self.before_arrow() || self.at_declaration() => Ok(alternatives),
            _ => Err(self.expected("a path, `|` or the next rule")),
        }
    }

    /// Where no body is open, the keywords may be in either case, as in SPARQL.
    fn declarations(&mut self) -> Result<()> {
        while let Token::Name(word) = self.token
            && !self.before_arrow()
        {
            if word.eq_ignore_ascii_case("BASE") {
                self.advance()?;
                let base = self.iri_reference()?;
                self.prologue.set_base(base);
            } else if word.eq_ignore_ascii_case("PREFIX") {
                self.advance()?;
                let prefix = match &self.token {
                    Token::Prefixed {
                        prefix,
                        local,
                        name: None,
                    } if local.is_empty() => *prefix,
                    _ => return Err(self.expected("a prefix that ends in `:`")),
                };
                self.advance()?;
                let namespace = self.iri_reference()?;
                self.prologue.declare(prefix, &namespace);
            } else {
                break;
            }
        }
        Ok(())
    }

    /// Whether a declaration ends the open body. There, `prefix` or `base` might also name a rule.
    fn at_declaration(&self) -> bool {
        let mut ahead = self.lexer.clone();
        match self.token {
            Token::Name("PREFIX" | "BASE") => true,
            Token::Name(word) if word.eq_ignore_ascii_case("PREFIX") => {
                matches!(ahead.next(), Ok((_, span)) if self.text[span.clone()].ends_with(':'))
                    && matches!(ahead.next(), Ok((Token::Iri(_), _)))
            }
            _ => false,
        }
    }

    fn undefined(&self, mention: &Range<usize>, rules: &[Rule]) -> GrammarError {
        let name = &self.text[mention.clone()];
        let shown = clip(name);
        let error = GrammarError::new(format!("there is no rule `{shown}`"));
        let error = error.at(self.text, mention.clone());
        let known = rules.iter().map(|rule| rule.name.as_str());
        match suggest(name, known.chain(["epsilon", "PREFIX", "BASE", "not"])) {
            None => error.with_help(format!(
                "define it by `{shown} -> …`; an edge is `prefix:{shown}` or `<iri>`, and the empty path is `epsilon`"
            )),
            suggestion => error.suggesting(suggestion),
        }
    }

    /// One or more of `item`, with `separator` between them.
    fn separated<T>(
        &mut self,
        separator: char,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator)? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Whether the token after the next one is an arrow.
    fn before_arrow(&self) -> bool {
        matches!(self.lexer.clone().next(), Ok((Token::Arrow, _)))
    }

    fn advance(&mut self) -> Result<Spanned<'a>> {
        let (token, span) = self.lexer.next()?;
        Ok((
            std::mem::replace(&mut self.token, token),
            std::mem::replace(&mut self.span, span),
        ))
    }

    fn eat(&mut self, symbol: char) -> Result<bool> {
        let found = self.token == Token::Symbol(symbol);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expected(&self, what: &str) -> GrammarError {
        let found = match self.token {
            Token::End => "the end of the grammar".to_owned(),
            _ => format!("`{}`", clip(&self.text[self.span.clone()])),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    /// An error about the next token.
    fn error(&self, message: impl AsRef<str>) -> GrammarError {
        self.here(GrammarError::new(message))
    }

    fn here(&self, error: GrammarError) -> GrammarError {
        error.at(self.text, self.span.clone())
    }
}
