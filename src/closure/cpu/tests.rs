//! The engine against the reference.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::Engine;
use crate::budget::{Budget, Interrupt, Memory};
use crate::closure::rewrite::add;
use crate::closure::{Body, Problem, reference};
use crate::index::narrow;
use crate::matrix::{Edges, MAX_NODES, Node, Relation};

fn engine(problem: &Problem, threads: usize) -> Engine {
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap();
    Engine::new(Arc::new(problem.clone()), Some(Arc::new(threads)))
}

/// The pairs, whose number the relation must know.
fn pairs(relation: &Relation, nodes: usize) -> Vec<(Node, Node)> {
    let row = |source| relation.row(source).iter().map(move |it| (source, it));
    let pairs: Vec<_> = (0..narrow(nodes)).flat_map(row).collect();
    for first in [nodes, nodes / 2] {
        let count = pairs.partition_point(|&(source, _)| (source as usize) < first);
        assert_eq!(relation.count_from_first(first), count as u64);
    }
    pairs
}

fn check(seed: u64, max_nodes: u32) {
    check_changed(seed, max_nodes, |_, _| {});
}

/// Holds the engine to the reference on a random problem, after `change`.
fn check_changed(seed: u64, max_nodes: u32, change: impl Fn(&mut Problem, &mut Rng)) {
    let (mut random, budget) = (Rng::with_seed(seed), Budget::unlimited());
    let nodes = random.u32(1..=max_nodes);
    let mut problem = crate::closure::random::problem(&mut random, nodes);
    change(&mut problem, &mut random);
    let (expected, _) = reference::solve(&problem, &budget).unwrap();
    let mut expected_pairs = pairs(&expected, problem.nodes);
    assert_eq!(
        pairs(&engine(&problem, 1).all(&budget).unwrap(), problem.nodes),
        expected_pairs,
        "seed {seed}"
    );

    let mut lazy = engine(&problem, 3);
    for count in [1, 1, 3, 40, 1].into_iter().take(random.usize(..6)) {
        let sources: Vec<_> = (0..count)
            .map(|_| random.u32(..narrow(problem.nodes)))
            .collect();
        for (row, source) in lazy.rows(&sources, &budget).unwrap().iter().zip(sources) {
            assert!(
                row.iter().eq(expected.row(source).iter()),
                "seed {seed}, source {source}"
            );
        }
    }
    assert_eq!(
        pairs(&lazy.all(&budget).unwrap(), problem.nodes),
        expected_pairs,
        "seed {seed}"
    );

    expected_pairs
        .iter_mut()
        .for_each(|pair| *pair = (pair.1, pair.0));
    expected_pairs.sort_unstable();
    assert_eq!(
        pairs(
            &engine(&problem.reversed(), 2).all(&budget).unwrap(),
            problem.nodes
        ),
        expected_pairs,
        "seed {seed}"
    );
}

#[test]
fn equals_the_reference_on_small_problems() {
    (0..400).for_each(|seed| check(seed, 14));
}

#[test]
#[ignore = "slow unless optimised"]
fn equals_the_reference_on_larger_problems() {
    (1000..6000).for_each(|seed| check(seed, 24));
    (6000..6600).for_each(|seed| check(seed, 100));
    (7000..7030).for_each(|seed| check(seed, 300));
}

/// Random problems seldom have rules such as `S -> S a S` and `S -> S S S`.
#[test]
fn equals_the_reference_where_the_start_stands_at_both_ends() {
    let change = |Problem { rules, start, .. }: &mut Problem, random: &mut Rng| {
        let start = *start;
        rules[start as usize].truncate(random.usize(..3));
        rules[start as usize].push(Body::Edge(random.u32(..4)));
        for _ in 0..random.u8(1..=3) {
            let mut tail = start;
            for _ in 0..random.u8(..=3) {
                let factor =
                    [start, start, random.u32(..4), random.u32(..=start)][random.usize(..4)];
                tail = add(rules, |_| vec![Body::Sequence(factor, tail)]);
            }
            rules[start as usize].push(Body::Sequence(start, tail));
        }
    };
    (0..300).for_each(|seed| check_changed(seed, 24, change));
}

