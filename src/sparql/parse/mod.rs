//! From text to a syntax tree: Oxigraph's parser, with the predeclared prefixes and with limits.
//!
//! [`limits`] checks the [`tokens`] before the parser runs, and [`shape`] checks the tree after it.
//! [`diagnose`] turns the parser's errors into messages with a position, and [`declarations`]
//! keeps the prefixes that a client repeats.

mod declarations;
mod diagnose;
mod limits;
mod oxigraph;
mod shape;
mod tokens;

use std::cell::OnceCell;
use std::sync::LazyLock;

use oxiri::Iri;
use spargebra::algebra::{GraphPattern, PropertyPathExpression};
use spargebra::{GraphUpdateOperation, Query, SparqlParser, SparqlSyntaxError, Update};

use self::tokens::{Kind, Tokens};
use super::QueryError;
use super::algebra::{Part, pattern};
use super::oxigraph::stack::Stack;
use crate::grammar::Prologue;

pub(crate) struct Parsed<T> {
    pub(crate) syntax: T,
    /// What rewriting, evaluating and dropping `syntax` need.
    pub(crate) stack: Stack,
}

type Rule<T> = fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>;

/// The text of a query or an update.
pub(crate) struct Source<'a> {
    text: &'a str,
    base: Option<&'a Iri<String>>,
    /// What is in force before the text, if more than the predeclared prefixes.
    outer: Option<Prologue>,
    /// Few queries need it.
    prologue: OnceCell<Prologue>,
}

impl<'a> Source<'a> {
    pub(crate) fn new(
        text: &'a str,
        base: Option<&'a Iri<String>>,
        outer: Option<Prologue>,
    ) -> Self {
        Self {
            text,
            outer,
            base: base.or_else(|| default_base(text)),
            prologue: OnceCell::new(),
        }
    }

    /// The prefixes and the base that the text declares, over the predeclared ones.
    pub(crate) fn prologue(&self) -> &Prologue {
        (self.prologue).get_or_init(|| {
            read_prologue(self.text, self.base, self.outer.clone().unwrap_or_default())
        })
    }

    pub(crate) fn parse_query(&self) -> Result<Parsed<Query>, QueryError> {
        self.parse(SparqlParser::parse_query, |query| vec![pattern(query)])
    }

    pub(crate) fn parse_update(&self) -> Result<Parsed<Update>, QueryError> {
        self.parse(SparqlParser::parse_update, |update| {
            let patterns = update.operations.iter().map(|operation| match operation {
                GraphUpdateOperation::DeleteInsert { pattern, .. } => Some(&**pattern),
                _ => None,
            });
            patterns.flatten().collect()
        })
    }

    /// For each operation of `update`, whether it reads the source of an `ADD`, `COPY` or `MOVE`.
    pub(crate) fn graph_copies(&self, update: &Update) -> Vec<bool> {
        oxigraph::copies(self.text, update, |text| {
            let marked = Source::new(text, self.base, self.outer.clone())
                .parse_update()
                .ok()?;
            Some(
                marked
                    .stack
                    .run(move || oxigraph::candidates(&{ marked.syntax })),
            )
        })
    }

    fn parse<T>(
        &self,
        rule: Rule<T>,
        patterns: fn(&T) -> Vec<&GraphPattern>,
    ) -> Result<Parsed<T>, QueryError> {
        static PREDECLARED: LazyLock<SparqlParser> = LazyLock::new(|| parser(&Prologue::default()));
        let prefixed = || (self.outer.as_ref()).map_or_else(|| PREDECLARED.clone(), parser);
        let parser = || match self.base {
            // The base has been parsed before.
            Some(base) => prefixed().with_base_iri(base.as_str()).unwrap_or_default(),
            None => prefixed(),
        };
        let after_declarations = || {
            let (parser, rest) = declarations::skip(self.text, self.base, parser)?;
            limits::check(rest).ok()?.run(|| {
                let syntax = rule(parser, rest).ok()?;
                let stack = shape::check(&patterns(&syntax)).ok()?;
                Some(Parsed { syntax, stack })
            })
        };
        match self.outer.is_none().then(after_declarations).flatten() {
            Some(parsed) => Ok(parsed),
            // An error is found again here, with its position in the whole text.
            None => guarded(self.text, parser, || self.prologue(), rule, patterns),
        }
    }
}

/// A text that uses `<>`, as the idiom `<>|!<>` for any predicate does, needs some base. Any other
/// gets none, so that a relative IRI which was typed by mistake is an error.
fn default_base(text: &str) -> Option<&'static Iri<String>> {
    static BASE: LazyLock<Iri<String>> =
        LazyLock::new(|| Iri::parse_unchecked(Prologue::DEFAULT_BASE.into()));
    text.contains("<>").then(|| &*BASE)
}

