//! One worker's part of the fixpoint.
//!
//! As in the CPU's fixpoint, each demanded row is a variable that only grows and passes on what it
//! gains ([`variables`]), along the [`links`] that the rules make. Every operand of a rule is a row
//! at the same node, so it has the same owner. Only the right side of a product lies elsewhere: a
//! worker asks its owner to link it to the variable that includes it, and from then on gets its gains
//! ([`messages`]). It keeps no copy of another worker's row once it has taken that in.
//!
//! The workers go through the variables in one [`order`], in which a row comes after those that it
//! is made of. So a row that is on no cycle is sent once, whole. [`ranking`] finds that order and
//! merges cycles. A [`negation`] waits until all workers have run out of other work.
//!
//! **Invariant:** every link has carried all that its source holds, or a message with it is on its
//! way. So when no worker has work left and no message is on its way, the variables are the least
//! solution. The order and the merging decide only the cost.
//!
//! **Example:** `S -> a S | a` on 0 → 1 → 2, where worker A owns node 0 and worker B node 1. A sends
//! `{1}` to its own `S[0]`, and asks B to include `S[1]` in it. `S[1]` comes first in the order. It
//! takes in `{2}`, which B sends to A. Then `S[0]` takes in `{1}` and `{2}` at once.

mod links;
mod messages;
mod negation;
mod order;
mod ranking;
mod variables;

use std::rc::Rc;

pub(super) use self::messages::Batch;
use self::messages::{Message, Outbox};
use self::negation::Negations;
pub(super) use self::order::Time;
use self::order::{Rank, Worklist};
use self::ranking::Ranking;
use self::variables::{Fixpoint, Task};
use super::partition::WorkerIndex;
use super::protocol::{Assignment, Usage};
use crate::budget::{Budget, Interrupt};
use crate::closure::cpu::parts::{Definition, Operand, RowStates, RulePlan};
use crate::closure::{Nonterminal, Problem};
use crate::index::narrow;
use crate::matrix::{Algebra, Edges, Node, PackedId, PackedRows, Packer, RowId, RowPool, Scratch};

/// A round costs the workers about as much as this much work. A worker that has less to do in its
/// turn goes on with later variables, since doing those twice is cheaper than a round for each.
const WORK_PER_ROUND: usize = if cfg!(test) { 100 } else { 50_000 };

/// Unless memory is short, dead rows are freed when the pool has grown by half and by this much.
const COLLECTION_BYTES: usize = if cfg!(test) { 1 } else { 16 << 20 };

pub(super) struct Shard {
    fixpoint: Fixpoint,
    pool: RowPool,
    scratch: Scratch,
    budget: Budget,
    nodes: Node,
    nonterminals: Nonterminal,
    start: Nonterminal,
    reflexive: bool,
    /// The size of the pool at which dead rows are next freed.
    next_collection: usize,
    rounds: usize,
}

impl Shard {
    pub(super) fn new(
        assignment: Assignment,
        index: WorkerIndex,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let (partition, nodes) = (assignment.partition(), assignment.nodes);
        let (memory, none) = (budget.reserve(0)?, Edges::new(nodes, &[]));
        let terminals = assignment.terminals.into_iter().map(|pairs| {
            if pairs.is_empty() {
                return Ok(none.clone());
            }
            let _while_built = budget.reserve(3 * size_of_val(&pairs[..]))?;
            let edges = Edges::new(nodes, &pairs);
            memory.grow(edges.bytes()).map(|()| edges)
        });
        let problem = Problem {
            nodes,
            terminals: terminals.collect::<Result<_, _>>()?,
            rules: assignment.rules,
            start: assignment.start,
            reflexive: assignment.reflexive,
        };
        let nonterminals = narrow(problem.rules.len());
        let plan = RulePlan::as_written(problem, memory, budget)?;
        Ok(Self {
            fixpoint: Fixpoint {
                states: RowStates::new(plan.arrays, partition.places(nodes), budget)?,
                plan: Rc::new(plan),
                partition,
                index,
                variables: Vec::new(),
                representatives: Vec::new(),
                keys: Vec::new(),
                expanded: 0,
                products: Default::default(),
                tasks: Vec::new(),
                links: 0,
                worklist: Worklist::default(),
                negations: Negations::default(),
                ranking: Ranking::default(),
                outbox: Outbox::new(partition.workers),
                memory: budget.reserve(0)?,
            },
            pool: RowPool::new(budget)?,
            scratch: Scratch::default(),
            budget: budget.clone(),
            nodes: narrow(nodes),
            nonterminals,
            start: assignment.start,
            reflexive: assignment.reflexive,
            next_collection: 0,
            rounds: 0,
        })
    }

