//! Computes a row after the rows that it depends on, by memoised recursion.
//!
//! Row `u` of `A` is the union over the rules of `A`. For `A -> B C`, it *includes* the row of `C` at
//! each node in row `u` of `B`, which is an *operand*. Rows that include each other in a cycle are
//! equal. The recursion finds them as Tarjan's algorithm finds strongly connected components, and
//! unites all their parts at once.
//!
//! **Invariant:** a row that the descent stores is final, because it is made of final rows only. An
//! operand must be final before it is read. If it depends on the row that wants to read it, the
//! descent reports it for the fixpoint to solve, and marks all that depends on it as blocked.
//!
//! **Example:** `S -> a S | a` on the edges 0 → 1, 1 → 2 and 2 → 1. `S[0]` includes `S[1]`, which
//! includes `S[2]`, which includes `S[1]` again. So `S[2]` stays open, and leaves its part `{1}` on the
//! stack. `S[1]` adds `{2}`, and both are stored as `{1, 2}`. Then `S[0] = {1} ∪ S[1]`.

mod gather;

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::plan::{Bodies, Definition};
use super::states::{RowState, Storage};
use super::workspace::{RowKey, Workspace};
use crate::budget::{Budget, Interrupt};
use crate::closure::{Body, Nonterminal, Terminal, Test};
use crate::matrix::{Algebra, Node, RowId, RowPool, Scratch};

/// Deeper dependencies go to the fixpoint. The call stack grows to a few dozen megabytes for this.
const MAX_DEPTH: usize = if cfg!(test) { 40 } else { 1 << 16 };
/// Every so many levels, the call stack is extended unless this much of it is left.
const STACK_LEVELS: usize = 16;
const STACK_MARGIN: usize = 128 << 10;
/// Rows this near the root stay off Tarjan's stack. That saves a hash table's work on nearly every
/// row, and a cycle is still noticed a few steps on.
const UNTRACKED_DEPTH: usize = 6;
/// The bytes charged for a row that is still being computed, spare capacity of the tables included.
const OPEN_BYTES: usize = 96;
/// The parts that open rows leave behind are united when there are this many.
const MAX_LEFT_PARTS: usize = if cfg!(test) { 4 } else { 4096 };
/// The work of a row beyond its unions.
const WORK_PER_ROW: usize = 16;
/// Above every position among the open rows.
const NO_POSITION: usize = usize::MAX;

/// A union that the descent computes and remembers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Goal {
    Row(Storage, Node),
    /// A row times the matrix of this number.
    Product(RowId, u32),
}

/// What one thread keeps to itself.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct ThreadState {
    pub(super) scratch: Scratch,
    stacks: Stacks,
    /// The rows for the fixpoint to solve. Not empty if any descent was blocked.
    pub(super) blockers: Vec<RowKey>,
}

#[derive(Default)]
struct Stacks {
    /// Tarjan's stack: the goals that were begun and are neither stored nor blocked yet.
    open: Vec<Goal>,
    positions: FxHashMap<Goal, usize>,
    /// The parts found so far of the open goals.
    parts: Vec<RowId>,
    /// How many open goals the budget was charged for.
    charged: usize,
}

/// A goal whose parts are being gathered.
struct Visit {
    /// On Tarjan's stack, unless it is too near the root.
    position: Option<usize>,
    first_part: usize,
    /// What the goal that wants this one depends on.
    outer: (usize, bool),
}

/// Why the budget stopped a descent is kept in the [`Descent`], so that results fit in a register.
struct Stopped;

pub(super) struct Descent<'a> {
    pub(super) workspace: &'a Workspace,
    pub(super) algebra: Algebra<'a>,
    stacks: &'a mut Stacks,
    blockers: &'a mut Vec<RowKey>,
    depth: usize,
    /// The lowest position of an open goal that the current one depends on.
    low: usize,
    /// Whether the current goal depends on a row that is left to the fixpoint.
    is_blocked: bool,
    interrupt: Option<Interrupt>,
}

impl<'a> Descent<'a> {
    pub(super) fn new(
        workspace: &'a Workspace,
        thread: &'a mut ThreadState,
        budget: &'a Budget,
    ) -> Self {
        Self {
            workspace,
            algebra: Algebra::new(&workspace.pool, &mut thread.scratch, budget),
            stacks: &mut thread.stacks,
            blockers: &mut thread.blockers,
            depth: 0,
            low: NO_POSITION,
            is_blocked: false,
            interrupt: None,
        }
    }

