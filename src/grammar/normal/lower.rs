//! From a syntax tree to binary expressions.
//!
//! Lowering pushes `^` down to the edges, with a mirrored copy of each rule that is walked
//! backwards. It writes out counted repetitions, and decides where each `$name` is bound: in
//! `:x :in$i S :out$i`, only the last three items are copied for each value of `$i`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::expression::{Expression, Expressions, Id, System};
use super::{Label, Name, Predicates};
use crate::grammar::limits::MAX_PRODUCTIONS;
use crate::grammar::{GrammarError, Path, Syntax, with_stack};
use crate::index::narrow;

/// A longer sequence is halved, not nested to the right: were its items nullable, its unit rules
/// would form a chain, and the printed normal form would be quadratic in its length.
const LONGEST_CHAIN: usize = 32;

pub(super) fn lower(syntax: &Syntax) -> Result<System, GrammarError> {
    let user_rules = syntax.rules.len();
    let mut lowering = Lowering {
        expressions: Expressions::default(),
        rules: (0..user_rules).map(|rule| (rule, false)).collect(),
        reversed: vec![None; user_rules],
        names: FxHashMap::default(),
    };
    let mut definitions = Vec::new();
    while let Some(&(rule, inverse)) = lowering.rules.get(definitions.len()) {
        let alternatives = syntax.rules[rule].alternatives.iter();
        let alternatives = alternatives.map(|path| lowering.alternative(path, inverse));
        let alternatives = alternatives.collect::<Result<_, _>>()?;
        definitions.push(lowering.add(Expression::Choice(alternatives)));
    }
    Ok(System {
        expressions: lowering.expressions,
        definitions,
        user_rules,
    })
}

struct Lowering {
    expressions: Expressions,
    /// For each definition: the user's rule, and whether it is walked backwards.
    rules: Vec<(usize, bool)>,
    /// The definition of each of the user's rules walked backwards, once that is needed.
    reversed: Vec<Option<u32>>,
    /// The `$name`s that each part of the tree uses, by its address.
    names: FxHashMap<*const Path, Names>,
}

/// A set of [`Name`]s.
type Names = u64;

/// An operand, with the names that it uses.
type Item<'a> = (&'a Path, Names);

impl Lowering {
    fn alternative(&mut self, path: &Path, inverse: bool) -> Result<Id, GrammarError> {
        let names = self.find_names(path, &mut Vec::new());
        self.path(path, inverse, names)
    }

