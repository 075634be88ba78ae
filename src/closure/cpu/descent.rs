//! Computes a row after the rows that it depends on, by memoised recursion.
//!
//! Row `u` of `A` is the union over the rules of `A`; for `A -> B C`, of the rows `v` of `C` for
//! each `v` in row `u` of `B`.
//!
//! **Invariant:** a row that the descent stores is final, because it is made of final rows only.
//! A descent that comes back to a row on its own call stack stores nothing. It marks the rows on
//! the stack as blocked, and reports the row that it came back to for the fixpoint to solve.
//!
//! **Example:** `S -> a S | a` on the edges 0 → 1 → 2. `S[0]` needs `S[1]`, which needs `S[2] = {}`.
//! So `S[1] = {2}` and `S[0] = {1} ∪ S[1] = {1, 2}`. With the edge 2 → 1 as well, `S[2]` would need
//! `S[1]` again: all three are blocked, and the fixpoint's example takes it from there.

use super::plan::{Bodies, Definition, RulePlan};
use super::states::{MAX_STAMP, RowState, RowStates};
use crate::budget::{Budget, Interrupt};
use crate::closure::{Body, Nonterminal, Problem, Terminal, Test};
use crate::matrix::{Algebra, Node, RowId, RowPool, Scratch};

/// Deeper dependencies go to the fixpoint. The call stack grows to a few dozen megabytes for this.
const MAX_DEPTH: usize = if cfg!(test) { 40 } else { 1 << 16 };
/// Every so many levels, the call stack is extended unless this much of it is left.
const STACK_LEVELS: usize = 16;
const STACK_MARGIN: usize = 128 << 10;
/// Rows nearer the root are not marked as active. That saves an atomic operation on nearly every
/// row, and a cycle is still noticed a few steps on.
const UNMARKED_DEPTH: usize = 6;
/// The product of a row this long with a nonterminal is remembered.
const LONG_ROW: usize = 8;
/// The work of a row beyond its unions.
const WORK_PER_ROW: usize = 16;

/// One row of one nonterminal.
pub(super) type RowKey = (Nonterminal, Node);

/// All that the threads share.
pub(super) struct Workspace {
    pub(super) plan: RulePlan,
    pub(super) states: RowStates,
    pub(super) pool: RowPool,
    epoch: u32,
}

impl Workspace {
    pub(super) fn new(problem: &Problem, budget: &Budget) -> Result<Self, Interrupt> {
        let plan = RulePlan::new(problem, budget)?;
        Ok(Self {
            states: RowStates::new(plan.arrays, problem.nodes, budget)?,
            plan,
            pool: RowPool::new(budget)?,
            epoch: 0,
        })
    }

    /// Lets blocked rows be tried again.
    pub(super) fn next_epoch(&mut self) {
        self.epoch = (self.epoch + 1) % MAX_STAMP;
    }

    #[inline(always)]
    pub(super) fn state(&self, head: Nonterminal, node: Node) -> RowState {
        match self.plan.definition(head) {
            Definition::Edges(_) => RowState::Unknown,
            Definition::Bodies(rules) => self.states.get(rules.storage, node),
        }
    }

    pub(super) fn into_pool(self) -> RowPool {
        self.pool
    }
}

/// What one thread keeps to itself.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct ThreadState {
    pub(super) number: u32,
    pub(super) scratch: Scratch,
    /// The parts found so far of each row on the call stack.
    parts: Vec<RowId>,
    /// Where descents met a cycle or the depth limit. Not empty if any was blocked.
    pub(super) blockers: Vec<RowKey>,
}

/// Why a descent ended early is kept in the [`Descent`], so that results fit in a register.
struct Stopped;

pub(super) struct Descent<'a> {
    pub(super) workspace: &'a Workspace,
    pub(super) algebra: Algebra<'a>,
    parts: &'a mut Vec<RowId>,
    blockers: &'a mut Vec<RowKey>,
    thread: u32,
    depth: usize,
    interrupt: Option<Interrupt>,
}

