//! The two ways in which a request can reach the network.

use std::io;
use std::time::Duration;

use oxhttp::model::header::{ACCEPT, CONTENT_TYPE};
use oxigraph::sparql::UpdateEvaluationError;
use oxrdf::{GraphName, NamedNode, Quad};

use super::{Error, Request};
use crate::budget::Budget;
use crate::load::{LoadOptions, Source};

pub(super) const SERVICE_REFUSED: Error = Error::Disabled {
    feature: "SERVICE",
    flag: "--allow-service",
};

pub(super) const LOAD_REFUSED: Error = Error::Disabled {
    feature: "LOAD",
    flag: "--allow-load",
};

/// Without a time limit, a server that says nothing for this long is given up.
const SILENCE_LIMIT: Duration = Duration::from_secs(60);

/// Ontologies are mostly published behind a chain of permanent addresses.
const MAX_REDIRECTS: usize = 5;

const ACCEPTED: &str = "application/n-triples, text/turtle, application/rdf+xml, \
    application/ld+json;q=0.9, */*;q=0.1";

/// How long to wait for another server.
pub(super) fn timeout(budget: &Budget) -> Duration {
    // A little past the time limit, so that the error is ours and names it.
    (budget.time_left()).map_or(SILENCE_LIMIT, |left| {
        left.saturating_add(Duration::from_millis(100))
    })
}

impl Request {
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
        .with_global_timeout(timeout(budget));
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
