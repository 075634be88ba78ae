//! The rules by which `gpu` picks a form and `auto` picks a GPU. docs/gpu.md states them.
//!
//! They are reasoned, not tuned: no physical device has been measured.

use rustc_hash::FxHashSet;

use crate::budget::{Budget, Interrupt};
use crate::closure::{Body, Problem};
use crate::index::narrow;
use crate::matrix::{Adjacency, Node};

/// CSR spends 32 bits on an entry, so bits are smaller once one entry in 32 is set.
const DENSE_FROM_ONE_IN: usize = 32;

/// With fewer nodes, the CPU is done before a device is open.
const AUTO_MIN_NODES: usize = 4096;

/// The rows from which the shape of an answer is guessed.
const SAMPLES: usize = 32;

/// Whether all matrices fit in this many bytes as bits, each with its pending entries.
pub(super) fn fits_dense(problem: &Problem, free_memory: usize) -> bool {
    let side = problem.nodes.next_multiple_of(64) as u128;
    2 * problem.rules.len() as u128 * side * side / 8 <= free_memory as u128
}

/// Whether the problem is large and multiplies a recursive nonterminal by another of its cycle.
/// Any other product has a constant factor, which is as sparse as the graph.
pub(super) fn has_large_products(problem: &Problem) -> bool {
    problem.nodes >= AUTO_MIN_NODES
        && problem.strata().into_iter().any(|stratum| {
            let cycle: FxHashSet<_> = stratum.into_iter().collect();
            let mut bodies = cycle.iter().flat_map(|&head| &problem.rules[head as usize]);
            bodies.any(|body| {
                matches!(body, Body::Sequence(..)) && body.operands().all(|it| cycle.contains(&it))
            })
        })
}

/// A guess at the answer: what some evenly spaced nodes reach by the grammar's edges, in any order.
/// Each such set contains that node's row.
pub(super) struct DensitySample {
    /// How many entries of the sampled rows are set, and how many there are.
    set: usize,
    entries: usize,
    /// How many of the sampled rows that are not empty differ, and how many there are.
    distinct: usize,
    filled: usize,
}

impl DensitySample {
    pub(super) fn take(problem: &Problem, budget: &Budget) -> Result<Self, Interrupt> {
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

        let samples = SAMPLES.min(problem.nodes);
        let (mut rows, mut set, mut filled) = (FxHashSet::default(), 0, 0);
        for sample in 0..samples {
            let mut reached = vec![0_u64; problem.nodes.div_ceil(64)];
            let mut open = vec![narrow(sample * problem.nodes / samples)];
            let before = set;
            while let Some(source) = open.pop() {
                budget.check()?;
                let row = &edges[edges.partition_point(|edge| edge.0 < source)..];
                for &(_, target) in row.iter().take_while(|edge| edge.0 == source) {
                    let (word, bit) = (&mut reached[target as usize / 64], 1 << (target % 64));
                    if *word & bit == 0 {
                        *word |= bit;
                        set += 1;
                        open.push(target);
                    }
                }
            }
            if set > before {
                filled += 1;
                rows.insert(reached);
            }
        }
        Ok(Self {
            set,
            entries: samples * problem.nodes,
            distinct: rows.len(),
            filled,
        })
    }

    pub(super) fn is_dense(&self) -> bool {
        self.set * DENSE_FROM_ONE_IN >= self.entries
    }

    /// The CPU multiplies equal rows once, which no GPU makes up for.
    pub(super) fn shares_few_rows(&self) -> bool {
        4 * self.distinct >= 3 * self.filled
    }
}
