//! The SPARQL 1.1 Protocol: `/query`, `/update` and `/sparql`.

use axum::extract::Request;
use axum::http::StatusCode;
use oxigraph::model::NamedNode;
use oxigraph::sparql::{QueryDatasetSpecification, QueryResults};
use oxiri::Iri;

use super::body::{content_type, essence};
use super::error::HttpError;
use super::negotiation::Accept;
use super::parameters::Parameters;
use super::workers::Reply;
use super::{Answer, Endpoint, address, description};
use crate::{database, serialize};

const FORM: &str = "application/x-www-form-urlencoded";
const QUERY_METHODS: &str = "GET, HEAD, POST, QUERY";

/// The names by which the protocol speaks of one kind of operation.
#[derive(PartialEq, Eq)]
pub(super) struct Operation {
    parameter: &'static str,
    media_type: &'static str,
    default_graph: &'static str,
    named_graph: &'static str,
    /// An extension of Oxigraph's.
    union: &'static str,
}

pub(super) const QUERY: Operation = Operation {
    parameter: "query",
    media_type: "application/sparql-query",
    default_graph: "default-graph-uri",
    named_graph: "named-graph-uri",
    union: "union-default-graph",
};

pub(super) const UPDATE: Operation = Operation {
    parameter: "update",
    media_type: "application/sparql-update",
    default_graph: "using-graph-uri",
    named_graph: "using-named-graph-uri",
    union: "using-union-graph",
};

/// Answers at a route that takes the `offered` operations.
pub(super) async fn handle(endpoint: &Endpoint, request: Request, offered: &[Operation]) -> Answer {
    let (head, body) = request.into_parts();
    let mut parameters = Parameters::of_url(&head.uri)?;
    let (takes_queries, takes_updates) = (offered.contains(&QUERY), offered.contains(&UPDATE));
    if !takes_queries {
        endpoint.access.check_writable()?;
    }
    let content = match head.method.as_str() {
        "GET" | "HEAD" if head.uri.query().is_none_or(str::is_empty) => {
            return description::answer(endpoint, &head, takes_queries, takes_updates).await;
        }
        "GET" | "HEAD" if takes_queries => None,
        method if method == "POST" || (method == "QUERY" && takes_queries) => {
            let given = essence(content_type(&head.headers));
            let direct = offered.iter().find(|it| it.media_type == given);
            if direct.is_none() && given != FORM {
                let direct: Vec<_> = offered.iter().map(|it| it.media_type).collect();
                let expected = format!("{} or {FORM}", direct.join(", "));
                return Err(HttpError::wrong_content_type(&given, &expected));
            }
            if direct == Some(&UPDATE) || !takes_queries {
                endpoint.access.check_write(&head.headers)?;
            }
            let content = endpoint.bodies.request(&head.headers, body).await?;
            match direct {
                Some(operation) => parameters.add_text(operation.parameter, content.bytes())?,
                None => parameters.add_form(content.bytes())?,
            }
            Some(content)
        }
        _ if takes_queries => return Err(HttpError::wrong_method(&head.method, QUERY_METHODS)),
        _ => return Err(HttpError::wrong_method(&head.method, "POST")),
    };
    let base_iri = address::base_iri(&head)?;
    let updating = takes_updates && parameters.has(UPDATE.parameter);
    if updating && parameters.has(QUERY.parameter) {
        return Err(HttpError::bad_request(
            "a request holds a `query` or an `update`, not both",
        ));
    }
    if updating || !takes_queries {
        if head.method != "POST" {
            return Err(HttpError::wrong_method(&head.method, "POST"));
        }
        endpoint.access.check_write(&head.headers)?;
        let work = move |request, reply: &mut Reply| {
            let _held = content;
            let request = UPDATE.configure(request, base_iri, &parameters)?;
            request.update(parameters.required(UPDATE.parameter)?)?;
            reply.set_status(StatusCode::NO_CONTENT);
            Ok(())
        };
        endpoint.writers.run(work).await
    } else {
        let accept = Accept::of(&head.headers);
        let work = move |request, reply: &mut Reply| {
            let _held = content;
            let request = QUERY.configure(request, base_iri, &parameters)?;
            let query = request.prepare(parameters.required(QUERY.parameter)?)?;
            write_results(query.answer()?, &accept, reply)
        };
        endpoint.readers.run(work).await
    }
}

impl Operation {
    /// Gives `request` its base IRI and the dataset that the parameters name.
    pub(super) fn configure(
        &self,
        request: database::Request,
        base_iri: Iri<String>,
        parameters: &Parameters,
    ) -> Result<database::Request, HttpError> {
        let request = request.with_parsed_base_iri(base_iri);
        let default = graphs(parameters, self.default_graph)?;
        let named = graphs(parameters, self.named_graph)?;
        match (
            parameters.has(self.union),
            default.is_empty() && named.is_empty(),
        ) {
            (false, true) => Ok(request),
            (true, true) => Ok(request.with_union_default_graph()),
            (false, false) => {
                let mut dataset = QueryDatasetSpecification::new();
                dataset.set_default_graph(default);
                dataset.set_available_named_graphs(named);
                Ok(request.with_dataset(dataset))
            }
            (true, false) => Err(HttpError::bad_request(format!(
                "`{}` cannot be given with `{}` or `{}`",
                self.union, self.default_graph, self.named_graph
            ))),
        }
    }
}

fn graphs<G: From<NamedNode>>(parameters: &Parameters, name: &str) -> Result<Vec<G>, HttpError> {
    let graph = |iri: &str| {
        NamedNode::new(iri)
            .map(G::from)
            .map_err(|error| HttpError::bad_request(format!("`{name}={iri}` is no IRI: {error}")))
    };
    parameters.all(name).map(graph).collect()
}

/// Writes `answer` in the format that `accept` prefers.
pub(super) fn write_results(
    answer: database::Answer,
    accept: &Accept,
    reply: &mut Reply,
) -> Result<(), HttpError> {
    let results = match answer {
        database::Answer::Results(results) => results,
        database::Answer::Pairs(pairs) => {
            let format = accept.results()?;
            reply.set_negotiated_type(format.media_type());
            let mut table = serialize::TableWriter::new(format, reply, &pairs.variables)?;
            pairs.write::<HttpError>(&mut table, |_| {})?;
            return Ok(table.finish()?);
        }
    };
    match results {
        QueryResults::Solutions(solutions) => {
            let format = accept.results()?;
            reply.set_negotiated_type(format.media_type());
            let variables = solutions.variables().to_vec();
            serialize::rows(format, reply, &variables, solutions.map(|row| Ok(row?)))
        }
        QueryResults::Boolean(value) => {
            let format = accept.results()?;
            reply.set_negotiated_type(format.media_type());
            Ok(format.write_boolean(reply, value)?)
        }
        QueryResults::Graph(triples) => {
            let format = accept.graph()?;
            reply.set_negotiated_type(format.media_type());
            serialize::triples(format, reply, triples.map(|triple| Ok(triple?)))
        }
    }
}
