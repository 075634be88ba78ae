//! The prefixes that a text may use without declaring them.

use std::collections::BTreeSet;

use crate::database::Request;
use crate::grammar::{PREDECLARED_PREFIXES, Prologue};

pub(crate) const OBO_NAMESPACE: &str = "http://purl.obolibrary.org/obo/";

/// No prefix in use is longer, in characters.
const LONGEST_PREFIX: usize = 64;

/// Which prefixes count beside the predeclared ones.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum ImplicitPrefixes {
    #[default]
    None,
    /// Those of the files loaded so far, and `obo:`.
    OfData,
    /// Any at all, with a made-up namespace. That finds a text's other faults before the data is
    /// loaded.
    Any,
}

impl Request {
    /// Lets queries and grammars use `obo:` and the prefixes that the loaded files declare, as on
    /// the command line. A text's own declarations come first.
    pub fn with_data_prefixes(self) -> Self {
        self.with_prefixes(ImplicitPrefixes::OfData)
    }

    pub(crate) fn with_prefixes(mut self, prefixes: ImplicitPrefixes) -> Self {
        self.implicit_prefixes = prefixes;
        self
    }

    /// What is in force at the start of `text`, unless that is just the predeclared prefixes.
    pub(in crate::database) fn prologue_for(&self, text: &str) -> Option<Prologue> {
        let implicit = match self.implicit_prefixes {
            ImplicitPrefixes::None => return None,
            ImplicitPrefixes::OfData => {
                // The data's come later, and so override it.
                let obo = text
                    .contains("obo:")
                    .then(|| ("obo".into(), OBO_NAMESPACE.into()));
                obo.into_iter().chain(self.database.prefixes()).collect()
            }
            ImplicitPrefixes::Any => (possible_prefixes(text).into_iter().enumerate())
                .map(|(number, name)| (name.to_owned(), format!("urn:x-unknown:{number}/")))
                .collect::<Vec<_>>(),
        };
        let mut prologue = Prologue::default();
        let implicit = implicit
            .iter()
            .map(|(name, iri)| (name.as_str(), iri.as_str()));
        for (name, namespace) in implicit.chain(PREDECLARED_PREFIXES) {
            prologue.declare(name, namespace);
        }
        Some(prologue)
    }
}

/// Whatever stands before a colon and could be a prefix, wherever the token may start.
fn possible_prefixes(text: &str) -> BTreeSet<&str> {
    let mut prefixes = BTreeSet::from([""]);
    for before in text.split(':').rev().skip(1) {
        let word = before.char_indices().rev().take(LONGEST_PREFIX);
        let word =
            word.take_while(|(_, c)| !c.is_ascii() || c.is_alphanumeric() || "_-.".contains(*c));
        let starts = word
            .filter(|&(at, c)| c.is_alphabetic() && !before[..at].ends_with(char::is_alphabetic));
        prefixes.extend(starts.map(|(at, _)| &before[at..]));
    }
    prefixes
}
