//! The pairs of a grammar: counted, listed, or each with a shortest path.
//!
//! A [`PairQuery`] is the question, and a [`Selection`] the part of the relation that answers it.
//! Once computed, that is a set of `rows`, which `numbered` hands to the caller as numbers and
//! `table` writes in a results format. `files` answers a question straight from files, without a store.

mod files;
mod numbered;
mod query;
mod rows;
mod table;

use std::iter;
use std::rc::Rc;
use std::sync::Arc;

use oxrdf::{Term, Triple};
use rustc_hash::FxHashSet;

pub(crate) use files::ProjectedFiles;
pub use numbered::NumberedPairs;
pub use query::PairQuery;
pub(crate) use table::PairTable;

use self::rows::{PairRows, PairSource, Rows};
use super::path_index::PathIndex;
use super::session::Session;
use super::{Error, Request};
use crate::budget::Budget;
use crate::budget::watchdog::MemoryUse;
use crate::closure::{Direction, Turns};
use crate::grammar::Grammar;
use crate::index::narrow;
use crate::matrix::{Node, Row};
use crate::projection::{BoundEnds, Ends, Projection, canonical};
use crate::sparql::ActiveGraph;

/// A walk through the data that a grammar accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Path {
    /// Where it starts.
    pub source: Term,
    /// Where it ends.
    pub target: Term,
    /// Its edges, in walking order. The empty path has none.
    pub steps: Vec<Step>,
}

/// One edge of a [`Path`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The triple, as it is stored.
    pub triple: Triple,
    /// Whether it is walked from its object to its subject.
    pub inverse: bool,
}

type Stream<T> = super::versions::Stream<'static, T>;

impl Request {
    /// Each pair of `query` once, as (source, target). They stream, and end at the first error.
    pub fn pairs(
        &self,
        query: &PairQuery,
    ) -> Result<impl Iterator<Item = Result<(Term, Term), Error>> + use<>, Error> {
        let source = self.pair_source(query)?;
        let pairs = source.rows(&self.budget)?.flat_map(|row| {
            let failure = row.as_ref().err().cloned().map(Err);
            let pairs =
                (row.into_iter()).flat_map(|(origin, row)| iter::repeat(origin).zip(row.iter()));
            pairs.map(Ok).chain(failure)
        });
        let rows = source.local;
        let terms = move |(origin, other)| match rows.direction {
            Direction::Forward => (rows.term(origin), rows.term(other)),
            Direction::Backward => (rows.term(other), rows.term(origin)),
        };
        let pairs = pairs.map(move |pair| pair.map(&terms));
        Ok(self.stream(self.watch(MemoryUse::Results), pairs))
    }

    /// The pairs of `query` as node numbers and a dictionary. That is many times faster to read than
    /// [`pairs`](Self::pairs), which makes two terms for each. On a cluster, it fetches every row.
    pub fn numbered_pairs(&self, query: &PairQuery) -> Result<NumberedPairs, Error> {
        let rows = self.guard(|| self.select(&self.session()?, query, Wanted::Pairs)?.rows())?;
        self.guard(|| Ok(NumberedPairs::new(rows, &self.budget)?))
    }

    fn pair_source(&self, query: &PairQuery) -> Result<PairSource, Error> {
        self.guard(|| {
            self.select(&self.session()?, query, Wanted::Pairs)?
                .source()
        })
    }

    /// The number of pairs of `query`, from the sizes of the rows: none is enumerated.
    pub fn count_pairs(&self, query: &PairQuery) -> Result<u64, Error> {
        Ok(self.pair_source(query)?.len())
    }

    /// A shortest path for each pair of `query`. They stream, and end at the first error.
    pub fn shortest_paths(
        &self,
        query: &PairQuery,
    ) -> Result<impl Iterator<Item = Result<Path, Error>> + use<>, Error> {
        let watch = self.watch(MemoryUse::Results);
        let paths = self.run_watched(&watch, || {
            let session = self.session()?;
            let paths = Rc::new(self.select(&session, query, Wanted::Paths)?).shortest_paths()?;
            // The session reports the search's time when it is dropped.
            Ok(paths.inspect(move |_| _ = &session))
        })?;
        Ok(self.stream(watch, paths))
    }

