//! From the text of a query to its results.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;
use std::sync::Arc;

use oxigraph::sparql::{
    BoundPreparedSparqlQuery, QueryDatasetSpecification, QueryResults, QuerySolutionIter,
    QueryTripleIter, SparqlEvaluator,
};
use oxrdf::Term;
use spareval::QueryableDataset;
use spargebra::Query;

use super::error::Text;
use super::session::{Session, View};
use super::versions::SnapshotGuard;
use super::{Error, PairTable, Request, remote};
use crate::budget::watchdog::MemoryUse;
use crate::grammar::Prologue;
use crate::sparql::{
    self, ActiveGraph, CHECKPOINT, Corrections, Dataset, Demands, Rewritten, SORT_CHECKPOINT,
    Source, Tally, WithStack, outline, sort,
};

/// The answer to a query, in the form that is quickest to write out.
#[allow(
    clippy::large_enum_variant,
    reason = "a query has one, which is moved once"
)]
pub(crate) enum Answer {
    Pairs(PairTable),
    Results(QueryResults<'static>),
}

/// A parsed query.
pub(crate) struct PreparedQuery<'a> {
    request: &'a Request,
    text: Text<'a>,
    source: Source<'a>,
    syntax: WithStack<Query>,
}

impl Request {
    /// Evaluates a SPARQL query, which may use the path functions.
    ///
    /// The results stream, and all come from the data as it was at this call, whatever is written
    /// meanwhile. They end at their first error.
    pub fn query(&self, query: &str) -> Result<QueryResults<'static>, Error> {
        self.prepare(query)?.execute()
    }

    pub(crate) fn pair_progress(&self) -> Arc<sparql::PairProgress> {
        Arc::clone(self.report.lock().pair_progress.get_or_insert_default())
    }

    pub(crate) fn prepare<'a>(&'a self, query: &'a str) -> Result<PreparedQuery<'a>, Error> {
        let text = Text::new(self.name.as_deref().unwrap_or("the query"), query);
        let source = Source::new(query, self.base_iri.as_ref(), self.prologue_for(query));
        let parsed = source.parse_query();
        let parsed = parsed.map_err(|error| text.locate(error.into()))?;
        Ok(PreparedQuery {
            request: self,
            text,
            source,
            syntax: WithStack::new(parsed.syntax, parsed.stack),
        })
    }

    /// Oxigraph's evaluator, which heeds this request's limits and calls no other endpoint.
    pub(super) fn bare_evaluator(&self) -> SparqlEvaluator {
        SparqlEvaluator::new()
            .without_default_http_service_handler()
            .with_cancellation_token(self.token.clone())
    }

    fn evaluator(&self, demands: &Demands, tallies: Vec<Tally>) -> Result<SparqlEvaluator, Error> {
        let mut evaluator = self.bare_evaluator();
        if demands.service || demands.silent_service {
            if self.database.options().remote_service {
                evaluator = evaluator.with_default_service_handler(remote::Services {
                    budget: self.budget.clone(),
                    may_be_silent: demands.silent_service,
                });
            } else if demands.service {
                return Err(remote::SERVICE_REFUSED);
            } else {
                self.warn(remote::SERVICE_REFUSED.to_string())?;
            }
        }
        if !demands.optimizer {
            evaluator = evaluator.without_optimizations();
        }
        // Registering a function in vain would show in the time of a small query.
        if demands.checkpoint {
            evaluator = evaluator.with_custom_function(CHECKPOINT.into(), self.checkpoint(None));
        }
        if demands.sort_checkpoint {
            evaluator =
                evaluator.with_custom_function(SORT_CHECKPOINT.into(), self.checkpoint(None));
        }
        for (place, tally) in tallies.into_iter().enumerate() {
            let count_row = self.checkpoint(Some(tally));
            evaluator = evaluator.with_custom_function(Tally::checkpoint(place), count_row);
        }
        if demands.extension_functions {
            for (name, function) in spargeo::GEOSPARQL_EXTENSION_FUNCTIONS {
                evaluator = evaluator.with_custom_function(name.into(), function);
            }
        }
        Ok(evaluator)
    }

    /// A function for Oxigraph to call on each row, which ends the query past its limits.
    fn checkpoint(&self, tally: Option<Tally>) -> impl Fn(&[Term]) -> Option<Term> + use<> {
        let budget = self.budget.clone();
        move |_| {
            budget.checkpoint();
            tally.iter().for_each(|tally| tally.add(1));
            None
        }
    }

    fn execute<'a>(
        &self,
        query: BoundPreparedSparqlQuery<'a, impl QueryableDataset<'a>>,
    ) -> Result<QueryResults<'a>, Error> {
        if self.report.lock().explanation.is_none() {
            return Ok(query.execute()?);
        }
        let (results, explanation) = query.explain();
        self.report.lock().explain(outline(&explanation));
        Ok(results?)
    }
}

