//! Whatever a lenient parser lets through leaves this check as valid RDF.
//!
//! The filters repair what is written as one token. This repairs what is put together from
//! several, such as an IRI from a namespace and a name, and everything in JSON-LD.

use oxiri::Iri;
use oxrdf::vocab::rdf;
use oxrdf::{GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};

use crate::load::error::{Fault, Result, excerpt};
use crate::load::limits::check_inherited;
use crate::load::report::{Findings, Repair};
use crate::load::terms::{self, is_absolute, is_plain_iri};

/// Finds the line on which a piece of text is written.
pub(crate) type Locate<'a> = &'a dyn Fn(&str) -> Option<u64>;

/// What a reader needs to make terms valid: the base, and where to tell of repairs.
#[derive(Clone)]
pub(crate) struct TermCheck {
    pub(crate) base: Option<Iri<String>>,
    /// Whether a relative IRI that the parser has left is a fault of the file.
    pub(crate) warns_of_relative_iris: bool,
    pub(crate) findings: Findings,
}

impl TermCheck {
    /// Returns the length of the quad's IRIs and language tag.
    pub(crate) fn quad(&self, quad: &mut Quad, locate: Locate<'_>) -> Result<usize> {
        let mut length = 0;
        let (mut subject, mut predicate, mut object) =
            (&mut quad.subject, &mut quad.predicate, &mut quad.object);
        loop {
            if let NamedOrBlankNode::NamedNode(node) = subject {
                length += self.iri(node, locate)?;
            }
            length += self.iri(predicate, locate)?;
            match object {
                Term::Triple(inner) => {
                    (subject, predicate, object) =
                        (&mut inner.subject, &mut inner.predicate, &mut inner.object);
                    continue;
                }
                Term::NamedNode(node) => length += self.iri(node, locate)?,
                Term::Literal(literal) => length += self.literal(literal, locate)?,
                Term::BlankNode(_) => {}
            }
            break;
        }
        if let GraphName::NamedNode(node) = &mut quad.graph_name {
            length += self.iri(node, locate)?;
        }
        Ok(length)
    }

    /// Returns the length of the valid IRI.
    pub(crate) fn iri(&self, node: &mut NamedNode, locate: Locate<'_>) -> Result<usize> {
        if let Some(valid) = self.repair_iri(node.as_str(), locate)? {
            *node = valid;
        }
        Ok(node.as_str().len())
    }

    fn repair_iri(&self, iri: &str, locate: Locate<'_>) -> Result<Option<NamedNode>> {
        if is_plain_iri(iri) || Iri::parse(iri).is_ok() {
            return Ok(None);
        }
        let mut valid = iri.to_owned();
        if let Some(repaired) = terms::repair_iri(iri) {
            self.findings.warn_once(Repair::InvalidIri, iri, || {
                let line = locate(iri).or_else(|| locate(changed_segment(iri, &repaired)));
                (line, terms::describe_iri(iri, &repaired))
            })?;
            valid = repaired;
        }
        if !is_absolute(&valid) {
            valid = self.resolve(&valid, locate)?;
        }
        Ok(Some(NamedNode::new_unchecked(valid)))
    }

    fn resolve(&self, iri: &str, locate: Locate<'_>) -> Result<String> {
        let line = || {
            locate(&format!("<{iri}>"))
                .or_else(|| locate(&format!("\"{iri}\"")))
                .or_else(|| locate(iri))
        };
        let Some(resolved) = self.base.as_ref().and_then(|base| base.resolve(iri).ok()) else {
            let message = format!("the relative IRI <{}> needs a base IRI", excerpt(iri));
            return Err(Fault::invalid(message).on_line(line()));
        };
        if self.warns_of_relative_iris {
            self.findings.warn_once(Repair::RelativeIri, iri, || {
                let (iri, resolved) = (excerpt(iri), excerpt(&resolved));
                (
                    line(),
                    format!("relative IRI <{iri}>, read as <{resolved}>"),
                )
            })?;
        }
        Ok(resolved.into_inner())
    }

    pub(crate) fn literal(&self, literal: &mut Literal, locate: Locate<'_>) -> Result<usize> {
        if let Some(tag) = literal.language() {
            let length = tag.len();
            check_inherited("a language tag", length)?;
            if let Some(valid) = self.repair_language(tag, locate)? {
                let value = literal.value();
                *literal = match literal.direction() {
                    _ if valid.is_empty() => Literal::new_simple_literal(value),
                    None => Literal::new_language_tagged_literal_unchecked(value, valid),
                    Some(direction) => Literal::new_directional_language_tagged_literal_unchecked(
                        value, valid, direction,
                    ),
                };
            }
            return Ok(length);
        }
        let datatype = literal.datatype();
        let length = datatype.as_str().len();
        if datatype == rdf::LANG_STRING || datatype == rdf::DIR_LANG_STRING {
            self.findings.warn(Repair::MissingLanguageTag, || {
                let message = format!("{datatype} without a language tag, read as a plain string");
                (locate("angString"), message)
            })?;
            *literal = Literal::new_simple_literal(literal.value());
        } else if let Some(valid) = self.repair_iri(datatype.as_str(), locate)? {
            *literal = Literal::new_typed_literal(literal.value(), valid);
            return self.literal(literal, locate);
        }
        Ok(length)
    }

    fn repair_language(&self, tag: &str, locate: Locate<'_>) -> Result<Option<String>> {
        let Some(repaired) = terms::repair_language(tag) else {
            let has_capitals = tag.bytes().any(|byte| byte.is_ascii_uppercase());
            return Ok(has_capitals.then(|| tag.to_ascii_lowercase()));
        };
        // The empty tag is how XML says "no language".
        if !tag.is_empty() {
            self.findings.warn(Repair::LanguageTag, || {
                let line = locate(&format!("\"{tag}\"")).or_else(|| locate(tag));
                (line, terms::describe_language(tag, &repaired))
            })?;
        }
        Ok(Some(repaired))
    }
}

/// The segment of an IRI in which its repair starts, since the file may not hold the IRI whole.
fn changed_segment<'a>(iri: &'a str, repaired: &str) -> &'a str {
    let mut new_segments = repaired.split(['/', '#', ':']);
    iri.split(['/', '#', ':'])
        .find(|&segment| new_segments.next() != Some(segment))
        .unwrap_or(iri)
}