    fn select(
        &self,
        session: &Session<'_>,
        query: &PairQuery,
        wanted: Wanted,
    ) -> Result<Selection, Error> {
        let (grammar, source) = self.grammar_of(session, query)?;
        let (graph, ends) = (self.active_graph(), [&query.sources, &query.targets]);
        let ends = ends.map(Option::as_deref);
        let selection = Selection::new(session, &grammar, Some(&source), &graph, ends, wanted)?;
        if let Some(term) = &selection.edgeless_end {
            self.warn(format!(
                "{source}: {term} has none of the edges that it walks"
            ))?;
        }
        Ok(selection)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    Pairs,
    Paths,
}

/// The part of a relation that a pair query asks for: the rows of `origins`, cut down to `others`.
struct Selection {
    budget: Budget,
    index: Arc<PathIndex>,
    direction: Direction,
    /// `None` for every node.
    origins: Option<Vec<Node>>,
    others: Option<Vec<Node>>,
    /// Given ends that have no edge, with their stand-ins. At most the empty path relates them.
    isolated: Vec<(Term, Node)>,
    turns: Turns,
    /// The first given end that has no edge, be it an origin or not.
    edgeless_end: Option<Term>,
}

impl Selection {
    fn new(
        session: &Session<'_>,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        sources_and_targets: [Option<&[Term]>; 2],
        wanted: Wanted,
    ) -> Result<Self, Error> {
        let (direction, origins, others) = match sources_and_targets {
            [None, Some(targets)] => (Direction::Backward, Some(targets), None),
            [sources, targets] => (Direction::Forward, sources, targets),
        };
        let ends = origins.map_or(Ends::Free, |_| Ends::Bound);
        let bound = origins.map(|origins| BoundEnds {
            origins: origins.to_vec(),
            backward: direction == Direction::Backward,
            others: others.unwrap_or_default().to_vec(),
        });
        let index = if wanted == Wanted::Paths {
            session.ground_for_paths(grammar, label, graph, ends)?
        } else if let Some(bound) = bound
            && let Some(index) = session.ground_around(grammar, label, graph, bound)?
        {
            index
        } else {
            session.ground(grammar, label, graph, ends)?
        };
        let projection = &index.projection;
        let (origins, mut isolated) = origins.map(|terms| locate(projection, terms)).unzip();
        let (others, isolated_others) = others.map(|terms| locate(projection, terms)).unzip();
        let edgeless_end = isolated.iter().chain(&isolated_others).flatten().next();
        let edgeless_end = edgeless_end.map(|(term, _)| term.clone());
        if let (Some(isolated), Some(others)) = (&mut isolated, &isolated_others) {
            let others: FxHashSet<_> = others.iter().collect();
            isolated.retain(|end| others.contains(end));
        }
        Ok(Self {
            budget: session.request.budget.clone(),
            edgeless_end,
            index,
            direction,
            origins,
            others,
            isolated: isolated.unwrap_or_default(),
            turns: Turns::default(),
        })
    }

    fn origins(&self) -> Box<dyn Iterator<Item = Node>> {
        match &self.origins {
            Some(origins) => Box::new(origins.clone().into_iter()),
            None => Box::new(0..narrow(self.index.projection.graph_nodes())),
        }
    }

    /// Like [`Self::rows`], but leaves a whole relation on the workers that computed it.
    fn source(&self) -> Result<PairSource, Error> {
        let closure = self.index.closure(self.direction);
        if self.origins.is_some() || !closure.is_remote() {
            let (local, remote) = (self.rows()?, None);
            return Ok(PairSource { local, remote });
        }
        let pairs = closure.count(narrow(self.index.projection.graph_nodes()), &self.budget)?;
        Ok(PairSource {
            local: self.with_loops(Rows::Given(Arc::default()))?,
            remote: Some((Arc::clone(closure), pairs)),
        })
    }

