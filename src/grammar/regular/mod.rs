//! The nearest SPARQL property path that covers a grammar.
//!
//! Rules that call each other become one finite automaton, in which a call is a jump to the rule's
//! beginning and a return is a jump from its end to the place after *any* call of it (Mohri and
//! Nederhof's approximation). That forgets how deep the calls were, which loses nothing unless a
//! rule embeds itself, with edges on both sides.

mod automaton;
mod expression;
mod sparql;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;
use std::ops::Range;

use self::automaton::Automaton;
use self::expression::Expression;
use super::{Grammar, Path, Syntax, with_stack};

/// The most predicates in a derived path, and the most symbols in the rules that it comes from.
/// Nobody reads a longer path, and its size can be exponential in the grammar's.
const MAX_PATH_SYMBOLS: usize = 1000;

/// Optional copies of a repetition nest this deep, well within the limit on a query's nesting.
const MAX_NESTED_COPIES: u32 = 128;

/// A property path that relates every pair that a grammar does.
#[derive(Debug)]
pub(crate) struct Covering {
    /// Valid SPARQL, given `prefixes`.
    pub(crate) text: String,
    /// The namespace of each prefix in `text`.
    pub(crate) prefixes: BTreeMap<String, String>,
    /// Why the path may relate more pairs than the grammar. With none, it is exact on any data.
    pub(crate) losses: BTreeSet<Loss>,
}

/// Something that a grammar says and a property path cannot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Loss {
    SelfEmbedding,
    MatchedPredicate,
    NodeTest,
    Conjunction,
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SelfEmbedding => "it cannot count how deep a rule is nested in itself",
            Self::MatchedPredicate => "it takes any predicate for a matched one",
            Self::NodeTest => "it leaves out node tests",
            Self::Conjunction => "it keeps only the first side of `&`",
        })
    }
}

/// Why no property path can be derived.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NoCovering {
    #[error("the grammar derives nothing, and every property path matches something")]
    Nothing,
    #[error("the grammar walks no edge, and SPARQL has no way to write the empty path alone")]
    NoEdge,
    #[error("a property path cannot choose predicates by how their IRIs begin, as `{0}` does")]
    MatchedPrefix(String),
    #[error("the path would pass the limit of {MAX_PATH_SYMBOLS} symbols")]
    TooLarge,
}

impl Grammar {
    pub(crate) fn covering_path(&self) -> Result<Covering, NoCovering> {
        let mut equations = Equations::of(self.syntax())?;
        equations.drop_trivial_calls();
        let path = match equations.solve(0)? {
            Expression::Nothing => return Err(NoCovering::Nothing),
            Expression::Empty => return Err(NoCovering::NoEdge),
            path => path,
        };
        let (text, prefixes) = sparql::print(&path, self.syntax());
        Ok(Covering {
            text,
            prefixes,
            losses: equations.losses,
        })
    }
}

/// One unknown for each rule and direction that the start needs. The start is unknown 0.
struct Equations<'a> {
    syntax: &'a Syntax,
    /// The rule of each unknown, and whether it is walked backwards.
    unknowns: Vec<(usize, bool)>,
    bodies: Vec<Expression>,
    solutions: HashMap<usize, Expression>,
    losses: BTreeSet<Loss>,
}

impl<'a> Equations<'a> {
    fn of(syntax: &'a Syntax) -> Result<Self, NoCovering> {
        let mut equations = Self {
            syntax,
            unknowns: vec![(syntax.start, false)],
            bodies: Vec::new(),
            solutions: HashMap::new(),
            losses: BTreeSet::new(),
        };
        let mut symbols = 0;
        while let Some(&(rule, inverse)) = equations.unknowns.get(equations.bodies.len()) {
            let alternatives = equations.convert_all(&syntax.rules[rule].alternatives, inverse)?;
            let body = Expression::choice(alternatives);
            symbols += body.size();
            within_limit(symbols)?;
            equations.bodies.push(body);
        }
        Ok(equations)
    }

    fn convert_all(
        &mut self,
        paths: &[Path],
        inverse: bool,
    ) -> Result<Vec<Expression>, NoCovering> {
        let mut symbols = 0;
        let convert = |path| {
            let expression = with_stack(|| self.convert(path, inverse))?;
            symbols += expression.size();
            within_limit(symbols).map(|()| expression)
        };
        paths.iter().map(convert).collect()
    }

