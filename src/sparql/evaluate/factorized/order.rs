//! Ranks for values, so that a comparison of two terms becomes one of two integers.
//!
//! SPARQL's comparisons are partial, and their errors matter. So values are sorted into *families*
//! such that the outcome of any comparison depends only on the families of its operands and, within
//! a family, on the order of their ranks. Strings are a family, and so are the labels of one
//! language. A value that fits no such scheme, as a duration or `NaN`, is a family of its own.
//! What the outcome is, Oxigraph says.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use oxrdf::vocab::xsd;
use oxrdf::{Dataset, Literal, Term};
use oxsdatatypes::{DateTime, Decimal, Double, Float};
use rustc_hash::FxHashMap;
use spareval::{ExpressionTerm, QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};

use super::terms::{Id, IdMap, Terms, UNBOUND};
use crate::grammar::NodeKind;
use crate::index::narrow;
use crate::sparql::algebra::filter;
use crate::sparql::factorization::compared_variables;

/// An expression of the two [`compared_variables`], for Oxigraph to evaluate.
pub(super) struct Predicate(Query);

impl Predicate {
    pub(super) fn new(test: Expression) -> Self {
        Self(Query::Ask {
            dataset: None,
            pattern: filter(GraphPattern::default(), vec![test]),
            base_iri: None,
        })
    }

    pub(super) fn holds(&self, values: [Option<Term>; 2]) -> bool {
        // The optimiser would take the variables for unbound.
        let evaluator = QueryEvaluator::new().without_optimizations();
        let mut query = evaluator.prepare(&self.0);
        for (name, value) in compared_variables().into_iter().zip(values) {
            if let Some(value) = value {
                query = query.substitute_variable(name, value);
            }
        }
        matches!(
            query.execute(&Dataset::new()),
            Ok(QueryResults::Boolean(true))
        )
    }
}

/// The first three are in the order of `ORDER BY`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Family {
    Unbound,
    Blank,
    Iri,
    String,
    /// The number of a language tag.
    Language(u32),
    Number,
    DateTime,
    Date,
    /// Literals of unknown types, which can only be found equal.
    Unknown,
    Alone(Id),
}

/// Orders the values of one family.
#[derive(PartialEq, PartialOrd)]
enum Key {
    Identity(Id),
    Text(String),
    Exact(Decimal),
    Real(f64),
    Instant(Box<DateTime>),
}

struct Value {
    id: Id,
    family: Family,
    key: Key,
}

impl Value {
    fn compare(&self, other: &Self) -> Ordering {
        let by_key = || self.key.partial_cmp(&other.key).unwrap_or(Equal);
        self.family.cmp(&other.family).then_with(by_key)
    }

    fn isolate(&mut self) {
        (self.family, self.key) = (Family::Alone(self.id), Key::Identity(self.id));
    }
}

/// What the ranks are for. Text that need not be ordered is not even read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    SameTerm,
    Equality,
    Comparison,
    Sorting,
}

