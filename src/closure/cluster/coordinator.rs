//! Rows, counts and scans of a closure whose rows lie on the workers.
//!
//! Jobs are attached to the request's budget, so they end with the request. Requests share no job,
//! and so never wait for each other or suffer from each other's errors.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::Cluster;
use super::job::{Job, MAX_FETCHED_ROWS};
use super::partition::Partition;
use super::protocol::Usage;
use crate::budget::{Budget, Interrupt};
use crate::closure::{ClosureError, Nonterminal, Problem};
use crate::index::narrow;
use crate::matrix::{Algebra, Node, Relation, Row, RowId, RowPool, Scratch, Threads};

/// A query over thousands of graphs has a problem for each. Only the last used ones keep their jobs.
const MAX_JOBS_PER_REQUEST: usize = 16;

/// Fetched rows are forgotten once they fill this part of the memory limit.
const FETCHED_SHARE: usize = 8;

/// An entry of [`Fetched::ids`], with the table's slack.
const ENTRY_BYTES: usize = 24;

/// The problems of one request, the last used one last.
#[derive(Default)]
struct Jobs(Mutex<Vec<(Arc<Problem>, Slot)>>);

/// Empty before the first use, and after an error.
type Slot = Arc<Mutex<Option<(Job, Fetched)>>>;

/// Rows that were asked for by their sources. A join may ask for them again.
struct Fetched {
    pool: RowPool,
    ids: FxHashMap<Node, RowId>,
}

impl Fetched {
    fn new(budget: &Budget) -> Result<Self, Interrupt> {
        Ok(Self {
            pool: RowPool::new(budget)?,
            ids: FxHashMap::default(),
        })
    }
}

/// One request's access to the closure of one problem.
#[derive(Clone)]
pub(in crate::closure) struct Coordinator {
    cluster: Arc<Cluster>,
    problem: Arc<Problem>,
    slot: Slot,
    budget: Budget,
}

impl Coordinator {
    pub(in crate::closure) fn new(
        cluster: &Arc<Cluster>,
        problem: &Arc<Problem>,
        budget: &Budget,
    ) -> Self {
        let jobs = budget.attachment::<Jobs>();
        let mut jobs = jobs.0.lock();
        let known = jobs.iter().position(|(it, _)| Arc::ptr_eq(it, problem));
        let slot = known.map(|place| jobs.remove(place).1).unwrap_or_default();
        if jobs.len() == MAX_JOBS_PER_REQUEST {
            jobs.remove(0);
        }
        jobs.push((Arc::clone(problem), Arc::clone(&slot)));
        Self {
            cluster: Arc::clone(cluster),
            problem: Arc::clone(problem),
            slot,
            budget: budget.clone(),
        }
    }

    /// `None` while no job is running.
    pub(in crate::closure) fn usage(&self) -> Option<Usage> {
        Some(self.slot.try_lock()?.as_ref()?.0.usage)
    }

    /// The rows of `sources`, in their order.
    pub(in crate::closure) fn rows(&self, sources: &[Node]) -> Result<Vec<Row>, ClosureError> {
        self.with_job(true, |job, fetched| {
            let is_new = |source: &Node| !fetched.ids.contains_key(source);
            if sources.iter().any(is_new)
                && fetched.pool.bytes() > self.budget.memory().limit() / FETCHED_SHARE
            {
                *fetched = Fetched::new(&self.budget)?;
            }
            let Fetched { pool, ids } = fetched;
            let mut new = sources.to_vec();
            new.retain(|source| !ids.contains_key(source));
            if !new.is_empty() {
                let (head, partition) = (job.solve(Some(&new), &self.budget)?, job.partition);
                let mut scratch = Scratch::default();
                let algebra = &mut Algebra::new(pool, &mut scratch, &self.budget);
                algebra.charge(new.len() * ENTRY_BYTES)?;
                new.sort_unstable_by_key(|&source| partition.owner(source));
                for owned in new.chunk_by(|&a, &b| partition.owner(a) == partition.owner(b)) {
                    fetch_all(job, head, owned, algebra, |source, id| {
                        _ = ids.insert(source, id)
                    })?;
                }
            }
            let rows = (sources.iter()).map(|source| self.row(*source, pool.row(ids[source])));
            Ok(rows.collect())
        })
    }

    /// The number of pairs whose source is below `end`. No row is fetched.
    pub(in crate::closure) fn count(&self, end: Node) -> Result<u64, ClosureError> {
        self.with_job(false, |job, _| job.count(end, &self.budget))
    }

