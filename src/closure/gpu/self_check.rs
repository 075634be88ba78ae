//! A small closure that runs every kernel on a device and is compared with the CPU's.
//!
//! Only `oxcfpq devices` runs it, so no query waits for it.

use std::slice;
use std::sync::Arc;
use std::time::Duration;

use super::dense::Dense;
use super::driver::Device;
use super::error::{GpuError, Result};
use super::fixpoint;
use super::format::MatrixFormat;
use super::sparse::Sparse;
use crate::budget::{Budget, Memory};
use crate::closure::{Body, Problem, Test, cpu};
use crate::matrix::{Edges, Node};

/// Three tiles and a part of a fourth.
const NODES: Node = 200;

/// A faulty device might report new entries for ever.
const TIME_LIMIT: Duration = Duration::from_secs(60);

pub(super) fn run(device: &Arc<Device>) -> Result<()> {
    let failed = |how| GpuError::Unusable(format!("a CUDA device failed the self-check: {how}"));
    let budget = Budget::new(Memory::new(usize::MAX), Some(TIME_LIMIT));
    match agrees(device, &budget) {
        Ok(true) => Ok(()),
        Ok(false) => Err(failed("its answer differs from the CPU's")),
        Err(GpuError::Interrupted(_)) => Err(failed("it did not finish")),
        Err(error) => Err(error),
    }
}

fn agrees(device: &Arc<Device>, budget: &Budget) -> Result<bool> {
    let problem = Arc::new(problem());
    let expected = cpu::Engine::new(Arc::clone(&problem), None).all(budget)?;
    let nodes = problem.nodes;
    let formats: [&dyn MatrixFormat; 2] = [&Dense::new(nodes), &Sparse { nodes }];
    for format in formats {
        for sources in [None, Some(&[0, 63, 64, NODES - 1][..])] {
            let answer =
                fixpoint::solve(&problem, sources, format, slice::from_ref(device), budget)?;
            let found = (answer.rows.iter())
                .flat_map(|(source, row)| row.iter().map(move |target| (*source, target)));
            let wanted = (0..NODES)
                .filter(|source| sources.is_none_or(|sources| sources.contains(source)))
                .flat_map(|source| expected.row(source).iter().map(move |it| (source, it)));
            if !found.eq(wanted) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// `S -> up S? down | hub hub [not down] | (hub down & [down] hub)`
///
/// `up` is a tree. The rows of `hub` have so different sizes that a product fills all three bins.
fn problem() -> Problem {
    let tree: Vec<_> = (1..NODES).map(|node| (node, (node - 1) / 4)).collect();
    let hubs: Vec<_> = (0..NODES)
        .flat_map(|source| (0..NODES).map(move |target| (source, target)))
        .filter(|&(source, target)| (source * 7 + target * 13) % (source * source / 16 + 2) == 0)
        .collect();
    let tree = Edges::new(NODES as usize, &tree);
    let test = |negated| {
        Body::Test(Test {
            path: 2,
            target: None,
            negated,
        })
    };
    let start = vec![
        Body::Sequence(1, 2),
        Body::Sequence(1, 4),
        Body::Sequence(5, 6),
        Body::Both(7, 8),
    ];
    let others = [
        Body::Edge(0),
        Body::Edge(1),
        Body::Edge(2),
        Body::Sequence(0, 2),
        Body::Sequence(3, 3),
        test(true),
        Body::Sequence(3, 2),
        Body::Sequence(9, 3),
        test(false),
    ];
    Problem {
        nodes: NODES as usize,
        terminals: vec![
            tree.clone(),
            tree.inverse(),
            Edges::new(NODES as usize, &hubs),
        ],
        rules: [start]
            .into_iter()
            .chain(others.map(|it| vec![it]))
            .collect(),
        start: 0,
        reflexive: false,
    }
}
