//! A few pairs of each difference, with their labels and a path that shows why.

use oxrdf::Term;

use super::sample::Sample;
use super::sides::{Counts, GrammarSide, PathSide};
use super::{Difference, Example, Overlap};
use crate::closure::{Direction, Turns};
use crate::database::session::Session;
use crate::database::{Error, Path};
use crate::grammar::Grammar;
use crate::projection::Ends;

/// Adds examples to the counts. The counts stand even if the examples pass a limit.
pub(super) fn explain(
    session: &Session<'_>,
    counts: Counts,
    ours: &GrammarSide,
    theirs: &PathSide<'_>,
) -> Result<Overlap, Error> {
    let request = &session.request;
    let examples = request.guard(|| {
        let describe = |sample: Sample<(Term, Term)>, grammar, ends| {
            let example = |pair| example(session, pair, grammar, ends);
            sample.into_items().map(example).collect::<Result<_, _>>()
        };
        let missed = theirs.missed(ours, counts.short_sources)?;
        Ok((
            describe(counts.only_path_sample, &theirs.grammar, Ends::Bound)?,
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
        both: counts.both,
        only_path: Difference {
            pairs: counts.only_path,
            examples: of_path,
        },
        only_grammar: Difference {
            pairs: ours.pairs - counts.both,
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
        source_label: session.label(source.as_ref())?,
        target_label: session.label(target.as_ref())?,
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
    let index = session.ground_for_paths(grammar, None, &request.active_graph(), ends)?;
    let [from, to] = [source, target].map(|end| index.projection.node(end.as_ref()));
    if from as usize >= index.projection.graph_nodes() {
        // A stand-in has no edges.
        return Ok(Some(Path {
            source: source.clone(),
            target: target.clone(),
            steps: Vec::new(),
        }));
    }
    match index.shortest(
        Direction::Forward,
        from,
        to,
        Some(&Turns::default()),
        &request.budget,
    ) {
        Err(Error::Query(_conjunction_or_too_long)) => Ok(None),
        path => path,
    }
}
