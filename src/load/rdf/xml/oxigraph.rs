//! A workaround for oxrdfxml 0.2.5. In an XML literal, it gives an outermost element every
//! namespace in scope, even one that the element declares itself, which is then declared twice.
//! This can go once it stops that; `the_rdf_xml_parser_still_repeats_namespaces` then fails.

use std::collections::HashSet;

use oxrdf::vocab::rdf;
use oxrdf::{Literal, Term};

/// Makes such a literal well-formed.
pub(crate) fn declare_namespaces_once(object: &mut Term) {
    match object {
        Term::Triple(triple) => declare_namespaces_once(&mut triple.object),
        Term::Literal(literal) if literal.datatype() == rdf::XML_LITERAL => {
            let tags = literal.value().split_inclusive('<');
            let markup: String = tags.flat_map(without_repeated_attributes).collect();
            *literal = Literal::new_typed_literal(markup, rdf::XML_LITERAL);
        }
        _ => {}
    }
}

/// The parser escapes all quotes but those around values.
fn without_repeated_attributes(mut tag: &str) -> Vec<&str> {
    let (mut pieces, mut names) = (Vec::new(), HashSet::new());
    while let Some((before, rest)) = tag.split_once('"')
        && let Some((_, after)) = rest.split_once('"')
    {
        if names.insert(before.rsplit(' ').next()) {
            pieces.push(&tag[..tag.len() - after.len()]);
        }
        tag = after;
    }
    pieces.push(tag);
    pieces
}
