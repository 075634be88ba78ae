//! The coordinator's side of one job. After any error it is of no more use, and must be dropped.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use super::channel::{self, Channel, ChannelError, Frame};
use super::partition::{Partition, WorkerIndex};
use super::protocol::{Assignment, Greeting, Member, Reply, Request, Usage};
use super::{Cluster, handshake};
use crate::budget::{Budget, Interrupt};
use crate::closure::rewrite::{columns, recursion, single_source};
use crate::closure::{ClosureError, Nonterminal, Problem};
use crate::matrix::{Algebra, Node, RowId};

/// The first so many bound sources each get a search of their own, as on the CPU.
const MAX_SEARCHES: usize = 32;

/// Each request to solve costs every worker a few rounds. Once there has been one for every so many
/// nodes, all rows are solved at once.
const NODES_PER_REQUEST: usize = 16;

/// The most sources that one request for rows names.
pub(super) const MAX_FETCHED_ROWS: usize = if cfg!(test) { 5 } else { 1 << 14 };

/// A page of rows from each worker takes no more than this part of the coordinator's memory limit.
const PAGES_SHARE: usize = 16;
const MAX_PAGE_BYTES: usize = if cfg!(test) { 100 } else { 1 << 20 };

/// The edges as pairs and then as a frame take this many bytes each.
const ASSIGNED_EDGE_BYTES: usize = 24;

type Event = (WorkerIndex, Result<Reply, ChannelError>);

pub(super) struct Job {
    pub(super) partition: Partition,
    pub(super) usage: Usage,
    nodes: usize,
    addresses: Vec<String>,
    channels: Vec<Channel>,
    events: Receiver<Event>,
    start: Nonterminal,
    /// Has the relation of `start`, and is quicker for a few sources.
    search: Option<Nonterminal>,
    searches: usize,
    /// How many more requests may solve only some rows. `None` once all rows are solved.
    partial_requests: Option<usize>,
}

impl Job {
    /// `is_bound` says that only the rows of some sources will be asked for.
    pub(super) fn start(
        cluster: &Cluster,
        problem: &Problem,
        is_bound: bool,
        budget: &Budget,
    ) -> Result<Self, ClosureError> {
        let (sender, events) = mpsc::channel();
        let channels = connect(cluster, &sender, budget)?;

        let edges = problem.terminals.iter().map(|it| it.forward().len());
        let memory = budget.reserve(edges.sum::<usize>() * ASSIGNED_EDGE_BYTES)?;
        let mut problem = problem.clone();
        let (rules, start) = (&mut problem.rules, problem.start);
        recursion::repeat_on_the_right(rules, start);
        if is_bound {
            columns::restrict(rules, &mut problem.terminals, problem.nodes, &memory)?;
        }
        let search = is_bound.then(|| single_source::add_search(rules, start));
        let assignment = Assignment::new(problem, &cluster.addresses);
        let job = Self {
            partition: assignment.partition(),
            usage: Usage::default(),
            nodes: assignment.nodes,
            addresses: cluster.addresses.clone(),
            channels,
            events,
            start,
            search: search.flatten(),
            searches: 0,
            partial_requests: Some(MAX_SEARCHES + assignment.nodes / NODES_PER_REQUEST),
        };
        let is_loaded = |reply| matches!(reply, Reply::Loaded).then_some(());
        job.ask_all(&Request::Load(assignment), is_loaded, budget)?;
        Ok(job)
    }

    /// Solves the rows of `sources`, or all. Returns the nonterminal to fetch them from.
    pub(super) fn solve(
        &mut self,
        sources: Option<&[Node]>,
        budget: &Budget,
    ) -> Result<Nonterminal, ClosureError> {
        let Some(left) = self.partial_requests else {
            return Ok(self.start);
        };
        let sources = sources.filter(|_| left > 0).map(<[Node]>::to_vec);
        self.partial_requests = sources.as_ref().map(|_| left - 1);
        let mut head = self.start;
        if let (Some(search), Some(sources)) = (self.search, &sources)
            && self.searches + sources.len() <= MAX_SEARCHES
        {
            (head, self.searches) = (search, self.searches + sources.len());
        }
        let usage = |reply| match reply {
            Reply::Solved(usage) => Some(usage),
            _ => None,
        };
        let usages = self.ask_all(&Request::Solve { head, sources }, usage, budget)?;
        self.usage = Usage {
            rounds: usages.iter().map(|it| it.rounds).max().unwrap_or(0),
            distinct_rows: usages.iter().map(|it| it.distinct_rows).sum(),
        };
        Ok(head)
    }

