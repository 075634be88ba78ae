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

use super::format::Ends;
use crate::closure::{Body, Nonterminal, Problem, Terminal, Test, components};
use crate::index::narrow;

/// The number of a matrix. A nonterminal's matrix has its number.
pub(super) type Slot = usize;

/// A matrix that the host supplies.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Fact {
    Edges(Terminal),
    Identity,
    /// The set of bound sources.
    Sources,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Copy(Slot),
    Product(Slot, Slot),
    Both(Slot, Slot),
    /// The new entries of the first that the second lacks at that time.
    Except(Slot, Slot),
    /// As a set of nodes.
    Ends(Slot, Ends),
}

/// `head ⊇ operation`.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub(super) head: Slot,
    pub(super) operation: Operation,
}

/// Of the matrices with new entries, that of the least rank is followed up first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// Above zero for the nodes that await a negated test. They are judged only when no other work
    /// is left, inner tests first, because only then are the rows of the test's path complete.
    delay: usize,
    /// Operands come before their heads, so what lies outside a cycle is followed up once.
    stratum: usize,
}

#[derive(Default)]
pub(super) struct Program {
    pub(super) facts: Vec<(Slot, Fact)>,
    /// For each matrix, the rules to run when it gains entries.
    pub(super) uses: Vec<Vec<Rule>>,
    pub(super) ranks: Vec<Rank>,
    /// Holds the rows that were asked for, less the empty path.
    pub(super) answer: Slot,
}

impl Program {
    /// With `bound`, it computes only the rows of [`Fact::Sources`] and what those need.
    pub(super) fn new(problem: &Problem, bound: bool) -> Self {
        let mut builder = Builder::default();
        let has_rules = |bodies: &Vec<Body>| bodies.iter().any(|b| !matches!(b, Body::Edge(_)));
        for _ in &problem.rules {
            builder.slot();
        }
        for bodies in &problem.rules {
            let demand = (bound && has_rules(bodies)).then(|| builder.slot());
            builder.demands.push(demand);
        }
        for (stratum, heads) in problem.strata().into_iter().enumerate() {
            for head in heads {
                for &body in &problem.rules[head as usize] {
                    builder.production(head as usize, body, stratum);
                }
            }
        }
        let sources = bound.then(|| builder.fact(Fact::Sources));
        builder.demand(problem.start, sources);
        let answer = builder.restricted(sources, problem.start as usize);

        let Self {
            facts,
            uses,
            mut ranks,
            ..
        } = builder.program;
        let heads = |slot: u32| uses[slot as usize].iter().map(|rule| narrow(rule.head));
        let mut stratum = uses.len();
        components::visit(uses.len(), 0..narrow(uses.len()), heads, |group| {
            stratum -= 1;
            for &slot in group {
                ranks[slot as usize].stratum = stratum;
            }
        });
        Self {
            facts,
            uses,
            ranks,
            answer,
        }
    }
}

#[derive(Default)]
struct Builder {
    program: Program,
    /// For each nonterminal, the set of its demanded rows, or `None` for all of them.
    demands: Vec<Option<Slot>>,
    facts: FxHashMap<Fact, Slot>,
    results: FxHashMap<Operation, Slot>,
}

impl Builder {
    fn production(&mut self, head: Slot, body: Body, stratum: usize) {
        let rows = self.demands[head];
        let restriction = |slot| match rows {
            Some(rows) => Operation::Product(rows, slot),
            None => Operation::Copy(slot),
        };
        let operation = match body {
            Body::Edge(terminal) => restriction(self.fact(Fact::Edges(terminal))),
            Body::Unit(only) => {
                self.demand(only, rows);
                restriction(only as usize)
            }
            Body::Sequence(left, right) => {
                self.demand(left, rows);
                let left = self.restricted(rows, left as usize);
                if let Some(middles) = self.demands[right as usize] {
                    self.rule(middles, Operation::Ends(left, Ends::Targets));
                }
                Operation::Product(left, right as usize)
            }
            Body::Both(left, right) => {
                self.demand(left, rows);
                self.demand(right, rows);
                Operation::Both(self.restricted(rows, left as usize), right as usize)
            }
            Body::Identity => Operation::Copy(self.nodes(rows)),
            Body::Test(test) => self.test(test, rows, stratum),
        };
        self.rule(head, operation);
    }

    fn test(&mut self, test: Test, rows: Option<Slot>, stratum: usize) -> Operation {
        self.demand(test.path, rows);
        let candidates = self.nodes(rows);
        let sources = Ends::Sources(test.target);
        let leading = self.result(Operation::Ends(test.path as usize, sources));
        if !test.negated {
            return Operation::Both(candidates, leading);
        }
        let waiting = self.slot();
        self.program.ranks[waiting].delay = stratum + 1;
        self.rule(waiting, Operation::Copy(candidates));
        Operation::Except(waiting, leading)
    }

    fn demand(&mut self, nonterminal: Nonterminal, rows: Option<Slot>) {
        if let (Some(demanded), Some(rows)) = (self.demands[nonterminal as usize], rows)
            && demanded != rows
        {
            self.rule(demanded, Operation::Copy(rows));
        }
    }

    fn restricted(&mut self, rows: Option<Slot>, slot: Slot) -> Slot {
        rows.map_or(slot, |rows| self.result(Operation::Product(rows, slot)))
    }

    fn nodes(&mut self, rows: Option<Slot>) -> Slot {
        rows.unwrap_or_else(|| self.fact(Fact::Identity))
    }

    fn fact(&mut self, fact: Fact) -> Slot {
        self.facts.get(&fact).copied().unwrap_or_else(|| {
            let slot = self.slot();
            self.facts.insert(fact, slot);
            self.program.facts.push((slot, fact));
            slot
        })
    }

    fn result(&mut self, operation: Operation) -> Slot {
        self.results.get(&operation).copied().unwrap_or_else(|| {
            let slot = self.slot();
            self.results.insert(operation, slot);
            self.rule(slot, operation);
            slot
        })
    }

    fn slot(&mut self) -> Slot {
        self.program.uses.push(Vec::new());
        self.program.ranks.push(Rank::default());
        self.program.uses.len() - 1
    }

    fn rule(&mut self, head: Slot, operation: Operation) {
        let (first, second) = match operation {
            Operation::Copy(only) | Operation::Except(only, _) | Operation::Ends(only, _) => {
                (only, only)
            }
            Operation::Product(left, right) | Operation::Both(left, right) => (left, right),
        };
        self.program.uses[first].push(Rule { head, operation });
        if second != first {
            self.program.uses[second].push(Rule { head, operation });
        }
    }
}
