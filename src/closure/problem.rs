//! What a back end solves: rules over numbered nonterminals and constant matrices.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::components;
use crate::index::narrow;
use crate::matrix::{Edges, Node};

/// An index into [`Problem::rules`].
pub(crate) type Nonterminal = u32;

/// An index into [`Problem::terminals`].
pub(crate) type Terminal = u32;

/// The right-hand side of a production.
///
/// This is Chomsky normal form with its unit rules left in, which keeps it linear in the grammar's
/// size, and with the forms that node tests and conjunction need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Body {
    /// One edge.
    Edge(Terminal),
    /// Whatever another nonterminal relates.
    Unit(Nonterminal),
    /// The matrix product.
    Sequence(Nonterminal, Nonterminal),
    /// The intersection.
    Both(Nonterminal, Nonterminal),
    /// The pairs of the first that the second lacks. The second never depends on this body.
    Difference(Nonterminal, Nonterminal),
    /// Each node with itself. Only the operands of a test or a conjunction need it.
    Identity,
    /// Each node that passes the test, with itself.
    Test(Test),
}

/// Passed by a node whose row of `path` holds `target`, or anything if there is no target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Test {
    pub(crate) path: Nonterminal,
    pub(crate) target: Option<Node>,
    /// The `path` of a negated test never depends on that test.
    pub(crate) negated: bool,
}

impl Body {
    /// The nonterminals that the body names, left to right.
    pub(crate) fn operands(self) -> impl Iterator<Item = Nonterminal> {
        let (first, second) = match self {
            Self::Edge(_) | Self::Identity => (None, None),
            Self::Unit(only) | Self::Test(Test { path: only, .. }) => (Some(only), None),
            Self::Sequence(left, right)
            | Self::Both(left, right)
            | Self::Difference(left, right) => (Some(left), Some(right)),
        };
        first.into_iter().chain(second)
    }

    /// The operand under `not`. It must be complete before the body is evaluated.
    pub(super) fn negated_operand(self) -> Option<Nonterminal> {
        match self {
            Self::Difference(_, right) => Some(right),
            Self::Test(test) if test.negated => Some(test.path),
            _ => None,
        }
    }
}

/// A grammar tied to a graph. The answer is the least relation of `start` that satisfies the rules,
/// where what stands under `not` is solved first. So a new edge can take pairs away.
///
/// Matched predicates arrive as one set of rules for each value, so there may be tens of thousands
/// of nonterminals and terminals, nearly all with a handful of entries.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    /// The order of every matrix, at most [`MAX_NODES`](crate::matrix::MAX_NODES).
    pub(crate) nodes: usize,
    pub(crate) terminals: Vec<Edges>,
    /// The bodies of each nonterminal. One with none relates nothing.
    pub(crate) rules: Vec<Vec<Body>>,
    pub(crate) start: Nonterminal,
    /// Whether the answer also holds each node with itself: the start derives the empty path.
    pub(crate) reflexive: bool,
}

impl Problem {
    /// The problem whose answer is the transpose of this one's.
    ///
    /// Of `n` terminals, terminal `n + t` of the result is the inverse of `t`.
    pub(crate) fn reversed(&self) -> Self {
        let mut rules = self.rules.clone();
        let mut originals = vec![self.start];
        let mut mirrors = FxHashMap::from_iter([(self.start, narrow(rules.len()))]);
        while let Some(&original) = originals.get(rules.len() - self.rules.len()) {
            let mut mirror = |nonterminal| {
                *mirrors.entry(nonterminal).or_insert_with(|| {
                    originals.push(nonterminal);
                    narrow(self.rules.len() + originals.len() - 1)
                })
            };
            let bodies = self.rules[original as usize]
                .iter()
                .map(|&body| match body {
                    Body::Edge(terminal) => Body::Edge(terminal + narrow(self.terminals.len())),
                    Body::Unit(only) => Body::Unit(mirror(only)),
                    Body::Sequence(left, right) => Body::Sequence(mirror(right), mirror(left)),
                    Body::Both(left, right) => Body::Both(mirror(left), mirror(right)),
                    Body::Difference(left, right) => Body::Difference(mirror(left), mirror(right)),
                    Body::Identity | Body::Test(_) => body,
                });
            rules.push(bodies.collect());
        }
        let inverses = self.terminals.iter().map(Edges::inverse);
        let terminals = self.terminals.iter().cloned().chain(inverses).collect();
        Self {
            terminals,
            rules,
            start: narrow(self.rules.len()),
            ..*self
        }
    }

    /// The [strata](visit_strata) that `start` needs, in order.
    pub(super) fn strata(&self) -> Vec<Vec<Nonterminal>> {
        let mut strata = Vec::new();
        visit_strata(&self.rules, [self.start], |group| {
            strata.push(group.to_vec())
        });
        strata
    }
}

/// For each nonterminal, the number of its [stratum](visit_strata). It depends on no higher one.
pub(super) fn stratum_of_each(rules: &[Vec<Body>]) -> Vec<u32> {
    let (mut stratum, mut next) = (vec![0; rules.len()], 0);
    visit_strata(rules, 0..narrow(rules.len()), |group| {
        group.iter().for_each(|&head| stratum[head as usize] = next);
        next += 1;
    });
    stratum
}

/// Calls `found` with the nonterminals that `roots` need, in groups that depend on each other in a
/// cycle. A group comes after every group that it depends on.
pub(super) fn visit_strata(
    rules: &[Vec<Body>],
    roots: impl IntoIterator<Item = Nonterminal>,
    found: impl FnMut(&[Nonterminal]),
) {
    let operands = |head: Nonterminal| rules[head as usize].iter().flat_map(|body| body.operands());
    components::visit(rules.len(), roots, operands, found);
}
