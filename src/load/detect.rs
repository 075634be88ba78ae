//! Tells a file's format from the start of its text, and names what is often mistaken for RDF.

use oxigraph::io::RdfFormat;

use super::error::{Fault, Result};
use super::format::{Format, JSON_LD, OwlFormat};

pub(super) const HTML_PAGE: &str = "this is an HTML page, not RDF; download the raw file";

/// Whether `head` has too little yet to tell the format: blanks, comments or the prolog of XML.
pub(super) fn is_preamble(head: &str) -> bool {
    let text = after_comments(without_comments(head), "!", "\n");
    let mut marks = text.bytes().filter(|byte| !byte.is_ascii_whitespace());
    let is_in_prolog = text.starts_with('<') && root_tag(text).is_none();
    marks.nth(32).is_none() || text.starts_with('!') || is_in_prolog
}

/// The format's [family](Format::family), or `None` where the text does not tell. `claimed` is the
/// format that the file's name suggests.
pub(super) fn detect(head: &str, claimed: Option<Format>) -> Result<Option<Format>> {
    let text = without_comments(head);
    if let Some(message) = foreign_text(text) {
        return Err(Fault::not_rdf(message));
    }
    if let Some(format) = owl_format(text) {
        return Ok(Some(Format::Owl(format)));
    }
    let mut marks = text.chars().filter(|c| !c.is_ascii_whitespace());
    let format = match (marks.next(), marks.next(), marks.next()) {
        (Some('{'), Some('"'), _) | (Some('['), Some('{' | '"'), _) => JSON_LD,
        (Some('['), Some(']'), None) => JSON_LD,
        (None, ..) | (Some('{' | '['), None | Some('['), _) => return Ok(None),
        (Some('{'), Some('}'), None) => return Ok(None),
        (Some('<'), ..) if starts_like_xml(text) => RdfFormat::RdfXml,
        (Some('<'), ..) if !text.contains('>') => return Ok(None),
        (Some(first), ..)
            if (first.is_alphabetic() || first == '!')
                && matches!(claimed, Some(Format::Owl(_)))
                && !starts_with_any(text, &["prefix", "base", "graph", "version"]) =>
        {
            return Ok(None);
        }
        _ => RdfFormat::Turtle,
    };
    Ok(Some(Format::Rdf(format)))
}

fn owl_format(text: &str) -> Option<OwlFormat> {
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(0));
    let keywords = [
        "Prefix",
        "Ontology",
        "Declaration",
        "Class",
        "ObjectProperty",
        "Individual",
    ];
    let is_keyword = keywords.iter().any(|it| it.eq_ignore_ascii_case(word));
    let is_before_iri = rest
        .get(1..)
        .is_some_and(|it| it.trim_ascii_start().starts_with('<'));
    let obo = [
        "format-version:",
        "data-version:",
        "default-namespace:",
        "ontology:",
        "[Term]",
        "[Typedef]",
        "[Instance]",
    ];
    Some(match word {
        _ if is_keyword && rest.trim_ascii_start().starts_with('(') => OwlFormat::Functional,
        "ontology" if rest.starts_with(':') && !is_before_iri => OwlFormat::Obo,
        _ if is_keyword && rest.starts_with(':') => OwlFormat::Manchester,
        _ if starts_with_any(after_comments(text, "!", "\n"), &obo) => OwlFormat::Obo,
        _ if text.starts_with('<') && root_tag(text).is_some_and(is_owl_xml_root) => OwlFormat::Xml,
        _ if text.starts_with('{') && has_graphs(text) => OwlFormat::OboGraphs,
        _ => return None,
    })
}

/// What stands between the `<` and the `>` of the first element.
fn root_tag(mut text: &str) -> Option<&str> {
    loop {
        (_, text) = text.split_once('<')?;
        if let Some(comment) = text.strip_prefix("!--") {
            (_, text) = comment.split_once("-->")?;
        } else if !text.starts_with(['?', '!']) {
            return Some(text.split_once('>')?.0);
        }
    }
}

/// In RDF/XML, an ontology that is the root has an `rdf:about` or the like.
fn is_owl_xml_root(tag: &str) -> bool {
    let name = tag.split_ascii_whitespace().next().unwrap_or_default();
    let is_named = [":about=", ":ID=", ":nodeID="]
        .iter()
        .any(|it| tag.contains(it));
    let is_in_owl = tag.contains("owl") || !tag.contains("xmlns");
    // An IRI of Turtle may end in `:Ontology`, but has no attributes.
    let is_ontology = name == "Ontology" || (name.ends_with(":Ontology") && tag.contains("xmlns"));
    is_ontology && is_in_owl && !is_named
}

/// Whether the outermost object has an array `graphs`, to which no JSON-LD context gives an IRI.
fn has_graphs(json: &str) -> bool {
    let Some((before, after)) = json.split_once("\"graphs\"") else {
        return false;
    };
    let is_outermost = before.matches('{').count() == before.matches('}').count() + 1;
    let mut marks = after.bytes().filter(|byte| !byte.is_ascii_whitespace());
    let is_array = (marks.next(), marks.next()) == (Some(b':'), Some(b'['));
    is_outermost && is_array && !json.contains("\"@vocab\"") && !json.contains("\"@id\"")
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
    let html = ["<!doctype html", "<html>", "<html ", "<head>", "<body>"];
    let message = if starts_with_any(after_comments(text, "<!--", "-->"), &html) {
        HTML_PAGE
    } else if starts_with("version https://git-lfs") {
        "this is a Git LFS pointer, not the data; run `git lfs pull` or download the raw file"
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
