//! What XML can hold, and mends for what Oxigraph's XML serialisers write.

use std::io::{self, Write};

use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Quad, Term, TermRef, TripleRef};

use super::Unfit;

pub(super) const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// `rdf:type` with a NUL in it, which Oxigraph does not recognise and [`Filter`] takes out again.
const DISGUISED_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#\0type";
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

/// Escapes carriage returns, which XML would read back as line feeds, and drops NULs.
pub(crate) struct Filter<W>(pub(crate) W);

impl<W: Write> Write for Filter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes {
            [b'\r', ..] => self.0.write_all(b"&#13;").map(|()| 1),
            [0, ..] => Ok(1),
            _ => {
                let end = memchr::memchr2(b'\r', 0, bytes).unwrap_or(bytes.len());
                self.0.write(&bytes[..end])
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub(super) fn check_text(term: TermRef<'_>) -> Result<(), Unfit> {
    let is_forbidden =
        |c| matches!(c, '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}') && !"\t\n\r".contains(c);
    match term {
        TermRef::Literal(literal) if literal.value().contains(is_forbidden) => {
            Err(Unfit::new("XML", literal))
        }
        TermRef::Triple(triple) => check_text(triple.object.as_ref()),
        _ => Ok(()),
    }
}

/// The quad to give the serialiser of RDF/XML, whose output must pass through [`Filter`].
pub(super) fn prepare(mut quad: Quad) -> Result<Quad, Unfit> {
    check_triple(quad.as_ref().into())?;
    // Oxigraph would name the subject's element after its class, even after `snomed:123`.
    if quad.predicate == rdf::TYPE
        && matches!(&quad.object, Term::NamedNode(class) if !names_an_element(class.as_str()))
    {
        quad.predicate = NamedNode::new_unchecked(DISGUISED_TYPE);
    }
    Ok(quad)
}

fn check_triple(triple: TripleRef<'_>) -> Result<(), Unfit> {
    let refuse = |what| Err(Unfit::new("RDF/XML", what));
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

fn names_an_element(iri: &str) -> bool {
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