    /// Fetches every row, and charges them all to this process.
    pub(in crate::closure) fn all(&self, threads: &Threads) -> Result<Relation, ClosureError> {
        self.with_job(false, |job, _| {
            let (budget, nodes) = (&self.budget, self.problem.nodes);
            let head = job.solve(None, budget)?;
            let (pool, mut scratch) = (RowPool::new(budget)?, Scratch::default());
            let algebra = &mut Algebra::new(&pool, &mut scratch, budget);
            algebra.charge(nodes * size_of::<RowId>())?;
            let mut ids = vec![RowId::EMPTY; nodes];
            for worker in 0..job.partition.workers {
                let owned: Vec<_> = job.partition.nodes(worker, 0, narrow(nodes)).collect();
                fetch_all(job, head, &owned, algebra, |source, id| {
                    ids[source as usize] = id
                })?;
            }
            let reflexive = self.problem.reflexive;
            Ok(Relation::from_pool(
                pool,
                ids,
                Vec::new(),
                reflexive,
                threads,
                budget,
            )?)
        })
    }

    /// The rows of `sources`, of which only a page for each worker is held at once.
    pub(in crate::closure) fn scan(&self, sources: Range<Node>) -> Result<PagedScan, ClosureError> {
        let partition = self.with_job(false, |job, _| {
            job.solve(None, &self.budget).map(|_| job.partition)
        })?;
        Ok(PagedScan {
            pages: (0..partition.workers).map(|_| None).collect(),
            coordinator: self.clone(),
            partition,
            sources,
        })
    }

    fn row(&self, source: Node, stored: Row) -> Row {
        match self.problem.reflexive {
            true => stored.with(source),
            false => stored,
        }
    }

    /// Starts the job if need be, and ends it if `work` fails.
    fn with_job<T>(
        &self,
        is_bound: bool,
        work: impl FnOnce(&mut Job, &mut Fetched) -> Result<T, ClosureError>,
    ) -> Result<T, ClosureError> {
        let budget = &self.budget;
        let mut slot = budget.lock(&self.slot)?;
        let (mut job, mut fetched) = match slot.take() {
            Some(running) => running,
            None => (
                Job::start(&self.cluster, &self.problem, is_bound, budget)?,
                Fetched::new(budget)?,
            ),
        };
        let result = work(&mut job, &mut fetched)?;
        *slot = Some((job, fetched));
        Ok(result)
    }
}

/// Calls `found` with each of `sources`, which one worker owns, and its row.
fn fetch_all(
    job: &Job,
    head: Nonterminal,
    mut sources: &[Node],
    algebra: &mut Algebra<'_>,
    mut found: impl FnMut(Node, RowId),
) -> Result<(), ClosureError> {
    while !sources.is_empty() {
        let ids = job.fetch(head, sources, algebra)?;
        (sources.iter().zip(&ids)).for_each(|(&source, &id)| found(source, id));
        sources = &sources[ids.len()..];
    }
    Ok(())
}

/// Each source of a range with its row, ascending. It ends after an error.
pub(in crate::closure) struct PagedScan {
    coordinator: Coordinator,
    partition: Partition,
    sources: Range<Node>,
    /// By worker.
    pages: Vec<Option<Page>>,
}

/// The next rows of one worker.
struct Page {
    pool: RowPool,
    ids: std::vec::IntoIter<RowId>,
}

impl PagedScan {
    fn row(&mut self, source: Node) -> Result<Row, ClosureError> {
        let (owner, coordinator) = (self.partition.owner(source), &self.coordinator);
        let page = &mut self.pages[owner as usize];
        loop {
            if let Some(Page { pool, ids }) = page
                && let Some(id) = ids.next()
            {
                return Ok(coordinator.row(source, pool.row(id)));
            }
            *page = None;
            let budget = &coordinator.budget;
            let owned = self.partition.nodes(owner, source, self.sources.end);
            let owned: Vec<_> = owned.take(MAX_FETCHED_ROWS).collect();
            let (pool, mut scratch) = (RowPool::new(budget)?, Scratch::default());
            let ids = coordinator.with_job(false, |job, _| {
                let head = job.solve(None, budget)?;
                job.fetch(head, &owned, &mut Algebra::new(&pool, &mut scratch, budget))
            })?;
            let ids = ids.into_iter();
            *page = Some(Page { pool, ids });
        }
    }
}

impl Iterator for PagedScan {
    type Item = Result<(Node, Row), ClosureError>;

    fn next(&mut self) -> Option<Self::Item> {
        let source = self.sources.next()?;
        let row = self.row(source).inspect_err(|_| self.sources = 0..0);
        Some(row.map(|row| (source, row)))
    }
}
