//! Both forms give the reference's answers.

use std::ops::Range;

use fastrand::Rng;

use super::stand_in::{self, StandIn};
use super::{FORMS, assert_rows, assert_whole, closure, doubling, on_stand_in, problem};
use crate::closure::{Backend, Body, Test, random};
use crate::matrix::Node;

/// Around the borders of words, tiles and blocks of threads.
const SIZES: [Node; 12] = [65, 1, 33, 129, 2, 64, 31, 128, 32, 63, 127, 193];

/// Checks all rows, and bound ones in both directions. Returns how many bytes were streamed.
pub(super) fn check_random(backends: &[Backend], seeds: Range<usize>) -> usize {
    let mut streamed = 0;
    for seed in seeds {
        let (mut random, nodes) = (Rng::with_seed(seed as u64), SIZES[seed % SIZES.len()]);
        let mut problem = random::problem(&mut random, nodes);
        if random.bool() {
            problem = problem.reversed();
        }
        let expected = closure(&problem, Backend::Reference);
        for &backend in backends {
            let context = format!("seed {seed}, {backend:?}");
            let report = assert_whole(&problem, backend, &expected, &context).report();
            assert_eq!(report.backend, backend);
            streamed += report.gpu.unwrap().streamed_bytes;

            let lazy = closure(&problem, backend);
            for count in [random.usize(1..4), 1] {
                let sources: Vec<_> = (0..count).map(|_| random.u32(..nodes)).collect();
                assert_rows(&lazy, &expected, &sources, &context);
            }
        }
    }
    streamed
}

#[test]
#[ignore = "needs g++"]
fn random_problems_on_one_device() {
    if stand_in::is_loaded() {
        return assert_eq!(check_random(&FORMS, 0..60), 0, "what fits must not move");
    }
    let run = StandIn::plain().rerun_test().succeeded();
    assert_eq!(run.count("unused_kernels"), 0);
}

#[test]
#[ignore = "needs g++"]
fn random_problems_on_two_devices_under_the_sanitizer() {
    if stand_in::is_loaded() {
        return assert_eq!(check_random(&FORMS, 300..324), 0);
    }
    let run = StandIn::sanitized()
        .with("DEVICES", 2)
        .rerun_test()
        .succeeded();
    assert_eq!(run.count("busy_devices"), 2);
}

#[test]
#[ignore = "needs g++"]
fn random_problems_are_streamed_in_dense_form() {
    if stand_in::is_loaded() {
        return assert!(check_random(&[Backend::GpuDense], 400..424) > 0);
    }
    let small = StandIn::sanitized().with("MEMORY", 10 << 10);
    small.with("DEVICES", 2).rerun_test().succeeded();
}

#[test]
#[ignore = "needs g++"]
fn random_problems_are_streamed_in_sparse_form() {
    if stand_in::is_loaded() {
        return assert!(check_random(&[Backend::GpuSparse], 0..12) > 0);
    }
    let small = StandIn::plain().with("MEMORY", 170 << 10);
    small.with("DEVICES", 2).rerun_test().succeeded();
}

#[test]
#[ignore = "needs g++"]
fn bands_are_narrowed_until_they_fit() {
    if !stand_in::is_loaded() {
        let small = StandIn::sanitized().with("MEMORY", 24 << 10);
        for devices in [1, 3] {
            small
                .clone()
                .with("DEVICES", devices)
                .rerun_test()
                .succeeded();
        }
        return;
    }
    // Chains of 24 nodes, each spread over all bands.
    let chains = doubling(384, (16..384).map(|node| (node - 16, node)));
    let expected = closure(&chains, Backend::Reference);
    for backend in FORMS {
        let report = assert_whole(&chains, backend, &expected, "chains").report();
        let usage = report.gpu.unwrap();
        assert!(usage.streamed_bytes > 0 && usage.bands >= 3, "{usage:?}");
        assert_rows(&closure(&chains, backend), &expected, &[3, 200], "chains");
    }
}

/// Row `r` of the product has the work `works[r]`, with repeats, and columns all over the matrix.
pub(super) fn check_sparse_bins() {
    const NODES: Node = 150_000;
    let works = [1, 31, 32, 33, 127, 128, 129, 255, 256, 257, 5000];
    let mut random = Rng::with_seed(0);
    let (mut left, mut right) = (Vec::new(), Vec::new());
    for (row, work) in (0..).zip(works) {
        let middles = [100 + 2 * row, 101 + 2 * row];
        left.extend(middles.map(|middle| (row, middle)));
        let columns = random.choose_multiple(0..NODES, work);
        right.extend(columns[..work / 2].iter().map(|&it| (middles[0], it)));
        right.extend(
            columns[work / 4..][..work - work / 2]
                .iter()
                .map(|&it| (middles[1], it)),
        );
    }
    // A full row crosses every border of a window, and a row of many middles may find nothing.
    left.push((NODES - 1, 99));
    right.extend((0..NODES).map(|column| (99, column)));
    left.extend((1000..3000).map(|middle| (50, middle)));
    let product = problem(NODES, &[left, right], &[vec![Body::Sequence(0, 1)]]);
    let expected = closure(&product, Backend::Reference);
    assert_whole(&product, Backend::GpuSparse, &expected, "bins");
}

#[test]
#[ignore = "needs g++"]
fn rows_at_the_borders_of_bins_and_windows() {
    if stand_in::is_loaded() {
        return check_sparse_bins();
    }
    StandIn::sanitized().rerun_test().succeeded();
}

#[test]
#[ignore = "needs g++"]
fn a_product_deeper_than_the_tiles_that_a_block_surveys_at_once() {
    if !stand_in::is_loaded() {
        StandIn::sanitized().rerun_test().succeeded();
        return;
    }
    let middles = [0, 4031, 4095, 4096, 4160];
    let left = (0..).zip(middles).collect();
    let right = middles.into_iter().zip(4100..).collect();
    let product = problem(4161, &[left, right], &[vec![Body::Sequence(0, 1)]]);
    let expected = closure(&product, Backend::Reference);
    assert_whole(&product, Backend::GpuDense, &expected, "deep");
}

/// `S -> a [not (a+ [not a+ = 9])] S?`, where each step of `S` demands new rows of both tests.
#[test]
#[ignore = "needs g++"]
fn nested_negations_wait_for_their_paths() {
    let not = |path, target| {
        vec![Body::Test(Test {
            path,
            target,
            negated: true,
        })]
    };
    let rules = [
        vec![Body::Unit(0), Body::Sequence(0, 1)],
        not(1, Some(9)),
        vec![Body::Sequence(1, 2)],
        not(3, None),
        vec![Body::Sequence(0, 4)],
        vec![Body::Unit(5), Body::Sequence(5, 6)],
    ];
    let ring_and_chain = (0..10)
        .map(|it| (it, (it + 1) % 10))
        .chain((10..19).map(|it| (it, it + 1)));
    let nested = problem(20, &[ring_and_chain.collect()], &rules);
    let expected = closure(&nested, Backend::Reference);
    on_stand_in(|| {
        for backend in FORMS {
            assert_whole(&nested, backend, &expected, "nested");
            for source in [0, 10, 18] {
                assert_rows(&closure(&nested, backend), &expected, &[source], "nested");
            }
        }
    });
}

#[test]
#[ignore = "needs g++"]
fn a_graph_without_nodes() {
    let nothing = doubling(0, []);
    let expected = closure(&nothing, Backend::Reference);
    on_stand_in(|| {
        for backend in FORMS {
            assert_whole(&nothing, backend, &expected, "no nodes");
        }
    });
}
