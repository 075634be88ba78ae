//! How much the devices do, and what they hold after it is stopped.

use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use fastrand::Rng;

use super::stand_in::{self, StandIn};
use super::{FORMS, assert_rows, assert_whole, closure, doubling, on_stand_in, problem};
use crate::budget::{Budget, Interrupt, Memory};
use crate::closure::gpu::driver::{Device, Driver};
use crate::closure::gpu::error::GpuError;
use crate::closure::gpu::memory::checked;
use crate::closure::{Backend, Body, Closure, ClosureError, Problem};
use crate::matrix::Node;

fn chain(nodes: Node) -> Problem {
    doubling(nodes, (1..nodes).map(|node| (node - 1, node)))
}

fn launches(closure: &Closure) -> usize {
    closure.report().gpu.unwrap().launches
}

#[test]
fn counts_past_31_bits_are_refused() {
    assert_eq!(checked((1_u64 << 31) - 1), Ok(u32::MAX / 2));
    for count in [1_u64 << 31, 1 << 32, (1 << 32) + 5] {
        assert_eq!(checked(count), Err(GpuError::TooWide));
    }
    assert!(GpuError::TooWide.to_string().contains("limit"));
}

fn assert_computed_once(backend: Backend) {
    let (problem, budget) = (chain(100), Budget::unlimited());
    let [alone, shared] = [(); 2].map(|()| closure(&problem, backend));
    alone.all(&budget).unwrap();
    let start = Barrier::new(4);
    let answers: Vec<_> = thread::scope(|scope| {
        let ask = || {
            start.wait();
            shared.all(&budget).unwrap()
        };
        [(); 4]
            .map(|()| scope.spawn(ask))
            .map(|it| it.join().unwrap())
            .into()
    });
    assert!(answers.iter().all(|it| Arc::ptr_eq(it, &answers[0])));
    assert_eq!(shared.report().rounds, alone.report().rounds);
}

#[test]
#[ignore = "needs g++"]
fn concurrent_callers_compute_once() {
    on_stand_in(|| {
        let others = [Backend::Auto, Backend::Reference];
        FORMS
            .into_iter()
            .chain(others)
            .for_each(assert_computed_once);
    });
}

/// `S -> a | call_i S return_i`, where only the first `i` has edges that the answer uses.
#[test]
#[ignore = "needs g++"]
fn rules_of_empty_or_unchanged_matrices_launch_nothing() {
    let calls = |sites: u32| {
        let mut terminals = vec![vec![(20, 21)], (0..20).map(|it| (it, it + 1)).collect()];
        terminals.push((21..41).map(|it| (it, it + 1)).collect());
        terminals.resize(1 + 2 * sites as usize, Vec::new());
        let (inner, start) = (1 + 2 * sites, 1 + 3 * sites);
        let mut rules: Vec<_> = (0..sites)
            .map(|i| vec![Body::Sequence(start, 2 + 2 * i)])
            .collect();
        let bodies = (0..sites).map(|i| Body::Sequence(1 + 2 * i, inner + i));
        rules.push(bodies.chain([Body::Unit(0)]).collect());
        problem(42, &terminals, &rules)
    };
    on_stand_in(|| {
        let expected = closure(&calls(1), Backend::Reference);
        for backend in FORMS {
            let [one, many] =
                [1, 3000].map(|it| assert_whole(&calls(it), backend, &expected, "calls"));
            assert_eq!(launches(&one), launches(&many));
        }
    });
}

#[test]
#[ignore = "needs g++"]
fn only_counters_come_back_between_rounds() {
    if stand_in::is_loaded() {
        let rules = [vec![Body::Sequence(0, 1), Body::Unit(0)]];
        let linear = problem(128, &[(1..128).map(|it| (it - 1, it)).collect()], &rules);
        for backend in FORMS {
            let closure = closure(&linear, backend);
            closure.all(&Budget::unlimited()).unwrap();
            assert!(closure.report().rounds >= 127);
        }
        return;
    }
    let run = StandIn::plain().with("DEVICES", 2).rerun_test().succeeded();
    let (dense, sparse) = (128 * 128 / 8 + 4 * 4, 4 * (127 * 128 / 2 + 130));
    assert!(run.count("fetched_bytes") <= dense + sparse + 8 * run.count("launches"));
}

#[test]
#[ignore = "needs g++"]
fn a_bound_source_computes_only_what_it_reaches() {
    on_stand_in(|| {
        // The second graph adds a long chain that node 0 does not reach.
        let short = (1..4).map(|node| (node - 1, node));
        let long = short.clone().chain((5..400).map(|node| (node - 1, node)));
        for backend in FORMS {
            let [small, large] = [doubling(400, short.clone()), doubling(400, long.clone())]
                .map(|problem| closure(&problem, backend));
            assert_rows(&large, &small, &[0], "bound");
            assert_eq!(large.row(0, &Budget::unlimited()).unwrap().len(), 3);
            assert_eq!(launches(&large), launches(&small));
        }
    });
}

