//! From the text of a query to its results.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use oxigraph::sparql::{
    BoundPreparedSparqlQuery, QueryDatasetSpecification, QueryResults, QuerySolutionIter,
    QueryTripleIter, SparqlEvaluator,
};
use spareval::QueryableDataset;
use spargebra::Query;

use super::checkpoints::{self, CHECKPOINT, SORT_CHECKPOINT, Survey};
use super::diagnostic::Text;
use super::session::{Session, View};
use super::watchdog::Holding;
use super::{Error, Request, plan, remote};
use crate::budget::{catch, throw};
use crate::grammar::Prologue;
use crate::sparql::{self, Dataset, Plan, Stack};

/// Oxigraph's own view of the store has no place to stop a sort. It sorts this many rows in a
/// fraction of a second; a query with more starts again on our view, which has.
const MAX_UNSTOPPABLE_SORT: isize = 20_000;

/// The signal to start again.
struct LongSort;

/// A parsed query.
pub(crate) struct PreparedQuery<'a> {
    request: &'a Request,
    text: Text<'a>,
    syntax: Deep<Query>,
    prologue: Prologue,
}

impl Request {
    /// Evaluates a SPARQL query, which may use the path functions.
    ///
    /// The results stream, and all come from the data as it was at this call, whatever is written
    /// meanwhile. They end at their first error.
    pub fn query(&self, query: &str) -> Result<QueryResults<'static>, Error> {
        self.prepare(query)?.execute()
    }

    pub(crate) fn prepare<'a>(&'a self, query: &'a str) -> Result<PreparedQuery<'a>, Error> {
        let text = Text::new(self.name.as_deref().unwrap_or("the query"), query);
        let parsed = sparql::parse_query(query, self.base_iri.as_ref());
        let parsed = parsed.map_err(|error| text.locate(error.into()))?;
        Ok(PreparedQuery {
            request: self,
            text,
            syntax: Deep::new(parsed.syntax, parsed.stack),
            prologue: parsed.prologue,
        })
    }

    /// Oxigraph's evaluator, which heeds this request's limits and calls no other endpoint.
    pub(super) fn bare_evaluator(&self) -> SparqlEvaluator {
        SparqlEvaluator::new()
            .without_default_http_service_handler()
            .with_cancellation_token(self.token.clone())
    }

    fn evaluator(&self, survey: &Survey) -> Result<SparqlEvaluator, Error> {
        let mut evaluator = self.bare_evaluator();
        if survey.calls_service || survey.calls_silent_service {
            if self.database.options().remote_service {
                evaluator = SparqlEvaluator::new()
                    .with_http_timeout(remote::timeout(&self.budget))
                    .with_cancellation_token(self.token.clone());
            } else if survey.calls_service {
                return Err(remote::SERVICE_REFUSED);
            } else {
                self.warn(remote::SERVICE_REFUSED.to_string())?;
            }
        }
        for checkpoint in [CHECKPOINT, SORT_CHECKPOINT] {
            let budget = self.budget.clone();
            evaluator = evaluator.with_custom_function(checkpoint.into(), move |_| {
                budget.checkpoint();
                None
            });
        }
        // Registering these costs as much as a small query.
        if survey.calls_extension {
            for (name, function) in sparql::functions() {
                evaluator = evaluator.with_custom_function(name, function);
            }
        }
        Ok(evaluator)
    }

    fn execute<'a>(
        &self,
        query: BoundPreparedSparqlQuery<'a, impl QueryableDataset<'a>>,
    ) -> Result<QueryResults<'a>, Error> {
        if self.journal.lock().explanation.is_none() {
            return Ok(query.execute()?);
        }
        let (results, explanation) = query.explain();
        self.journal.lock().explain(plan::outline(&explanation));
        Ok(results?)
    }
}

impl PreparedQuery<'_> {
    pub(crate) fn syntax(&self) -> &Query {
        self.syntax.get()
    }

    pub(crate) fn prologue(&self) -> &Prologue {
        &self.prologue
    }

    pub(crate) fn execute(self) -> Result<QueryResults<'static>, Error> {
        let Self {
            request,
            text,
            syntax,
            prologue,
        } = self;
        let dataset = match (&request.dataset, syntax.get().dataset()) {
            (None, Some(own)) => own.clone().into(),
            _ => request.default_dataset(),
        };
        let stack = syntax.stack;
        let watch = request.watch(Holding::Results);
        let results = stack.run(|| {
            request.attend(&watch, || {
                let session = request.session()?;
                evaluate(session, syntax.into_inner(), &prologue, text, dataset)
            })
        })?;
        Ok(match results {
            QueryResults::Solutions(solutions) => {
                let variables = solutions.variables().into();
                let solutions = request.stream(watch, Deep::new(solutions, stack));
                QuerySolutionIter::new(variables, solutions.map(|row| Ok(row?))).into()
            }
            QueryResults::Graph(triples) => {
                let triples = request.stream(watch, Deep::new(triples, stack));
                QueryTripleIter::new(triples.map(|triple| Ok(triple?))).into()
            }
            QueryResults::Boolean(answer) => answer.into(),
        })
    }
}

