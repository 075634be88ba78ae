//! The IRIs that stand for the bare names of an edge list.
//!
//! The loader of edge lists and the reader of other solvers' grammars both name labels here, so
//! that they meet. The command line turns a node's IRI back into its name.
//!
//! | In the file | IRI |
//! |---|---|
//! | node `17` | `urn:oxcfpq:node:17` |
//! | label `assign` | `http://example.org/e/assign` |
//! | label `call_i` with index `7` | `http://example.org/e/call_i_7` |

use std::borrow::Cow;

use oxrdf::{NamedNode, Term, TermRef};
use percent_encoding::{percent_decode_str, percent_encode_byte};

pub(crate) const NODE_NAMESPACE: &str = "urn:oxcfpq:node:";

/// The namespace that the built-in grammars for programs use.
pub(crate) const LABEL_NAMESPACE: &str = "http://example.org/e/";

/// The prefix that stands for [`LABEL_NAMESPACE`] in what is printed.
pub(crate) const LABEL_PREFIX: &str = "e";

/// A label that ends in this has an index: `call_i`.
pub(crate) const INDEXED: &str = "_i";

/// A label that ends in this is the reverse of the label before it: `assign_r`.
pub(crate) const REVERSED: &str = "_r";

/// Appends the IRI of the node `name`. A name such as `http://…` is its own IRI.
#[inline]
pub(crate) fn push_node(name: &str, iri: &mut String) {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    if !is_plain && is_iri(name) {
        return iri.push_str(name);
    }
    iri.push_str(NODE_NAMESPACE);
    if is_plain {
        iri.push_str(name);
    } else {
        push_escaped(name, iri);
    }
}

pub(crate) fn node(name: &str) -> NamedNode {
    let mut iri = String::new();
    push_node(name, &mut iri);
    NamedNode::new_unchecked(iri)
}

/// Which IRIs are printed as an edge list wrote them, and not as RDF terms.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum AsWritten {
    #[default]
    None,
    /// Those in [`NODE_NAMESPACE`].
    Nodes,
    /// Those, and all others, which lose their angle brackets.
    AllIris,
}

impl AsWritten {
    pub(crate) fn name(self, term: TermRef<'_>) -> Option<Cow<'_, str>> {
        let (Self::Nodes | Self::AllIris, TermRef::NamedNode(iri)) = (self, term) else {
            return None;
        };
        match iri.as_str().strip_prefix(NODE_NAMESPACE) {
            Some(name) => Some(percent_decode_str(name).decode_utf8_lossy()),
            None => matches!(self, Self::AllIris).then(|| iri.as_str().into()),
        }
    }
}

/// A term as a cell of a table: an IRI without its brackets, a node of an edge list as that wrote
/// it, and any other term as in N-Triples.
pub fn plain_name(term: Term) -> String {
    let listed = AsWritten::Nodes.name(term.as_ref()).map(Cow::into_owned);
    listed.unwrap_or_else(|| match term {
        Term::NamedNode(iri) => iri.into_string(),
        other => other.to_string(),
    })
}

/// Appends the IRI of the label `name`. A name such as `http://…` is its own IRI.
///
/// A reversed label with a field, `load_r_i` or `load_7_r`, gets `-` for its first `_`. Otherwise
/// `e:load_$f` would match it, and take a reversed edge for a forward one.
pub(crate) fn push_label(name: &str, iri: &mut String) {
    if is_iri(name) {
        return iri.push_str(name);
    }
    iri.push_str(LABEL_NAMESPACE);
    let is_reversed = name
        .strip_suffix(INDEXED)
        .unwrap_or(name)
        .ends_with(REVERSED);
    match name.split_once('_') {
        Some((first, rest)) if is_reversed && rest.contains('_') => {
            push_escaped(first, iri);
            iri.push('-');
            push_escaped(rest, iri);
        }
        _ => push_escaped(name, iri),
    }
}

/// Appends an index to the IRI of an indexed label.
pub(crate) fn push_index(index: &str, iri: &mut String) {
    iri.push('_');
    push_escaped(index, iri);
}

/// Letters of every script stay, so that a grammar can say `e:père`.
fn push_escaped(name: &str, iri: &mut String) {
    for character in name.chars() {
        if character.is_alphanumeric() || matches!(character, '_' | '-' | '.' | ':') {
            iri.push(character);
        } else {
            let bytes = &mut [0; 4];
            iri.extend(
                character
                    .encode_utf8(bytes)
                    .bytes()
                    .map(percent_encode_byte),
            );
        }
    }
}

/// Whether `name` is its own IRI. `GO:0008150` would be valid too, but is meant as a name.
pub(crate) fn is_iri(name: &str) -> bool {
    let has_authority = |(_, rest): (_, &str)| rest.starts_with("//");
    name.split_once(':').is_some_and(has_authority) && oxiri::Iri::parse(name).is_ok()
}
