//! The semi-naive fixpoint that both forms of matrix share.

use std::collections::BTreeSet;
use std::mem;
use std::sync::Arc;

use super::driver::Device;
use super::error::{GpuError, Result};
use super::format::{Keep, MatrixFormat, NARROWEST_BAND};
use super::matrices::{Bands, Destination, Matrices};
use super::memory::Launcher;
use super::program::{Inclusion, MatrixId, MatrixOp, Priority, Program, Upload};
use super::report::Usage;
use crate::budget::{Budget, Reservation};
use crate::closure::Problem;
use crate::index::narrow;
use crate::matrix::{Node, Row};

/// By how much bands are narrowed when one proves too large.
const NARROWING: usize = 4;

pub(super) struct SolvedRows {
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
    format: &dyn MatrixFormat,
    devices: &[Arc<Device>],
    budget: &Budget,
) -> Result<SolvedRows> {
    let program = Program::new(problem, sources.is_some());
    let mut height = problem.nodes.div_ceil(devices.len());
    for device in devices {
        let max_work = Launcher::new(device, budget).max_work();
        height = height.min(format.tallest_band(device.free_memory()?, max_work));
    }
    loop {
        height = height.max(1).next_multiple_of(NARROWEST_BAND);
        let gpus: Vec<_> = devices.iter().map(|it| Launcher::new(it, budget)).collect();
        let fixpoint = Fixpoint {
            matrices: &Matrices {
                format,
                gpus: &gpus,
                nodes: problem.nodes,
                height,
            },
            program: &program,
            known: vec![Bands::new(); program.uses.len()],
            pending: vec![Bands::new(); program.uses.len()],
            queue: BTreeSet::new(),
            round: 0,
        };
        match fixpoint.run(problem, sources.unwrap_or_default(), budget) {
            Err(GpuError::OutOfMemory | GpuError::TooWide | GpuError::TooSlow)
                if height > NARROWEST_BAND =>
            {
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
    known: Vec<Bands>,
    pending: Vec<Bands>,
    /// The matrices with pending entries, and the round in which each is due.
    queue: BTreeSet<(Priority, usize, MatrixId)>,
    round: usize,
}

impl Fixpoint<'_> {
    fn run(mut self, problem: &Problem, sources: &[Node], budget: &Budget) -> Result<SolvedRows> {
        let Self {
            matrices, program, ..
        } = self;
        for &(matrix, input) in &program.inputs {
            self.pending[matrix] = match input {
                Upload::Edges(terminal) => {
                    matrices.upload(problem.terminals[terminal as usize].forward().pairs())
                }
                Upload::Identity => matrices.upload((0..narrow(problem.nodes)).map(|it| (it, it))),
                Upload::Sources => matrices.upload(sources.iter().map(|&it| (it, it))),
            }?;
            self.schedule(matrix);
        }
        while let Some((_, round, matrix)) = self.queue.pop_first() {
            budget.check()?;
            self.round = self.round.max(round);
            let new = mem::take(&mut self.pending[matrix]);
            matrices.unite(&mut self.known[matrix], &new)?;
            for &rule in &program.uses[matrix] {
                let was_queued = !self.pending[rule.head].is_empty();
                self.apply(rule, matrix, &new)?;
                if !was_queued {
                    self.schedule(rule.head);
                }
            }
        }
        self.finish(budget)
    }

    fn schedule(&mut self, matrix: MatrixId) {
        if !self.pending[matrix].is_empty() {
            self.queue
                .insert((self.program.priorities[matrix], self.round + 1, matrix));
        }
    }

    /// Runs a rule on the `new` entries of its operand `changed`.
    fn apply(
        &mut self,
        Inclusion { head, operation }: Inclusion,
        changed: MatrixId,
        new: &Bands,
    ) -> Result<()> {
        let (matrices, known) = (self.matrices, &self.known);
        let sum = Destination {
            pending: &mut self.pending[head],
            known: &known[head],
        };
        match operation {
            MatrixOp::Copy(_) => matrices.add(sum, new),
            // ΔA = ΔB·C ∪ B·ΔC
            MatrixOp::Product(left, right) => {
                if left == changed {
                    let sum = Destination {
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
            MatrixOp::Both(left, right) => {
                let other = if left == changed { right } else { left };
                matrices.add(sum, &matrices.select(new, Keep::Common, &known[other])?)
            }
            MatrixOp::Except(_, other) => {
                matrices.add(sum, &matrices.select(new, Keep::Missing, &known[other])?)
            }
            MatrixOp::Endpoints(_, ends) => matrices.add_ends(sum, new, ends),
        }
    }

    fn finish(mut self, budget: &Budget) -> Result<SolvedRows> {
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
        let gpus = self.matrices.gpus;
        Ok(SolvedRows {
            rows,
            memory,
            rounds: self.round,
            usage: Usage {
                devices: gpus.iter().filter(|it| it.launches() > 0).count(),
                bands: self.matrices.bands(),
                launches: gpus.iter().map(Launcher::launches).sum(),
                streamed_bytes: gpus.iter().map(Launcher::streamed_bytes).sum(),
            },
        })
    }
}