    fn convert(&mut self, path: &Path, inverse: bool) -> Result<Expression, NoCovering> {
        Ok(match path {
            Path::Empty => Expression::Empty,
            Path::Edge(predicate) => Expression::Edge(predicate.clone(), inverse),
            Path::Except(excluded) => Expression::except(excluded, inverse),
            Path::Matched { prefix, .. } if !prefix.is_empty() => {
                return Err(NoCovering::MatchedPrefix(self.syntax.display(path)));
            }
            Path::Matched { .. } => {
                self.losses.insert(Loss::MatchedPredicate);
                Expression::except(&[], inverse)
            }
            &Path::Rule(rule) => {
                let known = self.unknowns.iter().position(|&it| it == (rule, inverse));
                Expression::Call(known.unwrap_or_else(|| {
                    self.unknowns.push((rule, inverse));
                    self.unknowns.len() - 1
                }))
            }
            Path::Inverse(path) => with_stack(|| self.convert(path, !inverse))?,
            Path::Sequence(items) => {
                let mut items = self.convert_all(items, inverse)?;
                if inverse {
                    items.reverse();
                }
                Expression::sequence(items)
            }
            Path::Alternative(items) => Expression::choice(self.convert_all(items, inverse)?),
            Path::Both(items) => {
                self.losses.insert(Loss::Conjunction);
                Expression::choice(self.convert_all(&items[..1], inverse)?)
            }
            &Path::Repeat { ref path, min, max } => {
                unroll(&with_stack(|| self.convert(path, inverse))?, min, max)?
            }
            Path::Not(_) => unreachable!("the first conjunct has no `not`"),
            Path::Test { .. } | Path::Kind(_) => {
                self.losses.insert(Loss::NodeTest);
                Expression::Empty
            }
        })
    }

    /// Replaces the calls of rules that derive nothing, or only the empty path. Whatever then
    /// stands beside a call can walk an edge, so self-embedding shows in the bodies.
    fn drop_trivial_calls(&mut self) {
        let mut known = vec![Expression::Nothing; self.bodies.len()];
        let mut is_stable = false;
        while !std::mem::replace(&mut is_stable, true) {
            for (unknown, body) in self.bodies.iter().enumerate().rev() {
                let derived = match body.substitute(&|callee| known[callee].clone()) {
                    trivial @ (Expression::Nothing | Expression::Empty) => trivial,
                    _ => Expression::Call(unknown),
                };
                is_stable &= derived == known[unknown];
                known[unknown] = derived;
            }
        }
        for body in &mut self.bodies {
            *body = body.substitute(&|callee| known[callee].clone());
        }
    }

    /// An expression without calls that covers `unknown`.
    fn solve(&mut self, unknown: usize) -> Result<Expression, NoCovering> {
        if let Some(solution) = self.solutions.get(&unknown) {
            return Ok(solution.clone());
        }
        let component = self.component_of(unknown);
        let mut bodies = BTreeMap::new();
        for &member in &component {
            let mut symbols = 0;
            for callee in self.bodies[member].calls() {
                if !component.contains(&callee) {
                    symbols += with_stack(|| self.solve(callee))?.size();
                    within_limit(symbols)?;
                }
            }
            let body = self.bodies[member].substitute(&|callee| {
                let solution = self.solutions.get(&callee);
                let solution = solution.filter(|_| !component.contains(&callee));
                solution.cloned().unwrap_or(Expression::Call(callee))
            });
            within_limit(body.size())?;
            bodies.insert(member, body);
        }
        let automaton = Automaton::new(&bodies)?;
        if !automaton.is_exact() {
            self.losses.insert(Loss::SelfEmbedding);
        }
        let solution = automaton.into_expression(unknown)?;
        self.solutions.insert(unknown, solution.clone());
        Ok(solution)
    }

    /// The strongly connected component of `unknown` in the graph of calls.
    fn component_of(&self, unknown: usize) -> BTreeSet<usize> {
        let mut callers: HashMap<usize, Vec<usize>> = HashMap::new();
        let mut pending = vec![unknown];
        while let Some(caller) = pending.pop() {
            for callee in self.bodies[caller].calls() {
                if callee != unknown && !callers.contains_key(&callee) {
                    pending.push(callee);
                }
                callers.entry(callee).or_default().push(caller);
            }
        }
        let mut component = BTreeSet::new();
        pending.push(unknown);
        while let Some(member) = pending.pop() {
            if component.insert(member) {
                pending.extend(callers.get(&member).into_iter().flatten());
            }
        }
        component
    }
}

fn within_limit(symbols: usize) -> Result<(), NoCovering> {
    if symbols <= MAX_PATH_SYMBOLS {
        Ok(())
    } else {
        Err(NoCovering::TooLarge)
    }
}

/// SPARQL has no `{min,max}`. The optional copies nest, so that a path matches in few ways.
fn unroll(once: &Expression, min: u32, max: Option<u32>) -> Result<Expression, NoCovering> {
    let (min, max) = match once.size() {
        0 => (min.min(1), Some(max.unwrap_or(1).min(1))),
        _ => (min, max),
    };
    within_limit(once.size().saturating_mul(max.unwrap_or(min) as usize))?;
    let nested = |copies: Range<u32>| {
        copies.fold(Expression::Empty, |tail, _| {
            Expression::sequence([once.clone(), tail]).optional()
        })
    };
    let tail = match max {
        None => once.clone().star(),
        Some(max) => Expression::sequence(
            (min..max)
                .step_by(MAX_NESTED_COPIES as usize)
                .map(|first| nested(first..max.min(first + MAX_NESTED_COPIES))),
        ),
    };
    let required = std::iter::repeat_n(once.clone(), min as usize);
    Ok(Expression::sequence(required.chain([tail])))
}
