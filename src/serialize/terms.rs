//! One term in each of the W3C's formats of results.

use std::borrow::Cow;

use oxrdf::vocab::xsd;
use oxrdf::{LiteralRef, TermRef, Triple};

use super::{Unrepresentable, xml};

pub(super) fn put(out: &mut Vec<u8>, text: &str) {
    out.extend_from_slice(text.as_bytes());
}

/// Looks at every byte with no early exit, so that it compiles to vector instructions.
#[inline]
fn has_any(text: &str, is_special: impl Fn(u8) -> bool) -> bool {
    (text.bytes()).fold(false, |found, byte| found | is_special(byte))
}

/// Writes `text`, with `escape` for each of its special bytes, which are ASCII.
#[inline]
fn put_escaped(
    out: &mut Vec<u8>,
    text: &str,
    is_special: impl Fn(u8) -> bool,
    escape: fn(u8) -> Cow<'static, str>,
) {
    if !has_any(text, &is_special) {
        return put(out, text);
    }
    for byte in text.bytes() {
        match is_special(byte) {
            true => put(out, &escape(byte)),
            false => out.push(byte),
        }
    }
}

/// The escapes that JSON and Turtle share.
fn backslash(byte: u8) -> Cow<'static, str> {
    match byte {
        b'"' => r#"\""#.into(),
        b'\\' => r"\\".into(),
        b'\t' => r"\t".into(),
        b'\n' => r"\n".into(),
        b'\r' => r"\r".into(),
        _ => code_point(byte),
    }
}

fn code_point(byte: u8) -> Cow<'static, str> {
    format!("\\u{byte:04X}").into()
}

/// A string of JSON or of Turtle.
fn put_quoted(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    let is_special = |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\');
    put_escaped(out, text, is_special, backslash);
    out.push(b'"');
}

fn parts(triple: &Triple) -> [(&'static str, TermRef<'_>); 3] {
    [
        ("subject", triple.subject.as_ref().into()),
        ("predicate", triple.predicate.as_ref().into()),
        ("object", triple.object.as_ref()),
    ]
}

