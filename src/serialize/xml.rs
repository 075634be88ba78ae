//! Which terms XML and RDF/XML can hold.

use oxrdf::{TermRef, TripleRef};

use super::Unrepresentable;

pub(super) const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// In the namespace [`RDF`], these are syntax.
const RESERVED: [&str; 12] = [
    "RDF",
    "Description",
    "ID",
    "about",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
    "datatype",
    "li",
    "nodeID",
    "parseType",
    "resource",
];

pub(super) fn check_text(term: TermRef<'_>) -> Result<(), Unrepresentable> {
    let is_forbidden =
        |c| matches!(c, '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}') && !"\t\n\r".contains(c);
    match term {
        TermRef::Literal(literal) if literal.value().contains(is_forbidden) => {
            Err(Unrepresentable::new("XML", literal))
        }
        TermRef::Triple(triple) => check_text(triple.object.as_ref()),
        _ => Ok(()),
    }
}

pub(super) fn check_triple(triple: TripleRef<'_>) -> Result<(), Unrepresentable> {
    let refuse = |what| Err(Unrepresentable::new("RDF/XML", what));
    if !names_an_element(triple.predicate.as_str()) {
        return refuse(format!("the predicate {}", triple.predicate));
    }
    for end in [triple.subject.into(), triple.object] {
        if matches!(end, TermRef::BlankNode(node) if !is_name(node.as_str())) {
            return refuse(format!("the label of {end}"));
        }
    }
    match triple.object {
        TermRef::Triple(inner) => check_triple(inner.as_ref()),
        object => check_text(object),
    }
}

pub(super) fn names_an_element(iri: &str) -> bool {
    let tail = &iri[iri.trim_end_matches(is_name_char).len()..];
    let name = tail.trim_start_matches(|c| !is_name_start(c));
    match &iri[..iri.len() - name.len()] {
        _ if name.is_empty() => false,
        RDF => !RESERVED.contains(&name),
        namespace => namespace != "http://www.w3.org/2000/xmlns/",
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(is_name_char)
}

/// XML's `NameStartChar`, but for the colon.
fn is_name_start(c: char) -> bool {
    matches!(c,
        'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}'
        | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}'
        | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
        | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c,
            '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}
