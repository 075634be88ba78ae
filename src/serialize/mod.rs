//! Writes answers and data, for the command line and the endpoint.
//!
//! - Tables of results: [`table`] writes the rows, with each term from [`terms`] or [`xlsx`].
//! - RDF: [`triples`] and [`quads`] call Oxigraph's serialisers, whose faults [`mod@oxigraph`]
//!   works around.
//!
//! A term that a format cannot hold is an [`Unrepresentable`] error, never output that nothing can
//! read. [`xml`] has the rules for XML.

pub(crate) mod oxigraph;
mod table;
mod terms;
mod xlsx;
mod xml;
mod zip;

use std::fmt::Display;
use std::io::{self, Write};

use ::oxigraph::io::{RdfFormat, RdfSerializer};
use ::oxigraph::sparql::QuerySolution;
use oxrdf::{GraphName, Quad, Term, TermRef, Triple, Variable};

use self::oxigraph::{XmlFilter, disguise_type};
pub(crate) use self::table::{TableFormat, TableWriter};

/// Something that the chosen format cannot hold. It reaches callers inside an [`io::Error`].
#[derive(Debug, thiserror::Error)]
#[error("{format} cannot hold {what:.200}; choose another format")]
pub(crate) struct Unrepresentable {
    format: &'static str,
    what: String,
}

impl Unrepresentable {
    fn new(format: &'static str, what: impl Display) -> Self {
        let what = what.to_string();
        Self { format, what }
    }
}

impl From<Unrepresentable> for io::Error {
    fn from(error: Unrepresentable) -> Self {
        Self::other(error)
    }
}

/// A row of results.
pub(crate) trait Row {
    /// One for each column.
    fn terms(&self) -> impl Iterator<Item = Option<TermRef<'_>>>;
}

impl<const N: usize> Row for [Term; N] {
    fn terms(&self) -> impl Iterator<Item = Option<TermRef<'_>>> {
        self.iter().map(|term| Some(term.as_ref()))
    }
}

impl Row for QuerySolution {
    fn terms(&self) -> impl Iterator<Item = Option<TermRef<'_>>> {
        (0..self.variables().len()).map(|index| self.get(index).map(Term::as_ref))
    }
}

pub(crate) fn rows<E: From<io::Error>>(
    format: TableFormat,
    out: impl Write,
    variables: &[Variable],
    rows: impl Iterator<Item = Result<impl Row, E>>,
) -> Result<(), E> {
    let mut table = TableWriter::new(format, out, variables)?;
    for row in rows {
        table.row(row?.terms())?;
    }
    Ok(table.finish()?)
}

pub(crate) fn triples<E: From<io::Error>>(
    format: RdfFormat,
    out: impl Write,
    triples: impl Iterator<Item = Result<Triple, E>>,
) -> Result<(), E> {
    let in_default_graph = triples.map(|triple| Ok(triple?.in_graph(GraphName::DefaultGraph)));
    quads(format, &[], out, in_default_graph)
}

pub(crate) fn quads<E: From<io::Error>>(
    format: RdfFormat,
    prefixes: &[(&str, &str)],
    out: impl Write,
    quads: impl Iterator<Item = Result<Quad, E>>,
) -> Result<(), E> {
    let mut serializer = RdfSerializer::from_format(format);
    for &(name, namespace) in prefixes {
        serializer = (serializer.with_prefix(name, namespace)).map_err(io::Error::other)?;
    }
    quads_with(format, serializer, out, quads)
}

/// Like [`quads`], with the prefixes and base of `serializer`. That cannot tell its `format`,
/// since it takes N3 for Turtle.
pub(crate) fn quads_with<E: From<io::Error>>(
    format: RdfFormat,
    serializer: RdfSerializer,
    out: impl Write,
    quads: impl Iterator<Item = Result<Quad, E>>,
) -> Result<(), E> {
    let quads = quads.map(|quad| Ok(checked(format, quad?).map_err(io::Error::from)?));
    match format {
        RdfFormat::RdfXml => write_quads(serializer, XmlFilter(out), quads),
        _ => write_quads(serializer, out, quads),
    }
}

