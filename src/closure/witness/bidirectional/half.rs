//! One half of the bidirectional search: an Earley parser that runs over the graph from one end, in
//! order of the distance from that end.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::budget::{Budget, Interrupt};
use crate::closure::witness::local_budget::LocalBudget;
use crate::closure::witness::memo::RowKey;
use crate::closure::witness::node_tests::NodeTests;
use crate::closure::witness::row::{Distance, NO_PATH, sum};
use crate::closure::witness::rules::{Production, Rule, Rules};
use crate::closure::{ClosureError, Nonterminal, components};
use crate::index::narrow;
use crate::matrix::Node;

/// What one task costs in a [`LocalBudget`]'s units: it is mostly look-ups in hash tables.
pub(super) const TASK_WORK: usize = 32;

/// The rules as one half reads them. The backward half has each production mirrored.
pub(super) struct HalfRules {
    pub(super) rules: Arc<Rules>,
    is_forward: bool,
    /// By nonterminal, whether anything can follow it. Where nothing can, its ends are of no use,
    /// and leaving them out makes `S -> a S | a` linear.
    is_followed: Vec<bool>,
}

impl HalfRules {
    pub(super) fn new(rules: Rules, is_forward: bool) -> Self {
        let productions = |head| rules.all_productions(head);
        let all = (0..narrow(rules.len())).flat_map(productions);
        let firsts = all.filter_map(|it| it.second.map(|_| it.first));
        let lasts = |head| productions(head).map(|it| it.second.unwrap_or(it.first));
        let mut is_followed = vec![false; rules.len()];
        components::visit(rules.len(), firsts, lasts, |group| {
            group.iter().for_each(|&it| is_followed[it as usize] = true);
        });
        Self {
            rules: rules.into(),
            is_forward,
            is_followed,
        }
    }
}

/// An index into [`Half::calls`]. The root's is 0.
pub(super) type CallId = u32;

/// A nonterminal that can begin at a node, on a path from this half's end.
pub(super) struct Call {
    pub(super) key: RowKey,
    /// The fewest edges from this half's end after which it can begin there.
    pub(super) offset: u64,
    pub(super) callers: SmallVec<[Caller; 1]>,
    /// Where it can end, with its own least length.
    pub(super) ends: SmallVec<[Distance; 1]>,
}

/// A use of a call by a production of another call.
#[derive(Clone, Copy)]
pub(super) struct Caller {
    pub(super) place: Place,
    pub(super) call: CallId,
    /// The edges between the beginnings of the two calls.
    pub(super) before: u64,
}

/// Where a nonterminal stands in a production. Both halves name it as the forward rules do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    head: Nonterminal,
    /// The production's other nonterminal, if it has two.
    sibling: Option<Nonterminal>,
    is_left: bool,
}

enum Task {
    Begin(RowKey, Option<Caller>),
    End(CallId, Distance),
}

pub(super) struct Half<'a> {
    rules: &'a HalfRules,
    pub(super) calls: Vec<Call>,
    pub(super) ids: FxHashMap<RowKey, CallId>,
    ended: FxHashSet<(CallId, Node)>,
    /// By their distance from this half's end.
    queue: BTreeMap<u64, Vec<Task>>,
    /// How many tasks were ever queued, and how many of them are done.
    queued: usize,
    done: usize,
    /// The most tasks that have waited at once, which is what is charged for the queue.
    longest_queue: usize,
    budget: LocalBudget,
}

impl<'a> Half<'a> {
    pub(super) fn new(
        rules: &'a HalfRules,
        node: Node,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let mut half = Self {
            rules,
            calls: Vec::new(),
            ids: FxHashMap::default(),
            ended: FxHashSet::default(),
            queue: BTreeMap::new(),
            queued: 0,
            done: 0,
            longest_queue: 0,
            budget: LocalBudget::capped(budget, super::MAX_BYTES)?,
        };
        let head = rules.rules.root;
        half.schedule(0, Task::Begin(RowKey { head, node }, None))?;
        Ok(half)
    }

    /// Every call and every end that lies closer than this to the half's end is known.
    pub(super) fn radius(&self) -> u64 {
        self.queue.keys().next().copied().unwrap_or(NO_PATH)
    }

    /// The tasks that are done or due at the present radius.
    pub(super) fn work(&self) -> usize {
        self.done + self.queue.values().next().map_or(0, Vec::len)
    }

    /// Does all tasks at the present radius.
    pub(super) fn grow(&mut self, tests: &mut NodeTests) -> Result<(), ClosureError> {
        let radius = self.radius();
        while let Some(tasks) = self.queue.remove(&radius) {
            for task in tasks {
                self.done += 1;
                match task {
                    Task::Begin(key, caller) => self.begin(key, caller, radius, tests)?,
                    Task::End(call, end) => self.end(call, end)?,
                }
            }
        }
        Ok(())
    }

