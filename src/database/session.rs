//! What one query sees: a version of the data, its grammars and its cache.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use oxigraph::sparql::{QueryDatasetSpecification, QueryResults, QuerySolutionIter};
use oxigraph::store::Transaction;
use oxrdf::{
    GraphName, GraphNameRef, NamedNodeRef, NamedOrBlankNode, NamedOrBlankNodeRef, Quad, Term,
    TermRef, Variable,
};

use super::path_index::PathIndex;
use super::report::GrammarUse;
use super::versions::{Cache, Key};
use super::versions::{SnapshotGuard, Stream, Version};
use super::{Error, Request};
use crate::budget::{Budget, throw};
use crate::grammar::Grammar;
use crate::projection::{Ends, Needs, Projection, Wanted};
use crate::sparql::{self, ActiveGraph, Host, SparqlError, Walks};

pub(crate) struct Session<'a> {
    pub(super) request: Request,
    pub(super) view: View<'a>,
    cache: Arc<Cache>,
    /// The grammars in use. This keeps them from eviction, and goes into the report on drop.
    used: RefCell<Vec<GrammarUse>>,
}

pub(super) enum View<'a> {
    Committed(Arc<Version>),
    /// An update's own view, with its earlier operations.
    Pending(&'a Transaction<'a>),
}

impl Request {
    /// A session on the data as it is now.
    pub(crate) fn session(&self) -> Result<Session<'static>, Error> {
        let version = self.database.0.versions.latest(&self.budget)?;
        let cache = Arc::clone(&version.cache);
        Ok(Session::new(self, View::Committed(version), cache))
    }
}

impl<'a> Session<'a> {
    pub(super) fn new(request: &Request, view: View<'a>, cache: Arc<Cache>) -> Self {
        Self {
            request: request.clone(),
            view,
            cache,
            used: RefCell::default(),
        }
    }

    /// `None` if a snapshot of the store would no longer show what this session sees.
    pub(super) fn pin(&self) -> Option<SnapshotGuard<'_>> {
        match &self.view {
            View::Committed(version) => version.pin(),
            View::Pending(_) => Some(SnapshotGuard::default()),
        }
    }

    pub(super) fn read(
        &self,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
        graph: Option<GraphNameRef<'_>>,
    ) -> Stream<'a, Quad> {
        match &self.view {
            View::Committed(version) => version.quads(subject, predicate, object, graph),
            View::Pending(transaction) => {
                let quads = transaction.quads_for_pattern(subject, predicate, object, graph);
                Box::new(quads.map(|quad| Ok(quad?)))
            }
        }
    }

    fn graphs(&self) -> Result<Vec<NamedOrBlankNode>, Error> {
        match &self.view {
            View::Committed(version) => version.named_graphs(),
            View::Pending(transaction) => {
                Ok(transaction.named_graphs().collect::<Result<_, _>>()?)
            }
        }
    }

    /// Ties `grammar` to `graph`, from the cache if it can. A `label` names it in warnings; an
    /// ordinary property path has none, and gets none.
    pub(super) fn ground(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        ends: Ends,
    ) -> Result<Arc<PathIndex>, Error> {
        let Request {
            budget,
            database,
            report,
            ..
        } = &self.request;
        let key = Key {
            graph: graph.clone(),
            needs: Needs::new(grammar, ends),
            grammar: Some(Arc::clone(grammar.normal_form())),
        };
        let project_time = Cell::new(None);
        let index = self.cache.indexes.get_or_make(key.clone(), budget, || {
            let projection = self.project(key, &project_time)?;
            let started = Instant::now();
            let index = PathIndex::new(grammar, projection, &database.0.settings, budget)?;
            let stats = &mut report.lock().stats;
            stats.project_time += project_time.get().unwrap_or_default();
            stats.closure_time += started.elapsed();
            Ok(index)
        })?;
        if let Some(label) = label {
            self.warn_about(grammar, label, graph, &index.projection)?;
        }
        let mut used = self.used.borrow_mut();
        if !used.iter().any(|usage| Arc::ptr_eq(&usage.index, &index)) {
            used.push(GrammarUse {
                label: label.unwrap_or("a property path").to_owned(),
                grammar: grammar.clone(),
                graph: graph.clone(),
                earlier: index.reports(),
                index: Arc::clone(&index),
                project_time: project_time.get(),
            });
        }
        Ok(index)
    }

    fn project(&self, key: Key, time: &Cell<Option<Duration>>) -> Result<Arc<Projection>, Error> {
        let Request {
            budget, projection, ..
        } = &self.request;
        if let Some((projection, taken)) = projection {
            time.set(Some(*taken));
            return Ok(Arc::clone(projection));
        }
        let key = Key {
            grammar: None,
            ..key
        };
        let graphs = match &key.graph {
            ActiveGraph::Merge(graphs) => graphs.iter().map(|graph| Some(graph.as_ref())).collect(),
            ActiveGraph::All => vec![None],
        };
        self.cache.projections.get_or_make(key.clone(), budget, || {
            let triples = |predicate: Option<NamedNodeRef<'_>>| {
                let scans = graphs
                    .iter()
                    .map(|&graph| self.read(None, predicate, None, graph));
                scans.collect::<Vec<_>>().into_iter().flatten()
            };
            let started = Instant::now();
            let projection = Projection::read(&key.needs, triples, budget)?;
            time.set(Some(started.elapsed()));
            Ok(projection)
        })
    }

    /// Warns of the usual causes of an empty answer.
    fn warn_about(
        &self,
        grammar: &Grammar,
        label: &str,
        graph: &ActiveGraph,
        projection: &Projection,
    ) -> Result<(), Error> {
        let mut is_elsewhere = false;
        let mut warnings = grammar.warnings();
        warnings.extend(projection.warnings(grammar, |wanted| {
            let found = self.has_predicate(&wanted);
            is_elsewhere |= found;
            found
        }));
        let has_no_edges =
            || (projection.predicates()).all(|(_, edges)| edges.forward().len() == 0);
        let is_default =
            matches!(graph, ActiveGraph::Merge(graphs) if *graphs == [GraphName::DefaultGraph]);
        if is_elsewhere && is_default && has_no_edges() {
            warnings.push(
                "its predicates occur only in named graphs; use GRAPH, FROM or \
                 `Options::with_union_default_graph`"
                    .into(),
            );
        }
        (warnings.into_iter()).try_for_each(|text| self.request.warn(format!("{label}: {text}")))
    }

    /// Whether any graph has such a predicate. In doubt, as after an error, it has.
    fn has_predicate(&self, wanted: &Wanted<'_>) -> bool {
        match wanted {
            Wanted::Named(predicate) => {
                (self.read(None, Some(*predicate), None, None).next()).is_some()
            }
            Wanted::Prefixed(_) if self.graphs().is_ok_and(|graphs| graphs.is_empty()) => false,
            Wanted::Prefixed(prefix) => self.read(None, None, None, None).any(|quad| {
                self.request.budget.checkpoint();
                quad.ok()
                    .is_none_or(|quad| quad.predicate.as_str().starts_with(prefix))
            }),
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        for usage in self.used.get_mut() {
            self.request.report.lock().add(usage);
        }
    }
}

