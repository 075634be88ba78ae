//! The ways in which a request reaches the network: `LOAD`, `SERVICE` and a copy from an endpoint.

use std::fmt::Display;
use std::io;

use oxhttp::model::header::{ACCEPT, CONTENT_TYPE};
use oxigraph::sparql::{
    DefaultServiceHandler, QueryEvaluationError, QuerySolutionIter, UpdateEvaluationError,
};
use oxiri::Iri;
use oxrdf::{GraphName, NamedNode, NamedNodeRef, Quad};
use spargebra::algebra::GraphPattern;

use super::{Error, PairQuery, Request};
use crate::budget::{Budget, throw};
use crate::grammar::Grammar;
use crate::load::{LoadOptions, Source};
use crate::projection::{Ends, Needs};
use crate::remote::{self, Client, MAX_REDIRECTS, RemoteError, TripleFilter, silence_limit};

pub(super) const SERVICE_REFUSED: Error = Error::Disabled {
    feature: "SERVICE",
    flag: "--allow-service",
};

pub(super) const LOAD_REFUSED: Error = Error::Disabled {
    feature: "LOAD",
    flag: "--allow-load",
};

const ACCEPTED: &str = "application/n-triples, text/turtle, application/rdf+xml, \
    application/ld+json;q=0.9, */*;q=0.1";

/// Answers each `SERVICE` of a query.
pub(super) struct Services {
    pub(super) budget: Budget,
    /// Whether the query has a `SERVICE SILENT`, which must see the error in order to ignore it.
    pub(super) may_be_silent: bool,
}

impl DefaultServiceHandler for Services {
    type Error = QueryEvaluationError;

    fn handle(
        &self,
        address: &NamedNode,
        pattern: &GraphPattern,
        base_iri: Option<&Iri<String>>,
    ) -> Result<QuerySolutionIter<'static>, QueryEvaluationError> {
        let failed = |server: &dyn Display, error| {
            let error = match error {
                RemoteError::Interrupted(reason) => throw(reason),
                error => QueryEvaluationError::Service(
                    format!("SERVICE {server} failed: {error}").into(),
                ),
            };
            // An error that is returned to Oxigraph is lost under `EXISTS` and `MINUS`.
            if self.may_be_silent {
                error
            } else {
                throw(Error::from(error))
            }
        };
        let client = Client::new(address.as_str(), None, &self.budget);
        let client = client.map_err(|error| failed(address, error))?;
        let results = remote::select(&client, pattern, base_iri.map(Iri::as_str));
        let results = results.map_err(|error| failed(&format_args!("<{client}>"), error))?;
        let rows = results.rows.into_iter().map(Ok);
        Ok(QuerySolutionIter::from_tuples(
            results.variables.into(),
            rows,
        ))
    }
}

/// Adds the triples that answer `grammar`.
pub(super) fn add_triples_for(filter: &mut TripleFilter, grammar: &Grammar, ends: Ends) {
    let needs = Needs::new(grammar, ends);
    let (named, prefixes) = needs.predicates();
    filter
        .predicates
        .extend(named.map(NamedNodeRef::into_owned));
    filter.prefixes.extend(prefixes.map(String::from));
}

impl Request {
    /// The triples of another store that answer `query`.
    pub(crate) fn triples_for(&self, query: &PairQuery) -> Result<TripleFilter, Error> {
        let mut filter = TripleFilter::default();
        add_triples_for(&mut filter, &self.grammar(query)?.0, query.ends());
        Ok(filter)
    }

    /// Reads the whole document of a `LOAD`, so that a bad one inserts nothing even under `SILENT`.
    pub(super) fn fetch(&self, address: &NamedNode, graph: GraphName) -> Result<Vec<Quad>, Error> {
        if !self.database.options().remote_load {
            return Err(LOAD_REFUSED);
        }
        let response = get(address.as_str(), &self.budget).map_err(|error| {
            UpdateEvaluationError::Service(format!("cannot load {address}: {error}").into())
        })?;
        let media_type = response.headers().get(CONTENT_TYPE).cloned();
        let mut source = Source::reader(address.as_str(), response.into_body());
        if let Some(media_type) = media_type.as_ref().and_then(|value| value.to_str().ok()) {
            source = source.with_media_type(media_type);
        }
        let options = LoadOptions {
            base_iri: Some(address.as_str().to_owned()),
            graph,
            without_named_graphs: true,
            ..LoadOptions::default()
        };
        let mut loader = self.loader([source], &options)?;
        let quads = loader.by_ref().collect::<Result<_, _>>()?;
        for warning in loader.finish().warnings {
            self.warn(warning.to_string())?;
        }
        Ok(quads)
    }
}

fn get(address: &str, budget: &Budget) -> io::Result<oxhttp::model::Response<oxhttp::model::Body>> {
    let client = oxhttp::Client::new()
        .with_redirection_limit(MAX_REDIRECTS)
        .with_global_timeout(silence_limit(budget));
    let request = oxhttp::model::Request::builder()
        .uri(address)
        .header(ACCEPT, ACCEPTED);
    let response = client.request(request.body(()).map_err(io::Error::other)?);
    let response = response.map_err(name_redirect_limit)?;
    if !response.status().is_success() {
        return Err(io::Error::other(format!(
            "the server answered {}",
            response.status()
        )));
    }
    Ok(response)
}

/// The client has no kind of error for this.
fn name_redirect_limit(error: io::Error) -> io::Error {
    if !error.to_string().contains("too many redirects") {
        return error;
    }
    io::Error::other(format!(
        "there are more redirects than the limit of {MAX_REDIRECTS}"
    ))
}
