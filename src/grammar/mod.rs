//! Grammars: from their text to the normal form that closures are computed from.
//!
//! ```text
//! text ─ parser ─► syntax tree ─ normal ─► normal form
//!                      ├─ printer ─► the same grammar as text
//!                      ├─ chomsky ─► strict Chomsky normal form as text
//!                      └─ regular ─► the nearest SPARQL property path
//! ```
//!
//! `foreign` builds a syntax tree from another solver's grammar, and `property_path` from a SPARQL
//! path. [`Grammar`] holds a tree with its normal form, and has warnings and `notes` about it.
//! Nothing here reads a graph: `projection` ties a normal form to one.

mod chomsky;
mod error;
mod foreign;
mod limits;
mod normal;
mod notes;
mod parser;
mod printer;
mod prologue;
mod property_path;
mod regular;
mod syntax;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use oxrdf::{NamedNode, NamedNodeRef};
use spargebra::algebra::PropertyPathExpression;

pub(crate) use crate::diagnostic::suggest;
pub use error::GrammarError;
pub(crate) use normal::{Label, Name, NormalForm, Operands, Predicates, Production, trim};
pub(crate) use prologue::{GRAMMAR_NAMESPACE, NAMESPACE, PREDECLARED_PREFIXES, Prologue};
pub(crate) use regular::Loss;
pub(crate) use syntax::{NodeKind, Path, Rule, Syntax};

/// The name and the text of each file in `grammars/`, by name.
pub(crate) const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/built_in.rs"));

/// A checked grammar with its normal form. Clones share both.
#[derive(Clone, Debug)]
pub(crate) struct Grammar {
    syntax: Arc<Syntax>,
    normal_form: Arc<NormalForm>,
    /// For each rule, whether it derives any path. `S -> :a S` does not.
    productive: Arc<[bool]>,
    built_in: bool,
    /// That of the text, if it was not in our syntax.
    dialect: Option<foreign::Dialect>,
}

impl Grammar {
    /// `outer` holds the prefixes and the base that are in force where the text stands.
    pub(crate) fn parse(text: &str, outer: &Prologue) -> Result<Self, GrammarError> {
        Self::from_syntax(parser::parse(text, outer)?)
    }

    /// Like [`Self::parse`], but a text that our syntax refuses may be in another solver's.
    pub(crate) fn parse_any_dialect(text: &str, outer: &Prologue) -> Result<Self, GrammarError> {
        match parser::parse(text, outer) {
            Ok(syntax) => Self::from_syntax(syntax),
            Err(error) => {
                let (dialect, syntax) = foreign::parse(text).ok_or(error)?;
                Ok(Self {
                    dialect: Some(dialect),
                    ..Self::from_syntax(syntax?)?
                })
            }
        }
    }

    /// `S -> a S | a` is valid both in our syntax, where `a` is `rdf:type`, and in another solver's,
    /// where it is a label. For such a text, this is the second reading, written in our syntax.
    pub(crate) fn with_a_as_label(text: &str) -> Option<String> {
        parser::parse(text, &Prologue::default()).ok()?;
        let syntax = foreign::parse(text)?.1.ok()?;
        let bodies = syntax.rules.iter().flat_map(|rule| &rule.alternatives);
        let has_edge = (bodies.flat_map(Path::descendants)).any(|it| matches!(it, Path::Edge(_)));
        has_edge.then(|| syntax.to_string())
    }

    /// The grammar that relates the same pairs as a property path.
    pub(crate) fn from_path(path: &PropertyPathExpression) -> Result<Self, GrammarError> {
        Self::from_path_over(path, &[])
    }

    /// Like [`Self::from_path`], but each IRI in `named` stands for its grammar.
    pub(crate) fn from_path_over(
        path: &PropertyPathExpression,
        named: &[(NamedNode, Self)],
    ) -> Result<Self, GrammarError> {
        Self::from_syntax(property_path::convert(path, named)?)
    }

    pub(crate) fn from_syntax(syntax: Syntax) -> Result<Self, GrammarError> {
        let rules = normal::normalise(&syntax)?;
        Ok(Self {
            productive: rules.heads.iter().map(|head| head.productive).collect(),
            normal_form: Arc::new(rules.starting_at(syntax.start)),
            syntax: Arc::new(syntax),
            built_in: false,
            dialect: None,
        })
    }

