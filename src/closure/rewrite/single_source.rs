//! Rules for searching from a single source.
//!
//! `S -> a S | a` computes a row for every node that the source reaches, which is quadratic on a
//! chain. The *search* `P -> P a | a` has the same language and grows the source's row alone. In
//! general it keeps, for each nonterminal `Y` that ends a rule, the nodes at which `Y` is entered.
//! A long sequence gains in the same way: taken from the left, each factor costs one product.

use rustc_hash::{FxHashMap, FxHashSet};

use super::add;
use crate::closure::problem::stratum_of_each;
use crate::closure::{Body, Nonterminal, components};
use crate::index::narrow;

/// A search that repeats looks at each of its rules in every round, so a larger one does not pay.
const MAX_REPEATED_RULES: usize = 256;
const MAX_RULES: usize = 1024;
/// [`search_everywhere`] copies a loop for each way into it, up to this many rules more than it got.
const MAX_COPIED_RULES: usize = 4096;

/// A product of no more factors is one step of a search, and its rows are shared among sources.
const FEW_FACTORS: usize = 2;
const UNBOUNDED: usize = usize::MAX;

/// Adds a nonterminal with the relation of `start`, if that repeats anything or is a long sequence.
pub(in crate::closure) fn add_search(
    rules: &mut Vec<Vec<Body>>,
    start: Nonterminal,
) -> Option<Nonterminal> {
    let mut builder = SearchBuilder::new(rules);
    let room = match builder.factors[start as usize] {
        UNBOUNDED => MAX_REPEATED_RULES,
        _ => MAX_RULES,
    };
    // If there is no room to unfold the sequences, there may be for the repetitions alone.
    [FEW_FACTORS, UNBOUNDED - 1].into_iter().find_map(|most| {
        (builder.max_factors, builder.room) = (most, room);
        builder.search(start)
    })
}

/// Replaces each repetition that `start` needs by its search, also those inside other recursions.
pub(in crate::closure) fn search_everywhere(rules: &mut Vec<Vec<Body>>, start: Nonterminal) {
    let mut builder = SearchBuilder::new(rules);
    builder.room = MAX_COPIED_RULES + 2 * builder.rules.iter().map(Vec::len).sum::<usize>();
    let (mut pending, mut seen, mut searches) = (vec![start], FxHashSet::default(), Vec::new());
    while let Some(head) = pending.pop() {
        if seen.insert(head) {
            let search = builder.search(head);
            searches.extend(search.map(|search| (head, search)));
            let bodies = builder.rules[search.unwrap_or(head) as usize].iter();
            pending.extend(bodies.flat_map(|body| body.operands()));
        }
    }
    for (head, search) in searches {
        rules.swap(head as usize, search as usize);
    }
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

struct SearchBuilder<'a> {
    rules: &'a mut Vec<Vec<Body>>,
    stratum: Vec<u32>,
    factors: Vec<usize>,
    /// A nonterminal of more factors is written out; one of fewer is a step of the search.
    max_factors: usize,
    /// How many more rules may be added.
    room: usize,
}

impl<'a> SearchBuilder<'a> {
    fn new(rules: &'a mut Vec<Vec<Body>>) -> Self {
        let stratum = stratum_of_each(rules);
        Self {
            factors: factors(rules, &stratum),
            rules,
            stratum,
            max_factors: UNBOUNDED - 1,
            room: 0,
        }
    }

    fn unfolds(&self, head: Nonterminal) -> bool {
        (self.factors.get(head as usize)).is_some_and(|&factors| factors > self.max_factors)
    }

    /// Adds nothing if `head` needs no search or there is no room for it.
    fn search(&mut self, head: Nonterminal) -> Option<Nonterminal> {
        let count = self.unfolds(head).then_some(self.rules.len())?;
        let source = add(self.rules, |_| vec![Body::Identity]);
        let search = self.after(source, head);
        if search.is_none() {
            self.rules.truncate(count);
        }
        search
    }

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
            if !self.unfolds(next) {
                self.rules[end as usize].push(Body::Sequence(at, next));
                continue;
            }
            for body in self.rules[next as usize].clone() {
                match body {
                    Body::Unit(last) => arrivals.push((Body::Unit(at), last)),
                    Body::Sequence(first, last)
                        if self.unfolds(first)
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