/// `S -> S a S | a` and `S -> S S S | a`, with and without `S S`, against `S -> a a S | a`.
#[test]
fn a_start_at_both_ends_costs_about_what_right_recursion_costs() {
    let work = |first, second, doubles: bool| {
        let mut problem = chain(1000);
        problem.rules[1][0] = Body::Sequence(first, 2);
        problem.rules.push(vec![Body::Sequence(second, 1)]);
        problem.rules[1].extend(doubles.then_some(Body::Sequence(1, 1)));
        let mut engine = engine(&problem, 1);
        let sources: Vec<_> = (0..1000).collect();
        let rows = engine.rows(&sources, &Budget::unlimited()).unwrap();
        assert_eq!(rows[0].len(), if doubles { 999 } else { 500 });
        engine.partial.unwrap().scheduler.work()
    };
    let plain = work(0, 0, false);
    for (second, doubles) in [(0, false), (1, false), (0, true), (1, true)] {
        let work = work(1, second, doubles);
        assert!(work < 3 * plain, "{work} against {plain}");
    }
}

/// `a` to the power of 64, by doubling, on a band where each step reaches two nodes.
#[test]
fn a_long_sequence_from_one_source_costs_a_row_for_each_factor() {
    let edges: Vec<_> = (0..998).flat_map(|n| [(n, n + 1), (n, n + 2)]).collect();
    let mut rules = vec![vec![Body::Edge(0)]];
    rules.extend((0..6).map(|half| vec![Body::Sequence(half, half)]));
    let problem = Problem {
        terminals: vec![Edges::new(1000, &edges)],
        rules,
        start: 6,
        ..chain(1000)
    };
    let mut engine = engine(&problem, 1);
    let row = engine.rows(&[0], &Budget::unlimited()).unwrap().remove(0);
    assert!(row.iter().eq(64..=128));
    let rows = engine.distinct_rows();
    assert!(rows <= 200, "{rows}");
}

/// Random problems seldom have long sequences outside a recursion.
#[test]
fn equals_the_reference_on_long_sequences() {
    let change = |Problem { rules, start, .. }: &mut Problem, random: &mut Rng| {
        for _ in 0..random.u8(1..=12) {
            let last = *start;
            let mut factor = || [last, random.u32(..4), random.u32(..=last)][random.usize(..3)];
            let bodies = [Body::Sequence(factor(), factor()), Body::Unit(factor())];
            *start = add(rules, |_| bodies[..random.usize(1..=2)].to_vec());
        }
    };
    (0..300).for_each(|seed| check_changed(seed, 24, change));
}

/// `S -> a S | a` on a chain.
fn chain(nodes: u32) -> Problem {
    let edges: Vec<_> = (1..nodes).map(|node| (node - 1, node)).collect();
    let rules = vec![
        vec![Body::Edge(0)],
        vec![Body::Sequence(0, 1), Body::Edge(0)],
    ];
    Problem {
        nodes: nodes as usize,
        terminals: vec![Edges::new(nodes as usize, &edges)],
        rules,
        start: 1,
        reflexive: false,
    }
}

#[test]
fn dependencies_deeper_than_the_stack_allows_are_solved() {
    let whole = engine(&chain(3000), 2).all(&Budget::unlimited()).unwrap();
    assert!((0..3000).all(|source| {
        whole
            .row(source)
            .iter()
            .next()
            .is_none_or(|next| next == source + 1)
    }));
    assert!((0..3000).all(|source| whole.row_len(source) == 2999 - source as usize));
}

#[test]
fn one_source_needs_little_memory_and_an_interrupt_gives_all_back() {
    let memory = Memory::new(2 << 20);
    let budget = Budget::new(Arc::clone(&memory), None);
    let mut engine = engine(&chain(30_000), 2);
    assert!(matches!(engine.all(&budget), Err(Interrupt::Memory { .. })));
    drop(budget.reserve(2 << 20).unwrap());
    let late = Budget::new(memory, Some(Duration::ZERO));
    assert!(matches!(
        engine.rows(&[0], &late),
        Err(Interrupt::Timeout { .. })
    ));
    assert_eq!(engine.rows(&[0], &budget).unwrap()[0].len(), 29_999);
}

/// `S -> a S | a` on a cycle of the last nodes, whose numbers come nearest to the tags' bits.
#[test]
fn the_highest_node_numbers_are_like_any_others() {
    let last = narrow(MAX_NODES) - 100..narrow(MAX_NODES);
    let edges: Vec<_> = last.clone().zip(last.clone().cycle().skip(1)).collect();
    let problem = Problem {
        nodes: MAX_NODES,
        terminals: vec![Edges::new(MAX_NODES, &edges)],
        ..chain(1)
    };
    let sources: Vec<_> = last.clone().collect();
    let rows = engine(&problem, 1).rows(&sources, &Budget::unlimited());
    assert!(rows.unwrap().iter().all(|row| row.iter().eq(last.clone())));
}
