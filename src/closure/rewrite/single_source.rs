//! Rules for searching from a single source.
//!
//! `S -> a S | a` computes a row for every node that the source reaches, which is quadratic on a
//! chain. The probe `P -> P a | a` has the same relation and grows the source's row alone. In
//! general it keeps, for each nonterminal `Y` that ends a rule, the nodes at which `Y` is entered.
//! A long sequence gains in the same way: taken from the left, each factor costs one product.

use rustc_hash::FxHashMap;

use super::recursion::add;
use crate::closure::{Body, Nonterminal, components};
use crate::index::narrow;

/// Each rule of a probe that repeats is looked at in every round, so a larger one is not worth it.
const MAX_REPEATED_RULES: usize = 256;
const MAX_RULES: usize = 1024;

/// A product of no more factors is one step of a probe, and its rows are shared among sources.
const FEW_FACTORS: usize = 2;
const UNBOUNDED: usize = usize::MAX;

/// Adds a nonterminal with the relation of `start`, if that repeats anything or is a long sequence.
///
/// `stratum` numbers the groups of mutually recursive nonterminals, operands first.
pub(in crate::closure) fn add_probe(
    rules: &mut Vec<Vec<Body>>,
    start: Nonterminal,
    stratum: &[u32],
) -> Option<Nonterminal> {
    let (factors, count) = (factors(rules, stratum), rules.len());
    let room = match factors[start as usize] {
        UNBOUNDED => MAX_REPEATED_RULES,
        _ => MAX_RULES,
    };
    // If there is no room to unfold the sequences, there may be for the repetitions alone.
    let mut attempts = [FEW_FACTORS, UNBOUNDED - 1].into_iter();
    attempts.find_map(|most| {
        let unfolds: Vec<_> = factors.iter().map(|&factors| factors > most).collect();
        if !unfolds[start as usize] {
            return None;
        }
        let source = add(rules, |_| vec![Body::Identity]);
        let probe = Builder {
            rules,
            stratum,
            unfolds,
            room,
        }
        .after(source, start);
        if probe.is_none() {
            rules.truncate(count);
        }
        probe
    })
}

/// The length of the longest sequence that each nonterminal stands for.
///
/// It is [`UNBOUNDED`] for one that leads to a cycle of rules' last symbols. A recursion of another
/// kind counts as one factor.
fn factors(rules: &[Vec<Body>], stratum: &[u32]) -> Vec<usize> {
    let is_lower = |operand: Nonterminal, head: Nonterminal| {
        stratum[operand as usize] < stratum[head as usize]
    };
    let followed = |head: Nonterminal, body: Body| {
        let operands = match body {
            Body::Unit(last) => [None, Some(last)],
            Body::Sequence(first, last) => [is_lower(first, head).then_some(first), Some(last)],
            _ => [None, None],
        };
        operands.into_iter().flatten()
    };
    let successors = |head: Nonterminal| {
        (rules[head as usize].iter()).flat_map(move |&body| followed(head, body))
    };
    let mut factors = vec![1_usize; rules.len()];
    components::visit(rules.len(), 0..narrow(rules.len()), successors, |group| {
        let (head, bodies) = (group[0], &rules[group[0] as usize]);
        let repeats = |next| next == head || factors[next as usize] == UNBOUNDED;
        if group.len() > 1 || successors(head).any(repeats) {
            (group.iter()).for_each(|&member| factors[member as usize] = UNBOUNDED);
        } else if (bodies.iter().flat_map(|body| body.operands())).all(|next| is_lower(next, head))
        {
            let length = |&body| {
                followed(head, body)
                    .map(|next| factors[next as usize])
                    .sum()
            };
            factors[head as usize] = bodies.iter().map(length).fold(1, usize::max).min(MAX_RULES);
        }
    });
    factors
}

struct Builder<'a> {
    rules: &'a mut Vec<Vec<Body>>,
    stratum: &'a [u32],
    unfolds: Vec<bool>,
    room: usize,
}

impl Builder<'_> {
    /// A nonterminal for `prefix` followed by `head`.
    fn after(&mut self, prefix: Nonterminal, head: Nonterminal) -> Option<Nonterminal> {
        let end = add(self.rules, |_| Vec::new());
        let mut entered = FxHashMap::default();
        let mut arrivals = vec![(Body::Unit(prefix), head)];
        while let Some((arrival, next)) = arrivals.pop() {
            self.room = self.room.checked_sub(1)?;
            if let Some(&at) = entered.get(&next) {
                self.rules[at as usize].push(arrival);
                continue;
            }
            let at: Nonterminal = add(self.rules, |_| vec![arrival]);
            entered.insert(next, at);
            if !self.unfolds[next as usize] {
                self.rules[end as usize].push(Body::Sequence(at, next));
                continue;
            }
            for body in self.rules[next as usize].clone() {
                match body {
                    Body::Unit(last) => arrivals.push((Body::Unit(at), last)),
                    Body::Sequence(first, last)
                        if self.unfolds[first as usize]
                            && self.stratum[first as usize] < self.stratum[next as usize] =>
                    {
                        arrivals.push((Body::Unit(self.after(at, first)?), last));
                    }
                    Body::Sequence(first, last) => arrivals.push((Body::Sequence(at, first), last)),
                    _ => {
                        self.room = self.room.checked_sub(1)?;
                        let last = add(self.rules, |_| vec![body]);
                        self.rules[end as usize].push(Body::Sequence(at, last));
                    }
                }
            }
        }
        Some(end)
    }
}
