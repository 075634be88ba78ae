//! Computes a row after the rows that it depends on, by memoised recursion.
//!
//! Row `u` of `A` is the union over the rules of `A`; for `A -> B C`, of the rows `v` of `C` for
//! each `v` in row `u` of `B`. No row is ever formed but a final one.

use super::plan::{Definition, Plan, Rules};
use super::table::{MAX_STAMP, State, Table};
use crate::budget::{Budget, Interrupt};
use crate::closure::{Body, Nonterminal, Problem, Terminal, Test};
use crate::matrix::{Algebra, Node, Pool, RowId, Scratch};

/// Deeper dependencies go to the network, which needs no call stack.
const MAX_DEPTH: usize = 200;
/// Rows nearer the root are not marked as active. That saves an atomic operation on nearly every
/// row, and a cycle is still noticed a few steps on.
const UNMARKED_DEPTH: usize = 6;
/// The product of a row this long with a nonterminal is remembered.
const LONG_ROW: usize = 8;
/// The work of a row beyond its unions.
const WORK_PER_ROW: usize = 16;

/// One row of one nonterminal.
pub(super) type Place = (Nonterminal, Node);

/// All that the threads share.
pub(super) struct Rows {
    pub(super) plan: Plan,
    pub(super) table: Table,
    pub(super) pool: Pool,
    epoch: u32,
}

impl Rows {
    pub(super) fn new(problem: &Problem, budget: &Budget) -> Result<Self, Interrupt> {
        let plan = Plan::new(problem, budget)?;
        Ok(Self {
            table: Table::new(plan.arrays, problem.nodes, budget)?,
            plan,
            pool: Pool::new(budget)?,
            epoch: 0,
        })
    }

    /// Lets blocked rows be tried again.
    pub(super) fn next_epoch(&mut self) {
        self.epoch = (self.epoch + 1) % MAX_STAMP;
    }

    pub(super) fn state(&self, head: Nonterminal, node: Node) -> State {
        match self.plan.definition(head) {
            Definition::Edges(_) => State::Unknown,
            Definition::Rules(rules) => self.table.get(rules.home, node),
        }
    }

    pub(super) fn into_pool(self) -> Pool {
        self.pool
    }
}

/// What one thread keeps to itself.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Worker {
    pub(super) number: u32,
    pub(super) scratch: Scratch,
    /// The parts found so far of each row on the call stack.
    parts: Vec<RowId>,
    /// Where descents met a cycle or the depth limit. Not empty if any was blocked.
    pub(super) obstacles: Vec<Place>,
}

pub(super) enum Stop {
    Blocked,
    Interrupted(Interrupt),
}

impl From<Interrupt> for Stop {
    fn from(interrupt: Interrupt) -> Self {
        Self::Interrupted(interrupt)
    }
}

pub(super) struct Descent<'a> {
    pub(super) rows: &'a Rows,
    pub(super) algebra: Algebra<'a>,
    parts: &'a mut Vec<RowId>,
    obstacles: &'a mut Vec<Place>,
    worker: u32,
    depth: usize,
}

impl<'a> Descent<'a> {
    pub(super) fn new(rows: &'a Rows, worker: &'a mut Worker, budget: &'a Budget) -> Self {
        let Worker {
            number,
            scratch,
            parts,
            obstacles,
        } = worker;
        Self {
            rows,
            algebra: Algebra::new(&rows.pool, scratch, budget),
            parts,
            obstacles,
            worker: *number,
            depth: 0,
        }
    }

    /// The row, unless it depends on a cycle that the network has yet to solve.
    #[inline]
    pub(super) fn root(&mut self, head: Nonterminal, node: Node) -> Result<RowId, Stop> {
        let row = self.row(head, node);
        if row.is_err() && self.obstacles.is_empty() {
            self.obstacles.push((head, node));
        }
        row
    }

    #[inline]
    fn row(&mut self, head: Nonterminal, node: Node) -> Result<RowId, Stop> {
        match self.rows.plan.definition(head) {
            &Definition::Edges(terminal) => Ok(self.times(RowId::single(node), terminal)?),
            Definition::Rules(rules) => match self.rows.table.get(rules.home, node) {
                State::Done(row) => Ok(row),
                state => self.compute((head, node), rules, state),
            },
        }
    }

    pub(super) fn times(&mut self, row: RowId, terminal: Terminal) -> Result<RowId, Interrupt> {
        self.algebra
            .product(row, self.rows.plan.matrix(terminal), terminal)
    }

