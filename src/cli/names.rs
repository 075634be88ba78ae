//! Prefixed names, for people to read.

use std::collections::BTreeMap;

use oxrdf::vocab::xsd;
use oxrdf::{LiteralRef, NamedNodeRef, TermRef};

use crate::database::{OBO_NAMESPACE, Path};
use crate::edge_names::{AsWritten, NODE_NAMESPACE};
use crate::grammar::{PREDECLARED_PREFIXES, Prologue};
use crate::text::escape;

#[derive(Clone)]
pub(super) struct Prefixes {
    namespaces: BTreeMap<String, String>,
    pub(super) as_written: AsWritten,
}

impl Prefixes {
    /// The predeclared prefixes, and over them those of the data.
    pub(super) fn new(declared: Vec<(String, String)>) -> Self {
        let predeclared = PREDECLARED_PREFIXES.map(|(name, iri)| (name.to_owned(), iri.to_owned()));
        Self {
            namespaces: predeclared.into_iter().chain(declared).collect(),
            as_written: AsWritten::None,
        }
    }

    /// Lays over these the prefixes that a query or a grammar declares.
    pub(super) fn with(mut self, prologue: &Prologue) -> Self {
        let declared =
            (prologue.prefixes()).filter(|prefix| !PREDECLARED_PREFIXES.contains(prefix));
        self.namespaces
            .extend(declared.map(|(name, iri)| (name.to_owned(), iri.to_owned())));
        self
    }

    /// Adds `obo:`, which files in N-Triples cannot declare.
    pub(super) fn with_obo(mut self) -> Self {
        (self.namespaces.entry("obo".into())).or_insert_with(|| OBO_NAMESPACE.into());
        self
    }

    /// Shows the nodes of edge lists as their files wrote them. A database on disk keeps no
    /// prefixes, so there only the nodes' own namespace tells.
    pub(super) fn with_nodes_as_written(mut self) -> Self {
        self.as_written = match self.namespaces.values().any(|it| it == NODE_NAMESPACE) {
            true => AsWritten::AllIris,
            false => AsWritten::Nodes,
        };
        self
    }

    /// The term as in Turtle, safe to print on a terminal.
    pub(super) fn show(&self, term: TermRef<'_>) -> String {
        if let Some(name) = self.as_written.name(term) {
            return escape(&name).into_owned();
        }
        match term {
            TermRef::NamedNode(node) => self.iri(node),
            TermRef::BlankNode(node) => escape(&node.to_string()).into_owned(),
            TermRef::Literal(literal) => self.literal(literal),
            TermRef::Triple(triple) => format!(
                "<<( {} {} {} )>>",
                self.show(triple.subject.as_ref().into()),
                self.iri(triple.predicate.as_ref()),
                self.show(triple.object.as_ref()),
            ),
        }
    }

    /// Such as `:Margherita -subClassOf-> :NamedPizza <-subClassOf- :Soho`.
    pub(super) fn path(&self, path: &Path) -> String {
        let mut text = self.show(path.source.as_ref());
        for step in &path.steps {
            let triple = step.triple.as_ref();
            let iri = triple.predicate.as_str();
            let local = iri.rsplit(['#', '/', ':']).find(|part| !part.is_empty());
            let edge = escape(local.unwrap_or(iri));
            text += &if step.inverse {
                format!(" <-{edge}- {}", self.show(triple.subject.into()))
            } else {
                format!(" -{edge}-> {}", self.show(triple.object))
            };
        }
        text
    }

    fn iri(&self, node: NamedNodeRef<'_>) -> String {
        let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | ':' | '%');
        let shortest = (self.namespaces.iter())
            .filter_map(|(name, namespace)| Some((name, node.as_str().strip_prefix(namespace)?)))
            .filter(|(_, local)| local.chars().all(is_plain))
            .min_by_key(|(name, local)| (local.len(), name.len()));
        let shown = shortest.map_or_else(
            || node.to_string(),
            |(name, local)| format!("{name}:{local}"),
        );
        escape(&shown).into_owned()
    }

    fn literal(&self, literal: LiteralRef<'_>) -> String {
        let (value, datatype) = (literal.value(), literal.datatype());
        let is_bare = match datatype {
            xsd::INTEGER => value.parse::<i128>().is_ok(),
            xsd::DECIMAL => value.parse::<oxsdatatypes::Decimal>().is_ok(),
            xsd::BOOLEAN => value.parse::<bool>().is_ok(),
            _ => false,
        };
        let shown = if is_bare {
            value.to_owned()
        } else if datatype == xsd::STRING || literal.language().is_some() {
            literal.to_string()
        } else {
            format!(
                "{}^^{}",
                LiteralRef::new_simple_literal(value),
                self.iri(datatype)
            )
        };
        escape(&shown).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::{Literal, NamedNode, Term};

    use super::*;

    fn prefixes() -> Prefixes {
        let declared = [
            ("", "http://e.org/"),
            ("zoo", "http://e.org/zoo#"),
            ("long", "http://e.org/"),
        ];
        Prefixes::new(declared.map(|(name, iri)| (name.into(), iri.into())).into())
    }

    #[test]
    fn terms_are_shown_short_and_without_control_characters() {
        let terms: [(Term, _); 6] = [
            (
                NamedNode::new_unchecked("http://e.org/zoo#Cat").into(),
                "zoo:Cat",
            ),
            (NamedNode::new_unchecked("http://e.org/a").into(), ":a"),
            (
                NamedNode::new_unchecked("http://e.org/a/b").into(),
                "<http://e.org/a/b>",
            ),
            (Literal::from(12).into(), "12"),
            (
                Literal::new_typed_literal("\u{1b}", xsd::INTEGER).into(),
                r#""\u001B"^^xsd:integer"#,
            ),
            (Literal::from("a\n\u{9b}2J").into(), r#""a\n\u009B2J""#),
        ];
        for (term, shown) in terms {
            assert_eq!(prefixes().show(term.as_ref()), shown);
        }
    }
}
