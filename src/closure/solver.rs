//! The one interface in front of all back ends.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rayon::ThreadPool;

use super::{Problem, cpu, reference};
use crate::budget::{Budget, Interrupt};
use crate::matrix::{Node, Relation, Row};

/// How often a caller that waits for another's work looks at its own budget.
const PATIENCE: Duration = Duration::from_millis(20);

/// What computes a closure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The CPU, or a GPU where there is one and the work suits it.
    #[default]
    Auto,
    /// The tuned closure on the CPU.
    Cpu,
    /// The paper's algorithm as printed: slow, and simple enough to judge the others.
    Reference,
    /// [`GpuDense`](Self::GpuDense) or [`GpuSparse`](Self::GpuSparse), whichever suits the work.
    Gpu,
    /// Bit-packed matrices on CUDA devices.
    GpuDense,
    /// CSR matrices on CUDA devices.
    GpuSparse,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) backend: Backend,
    /// `None` for rayon's global pool.
    pub(crate) threads: Option<Arc<ThreadPool>>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum ClosureError {
    #[error(transparent)]
    Interrupted(#[from] Interrupt),
    #[error("{0}")]
    Gpu(String),
}

/// All the work that a [`Closure`] has done so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Report {
    /// What really ran: never `Auto` or `Gpu` once something has.
    pub(crate) backend: Backend,
    pub(crate) rounds: usize,
    /// Known only to a back end that shares rows.
    pub(crate) distinct_rows: Option<usize>,
    pub(crate) time: Duration,
    pub(crate) warnings: Vec<String>,
}

/// The answer to a problem, computed as far as it is asked for and then kept.
///
/// Threads that share one compute each row once. For a bound target, take the closure of
/// [`Problem::reversed`].
pub(crate) struct Closure {
    problem: Arc<Problem>,
    settings: Settings,
    whole: OnceLock<Arc<Relation>>,
    engine: Mutex<Option<cpu::Engine>>,
    report: Mutex<Report>,
}

impl Closure {
    pub(crate) fn new(problem: Arc<Problem>, settings: Settings) -> Self {
        Self {
            problem,
            settings,
            whole: OnceLock::new(),
            engine: Mutex::default(),
            report: Mutex::default(),
        }
    }

    /// The rows of `sources`, in their order. A row that was computed before costs a look-up.
    pub(crate) fn rows(&self, sources: &[Node], budget: &Budget) -> Result<Vec<Row>, ClosureError> {
        if self.whole.get().is_none()
            && matches!(self.settings.backend, Backend::Auto | Backend::Cpu)
        {
            return self.on_cpu(budget, |engine| engine.rows(sources, budget));
        }
        let whole = self.all(budget)?;
        Ok(sources.iter().map(|&source| whole.row(source)).collect())
    }

    pub(crate) fn row(&self, source: Node, budget: &Budget) -> Result<Row, ClosureError> {
        Ok(self.rows(&[source], budget)?.pop().unwrap_or_default())
    }

    /// Every row.
    pub(crate) fn all(&self, budget: &Budget) -> Result<Arc<Relation>, ClosureError> {
        if let Some(whole) = self.whole.get() {
            return Ok(Arc::clone(whole));
        }
        let whole = match self.settings.backend {
            Backend::Auto | Backend::Cpu => self.on_cpu(budget, |engine| engine.all(budget))?,
            Backend::Reference => {
                let started = Instant::now();
                let (relation, rounds) = reference::solve(&self.problem, budget)?;
                *self.report.lock() = Report {
                    backend: Backend::Reference,
                    rounds,
                    time: started.elapsed(),
                    ..Report::default()
                };
                Arc::new(relation)
            }
            Backend::Gpu | Backend::GpuDense | Backend::GpuSparse => {
                return Err(ClosureError::Gpu(
                    "this build has no CUDA back end; use `--backend cpu`".into(),
                ));
            }
        };
        Ok(Arc::clone(self.whole.get_or_init(|| whole)))
    }

    pub(crate) fn report(&self) -> Report {
        self.report.lock().clone()
    }

    fn on_cpu<T: Send>(
        &self,
        budget: &Budget,
        work: impl FnOnce(&mut cpu::Engine) -> Result<T, Interrupt> + Send,
    ) -> Result<T, ClosureError> {
        let mut slot = loop {
            budget.check()?;
            if let Some(slot) = self.engine.try_lock_for(PATIENCE) {
                break slot;
            }
        };
        let started = Instant::now();
        let engine = match &mut *slot {
            Some(engine) => engine,
            None => slot.insert(cpu::Engine::new(
                Arc::clone(&self.problem),
                self.settings.threads.clone(),
                budget,
            )?),
        };
        let result = work(engine);
        let mut report = self.report.lock();
        report.backend = Backend::Cpu;
        report.rounds = engine.rounds();
        report.distinct_rows = Some(engine.distinct_rows());
        report.time += started.elapsed();
        Ok(result?)
    }
}