    fn rows(&self) -> Result<PairRows, Error> {
        let budget = &self.budget;
        let closure = self.index.closure(self.direction);
        let rows = match (self.origins.as_deref(), self.others.as_deref()) {
            (None, _) => Rows::All(closure.all(budget)?),
            (Some(&[origin]), Some(&[other])) => {
                let reachability = self.index.reachability(self.direction);
                let found = reachability.relates(origin, other, &self.turns, budget)?;
                let row = Row::from_sorted(found.then_some(other).as_slice());
                Rows::Given([(origin, row)].into())
            }
            (Some(origins), others) => {
                let mut rows = closure.rows(origins, budget)?;
                if let Some(others) = others {
                    for row in &mut rows {
                        budget.check()?;
                        let kept = others.iter().copied().filter(|&other| row.contains(other));
                        *row = Row::from_sorted(&kept.collect::<Vec<_>>());
                    }
                }
                Rows::Given(origins.iter().copied().zip(rows).collect())
            }
        };
        self.with_loops(rows)
    }

    fn with_loops(&self, rows: Rows) -> Result<PairRows, Error> {
        Ok(PairRows {
            projection: Arc::clone(&self.index.projection),
            direction: self.direction,
            rows,
            loops: self.loops()?,
        })
    }

    /// The isolated ends that the empty path relates to themselves.
    fn loops(&self) -> Result<Vec<Term>, Error> {
        let mut loops = Vec::new();
        for (term, node) in &self.isolated {
            let closure = self.index.closure(self.direction);
            if closure.row(*node, &self.budget)?.contains(*node) {
                loops.push(term.clone());
            }
        }
        Ok(loops)
    }

    fn shortest_paths(self: Rc<Self>) -> Result<Stream<Path>, Error> {
        // Refuses a conjunction even where there is no pair.
        self.index.witnesses(&self.budget)?;
        let loops = self.loops()?.into_iter().map(|term| {
            Ok(Path {
                source: term.clone(),
                target: term,
                steps: Vec::new(),
            })
        });
        let paths = self.origins().flat_map(move |origin| {
            Rc::clone(&self)
                .paths_at(origin)
                .unwrap_or_else(|error| Box::new(iter::once(Err(error))))
        });
        Ok(Box::new(loops.chain(paths)))
    }

    fn paths_at(self: Rc<Self>, origin: Node) -> Result<Stream<Path>, Error> {
        let budget = self.budget.clone();
        let others: Stream<Node> = match &self.others {
            Some(others) => Box::new(others.clone().into_iter().map(Ok)),
            None => {
                let (witnesses, _) = self.index.witnesses(&budget)?;
                let lengths = witnesses.row(self.direction, origin, &budget)?;
                Box::new(lengths.iter().map(|entry| Ok(entry?.0)))
            }
        };
        let paths = others.map(move |other| {
            let turns = self.others.is_some().then_some(&self.turns);
            (self.index).shortest(self.direction, origin, other?, turns, &budget)
        });
        Ok(Box::new(paths.filter_map(Result::transpose)))
    }
}

/// The distinct nodes of `terms`, ascending, and the terms that only have a stand-in.
fn locate(projection: &Projection, terms: &[Term]) -> (Vec<Node>, Vec<(Term, Node)>) {
    let mut seen = FxHashSet::default();
    let (found, isolated): (Vec<_>, _) = (terms.iter())
        .map(|term| (canonical(term.as_ref()), projection.node(term.as_ref())))
        .filter(|(term, _)| seen.insert(term.clone()))
        .partition(|(_, node)| (*node as usize) < projection.graph_nodes());
    let mut nodes: Vec<_> = found.into_iter().map(|(_, node)| node).collect();
    nodes.sort_unstable();
    (nodes, isolated)
}
