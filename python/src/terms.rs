//! RDF terms, with the names and attributes that pyoxigraph gives them.

use oxcfpq::oxigraph::model::{self, Term};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// An IRI.
#[pyclass(frozen, eq, hash, str = "{0}", from_py_object, module = "oxcfpq")]
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct NamedNode(model::NamedNode);

#[pymethods]
impl NamedNode {
    #[new]
    fn new(value: String) -> PyResult<Self> {
        model::NamedNode::new(value).map(Self).map_err(invalid)
    }

    /// The IRI, without angle brackets.
    #[getter]
    fn value(&self) -> &str {
        self.0.as_str()
    }

    fn __repr__(&self) -> String {
        format!("<NamedNode value={}>", self.value())
    }
}

/// A blank node.
#[pyclass(frozen, eq, hash, str = "{0}", module = "oxcfpq")]
#[derive(PartialEq, Eq, Hash)]
pub struct BlankNode(model::BlankNode);

#[pymethods]
impl BlankNode {
    #[new]
    fn new(value: String) -> PyResult<Self> {
        model::BlankNode::new(value).map(Self).map_err(invalid)
    }

    /// The label, without `_:`.
    #[getter]
    fn value(&self) -> &str {
        self.0.as_str()
    }

    fn __repr__(&self) -> String {
        format!("<BlankNode value={}>", self.value())
    }
}

/// A literal, with a datatype or a language.
#[pyclass(frozen, eq, hash, str = "{0}", module = "oxcfpq")]
#[derive(PartialEq, Eq, Hash)]
pub struct Literal(model::Literal);

#[pymethods]
impl Literal {
    #[new]
    #[pyo3(signature = (value, *, datatype = None, language = None))]
    fn new(value: String, datatype: Option<NamedNode>, language: Option<String>) -> PyResult<Self> {
        Ok(Self(match (datatype, language) {
            (None, None) => value.into(),
            (Some(datatype), None) => model::Literal::new_typed_literal(value, datatype.0),
            (None, Some(language)) => {
                model::Literal::new_language_tagged_literal(value, language).map_err(invalid)?
            }
            (Some(_), Some(_)) => return Err(invalid("give a datatype or a language, not both")),
        }))
    }

    /// The lexical form.
    #[getter]
    fn value(&self) -> &str {
        self.0.value()
    }

    /// The IRI of the datatype.
    #[getter]
    fn datatype(&self) -> NamedNode {
        NamedNode(self.0.datatype().into_owned())
    }

    /// The language tag, if there is one.
    #[getter]
    fn language(&self) -> Option<&str> {
        self.0.language()
    }

    fn __repr__(&self) -> String {
        format!("<Literal {}>", self.0)
    }
}

/// A triple. It unpacks into its subject, predicate and object.
#[pyclass(frozen, eq, hash, str = "{0}", module = "oxcfpq")]
#[derive(PartialEq, Eq, Hash)]
pub struct Triple(model::Triple);

#[pymethods]
impl Triple {
    #[getter]
    fn subject<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, self.0.subject.clone().into())
    }

    #[getter]
    fn predicate(&self) -> NamedNode {
        NamedNode(self.0.predicate.clone())
    }

    #[getter]
    fn object<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, self.0.object.clone())
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let terms = (self.subject(py)?, self.predicate(), self.object(py)?);
        Ok(terms.into_bound_py_any(py)?.try_iter()?.into_any())
    }

    fn __repr__(&self) -> String {
        format!("<Triple {}>", self.0)
    }
}

pub fn to_python(py: Python<'_>, term: Term) -> PyResult<Bound<'_, PyAny>> {
    match term {
        Term::NamedNode(node) => NamedNode(node).into_bound_py_any(py),
        Term::BlankNode(node) => BlankNode(node).into_bound_py_any(py),
        Term::Literal(literal) => Literal(literal).into_bound_py_any(py),
        Term::Triple(triple) => Triple(*triple).into_bound_py_any(py),
    }
}

pub fn invalid(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}
