//! Turns the parser's list of what it expected into the place and the cause of a syntax error.
//!
//! The parser reports a failed keyword at the keyword's end, so its position can be a dozen characters
//! late, and the failure that matters is lost. With wide spaces between the tokens, the position falls
//! after the right token. With the text cut before that token, the list says what could stand there.

use std::ops::Range;

use spargebra::SparqlSyntaxError;

use super::tokens::{Kind, Token, Tokens, unescape};
use crate::grammar::{Prologue, suggest};
use crate::sparql::QueryError;

/// Longer than any keyword.
const PADDING: &str = "                ";
/// The tokens within this many bytes before the reported position are padded, with a few more.
const WINDOW: usize = 64;
const SHOWN_CHARACTERS: usize = 40;

/// `retry` parses another text in the same way.
pub(super) fn explain(
    text: &str,
    error: &SparqlSyntaxError,
    prologue: &Prologue,
    retry: impl Fn(&str) -> Option<SparqlSyntaxError>,
) -> QueryError {
    let Some((reported, _)) = read(text, error) else {
        return QueryError::new(error.to_string());
    };
    let culprit = culprit(text, reported, &retry);
    let span = culprit.as_ref().map(|token| token.span.clone());
    let before = &text[..span.as_ref().map_or(text.len(), |span| span.start)];
    let expected = retry(before).and_then(|error| read(before, &error));
    let expected = expected.map(|(_, expected)| expected).unwrap_or_default();
    let end = Tokens::new(before).last().map_or(0..0, |token| token.span);

    if let Some(error) = culprit.and_then(|token| bad_token(text, &token, prologue)) {
        return error;
    }
    // The parser's own refusals are sentences, and come after the construct that they are about.
    let is_refusal = |item: &&String| {
        item.starts_with(char::is_uppercase) && item.contains(' ') && !item.contains("function is")
    };
    if let Some(refusal) = expected.iter().find(is_refusal) {
        return QueryError::new(refusal.trim_end_matches('.')).at(end);
    }
    let help = unclosed(before, span.is_none()).or_else(|| summary(&expected));
    match span {
        Some(span) => {
            QueryError::new(format!("unexpected {}", quoted(&text[span.clone()]))).at(span)
        }
        None => QueryError::new("the text ends too early").at(end.end..end.end),
    }
    .with_help(help)
}

pub(super) fn quoted(token: &str) -> String {
    let line = token.lines().next().unwrap_or_default();
    let shown: String = line.chars().take(SHOWN_CHARACTERS).collect();
    let rest = if shown.len() < token.len() { "…" } else { "" };
    format!("`{shown}{rest}`")
}

/// The offset and the list in "error at LINE:COLUMN: expected one of A, B".
fn read(text: &str, error: &SparqlSyntaxError) -> Option<(usize, Vec<String>)> {
    let message = error.to_string();
    let (position, expected) = message
        .strip_prefix("error at ")?
        .split_once(": expected ")?;
    let (line, column) = position.split_once(':')?;
    let (line, column) = (line.parse::<usize>().ok()?, column.parse::<usize>().ok()?);
    let start: usize = text
        .split_inclusive('\n')
        .take(line - 1)
        .map(str::len)
        .sum();
    let offset = text[start..].char_indices().nth(column - 1);
    let items = expected.trim_start_matches("one of ").split(", ");
    Some((
        offset.map_or(text.len(), |(offset, _)| start + offset),
        items.map(str::to_owned).collect(),
    ))
}

/// The furthest token that the parser tried, or `None` for the end of the text.
fn culprit(
    text: &str,
    reported: usize,
    retry: impl Fn(&str) -> Option<SparqlSyntaxError>,
) -> Option<Token> {
    let near = Tokens::new(text).skip_while(|token| token.span.end + WINDOW < reported);
    let mut near: Vec<Token> = near.take(2 * WINDOW).collect();
    let (mut padded, mut copied) = (String::new(), 0);
    let mut starts = Vec::new();
    for token in &near {
        padded += &text[copied..token.span.end];
        starts.push(padded.len() - token.span.len());
        padded += PADDING;
        copied = token.span.end;
    }
    padded += &text[copied..];
    let position = match retry(&padded).and_then(|error| read(&padded, &error)) {
        Some((position, _)) => position,
        None => {
            starts = near.iter().map(|token| token.span.start).collect();
            reported
        }
    };
    // An IRI with a space in it is read up to the next `>`, however far that is.
    let tried = starts.iter().rposition(|&start| start <= position)?;
    (position < padded.len()).then(|| near.swap_remove(tried))
}

