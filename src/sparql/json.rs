//! A path as an `rdf:JSON` literal, and back.

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BaseDirection, BlankNode, Literal, NamedNode, Term, TermRef, Triple};
use serde_json::{Value, json};

use super::QueryError;

/// One edge of a path: the triple as stored, and whether it was walked backwards.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Edge {
    pub(super) subject: Term,
    pub(super) predicate: Term,
    pub(super) object: Term,
    pub(super) inverse: bool,
}

/// A term as SPARQL's JSON results write it.
pub(crate) fn term_json(term: TermRef<'_>) -> Value {
    match term {
        TermRef::NamedNode(node) => json!({ "type": "uri", "value": node.as_str() }),
        TermRef::BlankNode(node) => json!({ "type": "bnode", "value": node.as_str() }),
        TermRef::Literal(literal) => {
            let mut json = json!({ "type": "literal", "value": literal.value() });
            if let Some(language) = literal.language() {
                json["xml:lang"] = language.into();
                if let Some(direction) = literal.direction() {
                    json["its:dir"] = direction.to_string().into();
                }
            } else if literal.datatype() != xsd::STRING {
                json["datatype"] = literal.datatype().as_str().into();
            }
            json
        }
        TermRef::Triple(triple) => json!({ "type": "triple", "value": {
            "subject": term_json(triple.subject.as_ref().into()),
            "predicate": term_json(triple.predicate.as_ref().into()),
            "object": term_json(triple.object.as_ref()),
        }}),
    }
}

pub(super) fn write_path(edges: impl Iterator<Item = Edge>) -> Term {
    let mut text = String::from("[");
    for edge in edges {
        if text.len() > 1 {
            text.push(',');
        }
        text += &format!(
            r#"{{"subject":{},"predicate":{},"object":{},"inverse":{}}}"#,
            term_json(edge.subject.as_ref()),
            term_json(edge.predicate.as_ref()),
            term_json(edge.object.as_ref()),
            edge.inverse
        );
    }
    text.push(']');
    Literal::new_typed_literal(text, rdf::JSON).into()
}

pub(super) fn read_path(path: &Term) -> Result<Vec<Edge>, QueryError> {
    let edges = || {
        let Term::Literal(literal) = path else {
            return None;
        };
        let edges: Vec<JsonEdge> = serde_json::from_str(literal.value()).ok()?;
        Some(edges.into_iter().map(|edge| edge.0).collect())
    };
    edges().ok_or_else(|| {
        let shown: String = path.to_string().chars().take(60).collect();
        QueryError::new(format!("the subject of cfpq:step is not a path: {shown}")).with_help(
            "bind it with ?x cfpq:path (GRAMMAR ?y ?length ?path) or with cfpq:allPaths".to_owned(),
        )
    })
}

/// Converts each edge as it is read, so that a long path never exists as a tree of JSON values.
#[derive(serde::Deserialize)]
#[serde(try_from = "Value")]
struct JsonEdge(Edge);

impl TryFrom<Value> for JsonEdge {
    type Error = &'static str;

    fn try_from(json: Value) -> Result<Self, Self::Error> {
        let edge = || {
            Some(Edge {
                subject: read_term(&json["subject"])?,
                predicate: read_term(&json["predicate"])?,
                object: read_term(&json["object"])?,
                inverse: json["inverse"].as_bool()?,
            })
        };
        edge().map(Self).ok_or("not an edge")
    }
}

fn read_term(json: &Value) -> Option<Term> {
    let value = &json["value"];
    Some(match json["type"].as_str()? {
        "uri" => read_iri(value)?.into(),
        "bnode" => BlankNode::new(value.as_str()?).ok()?.into(),
        "literal" => read_literal(json)?.into(),
        "triple" => Triple::from_terms(
            read_term(&value["subject"])?,
            read_term(&value["predicate"])?,
            read_term(&value["object"])?,
        )
        .ok()?
        .into(),
        _ => return None,
    })
}

/// A store may hold IRIs that are not valid, so this refuses only those that cannot be written.
fn read_iri(json: &Value) -> Option<NamedNode> {
    let iri = json.as_str()?;
    (!iri.contains(['<', '>', '\n', '\r'])).then(|| NamedNode::new_unchecked(iri))
}

fn read_literal(json: &Value) -> Option<Literal> {
    let value = json["value"].as_str()?;
    let Some(language) = json["xml:lang"].as_str() else {
        return Some(match json.get("datatype") {
            Some(datatype) => Literal::new_typed_literal(value, read_iri(datatype)?),
            None => Literal::new_simple_literal(value),
        });
    };
    if language.contains(|c: char| c.is_whitespace() || c == '"') {
        return None;
    }
    let direction = match json["its:dir"].as_str() {
        None => {
            return Some(Literal::new_language_tagged_literal_unchecked(
                value, language,
            ));
        }
        Some("ltr") => BaseDirection::Ltr,
        Some("rtl") => BaseDirection::Rtl,
        Some(_) => return None,
    };
    Some(Literal::new_directional_language_tagged_literal_unchecked(
        value, language, direction,
    ))
}
