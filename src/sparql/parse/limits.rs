//! What is checked on the text, before Oxigraph's recursive and backtracking parser sees it.

use std::collections::HashSet;

use super::tokens::{Kind, Token, Tokens};
use crate::sparql::QueryError;
use crate::sparql::oxigraph::stack::Stack;

/// Brackets of any kind around one token. The parser recurses for each.
const MAX_NESTING: usize = 256;

/// Operators, separators and brackets outside `VALUES` and `DATA` blocks. Each can add a level to
/// the tree that the parser builds, before its shape can be checked.
const MAX_LINKS: usize = 100_000;

/// Different variables. Oxigraph searches lists of them, once for each.
const MAX_VARIABLES: usize = 10_000;

/// Tokens that the parser may read again. It reads the arguments of `REGEX`, `REPLACE`, `SUBSTR`,
/// `GROUP_CONCAT`, `!` and extension functions up to twice, so nesting them doubles its work.
const MAX_REREADS: usize = 1 << 19;

/// What a pair of round brackets holds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Content {
    #[default]
    Terms,
    Expression,
    /// After a name such as `filter:f`, which the parser may also read as `FILTER :f`.
    Either,
}

#[derive(Clone, Copy, Default)]
struct Frame {
    depth: usize,
    /// How often the parser may read the inside, less one.
    rereads: usize,
    content: Content,
    /// What the next round brackets in this frame hold.
    next: Content,
    /// Whether this is the top level or a subquery, where all round brackets hold expressions.
    is_query: bool,
    is_data: bool,
    opens_data: bool,
    /// The operators in the current predicate, which is copied for each of its objects.
    verb: usize,
}

/// Refuses a text past a limit, and says how much stack parsing it takes.
pub(super) fn check(text: &str) -> Result<Stack, QueryError> {
    let mut frame = Frame {
        is_query: true,
        ..Frame::default()
    };
    let (mut outer, mut variables) = (Vec::new(), HashSet::new());
    let (mut deepest, mut links, mut rereads) = (0, 0, 0_usize);
    // The `!`s before the current operand, and whether the last token names something that is reread.
    let (mut negations, mut after_function, mut after_operand) = (0, false, false);
    let mut tokens = Tokens::new(text);
    while let Some(Token { kind, span }) = tokens.next() {
        let token = &text[span.clone()];
        let mut added = usize::from(matches!(kind, Kind::Open | Kind::Symbol));
        match (kind, token) {
            (Kind::Open, _) => {
                let inner = frame.open(token, negations, after_function);
                outer.push(std::mem::replace(&mut frame, inner));
            }
            (Kind::Close, _) => {
                // A group in a path is part of the predicate around it.
                let inner = if token == ")" { frame.verb } else { 0 };
                frame = outer.pop().unwrap_or(frame);
                frame.verb = frame.verb.saturating_add(inner);
            }
            (Kind::Symbol, ",") if frame.content == Content::Terms => added += frame.verb,
            // Arguments and the items of `IN` make no levels.
            (Kind::Symbol, ",") => added = 0,
            (Kind::Variable, _) if text.len() > MAX_VARIABLES => _ = variables.insert(&token[1..]),
            (Kind::Symbol, "." | ";") => frame.verb = 0,
            (Kind::Symbol, _) => frame.verb += 1,
            (Kind::Word, _) => {
                frame.read_word(token);
                if frame.content != Content::Terms {
                    added += token.matches('-').count();
                }
            }
            (Kind::Iri, _) if frame.content == Content::Either && after_operand => {
                let is_absolute = token.split_once("://").is_some_and(|(scheme, _)| {
                    scheme[1..].bytes().all(|byte| byte.is_ascii_alphabetic())
                });
                if !is_absolute && token.contains(['(', '\'', '#']) {
                    let message = "this could be an IRI or a comparison";
                    let help = "rename the prefix that holds `filter` or `bind`".to_owned();
                    return Err(QueryError::new(message).at(span).with_help(help));
                }
                added += token.len();
            }
            _ => {}
        }
        negations = match (kind, token) {
            (Kind::Symbol, "!") => negations + 1,
            (Kind::Word | Kind::Iri, _) => negations,
            _ => 0,
        };
        after_function = kind == Kind::Iri || kind == Kind::Word && is_reread(token);
        after_operand = match kind {
            Kind::Word => !is_keyword(token, "DISTINCT"),
            other => !matches!(other, Kind::Open | Kind::Symbol),
        };
        tokens.compares = after_operand && frame.content == Content::Expression;
        deepest = deepest.max(frame.depth + negations);
        links += if frame.is_data { 0 } else { added };
        rereads = rereads.saturating_add(frame.rereads);
        let passed = if deepest > MAX_NESTING {
            format!("brackets are nested deeper than the nesting limit of {MAX_NESTING}")
        } else if links > MAX_LINKS {
            format!("there are more operators and separators than the limit of {MAX_LINKS}")
        } else if variables.len() > MAX_VARIABLES {
            format!("there are more variables than the limit of {MAX_VARIABLES}")
        } else if rereads > MAX_REREADS {
            let message = "calls of REGEX, REPLACE, SUBSTR, `!` and extension functions are nested \
                past the limit on the parser's work";
            let help = "give the inner calls names with BIND".to_owned();
            return Err(QueryError::new(message).at(span).with_help(help));
        } else {
            continue;
        };
        return Err(QueryError::new(passed).at(span));
    }
    Ok(Stack::for_parsing(deepest, links))
}

impl Frame {
    fn open(&mut self, bracket: &str, negations: usize, after_function: bool) -> Self {
        let content = match self.content {
            _ if bracket != "(" || self.is_data => Content::Terms,
            Content::Terms if self.is_query => Content::Expression,
            Content::Terms => self.next,
            inherited => inherited,
        };
        let is_call = after_function && content != Content::Terms;
        let is_negated = negations > 0 && self.content != Content::Terms;
        let reads = (self.rereads + 1) << (u8::from(is_call) + u8::from(is_negated));
        let is_data = self.is_data || bracket == "{" && std::mem::take(&mut self.opens_data);
        self.next = Content::Terms;
        Self {
            depth: self.depth + negations + 1,
            rereads: reads - 1,
            content,
            is_data,
            ..Self::default()
        }
    }

    /// The parser needs no space around a keyword, so one may be part of a word.
    fn read_word(&mut self, word: &str) {
        if self.is_data {
            return;
        }
        let constrains = |part: &str| contains(part, "FILTER") || contains(part, "BIND");
        match word.split_once(':') {
            Some((prefix, local)) => {
                let after_dot = local.split_once('.').map_or("", |(_, rest)| rest);
                if constrains(prefix) || constrains(after_dot) {
                    self.next = Content::Either;
                }
            }
            None if word.starts_with('@') && !word.contains('.') => {}
            None if constrains(word) => self.next = Content::Expression,
            None if contains(word, "SELECT") => self.is_query = true,
            None => self.opens_data |= is_keyword(word, "VALUES") || is_keyword(word, "DATA"),
        }
    }
}

fn is_keyword(word: &str, keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword)
}

fn contains(word: &str, keyword: &str) -> bool {
    let mut windows = word.as_bytes().windows(keyword.len());
    windows.any(|window| window.eq_ignore_ascii_case(keyword.as_bytes()))
}

fn is_reread(function: &str) -> bool {
    function.contains(':')
        || (["REGEX", "REPLACE", "SUBSTR", "GROUP_CONCAT"].iter())
            .any(|name| contains(function, name))
}