fn write_quads<E: From<io::Error>>(
    serializer: RdfSerializer,
    out: impl Write,
    quads: impl Iterator<Item = Result<Quad, E>>,
) -> Result<(), E> {
    let mut serializer = serializer.for_writer(out);
    for quad in quads {
        serializer.serialize_quad(&quad?)?;
    }
    serializer.finish()?;
    Ok(())
}

fn checked(format: RdfFormat, quad: Quad) -> Result<Quad, Unrepresentable> {
    let refuse = |format| Err(Unrepresentable::new(format, &quad.object));
    match (format, &quad.object) {
        (RdfFormat::RdfXml, _) => {
            xml::check_triple(quad.as_ref().into())?;
            Ok(disguise_type(quad))
        }
        (RdfFormat::N3, Term::Literal(literal)) if literal.direction().is_some() => refuse("N3"),
        (RdfFormat::N3, Term::Triple(_)) => refuse("N3"),
        (RdfFormat::JsonLd { .. }, Term::Triple(_)) => refuse("JSON-LD"),
        _ => Ok(quad),
    }
}

#[cfg(test)]
mod tests {
    use ::oxigraph::io::RdfParser;

    use super::*;

    #[test]
    fn a_triple_is_read_back_as_it_was_or_is_refused() {
        // Each with the formats that cannot hold it.
        for (triple, refusing) in [
            (r"<urn:s> <urn:p> 'a\r\n\t<&'", ""),
            (r"<urn:s> <urn:p> '\u0000'", "rdf"),
            (r"<urn:s> <urn:p> '\uFFFF'@en", "rdf"),
            ("<urn:s> <urn:p> 'x'@en--rtl", "n3"),
            ("<urn:s> <http://e.org/1é-2> 1", ""),
            ("<urn:s> <http://e.org/123> 1", "rdf"),
            ("<urn:s> <http://e.org/a×> 1", "rdf"),
            ("<urn:s> <http://www.w3.org/2000/xmlns/p> 1", "rdf"),
            ("<urn:s> rdf:li 1", "rdf"),
            ("<urn:s> rdf:bagID 1", "rdf"),
            ("<urn:s> a <http://e.org/C>", ""),
            ("<urn:s> a <http://e.org/123>", ""),
            ("<urn:s> a rdf:bagID", ""),
            ("_:a <urn:p> _:b1", ""),
            ("_:1 <urn:p> 1", "rdf"),
            ("<urn:s> <urn:p> _:1", "rdf"),
            ("<urn:s> <urn:p> <<( <urn:s> a <urn:1> )>>", "n3 jsonld"),
            ("<urn:s> a <<( <urn:s> <urn:1> 1 )>>", "n3 jsonld rdf"),
        ] {
            let turtle = format!("PREFIX rdf: <{}> {triple} .", xml::RDF);
            let read = |format, bytes: &[u8]| -> Vec<Quad> {
                let quads = RdfParser::from_format(format).for_slice(bytes);
                quads.map(Result::unwrap).collect()
            };
            let given = read(RdfFormat::Turtle, turtle.as_bytes());
            for suffix in ["nt", "nq", "ttl", "trig", "n3", "rdf", "jsonld"] {
                let format = RdfFormat::from_extension(suffix).unwrap();
                let mut bytes = Vec::new();
                let all = given.iter().cloned().map(io::Result::Ok);
                let outcome = quads(format, &[], &mut bytes, all);
                if refusing.contains(suffix) {
                    assert!(
                        outcome.unwrap_err().downcast::<Unrepresentable>().is_ok(),
                        "{triple} as {suffix}"
                    );
                } else {
                    outcome.unwrap();
                    assert_eq!(read(format, &bytes), given, "{suffix}");
                    // Oxigraph reads an element with no name, but no other XML parser does.
                    assert!(!String::from_utf8(bytes).unwrap().contains("<oxprefix: "));
                }
            }
        }
    }
}
