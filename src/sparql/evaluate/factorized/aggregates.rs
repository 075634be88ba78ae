//! The aggregates of one column, with SPARQL's rules for errors and for the types of numbers.
//!
//! In a block, every tuple of one side meets every tuple of the other. So the column's side is
//! summed up once, and that *partial result* counts as often as the other side has solutions.

use oxrdf::{Literal, Term};
use oxsdatatypes::{Decimal, Double, Float, Integer};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use spareval::ExpressionTerm;

use super::blocks::{Blocks, Run};
use super::order::Ranks;
use super::terms::{Id, Terms, UNBOUND};
use super::tuples::Keys;
use crate::index::narrow;
use crate::sparql::factorization::{Column, Statistic};

pub(super) trait Accumulator {
    /// Computes the partial result of a run on the column's side.
    fn start(&mut self, run: &Run<'_>);

    /// Adds the last partial result to `group`, for a run of the other side with this weight.
    fn add(&mut self, group: usize, weight: u64);

    /// The value for a group of `count` solutions.
    fn finish(&mut self, group: usize, count: u64) -> Id;
}

pub(super) fn accumulator<'b>(
    statistic: Statistic,
    column: Column,
    blocks: &'b Blocks,
) -> Box<dyn Accumulator + 'b> {
    let (values, terms) = (blocks.column(column), &*blocks.terms);
    let tuples = &blocks.sides[column.side].tuples;
    let count = |weights| Count {
        values,
        weights,
        partial: 0,
        groups: Vec::new(),
        integers: Integers::new(terms),
    };
    match statistic {
        Statistic::Count => Box::new(count(Some(&tuples.weights[..]))),
        Statistic::Sum | Statistic::Average => {
            terms.charge(terms.len() * size_of::<Number>());
            let mut numbers = terms.map(Number::ZERO);
            (terms.distinct(values).into_iter())
                .for_each(|id| numbers[id] = Number::of(terms.term(id)));
            let weighted = values.iter().zip(&tuples.weights);
            Box::new(Sum {
                values: weighted
                    .map(|(&id, &weight)| Number::ZERO.plus(numbers[id], weight))
                    .collect(),
                is_average: statistic == Statistic::Average,
                partial: Number::ZERO,
                groups: Vec::new(),
                terms,
            })
        }
        Statistic::Min | Statistic::Max | Statistic::Sample => {
            let ranks = match statistic {
                Statistic::Sample => vec![0; values.len()],
                _ => Ranks::sorting(values, statistic == Statistic::Max, terms),
            };
            // An unbound value is an error, which `SAMPLE` skips and the others pass on.
            let key = |(&id, rank): (&Id, u32)| match (id, statistic) {
                (UNBOUND, Statistic::Sample) => Least::NOTHING,
                (UNBOUND, _) => (0, UNBOUND),
                _ => (u64::from(rank) + 1, id),
            };
            Box::new(Least {
                values: values.iter().zip(ranks).map(key).collect(),
                partial: Least::NOTHING,
                groups: Vec::new(),
            })
        }
        Statistic::CountDistinct => {
            let [own, other] = [column.side, 1 - column.side].map(|side| &blocks.keys[side]);
            let is_unique = || Keys::new(tuples, [column.index].into_iter(), terms).are_unique();
            if other.are_unique() && is_unique() {
                // A group has one tuple of the other side, which meets each value at most once.
                Box::new(count(None))
            } else if other.len() == 1 {
                Box::new(SeenTuples {
                    values,
                    keys: own,
                    seen: vec![false; values.len()],
                    counts: None,
                    integers: Integers::new(terms),
                })
            } else {
                Box::new(SetUnions {
                    values,
                    sets: Vec::new(),
                    groups: Vec::new(),
                    sizes: FxHashMap::default(),
                    integers: Integers::new(terms),
                })
            }
        }
    }
}

/// The entry of `group`, which is `empty` at first.
fn entry<T: Clone>(groups: &mut Vec<T>, group: usize, empty: T) -> &mut T {
    if groups.len() <= group {
        groups.resize(group + 1, empty);
    }
    &mut groups[group]
}

/// Turns counts into terms. Many groups have the same count.
pub(super) struct Integers<'t> {
    known: FxHashMap<u64, Id>,
    terms: &'t Terms,
}

impl<'t> Integers<'t> {
    pub(super) fn new(terms: &'t Terms) -> Self {
        let known = FxHashMap::default();
        Self { known, terms }
    }