impl<'a> Descent<'a> {
    pub(super) fn new(
        workspace: &'a Workspace,
        thread: &'a mut ThreadState,
        budget: &'a Budget,
    ) -> Self {
        let ThreadState {
            number,
            scratch,
            parts,
            blockers,
        } = thread;
        let algebra = Algebra::new(&workspace.pool, scratch, budget);
        Self {
            workspace,
            algebra,
            parts,
            blockers,
            thread: *number,
            depth: 0,
            interrupt: None,
        }
    }

    /// The row, unless it depends on a cycle that the fixpoint has yet to solve.
    #[inline(always)]
    pub(super) fn root(
        &mut self,
        head: Nonterminal,
        node: Node,
    ) -> Result<Option<RowId>, Interrupt> {
        if let Ok(row) = self.row(head, node) {
            return Ok(Some(row));
        }
        self.parts.clear();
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
        step(self).map_err(|interrupt| {
            self.interrupt = Some(interrupt);
            Stopped
        })
    }

    #[inline(always)]
    fn row(&mut self, head: Nonterminal, node: Node) -> Result<RowId, Stopped> {
        match self.workspace.plan.definition(head) {
            &Definition::Edges(terminal) => {
                self.checked(|this| this.times(RowId::single(node), terminal))
            }
            Definition::Bodies(rules) if rules.cannot_start_at(node) => Ok(RowId::EMPTY),
            Definition::Bodies(rules) => match self.workspace.states.get(rules.storage, node) {
                RowState::Done(row) => Ok(row),
                state => self.compute((head, node), rules, state),
            },
        }
    }

    #[inline(never)]
    fn compute(
        &mut self,
        (head, node): RowKey,
        rules: &Bodies,
        state: RowState,
    ) -> Result<RowId, Stopped> {
        let Workspace { states, epoch, .. } = self.workspace;
        if state != RowState::Unknown || self.depth >= UNMARKED_DEPTH {
            self.enter((head, node), rules, state)?;
        }
        self.depth += 1;
        let row = if self.depth.is_multiple_of(STACK_LEVELS) {
            self.evaluate_with_stack(rules, node)
        } else {
            self.evaluate(rules, node)
        };
        self.depth -= 1;
        match row {
            Ok(row) => self.checked(|_| states.finish(rules.storage, node, row))?,
            Err(Stopped) => {
                self.checked(|_| states.mark(rules.storage, node, RowState::Blocked(*epoch)))?
            }
        }
        row
    }

    /// Stops at a cycle, and at whatever is known to depend on one.
    fn enter(
        &mut self,
        (head, node): RowKey,
        rules: &Bodies,
        state: RowState,
    ) -> Result<(), Stopped> {
        let Workspace { states, epoch, .. } = self.workspace;
        if state == RowState::Blocked(*epoch) || matches!(state, RowState::Growing(_)) {
            return Err(Stopped);
        }
        if self.depth == MAX_DEPTH || state == RowState::Active(self.thread) {
            self.blockers.push((head, node));
            return Err(Stopped);
        }
        self.checked(|this| states.mark(rules.storage, node, RowState::Active(this.thread)))
    }

    #[inline(never)]
    fn evaluate_with_stack(&mut self, rules: &Bodies, node: Node) -> Result<RowId, Stopped> {
        stacker::maybe_grow(STACK_MARGIN, 32 * STACK_MARGIN, || {
            self.evaluate(rules, node)
        })
    }

    #[inline(always)]
    fn evaluate(&mut self, rules: &Bodies, node: Node) -> Result<RowId, Stopped> {
        self.checked(|this| this.algebra.spend(WORK_PER_ROW))?;
        let first_part = self.parts.len();
        for body in rules.at(node) {
            self.gather(body, node)?;
        }
        self.unite(first_part)
    }

    /// Takes the parts from `first_part` on off the stack, and unites them.
    #[inline(always)]
    fn unite(&mut self, first_part: usize) -> Result<RowId, Stopped> {
        let row = match self.parts[first_part..] {
            [] => RowId::EMPTY,
            [only] => only,
            _ => self.checked(|this| this.algebra.union(&this.parts[first_part..]))?,
        };
        self.parts.truncate(first_part);
        Ok(row)
    }

