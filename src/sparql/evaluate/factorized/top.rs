//! `ORDER BY … LIMIT` without sorting every solution. Oxigraph sorts the few that are left.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::blocks::Blocks;
use super::order::Ranks;
use super::terms::{Id, Terms};
use super::tuples::{Tuple, Tuples, pick};
use crate::index::narrow;
use crate::sparql::factorization::Top;

/// What one of the best solutions takes.
const ENTRY_BYTES: usize = 64;

/// The first solutions of `blocks`, or more.
///
/// With the tuple of one side fixed, solutions are in the order of the other side's sort keys. So
/// each side of a block is sorted on its own, and read only while it beats the worst of the best.
pub(super) fn first_solutions(blocks: &Blocks, top: &Top) -> Tuples {
    // For each sort key, its side and the rank of each key of that side.
    let mut ranks: Vec<(usize, Vec<u32>)> = Vec::new();
    let mut known: Vec<(Vec<Id>, bool)> = Vec::new();
    for sort_key in &top.order {
        let column = blocks.columns()[sort_key.column];
        let keys = 0..narrow(blocks.keys[column.side].len());
        let values = (
            keys.map(|key| blocks.value(column, key)).collect(),
            sort_key.descending,
        );
        // Both ends often range over the same nodes.
        let ranked = match known.iter().position(|other| *other == values) {
            Some(earlier) => ranks[earlier].1.clone(),
            None => Ranks::sorting(&values.0, values.1, &blocks.terms),
        };
        ranks.push((column.side, ranked));
        known.push(values);
    }
    // The place of each key among those of its side.
    let positions = [0, 1].map(|side| {
        let own: Vec<_> = ranks.iter().filter(|(of, _)| *of == side).collect();
        let mut keys: Vec<u32> = (0..narrow(blocks.keys[side].len())).collect();
        for (_, ranks) in own.into_iter().rev() {
            blocks.terms.checkpoint();
            keys.sort_by_key(|&key| ranks[key as usize]);
        }
        let mut positions = vec![0_u32; keys.len()];
        (0..)
            .zip(keys)
            .for_each(|(position, key)| positions[key as usize] = position);
        positions
    });

    // A solution's ranks, and then its two keys, to make the order total.
    let mut best = BTreeMap::<SmallVec<[u32; 6]>, u64>::new();
    let mut most = 0;
    blocks.for_each(&mut |block| {
        let [sources, targets] = [0, 1].map(|side| {
            let order = |(key, _): &(u32, u64)| positions[side][*key as usize];
            let mut keys = blocks.weighted_keys(side, block[side]);
            if keys.len() > top.length {
                keys.select_nth_unstable_by_key(top.length, order);
                keys.truncate(top.length);
            }
            keys.sort_unstable_by_key(order);
            keys
        });
        for (source, source_weight) in sources {
            blocks.terms.checkpoint();
            for &(target, target_weight) in &targets {
                let keys = [source, target];
                let place = ranks
                    .iter()
                    .map(|(side, ranks)| ranks[keys[*side] as usize]);
                let place: SmallVec<_> = place.chain(keys).collect();
                if best.len() == top.length
                    && best.last_key_value().is_some_and(|last| *last.0 < place)
                {
                    break;
                }
                let weight = best.entry(place).or_default();
                *weight = weight.saturating_add(source_weight.saturating_mul(target_weight));
                if best.len() > top.length {
                    best.pop_last();
                } else if best.len() > most {
                    blocks.terms.charge_growth(most, ENTRY_BYTES);
                    most += 1;
                }
            }
        }
    });

    // Weights are cut, so that the repeated tuples are few too.
    let mut room = top.length as u64;
    let (keys, weights): (Vec<_>, _) = (best.into_iter())
        .map(|(place, weight)| {
            let weight = weight.min(room.max(1));
            room = room.saturating_sub(weight);
            ([place[ranks.len()], place[ranks.len() + 1]], weight)
        })
        .unzip();
    blocks.table(&keys, weights)
}

/// The first tuples of `table`, and after them those that tie with the last of them.
pub(super) fn first_tuples(table: &Tuples, top: &Top, terms: &Terms) -> Vec<Tuple> {
    let (mut chosen, mut tied): (Vec<Tuple>, Vec<Tuple>) = (Vec::new(), table.all().collect());
    for sort_key in &top.order {
        let room = top.length - chosen.len();
        if tied.len() <= room {
            break;
        }
        let values = pick(&table.columns[sort_key.column], &tied);
        let ranks = Ranks::sorting(&values, sort_key.descending, terms);
        let last = *ranks.clone().select_nth_unstable(room.saturating_sub(1)).1;
        let ranked = || tied.iter().zip(&ranks);
        chosen.extend(
            ranked()
                .filter(|(_, rank)| **rank < last)
                .map(|(tuple, _)| tuple),
        );
        tied = ranked()
            .filter(|(_, rank)| **rank == last)
            .map(|(tuple, _)| *tuple)
            .collect();
    }
    chosen.extend(tied);
    chosen
}
