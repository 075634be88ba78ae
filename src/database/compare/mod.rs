//! A grammar beside a property path, on the same data.
//!
//! The path runs on Oxigraph's own evaluator, and each pair that it gives is looked up in the
//! grammar's relation. `sides` runs and counts both, and keeps a `sample` of the pairs on which they
//! differ. `examples` gives those their labels and paths, and `json` writes the result.

mod examples;
mod json;
mod sample;
mod sides;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::time::Duration;

use oxrdf::Term;
use spargebra::algebra::PropertyPathExpression;

use self::sides::{GrammarSide, PathSide};
use super::error::Text;
use super::remote::add_triples_for;
use super::{Error, PairQuery, Path, Request};
use crate::database::ImplicitPrefixes;
use crate::grammar::{Grammar, Loss};
use crate::remote::TripleFilter;
use crate::sparql::{self, Parsed};

/// How a grammar and a property path differ.
#[derive(Debug)]
pub(crate) struct Comparison {
    pub(crate) path: PropertyPath,
    pub(crate) grammar_pairs: u64,
    /// Projecting, closing and counting.
    pub(crate) grammar_time: Duration,
    /// Until Oxigraph gave the last distinct pair, or was stopped.
    pub(crate) path_time: Duration,
    /// The error is the limit that Oxigraph passed.
    pub(crate) overlap: Result<Overlap, Error>,
}

#[derive(Debug)]
pub(crate) struct PropertyPath {
    pub(crate) text: String,
    /// The prefixes that `text` may use.
    pub(crate) prefixes: BTreeMap<String, String>,
    /// For a derived path, what it lost of the grammar.
    pub(crate) losses: Option<BTreeSet<Loss>>,
}

#[derive(Debug)]
pub(crate) struct Overlap {
    pub(crate) both: u64,
    pub(crate) only_path: Difference,
    pub(crate) only_grammar: Difference,
}

/// The pairs that one side alone relates.
#[derive(Debug)]
pub(crate) struct Difference {
    pub(crate) pairs: u64,
    pub(crate) examples: Vec<Example>,
}

/// A pair that one side alone relates.
#[derive(Debug)]
pub(crate) struct Example {
    pub(crate) source: Term,
    pub(crate) target: Term,
    pub(crate) source_label: Option<String>,
    pub(crate) target_label: Option<String>,
    /// A shortest path of that side. A conjunction has none, and one may be too long to give.
    pub(crate) path: Option<Path>,
}

impl Request {
    /// Compares the pairs of `query`, which has no targets, with those of a SPARQL property path.
    /// That sees the prefixes of the grammar and then of the data. Without one, it is derived.
    pub(crate) fn compare(
        &self,
        query: &PairQuery,
        path: Option<&str>,
    ) -> Result<Comparison, Error> {
        let session = self.guard(|| self.session())?;
        let (grammar, source) = self.guard(|| self.grammar_of(&session, query))?;
        let (path, parsed) = self.path_beside(&grammar, &source, path)?;

        let mut path_time = Duration::ZERO;
        let (ours, grammar_time, overlap) = parsed.stack.run(|| {
            let theirs = PathSide::new(&session, parsed.syntax)?;
            if path.losses.is_none() {
                self.guard(|| theirs.warn_of_absent_predicates())?;
            }
            let (ours, time) =
                self.guard(|| GrammarSide::new(&session, grammar, &source, query))?;
            let overlap = match self.guard(|| theirs.count(&ours, &mut path_time)) {
                Ok(counts) => Ok(examples::explain(&session, counts, &ours, &theirs)?),
                Err(limit @ (Error::Timeout { .. } | Error::MemoryLimit { .. })) => Err(limit),
                Err(error) => return Err(error),
            };
            Ok((ours, time, overlap))
        })?;
        Ok(Comparison {
            path,
            grammar_pairs: ours.pairs,
            grammar_time,
            path_time,
            overlap,
        })
    }

    /// The triples of another store that [`Self::compare`] needs, which are those of both sides.
    pub(crate) fn triples_to_compare(
        &self,
        query: &PairQuery,
        path: Option<&str>,
    ) -> Result<TripleFilter, Error> {
        let (grammar, source) = self.grammar(query)?;
        let (_, parsed) = self.path_beside(&grammar, &source, path)?;
        let of_path = parsed
            .stack
            .run(move || Grammar::from_path(&parsed.syntax))?;
        let mut filter = self.triples_for(query)?;
        add_triples_for(&mut filter, &of_path, query.ends());
        Ok(filter)
    }

    /// The path that is given, or else the one derived from `grammar`, as text and parsed.
    fn path_beside(
        &self,
        grammar: &Grammar,
        source: &str,
        path: Option<&str>,
    ) -> Result<(PropertyPath, Parsed<PropertyPathExpression>), Error> {
        let of_data = self.clone().with_prefixes(ImplicitPrefixes::OfData);
        let mut prologue = of_data
            .prologue_for(path.unwrap_or_default())
            .unwrap_or_default();
        for (prefix, namespace) in grammar.syntax().prologue.prefixes() {
            prologue.declare(prefix, namespace);
        }
        let path = match path {
            Some(text) => PropertyPath {
                text: text.to_owned(),
                prefixes: (prologue.prefixes())
                    .filter(|(prefix, _)| names_prefix(text, prefix))
                    .map(|(prefix, namespace)| (prefix.into(), namespace.into()))
                    .collect(),
                losses: None,
            },
            None => derive(grammar, source)?,
        };
        let text = Text::new("the path", &path.text);
        let parsed = sparql::parse_path(&path.text, &prologue);
        let parsed = parsed.map_err(|error| match path.losses {
            None => text.locate(error.into()),
            // It is valid, so it passed a limit.
            Some(_) => underivable(source, error.message),
        })?;
        Ok((path, parsed))
    }
}

fn names_prefix(text: &str, prefix: &str) -> bool {
    let words = text.split(|c: char| c.is_whitespace() || "/|^!()".contains(c));
    let mut prefixes = words.filter_map(|word| Some(word.split_once(':')?.0));
    prefixes.any(|named| named == prefix)
}

/// How an error ends where no path can be derived. A front end adds how it takes one.
pub(crate) const ASK_FOR_PATH: &str = "give the path to compare with";

fn underivable(source: &str, reason: impl Display) -> Error {
    Error::query(format!(
        "{source}: no property path can be derived: {reason}; {ASK_FOR_PATH}"
    ))
}

fn derive(grammar: &Grammar, source: &str) -> Result<PropertyPath, Error> {
    let covering = grammar.covering_path();
    let covering = covering.map_err(|reason| underivable(source, reason))?;
    Ok(PropertyPath {
        text: covering.text,
        prefixes: covering.prefixes,
        losses: Some(covering.losses),
    })
}
