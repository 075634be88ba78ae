//! The one interface in front of all back ends.

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rayon::ThreadPool;

use super::cluster::Coordinator;
use super::{Cluster, Problem, cpu, gpu, reference};
use crate::budget::{Budget, Interrupt};
use crate::matrix::{Node, Relation, Row, Threads};

/// What computes a closure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The default, which is the CPU. It never loads a GPU's driver.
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
    /// Rows spread over the processes of [`Options::with_workers`](crate::Options::with_workers).
    /// It is slower than [`Cpu`](Self::Cpu), and for answers that one machine cannot hold.
    Cluster,
}

impl Backend {
    /// Fails for a GPU back end on a machine that cannot run it, and for a cluster without workers.
    pub(crate) fn ensure_available(self, cluster: &Cluster) -> Result<(), ClosureError> {
        match self {
            Self::Auto | Self::Cpu | Self::Reference => Ok(()),
            Self::Cluster => cluster.check(),
            Self::Gpu | Self::GpuDense | Self::GpuSparse => gpu::ensure_available(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) backend: Backend,
    /// `None` for rayon's global pool.
    pub(crate) threads: Option<Arc<ThreadPool>>,
    pub(crate) cluster: Arc<Cluster>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum ClosureError {
    #[error(transparent)]
    Interrupted(#[from] Interrupt),
    #[error("{0}")]
    Gpu(String),
    #[error("{0}")]
    Cluster(String),
}

/// Sources with their rows. It ends after an error.
pub(crate) type Scan = Box<dyn Iterator<Item = Result<(Node, Row), ClosureError>> + Send + Sync>;

/// All the work that a [`Closure`] has done so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Report {
    /// What really ran: never `Auto` or `Gpu` once something has.
    pub(crate) backend: Backend,
    pub(crate) rounds: usize,
    /// Known only to a back end that shares rows.
    pub(crate) distinct_rows: Option<usize>,
    /// Known once such a back end has all rows: the size of the distinct ones, and a name for each row.
    pub(crate) answer_bytes: Option<usize>,
    /// Known once a GPU has finished some rows.
    pub(crate) gpu: Option<gpu::Usage>,
    pub(crate) time: Duration,
    /// The part of `time` whose rows are kept. An interrupt frees them.
    pub(super) kept_time: Duration,
    /// How many pairs a search from both ends has answered in place of a row.
    pub(crate) searched_pairs: usize,
}

/// The answer to a problem, computed as far as it is asked for and then kept.
///
/// Threads that share one compute each row once. For a bound target, take the closure of
/// [`Problem::reversed`]. On a cluster, rows are kept only until the request that computed them ends.
pub(crate) struct Closure {
    problem: Arc<Problem>,
    settings: Settings,
    whole: OnceLock<Arc<Relation>>,
    /// Held while anything is computed.
    engines: Mutex<Engines>,
    report: Mutex<Report>,
}

/// Each is made when it is first needed.
#[derive(Default)]
struct Engines {
    cpu: Option<cpu::Engine>,
    gpu: Option<gpu::Engine>,
}

impl Closure {
    pub(crate) fn new(problem: Arc<Problem>, settings: Settings) -> Self {
        Self {
            problem,
            settings,
            whole: OnceLock::new(),
            engines: Mutex::default(),
            report: Mutex::default(),
        }
    }

    pub(super) fn problem(&self) -> &Arc<Problem> {
        &self.problem
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The rows of `sources`, in their order. A row that was computed before costs a look-up.
    pub(crate) fn rows(&self, sources: &[Node], budget: &Budget) -> Result<Vec<Row>, ClosureError> {
        let look_up = |whole: &Relation| sources.iter().map(|&source| whole.row(source)).collect();
        if let Some(whole) = self.whole.get() {
            return Ok(look_up(whole));
        }
        if self.is_remote() {
            return self.on_cluster(budget, |cluster| cluster.rows(sources));
        }
        self.compute(budget, |engines| {
            match (self.whole.get(), self.settings.backend) {
                (Some(whole), _) => Ok(look_up(whole)),
                (_, Backend::Auto | Backend::Cpu) => {
                    self.on_cpu(engines, |cpu| cpu.rows(sources, budget))
                }
                (_, Backend::Reference | Backend::Cluster) => {
                    Ok(look_up(&*self.complete(engines, budget)?))
                }
                (_, Backend::Gpu | Backend::GpuDense | Backend::GpuSparse) => {
                    self.on_gpu(engines, |gpu| gpu.rows(sources, budget))
                }
            }
        })
    }

    pub(crate) fn row(&self, source: Node, budget: &Budget) -> Result<Row, ClosureError> {
        Ok(self.rows(&[source], budget)?.pop().unwrap_or_default())
    }

    /// Whether the rows lie in other processes. [`Self::count`] and [`Self::scan`] leave them there.
    pub(crate) fn is_remote(&self) -> bool {
        self.settings.backend == Backend::Cluster && self.whole.get().is_none()
    }

    /// The number of pairs whose source is below `end`.
    pub(crate) fn count(&self, end: Node, budget: &Budget) -> Result<u64, ClosureError> {
        if self.is_remote() {
            return self.on_cluster(budget, |cluster| cluster.count(end));
        }
        Ok(self.all(budget)?.count_from_first(end as usize))
    }

    /// Computes every row, and gives those of `sources` one after the other.
    pub(crate) fn scan(&self, sources: Range<Node>, budget: &Budget) -> Result<Scan, ClosureError> {
        if self.is_remote() {
            return Ok(Box::new(
                self.on_cluster(budget, |cluster| cluster.scan(sources))?,
            ));
        }
        let whole = self.all(budget)?;
        Ok(Box::new(
            sources.map(move |node| Ok((node, whole.row(node)))),
        ))
    }

    /// Every row, in this process.
    pub(crate) fn all(&self, budget: &Budget) -> Result<Arc<Relation>, ClosureError> {
        match self.whole.get() {
            Some(whole) => Ok(Arc::clone(whole)),
            None => self.compute(budget, |engines| self.complete(engines, budget)),
        }
    }

    pub(crate) fn report(&self) -> Report {
        self.report.lock().clone()
    }

    /// Waits until no other caller is computing, then runs and times `work`.
    fn compute<T>(
        &self,
        budget: &Budget,
        work: impl FnOnce(&mut Engines) -> Result<T, ClosureError>,
    ) -> Result<T, ClosureError> {
        let mut engines = budget.lock(&self.engines)?;
        self.timed(|| work(&mut engines))
    }

    fn timed<T>(&self, work: impl FnOnce() -> Result<T, ClosureError>) -> Result<T, ClosureError> {
        let started = Instant::now();
        let outcome = work();
        let (elapsed, mut report) = (started.elapsed(), self.report.lock());
        report.time += elapsed;
        report.kept_time = match outcome {
            Ok(_) => report.kept_time + elapsed,
            Err(_) => Duration::ZERO,
        };
        outcome
    }

    /// Computes every row, unless another caller did while this one waited.
    fn complete(
        &self,
        engines: &mut Engines,
        budget: &Budget,
    ) -> Result<Arc<Relation>, ClosureError> {
        if let Some(whole) = self.whole.get() {
            return Ok(Arc::clone(whole));
        }
        let whole = match self.settings.backend {
            Backend::Auto | Backend::Cpu => self.all_on_cpu(engines, budget)?,
            Backend::Reference => {
                let (relation, rounds) = reference::solve(&self.problem, budget)?;
                let mut report = self.report.lock();
                (report.backend, report.rounds) = (Backend::Reference, rounds);
                Arc::new(relation)
            }
            Backend::Gpu | Backend::GpuDense | Backend::GpuSparse => {
                self.on_gpu(engines, |gpu| gpu.all(budget))?
            }
            Backend::Cluster => {
                let threads = Threads::new(self.settings.threads.clone());
                Arc::new(self.with_coordinator(budget, |cluster| cluster.all(&threads))?)
            }
        };
        Ok(Arc::clone(self.whole.get_or_init(|| whole)))
    }

    fn all_on_cpu(
        &self,
        engines: &mut Engines,
        budget: &Budget,
    ) -> Result<Arc<Relation>, ClosureError> {
        let whole = self.on_cpu(engines, |cpu| cpu.all(budget))?;
        let mut report = self.report.lock();
        report.distinct_rows = Some(whole.stored_rows());
        report.answer_bytes = Some(whole.content_bytes());
        Ok(Arc::new(whole))
    }

    fn on_cpu<T>(
        &self,
        engines: &mut Engines,
        work: impl FnOnce(&mut cpu::Engine) -> Result<T, Interrupt>,
    ) -> Result<T, ClosureError> {
        let new = || cpu::Engine::new(Arc::clone(&self.problem), self.settings.threads.clone());
        let engine = engines.cpu.get_or_insert_with(new);
        let outcome = work(engine);
        let mut report = self.report.lock();
        report.backend = Backend::Cpu;
        report.rounds = engine.rounds();
        report.distinct_rows = Some(engine.distinct_rows());
        Ok(outcome?)
    }

    /// Each request has its own job on the workers, so it waits for no other.
    fn on_cluster<T>(
        &self,
        budget: &Budget,
        work: impl FnOnce(&Coordinator) -> Result<T, ClosureError>,
    ) -> Result<T, ClosureError> {
        self.timed(|| self.with_coordinator(budget, work))
    }

    fn with_coordinator<T>(
        &self,
        budget: &Budget,
        work: impl FnOnce(&Coordinator) -> Result<T, ClosureError>,
    ) -> Result<T, ClosureError> {
        let coordinator = Coordinator::new(&self.settings.cluster, &self.problem, budget);
        let outcome = work(&coordinator);
        let mut report = self.report.lock();
        report.backend = Backend::Cluster;
        if let Some(usage) = coordinator.usage() {
            (report.rounds, report.distinct_rows) = (usage.rounds, Some(usage.distinct_rows));
        }
        outcome
    }

    fn on_gpu<T>(
        &self,
        engines: &mut Engines,
        work: impl FnOnce(&mut gpu::Engine) -> Result<T, ClosureError>,
    ) -> Result<T, ClosureError> {
        let engine = match &mut engines.gpu {
            Some(engine) => engine,
            slot => slot.insert(gpu::Engine::new(
                Arc::clone(&self.problem),
                self.settings.backend,
            )?),
        };
        let outcome = work(engine);
        engine.describe(&mut self.report.lock());
        outcome
    }
}