    /// Each is compiled once, since that takes as long as a small query.
    pub(crate) fn built_in(name: &str) -> Option<Self> {
        static COMPILED: [OnceLock<Option<Grammar>>; BUILT_IN.len()] =
            [const { OnceLock::new() }; BUILT_IN.len()];
        let index = BUILT_IN.iter().position(|(known, _)| *known == name)?;
        let compile = || {
            Some(Self {
                built_in: true,
                ..Self::parse(BUILT_IN[index].1, &Prologue::default()).ok()?
            })
        };
        COMPILED[index].get_or_init(compile).clone()
    }

    pub(crate) fn with_start(&self, rule: &str) -> Result<Self, GrammarError> {
        let names = self.syntax.rules.iter().map(|rule| rule.name.as_str());
        let start = names.clone().position(|name| name == rule).ok_or_else(|| {
            GrammarError::new(format!("there is no rule `{rule}` to start at"))
                .suggesting(suggest(rule, names))
        })?;
        let syntax = Syntax {
            start,
            ..Syntax::clone(&self.syntax)
        };
        Ok(Self {
            built_in: self.built_in,
            dialect: self.dialect,
            ..Self::from_syntax(syntax)?
        })
    }

    pub(crate) fn syntax(&self) -> &Syntax {
        &self.syntax
    }

    /// Grammars with equal normal forms relate the same pairs, so this is the key of caches.
    pub(crate) fn normal_form(&self) -> &Arc<NormalForm> {
        &self.normal_form
    }

    /// The text of a grammar in Chomsky normal form that relates the same pairs.
    pub(crate) fn chomsky_normal_form(&self) -> Result<String, GrammarError> {
        chomsky::print(&self.syntax, &self.productive)
    }

    pub(crate) fn is_built_in(&self) -> bool {
        self.built_in
    }

    /// Whether data that lacks `predicate` gives no cause for a warning: CFPQ_Data's reversed edges
    /// need not be listed.
    pub(crate) fn is_optional(&self, predicate: NamedNodeRef<'_>) -> bool {
        self.dialect == Some(foreign::Dialect::CfpqData)
            && predicate.as_str().ends_with(crate::edge_names::REVERSED)
    }

    /// Whether a pair may be related through `&`, which no single path can witness.
    pub(crate) fn has_conjunction(&self) -> bool {
        let rules = &self.syntax.rules;
        let mut seen = vec![false; rules.len()];
        let start = Path::Rule(self.syntax.start);
        let mut pending = vec![&start];
        while let Some(path) = pending.pop() {
            match path {
                Path::Both(_) => return true,
                Path::Test { .. } => {}
                &Path::Rule(rule) if !std::mem::replace(&mut seen[rule], true) => {
                    pending.extend(&rules[rule].alternatives);
                }
                _ => pending.extend(path.children()),
            }
        }
        false
    }

    /// Messages about rules that are legal, but probably a mistake.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let rules = self.syntax.rules.iter().zip(&*self.productive);
        let unproductive =
            rules.filter_map(|(rule, productive)| (!productive).then_some(&rule.name));
        let warn = |name: &&String| {
            format!("the rule `{name}` derives nothing: none of its alternatives comes to an end")
        };
        sum_up(
            &unproductive.collect::<Vec<_>>(),
            warn,
            "rules derive nothing",
        )
    }
}

/// Warns of the first few `faults`, and counts the others as "N more `rest`".
pub(crate) fn sum_up<T>(faults: &[T], warn: impl Fn(&T) -> String, rest: &str) -> Vec<String> {
    const SHOWN: usize = 10;
    if faults.len() <= SHOWN + 1 {
        return faults.iter().map(warn).collect();
    }
    let more = format!("{} more {rest}", faults.len() - SHOWN);
    faults[..SHOWN].iter().map(warn).chain([more]).collect()
}

/// Runs one level of a recursion over a syntax tree, on a new stack if little of this one is left.
fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 2 << 20, level)
}
