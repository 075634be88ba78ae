//! The SPARQL 1.1 Graph Store Protocol at `/store`, with Oxigraph's extension to the whole dataset.

use std::io::Cursor;

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::LOCATION;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode};
use oxigraph::model::{BlankNode, GraphName, NamedNode};

use super::body::{MULTIPART, content_type, essence};
use super::error::HttpError;
use super::negotiation::Accept;
use super::parameters::Parameters;
use super::workers::Reply;
use super::{Answer, Endpoint, State, address, multipart};
use crate::load::{Format, LoadOptions, Source};
use crate::{database, serialize, text};

const METHODS: &str = "GET, HEAD, PUT, POST, DELETE";
/// These say nothing of the format, which the loader then finds from the content.
const OPAQUE_TYPES: [&str; 11] = [
    "application/octet-stream",
    "application/gzip",
    "application/x-gzip",
    "application/x-bzip2",
    "application/x-xz",
    "application/zstd",
    "application/zip",
    "application/x-zip-compressed",
    "text/csv",
    "text/tab-separated-values",
    MULTIPART,
];

enum Target {
    Dataset,
    Default,
    Named(NamedNode),
}

impl Target {
    fn of(head: &Parts) -> Result<Self, HttpError> {
        if head.uri.path() != "/store" {
            return Ok(Self::Named(address::base_iri(head)?.into()));
        }
        let parameters = Parameters::of_url(&head.uri)?;
        match (parameters.optional("graph")?, parameters.has("default")) {
            (None, false) => Ok(Self::Dataset),
            (None, true) => Ok(Self::Default),
            (Some(graph), false) => resolve(head, graph).map(Self::Named),
            (Some(_), true) => Err(HttpError::bad_request(
                "`graph` and `default` cannot be given together",
            )),
        }
    }

    fn graph(&self) -> Option<GraphName> {
        match self {
            Self::Dataset => None,
            Self::Default => Some(GraphName::DefaultGraph),
            Self::Named(name) => Some(name.clone().into()),
        }
    }
}

fn resolve(head: &Parts, graph: &str) -> Result<NamedNode, HttpError> {
    let iri = address::base_iri(head)?.resolve(graph);
    iri.map(NamedNode::from)
        .map_err(|error| HttpError::bad_request(format!("`graph={graph}` is no IRI: {error}")))
}

fn missing(graph: &NamedNode) -> HttpError {
    HttpError::not_found(format!("the graph {graph} does not exist"))
}

pub(super) async fn route(endpoint: State, request: Request) -> Answer {
    let (head, body) = request.into_parts();
    match head.method {
        Method::GET | Method::HEAD => read(&endpoint, &head).await,
        Method::PUT | Method::POST => write(&endpoint, &head, body).await,
        Method::DELETE => delete(&endpoint, &head).await,
        _ => Err(HttpError::wrong_method(&head.method, METHODS)),
    }
}

/// For HEAD the body is dropped, which stops the work after its first chunk.
async fn read(endpoint: &Endpoint, head: &Parts) -> Answer {
    let target = Target::of(head)?;
    let accept = Accept::of(&head.headers);
    let store = endpoint.database.store().clone();
    let work = move |_, reply: &mut Reply| {
        let graph = target.graph();
        let mut quads = store
            .quads_for_pattern(None, None, None, graph.as_ref().map(GraphName::as_ref))
            .peekable();
        if let (Target::Named(name), None) = (&target, quads.peek())
            && !store.contains_named_graph(name)?
        {
            return Err(missing(name));
        }
        let format = match graph {
            Some(_) => accept.graph()?,
            None => accept.dataset()?,
        };
        reply.set_negotiated_type(format.media_type());
        match graph {
            Some(_) => serialize::triples(format, reply, quads.map(|quad| Ok(quad?.into()))),
            None => serialize::quads(format, &[], reply, quads.map(|quad| Ok(quad?))),
        }
    };
    endpoint.readers.run(work).await
}

