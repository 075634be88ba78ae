//! Finding nodes by name for the workbench: completions, "start from", and a node's card.

use oxrdf::{NamedNode, Term};
use serde_json::{Value, json};

use super::write_json;
use crate::database::{EdgeGroup, Request};
use crate::server::error::HttpError;
use crate::server::parameters::Parameters;
use crate::server::workers::Reply;
use crate::sparql::term_json;

const COMPLETIONS: usize = 20;

/// The IRIs, in `namespace` if that is given, whose label or identifier `text` may be a part of.
pub(super) fn complete(
    request: &Request,
    form: &Parameters,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let text = form.optional("text")?.unwrap_or_default();
    let namespace = form.optional("namespace")?.unwrap_or_default();
    let matches = request.names()?.search(text, namespace, COMPLETIONS)?;
    let matches = matches.into_iter().filter_map(|found| {
        let Term::NamedNode(iri) = found.node else {
            return None;
        };
        Some(json!({
            "iri": iri.as_str(),
            "label": found.label,
            "synonym": found.synonym,
            "predicate": found.is_predicate,
        }))
    });
    write_json(reply, &matches.collect())
}

/// The node that has `name` as its IRI, its identifier or its label.
pub(super) fn resolve(
    request: &Request,
    form: &Parameters,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let node = request.names()?.find(form.required("name")?)?;
    write_json(reply, &term_json(node.as_ref()))
}

/// The definition and the neighbours of the node `name`.
pub(super) fn describe(
    request: &Request,
    form: &Parameters,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let names = request.names()?;
    let node = names.node(form.required("name")?)?;
    let node = node.as_ref();
    let description = json!({
        "definition": names.definition(node)?,
        "outgoing": names.outgoing(node)?.iter().map(group_json).collect::<Value>(),
        "incoming": names.incoming(node)?.iter().map(group_json).collect::<Value>(),
    });
    write_json(reply, &description)
}

fn group_json(((predicate, is_restriction), group): (&(NamedNode, bool), &EdgeGroup)) -> Value {
    let terms = group.terms.iter().map(|term| term_json(term.as_ref()));
    json!({
        "predicate": term_json(predicate.as_ref().into()),
        "some": is_restriction,
        "terms": terms.collect::<Value>(),
        "more": group.has_more,
    })
}
