//! Leaves out the columns of a repetition that the next edge cannot use.
//!
//! In `call A return`, all that matters of a row of `A` is its few nodes that have a `return` edge.
//! So `A` is replaced there by a copy `A'` with only those columns: `A -> a A | a` gives
//! `A' -> a A' | a T`, where `T` relates each such node to itself. A recursion then runs on short
//! rows, and a bound source needs the long rows of no function that it calls.

use rustc_hash::{FxHashMap, FxHashSet};

use super::add;
use crate::budget::{Interrupt, Reservation};
use crate::closure::{Body, Nonterminal, components};
use crate::index::narrow;
use crate::matrix::{Edges, Node};

/// The copies pay only if no more than one node in this many is kept.
const KEPT_SHARE: usize = if cfg!(test) { 1 } else { 8 };

/// Every nonterminal keeps its number and its relation. `T` is added to the `terminals`.
pub(in crate::closure) fn restrict(
    rules: &mut Vec<Vec<Body>>,
    terminals: &mut Vec<Edges>,
    nodes: usize,
    memory: &Reservation,
) -> Result<(), Interrupt> {
    let repeats = ends_in_a_loop(rules);
    let last_edge = |rules: &[Vec<Body>], body| match body {
        Body::Sequence(left, right) if repeats[left as usize] => match rules[right as usize][..] {
            [Body::Edge(terminal)] => Some(terminal as usize),
            _ => None,
        },
        _ => None,
    };
    let mut last_edges: Vec<_> = (rules.iter().flatten())
        .filter_map(|&body| last_edge(rules, body))
        .collect();
    last_edges.sort_unstable();
    last_edges.dedup();
    let matrices = last_edges.iter().map(|&last| terminals[last].forward());
    let most = nodes / KEPT_SHARE;
    let mut kept = FxHashSet::<Node>::default();
    for (node, _) in matrices.flat_map(|matrix| matrix.rows()) {
        if kept.insert(node) && kept.len() > most {
            return Ok(());
        }
    }
    if kept.is_empty() {
        return Ok(());
    }
    let diagonal = Edges::new(nodes, &Vec::from_iter(kept.iter().map(|&it| (it, it))));
    memory.grow(diagonal.bytes())?;
    terminals.push(diagonal);

    let originals = rules.len();
    let filter = add(rules, |_| vec![Body::Edge(narrow(terminals.len() - 1))]);
    let mut copier = Copier {
        copies: FxHashMap::default(),
        unwritten: Vec::new(),
    };
    for head in 0..originals {
        for position in 0..rules[head].len() {
            if let body @ Body::Sequence(left, right) = rules[head][position]
                && last_edge(rules, body).is_some()
            {
                rules[head][position] = Body::Sequence(copier.copy(left, rules), right);
            }
        }
    }
    while let Some((original, copy)) = copier.unwritten.pop() {
        for body in rules[original as usize].clone() {
            let restricted = match body {
                Body::Unit(last) if repeats[last as usize] => Body::Unit(copier.copy(last, rules)),
                Body::Sequence(first, last) if repeats[last as usize] => {
                    Body::Sequence(first, copier.copy(last, rules))
                }
                Body::Unit(only) => Body::Sequence(only, filter),
                _ => Body::Sequence(add(rules, |_| vec![body]), filter),
            };
            rules[copy as usize].push(restricted);
        }
    }
    Ok(())
}

struct Copier {
    copies: FxHashMap<Nonterminal, Nonterminal>,
    /// The originals and their copies that have no rules yet.
    unwritten: Vec<(Nonterminal, Nonterminal)>,
}

impl Copier {
    fn copy(&mut self, original: Nonterminal, rules: &mut Vec<Vec<Body>>) -> Nonterminal {
        *self.copies.entry(original).or_insert_with(|| {
            let copy = add(rules, |_| Vec::new());
            self.unwritten.push((original, copy));
            copy
        })
    }
}

/// For each nonterminal, whether the last symbols of its rules lead to a cycle.
fn ends_in_a_loop(rules: &[Vec<Body>]) -> Vec<bool> {
    let lasts = |head: Nonterminal| {
        (rules[head as usize].iter()).filter_map(|&body| match body {
            Body::Unit(last) | Body::Sequence(_, last) => Some(last),
            _ => None,
        })
    };
    let mut repeats = vec![false; rules.len()];
    components::visit(rules.len(), 0..narrow(rules.len()), lasts, |group| {
        let head = group[0];
        if group.len() > 1 || lasts(head).any(|last| last == head || repeats[last as usize]) {
            group.iter().for_each(|&head| repeats[head as usize] = true);
        }
    });
    repeats
}
