//! Which format `gpu` picks.

use fastrand::Rng;

use super::stand_in::{self, StandIn};
use super::{assert_whole, closure, doubling};
use crate::budget::Budget;
use crate::closure::gpu::choice;
use crate::closure::{Backend, Problem};
use crate::matrix::Node;

/// Every 128th node, which is one that a sample takes, leads to a random part of the last quarter.
fn suited(nodes: Node) -> Problem {
    let mut random = Rng::with_seed(1);
    let edges = (0..nodes * 3 / 4)
        .step_by(128)
        .flat_map(|source| (nodes * 3 / 4..nodes).map(move |target| (source, target)));
    doubling(nodes, edges.filter(|_| random.u8(..4) == 0))
}

#[test]
fn dense_needs_many_entries_and_room_for_all_matrices() {
    let looks_dense = |problem: &Problem| choice::looks_dense(problem, &Budget::unlimited());
    let problem = suited(4096);
    assert_eq!(looks_dense(&problem), Ok(true));
    assert_eq!(looks_dense(&doubling(4096, [(0, 1)])), Ok(false));
    assert!(choice::fits_dense(&problem, 8 << 20) && !choice::fits_dense(&problem, (8 << 20) - 1));
}

#[test]
#[ignore = "needs g++"]
fn gpu_picks_the_form_by_density_and_memory() {
    if !stand_in::is_loaded() {
        // The largest case would fit in both devices together, but one is too old to count.
        let two = StandIn::plain().with("DEVICES", 2).with("OLD_DEVICES", 1);
        two.with("MEMORY", 4 << 20).rerun_test().succeeded();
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
