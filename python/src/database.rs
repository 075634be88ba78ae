//! The library's `Database`, with plain arguments. `oxcfpq/database.py` prepares them.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use oxcfpq::oxigraph::model::{NamedNode, Term};
use oxcfpq::oxigraph::sparql::QueryResults;
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Error, LoadOptions, Path, Request};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::answers::{Item, Pairs, Rows, Shape};
use crate::arguments::{Dataset, Question, Settings, Source, dataset, nodes, with_base};
use crate::errors::{exception, warn};
use crate::task::{Emit, Task};
use crate::terms::{invalid, to_python};

#[pyclass(frozen, module = "oxcfpq._native")]
pub struct Database(oxcfpq::Database);

#[pymethods]
impl Database {
    #[new]
    fn new(py: Python<'_>, folder: Option<PathBuf>, settings: Settings) -> PyResult<Self> {
        let options = settings.options()?;
        let database = py.detach(|| match folder {
            None => Store::new()
                .map_err(Error::from)
                .and_then(|store| oxcfpq::Database::with_options(store, options))
                .map_err(exception),
            #[cfg(feature = "rocksdb")]
            Some(folder) => oxcfpq::Database::open(folder, options).map_err(exception),
            #[cfg(not(feature = "rocksdb"))]
            Some(_) => Err(crate::errors::StorageError::new_err(
                "a database on disk needs RocksDB, which this build lacks\n\
                 help: install again with --config-settings build-args=--features=rocksdb",
            )),
        });
        database.map(Self)
    }

    #[getter]
    fn memory_limit(&self) -> usize {
        self.0.memory_limit()
    }

    fn count_quads(&self, py: Python<'_>) -> PyResult<usize> {
        py.detach(|| self.0.store().len())
            .map_err(|error| exception(error.into()))
    }

