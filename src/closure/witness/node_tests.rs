//! Node tests. They add no edge to a path, so a relational closure decides them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::closure::{Backend, Body, Closure, ClosureError, Nonterminal, Problem, Settings, Test};
use crate::index::Interner;
use crate::matrix::Node;

pub(super) struct NodeTests {
    problem: Arc<Problem>,
    settings: Settings,
    /// By the nonterminal that a test names.
    closures: FxHashMap<Nonterminal, Closure>,
}

impl NodeTests {
    pub(super) fn new(problem: Arc<Problem>, mut settings: Settings) -> Self {
        // Paths are found in this process, and a test of one node is not worth a message.
        if settings.backend == Backend::Cluster {
            settings.backend = Backend::Cpu;
        }
        Self {
            problem,
            settings,
            closures: FxHashMap::default(),
        }
    }

    pub(super) fn passes(
        &mut self,
        test: Test,
        node: Node,
        budget: &Budget,
    ) -> Result<bool, ClosureError> {
        let leads_there = if let [Body::Edge(terminal)] = self.problem.rules[test.path as usize][..]
        {
            let row = self.problem.terminals[terminal as usize]
                .forward()
                .row(node);
            test.target
                .map_or(!row.is_empty(), |target| row.binary_search(&target).is_ok())
        } else {
            let closure = self.closures.entry(test.path).or_insert_with(|| {
                let problem = restricted(&self.problem, test.path);
                Closure::new(Arc::new(problem), self.settings.clone())
            });
            let row = closure.row(node, budget)?;
            test.target
                .map_or(!row.is_empty(), |target| row.contains(target))
        };
        Ok(leads_there != test.negated)
    }
}

/// The problem of `start`, with only what that needs: there may be a test for each of thousands of
/// matched predicates.
fn restricted(problem: &Problem, start: Nonterminal) -> Problem {
    let (mut heads, mut terminals) = (Interner::default(), Interner::default());
    let start = heads.number(start);
    let mut rules = Vec::new();
    while let Some(&head) = heads.list().get(rules.len()) {
        let bodies = problem.rules[head as usize].iter().map(|&body| match body {
            Body::Edge(terminal) => Body::Edge(terminals.number(terminal)),
            Body::Unit(only) => Body::Unit(heads.number(only)),
            Body::Sequence(left, right) => Body::Sequence(heads.number(left), heads.number(right)),
            Body::Both(left, right) => Body::Both(heads.number(left), heads.number(right)),
            Body::Difference(left, right) => {
                Body::Difference(heads.number(left), heads.number(right))
            }
            Body::Identity => Body::Identity,
            Body::Test(test) => Body::Test(Test {
                path: heads.number(test.path),
                ..test
            }),
        });
        rules.push(bodies.collect());
    }
    let edges = |&terminal: &u32| problem.terminals[terminal as usize].clone();
    Problem {
        nodes: problem.nodes,
        terminals: terminals.list().iter().map(edges).collect(),
        rules,
        start,
        reflexive: false,
    }
}
