//! What a format cannot hold. Oxigraph would write it anyway, into a file that nothing can read.

use oxigraph::io::RdfFormat;
use oxrdf::{TermRef, TripleRef};

use super::{Failure, Result};

pub(super) fn triple(format: RdfFormat, triple: TripleRef<'_>) -> Result {
    let is_rdf_12 = match triple.object {
        TermRef::Literal(literal) => literal.direction().is_some(),
        object => object.is_triple(),
    };
    match format {
        RdfFormat::N3 if is_rdf_12 => Err(refusal("N3", triple.object)),
        RdfFormat::RdfXml if !ends_in_xml_name(triple.predicate.as_str()) => Err(refusal(
            "RDF/XML",
            format!("the predicate {}", triple.predicate),
        )),
        RdfFormat::RdfXml => xml_term(triple.object),
        _ => Ok(()),
    }
}

pub(super) fn xml_term(term: TermRef<'_>) -> Result {
    let is_forbidden =
        |c| matches!(c, '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}') && !"\t\n\r".contains(c);
    match term {
        TermRef::Literal(literal) if literal.value().contains(is_forbidden) => {
            Err(refusal("XML", literal))
        }
        TermRef::Triple(triple) => xml_term(triple.object.as_ref()),
        _ => Ok(()),
    }
}

fn ends_in_xml_name(iri: &str) -> bool {
    let rest = iri.trim_end_matches(|c: char| c.is_ascii_digit() || matches!(c, '-' | '.'));
    rest.ends_with(|c: char| c.is_alphabetic() || c == '_' || !c.is_ascii())
}

fn refusal(format: &str, what: impl std::fmt::Display) -> Failure {
    Failure::new(format!(
        "{format} cannot hold {what}; choose another format"
    ))
}