    /// Returns the number of quads that were read.
    fn load(
        &self,
        py: Python<'_>,
        source: Source,
        format: Option<&str>,
        base_iri: Option<&str>,
        graph: Option<&str>,
        follow_imports: bool,
    ) -> PyResult<u64> {
        let mut options = LoadOptions::default();
        if let Some(format) = format {
            options = options.with_format_named(format).map_err(invalid)?;
        }
        if let Some(iri) = base_iri {
            options = options.with_base_iri(iri);
        }
        if let Some(iri) = graph {
            options = options.with_graph(NamedNode::new(iri).map_err(invalid)?);
        }
        if follow_imports {
            options = options.follow_imports();
        }
        let load = move |request: &Request, emit: Emit<'_, _>| {
            emit(match &source {
                Source::File(path) => request.load(path, &options)?,
                Source::Bytes(name, bytes) => request.load_from_reader(name, &**bytes, &options)?,
            })
        };
        let report = Task::spawn(self.0.request_with_timeout(None), load)?.only(py)?;
        let warnings = report.warnings.iter().map(ToString::to_string);
        (warnings.chain(report.notes)).try_for_each(|warning| warn(py, &warning))?;
        Ok(report.quads)
    }

    fn query<'py>(
        &self,
        py: Python<'py>,
        text: String,
        base_iri: Option<String>,
        graphs: Option<Dataset>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let graphs = graphs.map(dataset).transpose()?;
        let task = Task::read(py, &self.0, move |request, emit: Emit<'_, Item>| {
            let mut request = with_base(request, base_iri.as_deref())?;
            if let Some(graphs) = &graphs {
                request = request.with_dataset(graphs.clone());
            }
            match request.query(&text)? {
                QueryResults::Boolean(answer) => emit(Item::Shape(Shape::Boolean(answer))),
                QueryResults::Solutions(mut solutions) => {
                    emit(Item::Shape(Shape::Solutions(solutions.variables().into())))?;
                    solutions.try_for_each(|row| emit(Item::Row(row?.values().to_vec())))
                }
                QueryResults::Graph(mut triples) => {
                    emit(Item::Shape(Shape::Triples))?;
                    triples.try_for_each(|triple| emit(Item::Row(vec![Some(triple?.into())])))
                }
            }
        })?;
        Rows::start(py, task)
    }

    /// The first value of a query, if that takes less than `seconds` and does not fail.
    fn try_query(&self, py: Python<'_>, text: &str, seconds: f64) -> PyResult<Option<String>> {
        let limit = Duration::try_from_secs_f64(seconds).map_err(invalid)?;
        let request = self
            .0
            .request_with_timeout(Some(limit))
            .with_data_prefixes();
        Ok(py.detach(|| {
            let QueryResults::Solutions(mut solutions) = request.query(text).ok()? else {
                return None;
            };
            match solutions.next()?.ok()?.get(0)? {
                Term::Literal(literal) => Some(literal.value().to_owned()),
                _ => None,
            }
        }))
    }

    fn update(&self, py: Python<'_>, text: String, base_iri: Option<String>) -> PyResult<()> {
        let update = move |request: &Request, emit: Emit<'_, ()>| {
            with_base(request, base_iri.as_deref())?
                .update(&text)
                .and_then(emit)
        };
        Task::spawn(self.0.request(), update)?.only(py)
    }

    fn add_grammar(&self, py: Python<'_>, name: &str, text: &str) -> PyResult<()> {
        py.detach(|| self.0.add_grammar(name, text))
            .map_err(exception)
    }

    fn grammars(&self, py: Python<'_>) -> PyResult<Vec<(String, String)>> {
        let grammars = py.detach(|| self.0.grammars()).map_err(exception)?;
        Ok(grammars.into_iter().map(|it| (it.name, it.text)).collect())
    }

    fn count(&self, py: Python<'_>, question: Question) -> PyResult<u64> {
        self.read(py, move |request| {
            request.count_pairs(&question.pair_query(request)?)
        })
    }

    fn pairs(&self, py: Python<'_>, question: Question) -> PyResult<Pairs> {
        let pairs = self.read(py, move |it| it.numbered_pairs(&question.pair_query(it)?))?;
        Ok(Pairs {
            database: self.0.clone(),
            pairs: Arc::new(pairs),
        })
    }

    fn shortest_paths(&self, py: Python<'_>, question: Question) -> PyResult<Paths> {
        let task = Task::read(py, &self.0, move |request, emit: Emit<'_, _>| {
            let names = request.names()?;
            for path in request.shortest_paths(&question.pair_query(request)?)? {
                let (path, mut labels) = (path?, Vec::new());
                for step in path.steps.iter().take(LABELLED_STEPS) {
                    let triple = step.triple.clone();
                    for term in [
                        triple.subject.into(),
                        triple.predicate.into(),
                        triple.object,
                    ] {
                        labels.extend(names.label(&term)?.map(|label| (term, label)));
                    }
                }
                emit((path, labels))?;
            }
            Ok(())
        });
        task.map(Paths)
    }

    /// As JSON.
    fn compare(
        &self,
        py: Python<'_>,
        question: Question,
        path: Option<String>,
    ) -> PyResult<String> {
        // Never tried quickly first, because a comparison reports a time limit as its result.
        let compare = move |request: &Request, emit: Emit<'_, String>| {
            emit(request.compare_as_json(&question.pair_query(request)?, path.as_deref())?)
        };
        Task::spawn(self.0.request(), compare)?.only(py)
    }

    fn find<'py>(&self, py: Python<'py>, label: String) -> PyResult<Bound<'py, PyAny>> {
        to_python(
            py,
            self.read(py, move |request| request.names()?.node_by_label(&label))?,
        )
    }

    fn labels(&self, py: Python<'_>, given: Vec<String>) -> PyResult<Vec<Option<String>>> {
        self.read(py, move |request| {
            let names = request.names()?;
            nodes(request, &given)?
                .iter()
                .map(|node| names.label(node))
                .collect()
        })
    }
}

impl Database {
    fn read<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl Fn(&Request) -> Result<T, Error> + Send + Sync + 'static,
    ) -> PyResult<T> {
        Task::read(py, &self.0, move |request, emit: Emit<'_, T>| {
            emit(work(request)?)
        })?
        .only(py)
    }
}

/// As many steps as a picture shows.
const LABELLED_STEPS: usize = 24;

/// An iterator over `(source, target, steps, labels)`.
#[pyclass(module = "oxcfpq._native")]
pub struct Paths(Task<(Path, Vec<(Term, String)>)>);

#[pymethods]
impl Paths {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Some((path, labelled)) = self.0.next(py)? else {
            return Ok(None);
        };
        let labels = PyDict::new(py);
        for (term, label) in labelled {
            labels.set_item(to_python(py, term)?, label)?;
        }
        let steps = path.steps.into_iter();
        let steps = steps.map(|step| Ok((to_python(py, step.triple.into())?, step.inverse)));
        let steps = steps.collect::<PyResult<Vec<_>>>()?;
        let (source, target) = (to_python(py, path.source)?, to_python(py, path.target)?);
        (source, target, steps, labels)
            .into_bound_py_any(py)
            .map(Some)
    }
}