fn classify(ids: Vec<Id>, purpose: Purpose, terms: &Terms) -> Vec<Value> {
    let (mut languages, mut has_floats) = (FxHashMap::default(), false);
    let classify = |id: Id| {
        terms.checkpoint();
        let identity = Key::Identity(id);
        let text = |text| match purpose {
            Purpose::Equality => Key::Identity(id),
            _ => Key::Text(text),
        };
        let instant = |time: DateTime| Key::Instant(time.into());
        let is_resource = || matches!(terms.kind(id), Some(NodeKind::Iri | NodeKind::Blank));
        let (family, key) = if id == UNBOUND {
            (Family::Unbound, identity)
        } else if purpose == Purpose::SameTerm || purpose != Purpose::Sorting && is_resource() {
            (Family::Iri, identity)
        } else {
            match terms.term(id).map(ExpressionTerm::from) {
                Some(ExpressionTerm::BlankNode(node)) => (Family::Blank, text(node.into_string())),
                Some(ExpressionTerm::NamedNode(iri)) => (Family::Iri, text(iri.into_string())),
                Some(ExpressionTerm::StringLiteral(value)) => (Family::String, text(value)),
                Some(ExpressionTerm::LangStringLiteral { value, language }) => {
                    let next = narrow(languages.len());
                    (
                        Family::Language(*languages.entry(language).or_insert(next)),
                        text(value),
                    )
                }
                Some(ExpressionTerm::IntegerLiteral(n)) => (Family::Number, Key::Exact(n.into())),
                Some(ExpressionTerm::DecimalLiteral(n)) => (Family::Number, Key::Exact(n)),
                Some(ExpressionTerm::DoubleLiteral(n)) if !n.is_nan() => {
                    (Family::Number, Key::Real(n.into()))
                }
                Some(ExpressionTerm::FloatLiteral(n)) if !n.is_nan() => {
                    has_floats = true;
                    (Family::Number, Key::Real(n.into()))
                }
                Some(ExpressionTerm::DateTimeLiteral(time)) => (Family::DateTime, instant(time)),
                Some(ExpressionTerm::DateLiteral(date)) => match DateTime::try_from(date) {
                    Ok(time) => (Family::Date, instant(time)),
                    Err(_) => (Family::Alone(id), identity),
                },
                Some(ExpressionTerm::OtherTypedLiteral { .. }) if purpose != Purpose::Sorting => {
                    (Family::Unknown, identity)
                }
                _ => (Family::Alone(id), identity),
            }
        };
        Value { id, family, key }
    };
    let mut values: Vec<Value> = ids.into_iter().map(classify).collect();
    unify_numbers(&mut values, has_floats);
    for family in [Family::DateTime, Family::Date] {
        // Times with and without a zone are not comparable if they are close.
        let has_zone =
            |value: &Value| matches!(&value.key, Key::Instant(t) if t.timezone_offset().is_some());
        let members = || values.iter().filter(|value| value.family == family);
        if members().any(has_zone) && !members().all(has_zone) {
            isolate(&mut values, family);
        }
    }
    values
}

fn isolate(values: &mut [Value], family: Family) {
    let members = values.iter_mut().filter(|value| value.family == family);
    members.for_each(Value::isolate);
}

/// An exact number is rounded when it is compared with a floating-point one. If that rounding
/// loses nothing that matters, all numbers become doubles; else they have no common order.
fn unify_numbers(values: &mut [Value], has_floats: bool) {
    if !values.iter().any(|value| matches!(value.key, Key::Real(_))) {
        return;
    }
    let (mut rounded, mut is_faithful) = (FxHashMap::default(), true);
    for value in values.iter_mut() {
        if let Key::Exact(exact) = value.key {
            let real = f64::from(Double::from(exact));
            is_faithful &= *rounded.entry(real.to_bits()).or_insert(exact) == exact
                && (!has_floats || f64::from(Float::from(exact)) == real);
            value.key = Key::Real(real);
        }
    }
    if !is_faithful {
        isolate(values, Family::Number);
    }
}

/// Equal values have the same rank.
pub(super) struct Ranks {
    pub(super) of_id: IdMap<u32>,
    /// The lowest rank in the family of each rank.
    pub(super) families: Vec<u32>,
}

