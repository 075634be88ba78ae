//! A problem as rules between matrices, which is all that a device has to understand.
//!
//! A set of nodes is a diagonal matrix. Bound sources are handled as in the magic-set rewriting:
//! each nonterminal `A` has a set `D(A)` of the rows that are demanded of it, and `A -> B C` becomes
//!
//! ```text
//! D(B) ⊇ D(A)      L ⊇ D(A) · B      D(C) ⊇ targets(L)      A ⊇ L · C
//! ```
//!
//! Every entry is then one of the full answer, and the demanded rows are complete.

use rustc_hash::FxHashMap;

use super::format::Endpoints;
use crate::closure::{Body, Nonterminal, Problem, Terminal, Test, components};
use crate::index::narrow;

/// The number of a matrix. A nonterminal's matrix has its number.
pub(super) type MatrixId = usize;

/// A matrix that the host supplies.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Upload {
    Edges(Terminal),
    Identity,
    /// The set of bound sources.
    Sources,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum MatrixOp {
    Copy(MatrixId),
    Product(MatrixId, MatrixId),
    Both(MatrixId, MatrixId),
    /// The new entries of the first that the second lacks at that time.
    Except(MatrixId, MatrixId),
    /// The sources or targets of a matrix, as a set of nodes.
    Endpoints(MatrixId, Endpoints),
}

/// `head ⊇ operation`.
#[derive(Clone, Copy)]
pub(super) struct Inclusion {
    pub(super) head: MatrixId,
    pub(super) operation: MatrixOp,
}

/// The fixpoint takes next the matrix that has new entries and the least priority.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Priority {
    /// Above zero for the entries that await a negation. They are judged only when no other work
    /// is left, inner negations first, because only then are the negated rows complete.
    delay: usize,
    /// Operands come before their heads, so a matrix outside a cycle is processed once.
    stratum: usize,
}

#[derive(Default)]
pub(super) struct Program {
    pub(super) inputs: Vec<(MatrixId, Upload)>,
    /// For each matrix, the rules to run when it gains entries.
    pub(super) uses: Vec<Vec<Inclusion>>,
    pub(super) priorities: Vec<Priority>,
    /// Holds the rows that were asked for, less the empty path.
    pub(super) answer: MatrixId,
}

impl Program {
    /// With `bound`, it computes only the rows of [`Upload::Sources`] and what those need.
    pub(super) fn new(problem: &Problem, bound: bool) -> Self {
        let mut builder = ProgramBuilder::default();
        let has_rules = |bodies: &Vec<Body>| bodies.iter().any(|b| !matches!(b, Body::Edge(_)));
        for _ in &problem.rules {
            builder.new_matrix();
        }
        for bodies in &problem.rules {
            let demand = (bound && has_rules(bodies)).then(|| builder.new_matrix());
            builder.demands.push(demand);
        }
        for (stratum, heads) in problem.strata().into_iter().enumerate() {
            for head in heads {
                for &body in &problem.rules[head as usize] {
                    builder.production(head as usize, body, stratum);
                }
            }
        }
        let sources = bound.then(|| builder.input(Upload::Sources));
        builder.demand(problem.start, sources);
        let answer = builder.restricted(sources, problem.start as usize);

        let Self {
            inputs,
            uses,
            mut priorities,
            ..
        } = builder.program;
        let heads = |matrix: u32| uses[matrix as usize].iter().map(|rule| narrow(rule.head));
        let mut stratum = uses.len();
        components::visit(uses.len(), 0..narrow(uses.len()), heads, |group| {
            stratum -= 1;
            for &matrix in group {
                priorities[matrix as usize].stratum = stratum;
            }
        });
        Self {
            inputs,
            uses,
            priorities,
            answer,
        }
    }
}

#[derive(Default)]
struct ProgramBuilder {
    program: Program,
    /// For each nonterminal, the set of its demanded rows, or `None` for all of them.
    demands: Vec<Option<MatrixId>>,
    inputs: FxHashMap<Upload, MatrixId>,
    results: FxHashMap<MatrixOp, MatrixId>,
}

