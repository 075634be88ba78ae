//! One query or write, with its budget and its report.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::time::Duration;

use oxigraph::sparql::{CancellationToken, QueryDatasetSpecification};
use oxiri::Iri;
use parking_lot::Mutex;
use spargebra::algebra::QueryDataset;

use super::report::RequestReport;
use super::{Database, Error, ImplicitPrefixes, Stats};
use crate::budget::Budget;
use crate::budget::watchdog::{MemoryUse, Watch};
use crate::projection::Projection;

/// One query or update, for a caller who wants to cancel it or to know how it went.
///
/// Its time limit runs from [`Database::request`]. Clones are the same request, so another thread
/// can hold one to cancel it.
///
/// ```
/// use oxcfpq::oxigraph::store::Store;
/// use oxcfpq::{Database, Error};
///
/// let database = Database::new(Store::new()?);
/// let request = database.request();
/// request.query("ASK { ?x cfpq:path ('rdfs:subclassOf+' ?y) }")?;
/// assert!(request.warnings()[0].contains("subclassOf"));
///
/// let request = database.request();
/// request.cancel();
/// assert!(matches!(request.query("ASK {}"), Err(Error::Cancelled)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Request {
    pub(super) database: Database,
    pub(super) budget: Budget,
    pub(super) token: CancellationToken,
    pub(super) report: Arc<Mutex<RequestReport>>,
    pub(super) name: Option<Arc<str>>,
    pub(super) base_iri: Option<Iri<String>>,
    pub(super) dataset: Option<QueryDatasetSpecification>,
    pub(super) implicit_prefixes: ImplicitPrefixes,
    /// Whether to look through the data for notes, which takes time.
    pub(super) gives_advice: bool,
    /// Whether a query's `FROM NAMED` holds even beside `dataset`.
    keeps_from_named: bool,
    /// A projection to use in place of the store, and the time that it took: see [`Self::project_files`].
    pub(super) projection: Option<(Arc<Projection>, Duration)>,
}

impl Request {
    pub(super) fn new(database: &Database, timeout: Option<Duration>) -> Self {
        Self {
            database: database.clone(),
            budget: Budget::new(Arc::clone(&database.0.memory), timeout),
            token: CancellationToken::new(),
            report: Arc::default(),
            name: None,
            base_iri: None,
            dataset: None,
            implicit_prefixes: ImplicitPrefixes::None,
            gives_advice: false,
            keeps_from_named: false,
            projection: None,
        }
    }

    /// Sets the IRI that relative ones in the query or update resolve against.
    pub fn with_base_iri(self, iri: &str) -> Result<Self, Error> {
        let parsed = Iri::parse(iri.to_owned())
            .map_err(|error| Error::query(format!("the base IRI <{iri}> is invalid: {error}")))?;
        Ok(self.with_parsed_base_iri(parsed))
    }

    pub(crate) fn with_parsed_base_iri(mut self, iri: Iri<String>) -> Self {
        self.base_iri = Some(iri);
        self
    }

    /// Sets the graphs to read, in place of a query's `FROM` and `FROM NAMED`. An update that has
    /// a `USING` or `WITH` of its own is then refused.
    pub fn with_dataset(mut self, dataset: QueryDatasetSpecification) -> Self {
        self.dataset = Some(dataset);
        self
    }

    /// Takes the union of all graphs as the default graph, in place of a query's `FROM` alone.
    pub(crate) fn with_union_default_graph(mut self) -> Self {
        (self.dataset.get_or_insert_default()).set_default_graph_as_union();
        self.keeps_from_named = true;
        self
    }

    /// Keeps what [`explanation`](Self::explanation) needs.
    pub fn with_explanation(self) -> Self {
        self.report.lock().explanation.get_or_insert_default();
        self
    }

    pub(crate) fn with_advice(mut self, gives_advice: bool) -> Self {
        self.gives_advice = gives_advice;
        self
    }

