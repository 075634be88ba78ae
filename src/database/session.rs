//! What one query sees: a version of the data, its grammars and its cache.

use std::cell::{Ref, RefCell};
use std::fmt;
use std::sync::Arc;
use std::time::Instant;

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
use crate::closure::{Backend, Direction};
use crate::grammar::Grammar;
use crate::projection::{BoundEnds, Ends, Needs, Projection, Wanted};
use crate::sparql::{self, ActiveGraph, Host, SparqlError, Walks};

pub(crate) struct Session<'a> {
    pub(super) request: Request,
    pub(super) view: View<'a>,
    pub(super) cache: Arc<Cache>,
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

    /// Whether more than one graph may have triples. It looks at the store itself, so the caller
    /// holds a [`pin`](Self::pin).
    pub(super) fn may_have_several_graphs(&self) -> bool {
        let store = self.request.database.store();
        let mut default =
            store.quads_for_pattern(None, None, None, Some(GraphNameRef::DefaultGraph));
        matches!(self.view, View::Pending(_))
            || store.named_graphs().take(2).count() + usize::from(default.next().is_some()) > 1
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
        let key = Key::new(graph.clone(), Needs::new(grammar, ends));
        let (budget, mut project_time) = (&self.request.budget, None);
        let index = (self.cache.indexes).get_or_make(key.with(grammar), budget, |outdated| {
            let projection;
            (projection, project_time) = self.project(&key)?;
            self.request.report.lock().stats.project_time += project_time.unwrap_or_default();
            // If the writes since have left the projection as it was, its closures still hold.
            let old = outdated.map(|it| it.value(budget)).transpose()?.flatten();
            match old.filter(|old| Arc::ptr_eq(&old.projection, &projection)) {
                Some(old) => Ok(old),
                None => self.index(grammar, projection),
            }
        })?;
        self.start_using(
            GrammarUse::new(grammar, label, graph, &index, project_time),
            label,
        )?;
        Ok(index)
    }

    /// Like [`ground`](Self::ground), for paths. Which of several shortest ones is found depends on the
    /// numbers of the nodes, and must not depend on the writes that led to the data.
    pub(super) fn ground_for_paths(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        ends: Ends,
    ) -> Result<Arc<PathIndex>, Error> {
        let patched = self.ground(grammar, label, graph, ends)?;
        if patched.projection.has_canonical_numbers() {
            return Ok(patched);
        }
        let key = Key {
            renumbered: true,
            ..Key::new(graph.clone(), Needs::new(grammar, ends)).with(grammar)
        };
        let (budget, mut project_time) = (&self.request.budget, None);
        let index = self.cache.indexes.get_or_make(key, budget, |_| {
            let started = Instant::now();
            let projection = Arc::new(patched.projection.renumbered(budget)?);
            self.request.report.lock().stats.project_time +=
                *project_time.insert(started.elapsed());
            self.index(grammar, projection)
        })?;
        self.start_using(
            GrammarUse::new(grammar, label, graph, &index, project_time),
            None,
        )?;
        Ok(index)
    }

    /// An index that is good only for the rows of `ends`, if that is cheaper than the whole one.
    pub(super) fn ground_around(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        ends: BoundEnds,
    ) -> Result<Option<Arc<PathIndex>>, Error> {
        if !matches!(
            self.request.database.options().backend,
            Backend::Auto | Backend::Cpu
        ) {
            return Ok(None);
        }
        let is_earlier = |it: &GrammarUse| {
            it.around.is_some()
                && it.graph == *graph
                && it.grammar.normal_form() == grammar.normal_form()
        };
        let earlier = self.used.borrow().iter().position(is_earlier);
        if let Some(earlier) = earlier.map(|place| Ref::map(self.used.borrow(), |it| &it[place]))
            && earlier.around.as_ref() == Some(&ends)
        {
            return Ok(Some(Arc::clone(&earlier.index)));
        }
        let (key, started) = (
            Key::new(graph.clone(), Needs::new(grammar, Ends::Bound)),
            Instant::now(),
        );
        let Some(projection) = self.project_around(grammar, &ends, &key)? else {
            return Ok(None);
        };
        let time = started.elapsed();
        self.request.report.lock().stats.project_time += time;
        let index = self.index(grammar, Arc::new(projection))?;
        let mut usage = GrammarUse::new(grammar, label, graph, &index, Some(time));
        usage.around = Some(ends);
        // A join may ask for thousands of ends, so only the last is kept and explained.
        match earlier {
            Some(place) => {
                let replaced = std::mem::replace(&mut self.used.borrow_mut()[place], usage);
                self.request.report.lock().add_silently(&replaced);
            }
            None => self.start_using(usage, label)?,
        }
        Ok(Some(index))
    }

    fn index(
        &self,
        grammar: &Grammar,
        projection: Arc<Projection>,
    ) -> Result<Arc<PathIndex>, Error> {
        let (request, started) = (&self.request, Instant::now());
        let index = PathIndex::new(
            grammar,
            projection,
            &request.database.0.settings,
            &request.budget,
        )?;
        request.report.lock().stats.closure_time += started.elapsed();
        Ok(Arc::new(index))
    }

    fn start_using(&self, usage: GrammarUse, label: Option<&str>) -> Result<(), Error> {
        if let Some(label) = label {
            self.warn_about(&usage.grammar, label, &usage.graph, &usage.index.projection)?;
        }
        let mut used = self.used.borrow_mut();
        if !used.iter().any(|it| Arc::ptr_eq(&it.index, &usage.index)) {
            used.push(usage);
        }
        Ok(())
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
        warnings.extend(self.absent_constants(grammar)?);
        for note in grammar.notes() {
            self.request.report.lock().note(format!("{label}: {note}"));
        }
        if self.request.gives_advice
            && let Some(note) = super::advice::better_grammar(grammar, label, projection)
        {
            self.request.report.lock().note(note);
        }
        let is_default =
            matches!(graph, ActiveGraph::Merge(graphs) if *graphs == [GraphName::DefaultGraph]);
        if is_elsewhere && is_default && projection.edge_count() == 0 {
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

    fn paths_for_witnesses(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        ends: Ends,
    ) -> Result<Arc<dyn sparql::Paths>, SparqlError> {
        let label = label.map(|label| self.request.database.source_of(label));
        Ok(self.ground_for_paths(grammar, label.as_deref(), graph, ends)?)
    }

    fn paths_around(
        &self,
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        direction: Direction,
        origin: &Term,
    ) -> Result<Option<Arc<dyn sparql::Paths>>, SparqlError> {
        let label = label.map(|label| self.request.database.source_of(label));
        let ends = BoundEnds {
            origins: vec![origin.clone()],
            backward: direction == Direction::Backward,
            others: Vec::new(),
        };
        let index = self.ground_around(grammar, label.as_deref(), graph, ends)?;
        Ok(index.map(|index| index as _))
    }

    fn cached_projection(&self, needs: Needs, graph: &ActiveGraph) -> Option<Arc<Projection>> {
        self.cache.projections.get(&Key::new(graph.clone(), needs))
    }

    fn walks(&self) -> &Arc<Walks> {
        &self.request.database.0.walks
    }

    fn has_remote_rows(&self) -> bool {
        self.request.database.options().backend == Backend::Cluster
    }

    fn budget(&self) -> &Budget {
        &self.request.budget
    }

    fn fail(&self, error: SparqlError) -> ! {
        throw(Error::from(error))
    }

    fn pair_progress(&self) -> Arc<sparql::PairProgress> {
        self.request.pair_progress()
    }

    fn explain(&self, note: fmt::Arguments<'_>) {
        self.request.report.lock().explain(note);
    }
}
