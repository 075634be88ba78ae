//! Rewrites a nonterminal that recurs at the ends of its own rules into plain reachability.
//!
//! `A -> A A | L A | A R | rest` relates `(L* rest R*)+`. As written, it multiplies two dense
//! matrices. With all repetition on the right, as in `A -> Step A | Step`, a row is the union of
//! the rows one step away, and the nodes of a cycle share one row.

use rustc_hash::FxHashMap;

use crate::closure::{Body, Nonterminal};
use crate::matrix::narrow;

/// Every nonterminal keeps its number and its relation.
pub(super) fn repeat_on_the_right(rules: &mut Vec<Vec<Body>>) {
    let mut steps = FxHashMap::default();
    for head in 0..narrow(rules.len()) {
        let bodies = &mut rules[head as usize];
        if bodies.contains(&Body::Sequence(head, head)) {
            let mut rest = std::mem::take(bodies);
            rest.retain(|&body| body != Body::Sequence(head, head));
            let step = narrow(rules.len());
            // Repetition at one end happens within a step, or the step would hold all of `head`.
            for body in &mut rest {
                match body {
                    Body::Sequence(_, end) | Body::Sequence(end, _) if *end == head => *end = step,
                    _ => {}
                }
            }
            rules[head as usize] = plus(head, step);
            rules.push(rest);
            steps.insert(head, step);
        }
    }
    for head in 0..narrow(rules.len()) {
        if !steps.contains_key(&head) {
            move_repetition(head, rules, &steps);
        }
    }
}

/// Turns `A -> L A | A R | rest` into `A -> L A | Rest | Rest R+`.
///
/// `steps` gives the step of each transitive nonterminal. Under a repetition, it does as well.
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

/// Adds a nonterminal, whose bodies may name it.
pub(super) fn add(
    rules: &mut Vec<Vec<Body>>,
    bodies: impl FnOnce(Nonterminal) -> Vec<Body>,
) -> Nonterminal {
    let head = narrow(rules.len());
    rules.push(bodies(head));
    head
}
