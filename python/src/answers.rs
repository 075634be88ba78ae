//! Answers as Python objects: the rows of a query, and the pairs of a grammar.

use std::sync::Arc;

use oxcfpq::oxigraph::model::{Term, Variable};
use oxcfpq::{Database, NumberedPairs};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::columns::{self, Buffer, Column, ColumnBuffers, Texts};
use crate::task::{Emit, Task};
use crate::terms::to_python;

/// What work that answers with rows yields: first its shape, then each row.
pub enum Item {
    Shape(Shape),
    Row(Vec<Option<Term>>),
}

#[derive(Clone)]
pub enum Shape {
    Solutions(Arc<[Variable]>),
    /// Each row is one triple term.
    Triples,
    Pairs,
    Boolean(bool),
}

/// An iterator over rows, which can also gather them into columns.
#[pyclass(module = "oxcfpq._native")]
pub struct Rows {
    shape: Shape,
    task: Task<Item>,
    columns: Vec<Column>,
    /// How many rows were taken, one by one or into columns.
    #[pyo3(get)]
    taken: usize,
}

impl Rows {
    /// A Boolean, or an iterator.
    pub fn start(py: Python<'_>, mut task: Task<Item>) -> PyResult<Bound<'_, PyAny>> {
        let shape = match task.next(py)? {
            Some(Item::Shape(Shape::Boolean(answer))) => return answer.into_bound_py_any(py),
            Some(Item::Shape(shape)) => shape,
            _ => return Err(crate::errors::internal_error("an answer has no shape")),
        };
        let rows = Self {
            shape,
            task,
            columns: Vec::new(),
            taken: 0,
        };
        rows.into_bound_py_any(py)
    }

    fn row<'py>(&self, py: Python<'py>, terms: Vec<Option<Term>>) -> PyResult<Bound<'py, PyAny>> {
        if let Shape::Solutions(variables) = &self.shape {
            let variables = Arc::clone(variables);
            return QuerySolution { variables, terms }.into_bound_py_any(py);
        }
        let tuple = to_tuple(py, terms)?;
        match self.shape {
            Shape::Triples => tuple.get_item(0),
            _ => Ok(tuple.into_any()),
        }
    }
}

#[pymethods]
impl Rows {
    /// `None` unless the rows are solutions.
    #[getter]
    fn variables(&self) -> Option<Vec<&str>> {
        let Shape::Solutions(variables) = &self.shape else {
            return None;
        };
        Some(variables.iter().map(Variable::as_str).collect())
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Some(Item::Row(terms)) = self.task.next(py)? else {
            return Ok(None);
        };
        self.taken += 1;
        self.row(py, terms).map(Some)
    }

    /// The next `count` rows, which stay to be taken.
    fn peek<'py>(&mut self, py: Python<'py>, count: usize) -> PyResult<Bound<'py, PyList>> {
        self.task.fill(py, count)?;
        let rows = PyList::empty(py);
        for item in self.task.ready.iter().take(count) {
            if let Item::Row(terms) = item {
                rows.append(self.row(py, terms.clone())?)?;
            }
        }
        Ok(rows)
    }

    /// Moves some rows into the columns. Returns the bytes that these take, or `None` at the end.
    fn gather(&mut self, py: Python<'_>) -> PyResult<Option<usize>> {
        self.task.fill(py, 1)?;
        let width = self.variables().map_or(0, |variables| variables.len());
        self.columns.resize_with(width, Column::default);
        if self.task.ready.is_empty() {
            return Ok(None);
        }
        self.taken += self.task.ready.len();
        py.detach(|| {
            for item in self.task.ready.drain(..) {
                if let Item::Row(terms) = item {
                    (self.columns.iter_mut().zip(terms)).try_for_each(|(to, it)| to.push(it))?;
                }
            }
            Ok(Some(self.columns.iter().map(Column::bytes).sum()))
        })
    }

    /// Gives away what was gathered.
    fn columns(&mut self, py: Python<'_>) -> PyResult<Vec<ColumnBuffers>> {
        py.detach(|| self.columns.drain(..).map(Column::finish).collect())
    }
}

/// One row of a `SELECT`. Index it by a variable's name or position; what is unbound is `None`.
#[pyclass(frozen, eq, hash, module = "oxcfpq")]
#[derive(PartialEq, Eq, Hash)]
pub struct QuerySolution {
    variables: Arc<[Variable]>,
    terms: Vec<Option<Term>>,
}

#[pymethods]
impl QuerySolution {
    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let position = match key.extract::<&str>() {
            Ok(name) => (self.variables.iter()).position(|variable| variable.as_str() == name),
            Err(_) => Some(key.extract()?),
        };
        let term = position.and_then(|position| self.terms.get(position)?.clone());
        term.map(|term| to_python(key.py(), term)).transpose()
    }

    fn __len__(&self) -> usize {
        self.terms.len()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(to_tuple(py, self.terms.clone())?.try_iter()?.into_any())
    }

    fn __repr__(&self) -> String {
        let bindings = self.variables.iter().zip(&self.terms);
        let bindings =
            bindings.filter_map(|(name, term)| Some(format!(" {name}={}", term.as_ref()?)));
        format!("<QuerySolution{}>", bindings.collect::<String>())
    }
}

fn to_tuple(py: Python<'_>, terms: Vec<Option<Term>>) -> PyResult<Bound<'_, PyTuple>> {
    let terms = terms
        .into_iter()
        .map(|term| term.map(|term| to_python(py, term)).transpose());
    PyTuple::new(py, terms.collect::<PyResult<Vec<_>>>()?)
}

/// A solved relation. Its rows are still shared, so it is small even if it has billions of pairs.
#[pyclass(frozen, module = "oxcfpq._native")]
pub struct Pairs {
    pub database: Database,
    pub pairs: Arc<NumberedPairs>,
}

#[pymethods]
impl Pairs {
    #[getter]
    fn count(&self) -> u64 {
        self.pairs.len()
    }

    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let pairs = Arc::clone(&self.pairs);
        let task = Task::read(py, &self.database, move |_, emit: Emit<'_, Item>| {
            emit(Item::Shape(Shape::Pairs))?;
            (pairs.iter()).try_for_each(|(source, target)| {
                emit(Item::Row(vec![pairs.term(source), pairs.term(target)]))
            })
        })?;
        Rows::start(py, task)
    }

    /// The number of each source, that of each target, and the name of each number.
    fn columns(&self, py: Python<'_>) -> PyResult<(Buffer, Buffer, Texts)> {
        let pairs = Arc::clone(&self.pairs);
        let task = Task::spawn(self.database.request(), move |_, emit: Emit<'_, _>| {
            emit(columns::of_pairs(&pairs))
        })?;
        task.only(py)?
    }
}
