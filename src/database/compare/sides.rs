//! The two evaluations, and the count of what they share.

use std::sync::Arc;
use std::time::{Duration, Instant};

use oxigraph::sparql::QuerySolution;
use oxrdf::{Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use spargebra::Query;
use spargebra::algebra::{GraphPattern, PropertyPathExpression};

use super::sample::{EXAMPLES, Sample};
use crate::closure::Direction;
use crate::database::path_index::PathIndex;
use crate::database::session::Session;
use crate::database::{Error, PairQuery};
use crate::grammar::{Grammar, Path};
use crate::index::narrow;
use crate::matrix::{Node, Relation, Row};
use crate::projection::{Ends, canonical};
use crate::sparql::Host;

/// Oxigraph's pairs are fetched this many at a time, so that its clock can stop between fetches.
const BATCH: usize = 1024;

/// Of the pairs that the path misses from one source, this many are candidates for an example.
const CANDIDATES: usize = 1000;

/// The grammar's relation.
pub(super) struct GrammarSide {
    pub(super) grammar: Grammar,
    pub(super) ends: Ends,
    pub(super) pairs: u64,
    index: Arc<PathIndex>,
    rows: Rows,
}

enum Rows {
    All(Arc<Relation>),
    Given(Vec<(Term, Row)>),
}

impl GrammarSide {
    /// Also tells how long that took.
    pub(super) fn new(
        session: &Session<'_>,
        grammar: Grammar,
        label: &str,
        query: &PairQuery,
    ) -> Result<(Self, Duration), Error> {
        let (request, ends, started) = (&session.request, query.ends(), Instant::now());
        let index = session.ground(&grammar, Some(label), &request.active_graph(), ends)?;
        let (projection, closure) = (&index.projection, index.closure(Direction::Forward));
        let (pairs, rows) = if let Some(given) = &query.sources {
            let sources = in_graph(session, given)?;
            let nodes: Vec<Node> = (sources.iter())
                .map(|source| projection.node(source.as_ref()))
                .collect();
            for (source, &node) in sources.iter().zip(&nodes) {
                if node as usize >= projection.graph_nodes() {
                    request.warn(format!(
                        "{label}: {source} has none of the edges that it walks"
                    ))?;
                }
            }
            let rows = closure.rows(&nodes, &request.budget)?;
            let pairs = rows.iter().map(|row| row.len() as u64).sum();
            (pairs, Rows::Given(sources.into_iter().zip(rows).collect()))
        } else {
            let relation = closure.all(&request.budget)?;
            let pairs = relation.count_from_first(projection.graph_nodes());
            (pairs, Rows::All(relation))
        };
        let side = Self {
            grammar,
            ends,
            pairs,
            index,
            rows,
        };
        Ok((side, started.elapsed()))
    }

    /// The node of a term that has one of its own, and not a stand-in.
    fn node(&self, term: &Term) -> Option<Node> {
        let node = self.index.projection.node(term.as_ref());
        ((node as usize) < self.index.projection.graph_nodes()).then_some(node)
    }

    /// Whether `row`, which is that of `source`, holds `target`.
    fn holds(&self, source: &Term, row: &Row, target: &Term) -> bool {
        match self.node(source) {
            Some(_) => self.node(target).is_some_and(|node| row.contains(node)),
            None => source == target && !row.is_empty(),
        }
    }

    /// The terms of `row`, which is that of `source`.
    fn targets(&self, source: &Term, row: &Row) -> impl Iterator<Item = Term> {
        let is_isolated = self.node(source).is_none();
        row.iter().map(move |node| match is_isolated {
            true => source.clone(),
            false => self.index.projection.term(node),
        })
    }
}

/// The distinct `terms` that are nodes of the active graph. From any other, Oxigraph misses even
/// the empty path, which would look like a difference between the path and the grammar.
fn in_graph(session: &Session<'_>, terms: &[Term]) -> Result<Vec<Term>, Error> {
    let graph = session.request.active_graph();
    let host: &dyn Host<'_> = session;
    let mut seen = FxHashSet::default();
    let mut nodes = Vec::new();
    let terms = terms.iter().map(|term| canonical(term.as_ref()));
    for term in terms.filter(|term| seen.insert(term.clone())) {
        if host.has_node(term.as_ref(), &graph) {
            nodes.push(term);
        } else {
            (session.request).warn(format!("{term} is not in the graph, and is left out"))?;
        }
    }
    Ok(nodes)
}

/// The counts of a comparison, with pairs that may serve as examples.
#[derive(Default)]
pub(super) struct Counts {
    pub(super) both: u64,
    pub(super) only_path: u64,
    pub(super) only_path_sample: Sample<(Term, Term)>,
    /// Sources from which the path misses something, with their rows.
    pub(super) short_sources: Sample<(Term, Row)>,
}

impl Counts {
    fn add(&mut self, source: &Term, target: &Term, is_shared: bool) {
        if is_shared {
            self.both += 1;
        } else {
            self.only_path += 1;
            let pair = || (source.clone(), target.clone());
            self.only_path_sample.offer(source, target, pair);
        }
    }

    fn add_short_source(&mut self, source: &Term, row: Row) {
        (self.short_sources).offer(source, source, || (source.clone(), row));
    }
}

/// The property path, on Oxigraph's evaluator.
pub(super) struct PathSide<'a> {
    session: &'a Session<'static>,
    query: Query,
    /// The same path for our engine, which can show why it relates a pair.
    pub(super) grammar: Grammar,
}

