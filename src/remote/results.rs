//! Parses the answer to a `SELECT`, and refuses one that does not end as its format says.
//!
//! JSON has a reader of its own here. Stores hold terms that a strict one refuses, such as IRIs with
//! spaces and Virtuoso's blank nodes `nodeID://b1`.

use std::collections::BTreeMap;
use std::fmt::Display;

use memchr::memmem;
use oxigraph::sparql::results::{
    QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput,
};
use oxrdf::{BaseDirection, BlankNode, Literal, NamedNode, Term, Triple, Variable};
use serde::Deserialize;

use super::{RemoteError, Result};

/// What QLever and Fuseki append to an answer that they break off after its status was sent.
const ERROR_MARKS: [&str; 2] = ["!!!!>>#", "## Query cancelled"];

/// How much of a server's own text a message quotes.
const EXCERPT_CHARACTERS: usize = 300;

pub(crate) struct SelectResults {
    pub(crate) variables: Vec<Variable>,
    /// Each has a place for each variable.
    pub(crate) rows: Vec<Vec<Option<Term>>>,
    /// Whether the server says that this is as many rows as it ever sends.
    pub(super) is_at_cap: bool,
}

/// The start of `text`, on one line.
pub(super) fn excerpt(text: &[u8]) -> String {
    let text = String::from_utf8_lossy(&text[..text.len().min(4 * EXCERPT_CHARACTERS)]);
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    words.chars().take(EXCERPT_CHARACTERS).collect()
}

pub(super) fn parse(media_type: &str, body: &[u8]) -> Result<SelectResults> {
    let format = QueryResultsFormat::from_media_type(media_type).ok_or_else(|| {
        let text = excerpt(body);
        RemoteError::Failed(format!(
            "it sent `{media_type}`, not SPARQL results: {text}"
        ))
    })?;
    let parsed = match format {
        QueryResultsFormat::Json => parse_json(body),
        _ => parse_other(format, body),
    };
    // A whole answer may hold such a mark inside a literal, so only a broken one is searched.
    parsed.map_err(|error| {
        let mark = (ERROR_MARKS.iter()).find_map(|mark| memmem::rfind(body, mark.as_bytes()));
        mark.map_or(error, |at| {
            RemoteError::Incomplete(format!("it ends with `{}`", excerpt(&body[at..])))
        })
    })
}

fn malformed(reason: impl Display) -> RemoteError {
    RemoteError::Failed(format!("its answer is malformed: {reason}"))
}

fn ends_early() -> RemoteError {
    RemoteError::Incomplete("it ends too early".into())
}

fn parse_other(format: QueryResultsFormat, body: &[u8]) -> Result<SelectResults> {
    let is_marked = |line: &[u8]| {
        (ERROR_MARKS.iter()).any(|mark| line.trim_ascii_start().starts_with(mark.as_bytes()))
    };
    let is_whole = match format {
        QueryResultsFormat::Xml => body.trim_ascii_end().ends_with(b"sparql>"),
        _ => !body.split(|&byte| byte == b'\n').any(is_marked),
    };
    if !is_whole {
        return Err(ends_early());
    }
    let parsed = QueryResultsParser::from_format(format).for_slice(body);
    let SliceQueryResultsParserOutput::Solutions(solutions) = parsed.map_err(malformed)? else {
        return Err(malformed("it is a Boolean"));
    };
    let variables = solutions.variables().to_vec();
    let rows = solutions.map(|solution| Ok(solution.map_err(malformed)?.values().to_vec()));
    Ok(SelectResults {
        variables,
        rows: rows.collect::<Result<_>>()?,
        is_at_cap: false,
    })
}

#[derive(Deserialize)]
struct JsonDocument {
    head: JsonHead,
    results: JsonRows,
}

#[derive(Deserialize)]
struct JsonHead {
    #[serde(default)]
    vars: Vec<String>,
}

#[derive(Deserialize)]
struct JsonRows {
    bindings: Vec<BTreeMap<String, Parsed>>,
}

/// A term, made as soon as its JSON is read.
#[derive(Deserialize)]
#[serde(try_from = "JsonTerm")]
struct Parsed(Term);

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum JsonTerm {
    Uri {
        value: String,
    },
    Bnode {
        value: String,
    },
    #[serde(alias = "typed-literal")]
    Literal {
        value: String,
        datatype: Option<String>,
        #[serde(rename = "xml:lang")]
        language: Option<String>,
        #[serde(rename = "its:dir")]
        direction: Option<String>,
    },
    Triple {
        value: Box<JsonTriple>,
    },
}

#[derive(Deserialize)]
struct JsonTriple {
    subject: Parsed,
    predicate: Parsed,
    object: Parsed,
}

impl TryFrom<JsonTerm> for Parsed {
    type Error = Box<dyn std::error::Error>;

    fn try_from(term: JsonTerm) -> Result<Self, Self::Error> {
        Ok(Self(match term {
            JsonTerm::Uri { value } => iri(value).into(),
            JsonTerm::Bnode { value } => blank_node(&value).into(),
            JsonTerm::Literal {
                value,
                datatype,
                language,
                direction,
            } => match (
                language.filter(|it| !it.is_empty()),
                direction.as_deref(),
                datatype,
            ) {
                (Some(tag), None, _) => Literal::new_language_tagged_literal(value, tag)?,
                (Some(tag), Some(direction), _) => {
                    let direction = if direction == "rtl" {
                        BaseDirection::Rtl
                    } else {
                        BaseDirection::Ltr
                    };
                    Literal::new_directional_language_tagged_literal(value, tag, direction)?
                }
                (None, _, Some(datatype)) => Literal::new_typed_literal(value, iri(datatype)),
                (None, _, None) => value.into(),
            }
            .into(),
            JsonTerm::Triple { value } => {
                Triple::from_terms(value.subject.0, value.predicate.0, value.object.0)?.into()
            }
        }))
    }
}

/// Escapes what no syntax can hold between `<` and `>`.
fn iri(mut text: String) -> NamedNode {
    let is_forbidden = |character| character <= ' ' || "<>\"{}|^`\\".contains(character);
    if text.contains(is_forbidden) {
        let escape = |character| match is_forbidden(character) {
            true => format!("%{:02X}", u32::from(character)),
            false => character.to_string(),
        };
        text = text.chars().map(escape).collect();
    }
    NamedNode::new_unchecked(text)
}

/// A label that no syntax can hold is written in hexadecimal.
fn blank_node(label: &str) -> BlankNode {
    BlankNode::new(label).unwrap_or_else(|_| {
        let digits: String = label.bytes().map(|byte| format!("{byte:02x}")).collect();
        BlankNode::new_unchecked(format!("x{digits}"))
    })
}

/// Whether the server uses this label for the same node in every answer, as Virtuoso is known to.
pub(super) fn has_lasting_label(node: &BlankNode) -> bool {
    node.as_str().starts_with(blank_node("nodeID://").as_str())
}

fn parse_json(body: &[u8]) -> Result<SelectResults> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    let document = serde_json::from_slice(body);
    let JsonDocument { head, results } = document.map_err(|error| match error.is_eof() {
        true => ends_early(),
        false => malformed(error),
    })?;
    let row = |mut binding: BTreeMap<String, Parsed>| {
        let terms = head.vars.iter().map(|name| Some(binding.remove(name)?.0));
        terms.collect()
    };
    Ok(SelectResults {
        rows: results.bindings.into_iter().map(row).collect(),
        variables: head.vars.iter().map(Variable::new_unchecked).collect(),
        is_at_cap: false,
    })
}
