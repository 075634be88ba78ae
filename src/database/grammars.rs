//! What `grammar:NAME` stands for.

use std::collections::BTreeMap;

use oxrdf::{NamedNode, NamedNodeRef, NamedOrBlankNode, Term};

use super::session::Session;
use super::{Database, Error, Request};
use crate::grammar::{BUILT_IN, GRAMMAR_NAMESPACE, Grammar, Prologue, suggest};

/// The graph of the stored grammars.
pub(super) const GRAMMARS: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:oxcfpq:grammars");
const TEXT: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:oxcfpq:text");

/// A grammar that queries can name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedGrammar {
    /// The `NAME` of `grammar:NAME`.
    pub name: String,
    /// The grammar as it was written. That of a stored one may be malformed.
    pub text: String,
    /// Where it comes from.
    pub origin: GrammarOrigin,
}

/// Where a named grammar comes from. Of several with one name, the first in this order counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GrammarOrigin {
    /// [`Database::add_grammar`], or a file on the command line.
    Added,
    /// The triple `grammar:NAME cfpq:text "…"` in the graph `cfpq:grammars`.
    Stored,
    /// The library itself.
    BuiltIn,
}

pub(super) struct AddedGrammar {
    grammar: Grammar,
    text: String,
    /// What messages call it.
    source: String,
}

impl Database {
    /// Checks a grammar, and lets queries name it as `grammar:NAME`. It is not stored.
    pub fn add_grammar(&self, name: &str, text: &str) -> Result<(), Error> {
        self.add_grammar_from(&format!("grammar:{name}"), name, text, &self.request())
    }

    /// Messages call the text `source`, and it may use the implicit prefixes of `request`.
    pub(crate) fn add_grammar_from(
        &self,
        source: &str,
        name: &str,
        text: &str,
        request: &Request,
    ) -> Result<(), Error> {
        if name.contains('#') || NamedNode::new(format!("{GRAMMAR_NAMESPACE}{name}")).is_err() {
            let message =
                format!("{source}: `{name}` cannot end an IRI, so no query could name it");
            return Err(Error::query(message));
        }
        let added = AddedGrammar {
            grammar: parse(text, source, request.prologue_for(text))?,
            text: text.to_owned(),
            source: source.to_owned(),
        };
        self.0.grammars.write().insert(name.to_owned(), added);
        Ok(())
    }

    /// Every grammar that a query can name, by name.
    pub fn grammars(&self) -> Result<Vec<NamedGrammar>, Error> {
        self.request().session()?.grammars()
    }

    /// The file behind a `label` such as `grammar:NAME`, or else the label.
    pub(super) fn source_of(&self, label: &str) -> String {
        let grammars = self.0.grammars.read();
        let name = label
            .strip_prefix("grammar:")
            .and_then(|name| name.split('#').next());
        let added = name.and_then(|name| grammars.get(name));
        added.map_or(label, |added| &added.source).to_owned()
    }
}

pub(super) fn parse(text: &str, source: &str, outer: Option<Prologue>) -> Result<Grammar, Error> {
    Ok(Grammar::parse_any_dialect(text, &outer.unwrap_or_default())
        .map_err(|error| error.in_source(source))?)
}

impl Session<'_> {
    pub(super) fn named_grammar(&self, name: &str) -> Result<Grammar, Error> {
        if let Some(added) = self.request.database.0.grammars.read().get(name) {
            return Ok(added.grammar.clone());
        }
        let iri = NamedNode::new_unchecked(format!("{GRAMMAR_NAMESPACE}{name}"));
        let stored = self.read(Some((&iri).into()), Some(TEXT), None, Some(GRAMMARS.into()));
        let stored: Vec<_> = stored.take(2).collect::<Result<_, _>>()?;
        let source = format!("the stored grammar:{name}");
        match &stored[..] {
            [] => Grammar::built_in(name).map_or_else(|| Err(self.unknown(name)?), Ok),
            [only] => match &only.object {
                Term::Literal(text) => parse(text.value(), &source, None),
                _ => Err(Error::query(format!(
                    "{source}: its cfpq:text is not a literal"
                ))),
            },
            _ => Err(Error::query(format!(
                "{source} has more than one cfpq:text in the graph cfpq:grammars; delete all but one"
            ))),
        }
    }

    fn unknown(&self, name: &str) -> Result<Error, Error> {
        let known = self.grammars()?;
        let names = known.iter().map(|grammar| grammar.name.as_str());
        let help = match suggest(name, names.clone()) {
            Some(likely) => format!("did you mean `{likely}`?"),
            None => format!(
                "there are {}",
                names.take(20).collect::<Vec<_>>().join(", ")
            ),
        };
        Ok(Error::query(format!(
            "no grammar is named `{name}`; {help}"
        )))
    }

    fn grammars(&self) -> Result<Vec<NamedGrammar>, Error> {
        let mut grammars = BTreeMap::new();
        let mut add = |name: &str, text: &str, origin| {
            let (name, text) = (name.to_owned(), text.to_owned());
            grammars.insert(name.clone(), NamedGrammar { name, text, origin });
        };
        for (name, text) in BUILT_IN {
            add(name, text, GrammarOrigin::BuiltIn);
        }
        for quad in self.read(None, Some(TEXT), None, Some(GRAMMARS.into())) {
            let quad = quad?;
            if let (NamedOrBlankNode::NamedNode(iri), Term::Literal(text)) =
                (quad.subject, quad.object)
                && let Some(name) = iri.as_str().strip_prefix(GRAMMAR_NAMESPACE)
            {
                add(name, text.value(), GrammarOrigin::Stored);
            }
        }
        for (name, added) in &*self.request.database.0.grammars.read() {
            add(name, &added.text, GrammarOrigin::Added);
        }
        Ok(grammars.into_values().collect())
    }
}