pub(super) fn json(term: TermRef<'_>, out: &mut Vec<u8>) {
    let mut member = |key: &str, value: &str| {
        put(out, key);
        put_quoted(out, value);
    };
    match term {
        TermRef::NamedNode(iri) => member(r#"{"type":"uri","value":"#, iri.as_str()),
        TermRef::BlankNode(node) => member(r#"{"type":"bnode","value":"#, node.as_str()),
        TermRef::Literal(literal) => {
            member(r#"{"type":"literal","value":"#, literal.value());
            if let Some(language) = literal.language() {
                member(r#","xml:lang":"#, language);
            } else if literal.datatype() != xsd::STRING {
                member(r#","datatype":"#, literal.datatype().as_str());
            }
            if let Some(direction) = literal.direction() {
                member(r#","its:dir":"#, &direction.to_string());
            }
        }
        TermRef::Triple(triple) => {
            put(out, r#"{"type":"triple","value":"#);
            for (before, (name, part)) in ['{', ',', ','].into_iter().zip(parts(triple)) {
                put(out, &format!("{before}\"{name}\":"));
                json(part, out);
            }
            out.push(b'}');
        }
    }
    out.push(b'}');
}

fn xml_reference(byte: u8) -> Cow<'static, str> {
    match byte {
        b'<' => "&lt;".into(),
        b'>' => "&gt;".into(),
        b'&' => "&amp;".into(),
        b'"' => "&quot;".into(),
        b'\'' => "&apos;".into(),
        _ => format!("&#{byte};").into(),
    }
}

/// XML would read a bare carriage return back as a line feed.
pub(super) fn put_xml_text(out: &mut Vec<u8>, text: &str) {
    let is_special = |byte| matches!(byte, b'<' | b'>' | b'&' | b'"' | b'\'' | b'\r');
    put_escaped(out, text, is_special, xml_reference);
}

pub(super) fn xml(term: TermRef<'_>, out: &mut Vec<u8>) -> Result<(), Unrepresentable> {
    let mut enclosed = |before, text: &str, after| {
        put(out, before);
        put_xml_text(out, text);
        put(out, after);
    };
    match term {
        TermRef::NamedNode(iri) => enclosed("<uri>", iri.as_str(), "</uri>"),
        TermRef::BlankNode(node) => enclosed("<bnode>", node.as_str(), "</bnode>"),
        TermRef::Literal(literal) => {
            xml::check_text(term)?;
            match (literal.language(), literal.datatype()) {
                (Some(language), _) => enclosed("<literal xml:lang=\"", language, "\""),
                (None, xsd::STRING) => enclosed("<literal", "", ""),
                (None, datatype) => enclosed("<literal datatype=\"", datatype.as_str(), "\""),
            }
            if let Some(direction) = literal.direction() {
                let its = r#"" xmlns:its="http://www.w3.org/2005/11/its" its:version="2.0""#;
                enclosed(" its:dir=\"", &direction.to_string(), its);
            }
            out.push(b'>');
            // Some parsers trim the text of an element, unless its blanks are references.
            let (value, blanks) = (literal.value(), [' ', '\t', '\n', '\r']);
            let (leading, rest) =
                value.split_at(value.len() - value.trim_start_matches(blanks).len());
            let (middle, trailing) = rest.split_at(rest.trim_end_matches(blanks).len());
            put_escaped(out, leading, |_| true, xml_reference);
            put_xml_text(out, middle);
            put_escaped(out, trailing, |_| true, xml_reference);
            put(out, "</literal>");
        }
        TermRef::Triple(triple) => {
            put(out, "<triple>");
            for (name, part) in parts(triple) {
                put(out, &format!("<{name}>"));
                xml(part, out)?;
                put(out, &format!("</{name}>"));
            }
            put(out, "</triple>");
        }
    }
    Ok(())
}

/// The term without brackets, quotes, datatype or language.
pub(super) fn bare_text(term: TermRef<'_>) -> Cow<'_, str> {
    match term {
        TermRef::NamedNode(iri) => iri.as_str().into(),
        TermRef::BlankNode(node) => node.to_string().into(),
        TermRef::Literal(literal) => literal.value().into(),
        TermRef::Triple(triple) => parts(triple).map(|it| bare_text(it.1)).join(" ").into(),
    }
}

pub(super) fn csv(term: TermRef<'_>, out: &mut Vec<u8>) {
    let text = bare_text(term);
    match has_any(&text, |byte| matches!(byte, b'"' | b',' | b'\n' | b'\r')) {
        true => put(out, &format!("\"{}\"", text.replace('"', "\"\""))),
        false => put(out, &text),
    }
}

pub(super) fn tsv(term: TermRef<'_>, out: &mut Vec<u8>) {
    match term {
        TermRef::NamedNode(iri) => {
            out.push(b'<');
            // Only an invalid IRI has these, but it must not split a row.
            let is_special = |byte| (byte < b' ') | (byte == b'>');
            put_escaped(out, iri.as_str(), is_special, code_point);
            out.push(b'>');
        }
        TermRef::BlankNode(node) => {
            put(out, "_:");
            put(out, node.as_str());
        }
        TermRef::Literal(literal) if needs_no_quotes(literal) => put(out, literal.value()),
        TermRef::Literal(literal) => {
            put_quoted(out, literal.value());
            if let Some(language) = literal.language() {
                out.push(b'@');
                put(out, language);
            } else if literal.datatype() != xsd::STRING {
                put(out, "^^");
                tsv(literal.datatype().into(), out);
            }
            if let Some(direction) = literal.direction() {
                put(out, &format!("--{direction}"));
            }
        }
        TermRef::Triple(triple) => {
            put(out, "<<( ");
            for (_, part) in parts(triple) {
                tsv(part, out);
                out.push(b' ');
            }
            put(out, ")>>");
        }
    }
}

/// Whether Turtle reads the literal's value alone as that same literal.
fn needs_no_quotes(literal: LiteralRef<'_>) -> bool {
    fn unsigned(number: &str) -> &str {
        number.strip_prefix(['+', '-']).unwrap_or(number)
    }
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let some_digits = |text: &str| !text.is_empty() && digits(text);
    let value = unsigned(literal.value());
    match literal.datatype() {
        xsd::BOOLEAN => matches!(literal.value(), "true" | "false"),
        xsd::INTEGER => some_digits(value),
        xsd::DECIMAL => (value.split_once('.'))
            .is_some_and(|(whole, fraction)| digits(whole) && some_digits(fraction)),
        xsd::DOUBLE => (value.split_once(['e', 'E'])).is_some_and(|(mantissa, exponent)| {
            some_digits(&mantissa.replacen('.', "", 1)) && some_digits(unsigned(exponent))
        }),
        _ => false,
    }
}