/// What is wrong with a token wherever it stands.
fn bad_token(text: &str, token: &Token, prologue: &Prologue) -> Option<QueryError> {
    let word = &text[token.span.clone()];
    let error = |message: String| QueryError::new(message).at(token.span.clone());
    // Text that is copied from a web page has such spaces.
    let is_odd_space = |&(_, c): &(usize, char)| c.is_whitespace() || c == '\u{200B}';
    if matches!(token.kind, Kind::Word | Kind::Variable)
        && let Some((offset, space)) = word.char_indices().find(is_odd_space)
    {
        let start = token.span.start + offset;
        let message = format!("U+{:04X} is not a space in SPARQL", u32::from(space));
        let error = QueryError::new(message).at(start..start + space.len_utf8());
        return Some(error.with_help("replace it with a plain space".to_owned()));
    }
    match token.kind {
        Kind::Unterminated => Some(
            error("this string has no closing quote".into())
                .with_help("a string of several lines goes between \"\"\" and \"\"\"".to_owned()),
        ),
        Kind::Iri => {
            let reference = unescape(&word[1..word.len() - 1]).unwrap_or_else(|| word.into());
            let cause = prologue.resolve(&reference).err()?;
            Some(error(cause.message().into()).with_help(cause.help().map(str::to_owned)))
        }
        Kind::Word => {
            let (prefix, _) = word.split_once(':')?;
            let declared = || prologue.prefixes().map(|(prefix, _)| prefix);
            let previous = Tokens::new(&text[..token.span.start]).last();
            let is_declaration =
                previous.is_some_and(|t| text[t.span].eq_ignore_ascii_case("PREFIX"));
            if prefix == "_" || is_declaration || declared().any(|other| other == prefix) {
                return None;
            }
            let help = match suggest(prefix, declared()) {
                Some(other) => format!("did you mean `{other}:`?"),
                None => format!("declare it with `PREFIX {prefix}: <…>`"),
            };
            let name = quoted(&format!("{prefix}:"));
            Some(error(format!("the prefix {name} is not declared")).with_help(help))
        }
        _ => None,
    }
}

/// At the end of the text, the likeliest cause is a bracket that is still open.
fn unclosed(text: &str, at_end: bool) -> Option<String> {
    let mut open: Vec<Range<usize>> = Vec::new();
    for token in Tokens::new(text).filter(|_| at_end) {
        match token.kind {
            Kind::Open => open.push(token.span),
            Kind::Close => drop(open.pop()),
            _ => {}
        }
    }
    let span = open.pop()?;
    let line = text[..span.start].matches('\n').count() + 1;
    Some(format!(
        "the `{}` on line {line} is not closed",
        &text[span]
    ))
}

fn summary(expected: &[String]) -> Option<String> {
    const KINDS: [(&str, &str); 11] = [
        ("$", "a variable"),
        (":", "an IRI"),
        ("'''", "a literal"),
        (".", "`.`"),
        (";", "`;`"),
        (",", "`,`"),
        ("(", "`(`"),
        (")", "`)`"),
        ("{", "`{`"),
        ("}", "`}`"),
        ("]", "`]`"),
    ];
    let is_expected = |start: &str| expected.iter().any(|item| item.trim_matches('"') == start);
    // A number can start with a point.
    let is_meant = |start: &str| start != "." || !is_expected("'''");
    let kinds = KINDS
        .iter()
        .filter(|(start, _)| is_expected(start) && is_meant(start));
    let mut names: Vec<&str> = kinds.map(|(_, name)| *name).collect();
    let last = names.pop()?;
    Some(match names.as_slice() {
        [] => format!("expected {last}"),
        others => format!("expected {} or {last}", others.join(", ")),
    })
}