impl<'a> Host<'a> for Session<'a> {
    fn quads(
        &self,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
        graph: Option<GraphNameRef<'_>>,
    ) -> sparql::Stream<'a, Quad> {
        Box::new((self.read(subject, predicate, object, graph)).map(|quad| Ok(quad?)))
    }

    fn named_graphs(&self) -> sparql::Stream<'a, NamedOrBlankNode> {
        match self.graphs() {
            Ok(graphs) => Box::new(graphs.into_iter().map(Ok)),
            Err(error) => Box::new([Err(error.into())].into_iter()),
        }
    }

    fn contains_named_graph(&self, graph: NamedOrBlankNodeRef<'_>) -> Result<bool, SparqlError> {
        Ok(match &self.view {
            View::Committed(version) => version.contains_named_graph(graph)?,
            View::Pending(transaction) => transaction
                .contains_named_graph(graph)
                .map_err(Error::from)?,
        })
    }

    fn select(
        &self,
        query: spargebra::Query,
        dataset: QueryDatasetSpecification,
        bindings: Vec<(Variable, Term)>,
    ) -> Option<QuerySolutionIter<'a>> {
        let View::Committed(version) = &self.view else {
            return None;
        };
        let mut query = self.request.bare_evaluator().for_query(query);
        *query.dataset_mut() = dataset;
        for (variable, term) in bindings {
            query = query.substitute_variable(variable, term);
        }
        let query = query.on_store(self.request.database.store());
        match version.is_current().then(|| query.execute())? {
            Ok(QueryResults::Solutions(solutions)) => Some(solutions),
            _ => None,
        }
    }

    fn grammar(&self, name: &str) -> Result<Grammar, SparqlError> {
        Ok(self.named_grammar(name)?)
    }

    fn paths(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        ends: Ends,
    ) -> Result<Arc<dyn sparql::Paths>, SparqlError> {
        let label = label.map(|label| self.request.database.source_of(label));
        Ok(self.ground(grammar, label.as_deref(), graph, ends)?)
    }

    fn cached_projection(&self, needs: Needs, graph: &ActiveGraph) -> Option<Arc<Projection>> {
        self.cache.projections.get(&Key {
            graph: graph.clone(),
            needs,
            grammar: None,
        })
    }

    fn walks(&self) -> &Arc<Walks> {
        &self.request.database.0.walks
    }

    fn budget(&self) -> &Budget {
        &self.request.budget
    }

    fn fail(&self, error: SparqlError) -> ! {
        throw(Error::from(error))
    }

    fn explain(&self, note: fmt::Arguments<'_>) {
        self.request.report.lock().explain(note);
    }
}