/// Reads a text that must be one property path and nothing else.
pub(crate) fn parse_path(
    text: &str,
    prologue: &Prologue,
) -> Result<Parsed<PropertyPathExpression>, QueryError> {
    // Under `?`, the parser leaves the path whole.
    const BEFORE: &str = "ASK { ?s (";
    let mut depth = 0_usize;
    for token in Tokens::new(text) {
        match (token.kind, &text[token.span.clone()]) {
            (Kind::Open, "(") => depth += 1,
            (Kind::Close, ")") if depth > 0 => depth -= 1,
            (Kind::Iri | Kind::Word, _) | (_, "/" | "|" | "^" | "*" | "+" | "?" | "!") => {}
            (_, other) => {
                let message = format!("a property path cannot hold {}", diagnose::quoted(other));
                return Err(QueryError::new(message).at(token.span));
            }
        }
    }
    let query = format!("{BEFORE}{text}\n)? ?o }}");
    let mut parser = parser(prologue);
    if let Some(base) = default_base(text) {
        parser = parser.with_base_iri(base.as_str()).unwrap_or_default();
    }
    let parsed = guarded(
        &query,
        || parser.clone(),
        || prologue,
        SparqlParser::parse_query,
        |query| vec![pattern(query)],
    );
    let Parsed {
        syntax: query,
        stack,
    } = parsed.map_err(|mut error| {
        let within = |offset: usize| offset.saturating_sub(BEFORE.len()).min(text.len());
        error.span = error.span.map(|span| within(span.start)..within(span.end));
        if error
            .span
            .as_ref()
            .is_some_and(|span| span.start == text.len())
        {
            error.message = "the property path ends too early".into();
        } else if error.help.as_deref() == Some("expected `)`") {
            // That bracket may be ours.
            error.help = Some("a property path goes on with `/` or `|`".into());
        }
        error
    })?;
    stack.run(move || {
        let mut patterns = Part::Pattern(pattern(&query)).patterns();
        let path = patterns.find_map(|pattern| match pattern {
            GraphPattern::Path {
                path: PropertyPathExpression::ZeroOrOne(path),
                ..
            } => Some((**path).clone()),
            _ => None,
        });
        let wrong = || QueryError::new("this is not a property path").at(0..text.len());
        Ok(Parsed {
            syntax: path.ok_or_else(wrong)?,
            stack,
        })
    })
}

fn parser(prologue: &Prologue) -> SparqlParser {
    let mut valid = (prologue.prefixes()).filter(|&(_, namespace)| Iri::parse(namespace).is_ok());
    let declared = valid.try_fold(SparqlParser::new(), |parser, (prefix, namespace)| {
        parser.with_prefix(prefix, namespace)
    });
    declared.unwrap_or_default()
}

fn guarded<'p, T>(
    text: &str,
    parser: impl Fn() -> SparqlParser,
    prologue: impl FnOnce() -> &'p Prologue,
    rule: Rule<T>,
    patterns: fn(&T) -> Vec<&GraphPattern>,
) -> Result<Parsed<T>, QueryError> {
    let parsing = limits::check(text)?;
    parsing.run(|| {
        let syntax = rule(parser(), text).map_err(|error| {
            let retry = |text: &str| rule(parser(), text).err();
            diagnose::explain(text, &error, prologue(), retry)
        })?;
        let stack = shape::check(&patterns(&syntax))?;
        Ok(Parsed { syntax, stack })
    })
}

/// The parser keeps the declarations to itself. This stops at any that it will refuse.
fn read_prologue(text: &str, base: Option<&Iri<String>>, mut prologue: Prologue) -> Prologue {
    let mut base = base.cloned();
    let mut tokens = Tokens::new(text).map(|token| &text[token.span]);
    let mut declaration = || {
        let word = tokens.next()?;
        let after = |keyword: &str| {
            let (start, rest) = word.split_at_checked(keyword.len())?;
            start.eq_ignore_ascii_case(keyword).then_some(rest)
        };
        if after("VERSION").is_some() {
            return tokens.next().map(drop);
        }
        let prefix = match after("PREFIX") {
            Some("") => Some(tokens.next()?),
            Some(prefix) => Some(prefix),
            None => after("BASE").map(|_| None)?,
        };
        let reference = tokens::unescape(tokens.next()?.strip_prefix('<')?.strip_suffix('>')?)?;
        let iri = match &base {
            Some(base) => base.resolve(&reference).ok()?,
            None => Iri::parse(reference).ok()?,
        };
        match prefix {
            Some(prefix) => prologue.declare(prefix.strip_suffix(':')?, iri.as_str()),
            None => base = Some(iri),
        }
        Some(())
    };
    while declaration().is_some() {}
    if let Some(base) = base {
        prologue.set_base(base);
    }
    prologue
}
