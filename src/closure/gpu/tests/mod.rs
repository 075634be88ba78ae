//! The GPU back ends against the reference, on the stand-in driver.

mod answers;
mod choices;
mod mutants;
#[path = "../../../../tests/cuda-stand-in/harness.rs"]
mod stand_in;
mod work;

use std::sync::Arc;

use self::stand_in::StandIn;
use crate::budget::Budget;
use crate::closure::{Backend, Body, Closure, Problem, Settings};
use crate::index::narrow;
use crate::matrix::{Edges, Node};

const FORMS: [Backend; 2] = [Backend::GpuDense, Backend::GpuSparse];

/// Runs `test` with the stand-in's defaults.
pub(crate) fn on_stand_in(test: impl FnOnce()) {
    if stand_in::is_loaded() {
        test();
    } else {
        StandIn::plain().rerun_test().succeeded();
    }
}

fn closure(problem: &Problem, backend: Backend) -> Closure {
    let settings = Settings {
        backend,
        ..Settings::default()
    };
    Closure::new(Arc::new(problem.clone()), settings)
}

/// Nonterminal `t` is terminal `t`, `rules` follow, and the last one is the start.
fn problem(nodes: Node, terminals: &[Vec<(Node, Node)>], rules: &[Vec<Body>]) -> Problem {
    let edges = (0..narrow(terminals.len())).map(|terminal| vec![Body::Edge(terminal)]);
    let rules: Vec<_> = edges.chain(rules.iter().cloned()).collect();
    Problem {
        nodes: nodes as usize,
        terminals: (terminals
            .iter()
            .map(|pairs| Edges::new(nodes as usize, pairs)))
        .collect(),
        start: narrow(rules.len() - 1),
        rules,
        reflexive: false,
    }
}

/// `S -> S S | a`
fn doubling(nodes: Node, edges: impl IntoIterator<Item = (Node, Node)>) -> Problem {
    let rules = [vec![Body::Sequence(1, 1), Body::Unit(0)]];
    problem(nodes, &[edges.into_iter().collect()], &rules)
}

#[track_caller]
fn assert_rows(found: &Closure, expected: &Closure, sources: &[Node], context: &str) {
    let [found, expected] = [found, expected].map(|it| it.rows(sources, &Budget::unlimited()));
    let (found, expected) = (found.unwrap(), expected.unwrap());
    assert_eq!(found.len(), sources.len());
    for ((found, expected), source) in found.iter().zip(expected).zip(sources) {
        assert!(
            found.iter().eq(expected.iter()),
            "{context}: row {source} differs"
        );
    }
}

/// Computes every row, and returns the closure for a look at its report.
#[track_caller]
fn assert_whole(problem: &Problem, backend: Backend, expected: &Closure, context: &str) -> Closure {
    let found = closure(problem, backend);
    found.all(&Budget::unlimited()).unwrap();
    let nodes: Vec<_> = (0..narrow(problem.nodes)).collect();
    assert_rows(&found, expected, &nodes, context);
    found
}