impl PreparedQuery<'_> {
    pub(crate) fn syntax(&self) -> &Query {
        self.syntax.get()
    }

    pub(crate) fn prologue(&self) -> &Prologue {
        self.source.prologue()
    }

    pub(crate) fn execute(self) -> Result<QueryResults<'static>, Error> {
        self.execute_unless(|_| Ok(None), |results| results)
    }

    /// Like [`execute`](Self::execute), for a caller who will write the whole answer out.
    pub(crate) fn answer(self) -> Result<Answer, Error> {
        let pairs = |planned: &PlannedQuery<'_>| Ok(planned.pair_table()?.map(Answer::Pairs));
        self.execute_unless(pairs, Answer::Results)
    }

    /// Lets Oxigraph evaluate the query, unless `shortcut` can answer it from its plan.
    fn execute_unless<T>(
        self,
        shortcut: impl FnOnce(&PlannedQuery<'_>) -> Result<Option<T>, Error>,
        wrap: impl FnOnce(QueryResults<'static>) -> T,
    ) -> Result<T, Error> {
        let Self {
            request,
            text,
            source,
            syntax,
        } = self;
        let dataset = request.dataset_for(syntax.get().dataset());
        let stack = syntax.stack;
        let watch = request.watch(MemoryUse::Results);
        let results = stack.run(|| {
            request.run_watched(&watch, || {
                let session = request.session()?;
                let planned =
                    PlannedQuery::new(session, syntax.into_inner(), &source, text, dataset)?;
                Ok(match shortcut(&planned)? {
                    Some(answer) => Break(answer),
                    None => Continue(planned.evaluate()?),
                })
            })
        })?;
        let results = match results {
            Break(answer) => return Ok(answer),
            Continue(results) => results,
        };
        Ok(wrap(match results {
            QueryResults::Solutions(solutions) => {
                let variables = solutions.variables().into();
                let solutions = request.stream(watch, WithStack::new(solutions, stack));
                QuerySolutionIter::new(variables, solutions.map(|row| Ok(row?))).into()
            }
            QueryResults::Graph(triples) => {
                let triples = request.stream(watch, WithStack::new(triples, stack));
                QueryTripleIter::new(triples.map(|triple| Ok(triple?))).into()
            }
            QueryResults::Boolean(answer) => answer.into(),
        }))
    }
}

/// A query that has been rewritten for Oxigraph. Making and evaluating it must be guarded, as must the
/// reading of its results, for they may unwind.
pub(super) struct PlannedQuery<'a> {
    session: Rc<Session<'a>>,
    query: Query,
    dataset: QueryDatasetSpecification,
    corrections: Corrections,
    rewritten: Rewritten,
}

impl<'a> PlannedQuery<'a> {
    pub(super) fn new(
        session: Session<'a>,
        mut query: Query,
        source: &Source<'_>,
        text: Text<'_>,
        mut dataset: QueryDatasetSpecification,
    ) -> Result<Self, Error> {
        let corrections = sparql::correct(&mut query, &mut dataset);
        let mode = session.request.database.options().property_paths;
        let rewritten = sparql::rewrite(&mut query, source, &dataset, mode, &session);
        Ok(Self {
            rewritten: rewritten.map_err(|error| text.locate(error))?,
            session: Rc::new(session),
            query,
            dataset,
            corrections,
        })
    }

    /// The answer, if it is nothing but the pairs of one relation.
    fn pair_table(&self) -> Result<Option<PairTable>, Error> {
        let listing = self
            .rewritten
            .plan
            .as_ref()
            .and_then(|plan| plan.as_listing(&self.query));
        let list = |listing| {
            self.session
                .pair_table(listing, &ActiveGraph::default_of(&self.dataset))
        };
        listing.map(list).transpose()
    }

    pub(super) fn evaluate(self) -> Result<QueryResults<'a>, Error> {
        let Self {
            session,
            query,
            dataset,
            corrections,
            rewritten,
        } = self;
        let request = &session.request;
        let Rewritten {
            plan,
            demands,
            tallies,
            relies_on_data,
        } = rewritten;
        let evaluator = (corrections.functions).register(request.evaluator(&demands, tallies)?);

        // Oxigraph's listing of graphs would lock writers out for as long as a client takes to read.
        if plan.is_none() && !demands.listed_graphs {
            let pin = session.pin();
            let may_repeat = corrections.needs_distinct_triples
                && (pin.is_none() || session.may_have_several_graphs());
            if !may_repeat && (pin.is_some() || !relies_on_data) {
                if !demands.sort_checkpoint {
                    return natively(&session, pin, evaluator, query, dataset);
                }
                let start =
                    |evaluator| natively(&session, pin, evaluator, query.clone(), dataset.clone());
                if let Some(results) = sort::unless_long(evaluator.clone(), &request.budget, start)
                {
                    return results;
                }
            }
        }
        let mut query = evaluator.for_query(query);
        *query.dataset_mut() = QueryDatasetSpecification::new();
        let dataset = Dataset::new(session.clone(), plan.unwrap_or_default(), dataset);
        request.execute(query.on_queryable_dataset(dataset))
    }
}

/// Runs a query without path functions on Oxigraph's own snapshot, which is faster than ours.
fn natively<'a>(
    session: &Session<'a>,
    pin: Option<SnapshotGuard<'_>>,
    evaluator: SparqlEvaluator,
    query: Query,
    dataset: QueryDatasetSpecification,
) -> Result<QueryResults<'a>, Error> {
    let request = &session.request;
    let mut query = evaluator.for_query(query);
    *query.dataset_mut() = dataset;
    match session.view {
        View::Committed(_) => {
            let query = query.on_store(request.database.store());
            drop(pin);
            request.execute(query)
        }
        View::Pending(transaction) => request.execute(query.on_transaction(transaction)),
    }
}