    /// The row, unless it depends on one that the fixpoint has yet to solve.
    #[inline(always)]
    pub(super) fn root(
        &mut self,
        head: Nonterminal,
        node: Node,
    ) -> Result<Option<RowId>, Interrupt> {
        match self.row(head, node) {
            Ok(row) if !self.is_blocked => return Ok(Some(row)),
            Ok(_) => {}
            Err(Stopped) => *self.stacks = Stacks::default(),
        }
        self.is_blocked = false;
        if self.blockers.is_empty() {
            self.blockers.push((head, node));
        }
        self.interrupt.map_or(Ok(None), Err)
    }

    pub(super) fn times(&mut self, row: RowId, terminal: Terminal) -> Result<RowId, Interrupt> {
        self.algebra
            .product(row, self.workspace.plan.matrix(terminal), terminal)
    }

    #[inline(always)]
    fn checked<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T, Interrupt>,
    ) -> Result<T, Stopped> {
        step(self).map_err(|interrupt| self.stop(interrupt))
    }

    #[cold]
    fn stop(&mut self, interrupt: Interrupt) -> Stopped {
        self.interrupt = Some(interrupt);
        Stopped
    }

    /// A row for the current goal to include. One that is open or blocked counts as empty.
    #[inline(always)]
    fn row(&mut self, head: Nonterminal, node: Node) -> Result<RowId, Stopped> {
        match self.workspace.plan.definition(head) {
            &Definition::Edges(terminal) => {
                self.checked(|this| this.times(RowId::single(node), terminal))
            }
            Definition::Bodies(rules) if rules.cannot_start_at(node) => Ok(RowId::EMPTY),
            Definition::Bodies(rules) => match self.inherited_row(rules, node) {
                Some(row) => Ok(row),
                None => self.stored_row((head, node), rules),
            },
        }
    }

    /// If the only rule is `A -> a B` and `node` has one edge, its row is that of `B` at the other
    /// end. Once that is finished there is nothing to compute or to store, as at most nodes of a tree.
    #[inline(always)]
    fn inherited_row(&self, rules: &Bodies, node: Node) -> Option<RowId> {
        let plan = &self.workspace.plan;
        if let (&[Body::Sequence(left, right)], false) = (rules.unindexed(), rules.is_indexed())
            && let &Definition::Edges(terminal) = plan.definition(left)
            && let &[next] = plan.matrix(terminal).row(node)
            && let RowState::Done(row) = self.workspace.state(right, next)
        {
            return Some(row);
        }
        None
    }

    #[inline(always)]
    fn stored_row(&mut self, (head, node): RowKey, rules: &Bodies) -> Result<RowId, Stopped> {
        match self.workspace.states.get(rules.storage, node) {
            RowState::Done(row) => Ok(row),
            state => self.compute((head, node), rules, state),
        }
    }

    /// A row for the current goal to read. If that is not final, the goal is blocked.
    #[inline(always)]
    fn operand(&mut self, head: Nonterminal, node: Node) -> Result<RowId, Stopped> {
        let outer = self.begin();
        let row = self.row(head, node)?;
        if self.low != NO_POSITION {
            self.is_blocked = true;
            self.blockers.push((head, node));
        }
        self.resume(outer);
        Ok(row)
    }

    /// Starts to track dependencies afresh, and returns those so far.
    #[inline(always)]
    fn begin(&mut self) -> (usize, bool) {
        let low = std::mem::replace(&mut self.low, NO_POSITION);
        (low, std::mem::take(&mut self.is_blocked))
    }

    #[inline(always)]
    fn resume(&mut self, (low, is_blocked): (usize, bool)) {
        self.low = self.low.min(low);
        self.is_blocked |= is_blocked;
    }

    #[inline(never)]
    fn compute(
        &mut self,
        (head, node): RowKey,
        rules: &Bodies,
        state: RowState,
    ) -> Result<RowId, Stopped> {
        let is_too_deep = self.depth >= MAX_DEPTH;
        if is_too_deep {
            self.blockers.push((head, node));
        }
        if is_too_deep
            || state == RowState::Blocked(self.workspace.epoch)
            || matches!(state, RowState::Growing(_))
        {
            self.is_blocked = true;
            return Ok(RowId::EMPTY);
        }
        self.depth += 1;
        let row = if self.depth.is_multiple_of(STACK_LEVELS) {
            self.evaluate_with_stack(rules, node)
        } else {
            self.evaluate(rules, node)
        };
        self.depth -= 1;
        row
    }

    #[inline(never)]
    fn evaluate_with_stack(&mut self, rules: &Bodies, node: Node) -> Result<RowId, Stopped> {
        stacker::maybe_grow(STACK_MARGIN, 32 * STACK_MARGIN, || {
            self.evaluate(rules, node)
        })
    }

    #[inline(always)]
    fn evaluate(&mut self, rules: &Bodies, node: Node) -> Result<RowId, Stopped> {
        let goal = Goal::Row(rules.storage, node);
        let Some(visit) = self.open(goal)? else {
            return Ok(RowId::EMPTY);
        };
        if let Err(interrupt) = self.algebra.spend(WORK_PER_ROW) {
            return Err(self.stop(interrupt));
        }
        for &body in rules.unindexed() {
            self.gather(body, node)?;
        }
        if rules.is_indexed() {
            self.gather_indexed(rules, node)?;
        }
        self.close(goal, visit)
    }

    /// Begins to gather the parts of `goal`, unless that is open already.
    #[inline(always)]
    fn open(&mut self, goal: Goal) -> Result<Option<Visit>, Stopped> {
        let position = self.stacks.open.len();
        let is_tracked = self.depth > UNTRACKED_DEPTH;
        if is_tracked && !self.track(goal)? {
            return Ok(None);
        }
        Ok(Some(Visit {
            position: is_tracked.then_some(position),
            first_part: self.stacks.parts.len(),
            outer: self.begin(),
        }))
    }

    /// Puts `goal` on Tarjan's stack. Returns `false` if it is there already.
    #[inline(never)]
    fn track(&mut self, goal: Goal) -> Result<bool, Stopped> {
        let position = self.stacks.open.len();
        match self.stacks.positions.entry(goal) {
            Entry::Occupied(open) => {
                self.low = self.low.min(*open.get());
                return Ok(false);
            }
            Entry::Vacant(new) => new.insert(position),
        };
        self.stacks.open.push(goal);
        if position > self.stacks.charged {
            self.stacks.charged = position;
            self.checked(|this| this.algebra.charge(OPEN_BYTES))?;
        }
        Ok(true)
    }

    /// The row of `goal`, once its parts are gathered. It counts as empty if it has to stay open.
    #[inline(always)]
    fn close(&mut self, goal: Goal, visit: Visit) -> Result<RowId, Stopped> {
        if self.is_blocked {
            self.stacks.parts.truncate(visit.first_part);
        }
        let row = match visit.position {
            Some(position) => self.close_tracked(position, visit.first_part)?,
            None => {
                let row = self.unite(visit.first_part)?;
                self.store(goal, row)?;
                row
            }
        };
        self.resume(visit.outer);
        Ok(row)
    }

    #[inline(never)]
    fn close_tracked(&mut self, position: usize, first_part: usize) -> Result<RowId, Stopped> {
        if self.low < position {
            if self.stacks.parts.len() - first_part > MAX_LEFT_PARTS {
                let parts = self.unite(first_part)?;
                self.push_part(parts);
            }
            return Ok(RowId::EMPTY);
        }
        // The goals from `position` on are a strongly connected component.
        let row = self.unite(first_part)?;
        self.low = NO_POSITION;
        for member in position..self.stacks.open.len() {
            let goal = self.stacks.open[member];
            self.stacks.positions.remove(&goal);
            self.store(goal, row)?;
        }
        self.stacks.open.truncate(position);
        Ok(row)
    }

    /// Stores `row` for `goal`, or marks that as blocked.
    #[inline(always)]
    fn store(&mut self, goal: Goal, row: RowId) -> Result<(), Stopped> {
        let Workspace { states, epoch, .. } = self.workspace;
        let stored = match goal {
            Goal::Row(storage, node) if self.is_blocked => {
                states.mark(storage, node, RowState::Blocked(*epoch))
            }
            Goal::Row(storage, node) => states.finish(storage, node, row),
            Goal::Product(..) if self.is_blocked => Ok(()),
            Goal::Product(left, number) => self.algebra.remember_product(left, number, row),
        };
        stored.map_err(|interrupt| self.stop(interrupt))
    }

    /// Takes the parts from `first_part` on off the stack, and unites them.
    #[inline(always)]
    fn unite(&mut self, first_part: usize) -> Result<RowId, Stopped> {
        let row = match self.stacks.parts[first_part..] {
            [] => RowId::EMPTY,
            [only] => only,
            _ => {
                self.checked(|this| this.algebra.shared_union(&this.stacks.parts[first_part..]))?
            }
        };
        self.stacks.parts.truncate(first_part);
        Ok(row)
    }

    #[inline(always)]
    fn push_part(&mut self, part: RowId) {
        if part != RowId::EMPTY {
            self.stacks.parts.push(part);
        }
    }
}

/// Whether a node passes `test`, given its row of the test's path.
pub(in crate::closure) fn passes(test: Test, row: RowId, pool: &RowPool) -> bool {
    test.target
        .map_or(row != RowId::EMPTY, |target| pool.contains(row, target))
        != test.negated
}