    #[inline(always)]
    fn gather(&mut self, body: Body, node: Node) -> Result<(), Stopped> {
        let (plan, here) = (&self.workspace.plan, RowId::single(node));
        match body {
            Body::Edge(terminal) => self.gather_edges(here, terminal),
            Body::Unit(only) => self.gather_product(here, only),
            Body::Sequence(left, right) => match plan.definition(left) {
                &Definition::Edges(terminal) => {
                    self.gather_rows(plan.matrix(terminal).row(node).iter().copied(), right)
                }
                Definition::Bodies(_) => match self.row(left, node)? {
                    RowId::EMPTY => Ok(()),
                    row => self.gather_product(row, right),
                },
            },
            Body::Identity => {
                self.parts.push(here);
                Ok(())
            }
            Body::Both(left, right) => self.gather_both(left, right, node),
            Body::Difference(left, right) => self.gather_difference(left, right, node),
            Body::Test(test) => self.gather_test(test, node),
        }
    }

    #[inline(never)]
    fn gather_both(
        &mut self,
        left: Nonterminal,
        right: Nonterminal,
        node: Node,
    ) -> Result<(), Stopped> {
        let (left, right) = (self.row(left, node)?, self.row(right, node)?);
        let both = self.checked(|this| this.algebra.intersection(left, right))?;
        self.parts.push(both);
        Ok(())
    }

    #[inline(never)]
    fn gather_difference(
        &mut self,
        left: Nonterminal,
        right: Nonterminal,
        node: Node,
    ) -> Result<(), Stopped> {
        let left = self.row(left, node)?;
        if left != RowId::EMPTY {
            let right = self.row(right, node)?;
            let rest = self.checked(|this| this.algebra.difference(left, right))?;
            self.parts.push(rest);
        }
        Ok(())
    }

    #[inline(never)]
    fn gather_test(&mut self, test: Test, node: Node) -> Result<(), Stopped> {
        let row = self.row(test.path, node)?;
        self.parts
            .extend(passes(test, row, &self.workspace.pool).then_some(RowId::single(node)));
        Ok(())
    }

    #[inline(always)]
    fn gather_edges(&mut self, row: RowId, terminal: Terminal) -> Result<(), Stopped> {
        self.checked(|this| {
            this.algebra.push_product(
                row,
                this.workspace.plan.matrix(terminal),
                terminal,
                this.parts,
            )
        })
    }

    /// Adds the rows of `head` at `nodes`.
    #[inline(always)]
    fn gather_rows(
        &mut self,
        nodes: impl Iterator<Item = Node>,
        head: Nonterminal,
    ) -> Result<(), Stopped> {
        for node in nodes {
            match self.workspace.plan.definition(head) {
                &Definition::Edges(terminal) => self.gather_edges(RowId::single(node), terminal)?,
                Definition::Bodies(_) => match self.row(head, node)? {
                    RowId::EMPTY => {}
                    row => self.parts.push(row),
                },
            }
        }
        Ok(())
    }

    /// Adds the parts of `row × right`.
    fn gather_product(&mut self, row: RowId, right: Nonterminal) -> Result<(), Stopped> {
        let Workspace { plan, pool, .. } = self.workspace;
        if let &Definition::Edges(terminal) = plan.definition(right) {
            return self.gather_edges(row, terminal);
        }
        let (first_part, number, len) =
            (self.parts.len(), plan.matrix_number(right), pool.len(row));
        if len >= LONG_ROW
            && let Some(product) = self.algebra.remembered_product(row, number)
        {
            self.parts.push(product);
            return Ok(());
        }
        self.gather_rows(pool.nodes(row), right)?;
        if len >= LONG_ROW {
            let product = self.unite(first_part)?;
            self.checked(|this| {
                this.algebra
                    .spend(len)
                    .and_then(|()| this.algebra.remember_product(row, number, product))
            })?;
            self.parts.push(product);
        }
        Ok(())
    }
}

/// Whether a node passes `test`, given its row of the test's path.
pub(super) fn passes(test: Test, row: RowId, pool: &RowPool) -> bool {
    test.target
        .map_or(row != RowId::EMPTY, |target| pool.contains(row, target))
        != test.negated
}