/// Starts `query`. It and the reading of its results must be guarded, for they may unwind.
pub(super) fn evaluate<'a>(
    session: Session<'a>,
    mut query: Query,
    prologue: &Prologue,
    text: Text<'_>,
    dataset: QueryDatasetSpecification,
) -> Result<QueryResults<'a>, Error> {
    let session = Rc::new(session);
    let request = &session.request;
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }) = &mut query;
    let mode = request.database.options().property_paths;
    let plan = sparql::rewrite(pattern, prologue, &dataset, mode, &*session);
    let plan = plan.map_err(|error| text.locate(error))?;
    let survey = checkpoints::insert(pattern);

    // Oxigraph's listing of graphs would lock writers out for as long as a client takes to read.
    let plan = match plan {
        Some(plan) => plan,
        None if survey.lists_graphs => Plan::default(),
        None if !survey.sorts => {
            return natively(&session, request.evaluator(&survey)?, query, dataset);
        }
        None => match unless_sort_is_long(&session, &survey, query.clone(), dataset.clone()) {
            Ok(results) => return results,
            Err(LongSort) => Plan::default(),
        },
    };
    let mut query = request.evaluator(&survey)?.for_query(query);
    *query.dataset_mut() = QueryDatasetSpecification::new();
    request.execute(query.on_queryable_dataset(Dataset::new(session.clone(), plan, dataset)))
}

/// Runs a query without path functions on Oxigraph's own snapshot, which is faster than ours.
fn natively<'a>(
    session: &Session<'a>,
    evaluator: SparqlEvaluator,
    query: Query,
    dataset: QueryDatasetSpecification,
) -> Result<QueryResults<'a>, Error> {
    let request = &session.request;
    let mut query = evaluator.for_query(query);
    *query.dataset_mut() = dataset;
    match session.view {
        View::Committed(_) => request.execute(query.on_store(request.database.store())),
        View::Pending(transaction) => request.execute(query.on_transaction(transaction)),
    }
}

fn unless_sort_is_long<'a>(
    session: &Session<'a>,
    survey: &Survey,
    query: Query,
    dataset: QueryDatasetSpecification,
) -> Result<Result<QueryResults<'a>, Error>, LongSort> {
    let rows_left = Arc::new(AtomicIsize::new(MAX_UNSTOPPABLE_SORT));
    let (left, budget) = (Arc::clone(&rows_left), session.request.budget.clone());
    let count_row = move |_: &[_]| {
        budget.checkpoint();
        if left.fetch_sub(1, Relaxed) == 0 {
            throw(LongSort);
        }
        None
    };
    let results = catch(|| {
        let evaluator = session.request.evaluator(survey)?;
        let evaluator = evaluator.with_custom_function(SORT_CHECKPOINT.into(), count_row);
        natively(session, evaluator, query, dataset)
    });
    // The outermost sort is over by now. A later one may follow rows that were handed out.
    rows_left.store(-1, Relaxed);
    results
}

/// A tree that is as deep as its query is nested, so that using or dropping it needs a large stack.
struct Deep<T> {
    /// One item, until it is taken.
    value: Vec<T>,
    stack: Stack,
}

impl<T> Deep<T> {
    fn new(value: T, stack: Stack) -> Self {
        Self {
            value: vec![value],
            stack,
        }
    }

    fn get(&self) -> &T {
        &self.value[0]
    }

    fn into_inner(mut self) -> T {
        self.value.remove(0)
    }
}

impl<T: Iterator> Iterator for Deep<T> {
    type Item = T::Item;

    #[inline]
    fn next(&mut self) -> Option<T::Item> {
        self.stack.run(|| self.value[0].next())
    }
}

impl<T> Drop for Deep<T> {
    fn drop(&mut self) {
        if let Some(value) = self.value.pop() {
            self.stack.run(|| drop(value));
        }
    }
}