#[test]
#[ignore = "needs g++"]
fn single_bindings_share_a_few_runs() {
    on_stand_in(|| {
        let pairs = doubling(1000, (0..500).map(|node| (2 * node, 2 * node + 1)));
        let expected = closure(&pairs, Backend::Reference);
        for backend in FORMS {
            let lazy = closure(&pairs, backend);
            let mut totals: Vec<_> = (0..1000)
                .map(|step| {
                    assert_rows(&lazy, &expected, &[step * 337 % 1000], "single");
                    launches(&lazy)
                })
                .collect();
            totals.dedup();
            assert_eq!(
                totals.len(),
                5,
                "runs for 1, 9, 65 and 513 rows, then for all"
            );
        }
    });
}

#[test]
#[ignore = "needs g++"]
fn an_interrupt_frees_the_device() {
    on_stand_in(|| {
        let properties = &Driver::get().unwrap().devices[0];
        let device = Device::open(properties).unwrap();
        let in_use = || properties.memory - device.free_memory().unwrap();
        // `S -> a S b | a b` on two coprime cycles takes millions of rounds.
        let a = (0..2001).map(|it| (it, (it + 1) % 2001)).collect();
        let b = (0..2000)
            .map(|it| (2000 + it, 2000 + (it + 1) % 2000))
            .collect();
        let rules = [
            vec![Body::Sequence(3, 1)],
            vec![Body::Sequence(0, 2), Body::Sequence(0, 1)],
        ];
        let endless = problem(4000, &[a, b], &rules);
        for backend in FORMS {
            let stopped = |problem: &Problem, budget: &Budget| {
                let Err(ClosureError::Interrupted(reason)) = closure(problem, backend).all(budget)
                else {
                    panic!("{backend:?} was not interrupted");
                };
                assert_eq!(in_use(), 0);
                reason
            };
            let budget = Budget::unlimited();
            thread::scope(|scope| {
                scope.spawn(|| {
                    while in_use() == 0 {
                        thread::yield_now();
                    }
                    budget.cancel();
                });
                assert_eq!(stopped(&endless, &budget), Interrupt::Cancelled);
            });
            let limit = Duration::from_millis(300);
            let budget = Budget::new(Memory::new(usize::MAX), Some(limit));
            assert_eq!(stopped(&endless, &budget), Interrupt::Timeout { limit });
            let budget = Budget::new(Memory::new(8000), None);
            assert_eq!(
                stopped(&chain(300), &budget),
                Interrupt::Memory { limit: 8000 }
            );
        }
    });
}

#[test]
#[ignore = "needs g++"]
fn a_fatal_fault_is_remembered_and_asks_for_a_restart() {
    if !stand_in::is_loaded() {
        for code in [700, 702, 719] {
            let faulty = StandIn::plain().with("FAULT_IN_LAUNCH", 9);
            let run = faulty.with("FAULT_CODE", code).rerun_test().succeeded();
            assert!(run.text().contains(&format!("code {code}")));
            assert_eq!(run.count("calls_to_retain"), 1, "no new context is tried");
        }
        return;
    }
    let solve = |backend| closure(&chain(70), backend).all(&Budget::unlimited());
    let [first, later] = FORMS.map(|backend| solve(backend).err().unwrap().to_string());
    assert!(first.contains("until the process is restarted"), "{first}");
    assert_eq!(first, later);
    assert!(solve(Backend::Auto).is_ok());
    println!("{first}");
}

#[test]
#[ignore = "needs g++"]
fn a_closure_recovers_from_a_refused_launch() {
    if !stand_in::is_loaded() {
        let refusing = StandIn::plain().with("FAIL_LAUNCH", 9);
        refusing.rerun_test().succeeded();
        return;
    }
    let found = closure(&chain(70), Backend::GpuSparse);
    let error = found.all(&Budget::unlimited()).unwrap_err().to_string();
    assert!(error.contains("code 701") && !error.contains("restart"));
    let expected = closure(&chain(70), Backend::Reference);
    assert_rows(&found, &expected, &[0, 68], "after a refusal");
}

/// The bound on a launch is far lower in tests, and so is the stand-in's.
#[test]
#[ignore = "needs g++"]
fn no_launch_outlasts_the_limit_of_a_device_that_drives_a_display() {
    const STEPS: usize = 20_000;
    if !stand_in::is_loaded() {
        let unbounded = StandIn::plain().rerun_test().succeeded();
        assert!(unbounded.count("longest_launch") > 3 * STEPS);
        let display = StandIn::sanitized().with("DISPLAY_STEPS", STEPS);
        display.rerun_test().succeeded();
        return;
    }
    // Rows of the product fall into all three bins.
    let mut random = Rng::with_seed(0);
    let mut edges = |degree: fn(Node) -> usize| {
        let sources = (0..512).flat_map(|node| vec![node; degree(node)]);
        sources.map(|node| (node, random.u32(..512))).collect()
    };
    let factors = [
        edges(|node| [1, 12, 12, 24][node as usize % 4]),
        edges(|_| 16),
    ];
    let product = problem(512, &factors, &[vec![Body::Sequence(0, 1)]]);
    let expected = closure(&product, Backend::Reference);
    for backend in FORMS {
        assert_whole(&product, backend, &expected, "display");
    }
}
