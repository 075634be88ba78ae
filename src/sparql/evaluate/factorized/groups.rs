//! `GROUP BY` on blocks.

use rustc_hash::FxHashMap;

use super::aggregates::{Accumulator, Integers, accumulator};
use super::blocks::{Blocks, Run};
use super::pair_tests::Block;
use super::tuples::Tuples;
use crate::index::narrow;
use crate::sparql::factorization::Aggregate;

/// What one group takes in the index, and in each accumulator at most.
const GROUP_BYTES: usize = 40;

/// Takes a run of one side, and the key and the weight of each run of the other.
type Meeting<'m> = &'m mut dyn FnMut(&Run<'_>, &[(u32, u64)]);

/// Numbers the groups, each of which is a key of each side.
struct GroupIndex<'b> {
    blocks: &'b Blocks,
    /// If only one side has several keys, they are the groups' numbers.
    by_side: Option<usize>,
    by_pair: FxHashMap<[u32; 2], u32>,
    keys: Vec<[u32; 2]>,
    counts: Vec<u64>,
    bytes: usize,
}

impl<'b> GroupIndex<'b> {
    fn new(blocks: &'b Blocks, aggregates: usize) -> Self {
        let by_side = [0, 1]
            .into_iter()
            .find(|side| blocks.keys[1 - side].len() <= 1);
        let key = |side, key| if side == 0 { [key, 0] } else { [0, key] };
        let all = |side: usize| {
            (0..narrow(blocks.keys[side].len().max(1)))
                .map(|k| key(side, k))
                .collect()
        };
        let (keys, bytes): (Vec<_>, _) = (
            by_side.map_or(Vec::new(), all),
            GROUP_BYTES * (aggregates + 1),
        );
        blocks.terms.charge(keys.len() * bytes);
        Self {
            blocks,
            by_side,
            by_pair: FxHashMap::default(),
            counts: vec![0; keys.len()],
            keys,
            bytes,
        }
    }

    /// The group of `key` on `side` and of `other` on the other side.
    #[inline]
    fn group(&mut self, side: usize, key: u32, other: u32) -> usize {
        let keys = if side == 0 {
            [key, other]
        } else {
            [other, key]
        };
        if let Some(side) = self.by_side {
            return keys[side] as usize;
        }
        *self.by_pair.entry(keys).or_insert_with(|| {
            self.blocks.terms.charge_growth(self.keys.len(), self.bytes);
            self.keys.push(keys);
            self.counts.push(0);
            narrow(self.keys.len() - 1)
        }) as usize
    }
}

/// One tuple for each group, with its keys, its aggregates and, as its weight, its size. With
/// `is_total`, there is a group even if there is no solution.
pub(super) fn group(blocks: &Blocks, aggregates: &[Aggregate], is_total: bool) -> Tuples {
    let on_side = |aggregate: &Aggregate| match *aggregate {
        Aggregate::CountSolutions => None,
        Aggregate::Of(statistic, column) => {
            Some((column.side, accumulator(statistic, column, blocks)))
        }
    };
    let mut accumulators: Vec<Option<(usize, Box<dyn Accumulator>)>> =
        aggregates.iter().map(on_side).collect();
    let mut index = GroupIndex::new(blocks, accumulators.iter().flatten().count());
    let mut others = Vec::new();
    blocks.for_each(&mut |block: Block<'_>| {
        let mut meet = |side: usize, visit: Meeting<'_>| {
            others.clear();
            blocks.for_each_run(1 - side, block[1 - side], |run| {
                others.push((run.key, run.weight))
            });
            blocks.for_each_run(side, block[side], |run| visit(&run, &others));
        };
        let side = index.by_side.unwrap_or(0);
        meet(side, &mut |run, others| {
            blocks.terms.checkpoint();
            for &(other, weight) in others {
                let group = index.group(side, run.key, other);
                let count = &mut index.counts[group];
                *count = count.saturating_add(run.weight.saturating_mul(weight));
            }
        });
        for (side, accumulator) in accumulators.iter_mut().flatten() {
            meet(*side, &mut |run, others| {
                accumulator.start(run);
                for &(other, weight) in others {
                    accumulator.add(index.group(*side, run.key, other), weight);
                }
            });
        }
    });

    let GroupIndex { keys, counts, .. } = index;
    let groups: Vec<usize> = (0..keys.len())
        .filter(|&group| is_total || counts[group] > 0)
        .collect();
    let (keys, weights): (Vec<_>, _) = groups
        .iter()
        .map(|&group| (keys[group], counts[group]))
        .unzip();
    let mut table = blocks.table(&keys, weights);
    let mut integers = Integers::new(&blocks.terms);
    for accumulator in &mut accumulators {
        let value = |&group: &usize| match accumulator {
            Some((_, accumulator)) => accumulator.finish(group, counts[group]),
            None => integers.id(counts[group]),
        };
        table.columns.push(groups.iter().map(value).collect());
    }
    table
}