impl Ranks {
    /// For [`Purpose::Sorting`], the ranks follow `ORDER BY`. Otherwise only those of one family
    /// can be compared.
    pub(super) fn new<'i>(
        ids: impl IntoIterator<Item = &'i Id>,
        purpose: Purpose,
        terms: &Terms,
    ) -> Self {
        let ids = terms.distinct(ids);
        let _held = terms.reserve(ids.len() * size_of::<Value>());
        let mut values = classify(ids, purpose, terms);
        let mut literals = (values.iter().map(|value| value.family)).filter(|&f| f > Family::Iri);
        let first = literals.next();
        let is_mixed = purpose == Purpose::Sorting && literals.any(|family| Some(family) != first);
        let [less, equal] = [Expression::Less, Expression::Equal].map(|operator| {
            let [left, right] = compared_variables().map(|name| Box::new(name.into()));
            Predicate::new(operator(left, right))
        });
        let compare = |a: &Value, b: &Value| {
            terms.checkpoint();
            if is_mixed && a.family != b.family && a.family.min(b.family) > Family::Iri {
                let terms = terms.term(a.id).zip(terms.term(b.id));
                terms.map_or(Equal, |(a, b)| sort_order(&a, &b, [&less, &equal]))
            } else {
                a.compare(b)
            }
        };
        match is_mixed {
            true => values = merge_sort(values, &compare),
            false => values.sort_unstable_by(compare),
        }
        let mut ranks = Self {
            of_id: terms.map(0),
            families: Vec::new(),
        };
        for (index, value) in values.iter().enumerate() {
            let before = index.checked_sub(1).map(|index| &values[index]);
            if before.is_none_or(|before| compare(before, value) != Equal) {
                let is_same = before.is_some_and(|before| before.family == value.family);
                let family = ranks.families.last().copied().filter(|_| is_same);
                ranks
                    .families
                    .push(family.unwrap_or(narrow(ranks.families.len())));
            }
            ranks.of_id[value.id] = narrow(ranks.families.len() - 1);
        }
        ranks
    }

    /// The place of each of `ids` in `ORDER BY`.
    pub(super) fn sorting(ids: &[Id], descending: bool, terms: &Terms) -> Vec<u32> {
        let ranks = Self::new(ids, Purpose::Sorting, terms);
        let rank = |&id: &Id| {
            if descending {
                !ranks.of_id[id]
            } else {
                ranks.of_id[id]
            }
        };
        ids.iter().map(rank).collect()
    }
}

/// Oxigraph's `ORDER BY`: by value where `<` applies, and otherwise by text.
fn sort_order(a: &Term, b: &Term, [less, equal]: [&Predicate; 2]) -> Ordering {
    let kind = |term: &Term| match term {
        Term::BlankNode(node) => (0, node.as_str().to_owned()),
        Term::NamedNode(iri) => (1, iri.as_str().to_owned()),
        Term::Literal(_) => (2, String::new()),
        Term::Triple(_) => (3, String::new()),
    };
    let holds = |test: &Predicate, a: &Term, b: &Term| test.holds([a, b].map(|t| Some(t.clone())));
    match (a, b) {
        (Term::Triple(a), Term::Triple(b)) => {
            (kind(&a.subject.clone().into()), a.predicate.as_str())
                .cmp(&(kind(&b.subject.clone().into()), b.predicate.as_str()))
                .then_with(|| sort_order(&a.object, &b.object, [less, equal]))
        }
        (Term::Literal(left), Term::Literal(right)) => {
            let [first, second] = [left, right].map(|l| (l.value(), l.datatype(), l.language()));
            let is_text = |l: &Literal| l.language().is_some() || l.datatype() == xsd::STRING;
            match () {
                () if is_text(left) || is_text(right) => first.cmp(&second),
                () if holds(less, a, b) => Less,
                () if holds(less, b, a) => Greater,
                () if holds(equal, a, b) => Equal,
                () => first.cmp(&second),
            }
        }
        _ => kind(a).cmp(&kind(b)),
    }
}

/// The order of mixed literals can have cycles, on which the standard library's sorts may panic.
fn merge_sort<T>(mut items: Vec<T>, compare: &impl Fn(&T, &T) -> Ordering) -> Vec<T> {
    if items.len() < 2 {
        return items;
    }
    let mut merged = Vec::with_capacity(items.len());
    let later = merge_sort(items.split_off(items.len() / 2), compare);
    let mut earlier = merge_sort(items, compare).into_iter().peekable();
    for item in later {
        merged.extend(std::iter::from_fn(|| {
            earlier.next_if(|e| compare(e, &item) != Greater)
        }));
        merged.push(item);
    }
    merged.extend(earlier);
    merged
}
