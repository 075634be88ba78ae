//! The semi-naive fixpoint that both forms of matrix share.

use std::collections::BTreeSet;
use std::mem;
use std::sync::Arc;

use super::driver::Device;
use super::error::{Error, Result};
use super::format::{Format, Keep, NARROWEST_BAND};
use super::matrices::{Matrices, Matrix, Sum};
use super::memory::Worker;
use super::program::{Fact, Operation, Program, Rank, Rule, Slot};
use super::report::Usage;
use crate::budget::{Budget, Reservation};
use crate::closure::Problem;
use crate::index::narrow;
use crate::matrix::{Node, Row};

/// By how much bands are narrowed when one proves too large.
const NARROWING: usize = 4;

pub(super) struct Answer {
    /// The rows that are not empty, ascending and without the empty path.
    pub(super) rows: Vec<(Node, Row)>,
    /// What `rows` occupies.
    pub(super) memory: Reservation,
    pub(super) rounds: usize,
    pub(super) usage: Usage,
}

/// Computes the rows of `sources`, which ascend strictly, or else all rows.
///
/// Whatever the outcome, nothing is left on the devices.
pub(super) fn solve(
    problem: &Problem,
    sources: Option<&[Node]>,
    format: &dyn Format,
    devices: &[Arc<Device>],
    budget: &Budget,
) -> Result<Answer> {
    let program = Program::new(problem, sources.is_some());
    let mut height = problem.nodes.div_ceil(devices.len());
    for device in devices {
        height = height.min(format.tallest_band(device.free_memory()?));
    }
    loop {
        height = height.max(1).next_multiple_of(NARROWEST_BAND);
        let workers: Vec<_> = devices.iter().map(|it| Worker::new(it, budget)).collect();
        let fixpoint = Fixpoint {
            matrices: &Matrices {
                format,
                workers: &workers,
                nodes: problem.nodes,
                height,
            },
            program: &program,
            known: vec![Matrix::new(); program.uses.len()],
            pending: vec![Matrix::new(); program.uses.len()],
            queue: BTreeSet::new(),
            round: 0,
        };
        match fixpoint.run(problem, sources.unwrap_or_default(), budget) {
            Err(Error::OutOfMemory | Error::TooWide) if height > NARROWEST_BAND => {
                height /= NARROWING;
            }
            outcome => return outcome,
        }
    }
}

/// An entry is first *pending*, and becomes *known* when its matrix has its turn. Then it is joined
/// with all that is known, so two entries meet when the later of them has its turn. Only entries
/// that are not known become pending, so each has one turn and the run ends.
struct Fixpoint<'a> {
    matrices: &'a Matrices<'a>,
    program: &'a Program,
    known: Vec<Matrix>,
    pending: Vec<Matrix>,
    /// The matrices with pending entries, and the round in which each is due.
    queue: BTreeSet<(Rank, usize, Slot)>,
    round: usize,
}

impl Fixpoint<'_> {
    fn run(mut self, problem: &Problem, sources: &[Node], budget: &Budget) -> Result<Answer> {
        let Self {
            matrices, program, ..
        } = self;
        for &(slot, fact) in &program.facts {
            self.pending[slot] = match fact {
                Fact::Edges(terminal) => {
                    matrices.upload(problem.terminals[terminal as usize].forward().pairs())
                }
                Fact::Identity => matrices.upload((0..narrow(problem.nodes)).map(|it| (it, it))),
                Fact::Sources => matrices.upload(sources.iter().map(|&it| (it, it))),
            }?;
            self.schedule(slot);
        }
        while let Some((_, round, slot)) = self.queue.pop_first() {
            budget.check()?;
            self.round = self.round.max(round);
            let new = mem::take(&mut self.pending[slot]);
            matrices.unite(&mut self.known[slot], &new)?;
            for &rule in &program.uses[slot] {
                let was_queued = !self.pending[rule.head].is_empty();
                self.apply(rule, slot, &new)?;
                if !was_queued {
                    self.schedule(rule.head);
                }
            }
        }
        self.finish(budget)
    }

    fn schedule(&mut self, slot: Slot) {
        if !self.pending[slot].is_empty() {
            self.queue
                .insert((self.program.ranks[slot], self.round + 1, slot));
        }
    }

    /// Runs a rule on the `new` entries of its operand `changed`.
    fn apply(&mut self, Rule { head, operation }: Rule, changed: Slot, new: &Matrix) -> Result<()> {
        let (matrices, known) = (self.matrices, &self.known);
        let sum = Sum {
            pending: &mut self.pending[head],
            known: &known[head],
        };
        match operation {
            Operation::Copy(_) => matrices.add(sum, new),
            // ΔA = ΔB·C ∪ B·ΔC
            Operation::Product(left, right) => {
                if left == changed {
                    let sum = Sum {
                        pending: sum.pending,
                        ..sum
                    };
                    matrices.add_product(sum, new, &known[right])?;
                }
                if right == changed {
                    matrices.add_product(sum, &known[left], new)?;
                }
                Ok(())
            }
            Operation::Both(left, right) => {
                let other = if left == changed { right } else { left };
                matrices.add(sum, &matrices.select(new, Keep::Common, &known[other])?)
            }
            Operation::Except(_, other) => {
                matrices.add(sum, &matrices.select(new, Keep::Missing, &known[other])?)
            }
            Operation::Ends(_, ends) => matrices.add_ends(sum, new, ends),
        }
    }

    fn finish(mut self, budget: &Budget) -> Result<Answer> {
        let answer = self.known.swap_remove(self.program.answer);
        self.known.clear();
        let (mut rows, memory) = (Vec::new(), budget.reserve(0)?);
        for band in answer.into_values() {
            self.matrices
                .format
                .download(&band, budget, &mut |source, row| {
                    budget.check()?;
                    memory.grow(size_of::<(Node, Row)>() + row.bytes())?;
                    rows.push((source, row));
                    Ok(())
                })?;
        }
        let workers = self.matrices.workers;
        Ok(Answer {
            rows,
            memory,
            rounds: self.round,
            usage: Usage {
                devices: workers.iter().filter(|it| it.launches() > 0).count(),
                bands: self.matrices.bands(),
                launches: workers.iter().map(Worker::launches).sum(),
                streamed_bytes: workers.iter().map(Worker::streamed_bytes).sum(),
            },
        })
    }
}