    /// Queues `task`, unless it is plain that it would find nothing new.
    fn schedule(&mut self, distance: u64, task: Task) -> Result<(), Interrupt> {
        self.budget.work(TASK_WORK)?;
        let is_useless = match task {
            Task::Begin(RowKey { head, node }, _) => {
                (self.rules.rules.edges(head)).is_some_and(|edges| edges.row(node).is_empty())
            }
            Task::End(call, Distance { node, .. }) => self.ended.contains(&(call, node)),
        };
        if !is_useless {
            self.queued += 1;
            if self.queued - self.done > self.longest_queue {
                self.longest_queue += 1;
                self.budget.charge_slot::<Task>()?;
            }
            self.queue.entry(distance).or_default().push(task);
        }
        Ok(())
    }

    fn begin(
        &mut self,
        key: RowKey,
        caller: Option<Caller>,
        offset: u64,
        tests: &mut NodeTests,
    ) -> Result<(), ClosureError> {
        if let Rule::Stay(Some(test)) = *self.rules.rules.rule(key.head)
            && !tests.passes(test, key.node, self.budget.shared())?
        {
            return Ok(());
        }
        let call = match self.ids.entry(key) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                let call = *new.insert(narrow(self.calls.len()));
                self.budget.charge_slot::<(Call, RowKey, CallId)>()?;
                self.calls.push(Call {
                    key,
                    offset,
                    callers: SmallVec::new(),
                    ends: SmallVec::new(),
                });
                self.predict(call, key, offset)?;
                call
            }
        };
        if let Some(caller) = caller {
            self.budget.charge::<Caller>(1)?;
            self.calls[call as usize].callers.push(caller);
            for index in 0..self.calls[call as usize].ends.len() {
                self.resume(caller, key.head, self.calls[call as usize].ends[index])?;
            }
        }
        Ok(())
    }

    /// Starts what a new call derives.
    fn predict(&mut self, call: CallId, key: RowKey, offset: u64) -> Result<(), Interrupt> {
        let (RowKey { head, node }, rules) = (key, self.rules);
        if let Some(edges) = rules.rules.edges(head) {
            let mut targets = edges.row(node).iter();
            return targets.try_for_each(|&target| self.schedule_end(call, target, 1));
        }
        if matches!(rules.rules.rule(head), Rule::Stay(_)) {
            return self.schedule_end(call, node, 0);
        }
        for Production { first, second } in rules.rules.productions(head, node) {
            let place = Place {
                head,
                sibling: second,
                is_left: rules.is_forward || second.is_none(),
            };
            let (before, head) = (0, first);
            let caller = Caller {
                place,
                call,
                before,
            };
            self.schedule(offset, Task::Begin(RowKey { head, node }, Some(caller)))?;
        }
        Ok(())
    }

    fn schedule_end(&mut self, call: CallId, node: Node, length: u64) -> Result<(), Interrupt> {
        let Call { key, offset, .. } = self.calls[call as usize];
        if !self.rules.is_followed[key.head as usize] {
            return Ok(());
        }
        self.schedule(
            sum(offset, length),
            Task::End(call, Distance { node, length }),
        )
    }

    fn end(&mut self, call: CallId, end: Distance) -> Result<(), Interrupt> {
        if self.ended.insert((call, end.node)) {
            self.budget.charge_slot::<(Distance, CallId, Node)>()?;
            self.calls[call as usize].ends.push(end);
            for index in 0..self.calls[call as usize].callers.len() {
                let Call { key, callers, .. } = &self.calls[call as usize];
                self.resume(callers[index], key.head, end)?;
            }
        }
        Ok(())
    }

    /// Goes on with the production of `caller`, now that its `callee` has reached `end`.
    fn resume(
        &mut self,
        caller: Caller,
        callee: Nonterminal,
        end: Distance,
    ) -> Result<(), Interrupt> {
        let Caller {
            place,
            call,
            before,
        } = caller;
        let (node, before) = (end.node, sum(before, end.length));
        let was_first = place.is_left == self.rules.is_forward;
        let Some(head) = place.sibling.filter(|_| was_first) else {
            return self.schedule_end(call, node, before);
        };
        let place = Place {
            head: place.head,
            sibling: Some(callee),
            is_left: !place.is_left,
        };
        let task = Task::Begin(
            RowKey { head, node },
            Some(Caller {
                place,
                call,
                before,
            }),
        );
        self.schedule(sum(self.calls[call as usize].offset, before), task)
    }
}
