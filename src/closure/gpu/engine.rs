//! A problem's rows, computed on the devices as they are asked for and kept on the host.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::choice;
use super::dense::Dense;
use super::device_set::{DeviceSet, ensure_available};
use super::error::{GpuError, Result};
use super::fixpoint::{self, SolvedRows};
use super::format::MatrixFormat;
use super::report::Usage;
use super::sparse::Sparse;
use crate::budget::{Budget, Interrupt, Reservation};
use crate::closure::{Backend, ClosureError, Problem, Report};
use crate::index::narrow;
use crate::matrix::{Node, Relation, Row};

/// A run for bound sources also computes rows that nobody has asked for yet, and their number grows
/// by this factor with each run. So a join that binds one node at a time causes few runs.
const LOOKAHEAD_GROWTH: usize = 8;

/// The look-ahead stops growing where its rows would pass this size: all rows may not fit anywhere.
const LOOKAHEAD_BYTES: usize = 256 << 20;

/// The GPU back end for one problem. It holds nothing on a device between calls, and stays usable after an error.
pub(crate) struct Engine {
    problem: Arc<Problem>,
    asked_for: Backend,
    whole: Option<Arc<Relation>>,
    /// The rows from runs for bound sources, and what they occupy.
    rows: FxHashMap<Node, Row>,
    memory: Vec<Reservation>,
    lookahead: usize,
    ran: Option<Backend>,
    rounds: usize,
    usage: Usage,
}

impl Engine {
    pub(crate) fn new(problem: Arc<Problem>, backend: Backend) -> Result<Self, ClosureError> {
        ensure_available()?;
        Ok(Self {
            problem,
            asked_for: backend,
            whole: None,
            rows: FxHashMap::default(),
            memory: Vec::new(),
            lookahead: 0,
            ran: None,
            rounds: 0,
            usage: Usage::default(),
        })
    }

    /// The rows of `sources`, in their order.
    pub(crate) fn rows(
        &mut self,
        sources: &[Node],
        budget: &Budget,
    ) -> Result<Vec<Row>, ClosureError> {
        let mut missing = sources.to_vec();
        missing.retain(|source| self.whole.is_none() && !self.rows.contains_key(source));
        if !missing.is_empty() {
            match self.compute(missing.clone(), self.lookahead, budget) {
                Err(GpuError::Interrupted(Interrupt::Memory { .. }) | GpuError::OutOfMemory)
                    if self.lookahead > 0 =>
                {
                    self.compute(missing, 0, budget)?;
                }
                outcome => outcome?,
            }
        }
        let row = |&source: &Node| match &self.whole {
            Some(whole) => whole.row(source),
            None if self.problem.reflexive => self.rows[&source].with(source),
            None => self.rows[&source].clone(),
        };
        Ok(sources.iter().map(row).collect())
    }

    pub(crate) fn all(&mut self, budget: &Budget) -> Result<Arc<Relation>, ClosureError> {
        Ok(self.compute_all(budget)?)
    }

    pub(crate) fn describe(&self, report: &mut Report) {
        if let Some(backend) = self.ran {
            report.backend = backend;
            report.rounds = self.rounds;
            report.gpu = Some(self.usage);
        }
    }

    fn compute_all(&mut self, budget: &Budget) -> Result<Arc<Relation>> {
        if let Some(whole) = &self.whole {
            return Ok(Arc::clone(whole));
        }
        let SolvedRows { rows, memory, .. } = self.run(None, budget)?;
        // The relation charges the rows itself.
        drop(memory);
        let mut rows = rows.into_iter().peekable();
        let rows = (0..narrow(self.problem.nodes)).map(|node| {
            let row = rows.next_if(|&(source, _)| source == node);
            row.map(|(_, row)| row).unwrap_or_default()
        });
        let whole = Arc::new(Relation::from_rows(rows, self.problem.reflexive, budget)?);
        (self.rows, self.memory) = Default::default();
        Ok(Arc::clone(self.whole.insert(whole)))
    }

    /// Computes the rows of `sources`, of which there are some, and of `lookahead` nodes after them.
    fn compute(&mut self, mut sources: Vec<Node>, lookahead: usize, budget: &Budget) -> Result<()> {
        let (first, nodes) = (sources[0], narrow(self.problem.nodes));
        let others = (first..nodes).chain(0..first).skip(1);
        sources.extend(
            others
                .filter(|it| !self.rows.contains_key(it))
                .take(lookahead),
        );
        sources.sort_unstable();
        sources.dedup();
        if self.rows.len() + sources.len() == self.problem.nodes {
            return self.compute_all(budget).map(drop);
        }
        let SolvedRows { rows, memory, .. } = self.run(Some(&sources), budget)?;
        memory.grow(sources.len() * size_of::<(Node, Row)>())?;
        let affordable = LOOKAHEAD_BYTES / memory.bytes().div_ceil(sources.len());
        self.lookahead = (LOOKAHEAD_GROWTH * lookahead.max(1)).min(affordable);
        self.memory.push(memory);
        self.rows
            .extend(sources.into_iter().map(|source| (source, Row::default())));
        self.rows.extend(rows);
        Ok(())
    }

    fn run(&mut self, sources: Option<&[Node]>, budget: &Budget) -> Result<SolvedRows> {
        let problem = &*self.problem;
        let (backend, answer) = DeviceSet::with(budget, |set| {
            let dense = match self.asked_for {
                Backend::GpuDense => true,
                Backend::GpuSparse => false,
                _ => {
                    sources.is_none()
                        && choice::fits_dense(problem, set.free_memory()?)
                        && choice::looks_dense(problem, budget)?
                }
            };
            let format: &dyn MatrixFormat = if dense {
                &Dense::new(problem.nodes)
            } else {
                &Sparse {
                    nodes: problem.nodes,
                }
            };
            let answer = fixpoint::solve(problem, sources, format, &set.devices, budget)?;
            Ok((format.backend(), answer))
        })?;
        self.ran = Some(backend);
        self.rounds += answer.rounds;
        self.usage = Usage {
            devices: self.usage.devices.max(answer.usage.devices),
            bands: self.usage.bands.max(answer.usage.bands),
            launches: self.usage.launches + answer.usage.launches,
            streamed_bytes: self.usage.streamed_bytes + answer.usage.streamed_bytes,
        };
        Ok(answer)
    }
}