    /// Whether `head` has stored rows at all of `sources`, on some worker.
    pub(super) fn has(&self, head: Nonterminal, sources: Option<&[Node]>) -> bool {
        head < self.nonterminals
            && matches!(self.fixpoint.plan.definition(head), Definition::Bodies(_))
            && (sources.into_iter().flatten()).all(|&source| source < self.nodes)
    }

    /// Makes variables for this worker's rows of `head` at `sources`, or at every node.
    pub(super) fn demand(
        &mut self,
        head: Nonterminal,
        sources: Option<&[Node]>,
    ) -> Result<(), Interrupt> {
        let Fixpoint {
            partition, index, ..
        } = self.fixpoint;
        let nodes = self.nodes;
        let (fixpoint, algebra) = &mut self.parts();
        let demand = |node| (fixpoint.demand(head, node, Rank::default(), algebra)).map(drop);
        match sources {
            Some(sources) => (sources.iter().copied())
                .filter(|&source| partition.owner(source) == index)
                .try_for_each(demand),
            None => partition.nodes(index, 0, nodes).try_for_each(demand),
        }
    }

    /// Takes in a batch that arrives at `time`. It sends nothing.
    pub(super) fn receive(&mut self, batch: Batch, time: Time) -> Result<(), Interrupt> {
        self.collect_if_due()?;
        let (fixpoint, algebra) = &mut self.parts();
        fixpoint.worklist.advance_to(time);
        let unpacked = batch.rows.unpack(algebra)?;
        for message in batch.messages {
            match message {
                Message::Gain { row, variable } => fixpoint.deliver(unpacked(row), variable),
                Message::Join {
                    left,
                    right,
                    target,
                    rank,
                } => (fixpoint.tasks).push(Task::Join(unpacked(left), right, target, rank)),
                Message::Negation { stratum } => fixpoint.negations.hear(stratum, time),
                Message::Ranking(message) => fixpoint.ranking.hear(*message),
            }
        }
        fixpoint.charge()
    }

    /// The time of this worker's next work, if it has any. That is no earlier than `earliest`.
    pub(super) fn next_work(&self, earliest: Time) -> Option<Time> {
        let fixpoint = &self.fixpoint;
        if fixpoint.has_tasks() || fixpoint.ranking.has_work() || fixpoint.negations.has_voted() {
            return Some(earliest);
        }
        let negations = (fixpoint.negations.are_waiting()).then(|| earliest.next_pass());
        Some(fixpoint.worklist.first().or(negations)?.max(earliest))
    }

