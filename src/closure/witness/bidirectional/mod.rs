//! A shortest path between two given nodes, by a search from both ends that stops at the answer.
//!
//! Each [`Half`] parses outwards from its end in order of length, and records which nonterminals can
//! begin at which nodes, and for which callers. Take any one edge of a path as its middle. Each
//! nonterminal in the path's derivation lies wholly before that edge, wholly after it, or *spans* it.
//! The halves find the first two kinds. [`Meeting::join`] finds the third: it starts from the edges
//! that both halves have reached, and climbs to the root through the callers on which they agree.
//!
//! **Invariant.** If the halves know all that lies closer than `f` and `b` edges to their ends, the
//! join finds every derivation of up to `f + b - 1` edges, so the first that it finds is a shortest.
//!
//! **Example.** Take `S -> a T | a b` and `T -> S b` on `0 -a-> 1 -a-> 2 -b-> 3 -b-> 4`. With `f = 3`, the
//! forward half knows that `b` can begin at 2, called by `S` at 1, by `T` at 1, by `S` at 0. With
//! `b = 2`, the backward half knows that `b` can end at 3, called by `S` at 3, by `T` at 4, by `S` at 4.
//! The edge from 2 to 3 joins the two chains, which gives `S` from 1 to 3, `T` from 1 to 4 and `S` from
//! 0 to 4. If each node has two edges, each half sees about 2^(n/2) nodes for a path of n edges.

mod half;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::half::{CallId, Half, HalfRules, TASK_WORK};
use super::local_budget::LocalBudget;
use super::memo::RowKey;
use super::node_tests::NodeTests;
use super::row::{Distance, NO_PATH, sum};
use super::rules::{Rule, Rules};
use crate::budget::{Budget, Interrupt};
use crate::closure::{ClosureError, Problem, Settings};
use crate::matrix::Node;

/// Each half and the join give up at this size. The ends are then so far apart that whole rows,
/// which take far less room for an entry, are the better way.
const MAX_BYTES: usize = 128 << 20;

/// What the searches on one problem share.
pub(super) struct Bidirectional {
    forward: HalfRules,
    backward: HalfRules,
    tests: NodeTests,
}

impl Bidirectional {
    /// `problem` must have no conjunction outside its node tests.
    pub(super) fn new(
        problem: &Arc<Problem>,
        settings: &Settings,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let rules = Rules::new(Arc::clone(problem), budget)?;
        Ok(Self {
            backward: HalfRules::new(rules.mirrored(budget)?, false),
            forward: HalfRules::new(rules, true),
            tests: NodeTests::new(Arc::clone(problem), settings.clone()),
        })
    }

    /// Grows the halves until they meet. `None` if there is no path.
    pub(super) fn search(
        &mut self,
        source: Node,
        target: Node,
        budget: &Budget,
    ) -> Result<Option<Meeting<'_>>, ClosureError> {
        let mut meeting = Meeting {
            rules: &self.forward.rules,
            forward: Half::new(&self.forward, source, budget)?,
            backward: Half::new(&self.backward, target, budget)?,
            spanning: FxHashMap::default(),
            length: NO_PATH,
        };
        meeting.forward.grow(&mut self.tests)?;
        meeting.backward.grow(&mut self.tests)?;
        let mut work_at_last_join = 0;
        loop {
            let (forward, backward) = (&meeting.forward, &meeting.backward);
            let is_exhausted = forward.radius().max(backward.radius()) == NO_PATH;
            // A join starts from nothing, so it runs only when the work is about to double.
            let work = forward.work() + backward.work();
            if is_exhausted || work >= 2 * work_at_last_join {
                work_at_last_join = work;
                let max_length = forward.radius().saturating_add(backward.radius()) - 1;
                meeting.join(max_length, budget)?;
                if meeting.length != NO_PATH || is_exhausted {
                    return Ok(Some(meeting).filter(|it| it.length != NO_PATH));
                }
            }
            match meeting.forward.work() <= meeting.backward.work() {
                true => meeting.forward.grow(&mut self.tests)?,
                false => meeting.backward.grow(&mut self.tests)?,
            }
        }
    }
}

