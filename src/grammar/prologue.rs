//! The prefixes and the base that give short names their IRIs.

use std::collections::BTreeMap;

use oxiri::Iri;
use oxrdf::NamedNodeRef;

use super::{GrammarError, NodeKind};
use crate::diagnostic::clip;

/// The IRIs of the path functions start with this.
pub(crate) const NAMESPACE: &str = "urn:oxcfpq:";

/// The IRIs of named grammars start with this.
pub(crate) const GRAMMAR_NAMESPACE: &str = "urn:oxcfpq:grammar:";

/// The prefixes that grammars, queries and updates may use without declaring them.
pub(crate) const PREDECLARED_PREFIXES: [(&str, &str); 7] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("cfpq", NAMESPACE),
    ("grammar", GRAMMAR_NAMESPACE),
];

/// `PREFIX` and `BASE` declarations. The default holds the predeclared prefixes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Prologue {
    prefixes: BTreeMap<String, String>,
    base: Option<Iri<String>>,
}

impl Default for Prologue {
    fn default() -> Self {
        let prefixes = PREDECLARED_PREFIXES.map(|(prefix, iri)| (prefix.into(), iri.into()));
        Self {
            prefixes: prefixes.into(),
            base: None,
        }
    }
}

impl Prologue {
    /// What `<>` means where no base is given.
    pub(crate) const DEFAULT_BASE: &str = "oxcfpq:/";

    /// `prefix` comes without its colon.
    pub(crate) fn declare(&mut self, prefix: &str, namespace: &str) {
        self.prefixes.insert(prefix.into(), namespace.into());
    }

    pub(crate) fn set_base(&mut self, base: Iri<String>) {
        self.base = Some(base);
    }

    /// Each prefix with its namespace, in alphabetical order.
    pub(crate) fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        let prefixes = self.prefixes.iter();
        prefixes.map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
    }

    pub(super) fn namespace(&self, prefix: &str) -> Option<&str> {
        self.prefixes.get(prefix).map(String::as_str)
    }

    pub(crate) fn resolve(&self, reference: &str) -> Result<Iri<String>, GrammarError> {
        let resolved = match &self.base {
            Some(base) => base.resolve(reference),
            None if reference.is_empty() => Iri::parse(Self::DEFAULT_BASE.to_owned()),
            None => Iri::parse(reference.to_owned()),
        };
        resolved.map_err(|cause| {
            let shown = clip(reference);
            if self.base.is_none() && oxiri::IriRef::parse(reference).is_ok() {
                GrammarError::new(format!("<{shown}> is a relative IRI, and there is no base"))
                    .with_help("write the whole IRI, or declare `BASE <…>`")
            } else {
                GrammarError::new(format!("<{shown}> is not a valid IRI: {cause}"))
            }
        })
    }
}

/// Refuses our own IRIs as edges: no triple has them, so the answer would be silently empty.
pub(super) fn check_edge(predicate: NamedNodeRef<'_>) -> Result<(), GrammarError> {
    let iri = predicate.as_str();
    if let Some(name) = iri.strip_prefix(GRAMMAR_NAMESPACE) {
        let message = format!("the grammar `grammar:{}` cannot be an edge", clip(name));
        return Err(GrammarError::new(message)
            .with_help("copy its rules into this grammar, or join the two in the query"));
    }
    match iri.strip_prefix(NAMESPACE) {
        // Stored grammars are ordinary triples.
        None | Some("text") => Ok(()),
        Some(name) if NodeKind::named(iri).is_some() => Err(GrammarError::new(format!(
            "`cfpq:{name}` cannot be an edge"
        ))
        .with_help(format!(
            "it is a node test of its own: `[cfpq:{name}]` or `[not cfpq:{name}]`"
        ))),
        Some(name) => Err(GrammarError::new(format!(
            "`cfpq:{}` cannot be an edge: IRIs under <{NAMESPACE}> are reserved",
            clip(name)
        ))),
    }
}
