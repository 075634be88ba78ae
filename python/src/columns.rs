//! Answers as columns in Arrow's layout. pyarrow and NumPy wrap these buffers without a copy.

use std::any::Any;
use std::hash::Hash;
use std::io::Write;
use std::mem;
use std::ops::DerefMut;
use std::thread;

use bytemuck::cast_slice_mut;
use memmap2::MmapMut;
use oxcfpq::oxigraph::model::Term;
use oxcfpq::oxigraph::model::vocab::xsd;
use oxcfpq::{NumberedPairs, plain_name};
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use rustc_hash::FxHashMap;

use crate::errors::MemoryLimitError;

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

impl Buffer {
    fn new<T>(mut owner: impl DerefMut<Target = [T]> + Send + Sync + 'static) -> Self {
        Self {
            address: owner.as_mut_ptr().expose_provenance(),
            size: size_of_val(&*owner),
            _owner: Box::new(owner),
        }
    }
}

/// Zeroed memory for `count` items. On small pages, filling it would mostly be page faults.
fn pages<T>(count: u64) -> PyResult<MmapMut> {
    let bytes = usize::try_from(count.saturating_mul(size_of::<T>() as u64)).ok();
    let pages = bytes.and_then(|bytes| MmapMut::map_anon(bytes).ok());
    let pages =
        pages.ok_or_else(|| MemoryLimitError::new_err("the system has no memory for it"))?;
    #[cfg(target_os = "linux")]
    let _only_advice = pages.advise(memmap2::Advice::HugePage);
    Ok(pages)
}

/// Arrow's `large_string`: 64-bit offsets, and the UTF-8 that they point into.
pub type Texts = (Buffer, Buffer);

/// Arrow's name for the type that all values have, a code for each row, and the text of each code.
pub type ColumnBuffers = (&'static str, Buffer, Texts);

/// Reads `all` twice: for their sizes, and for their bytes.
fn texts<I: ExactSizeIterator<Item: AsRef<str>>>(all: impl Fn() -> I) -> PyResult<Texts> {
    let (mut offsets, mut size) = (pages::<u64>(all().len() as u64 + 1)?, 0);
    for (end, text) in cast_slice_mut::<_, u64>(&mut offsets)[1..]
        .iter_mut()
        .zip(all())
    {
        size += text.as_ref().len() as u64;
        *end = size;
    }
    let mut bytes = pages::<u8>(size)?;
    let mut rest = &mut bytes[..];
    all().try_for_each(|text| rest.write_all(text.as_ref().as_bytes()))?;
    Ok((Buffer::new(offsets), Buffer::new(bytes)))
}

pub fn of_pairs(pairs: &NumberedPairs) -> PyResult<(Buffer, Buffer, Texts)> {
    let (mut sources, mut targets) = (pages::<u32>(pairs.len())?, pages::<u32>(pairs.len())?);
    let names = thread::scope(|scope| {
        scope.spawn(|| {
            pairs.write_columns(cast_slice_mut(&mut sources), cast_slice_mut(&mut targets))
        });
        texts(|| pairs.plain_names())
    });
    Ok((Buffer::new(sources), Buffer::new(targets), names?))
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
        let values = distinct.into_values();
        let texts = texts(|| values.iter())?;
        Ok((
            value_type.unwrap_or("dictionary"),
            Buffer::new(self.codes),
            texts,
        ))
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
