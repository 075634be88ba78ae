//! Writes answers and data in the standard formats, for the command line and the endpoint.
//!
//! [`rows`] writes a table of results, and [`triples`] and [`quads`] write RDF. Oxigraph's
//! serialisers do the writing, but they take any term, even if nothing can then read the output.
//! So each term is checked first ([`xml`] has the rules for XML), and one that the format cannot
//! hold is an [`Unrepresentable`] error. [`mod@oxigraph`] works around faults of those serialisers.

pub(crate) mod oxigraph;
mod xml;

use std::fmt::Display;
use std::io::{self, Write};

use ::oxigraph::io::{RdfFormat, RdfSerializer};
use ::oxigraph::sparql::QuerySolution;
use ::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxrdf::{GraphName, Quad, Term, TermRef, Triple, Variable};

use self::oxigraph::{XmlFilter, disguise_type};

/// Something that the chosen format cannot hold.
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

pub(crate) fn rows<E: From<io::Error> + From<Unrepresentable>>(
    format: QueryResultsFormat,
    out: impl Write,
    variables: &[Variable],
    rows: impl Iterator<Item = Result<impl Row, E>>,
) -> Result<(), E> {
    if format != QueryResultsFormat::Xml {
        return write_rows(format, out, variables, rows);
    }
    let rows = rows.map(|row| {
        let row = row?;
        row.terms().flatten().try_for_each(xml::check_text)?;
        Ok(row)
    });
    write_rows(format, XmlFilter(out), variables, rows)
}

fn write_rows<E: From<io::Error>>(
    format: QueryResultsFormat,
    out: impl Write,
    variables: &[Variable],
    rows: impl Iterator<Item = Result<impl Row, E>>,
) -> Result<(), E> {
    let mut serializer = QueryResultsSerializer::from_format(format)
        .serialize_solutions_to_writer(out, variables.to_vec())?;
    for row in rows {
        let row = row?;
        let bindings = variables.iter().zip(row.terms());
        serializer.serialize(bindings.filter_map(|(variable, term)| Some((variable, term?))))?;
    }
    serializer.finish()?;
    Ok(())
}

pub(crate) fn triples<E: From<io::Error> + From<Unrepresentable>>(
    format: RdfFormat,
    out: impl Write,
    triples: impl Iterator<Item = Result<Triple, E>>,
) -> Result<(), E> {
    let in_default_graph = triples.map(|triple| Ok(triple?.in_graph(GraphName::DefaultGraph)));
    quads(format, &[], out, in_default_graph)
}

pub(crate) fn quads<E: From<io::Error> + From<Unrepresentable>>(
    format: RdfFormat,
    prefixes: &[(&str, &str)],
    out: impl Write,
    quads: impl Iterator<Item = Result<Quad, E>>,
) -> Result<(), E> {
    let mut serializer = RdfSerializer::from_format(format);
    for &(name, namespace) in prefixes {
        serializer = (serializer.with_prefix(name, namespace)).map_err(io::Error::other)?;
    }
    let quads = quads.map(|quad| Ok(checked(format, quad?)?));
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
    use std::error::Error;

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
                let all = given.iter().cloned().map(Ok::<_, Box<dyn Error>>);
                let outcome = quads(format, &[], &mut bytes, all);
                if refusing.contains(suffix) {
                    assert!(
                        outcome.unwrap_err().is::<Unrepresentable>(),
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
