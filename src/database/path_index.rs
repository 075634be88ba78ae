//! One grammar on one graph: its closures in both directions and its shortest paths.
//!
//! Each is computed as far as a query asks, and kept for the next one.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::{Error, Path, Step};
use crate::budget::Budget;
use crate::closure::{
    Closure, Direction, Reachability, Report, Settings, Turns, WitnessError, Witnesses,
};
use crate::grammar::Grammar;
use crate::matrix::Node;
use crate::projection::{Grounded, Projection, ProjectionError};
use crate::sparql::{self, SparqlError};

pub(crate) struct PathIndex {
    pub(super) projection: Arc<Projection>,
    grammar: Grammar,
    grounded: Arc<Grounded>,
    settings: Settings,
    /// The time spent on the problem behind each of [`Self::reports`], before it was solved.
    preparation: Mutex<[Duration; 3]>,
    forward: OnceLock<Arc<Closure>>,
    backward: OnceLock<Arc<Closure>>,
    /// By direction.
    reachability: [OnceLock<Reachability>; 2],
    /// With the grounding that they are on, in which each terminal is one predicate.
    witnesses: OnceLock<(Arc<Witnesses>, Arc<Grounded>)>,
}

/// What each of [`PathIndex::reports`] is about.
pub(super) const REPORTED: [&str; 3] = [
    "direction forward",
    "direction backward",
    "shortest lengths",
];
const BACKWARD: usize = 1;
const WITNESSES: usize = 2;

impl PathIndex {
    pub(super) fn new(
        grammar: &Grammar,
        projection: Arc<Projection>,
        settings: &Settings,
        budget: &Budget,
    ) -> Result<Self, ProjectionError> {
        Ok(Self {
            grounded: Arc::new(projection.ground(grammar, budget)?),
            projection,
            grammar: grammar.clone(),
            settings: settings.clone(),
            preparation: Mutex::default(),
            forward: OnceLock::new(),
            backward: OnceLock::new(),
            reachability: Default::default(),
            witnesses: OnceLock::new(),
        })
    }

    pub(super) fn closure(&self, direction: Direction) -> &Arc<Closure> {
        let problem = &self.grounded.problem;
        let of = |problem| Arc::new(Closure::new(problem, self.settings.clone()));
        match direction {
            Direction::Forward => self.forward.get_or_init(|| of(Arc::clone(problem))),
            Direction::Backward => (self.backward)
                .get_or_init(|| of(Arc::new(self.prepare(BACKWARD, || problem.reversed())))),
        }
    }

    pub(super) fn reachability(&self, direction: Direction) -> &Reachability {
        let new = || Reachability::new(Arc::clone(self.closure(direction)));
        self.reachability[direction as usize].get_or_init(new)
    }

    pub(super) fn witnesses(
        &self,
        budget: &Budget,
    ) -> Result<&(Arc<Witnesses>, Arc<Grounded>), Error> {
        if let Some(made) = self.witnesses.get() {
            return Ok(made);
        }
        if self.grammar.has_conjunction() {
            return Err(WitnessError::Conjunction.into());
        }
        let grounded = self.prepare(WITNESSES, || match self.grounded.unites_predicates() {
            true => (self.projection.ground_for_paths(&self.grammar, budget)).map(Arc::new),
            false => Ok(Arc::clone(&self.grounded)),
        })?;
        let witnesses = Witnesses::new(Arc::clone(&grounded.problem), self.settings.clone())?;
        Ok((self.witnesses).get_or_init(|| (Arc::new(witnesses), grounded)))
    }

    /// A shortest path between two nodes, in terms and triples. `turns` is given for a pair that
    /// was asked for by both its ends, in the forward direction.
    pub(super) fn shortest(
        &self,
        direction: Direction,
        origin: Node,
        other: Node,
        turns: Option<&Turns>,
        budget: &Budget,
    ) -> Result<Option<Path>, Error> {
        let (witnesses, grounded) = self.witnesses(budget)?;
        let path = match turns {
            Some(turns) => witnesses.path_between(origin, other, turns, budget)?,
            None => witnesses.path(direction, origin, other, budget)?,
        };
        let Some(path) = path else {
            return Ok(None);
        };
        let projection = &*self.projection;
        let spell = |step| {
            let (triple, inverse) = projection.triple(grounded, step)?;
            Some(Step { triple, inverse })
        };
        let steps = path.steps.iter().map(spell).collect::<Option<_>>();
        Ok(Some(Path {
            source: projection.term(path.source),
            target: projection.term(path.target),
            steps: steps
                .ok_or_else(|| Error::Backend("a step of a path is not a triple".into()))?,
        }))
    }

    fn prepare<T>(&self, report: usize, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let prepared = work();
        self.preparation.lock()[report] += started.elapsed();
        prepared
    }

    /// The work done so far, by all queries.
    pub(super) fn reports(&self) -> [Option<Report>; 3] {
        let mut reports = [
            self.forward.get().map(|closure| closure.report()),
            self.backward.get().map(|closure| closure.report()),
            self.witnesses
                .get()
                .map(|(witnesses, _)| witnesses.report()),
        ];
        for (report, time) in reports.iter_mut().zip(*self.preparation.lock()) {
            report.iter_mut().for_each(|report| report.time += time);
        }
        for (report, reachability) in reports.iter_mut().zip(&self.reachability) {
            if let (Some(report), Some(reachability)) = (report, reachability.get()) {
                reachability.add_work_to(report);
            }
        }
        reports
    }
}

impl sparql::Paths for PathIndex {
    fn projection(&self) -> &Projection {
        &self.projection
    }

    fn closure(&self, direction: Direction) -> &Arc<Closure> {
        self.closure(direction)
    }

    fn reachability(&self, direction: Direction) -> &Reachability {
        self.reachability(direction)
    }

    fn witnesses(&self, budget: &Budget) -> Result<(Arc<Witnesses>, Arc<Grounded>), SparqlError> {
        Ok(self.witnesses(budget)?.clone())
    }
}