    pub(super) fn id(&mut self, count: u64) -> Id {
        *self
            .known
            .entry(count)
            .or_insert_with(|| match i64::try_from(count) {
                Ok(count) => self.terms.id(Literal::from(count).as_ref().into()),
                Err(_) => UNBOUND,
            })
    }
}

/// Counts the solutions with a bound value, or without `weights` the tuples.
struct Count<'b> {
    values: &'b [Id],
    weights: Option<&'b [u64]>,
    partial: u64,
    groups: Vec<u64>,
    integers: Integers<'b>,
}

impl Accumulator for Count<'_> {
    fn start(&mut self, run: &Run<'_>) {
        let bound = run
            .tuples
            .iter()
            .filter(|&&tuple| self.values[tuple as usize] != UNBOUND);
        let weights = bound.map(|&tuple| self.weights.map_or(1, |weights| weights[tuple as usize]));
        self.partial = weights.fold(0, u64::saturating_add);
    }

    fn add(&mut self, group: usize, weight: u64) {
        let (total, times) = (
            entry(&mut self.groups, group, 0),
            self.weights.map_or(1, |_| weight),
        );
        *total = total.saturating_add(self.partial.saturating_mul(times));
    }

    fn finish(&mut self, group: usize, _: u64) -> Id {
        self.integers.id(*entry(&mut self.groups, group, 0))
    }
}

/// A sum has the widest type of its parts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum NumberType {
    Integer,
    Decimal,
    Float,
    Double,
    Error,
}

/// The sum of an exact and of a floating-point part.
#[derive(Clone, Copy)]
struct Number {
    /// In units of [`Decimal::STEP`].
    exact: i128,
    real: f64,
    datatype: NumberType,
}

impl Number {
    const ZERO: Self = Self {
        exact: 0,
        real: 0.,
        datatype: NumberType::Integer,
    };

    fn of(term: Option<Term>) -> Self {
        let zero = Decimal::default();
        let (exact, real, datatype) = match term.map(ExpressionTerm::from) {
            Some(ExpressionTerm::IntegerLiteral(n)) => (n.into(), 0., NumberType::Integer),
            Some(ExpressionTerm::DecimalLiteral(n)) => (n, 0., NumberType::Decimal),
            Some(ExpressionTerm::FloatLiteral(n)) => (zero, n.into(), NumberType::Float),
            Some(ExpressionTerm::DoubleLiteral(n)) => (zero, n.into(), NumberType::Double),
            _ => (zero, 0., NumberType::Error),
        };
        let exact = i128::from_be_bytes(exact.to_be_bytes());
        Self {
            exact,
            real,
            datatype,
        }
    }

    #[inline]
    fn plus(self, other: Self, times: u64) -> Self {
        let added = match times {
            1 => Some(other.exact),
            // A weight that has saturated is too small.
            u64::MAX => (other.exact == 0).then_some(0),
            _ => other.exact.checked_mul(times.into()),
        };
        let exact = added.and_then(|added| added.checked_add(self.exact));
        Self {
            exact: exact.unwrap_or_default(),
            real: self.real + other.real * times as f64,
            datatype: exact.map_or(NumberType::Error, |_| self.datatype.max(other.datatype)),
        }
    }

    fn divided_by(self, divisor: Option<i64>) -> Option<ExpressionTerm> {
        let exact = Decimal::from_be_bytes(self.exact.to_be_bytes());
        let real = Double::from(exact) + Double::from(self.real);
        let by = Integer::from(divisor.unwrap_or(1));
        Some(match (self.datatype, divisor) {
            (NumberType::Integer, None) => ExpressionTerm::IntegerLiteral(exact.try_into().ok()?),
            (NumberType::Decimal, None) => ExpressionTerm::DecimalLiteral(exact),
            (NumberType::Integer | NumberType::Decimal, _) => {
                ExpressionTerm::DecimalLiteral(exact.checked_div(by)?)
            }
            (NumberType::Float, _) => ExpressionTerm::FloatLiteral(Float::from(real) / by.into()),
            (NumberType::Double, _) => ExpressionTerm::DoubleLiteral(real / by.into()),
            (NumberType::Error, _) => return None,
        })
    }
}

struct Sum<'b> {
    /// The value of each tuple, times its weight.
    values: Vec<Number>,
    is_average: bool,
    partial: Number,
    groups: Vec<Number>,
    terms: &'b Terms,
}