async fn delete(endpoint: &Endpoint, head: &Parts) -> Answer {
    endpoint.access.check_write(&head.headers)?;
    let target = Target::of(head)?;
    let work = move |request: database::Request, reply: &mut Reply| {
        let absent = request.write(|writer| {
            match &target {
                Target::Dataset => writer.clear()?,
                Target::Default => writer.clear_graph(GraphName::DefaultGraph.as_ref())?,
                Target::Named(name) if writer.contains_graph(name.into())? => {
                    writer.drop_graph(name.into())?;
                }
                Target::Named(name) => return Ok(Some(name)),
            }
            Ok(None)
        })?;
        reply.set_status(StatusCode::NO_CONTENT);
        absent.map_or(Ok(()), |name| Err(missing(name)))
    };
    endpoint.writers.run(work).await
}

/// PUT replaces the target, and POST adds to it.
async fn write(endpoint: &Endpoint, head: &Parts, body: Body) -> Answer {
    endpoint.access.check_write(&head.headers)?;
    let content_type = content_type(&head.headers).to_owned();
    let media_type = essence(&content_type);
    let format = Format::of_media_type(&media_type);
    if format.is_none() && !OPAQUE_TYPES.contains(&media_type.as_str()) {
        let expected = "an RDF type such as text/turtle, or application/octet-stream";
        return Err(HttpError::wrong_content_type(&media_type, expected));
    }
    let replace = head.method == Method::PUT;
    let (target, location) = match Target::of(head)? {
        Target::Dataset if !replace && format.is_some_and(|it| !it.has_graphs()) => {
            let fresh = resolve(head, &format!("/store/{}", BlankNode::default().as_str()))?;
            let location = HeaderValue::try_from(fresh.as_str()).map_err(HttpError::bad_request)?;
            (Target::Named(fresh), Some(location))
        }
        target => (target, None),
    };
    let options = LoadOptions {
        base_iri: Some(match &target {
            Target::Named(name) => name.as_str().to_owned(),
            _ => address::base_iri(head)?.into_inner(),
        }),
        graph: target.graph().unwrap_or_default(),
        without_named_graphs: target.graph().is_some(),
        ..upload_options(endpoint)
    };
    let mut content = endpoint.bodies.upload(&head.headers, body).await?;
    let work = move |request: database::Request, reply: &mut Reply| {
        let sources = sources(&content_type, content.take_bytes())?;
        let (created, report) = request.write(|writer| {
            let mut created = false;
            match &target {
                Target::Named(name) if !writer.contains_graph(name.into())? => {
                    writer.create_graph(name.into());
                    created = true;
                }
                Target::Dataset if replace => writer.clear()?,
                _ if replace => writer.clear_graph(options.graph.as_ref())?,
                _ => {}
            }
            let report = writer.insert_all(request.loader(sources, &options)?)?;
            Ok((created, report))
        })?;
        for warning in &report.warnings {
            reply.warn(&warning.to_string());
        }
        for note in &report.notes {
            tracing::info!("{}", text::escape(note));
        }
        if let Some(location) = location {
            reply.set_header(LOCATION, location);
        }
        reply.set_status(match created {
            true => StatusCode::CREATED,
            false => StatusCode::NO_CONTENT,
        });
        Ok(())
    };
    endpoint.writers.run(work).await
}

/// How any upload is loaded, wherever it goes.
pub(super) fn upload_options(endpoint: &Endpoint) -> LoadOptions {
    LoadOptions {
        max_bytes: Some(endpoint.bodies.max_upload_size as u64),
        ..LoadOptions::default()
    }
}

fn sources(content_type: &str, bytes: Vec<u8>) -> Result<Vec<Source<'static>>, HttpError> {
    const NAME: &str = "the upload";
    if essence(content_type) == MULTIPART {
        return multipart::files(content_type, bytes, NAME);
    }
    let source = Source::reader(NAME, Cursor::new(bytes));
    Ok(vec![source.with_media_type(content_type)])
}