    fn compute(&mut self, (head, node): Place, rules: &Rules, state: State) -> Result<RowId, Stop> {
        let Rows { table, epoch, .. } = self.rows;
        if state != State::Unknown
            && (state == State::Blocked(*epoch) || matches!(state, State::Cell(_)))
        {
            return Err(Stop::Blocked);
        }
        if self.depth >= UNMARKED_DEPTH {
            if self.depth == MAX_DEPTH || state == State::Active(self.worker) {
                self.obstacles.push((head, node));
                return Err(Stop::Blocked);
            }
            table.set(rules.home, node, State::Active(self.worker))?;
        }
        self.algebra.spend(WORK_PER_ROW)?;
        let first_part = self.parts.len();
        self.depth += 1;
        let gathered = rules.at(node).try_for_each(|body| self.gather(body, node));
        self.depth -= 1;
        let row = self.unite(first_part, gathered);
        table.set(
            rules.home,
            node,
            row.as_ref()
                .map_or(State::Blocked(*epoch), |&row| State::Done(row)),
        )?;
        row
    }

    /// Takes the parts from `first_part` on off the stack, and unites them if all were `gathered`.
    #[inline]
    fn unite(&mut self, first_part: usize, gathered: Result<(), Stop>) -> Result<RowId, Stop> {
        let row = gathered.and_then(|()| Ok(self.algebra.union(&self.parts[first_part..])?));
        self.parts.truncate(first_part);
        row
    }

    #[inline]
    fn gather(&mut self, body: Body, node: Node) -> Result<(), Stop> {
        let (plan, here) = (&self.rows.plan, RowId::single(node));
        match body {
            Body::Edge(terminal) => {
                self.algebra
                    .push_product(here, plan.matrix(terminal), terminal, self.parts)?
            }
            Body::Unit(only) => self.gather_product(here, only)?,
            Body::Sequence(left, right) => match plan.definition(left) {
                &Definition::Edges(terminal) => {
                    for &middle in plan.matrix(terminal).row(node) {
                        self.gather_product(RowId::single(middle), right)?;
                    }
                }
                Definition::Rules(_) => {
                    let row = self.row(left, node)?;
                    self.gather_product(row, right)?;
                }
            },
            Body::Both(left, right) => {
                let (left, right) = (self.row(left, node)?, self.row(right, node)?);
                self.parts.push(self.algebra.intersection(left, right)?);
            }
            Body::Identity => self.parts.push(here),
            Body::Test(test) => {
                let row = self.row(test.path, node)?;
                self.parts
                    .extend(passes(test, row, &self.rows.pool).then_some(here));
            }
        }
        Ok(())
    }

    /// Adds the parts of `row × right`.
    #[inline]
    fn gather_product(&mut self, row: RowId, right: Nonterminal) -> Result<(), Stop> {
        let plan = &self.rows.plan;
        match (plan.definition(right), row.as_single()) {
            _ if row == RowId::EMPTY => Ok(()),
            (&Definition::Edges(terminal), _) => {
                Ok(self
                    .algebra
                    .push_product(row, plan.matrix(terminal), terminal, self.parts)?)
            }
            (_, Some(node)) => self.gather_row(right, node),
            (_, None) => self.gather_rows(row, right),
        }
    }

    #[inline]
    fn gather_row(&mut self, head: Nonterminal, node: Node) -> Result<(), Stop> {
        let row = self.row(head, node)?;
        if row != RowId::EMPTY {
            self.parts.push(row);
        }
        Ok(())
    }

    fn gather_rows(&mut self, row: RowId, right: Nonterminal) -> Result<(), Stop> {
        let nodes = self.rows.pool.stored(row);
        if nodes.len() < LONG_ROW {
            return nodes
                .iter()
                .try_for_each(|node| self.gather_row(right, node));
        }
        let number = self.rows.plan.matrix_number(right);
        let product = match self.algebra.remembered_product(row, number) {
            Some(product) => product,
            None => {
                self.algebra.spend(nodes.len())?;
                let first_part = self.parts.len();
                let gathered = nodes
                    .iter()
                    .try_for_each(|node| self.gather_row(right, node));
                let product = self.unite(first_part, gathered)?;
                self.algebra.remember_product(row, number, product)?;
                product
            }
        };
        self.parts.push(product);
        Ok(())
    }
}

/// Whether a node passes `test`, given its row of the test's path.
pub(super) fn passes(test: Test, row: RowId, pool: &Pool) -> bool {
    test.target
        .map_or(row != RowId::EMPTY, |target| pool.contains(row, target))
        != test.negated
}