impl Accumulator for Sum<'_> {
    fn start(&mut self, run: &Run<'_>) {
        let values = run.tuples.iter().map(|&tuple| self.values[tuple as usize]);
        self.partial = values.fold(Number::ZERO, |sum, value| sum.plus(value, 1));
    }

    fn add(&mut self, group: usize, weight: u64) {
        let total = entry(&mut self.groups, group, Number::ZERO);
        *total = total.plus(self.partial, weight);
    }

    fn finish(&mut self, group: usize, count: u64) -> Id {
        let sum = *entry(&mut self.groups, group, Number::ZERO);
        let value = match self.is_average && count > 0 {
            true => i64::try_from(count)
                .ok()
                .and_then(|count| sum.divided_by(Some(count))),
            false => sum.divided_by(None),
        };
        value.map_or(UNBOUND, |value| self.terms.id(Term::from(value).as_ref()))
    }
}

/// Finds the value with the least key.
struct Least {
    values: Vec<(u64, Id)>,
    partial: (u64, Id),
    groups: Vec<(u64, Id)>,
}

impl Least {
    const NOTHING: (u64, Id) = (u64::MAX, UNBOUND);
}

impl Accumulator for Least {
    fn start(&mut self, run: &Run<'_>) {
        let values = run.tuples.iter().map(|&tuple| self.values[tuple as usize]);
        self.partial = values.min().unwrap_or(Self::NOTHING);
    }

    fn add(&mut self, group: usize, _: u64) {
        let least = entry(&mut self.groups, group, Self::NOTHING);
        *least = self.partial.min(*least);
    }

    fn finish(&mut self, group: usize, _: u64) -> Id {
        entry(&mut self.groups, group, Self::NOTHING).1
    }
}

/// `COUNT(DISTINCT)` where the column's own side decides the group, whose number is then its key.
struct SeenTuples<'b> {
    values: &'b [Id],
    keys: &'b Keys,
    seen: Vec<bool>,
    counts: Option<Vec<u64>>,
    integers: Integers<'b>,
}

impl Accumulator for SeenTuples<'_> {
    fn start(&mut self, run: &Run<'_>) {
        (run.tuples.iter()).for_each(|&tuple| self.seen[tuple as usize] = true);
    }

    fn add(&mut self, _: usize, _: u64) {}

    fn finish(&mut self, group: usize, _: u64) -> Id {
        let counts = self.counts.get_or_insert_with(|| {
            let seen = (0..self.seen.len()).filter(|&t| self.seen[t] && self.values[t] != UNBOUND);
            let mut pairs: Vec<_> = seen
                .map(|t| (self.keys.of_tuple[t], self.values[t]))
                .collect();
            pairs.sort_unstable();
            pairs.dedup();
            let mut counts = Vec::new();
            (pairs.iter()).for_each(|&(key, _)| *entry(&mut counts, key as usize, 0) += 1);
            counts
        });
        self.integers.id(*entry(counts, group, 0))
    }
}

/// `COUNT(DISTINCT)` in general. Groups that were given the same sets share their union.
struct SetUnions<'b> {
    values: &'b [Id],
    sets: Vec<Vec<Id>>,
    groups: Vec<SmallVec<[u32; 4]>>,
    sizes: FxHashMap<SmallVec<[u32; 4]>, u64>,
    integers: Integers<'b>,
}

impl Accumulator for SetUnions<'_> {
    fn start(&mut self, run: &Run<'_>) {
        let values = run.tuples.iter().map(|&tuple| self.values[tuple as usize]);
        let mut set: Vec<Id> = values.filter(|&id| id != UNBOUND).collect();
        set.sort_unstable();
        set.dedup();
        set.shrink_to_fit();
        self.integers
            .terms
            .charge(size_of::<Vec<Id>>() + size_of_val(&*set));
        self.sets.push(set);
    }

    fn add(&mut self, group: usize, _: u64) {
        let sets = entry(&mut self.groups, group, SmallVec::new());
        sets.push(narrow(self.sets.len() - 1));
    }

    fn finish(&mut self, group: usize, _: u64) -> Id {
        self.integers.terms.checkpoint();
        let sets = std::mem::take(entry(&mut self.groups, group, SmallVec::new()));
        let size = self
            .sizes
            .entry(sets)
            .or_insert_with_key(|sets| match sets[..] {
                [only] => self.sets[only as usize].len() as u64,
                _ => {
                    let values = sets.iter().flat_map(|&set| &self.sets[set as usize]);
                    values.collect::<FxHashSet<_>>().len() as u64
                }
            });
        self.integers.id(*size)
    }
}