    /// The number of pairs whose source is below `end`.
    pub(super) fn count(&mut self, end: Node, budget: &Budget) -> Result<u64, ClosureError> {
        self.solve(None, budget)?;
        let count = |reply| match reply {
            Reply::Count(count) => Some(count),
            _ => None,
        };
        Ok(self
            .ask_all(&Request::Count(end), count, budget)?
            .iter()
            .sum())
    }

    /// The solved rows of the first of `sources`, at least one. One worker must own them all.
    pub(super) fn fetch(
        &self,
        head: Nonterminal,
        sources: &[Node],
        algebra: &mut Algebra<'_>,
    ) -> Result<Vec<RowId>, ClosureError> {
        let sources = sources[..sources.len().min(MAX_FETCHED_ROWS)].to_vec();
        let (owner, asked) = (self.partition.owner(sources[0]), sources.len());
        let share = algebra.budget.memory().limit() / PAGES_SHARE / self.channels.len();
        let bytes = share.min(MAX_PAGE_BYTES);
        self.channels[owner as usize].send(Frame::new(&Request::Fetch {
            head,
            sources,
            bytes,
        }));
        match self.next_reply(algebra.budget)? {
            (worker, Reply::Rows(rows, ids))
                if worker == owner
                    && (1..=asked).contains(&ids.len())
                    && rows.is_valid(&ids, self.nodes) =>
            {
                Ok(ids.into_iter().map(rows.unpack(algebra)?).collect())
            }
            (worker, _) => Err(self.failure(worker, ChannelError::Malformed)),
        }
    }

    /// What `read` makes of each worker's reply.
    fn ask_all<T>(
        &self,
        request: &Request,
        read: impl Fn(Reply) -> Option<T>,
        budget: &Budget,
    ) -> Result<Vec<T>, ClosureError> {
        let frame = Frame::new(request);
        (self.channels.iter()).for_each(|channel| channel.send(frame.clone()));
        let replies = self.channels.iter().map(|_| {
            let (worker, reply) = self.next_reply(budget)?;
            read(reply).ok_or_else(|| self.failure(worker, ChannelError::Malformed))
        });
        replies.collect()
    }

    fn next_reply(&self, budget: &Budget) -> Result<(WorkerIndex, Reply), ClosureError> {
        match channel::wait(&self.events, budget)?.ok_or(Interrupt::Cancelled)? {
            (worker, Ok(Reply::Failed { culprit, cause })) => {
                let is_known = culprit < self.partition.workers;
                Err(self.failure(if is_known { culprit } else { worker }, cause))
            }
            (worker, Ok(reply)) => Ok((worker, reply)),
            (_, Err(ChannelError::Interrupted(interrupt))) => Err(interrupt.into()),
            (worker, Err(error)) => Err(self.failure(worker, error)),
        }
    }

    fn failure(&self, worker: WorkerIndex, cause: impl ToString) -> ClosureError {
        failure(&self.addresses[worker as usize], cause)
    }
}

fn failure(address: &str, cause: impl ToString) -> ClosureError {
    ClosureError::Cluster(format!("worker {address}: {}", cause.to_string()))
}

/// Greets every worker. Each is dialled on a thread of its own, so that the budget can end the wait.
fn connect(
    cluster: &Cluster,
    events: &Sender<Event>,
    budget: &Budget,
) -> Result<Vec<Channel>, ClosureError> {
    let job = handshake::random().map_err(|error| ClosureError::Cluster(error.to_string()))?;
    let (sender, connected) = mpsc::channel();
    for (index, address) in (0..).zip(&cluster.addresses) {
        let (sender, events, secret) = (sender.clone(), events.clone(), cluster.secret.clone());
        let (dialled, budget) = (address.clone(), budget.without_attachments());
        let dial = move || {
            let channel = handshake::connect(&dialled, secret.as_ref()).and_then(|socket| {
                let receive = move |reply| _ = events.send((index, reply));
                let channel = Channel::open(socket, &budget, receive)?;
                channel.send(Frame::new(&Greeting::Coordinator(Member { job, index })));
                Ok((index, channel))
            });
            _ = sender.send(channel.map_err(|error| failure(&dialled, error)));
        };
        (thread::Builder::new().spawn(dial)).map_err(|error| failure(address, error))?;
    }
    drop(sender);
    let mut channels = Vec::new();
    while channels.len() < cluster.addresses.len() {
        channels.push(channel::wait(&connected, budget)?.ok_or(Interrupt::Cancelled)??);
    }
    channels.sort_by_key(|&(index, _)| index);
    Ok(channels.into_iter().map(|(_, channel)| channel).collect())
}
