//! Tells a file's format from the start of its text, and names what is often mistaken for RDF.

use oxigraph::io::RdfFormat;

use super::error::{Fault, Result};
use super::format::{Format, JSON_LD};

pub(super) const HTML_PAGE: &str = "this is an HTML page, not RDF; download the raw file";

/// The format's [family](Format::family), or `None` where the text does not tell.
pub(super) fn detect(head: &str) -> Result<Option<Format>> {
    let text = without_comments(head);
    if let Some(message) = foreign_text(text) {
        return Err(Fault::not_rdf(message));
    }
    let mut marks = text.chars().filter(|c| !c.is_ascii_whitespace());
    let format = match (marks.next(), marks.next(), marks.next()) {
        (Some('{'), Some('"'), _) | (Some('['), Some('{' | '"'), _) => JSON_LD,
        (Some('['), Some(']'), None) => JSON_LD,
        (None, ..) | (Some('{' | '['), None | Some('['), _) => return Ok(None),
        (Some('{'), Some('}'), None) => return Ok(None),
        (Some('<'), ..) if starts_like_xml(text) => RdfFormat::RdfXml,
        (Some('<'), ..) if !text.contains('>') => return Ok(None),
        _ => RdfFormat::Turtle,
    };
    Ok(Some(Format::Rdf(format)))
}

fn without_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches([' ', '\t', '\r', '\n', '\u{FEFF}']);
        if !text.starts_with('#') {
            return text;
        }
        text = text.find(['\r', '\n']).map_or("", |end| &text[end..]);
    }
}

/// Tells a tag from an IRI, such as the first of `<a> <b> <c> .`.
fn starts_like_xml(text: &str) -> bool {
    let tag = text[1..].split('>').next().unwrap_or_default();
    let name = tag.split_ascii_whitespace().next().unwrap_or_default();
    let rest = tag.strip_prefix(name).unwrap_or_default();
    tag.starts_with("!--")
        || (name.starts_with(['?', '!']) && !rest.is_empty())
        || (!name.contains('/') && rest.contains('=') && rest.contains(['"', '\'']))
        || text.trim_end().ends_with(&format!("</{name}>"))
        || name == "rdf:RDF"
}

/// In either letter case.
fn starts_with_any(text: &str, starts: &[&str]) -> bool {
    starts
        .iter()
        .any(|start| (text.get(..start.len())).is_some_and(|head| head.eq_ignore_ascii_case(start)))
}

/// The text after the comments that it starts with, in another language's marks.
fn after_comments<'a>(mut text: &'a str, open: &str, close: &str) -> &'a str {
    while let Some((_, rest)) = text.strip_prefix(open).and_then(|it| it.split_once(close)) {
        text = rest.trim_ascii_start();
    }
    text
}

fn foreign_text(text: &str) -> Option<&'static str> {
    let starts_with = |start| starts_with_any(text, &[start]);
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(0));
    let is_owl_keyword = matches!(
        word,
        "Prefix" | "Ontology" | "Namespace" | "Declaration" | "Class" | "ObjectProperty"
    );
    let html = ["<!doctype html", "<html>", "<html ", "<head>", "<body>"];
    let obo = ["format-version:", "data-version:", "[Term]", "[Typedef]"];
    let message = if starts_with_any(after_comments(text, "<!--", "-->"), &html) {
        HTML_PAGE
    } else if starts_with("version https://git-lfs") {
        "this is a Git LFS pointer, not the data; run `git lfs pull` or download the raw file"
    } else if starts_with_any(after_comments(text, "!", "\n"), &obo) {
        "this is OBO format, not RDF; use the ontology's .owl release"
    } else if is_owl_keyword && rest.trim_start().starts_with('(') {
        "this is OWL functional syntax, not RDF; convert it to RDF/XML or Turtle, \
         with Protégé or `robot convert`"
    } else if is_owl_keyword && rest.starts_with(':') {
        "this is OWL Manchester syntax, not RDF; convert it to RDF/XML or Turtle, \
         with Protégé or `robot convert`"
    } else if starts_with("From: <Saved by") || starts_with("MIME-Version:") {
        "this is a saved web page (MHTML), not RDF; download the raw file"
    } else if starts_with("{\\rtf") {
        "this is rich text (RTF), not RDF; save it as plain text"
    } else if has_json_terms(text) {
        "this is RDF/JSON or a SPARQL result, not JSON-LD; convert it to Turtle or JSON-LD"
    } else if text.starts_with(char::is_control) {
        "this is binary data, not RDF; check that it is the right file"
    } else {
        return None;
    };
    Some(message)
}

/// Whether JSON writes terms as `{"type": "uri", "value": …}` and has no keyword of JSON-LD.
fn has_json_terms(text: &str) -> bool {
    if !text.starts_with('{') || text.contains("\"@") || !text.contains("\"value\"") {
        return false;
    }
    let dense: String = text.split_ascii_whitespace().collect();
    let kinds = ["uri", "literal", "bnode"];
    kinds
        .iter()
        .any(|kind| dense.contains(&format!("\"type\":\"{kind}\"")))
}
