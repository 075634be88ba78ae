//! Folds a node test into the edge beside it, so that the closure never meets the test.
//!
//! `rdfs:subClassOf [cfpq:isIRI]` is a product for every row as written. As one matrix, the edges
//! whose target passes, it costs what `rdfs:subClassOf` does. Only a test that one look-up decides
//! is folded: its path is a single terminal, the empty path, or nothing.

use smallvec::SmallVec;

use super::Terminals;
use crate::budget::{Budget, Reservation};
use crate::closure::{Body, Nonterminal, Terminal, Test};
use crate::components;
use crate::index::narrow;
use crate::matrix::Node;
use crate::projection::{ProjectionError, charged_edges};

/// Folding reads at most this many times the edges of all terminals, which bounds its time and
/// memory for a grammar with very many tests. Those that are left stay tests.
const MAX_PASSES: usize = 16;

/// The most tests in a row that are folded at once.
const MAX_TESTS: usize = 8;

/// Tests that a node must all pass.
type Tests = SmallVec<[Test; 2]>;

/// Every nonterminal keeps its number and its relation. `memory` is charged for new matrices.
pub(super) fn fold_tests(
    rules: &mut Vec<Vec<Body>>,
    terminals: &mut Terminals,
    memory: &Reservation,
    budget: &Budget,
) -> Result<(), ProjectionError> {
    let mut order = Vec::new();
    let operands = |head: u32| rules[head as usize].iter().flat_map(|body| body.operands());
    components::visit(rules.len(), [0], operands, |heads| {
        order.extend_from_slice(heads);
    });
    let edges: usize = terminals.matrices.iter().map(|it| it.forward().len()).sum();
    let mut folding = Folding {
        tests: vec![Tests::new(); rules.len()],
        edges_left: MAX_PASSES * edges,
        rules,
        terminals,
        memory,
        budget,
    };
    for head in order.into_iter().map(|head| head as usize) {
        for index in 0..folding.rules[head].len() {
            let body = folding.rules[head][index];
            folding.rules[head][index] = folding.fold(body)?;
        }
        folding.tests[head] = folding.tests_of(&folding.rules[head]);
    }
    Ok(())
}

struct Folding<'a> {
    rules: &'a mut Vec<Vec<Body>>,
    terminals: &'a mut Terminals,
    /// For each nonterminal that is nothing but tests that can be folded, those tests.
    tests: Vec<Tests>,
    edges_left: usize,
    memory: &'a Reservation,
    budget: &'a Budget,
}

impl Folding<'_> {
    fn fold(&mut self, body: Body) -> Result<Body, ProjectionError> {
        let (left, right) = match body {
            Body::Unit(only) => return Ok(self.terminal(only).map_or(body, Body::Edge)),
            Body::Sequence(left, right) => (left, right),
            _ => return Ok(body),
        };
        if let Some(terminal) = self.filtered(left, right)? {
            return Ok(Body::Edge(terminal));
        }
        // `edge [test] X` arrives as `edge ([test] X)`.
        if let [Body::Sequence(middle, rest)] = self.rules[right as usize][..]
            && let Some(terminal) = self.filtered(left, middle)?
        {
            self.rules.push(vec![Body::Edge(terminal)]);
            self.tests.push(Tests::new());
            return Ok(Body::Sequence(narrow(self.rules.len() - 1), rest));
        }
        Ok(body)
    }

    /// The terminal that equals `left right`, if one is a terminal and the other is tests.
    fn filtered(
        &mut self,
        left: Nonterminal,
        right: Nonterminal,
    ) -> Result<Option<Terminal>, ProjectionError> {
        let (terminal, tests, of_target) = match (self.terminal(left), self.terminal(right)) {
            (Some(terminal), None) => (terminal, &self.tests[right as usize], true),
            (None, Some(terminal)) => (terminal, &self.tests[left as usize], false),
            _ => return Ok(None),
        };
        let matrix = self.terminals.matrices[terminal as usize].forward();
        if tests.is_empty() || matrix.len() > self.edges_left {
            return Ok(None);
        }
        self.budget.check()?;
        self.edges_left -= matrix.len();
        let is_kept = |&(source, target): &(Node, Node)| {
            let node = if of_target { target } else { source };
            tests.iter().all(|&test| self.passes(test, node))
        };
        if matrix.pairs().all(|pair| is_kept(&pair)) {
            return Ok(Some(terminal));
        }
        let _pairs = (self.budget).reserve(matrix.len() * size_of::<(Node, Node)>())?;
        let pairs: Vec<_> = matrix.pairs().filter(is_kept).collect();
        let edges = charged_edges(self.terminals.nodes, &pairs, self.memory)?;
        let step = self.terminals.steps[terminal as usize];
        Ok(Some(self.terminals.add(edges, step)))
    }

    fn terminal(&self, nonterminal: Nonterminal) -> Option<Terminal> {
        match self.rules[nonterminal as usize][..] {
            [Body::Edge(terminal)] => Some(terminal),
            _ => None,
        }
    }

    fn tests_of(&self, bodies: &[Body]) -> Tests {
        let of = |nonterminal: Nonterminal| &self.tests[nonterminal as usize];
        match *bodies {
            [Body::Test(test)] => match self.rules[test.path as usize][..] {
                [] | [Body::Identity | Body::Edge(_)] => Tests::from_slice(&[test]),
                _ => Tests::new(),
            },
            [Body::Unit(only)] => of(only).clone(),
            [Body::Sequence(left, right)]
                if !of(left).is_empty()
                    && !of(right).is_empty()
                    && of(left).len() + of(right).len() <= MAX_TESTS =>
            {
                of(left).iter().chain(of(right)).copied().collect()
            }
            _ => Tests::new(),
        }
    }

    fn passes(&self, test: Test, node: Node) -> bool {
        let row = match self.rules[test.path as usize][..] {
            [Body::Edge(terminal)] => self.terminals.matrices[terminal as usize]
                .forward()
                .row(node),
            [Body::Identity] => std::slice::from_ref(&node),
            _ => &[],
        };
        let holds = |target| row.binary_search(&target).is_ok();
        test.target.map_or(!row.is_empty(), holds) != test.negated
    }
}
