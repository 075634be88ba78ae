//! The parts that each kind of body adds to a row.

use std::mem::replace;
use std::ops::Range;

use super::{Descent, Goal, Stopped, passes};
use crate::closure::cpu::plan::{Bodies, Definition};
use crate::closure::cpu::workspace::Workspace;
use crate::closure::{Body, Nonterminal, Terminal, Test};
use crate::matrix::{Node, RowId};

/// The product of a row this long with a nonterminal is remembered.
const LONG_ROW: usize = 8;
/// With more edges than this for each node, their rows are worth remembering.
const FEW_TARGETS: usize = 4;

impl Descent<'_> {
    #[inline(never)]
    pub(super) fn gather_indexed(&mut self, rules: &Bodies, node: Node) -> Result<(), Stopped> {
        for body in rules.indexed_at(node) {
            self.gather(body, node)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn gather(&mut self, body: Body, node: Node) -> Result<(), Stopped> {
        let (plan, here) = (&self.workspace.plan, RowId::single(node));
        match body {
            Body::Edge(terminal) => self.gather_edges(here, terminal),
            Body::Unit(only) => self.gather_rows(std::iter::once(node), only),
            Body::Sequence(left, right) => match plan.definition(left) {
                &Definition::Edges(terminal) => {
                    self.gather_rows(plan.matrix(terminal).row(node).iter().copied(), right)
                }
                Definition::Bodies(_) => match self.operand(left, node)? {
                    RowId::EMPTY => Ok(()),
                    row => self.gather_product(row, right),
                },
            },
            Body::Identity => {
                self.push_part(here);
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
        let (left, right) = (self.operand(left, node)?, self.operand(right, node)?);
        let both = self.checked(|this| this.algebra.intersection(left, right))?;
        self.push_part(both);
        Ok(())
    }

    #[inline(never)]
    fn gather_difference(
        &mut self,
        left: Nonterminal,
        right: Nonterminal,
        node: Node,
    ) -> Result<(), Stopped> {
        let left = self.operand(left, node)?;
        if left != RowId::EMPTY {
            let right = self.operand(right, node)?;
            let rest = self.checked(|this| this.algebra.difference(left, right))?;
            self.push_part(rest);
        }
        Ok(())
    }

    #[inline(never)]
    fn gather_test(&mut self, test: Test, node: Node) -> Result<(), Stopped> {
        let row = self.operand(test.path, node)?;
        if passes(test, row, &self.workspace.pool) {
            self.push_part(RowId::single(node));
        }
        Ok(())
    }

    #[inline(always)]
    fn gather_edges(&mut self, row: RowId, terminal: Terminal) -> Result<(), Stopped> {
        let matrix = self.workspace.plan.matrix(terminal);
        let pushed = (self.algebra).push_product(row, matrix, terminal, &mut self.stacks.parts);
        pushed.map_err(|interrupt| self.stop(interrupt))
    }

    /// Adds the rows of `head` at `nodes`.
    #[inline(always)]
    fn gather_rows(
        &mut self,
        nodes: impl Iterator<Item = Node>,
        head: Nonterminal,
    ) -> Result<(), Stopped> {
        let plan = &self.workspace.plan;
        let (rules, edges) = match plan.definition(head) {
            Definition::Edges(terminal) => (None, std::slice::from_ref(terminal)),
            Definition::Bodies(rules) => (Some(rules), &rules.edges[..]),
        };
        // Siblings have consecutive numbers, and so their edges lie together.
        let mut run = 0..0;
        for node in nodes {
            match rules {
                Some(rules) if !rules.is_only_edges_at(node) => {
                    let row = self.stored_row((head, node), rules)?;
                    self.push_part(row);
                }
                _ if node == run.end => run.end += 1,
                _ => self.gather_run(replace(&mut run, node..node + 1), edges)?,
            }
        }
        self.gather_run(run, edges)
    }

    /// Adds the rows of the `terminals` at a run of nodes.
    #[inline(always)]
    fn gather_run(&mut self, run: Range<Node>, terminals: &[Terminal]) -> Result<(), Stopped> {
        if run.is_empty() {
            return Ok(());
        }
        for &terminal in terminals {
            let targets = self.workspace.plan.matrix(terminal).targets(run.clone());
            if targets.len() <= FEW_TARGETS * run.len() {
                let distinct = targets.chunk_by(|a, b| a == b).map(|same| same[0]);
                self.stacks.parts.extend(distinct.map(RowId::single));
            } else {
                for node in run.clone() {
                    self.gather_edges(RowId::single(node), terminal)?;
                }
            }
        }
        Ok(())
    }

    /// Adds the parts of `row × right`.
    #[inline(always)]
    fn gather_product(&mut self, row: RowId, right: Nonterminal) -> Result<(), Stopped> {
        match self.workspace.plan.definition(right) {
            &Definition::Edges(terminal) => self.gather_edges(row, terminal),
            Definition::Bodies(_) => self.gather_rows_at(row, right),
        }
    }

    #[inline(never)]
    fn gather_rows_at(&mut self, row: RowId, right: Nonterminal) -> Result<(), Stopped> {
        let Workspace { plan, pool, .. } = self.workspace;
        let (number, len) = (plan.matrix_number(right), pool.len(row));
        if len < LONG_ROW {
            return self.gather_rows(pool.nodes(row), right);
        }
        let goal = Goal::Product(row, number);
        if let Some(product) = self.algebra.remembered_product(row, number) {
            self.push_part(product);
        } else if let Some(visit) = self.open(goal)? {
            for node in pool.stored(row).iter() {
                let part = self.row(right, node)?;
                self.push_part(part);
                // A blocked product is not remembered, so going on would be repeated for each reader.
                if self.is_blocked {
                    break;
                }
            }
            self.checked(|this| this.algebra.spend(len))?;
            let product = self.close(goal, visit)?;
            self.push_part(product);
        }
        Ok(())
    }
}
