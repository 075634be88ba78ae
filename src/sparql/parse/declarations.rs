//! Spares the parser the `PREFIX` lines that the thread's last text also began with.
//!
//! A client sends the same declarations before each query, and parsing a few of them takes longer
//! than answering a small query.

use std::cell::RefCell;

use oxiri::Iri;
use spargebra::SparqlParser;

use super::tokens::{Kind, Tokens};

/// A longer text gains nothing that one could measure, and is not worth keeping.
const MAX_TEXT_BYTES: usize = 16 << 10;

struct Known {
    base: Option<Iri<String>>,
    declarations: String,
    /// It has that base, and has made those declarations.
    parser: SparqlParser,
}

thread_local! {
    static LAST: RefCell<Option<Known>> = const { RefCell::new(None) };
}

/// A parser that has made the declarations at the start of `text`, and the rest of the text.
/// `new_parser` makes one that has `base`, and is otherwise the same at every call.
pub(super) fn skip<'t>(
    text: &'t str,
    base: Option<&Iri<String>>,
    new_parser: impl FnOnce() -> SparqlParser,
) -> Option<(SparqlParser, &'t str)> {
    if text.len() > MAX_TEXT_BYTES {
        return None;
    }
    let fits = |known: &Known| {
        let rest = text.strip_prefix(&known.declarations);
        known.base.as_ref() == base && rest.is_some_and(|rest| declaration(rest).is_none())
    };
    LAST.with_borrow_mut(|last| {
        if !last.as_ref().is_some_and(fits) {
            let (mut parser, mut end) = (new_parser(), 0);
            while let Some((name, namespace, length)) = declaration(&text[end..]) {
                parser = parser.with_prefix(name, namespace).ok()?;
                end += length;
            }
            *last = Some(Known {
                base: base.cloned(),
                declarations: text[..end].to_owned(),
                parser,
            });
        }
        let known = last.as_ref()?;
        Some((known.parser.clone(), &text[known.declarations.len()..]))
    })
}

/// The name, the namespace and the length of a plain declaration at the start of `text`. One with
/// an unusual name, an escape or a dot segment is left to the parser.
fn declaration(text: &str) -> Option<(&str, &str, usize)> {
    let mut tokens = Tokens::new(text);
    tokens
        .next()
        .filter(|it| text[it.span.clone()].eq_ignore_ascii_case("PREFIX"))?;
    let name = text[tokens.next()?.span].strip_suffix(':')?;
    let iri = tokens.next().filter(|it| it.kind == Kind::Iri)?.span;
    let namespace = &text[iri.start + 1..iri.end - 1];
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && !name.starts_with(char::is_numeric)
        && !text[..iri.end].contains('\\')
        && !namespace.contains("/.")
        && !namespace.contains(":.");
    is_plain.then_some((name, namespace, iri.end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_means_the_same_after_any_other() {
        let texts = [
            "",
            "PREFIX a: <urn:a>",
            "PREFIX a: <urn:b>",
            "PREFIX a: <urn:a> prefix : <urn:c> # PREFIX a: <urn:d>\n PREFIX a:<urn:e>",
            "PREFIX a: <urn:a> BASE <http://f/> PREFIX a: <g>",
            "PREFIX a: <relative>",
            "PREFIX a: <http://h/i/../j>",
            r"PREFIX a: <urn:\u0041>",
            "PREFIX 1: <urn:a> PREFIX a: <urn:a>",
            "PREFIX a: <urn:a> PREFIX a-: <urn:b>",
        ];
        let texts = texts.map(|start| format!("{start} ASK {{ a:s a:p ?o }}"));
        let bases = [None, Iri::parse("http://base/".to_owned()).ok()];
        let cases =
            || (texts.iter()).flat_map(|text| bases.iter().map(move |it| (text, it.as_ref())));
        let mut shortened = 0;
        for (text, base) in cases().flat_map(|earlier| cases().flat_map(move |it| [earlier, it])) {
            let parser = || {
                let parser = SparqlParser::new();
                base.into_iter()
                    .fold(parser, |it, base| it.with_base_iri(base.as_str()).unwrap())
            };
            if let Some((prepared, rest)) = skip(text, base, parser) {
                assert_eq!(
                    prepared.parse_query(rest).ok(),
                    parser().parse_query(text).ok(),
                    "{text}"
                );
                shortened += usize::from(rest.len() < text.len());
            }
        }
        assert!(shortened >= 400, "{shortened}");
    }
}
