//! Rewrites a nonterminal that recurs at the ends of its own rules into plain reachability.
//!
//! `A -> A A | L A | A R | rest` relates `(L* rest R*)+`. As written, it multiplies two dense
//! matrices. With all repetition on the right, as in `A -> Step A | Step`, a row is the union of
//! the rows one step away, and the nodes of a cycle share one row.
//!
//! Likewise `A -> A X A | rest` becomes `A -> Step X A | Step`, and `A -> A A A | rest` becomes
//! `A -> Step Step A | Step`.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::add;
use crate::closure::{Body, Nonterminal};
use crate::index::narrow;

/// A body with more factors is left as it is written.
const MAX_FACTORS: usize = 16;

/// Every nonterminal keeps its number and its relation.
pub(in crate::closure) fn repeat_on_the_right(rules: &mut Vec<Vec<Body>>) {
    let mut steps = FxHashMap::default();
    for head in 0..narrow(rules.len()) {
        repeat_infixes(head, rules, &mut steps);
    }
    for head in 0..narrow(rules.len()) {
        if !steps.contains_key(&head) {
            move_repetition(head, rules, &steps);
        }
    }
}

/// Turns `A -> A X A | rest` into `A -> Step X A | Step`, where `X` may be nothing.
///
/// If that makes `head` the same as `Step+`, it is noted in `steps`.
fn repeat_infixes(
    head: Nonterminal,
    rules: &mut Vec<Vec<Body>>,
    steps: &mut FxHashMap<Nonterminal, Nonterminal>,
) {
    let (bodies, infix_of) = (rules[head as usize].iter(), |&body| {
        infix(body, head, rules)
    });
    let mut infixes: Vec<_> = bodies.clone().filter_map(infix_of).collect();
    if infixes.is_empty() {
        return;
    }
    let rest = bodies.filter(|&body| infix_of(body).is_none());
    let mut rest: Vec<_> = rest.copied().collect();
    let step = narrow(rules.len());
    // Repetition at one end happens within a step, or the step would hold all of `head`.
    for body in &mut rest {
        match body {
            Body::Sequence(_, end) | Body::Sequence(end, _) if *end == head => *end = step,
            _ => {}
        }
    }
    rules.push(rest);
    // Where `head` only follows itself, all that matters is the number of steps.
    if infixes.iter().flatten().all(|&factor| factor == head) {
        infixes.iter_mut().for_each(|infix| infix.fill(step));
        if infixes.iter().any(Vec::is_empty) {
            infixes = vec![Vec::new()];
            steps.insert(head, step);
        }
    }
    let mut bodies = Vec::new();
    for infix in infixes {
        let tail = infix.into_iter().rfold(head, |tail, factor| {
            add(rules, |_| vec![Body::Sequence(factor, tail)])
        });
        bodies.push(Body::Sequence(step, tail));
    }
    bodies.push(Body::Unit(step));
    rules[head as usize] = bodies;
}

/// The factors of `X`, if `body` is `head X head` once the nonterminals that only stand for a
/// product are written out.
fn infix(body: Body, head: Nonterminal, rules: &[Vec<Body>]) -> Option<Vec<Nonterminal>> {
    let Body::Sequence(left, right) = body else {
        return None;
    };
    let mut pending = SmallVec::<[_; MAX_FACTORS]>::from_slice(&[right, left]);
    let mut factors = Vec::new();
    while let Some(next) = pending.pop() {
        match rules[next as usize][..] {
            _ if factors.len() + pending.len() >= MAX_FACTORS => return None,
            [Body::Sequence(left, right)] if next != head => pending.extend([right, left]),
            _ if factors.is_empty() && next != head => return None,
            _ => factors.push(next),
        }
    }
    match factors[..] {
        [_, ref infix @ .., last] if last == head => Some(infix.to_vec()),
        _ => None,
    }
}

/// Turns `A -> L A | A R | rest` into `A -> L A | Rest | Rest R+`.
///
/// `steps` gives the step of each transitive nonterminal. If `B = Step+`, then `Step` can
/// replace `B` inside a repetition, since `(Step+)* = Step*`.
fn move_repetition(
    head: Nonterminal,
    rules: &mut Vec<Vec<Body>>,
    steps: &FxHashMap<Nonterminal, Nonterminal>,
) {
    let (mut before, mut after, mut rest) = (Vec::new(), Vec::new(), Vec::new());
    for &body in &rules[head as usize] {
        match body {
            Body::Sequence(left, right) if right == head => before.push(left),
            Body::Sequence(left, right) if left == head => after.push(right),
            _ => rest.push(body),
        }
    }
    if before.is_empty() && after.is_empty() {
        return;
    }
    let step_of = |nonterminal| steps.get(&nonterminal).copied().unwrap_or(nonterminal);
    for body in &mut rest {
        if let Body::Unit(only) = body
            && steps.contains_key(only)
            && (before.contains(only) || after.contains(only))
        {
            *only = step_of(*only);
        }
    }
    let mut bodies: Vec<_> = before
        .iter()
        .map(|&left| Body::Sequence(step_of(left), head))
        .collect();
    if after.is_empty() {
        bodies.extend(rest);
    } else {
        let middle = add(rules, |_| rest);
        let tail = match after[..] {
            [only] if steps.contains_key(&only) => only,
            [only] => add(rules, |tail| plus(tail, only)),
            _ => {
                let step = add(rules, |_| {
                    after
                        .iter()
                        .map(|&right| Body::Unit(step_of(right)))
                        .collect()
                });
                add(rules, |tail| plus(tail, step))
            }
        };
        bodies.extend([Body::Unit(middle), Body::Sequence(middle, tail)]);
    }
    rules[head as usize] = bodies;
}

fn plus(head: Nonterminal, step: Nonterminal) -> Vec<Body> {
    vec![Body::Sequence(step, head), Body::Unit(step)]
}
