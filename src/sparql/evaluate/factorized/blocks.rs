//! The solutions of a factorization as blocks.

use std::rc::Rc;

use super::pair_tests::{Block, Sink, Test, emit, sorted_by};
use super::shared_rows::SharedRows;
use super::terms::{Id, Terms};
use super::tuples::{Keys, Tuple, Tuples, starts};
use crate::sparql::factorization::Column;

/// The tuples of one side, sorted by node and without duplicates.
pub(super) struct SideTuples {
    pub(super) tuples: Tuples,
    /// Where the tuples of each node start.
    starts: Vec<u32>,
    is_unweighted: bool,
}

impl SideTuples {
    pub(super) fn new(tuples: Tuples, nodes: usize) -> Self {
        Self {
            starts: starts(tuples.columns[0].iter().copied(), nodes),
            is_unweighted: tuples.weights.iter().all(|&weight| weight == 1),
            tuples,
        }
    }

    /// The node of each tuple.
    pub(super) fn nodes(&self) -> &[Id] {
        &self.tuples.columns[0]
    }

    #[inline]
    fn of_node(&self, node: Id) -> std::ops::Range<Tuple> {
        match self.starts.get(node as usize..node as usize + 2) {
            Some(&[from, to]) => from..to,
            _ => 0..0,
        }
    }

    #[inline]
    fn weight(&self, tuples: &[Tuple]) -> u64 {
        if self.is_unweighted {
            return tuples.len() as u64;
        }
        let weights = tuples
            .iter()
            .map(|&tuple| self.tuples.weights[tuple as usize]);
        weights.fold(0, u64::saturating_add)
    }
}

/// Each solution is in exactly one block. The blocks come in *batches*: one for each class of the
/// relation, except that batch 0 has the pairs of nodes with themselves that no shared row has.
pub(super) struct Blocks {
    pub(super) sides: [SideTuples; 2],
    pub(super) terms: Rc<Terms>,
    /// The side whose nodes own the rows.
    near: usize,
    rows: Rc<SharedRows>,
    /// The near tuples sorted by class, and where each class starts.
    by_class: (Vec<Tuple>, Vec<u32>),
    test: Test,
    /// The columns of the answer, and the values that each side has in its share of them.
    columns: Vec<Column>,
    pub(super) keys: [Keys; 2],
}

/// The tuples on one side of a block that have the same key.
pub(super) struct Run<'r> {
    pub(super) key: u32,
    pub(super) tuples: &'r [Tuple],
    pub(super) weight: u64,
}

impl Blocks {
    pub(super) fn new(
        sides: [SideTuples; 2],
        (near, rows): (usize, Rc<SharedRows>),
        test: Test,
        columns: &[Column],
        terms: &Rc<Terms>,
    ) -> Self {
        let classes = || {
            sides[near].tuples.columns[0]
                .iter()
                .map(|&node| rows.class(node))
        };
        let class_starts = starts(classes(), rows.rows.len());
        let (mut next, mut sorted) = (class_starts.clone(), vec![0; sides[near].tuples.len()]);
        for (tuple, class) in (0..).zip(classes()) {
            sorted[next[class as usize] as usize] = tuple;
            next[class as usize] += 1;
        }
        let keys = [0, 1].map(|side| {
            let own = columns.iter().filter(|column| column.side == side);
            Keys::new(&sides[side].tuples, own.map(|column| column.index), terms)
        });
        Self {
            sides,
            terms: Rc::clone(terms),
            near,
            rows,
            by_class: (sorted, class_starts),
            test,
            columns: columns.to_vec(),
            keys,
        }
    }

    pub(super) fn batches(&self) -> usize {
        self.rows.rows.len()
    }

    pub(super) fn for_each(&self, sink: Sink<'_>) {
        (0..self.batches()).for_each(|batch| self.for_each_in(batch, sink));
    }

    pub(super) fn for_each_in(&self, batch: usize, sink: Sink<'_>) {
        let mut tested = |block: Block<'_>| {
            self.terms.checkpoint();
            self.test.split(block, true, sink);
        };
        let (tuples, starts) = &self.by_class;
        let near = &tuples[starts[batch] as usize..starts[batch + 1] as usize];
        if batch == 0 {
            for &node in &self.rows.loops {
                let [sources, targets] =
                    (self.sides.each_ref()).map(|side| Vec::from_iter(side.of_node(node)));
                emit(0, &sources, &targets, &mut tested);
            }
        } else if !near.is_empty() {
            let (row, other) = (&self.rows.rows[batch], &self.sides[1 - self.near]);
            let mut far = Vec::with_capacity(row.len().min(other.tuples.len()));
            if other.tuples.len() < row.len() / 4 {
                let nodes = (0..).zip(other.nodes());
                far.extend(nodes.filter_map(|(tuple, &node)| row.contains(node).then_some(tuple)));
            } else {
                row.iter().for_each(|node| far.extend(other.of_node(node)));
            }
            emit(self.near, near, &far, &mut tested);
        }
    }

    /// Visits one side of a block by key.
    #[inline]
    pub(super) fn for_each_run(
        &self,
        side: usize,
        tuples: &[Tuple],
        mut visit: impl FnMut(Run<'_>),
    ) {
        let key = |tuple: Tuple| self.keys[side].of_tuple[tuple as usize];
        let mut visit = |tuples: &[Tuple]| {
            let (key, weight) = (key(tuples[0]), self.sides[side].weight(tuples));
            visit(Run {
                key,
                tuples,
                weight,
            });
        };
        if self.keys[side].len() == 1 {
            visit(tuples);
        } else if self.keys[side].are_unique() {
            tuples.chunks(1).for_each(visit);
        } else {
            (sorted_by(tuples, key).chunk_by(|&a, &b| key(a) == key(b))).for_each(visit);
        }
    }

    /// The key and the weight of each run.
    pub(super) fn weighted_keys(&self, side: usize, tuples: &[Tuple]) -> Vec<(u32, u64)> {
        let mut keys = Vec::new();
        self.for_each_run(side, tuples, |run| keys.push((run.key, run.weight)));
        keys
    }

    pub(super) fn column(&self, column: Column) -> &[Id] {
        &self.sides[column.side].tuples.columns[column.index]
    }

    pub(super) fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The value that a key of its side has in `column`.
    pub(super) fn value(&self, column: Column, key: u32) -> Id {
        self.column(column)[self.keys[column.side].examples[key as usize] as usize]
    }

    /// The table that has a tuple for each of these pairs of keys.
    pub(super) fn table(&self, keys: &[[u32; 2]], weights: Vec<u64>) -> Tuples {
        self.terms
            .charge(keys.len() * self.columns.len() * size_of::<Id>());
        let values = |&column: &Column| {
            keys.iter()
                .map(|key| self.value(column, key[column.side]))
                .collect()
        };
        Tuples {
            columns: self.columns.iter().map(values).collect(),
            weights,
        }
    }
}
