//! A few pairs of each difference, with their labels and a path that shows why.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use oxrdf::vocab::rdfs;
use oxrdf::{Literal, NamedNodeRef, NamedOrBlankNode, Term};
use rustc_hash::FxBuildHasher;

use super::sides::{GrammarSide, PathSide, Tally};
use super::{Difference, Overlap};
use crate::closure::Direction;
use crate::database::session::Session;
use crate::database::{Error, Path};
use crate::grammar::Grammar;
use crate::projection::Ends;

/// How many examples a difference gets.
pub(super) const EXAMPLES: usize = 3;

const PREFERRED_LABEL: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2004/02/skos/core#prefLabel");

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

/// The items of the most telling pairs: named nodes that differ, and otherwise a spread that does
/// not depend on the order of the offers.
pub(super) struct Sample<T>(BTreeMap<(u8, bool, u64), T>);

impl<T> Default for Sample<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> Sample<T> {
    pub(super) fn offer(&mut self, source: &Term, target: &Term, item: impl FnOnce() -> T) {
        let blanks = u8::from(source.is_blank_node()) + u8::from(target.is_blank_node());
        let rank = (
            blanks,
            source == target,
            FxBuildHasher.hash_one((source, target)),
        );
        if self
            .0
            .keys()
            .nth(EXAMPLES - 1)
            .is_none_or(|last| rank < *last)
        {
            self.0.insert(rank, item());
            if self.0.len() > EXAMPLES {
                self.0.pop_last();
            }
        }
    }

    pub(super) fn into_items(self) -> impl Iterator<Item = T> {
        self.0.into_values()
    }
}

/// Adds examples to the counts. The counts stand even if the examples pass a limit.
pub(super) fn explain(
    session: &Session<'_>,
    tally: Tally,
    ours: &GrammarSide,
    theirs: &PathSide<'_>,
) -> Result<Overlap, Error> {
    let request = &session.request;
    let examples = request.guard(|| {
        let describe = |sample: Sample<(Term, Term)>, grammar, ends| {
            let example = |pair| example(session, pair, grammar, ends);
            sample.into_items().map(example).collect::<Result<_, _>>()
        };
        let missed = theirs.missed(ours, tally.short_sources)?;
        Ok((
            describe(tally.only_path_sample, &theirs.grammar, Ends::Bound)?,
            describe(missed, &ours.grammar, ours.ends)?,
        ))
    });
    let (of_path, of_grammar) = match examples {
        Err(limit @ (Error::Timeout { .. } | Error::MemoryLimit { .. })) => {
            request.warn(format!("there are no examples, because {limit}"))?;
            Default::default()
        }
        examples => examples?,
    };
    Ok(Overlap {
        both: tally.both,
        only_path: Difference {
            pairs: tally.only_path,
            examples: of_path,
        },
        only_grammar: Difference {
            pairs: ours.pairs - tally.both,
            examples: of_grammar,
        },
    })
}

fn example(
    session: &Session<'_>,
    (source, target): (Term, Term),
    grammar: &Grammar,
    ends: Ends,
) -> Result<Example, Error> {
    Ok(Example {
        source_label: label(session, &source)?,
        target_label: label(session, &target)?,
        path: shortest_path(session, &source, &target, grammar, ends)?,
        source,
        target,
    })
}

fn shortest_path(
    session: &Session<'_>,
    source: &Term,
    target: &Term,
    grammar: &Grammar,
    ends: Ends,
) -> Result<Option<Path>, Error> {
    let request = &session.request;
    let paths = session.ground(grammar, None, &request.active_graph(), ends)?;
    let [from, to] = [source, target].map(|end| paths.projection.node(end.as_ref()));
    if from as usize >= paths.projection.graph_nodes() {
        // A stand-in has no edges.
        return Ok(Some(Path {
            source: source.clone(),
            target: target.clone(),
            steps: Vec::new(),
        }));
    }
    match paths.shortest(Direction::Forward, from, to, &request.budget) {
        Err(Error::Query(_conjunction_or_too_long)) => Ok(None),
        path => path,
    }
}

/// A label without a language, or else an English one, or else any.
fn label(session: &Session<'_>, node: &Term) -> Result<Option<String>, Error> {
    let Ok(subject) = NamedOrBlankNode::try_from(node.clone()) else {
        return Ok(None);
    };
    let mut labels = Vec::new();
    for predicate in [rdfs::LABEL, PREFERRED_LABEL] {
        for quad in session.read(Some(subject.as_ref()), Some(predicate), None, None) {
            labels.extend(Literal::try_from(quad?.object));
        }
    }
    let rank = |label: &Literal| {
        let is_foreign = label
            .language()
            .map(|tag| tag.split('-').next() != Some("en"));
        (is_foreign, label.value().to_owned())
    };
    Ok(labels.iter().map(rank).min().map(|(_, text)| text))
}
