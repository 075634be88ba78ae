//! What `gpu` and `auto` pick.

use fastrand::Rng;

use super::stand_in::{self, StandIn};
use super::{assert_whole, closure, doubling};
use crate::budget::Budget;
use crate::closure::gpu::choice::{self, DensitySample};
use crate::closure::{Backend, Body, Problem};
use crate::matrix::Node;

/// Every 128th node, which is one that a sample takes, leads to a random part of the last quarter.
fn suited(nodes: Node) -> Problem {
    let mut random = Rng::with_seed(1);
    let edges = (0..nodes * 3 / 4)
        .step_by(128)
        .flat_map(|source| (nodes * 3 / 4..nodes).map(move |target| (source, target)));
    doubling(nodes, edges.filter(|_| random.u8(..4) == 0))
}

fn sample(problem: &Problem) -> DensitySample {
    DensitySample::take(problem, &Budget::unlimited()).unwrap()
}

#[test]
fn auto_wants_large_dense_products_that_share_few_rows() {
    let mut problem = suited(4096);
    assert!(choice::has_large_products(&problem));
    assert!(sample(&problem).is_dense() && sample(&problem).shares_few_rows());
    assert!(choice::fits_dense(&problem, 8 << 20) && !choice::fits_dense(&problem, (8 << 20) - 1));

    assert!(!choice::has_large_products(&suited(4095)));
    problem.rules[1][0] = Body::Sequence(0, 1);
    assert!(!choice::has_large_products(&problem));
    let cycle = doubling(4096, (0..4096).map(|node| (node, (node + 1) % 4096)));
    assert!(sample(&cycle).is_dense() && !sample(&cycle).shares_few_rows());
    assert!(!sample(&doubling(4096, [(0, 1)])).is_dense());
}

#[test]
#[ignore = "needs g++"]
fn gpu_picks_the_form_by_density_and_memory() {
    if !stand_in::is_loaded() {
        StandIn::plain()
            .with("MEMORY", 4 << 20)
            .rerun_test()
            .succeeded();
        return;
    }
    let cases = [
        (suited(128), Backend::GpuSparse),
        (
            doubling(99, (1..99).map(|it| (it - 1, it))),
            Backend::GpuDense,
        ),
        (suited(4096), Backend::GpuSparse),
    ];
    for (problem, form) in cases {
        let expected = closure(&problem, Backend::Cpu);
        let found = assert_whole(&problem, Backend::Gpu, &expected, "gpu");
        assert_eq!(found.report().backend, form);
        let bound = closure(&problem, Backend::Gpu);
        bound.row(0, &Budget::unlimited()).unwrap();
        assert_eq!(bound.report().backend, Backend::GpuSparse);
    }
}

#[test]
#[ignore = "needs g++"]
fn auto_uses_a_sound_gpu_and_warns_of_any_other() {
    if stand_in::is_loaded() {
        let problem = suited(4096);
        let expected = closure(&problem, Backend::Reference);
        let report = assert_whole(&problem, Backend::Auto, &expected, "auto").report();
        return println!("ran {:?} {:?}", report.backend, report.warnings);
    }
    let outcome = |setting, value, expected: &str| {
        let run = StandIn::plain()
            .with(setting, value)
            .rerun_test()
            .succeeded();
        assert!(run.text().contains(expected), "{setting}: {}", run.text());
        run.count("launches")
    };
    let last_launch = outcome("DEVICES", 1, "ran GpuDense []");
    outcome("DEVICES", 0, "ran Cpu []");
    assert_eq!(outcome("MEMORY", 4 << 20, "ran Cpu []"), 0);
    for (setting, value, reason) in [
        ("VERSION", 11080, "the CUDA driver is too old"),
        ("SKIP_LAUNCH", 1, "a CUDA device failed the self-check"),
        ("FAIL_ALLOCATIONS_FROM", 1, "out of CUDA device memory"),
        ("FAIL_LAUNCH", last_launch, "CUDA failed to launch"),
        ("FAULT_IN_LAUNCH", last_launch, "CUDA failed to"),
    ] {
        let warning = format!("ran Cpu [\"the GPU failed, so the CPU took over: {reason}");
        outcome(setting, value, &warning);
    }
}
