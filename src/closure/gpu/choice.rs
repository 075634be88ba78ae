//! The rules by which `--backend gpu` picks a format. docs/gpu.md states them.
//!
//! They are reasoned, not tuned: no physical device has been measured.

use std::mem;

use rustc_hash::FxHashSet;

use crate::budget::{Budget, Interrupt};
use crate::closure::{Body, Problem};
use crate::index::narrow;
use crate::matrix::{Adjacency, Node};

/// CSR spends 32 bits on an entry, so bits are smaller once one entry in 32 is set.
const DENSE_FROM_ONE_IN: usize = 32;

/// The rows from which the shape of an answer is guessed.
const SAMPLES: usize = 32;

/// Whether all matrices fit in this many bytes as bits, each with its pending entries.
pub(super) fn fits_dense(problem: &Problem, free_memory: usize) -> bool {
    let side = problem.nodes.next_multiple_of(64) as u128;
    2 * problem.rules.len() as u128 * side * side / 8 <= free_memory as u128
}

/// Guesses whether the answer is dense, from what some evenly spaced nodes reach by the grammar's
/// edges in any order. Each such set contains that node's row.
pub(super) fn looks_dense(problem: &Problem, budget: &Budget) -> Result<bool, Interrupt> {
    let used: FxHashSet<_> = (problem.strata().into_iter().flatten())
        .flat_map(|head| &problem.rules[head as usize])
        .filter_map(|body| match *body {
            Body::Edge(terminal) => Some(terminal as usize),
            _ => None,
        })
        .collect();
    let used = used.iter().map(|&it| problem.terminals[it].forward());
    let count: usize = used.clone().map(Adjacency::len).sum();
    let _memory = budget.reserve((count + problem.nodes) * size_of::<(Node, Node)>())?;
    // One list, for there may be thousands of predicates.
    let mut edges = Vec::with_capacity(count);
    edges.extend(used.flat_map(Adjacency::pairs));
    edges.sort_unstable();

    let (samples, mut entries) = (SAMPLES.min(problem.nodes), 0);
    for sample in 0..samples {
        let mut reached = vec![false; problem.nodes];
        let mut open = vec![narrow(sample * problem.nodes / samples)];
        while let Some(source) = open.pop() {
            budget.check()?;
            let row = &edges[edges.partition_point(|edge| edge.0 < source)..];
            for &(_, target) in row.iter().take_while(|edge| edge.0 == source) {
                if !mem::replace(&mut reached[target as usize], true) {
                    entries += 1;
                    open.push(target);
                }
            }
        }
    }
    Ok(entries * DENSE_FROM_ONE_IN >= samples * problem.nodes)
}
