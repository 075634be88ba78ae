//! Workarounds for the XML serialisers of Oxigraph 0.5.13, which
//!
//! - write a carriage return as it is, so that it is read back as a line feed;
//! - name a subject's element after its class, even if that gives no XML name, as `snomed:123`.
//!
//! Each can go once its assertion in the test below fails.

use std::io::{self, Write};

use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Quad, Term};

use super::xml::names_an_element;

/// `rdf:type` with a NUL in it, which Oxigraph does not recognise and [`XmlFilter`] takes out again.
const DISGUISED_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#\0type";

/// Keeps Oxigraph from naming an element after a class that cannot name one. The output must then
/// pass through [`XmlFilter`].
pub(super) fn disguise_type(mut quad: Quad) -> Quad {
    if quad.predicate == rdf::TYPE
        && matches!(&quad.object, Term::NamedNode(class) if !names_an_element(class.as_str()))
    {
        quad.predicate = NamedNode::new_unchecked(DISGUISED_TYPE);
    }
    quad
}

/// Escapes carriage returns, which XML would read back as line feeds, and drops NULs.
pub(crate) struct XmlFilter<W>(pub(crate) W);

impl<W: Write> Write for XmlFilter<W> {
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

#[cfg(test)]
#[test]
fn the_workarounds_are_still_needed() {
    use oxigraph::io::{RdfFormat, RdfParser, RdfSerializer};

    let mut serializer = RdfSerializer::from_format(RdfFormat::RdfXml).for_writer(Vec::new());
    let turtle = r"<urn:s> a <http://e.org/123> ; <http://e.org/p> '\r' .";
    for quad in RdfParser::from_format(RdfFormat::Turtle).for_slice(turtle) {
        serializer.serialize_quad(&quad.unwrap()).unwrap();
    }
    let xml = String::from_utf8(serializer.finish().unwrap()).unwrap();
    assert!(xml.contains('\r'), "{xml}");
    assert!(xml.contains("<oxprefix: "), "{xml}");
}
