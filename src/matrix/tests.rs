//! The algebra against `BTreeSet`, on sets of every representation.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::set::Set;
use super::*;
use crate::budget::Budget;
use crate::index::narrow;

const NODES: u32 = 3000;

fn random_set(random: &mut Rng) -> BTreeSet<Node> {
    let width = [1, 64, 200, NODES][random.usize(..4)];
    let first = random.u32(..=NODES - width);
    let len = [0, 1, 2, 5, 40, 700][random.usize(..6)];
    (0..len).map(|_| first + random.u32(..width)).collect()
}

fn intern(algebra: &mut Algebra<'_>, set: &BTreeSet<Node>) -> RowId {
    algebra
        .row_of(&set.iter().copied().collect::<Vec<_>>())
        .unwrap()
}

#[test]
fn operations_equal_those_of_sets_and_equal_sets_share_an_id() {
    let budget = Budget::unlimited();
    let (pool, mut scratch) = (RowPool::new(&budget).unwrap(), Scratch::default());
    let mut algebra = Algebra::new(&pool, &mut scratch, &budget);
    let mut random = Rng::with_seed(2);
    let matrices = [5, 4000].map(|edges| {
        (0..edges)
            .map(|_| (random.u32(..NODES), random.u32(..NODES)))
            .collect::<Vec<_>>()
    });
    let adjacencies = matrices
        .each_ref()
        .map(|pairs| Edges::new(NODES as usize, pairs));
    let sets: Vec<_> = (0..80).map(|_| random_set(&mut random)).collect();
    let ids: Vec<_> = sets.iter().map(|set| intern(&mut algebra, set)).collect();
    let is_bitset =
        |id: &&RowId| id.as_single().is_none() && matches!(pool.stored(**id), Set::Bits { .. });
    assert!((10..70).contains(&ids.iter().filter(is_bitset).count()));

    for _ in 0..600 {
        let picked: Vec<_> = (0..[2, 2, 3, 30][random.usize(..4)])
            .map(|_| random.usize(..sets.len()))
            .collect();
        let (a, b, which) = (picked[0], picked[1], random.usize(..2));
        let targets = matrices[which]
            .iter()
            .filter(|(source, _)| sets[a].contains(source))
            .map(|&(_, target)| target);
        let operands: Vec<_> = picked.iter().map(|&index| ids[index]).collect();
        let cases = [
            (
                algebra.union(&operands),
                picked
                    .iter()
                    .flat_map(|&index| sets[index].clone())
                    .collect(),
            ),
            (algebra.difference(ids[a], ids[b]), &sets[a] - &sets[b]),
            (algebra.intersection(ids[a], ids[b]), &sets[a] & &sets[b]),
            (
                algebra.product(ids[a], adjacencies[which].forward(), narrow(which)),
                targets.collect(),
            ),
        ];
        for (id, expected) in cases {
            let id = id.unwrap();
            assert!(pool.row(id).iter().eq(expected.iter().copied()));
            assert_eq!(id, intern(&mut algebra, &expected));
        }
    }
}

#[test]
fn extended_rows_equal_sets_and_keep_their_bases_alive() {
    let budget = Budget::unlimited();
    let (mut pool, mut scratch) = (RowPool::new(&budget).unwrap(), Scratch::default());
    let mut algebra = Algebra::new(&pool, &mut scratch, &budget);
    let mut random = Rng::with_seed(4);
    let successor = Vec::from_iter((1..NODES).map(|node| (node - 1, node)));
    let successor = Edges::new(NODES as usize, &successor);
    let mut rows: Vec<_> = (0..40)
        .map(|_| random_set(&mut random))
        .map(|set| (intern(&mut algebra, &set), set))
        .collect();
    for _ in 0..400 {
        let [(a, set_a), (b, set_b)] = [(); 2].map(|()| rows[random.usize(..rows.len())].clone());
        let node = random.u32(..NODES);
        let shifted = set_a
            .iter()
            .map(|node| node + 1)
            .filter(|&node| node < NODES);
        let cases = [
            (algebra.difference(a, b), &set_a - &set_b),
            (algebra.intersection(a, b), &set_a & &set_b),
            (
                algebra.product(a, successor.forward(), 0),
                shifted.collect(),
            ),
            (algebra.union(&[a, b]), &set_a | &set_b),
            (algebra.shared_union(&[a, b]), &set_a | &set_b),
            (
                algebra.shared_union(&[a, RowId::single(node)]),
                &set_a | &[node].into(),
            ),
        ];
        for (case, (id, expected)) in cases.into_iter().enumerate() {
            let row = pool.row(id.unwrap());
            assert!(row.iter().eq(expected.iter().copied()), "case {case}");
            assert_eq!(
                (row.len(), row.contains(node)),
                (expected.len(), expected.contains(&node))
            );
            assert!(row.with(7).iter().eq(&expected | &[7].into()));
            rows.extend((case == 5).then_some((id.unwrap(), expected)));
        }
    }
    rows.retain(|(id, _)| id.as_single().is_none() && matches!(pool.stored(*id), Set::Extended(_)));
    assert!(rows.len() > 100, "{}", rows.len());
    pool.retain(rows.iter().map(|&(id, _)| id));
    scratch.forget();
    let mut algebra = Algebra::new(&pool, &mut scratch, &budget);
    for (id, set) in rows {
        let longer = algebra.shared_union(&[id, RowId::single(0)]).unwrap();
        assert!(pool.row(longer).iter().eq(&set | &[0].into()));
    }
}

#[test]
fn a_row_with_more_nodes_stays_ascending() {
    let mut random = Rng::with_seed(3);
    for _ in 0..300 {
        let mut set = random_set(&mut random);
        let mut words = vec![0; 50];
        set.iter()
            .for_each(|node| words[*node as usize / 64] |= 1 << (node % 64));
        let mut row = Row::from_words(&words);
        for _ in 0..3 {
            assert!(row.iter().eq(set.iter().copied()));
            assert_eq!(row.len(), set.len());
            let node = random.u32(..NODES);
            assert_eq!(row.contains(node), !set.insert(node));
            row = row.with(node);
        }
    }
}

#[test]
fn freed_rows_give_their_memory_back() {
    let budget = Budget::unlimited();
    let (mut pool, mut scratch) = (RowPool::new(&budget).unwrap(), Scratch::default());
    let mut algebra = Algebra::new(&pool, &mut scratch, &budget);
    let sets: Vec<BTreeSet<_>> = (0..100)
        .map(|first| (0..5000).map(|step| first + 100 * step).collect())
        .collect();
    let ids: Vec<_> = sets.iter().map(|set| intern(&mut algebra, set)).collect();
    let before = pool.bytes();
    pool.retain(ids[..10].iter().copied());
    assert!(pool.bytes() < before / 8);
    let mut algebra = Algebra::new(&pool, &mut scratch, &budget);
    assert_eq!(intern(&mut algebra, &sets[3]), ids[3]);
    assert!(
        pool.row(intern(&mut algebra, &sets[50]))
            .iter()
            .eq(sets[50].iter().copied())
    );
}

#[test]
fn edges_are_sorted_without_repeats_in_both_directions() {
    for nodes in [10, 10_000] {
        let edges = Edges::new(nodes, &[(7, 2), (1, 9), (7, 0), (1, 2), (7, 2)]);
        assert_eq!(
            edges.forward().rows().collect::<Vec<_>>(),
            [(1, &[2, 9][..]), (7, &[0, 2])]
        );
        assert_eq!(edges.inverse().forward().row(2), [1, 7]);
        assert!(edges.backward().row(1).is_empty());
    }
}
