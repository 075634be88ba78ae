//! Python's plain values as the library's options and questions.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use oxcfpq::oxigraph::model::{NamedNode, Term};
use oxcfpq::oxigraph::sparql::QueryDatasetSpecification;
use oxcfpq::{Backend, Error, Options, PairQuery, PropertyPaths, Request};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::terms::invalid;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    backend: String,
    workers: Vec<String>,
    worker_secret: Option<PyBackedBytes>,
    threads: Option<NonZeroUsize>,
    timeout: Option<f64>,
    memory_limit: Option<usize>,
    property_paths: String,
    union_default_graph: bool,
    strict: bool,
    read_only: bool,
    remote_load: bool,
    remote_service: bool,
}

const BACKENDS: [(&str, Backend); 7] = [
    ("auto", Backend::Auto),
    ("cpu", Backend::Cpu),
    ("reference", Backend::Reference),
    ("gpu", Backend::Gpu),
    ("gpu-dense", Backend::GpuDense),
    ("gpu-sparse", Backend::GpuSparse),
    ("cluster", Backend::Cluster),
];

const PROPERTY_PATHS: [(&str, PropertyPaths); 3] = [
    ("auto", PropertyPaths::Auto),
    ("oxigraph", PropertyPaths::Oxigraph),
    ("matrix", PropertyPaths::Matrix),
];

fn one_of<T: Copy>(option: &str, given: &str, values: &[(&str, T)]) -> PyResult<T> {
    let found = values.iter().find(|(name, _)| *name == given);
    found.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = values.iter().map(|&(name, _)| name).collect();
        invalid(format!(
            "{option} is one of {}, not {given:?}",
            names.join(", ")
        ))
    })
}

impl Settings {
    pub fn options(self) -> PyResult<Options> {
        let mut options = Options::new()
            .with_backend(one_of("backend", &self.backend, &BACKENDS)?)
            .with_workers(self.workers)
            .with_property_paths(one_of(
                "property_paths",
                &self.property_paths,
                &PROPERTY_PATHS,
            )?)
            .with_union_default_graph(self.union_default_graph)
            .with_strict(self.strict)
            .with_read_only(self.read_only)
            .with_remote_load(self.remote_load)
            .with_remote_service(self.remote_service);
        if let Some(secret) = self.worker_secret {
            options = options.with_worker_secret(secret);
        }
        if let Some(threads) = self.threads {
            options = options.with_threads(threads);
        }
        if let Some(seconds) = self.timeout {
            options = options.with_timeout(Duration::try_from_secs_f64(seconds).map_err(invalid)?);
        }
        if let Some(bytes) = self.memory_limit {
            options = options.with_memory_limit(bytes);
        }
        Ok(options)
    }
}

/// A grammar, as `("name" | "text" | "file", value)`, its start rule, its sources and its targets.
#[derive(FromPyObject)]
pub struct Question(
    (String, String),
    Option<String>,
    Option<Vec<String>>,
    Option<Vec<String>>,
);

impl Question {
    pub fn pair_query(&self, request: &Request) -> Result<PairQuery, Error> {
        let Self((kind, grammar), start, sources, targets) = self;
        let mut query = match kind.as_str() {
            "name" => PairQuery::named(grammar),
            "file" => PairQuery::from_file(grammar, request)?,
            _ => PairQuery::text(grammar),
        };
        if let Some(rule) = start {
            query = query.with_start(rule);
        }
        if let Some(sources) = sources {
            query = query.with_sources(nodes(request, sources)?);
        }
        if let Some(targets) = targets {
            query = query.with_targets(nodes(request, targets)?);
        }
        Ok(query)
    }
}

pub fn nodes(request: &Request, given: &[String]) -> Result<Vec<Term>, Error> {
    let names = request.names()?;
    let literal = |name: &str| name.starts_with('"').then(|| name.parse().ok())?;
    (given.iter())
        .map(|name| literal(name).map_or_else(|| names.node(name), Ok))
        .collect()
}

#[derive(FromPyObject)]
pub enum Source {
    /// With what messages call it.
    Bytes(String, PyBackedBytes),
    File(PathBuf),
}

/// Whether the default graph is the union, else its graphs; and the named graphs.
pub type Dataset = (bool, Option<Vec<String>>, Option<Vec<String>>);

pub fn dataset((union, default, named): Dataset) -> PyResult<QueryDatasetSpecification> {
    fn graphs<T: From<NamedNode>>(iris: Vec<String>) -> PyResult<Vec<T>> {
        let graph = |iri| NamedNode::new(iri).map(T::from).map_err(invalid);
        iris.into_iter().map(graph).collect()
    }
    let mut dataset = QueryDatasetSpecification::new();
    if let Some(iris) = default {
        dataset.set_default_graph(graphs(iris)?);
    } else if union {
        dataset.set_default_graph_as_union();
    }
    if let Some(iris) = named {
        dataset.set_available_named_graphs(graphs(iris)?);
    }
    Ok(dataset)
}

pub fn with_base(request: &Request, base_iri: Option<&str>) -> Result<Request, Error> {
    base_iri.map_or_else(
        || Ok(request.clone()),
        |iri| request.clone().with_base_iri(iri),
    )
}