    /// Does the work of `time`, or as much of it as fills a batch.
    pub(super) fn work(&mut self, time: Time) -> Result<(), Interrupt> {
        self.rounds += 1;
        let work = self.scratch.work();
        let (fixpoint, algebra) = &mut self.parts();
        fixpoint.worklist.advance_to(time);
        if fixpoint.vote_on_negations(time, algebra)? {
            return Ok(());
        }
        fixpoint.take_part_in_ranking(time, work, algebra)?;
        while !self.fixpoint.outbox.is_full() {
            self.collect_if_due()?;
            let may_run_ahead = self.scratch.work() < work + WORK_PER_ROUND;
            let (fixpoint, algebra) = &mut self.parts();
            if fixpoint.has_tasks() {
                fixpoint.run_task(algebra)?;
            } else if !fixpoint.ranking.is_running()
                && let Some(variable) = fixpoint.worklist.pop(may_run_ahead)
            {
                fixpoint.update(variable, algebra)?;
            } else {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn take_batches(&mut self) -> impl Iterator<Item = Batch> {
        self.fixpoint.outbox.take()
    }

    /// Stores the rows of all variables, once no worker has work left.
    pub(super) fn finish(&mut self) -> Result<Usage, Interrupt> {
        let (fixpoint, algebra) = &mut self.parts();
        fixpoint.finish(algebra)?;
        Ok(Usage {
            rounds: self.rounds,
            distinct_rows: self.pool.rows_made(),
        })
    }

    /// The number of the start's pairs at this worker's nodes below `end`, if those are solved.
    pub(super) fn count(&self, end: Node) -> Option<u64> {
        let Fixpoint {
            partition, index, ..
        } = self.fixpoint;
        let sizes = partition.nodes(index, 0, end.min(self.nodes)).map(|node| {
            let row = self.solved(self.start, node)?;
            let has_loop = self.reflexive && !self.pool.contains(row, node);
            Some(self.pool.len(row) as u64 + u64::from(has_loop))
        });
        sizes.sum()
    }

    /// The rows of the first of `sources`, about so many `bytes` of them, if those are solved.
    pub(super) fn page(
        &self,
        head: Nonterminal,
        sources: &[Node],
        bytes: usize,
    ) -> Option<(PackedRows, Vec<PackedId>)> {
        let (mut packer, mut ids) = (Packer::default(), Vec::new());
        for &source in sources {
            ids.push(packer.add(self.solved(head, source)?, &self.pool));
            if packer.bytes() >= bytes {
                break;
            }
        }
        Some((packer.finish(), ids))
    }

    fn solved(&self, head: Nonterminal, node: Node) -> Option<RowId> {
        let is_owned = self.fixpoint.partition.owner(node) == self.fixpoint.index;
        match self.fixpoint.find(head, node).filter(|_| is_owned)? {
            Operand::Done(row) => Some(row),
            Operand::Growing(_) => None,
        }
    }

    #[inline]
    fn parts(&mut self) -> (&mut Fixpoint, Algebra<'_>) {
        let algebra = Algebra::new(&self.pool, &mut self.scratch, &self.budget);
        (&mut self.fixpoint, algebra)
    }

    /// Frees the rows that nothing needs any more, such as those of other workers.
    #[inline]
    fn collect_if_due(&mut self) -> Result<(), Interrupt> {
        if self.pool.bytes() <= self.next_collection {
            return Ok(());
        }
        self.collect();
        // A variable whose turn is far off holds on to every row that it was sent.
        let memory = self.budget.memory();
        if cfg!(test) || memory.used() > memory.limit() / 2 {
            for variable in 0..self.fixpoint.variables.len() {
                let (fixpoint, algebra) = &mut self.parts();
                fixpoint.variables[variable].unite_pending(algebra)?;
                if self.pool.bytes() > self.next_collection {
                    self.collect();
                }
            }
            self.collect();
        }
        Ok(())
    }

    fn collect(&mut self) {
        self.pool.retain(self.fixpoint.live_rows());
        self.scratch.forget();
        let (memory, live) = (self.budget.memory(), self.pool.bytes());
        let room = memory.limit().saturating_sub(memory.used()) / 2;
        // A collection looks at every variable, so it must not come too often.
        let usual = COLLECTION_BYTES + (live + self.fixpoint.memory.bytes()) / 2;
        self.next_collection = live + usual.min(room).max(usual / 32);
    }
}