    /// Notes the names that each part of `path` uses. `known` numbers them as they come.
    fn find_names<'a>(&mut self, path: &'a Path, known: &mut Vec<&'a str>) -> Names {
        let mut names = 0;
        if let Path::Matched { name, .. } = path {
            let number = known.iter().position(|known| known == name);
            names = 1 << number.unwrap_or(known.len());
            known.extend(number.is_none().then_some(name.as_str()));
        }
        for child in path.children() {
            names |= with_stack(|| self.find_names(child, known));
        }
        if names != 0 {
            self.names.insert(path, names);
        }
        names
    }

    /// `unbound` holds the names that occur only in `path` and have yet to be bound.
    ///
    /// A union over values distributes over everything but a repetition, so each name is bound
    /// around the least part that covers its uses. Only that part is copied for each value.
    fn path(&mut self, path: &Path, inverse: bool, unbound: Names) -> Result<Id, GrammarError> {
        if self.expressions.list().len() > MAX_PRODUCTIONS {
            return Err(GrammarError::too_many_productions());
        }
        let edge = |predicates| {
            Expression::Edge(Arc::new(Label {
                predicates,
                inverse,
            }))
        };
        let expression = match path {
            Path::Empty => Expression::Empty,
            Path::Edge(predicate) => edge(Predicates::Named(predicate.clone())),
            Path::Except(excluded) => {
                let mut excluded = excluded.clone();
                excluded.sort_unstable();
                excluded.dedup();
                edge(Predicates::Except(excluded))
            }
            Path::Matched { prefix, .. } if unbound != 0 => {
                edge(Predicates::Prefixed(prefix.clone()))
            }
            Path::Matched { prefix, .. } => {
                let name = first(self.names_in(path));
                edge(Predicates::Matched(prefix.clone(), name))
            }
            Path::Rule(rule) => Expression::Rule(self.definition(*rule, inverse)),
            Path::Inverse(path) => return with_stack(|| self.path(path, !inverse, unbound)),
            Path::Test {
                path,
                target,
                negated,
            } => Expression::Test {
                path: with_stack(|| self.path(path, false, unbound))?,
                target: target.clone().map(Arc::new),
                negated: *negated,
            },
            &Path::Repeat { ref path, min, max } => {
                let once = max.is_some_and(|max| max <= 1);
                let (inside, around) = if once { (unbound, 0) } else { (0, unbound) };
                let path = with_stack(|| self.path(path, inverse, inside))?;
                let repeated = self.repeat(path, min, max);
                return Ok(self.bind(around, repeated));
            }
            Path::Sequence(paths) => {
                let mut items = self.factors(paths, unbound);
                if inverse {
                    items.reverse();
                }
                return self.sequence(&items, inverse, unbound);
            }
            Path::Alternative(paths) => {
                let items = self.items(paths, unbound);
                Expression::Choice(self.operands(&items, inverse, unbound)?)
            }
            Path::Both(paths) => {
                let items = self.items(paths, unbound);
                let shared = shared(&items);
                let mut operands = self.operands(&items, inverse, unbound & !shared)?;
                let is_positive = |path: &Path| !matches!(path, Path::Not(_));
                let negated = operands.split_off(paths.partition_point(is_positive));
                let both = self.fold(&operands, Expression::Both);
                let both = self.bind(shared, both);
                if negated.is_empty() {
                    return Ok(both);
                }
                Expression::Difference(both, self.add(Expression::Choice(negated)))
            }
            // The conjunction around it takes the difference.
            Path::Not(path) => return with_stack(|| self.path(path, inverse, unbound)),
            &Path::Kind(kind) => Expression::Kind(kind),
        };
        Ok(self.add(expression))
    }

    fn operands(
        &mut self,
        items: &[Item<'_>],
        inverse: bool,
        unbound: Names,
    ) -> Result<Vec<Id>, GrammarError> {
        let lower = |&(path, names)| with_stack(|| self.path(path, inverse, names & unbound));
        items.iter().map(lower).collect()
    }

    /// Cuts `items` into the shortest segments that share no unbound name, and lowers each.
    fn sequence(
        &mut self,
        items: &[Item<'_>],
        inverse: bool,
        unbound: Names,
    ) -> Result<Id, GrammarError> {
        let mut later: Vec<Names> = vec![0; items.len()];
        for index in (1..items.len()).rev() {
            later[index - 1] = later[index] | items[index].1;
        }
        // A segment ends where no name that it has to bind is used further on.
        let mut segments = Vec::new();
        let (mut start, mut used) = (0, 0);
        for (end, &(path, names)) in items.iter().enumerate() {
            used |= names & unbound;
            if used & later[end] != 0 {
                continue;
            }
            let segment = if start == end {
                with_stack(|| self.path(path, inverse, used))?
            } else {
                let outer = used & items[start].1 & later[start];
                let segment = &items[start..=end];
                let segment = with_stack(|| self.sequence(segment, inverse, used & !outer))?;
                self.bind(outer, segment)
            };
            let is_shared = |&(path, _): &Item<'_>| self.names_in(path) & !unbound == 0;
            segments.push((segment, items[start..=end].iter().all(is_shared)));
            (start, used) = (end + 1, 0);
        }
        // The `A B` of `p_$i A B q_$i` is one operand, which the copies for all values share.
        let mut runs = Vec::new();
        for run in segments.chunk_by(|one, other| one.1 && other.1) {
            let run: Vec<Id> = run.iter().map(|&(segment, _)| segment).collect();
            runs.push(self.fold(&run, Expression::Sequence));
        }
        Ok(self.fold(&runs, Expression::Sequence))
    }

    /// Joins `items` by a binary operator, nested to the right: `a S b` is `a (S b)`.
    fn fold(&mut self, items: &[Id], operator: fn(Id, Id) -> Expression) -> Id {
        let middle = match items.len() {
            0 => return self.add(Expression::Empty),
            1 => return items[0],
            2..=LONGEST_CHAIN => 1,
            length => length / 2,
        };
        let left = self.fold(&items[..middle], operator);
        let right = self.fold(&items[middle..], operator);
        self.add(operator(left, right))
    }

    fn repeat(&mut self, path: Id, min: u32, max: Option<u32>) -> Id {
        let (head, tail) = match max {
            None => {
                let plus = self.add(Expression::Plus(path));
                let tail = if min == 0 { self.optional(plus) } else { plus };
                (self.power(path, min.saturating_sub(1)), tail)
            }
            Some(max) => {
                let optional = self.optional(path);
                (self.power(path, min), self.power(optional, max - min))
            }
        };
        self.add(Expression::Sequence(head, tail))
    }

    /// `path`, `count` times in a row. Doubling keeps the size logarithmic in `count`.
    fn power(&mut self, path: Id, count: u32) -> Id {
        if count == 0 {
            return self.add(Expression::Empty);
        }
        let half = self.power(path, count / 2);
        let even = self.add(Expression::Sequence(half, half));
        if count % 2 == 1 {
            self.add(Expression::Sequence(path, even))
        } else {
            even
        }
    }

    fn optional(&mut self, path: Id) -> Id {
        let empty = self.add(Expression::Empty);
        self.add(Expression::Choice(vec![empty, path]))
    }

    /// The union of `path` over all values of `names`.
    fn bind(&mut self, mut names: Names, mut path: Id) -> Id {
        while names != 0 {
            path = self.add(Expression::Each(first(names), path));
            names &= names - 1;
        }
        path
    }

    /// The number of the definition of `rule`, or of its mirror image, which is queued if new.
    fn definition(&mut self, rule: usize, inverse: bool) -> u32 {
        if !inverse {
            return narrow(rule);
        }
        *self.reversed[rule].get_or_insert_with(|| {
            self.rules.push((rule, true));
            narrow(self.rules.len() - 1)
        })
    }

    /// Each of `paths` with those of the `unbound` names that it uses.
    fn items<'a>(&self, paths: &'a [Path], unbound: Names) -> Vec<Item<'a>> {
        let item = |path: &'a Path| (path, self.names_in(path) & unbound);
        paths.iter().map(item).collect()
    }

    /// The [items](Self::items) of a sequence, without the parentheses that would widen a name's scope.
    fn factors<'a>(&self, paths: &'a [Path], unbound: Names) -> Vec<Item<'a>> {
        let (mut pending, mut factors) = (Vec::from_iter(paths.iter().rev()), Vec::new());
        while let Some(path) = pending.pop() {
            match (path, self.names_in(path) & unbound) {
                (Path::Sequence(inner), 1..) => pending.extend(inner.iter().rev()),
                item => factors.push(item),
            }
        }
        factors
    }

    fn names_in(&self, path: *const Path) -> Names {
        self.names.get(&path).copied().unwrap_or_default()
    }

    fn add(&mut self, expression: Expression) -> Id {
        self.expressions.add(expression)
    }
}

/// The names that more than one of `items` uses.
fn shared(items: &[Item<'_>]) -> Names {
    let (mut seen, mut shared) = (0, 0);
    for (_, names) in items {
        shared |= seen & names;
        seen |= names;
    }
    shared
}

fn first(names: Names) -> Name {
    Name::try_from(names.trailing_zeros()).unwrap_or_default()
}