fn ends() -> [Variable; 2] {
    ["source", "target"].map(Variable::new_unchecked)
}

impl<'a> PathSide<'a> {
    pub(super) fn new(
        session: &'a Session<'static>,
        path: PropertyPathExpression,
    ) -> Result<Self, Error> {
        let grammar = Grammar::from_path(&path).map_err(|error| error.in_source("the path"))?;
        let [subject, object] = ends().map(Into::into);
        let pairs = GraphPattern::Project {
            inner: Box::new(GraphPattern::Path {
                subject,
                path,
                object,
            }),
            variables: ends().into(),
        };
        let query = Query::Select {
            dataset: None,
            pattern: GraphPattern::Distinct {
                inner: Box::new(pairs),
            },
            base_iri: None,
        };
        Ok(Self {
            session,
            query,
            grammar,
        })
    }

    /// A mistyped name would make the path look worse than it is.
    pub(super) fn warn_of_absent_predicates(&self) -> Result<(), Error> {
        let syntax = self.grammar.syntax();
        let alternatives = syntax.rules.iter().flat_map(|rule| &rule.alternatives);
        for part in alternatives.flat_map(Path::descendants) {
            if let Path::Edge(predicate) = part
                && (self
                    .session
                    .read(None, Some(predicate.as_ref()), None, None)
                    .next())
                .is_none()
            {
                let warning = format!("the predicate {predicate} occurs nowhere in the data");
                self.session.request.warn(format!("the path: {warning}"))?;
            }
        }
        Ok(())
    }

    /// Runs the path, and counts the pairs that it shares with the grammar and those that it adds.
    pub(super) fn count(&self, ours: &GrammarSide, time: &mut Duration) -> Result<Counts, Error> {
        let mut counts = Counts::default();
        match &ours.rows {
            Rows::All(relation) => {
                let mut shared: FxHashMap<Node, usize> = FxHashMap::default();
                self.for_each_pair(None, time, |source, target| {
                    let nodes = ours.node(source).zip(ours.node(target));
                    let nodes = nodes.filter(|&(from, to)| relation.contains(from, to));
                    if let Some((from, _)) = nodes {
                        *shared.entry(from).or_default() += 1;
                    }
                    counts.add(source, target, nodes.is_some());
                })?;
                let projection = &ours.index.projection;
                for node in 0..narrow(projection.graph_nodes()) {
                    if relation.row_len(node) > shared.get(&node).copied().unwrap_or(0) {
                        counts.add_short_source(&projection.term(node), relation.row(node));
                    }
                }
            }
            Rows::Given(rows) => {
                for (source, row) in rows {
                    let before = counts.both;
                    self.for_each_pair(Some(source), time, |_, target| {
                        counts.add(source, target, ours.holds(source, row, target));
                    })?;
                    if row.len() as u64 > counts.both - before {
                        counts.add_short_source(source, row.clone());
                    }
                }
            }
        }
        Ok(counts)
    }

    /// Some pairs that the grammar relates from `sources`, and the path does not.
    pub(super) fn missed(
        &self,
        ours: &GrammarSide,
        sources: Sample<(Term, Row)>,
    ) -> Result<Sample<(Term, Term)>, Error> {
        let (mut sample, mut uncounted) = (Sample::default(), Duration::ZERO);
        let sources: Vec<_> = sources.into_items().collect();
        for (source, row) in &sources {
            let mut reached = FxHashSet::default();
            self.for_each_pair(Some(source), &mut uncounted, |_, target| {
                reached.insert(target.clone());
            })?;
            let missed = (ours.targets(source, row)).filter(|target| !reached.contains(target));
            let mut targets = Sample::default();
            for target in missed.take(CANDIDATES) {
                targets.offer(source, &target, || target.clone());
            }
            for target in targets.into_items().take(EXAMPLES.div_ceil(sources.len())) {
                sample.offer(source, &target, || (source.clone(), target.clone()));
            }
        }
        Ok(sample)
    }

    /// Visits the distinct pairs from `source`, or all, and adds Oxigraph's share of that to `time`.
    fn for_each_pair(
        &self,
        source: Option<&Term>,
        time: &mut Duration,
        mut visit: impl FnMut(&Term, &Term),
    ) -> Result<(), Error> {
        let request = &self.session.request;
        let bindings = ends().into_iter().zip(source.cloned()).collect();
        let (query, dataset) = (self.query.clone(), request.default_dataset());
        let mut started = Instant::now();
        let solutions = self.session.select(query, dataset, bindings);
        let mut solutions = solutions.ok_or(Error::Outdated)?;
        loop {
            let batch: Result<Vec<QuerySolution>, _> = solutions.by_ref().take(BATCH).collect();
            *time += started.elapsed();
            request.budget.check()?;
            let batch = batch?;
            for solution in &batch {
                if let [Some(source), Some(target)] = solution.values() {
                    visit(source, target);
                }
            }
            if batch.len() < BATCH {
                return Ok(());
            }
            started = Instant::now();
        }
    }
}