    /// Sets what messages call the text, such as the name of its file.
    pub(crate) fn named(mut self, name: &str) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Ends the request with [`Error::Cancelled`]. An update that was not yet committed is undone.
    pub fn cancel(&self) {
        self.budget.cancel();
    }

    /// What looked wrong so far, such as a predicate of a grammar that the data lacks.
    pub fn warnings(&self) -> Vec<String> {
        self.report.lock().warnings.clone()
    }

    /// Advice so far on what is legal but may not be meant. Unlike a warning, it never is an error.
    pub fn notes(&self) -> Vec<String> {
        self.report.lock().notes.clone()
    }

    /// Where the time went. It is complete once the results are read to their end or dropped.
    pub fn stats(&self) -> Stats {
        self.report.lock().stats
    }

    /// The plan, normal forms, matrices, directions, rounds and times, as text for people.
    ///
    /// It needs [`with_explanation`](Self::with_explanation), and is complete once the results are
    /// read to their end or dropped.
    pub fn explanation(&self) -> Option<String> {
        self.report.lock().explanation.clone()
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.budget
    }

    pub(super) fn warn(&self, warning: String) -> Result<(), Error> {
        if self.database.options().strict {
            return Err(Error::Strict(warning));
        }
        self.report.lock().warn(warning);
        Ok(())
    }

    /// The graphs that a query reads, given its `own` `FROM` and `FROM NAMED`.
    pub(super) fn dataset_for(&self, own: Option<&QueryDataset>) -> QueryDatasetSpecification {
        match own.cloned().map(QueryDatasetSpecification::from) {
            Some(own) if self.dataset.is_none() => own,
            Some(mut own) if self.keeps_from_named => {
                own.set_default_graph_as_union();
                own
            }
            _ => self.default_dataset(),
        }
    }

    /// The graphs that a query or a pair query reads unless it names its own.
    pub(super) fn default_dataset(&self) -> QueryDatasetSpecification {
        self.dataset.clone().unwrap_or_else(|| {
            let mut dataset = QueryDatasetSpecification::new();
            if self.database.options().union_default_graph {
                dataset.set_default_graph_as_union();
            }
            dataset
        })
    }

    pub(super) fn watch(&self, memory_use: MemoryUse) -> Arc<Watch> {
        Watch::start(&self.budget, &self.token, memory_use)
    }

    /// Runs `work` under the watchdog, and turns its unwinding into an error.
    pub(crate) fn guard<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        self.budget.check()?;
        self.run_watched(&self.watch(MemoryUse::Results), work)
    }

    /// Like [`guard`](Self::guard), for one of several stretches of work that share `watch`.
    #[inline]
    pub(super) fn run_watched<T>(
        &self,
        watch: &Watch,
        work: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let outcome = watch.run(|| panic::catch_unwind(AssertUnwindSafe(work)));
        let outcome = outcome.unwrap_or_else(|cause| Err(Error::unwound(cause)));
        // Oxigraph drops errors under MINUS and EXISTS, so no answer counts after a stop.
        let error = match (self.budget.stopped(), outcome) {
            (None, Ok(value)) => return Ok(value),
            (None, Err(error)) => error,
            (Some(interrupt), _) => interrupt.into(),
        };
        if let Error::MemoryLimit { .. } = error {
            // Or the next query on this grammar would inherit a closure that fills the memory.
            self.database.forget_closures();
        }
        Err(error)
    }

    /// Guards each step of `results`, and ends them at the first error.
    pub(super) fn stream<T, E: Into<Error>, I: Iterator<Item = Result<T, E>>>(
        &self,
        watch: Arc<Watch>,
        results: I,
    ) -> impl Iterator<Item = Result<T, Error>> + use<T, E, I> {
        let request = self.clone();
        let mut running = Some((results, watch));
        std::iter::from_fn(move || {
            let (results, watch) = running.as_mut()?;
            let next = request.run_watched(watch, || results.next().transpose().map_err(E::into));
            if !matches!(next, Ok(Some(_))) {
                running = None;
            }
            next.transpose()
        })
    }
}