impl ProgramBuilder {
    fn production(&mut self, head: MatrixId, body: Body, stratum: usize) {
        let rows = self.demands[head];
        let restriction = |matrix| match rows {
            Some(rows) => MatrixOp::Product(rows, matrix),
            None => MatrixOp::Copy(matrix),
        };
        let operation = match body {
            Body::Edge(terminal) => restriction(self.input(Upload::Edges(terminal))),
            Body::Unit(only) => {
                self.demand(only, rows);
                restriction(only as usize)
            }
            Body::Sequence(left, right) => {
                self.demand(left, rows);
                let left = self.restricted(rows, left as usize);
                if let Some(middles) = self.demands[right as usize] {
                    self.rule(middles, MatrixOp::Endpoints(left, Endpoints::Targets));
                }
                MatrixOp::Product(left, right as usize)
            }
            Body::Both(left, right) => {
                self.demand(left, rows);
                self.demand(right, rows);
                MatrixOp::Both(self.restricted(rows, left as usize), right as usize)
            }
            Body::Difference(left, right) => {
                self.demand(left, rows);
                self.demand(right, rows);
                let left = self.restricted(rows, left as usize);
                self.except(left, right as usize, stratum)
            }
            Body::Identity => MatrixOp::Copy(self.nodes(rows)),
            Body::Test(test) => self.test(test, rows, stratum),
        };
        self.rule(head, operation);
    }

    fn test(&mut self, test: Test, rows: Option<MatrixId>, stratum: usize) -> MatrixOp {
        self.demand(test.path, rows);
        let candidates = self.nodes(rows);
        let sources = Endpoints::Sources(test.target);
        let leading = self.result(MatrixOp::Endpoints(test.path as usize, sources));
        if !test.negated {
            return MatrixOp::Both(candidates, leading);
        }
        self.except(candidates, leading, stratum)
    }

    /// The entries of `candidates` that `other` lacks once it is complete.
    fn except(&mut self, candidates: MatrixId, other: MatrixId, stratum: usize) -> MatrixOp {
        let waiting = self.new_matrix();
        self.program.priorities[waiting].delay = stratum + 1;
        self.rule(waiting, MatrixOp::Copy(candidates));
        MatrixOp::Except(waiting, other)
    }

    fn demand(&mut self, nonterminal: Nonterminal, rows: Option<MatrixId>) {
        if let (Some(demanded), Some(rows)) = (self.demands[nonterminal as usize], rows)
            && demanded != rows
        {
            self.rule(demanded, MatrixOp::Copy(rows));
        }
    }

    fn restricted(&mut self, rows: Option<MatrixId>, matrix: MatrixId) -> MatrixId {
        rows.map_or(matrix, |rows| self.result(MatrixOp::Product(rows, matrix)))
    }

    fn nodes(&mut self, rows: Option<MatrixId>) -> MatrixId {
        rows.unwrap_or_else(|| self.input(Upload::Identity))
    }

    fn input(&mut self, input: Upload) -> MatrixId {
        self.inputs.get(&input).copied().unwrap_or_else(|| {
            let matrix = self.new_matrix();
            self.inputs.insert(input, matrix);
            self.program.inputs.push((matrix, input));
            matrix
        })
    }

    fn result(&mut self, operation: MatrixOp) -> MatrixId {
        self.results.get(&operation).copied().unwrap_or_else(|| {
            let matrix = self.new_matrix();
            self.results.insert(operation, matrix);
            self.rule(matrix, operation);
            matrix
        })
    }

    fn new_matrix(&mut self) -> MatrixId {
        self.program.uses.push(Vec::new());
        self.program.priorities.push(Priority::default());
        self.program.uses.len() - 1
    }

    fn rule(&mut self, head: MatrixId, operation: MatrixOp) {
        let (first, second) = match operation {
            MatrixOp::Copy(only) | MatrixOp::Except(only, _) | MatrixOp::Endpoints(only, _) => {
                (only, only)
            }
            MatrixOp::Product(left, right) | MatrixOp::Both(left, right) => (left, right),
        };
        self.program.uses[first].push(Inclusion { head, operation });
        if second != first {
            self.program.uses[second].push(Inclusion { head, operation });
        }
    }
}
