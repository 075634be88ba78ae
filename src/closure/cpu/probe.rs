//! Rules for searching from a single source.
//!
//! `S -> a S | a` computes a row for every node that the source reaches, which is quadratic on a
//! chain. The probe `P -> P a | a` has the same relation and grows the source's row alone. In
//! general it keeps, for each nonterminal `Y` that ends a rule, the nodes at which `Y` is entered.

use rustc_hash::FxHashMap;

use super::rewrite::add;
use crate::closure::{Body, Nonterminal, components};
use crate::matrix::narrow;

/// Each rule of a probe is looked at in every round, so a larger probe is not worth it.
const MAX_RULES: usize = 256;

/// Adds a nonterminal with the relation of `start`, if `start` repeats anything.
///
/// `stratum` numbers the groups of mutually recursive nonterminals, operands first.
pub(super) fn add_probe(
    rules: &mut Vec<Vec<Body>>,
    start: Nonterminal,
    stratum: &[u32],
) -> Option<Nonterminal> {
    let repeats = repeating(rules, stratum);
    if !repeats[start as usize] {
        return None;
    }
    let count = rules.len();
    let source = add(rules, |_| vec![Body::Identity]);
    let probe = Builder {
        rules,
        stratum,
        repeats,
        room: MAX_RULES,
    }
    .after(source, start);
    if probe.is_none() {
        rules.truncate(count);
    }
    probe
}

/// Marks the nonterminals that lead to a cycle of rules' last symbols, other than from within a
/// recursion of another kind.
fn repeating(rules: &[Vec<Body>], stratum: &[u32]) -> Vec<bool> {
    let followed = |head: Nonterminal| {
        rules[head as usize]
            .iter()
            .flat_map(move |&body| match body {
                Body::Unit(last) => [None, Some(last)],
                Body::Sequence(first, last) => [
                    (stratum[first as usize] < stratum[head as usize]).then_some(first),
                    Some(last),
                ],
                _ => [None, None],
            })
            .flatten()
    };
    let mut repeats = vec![false; rules.len()];
    components::visit(rules.len(), 0..narrow(rules.len()), followed, |group| {
        let found = group.len() > 1
            || followed(group[0]).any(|next| next == group[0] || repeats[next as usize]);
        group
            .iter()
            .for_each(|&member| repeats[member as usize] = found);
    });
    repeats
}

struct Builder<'a> {
    rules: &'a mut Vec<Vec<Body>>,
    stratum: &'a [u32],
    repeats: Vec<bool>,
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
            if !self.repeats[next as usize] {
                self.rules[end as usize].push(Body::Sequence(at, next));
                continue;
            }
            for body in self.rules[next as usize].clone() {
                match body {
                    Body::Unit(last) => arrivals.push((Body::Unit(at), last)),
                    Body::Sequence(first, last)
                        if self.repeats[first as usize]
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