/// The two halves of a search, and what joins them.
pub(super) struct Meeting<'a> {
    pub(super) rules: &'a Arc<Rules>,
    forward: Half<'a>,
    backward: Half<'a>,
    /// For a forward and a backward call of one nonterminal, the least length found between them.
    spanning: FxHashMap<(CallId, CallId), u64>,
    /// Of a shortest path.
    pub(super) length: u64,
}

impl Meeting<'_> {
    /// Real lengths of nonterminals between nodes. They include all that any shortest path needs.
    pub(super) fn entries(&self) -> impl Iterator<Item = (RowKey, Distance)> {
        let forward = (self.forward.calls.iter())
            .flat_map(|call| call.ends.iter().map(|&end| (call.key, end)));
        let backward = self.backward.calls.iter().flat_map(|call| {
            call.ends.iter().map(|&Distance { node, length }| {
                let key = RowKey { node, ..call.key };
                let node = call.key.node;
                (key, Distance { node, length })
            })
        });
        let spanning = self.spanning.iter().map(|(&(from, to), &length)| {
            let node = self.backward.calls[to as usize].key.node;
            (
                self.forward.calls[from as usize].key,
                Distance { node, length },
            )
        });
        forward.chain(backward).chain(spanning)
    }

    /// Sets [`Self::length`] if there is a path of up to `max_length` edges.
    ///
    /// This is A*: a pair of calls is due at its own length plus their two offsets, which no path
    /// through it can undercut. Ties with the answer are finished too, so that `rebuild` sees every
    /// shortest path and picks the one that it would pick from whole rows.
    fn join(&mut self, mut max_length: u64, budget: &Budget) -> Result<(), Interrupt> {
        let mut budget = LocalBudget::capped(budget, MAX_BYTES)?;
        for call in &mut self.backward.calls {
            budget.work(call.callers.len())?;
            call.callers.sort_unstable_by_key(|caller| caller.place);
        }
        let (forward, backward) = (&self.forward.calls, &self.backward.calls);
        let due = |from: CallId, to: CallId, length| {
            let outside = sum(forward[from as usize].offset, backward[to as usize].offset);
            Reverse((sum(outside, length), length, from, to))
        };
        let mut queue = BinaryHeap::new();
        for (call, from) in forward.iter().zip(0..) {
            let RowKey { head, node } = call.key;
            let (targets, length) = match (self.rules.edges(head), self.rules.rule(head)) {
                (Some(edges), _) => (edges.row(node), 1),
                (_, Rule::Stay(_)) => (&[node][..], 0),
                _ => continue,
            };
            budget.work(TASK_WORK * targets.len())?;
            for &node in targets {
                if let Some(&to) = self.backward.ids.get(&RowKey { head, node }) {
                    budget.charge_slot::<[u64; 3]>()?;
                    queue.push(due(from, to, length));
                }
            }
        }
        self.spanning.clear();
        while let Some(Reverse((total, length, from, to))) = queue.pop()
            && total <= max_length
        {
            if self.spanning.contains_key(&(from, to)) {
                continue;
            }
            budget.charge_slot::<[u64; 2]>()?;
            self.spanning.insert((from, to), length);
            if (from, to) == (0, 0) {
                (self.length, max_length) = (length, length);
            }
            let others = &backward[to as usize].callers;
            for caller in &forward[from as usize].callers {
                budget.work(TASK_WORK)?;
                let first = others.partition_point(|other| other.place < caller.place);
                for other in others[first..]
                    .iter()
                    .take_while(|it| it.place == caller.place)
                {
                    budget.work(TASK_WORK)?;
                    let length = sum(sum(caller.before, length), other.before);
                    let outer @ Reverse((total, ..)) = due(caller.call, other.call, length);
                    if total <= max_length
                        && !self.spanning.contains_key(&(caller.call, other.call))
                    {
                        budget.charge::<[u64; 3]>(1)?;
                        queue.push(outer);
                    }
                }
            }
        }
        Ok(())
    }
}
