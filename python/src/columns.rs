//! Answers as columns in Arrow's layout. pyarrow and NumPy wrap these buffers without a copy.

use std::any::Any;
use std::hash::Hash;
use std::mem;
use std::thread;

use oxcfpq::oxigraph::model::Term;
use oxcfpq::oxigraph::model::vocab::xsd;
use oxcfpq::{NumberedPairs, plain_name};
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use rustc_hash::FxHashMap;

use crate::errors::{MemoryLimitError, internal_error};

/// What a distinct term costs until its column is finished, beside its text.
const TERM_BYTES: usize = 160;

/// The code of an unbound cell.
const UNBOUND: i32 = -1;

/// Memory that stays where it is while this object lives.
#[pyclass(frozen, module = "oxcfpq._native")]
pub struct Buffer {
    #[pyo3(get)]
    address: usize,
    /// In bytes.
    #[pyo3(get)]
    size: usize,
    _owner: Box<dyn Any + Send + Sync>,
}

impl<T: Copy + Send + Sync + 'static> From<Vec<T>> for Buffer {
    fn from(mut items: Vec<T>) -> Self {
        Self {
            address: items.as_mut_ptr().expose_provenance(),
            size: size_of_val(items.as_slice()),
            _owner: Box::new(items),
        }
    }
}

/// Arrow's `large_string`: 64-bit offsets, and the UTF-8 that they point into.
pub type Texts = (Buffer, Buffer);

/// Arrow's name for the type that all values have, a code for each row, and the text of each code.
pub type ColumnBuffers = (&'static str, Buffer, Texts);

fn texts(texts: impl Iterator<Item = impl AsRef<str>>) -> Texts {
    let (mut offsets, mut bytes) = (vec![0_u64], Vec::new());
    for text in texts {
        bytes.extend_from_slice(text.as_ref().as_bytes());
        offsets.push(bytes.len() as u64);
    }
    (offsets.into(), bytes.into())
}

pub fn of_pairs(pairs: &NumberedPairs) -> PyResult<(Buffer, Buffer, Texts)> {
    let too_many = || MemoryLimitError::new_err(format!("{} pairs do not fit", pairs.len()));
    let length = usize::try_from(pairs.len()).map_err(|_| too_many())?;
    let end = |pick: fn((u32, u32)) -> u32| {
        let mut numbers = Vec::new();
        numbers.try_reserve_exact(length).map_err(|_| too_many())?;
        pairs.iter().for_each(|pair| numbers.push(pick(pair)));
        PyResult::Ok(Buffer::from(numbers))
    };
    thread::scope(|scope| {
        let targets = scope.spawn(|| end(|(_, target)| target));
        let names = texts(pairs.terms().map(plain_name));
        let sources = end(|(source, _)| source)?;
        let targets = targets
            .join()
            .map_err(|_| internal_error("a thread failed"))??;
        Ok((sources, targets, names))
    })
}

/// The values of one variable: each distinct term once, and its code for each row.
#[derive(Default)]
pub struct Column {
    codes: Vec<i32>,
    terms: Dictionary<Term>,
    text_bytes: usize,
}

impl Column {
    pub fn push(&mut self, term: Option<Term>) -> PyResult<()> {
        let known = self.terms.0.len();
        let bytes = match &term {
            Some(Term::NamedNode(node)) => node.as_str().len(),
            Some(Term::Literal(literal)) => literal.value().len(),
            _ => 0,
        };
        (self.codes).push(term.map_or(Ok(UNBOUND), |term| self.terms.code(term))?);
        self.text_bytes += (self.terms.0.len() - known) * bytes;
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.codes.as_slice()) + self.terms.0.len() * TERM_BYTES + 2 * self.text_bytes
    }

    /// Literals become their bare text, so `"cat"@en` and `"cat"` get one code.
    pub fn finish(mut self) -> PyResult<ColumnBuffers> {
        let terms = mem::take(&mut self.terms).into_values();
        let value_type = terms.iter().map(value_type).reduce(|a, b| match (a, b) {
            _ if a == b => a,
            ("int64", "double") | ("double", "int64") => "double",
            _ => "dictionary",
        });
        let mut distinct = Dictionary::default();
        let recoded = terms.into_iter().map(|term| match term {
            Term::Literal(literal) => distinct.code(literal.destruct().0),
            node => distinct.code(plain_name(node)),
        });
        let recoded = recoded.collect::<PyResult<Vec<_>>>()?;
        for code in &mut self.codes {
            *code = usize::try_from(*code).map_or(UNBOUND, |code| recoded[code]);
        }
        let texts = texts(distinct.into_values().into_iter());
        Ok((value_type.unwrap_or("dictionary"), self.codes.into(), texts))
    }
}

/// A literal that its type cannot hold, such as an integer past 64 bits, stays text.
fn value_type(term: &Term) -> &'static str {
    let Term::Literal(literal) = term else {
        return "dictionary";
    };
    match (literal.datatype(), literal.value()) {
        (xsd::INTEGER, text) if text.parse::<i64>().is_ok() => "int64",
        (xsd::DECIMAL | xsd::DOUBLE | xsd::FLOAT, text) if text.parse::<f64>().is_ok() => "double",
        (xsd::BOOLEAN, "true" | "false") => "bool",
        _ => "large_string",
    }
}

/// Numbers values in the order in which they first come.
struct Dictionary<T>(FxHashMap<T, i32>);

impl<T> Default for Dictionary<T> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<T: Hash + Eq> Dictionary<T> {
    fn code(&mut self, value: T) -> PyResult<i32> {
        let next = i32::try_from(self.0.len())
            .map_err(|_| PyOverflowError::new_err("a column passes the limit of 2³¹ values"))?;
        Ok(*self.0.entry(value).or_insert(next))
    }

    fn into_values(self) -> Vec<T> {
        let mut values: Vec<_> = self.0.into_iter().collect();
        values.sort_unstable_by_key(|&(_, code)| code);
        values.into_iter().map(|(value, _)| value).collect()
    }
}
