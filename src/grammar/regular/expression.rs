//! Regular expressions over edges, kept short by their constructors.

use std::rc::Rc;

use oxrdf::NamedNode;
use oxrdf::vocab::rdf;

use crate::grammar::with_stack;

/// [`Nothing`](Self::Nothing) and [`Empty`](Self::Empty) never stand inside another expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Expression {
    Nothing,
    Empty,
    /// One edge, and whether it is walked backwards.
    Edge(NamedNode, bool),
    /// One edge of any predicate but these, of which there is at least one.
    Except(Rc<[NamedNode]>, bool),
    /// Whatever an unknown derives.
    Call(usize),
    Sequence(Rc<[Self]>),
    Choice(Rc<[Self]>),
    Repeat(Rc<Self>, Times),
}

/// `?`, `+`, or with both flags `*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Times {
    pub(super) optional: bool,
    pub(super) many: bool,
}

impl Times {
    const ONCE: Self = Self {
        optional: false,
        many: false,
    };

    /// The single repetition that equals `self` followed by `other`, if there is one.
    fn then(self, other: Self) -> Option<Self> {
        let merges = (self.many || other.many) && (self.optional || other.optional);
        merges.then_some(Self {
            optional: self.optional && other.optional,
            many: true,
        })
    }

    fn or(self, other: Self) -> Self {
        Self {
            optional: self.optional || other.optional,
            many: self.many || other.many,
        }
    }
}

impl Expression {
    pub(super) fn except(excluded: &[NamedNode], inverse: bool) -> Self {
        if excluded.is_empty() {
            let any = rdf::TYPE.into_owned();
            return Self::choice([
                Self::Edge(any.clone(), inverse),
                Self::except(&[any], inverse),
            ]);
        }
        Self::Except(excluded.into(), inverse)
    }

    pub(super) fn sequence(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut items = Vec::new();
        for part in parts {
            if part == Self::Nothing {
                return part;
            }
            for item in part.factors() {
                items.push(item.clone());
                while merge_last_repetition(&mut items) {}
            }
        }
        match &items[..] {
            [] => Self::Empty,
            [only] => only.clone(),
            _ => Self::Sequence(items.into()),
        }
    }

    pub(super) fn choice(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut optional = false;
        let mut items: Vec<Self> = Vec::new();
        for part in parts {
            let (base, times) = part.repetition();
            optional |= times.optional || part == Self::Empty;
            let required = base.clone().repeat(Times {
                optional: false,
                ..times
            });
            for item in required.options() {
                let (base, times) = item.repetition();
                match items.iter_mut().find(|it| it.repetition().0 == base) {
                    Some(known) => *known = known.clone().repeat(times),
                    None => items.push(item.clone()),
                }
            }
        }
        let required = match &items[..] {
            [] => Self::Nothing,
            [only] => only.clone(),
            _ => with_stack(|| factored(items)),
        };
        required.repeat(Times {
            optional,
            many: false,
        })
    }

    pub(super) fn optional(self) -> Self {
        self.repeat(Times {
            optional: true,
            many: false,
        })
    }

    pub(super) fn star(self) -> Self {
        self.repeat(Times {
            optional: true,
            many: true,
        })
    }

    fn repeat(self, times: Times) -> Self {
        match self {
            _ if times == Times::ONCE => self,
            Self::Nothing if times.optional => Self::Empty,
            Self::Nothing | Self::Empty => self,
            Self::Repeat(base, inner) => Self::clone(&base).repeat(inner.or(times)),
            // (a+|b)+ is (a|b)+.
            Self::Choice(items) if times.many && items.iter().any(Self::is_repetition) => {
                Self::choice(items.iter().map(|item| item.repetition().0.clone())).repeat(times)
            }
            _ => Self::Repeat(Rc::new(self), times),
        }
    }

    fn is_repetition(&self) -> bool {
        matches!(self, Self::Repeat(..))
    }

    fn repetition(&self) -> (&Self, Times) {
        match self {
            Self::Repeat(base, times) => (base, *times),
            _ => (self, Times::ONCE),
        }
    }

    /// The items of the expression, seen as a sequence.
    fn factors(&self) -> &[Self] {
        match self {
            Self::Empty => &[],
            Self::Sequence(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The alternatives of the expression, without the empty path.
    fn options(&self) -> &[Self] {
        match self {
            Self::Nothing | Self::Empty => &[],
            Self::Choice(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    fn leaves(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Self::Nothing | Self::Empty => {}
                    Self::Sequence(items) | Self::Choice(items) => pending.extend(items.iter()),
                    Self::Repeat(base, _) => pending.push(base),
                    leaf => return Some(leaf),
                }
            }
        })
    }

    /// The number of predicates and calls.
    pub(super) fn size(&self) -> usize {
        let size = |leaf: &Self| match leaf {
            Self::Except(excluded, _) => excluded.len(),
            _ => 1,
        };
        self.leaves().map(size).sum()
    }

    pub(super) fn calls(&self) -> Vec<usize> {
        let callee = |leaf: &Self| match *leaf {
            Self::Call(callee) => Some(callee),
            _ => None,
        };
        self.leaves().filter_map(callee).collect()
    }

    pub(super) fn substitute(&self, value: &impl Fn(usize) -> Self) -> Self {
        let inner = |item: &Self| with_stack(|| item.substitute(value));
        match self {
            &Self::Call(callee) => value(callee),
            Self::Sequence(items) => Self::sequence(items.iter().map(inner)),
            Self::Choice(items) => Self::choice(items.iter().map(inner)),
            Self::Repeat(base, times) => inner(base).repeat(*times),
            _ => self.clone(),
        }
    }
}

/// Turns `x x*` or `x* x` at the end of a sequence into `x+`, and likewise `x* x*` into `x*`.
fn merge_last_repetition(items: &mut Vec<Expression>) -> bool {
    let merged = (0..items.len()).rev().find_map(|index| {
        let Expression::Repeat(base, times) = &items[index] else {
            return None;
        };
        let (before, after) = (&items[..index], &items[index + 1..]);
        let (start, other) = match (before.last().map(Expression::repetition), after) {
            (_, [_, ..]) => (after == base.factors()).then_some((index, Times::ONCE))?,
            (Some((previous, other)), []) if previous == &**base => (index - 1, other),
            _ => (before.strip_suffix(base.factors())?.len(), Times::ONCE),
        };
        Some((start, Expression::clone(base).repeat(times.then(other)?)))
    });
    let Some((start, repetition)) = merged else {
        return false;
    };
    items.truncate(start);
    items.push(repetition);
    true
}

/// The choice of two or more `items`, with what all of them begin or end with written once.
fn factored(items: Vec<Expression>) -> Expression {
    let factors = || items.iter().map(Expression::factors);
    let shortest = factors().map(<[_]>::len).min().unwrap_or(0);
    let model = items[0].factors();
    let prefix = (0..shortest)
        .take_while(|&at| factors().all(|it| it[at] == model[at]))
        .count();
    let suffix = (1..=shortest - prefix)
        .take_while(|&back| factors().all(|it| it[it.len() - back] == model[model.len() - back]))
        .count();
    if prefix + suffix == 0 {
        return Expression::Choice(items.into());
    }
    let part = |items: &[Expression]| Expression::sequence(items.iter().cloned());
    let middle = Expression::choice(factors().map(|it| part(&it[prefix..it.len() - suffix])));
    let (before, after) = (&model[..prefix], &model[model.len() - suffix..]);
    Expression::sequence([part(before), middle, part(after)])
}
