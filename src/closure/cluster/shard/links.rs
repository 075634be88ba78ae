//! Links a worker's variables as the rules say, to each other and to those of other workers.

use std::rc::Rc;

use super::messages::{Address, Message};
use super::order::Rank;
use super::variables::{Fixpoint, Task, WORK_PER_LINK};
use crate::budget::Interrupt;
use crate::closure::cluster::partition::WorkerIndex;
use crate::closure::cpu::parts::{Definition, Operand, Use, VariableId, passes};
use crate::closure::{Body, Nonterminal};
use crate::matrix::{Algebra, Node, RowId};

/// The product of a row of this many nodes gets a variable, which all that need it share.
const SHARED_PRODUCT: usize = 4;

impl Fixpoint {
    #[inline]
    pub(super) fn has_tasks(&self) -> bool {
        !self.tasks.is_empty() || self.expanded < self.keys.len()
    }

    pub(super) fn run_task(&mut self, algebra: &mut Algebra<'_>) -> Result<(), Interrupt> {
        match self.tasks.pop() {
            Some(Task::Join(left, right, target, rank)) => {
                self.join(left, right, target, rank, algebra)?;
            }
            Some(Task::Product(left, right, product)) => {
                self.link_product(left, right, product, algebra)?;
            }
            None => {
                let (head, node, variable) = self.keys[self.expanded];
                self.expanded += 1;
                if let Definition::Bodies(rules) = Rc::clone(&self.plan).definition(head) {
                    (rules.at(node)).try_for_each(|it| self.link(it, node, variable, algebra))?;
                }
            }
        }
        self.charge()
    }

    /// Makes `target` include row `node` of `body`.
    fn link(
        &mut self,
        body: Body,
        node: Node,
        target: VariableId,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        algebra.spend(WORK_PER_LINK)?;
        let (here, rank) = (RowId::single(node), self.variable(target).rank);
        if let Some(negated) = body.negated_operand() {
            let negated = self.demand(negated, node, rank, algebra)?;
            return self.add_negation(body, node, negated, target, algebra);
        }
        let (source, how) = match body {
            Body::Edge(terminal) => (Operand::Done(here), Use::Times(terminal)),
            Body::Unit(only) => (Operand::Done(here), self.times(only)),
            Body::Sequence(left, right) => {
                let (plan, how) = (Rc::clone(&self.plan), self.times(right));
                if let (&Definition::Edges(left), Use::Join(_)) = (plan.definition(left), how) {
                    // Few nodes have the same edges, so a variable for the product would only
                    // hold a second long row.
                    let target = self.address(target);
                    let mut ends = plan.matrix(left).row(node).iter();
                    return ends
                        .try_for_each(|&end| self.include_row(right, end, target, rank, algebra));
                }
                (self.demand(left, node, rank, algebra)?, how)
            }
            Body::Both(left, right) => {
                let left = self.demand(left, node, rank, algebra)?;
                let right = self.demand(right, node, rank, algebra)?;
                self.watch(right, Use::Both(left), target, algebra)?;
                (left, Use::Both(right))
            }
            Body::Test(test) => (
                self.demand(test.path, node, rank, algebra)?,
                Use::Test(test, node),
            ),
            Body::Identity => {
                self.deliver(here, target);
                return Ok(());
            }
            Body::Difference(..) => return Ok(()),
        };
        self.watch(source, how, target, algebra)
    }

    /// The use that multiplies by `right`. Every worker has all edges.
    fn times(&self, right: Nonterminal) -> Use {
        match *self.plan.definition(right) {
            Definition::Edges(terminal) => Use::Times(terminal),
            Definition::Bodies(_) => Use::Join(right),
        }
    }

    /// Applies `how` to what `source` holds, and to all that it gains later.
    pub(super) fn watch(
        &mut self,
        source: Operand,
        how: Use,
        target: VariableId,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        if let Operand::Growing(source) = source {
            self.variable(source).uses.push((how, target));
            self.links += 1;
        }
        match self.value(source, algebra)? {
            RowId::EMPTY => Ok(()),
            row => self.apply(how, row, target, algebra),
        }
    }

    /// Gives `target` what follows from the nodes in `gained`, which is not empty.
    pub(super) fn apply(
        &mut self,
        how: Use,
        gained: RowId,
        target: VariableId,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        let row = match how {
            Use::Times(terminal) => {
                algebra.product(gained, self.plan.matrix(terminal), terminal)?
            }
            Use::Join(right) => {
                let rank = self.variable(target).rank;
                return self.join(gained, right, self.address(target), rank, algebra);
            }
            Use::Except(negated) => algebra.difference(gained, negated)?,
            Use::Both(other) => {
                let other = self.value(other, algebra)?;
                algebra.intersection(other, gained)?
            }
            Use::Test(test, node) => match passes(test, gained, algebra.pool) {
                true => RowId::single(node),
                false => RowId::EMPTY,
            },
        };
        self.deliver(row, target);
        Ok(())
    }

    /// `target ⊇ left × right`, now and as `right` grows.
    fn join(
        &mut self,
        left: RowId,
        right: Nonterminal,
        target: Address,
        rank: Rank,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        let pool = algebra.pool;
        if pool.len(left) < SHARED_PRODUCT {
            let mut nodes = pool.nodes(left);
            return nodes.try_for_each(|node| self.include_row(right, node, target, rank, algebra));
        }
        let product = match self.products.get(&(left, right)) {
            Some(&known) => known,
            None => {
                let new = self.add_variable(rank.of_operand())?;
                self.products.insert((left, right), new);
                self.tasks.push(Task::Product(left, right, new));
                new
            }
        };
        self.include(Operand::Growing(product), target, algebra)
    }

    /// Links the rows at this worker's nodes of `left`, and asks each other worker for the product
    /// of its own nodes. So one row comes back from each, however many nodes there are.
    fn link_product(
        &mut self,
        left: RowId,
        right: Nonterminal,
        product: VariableId,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        let (target, rank) = (self.address(product), self.variable(product).rank);
        let (pool, mut parts) = (
            algebra.pool,
            vec![Vec::new(); self.partition.workers as usize],
        );
        for node in pool.nodes(left) {
            if self.may_have_row(right, node) {
                parts[self.partition.owner(node) as usize].push(node);
            }
        }
        algebra.spend(2 * pool.len(left))?;
        let (mut done, mut last) = (Vec::new(), None);
        for node in std::mem::take(&mut parts[self.index as usize]) {
            match self.demand(right, node, rank, algebra)? {
                Operand::Done(row) => done.push(row),
                source if last.replace(source) == Some(source) => {}
                source => self.include(source, target, algebra)?,
            }
        }
        self.deliver(algebra.union(&done)?, product);
        for (owner, nodes) in (0..).zip(parts).filter(|(_, nodes)| !nodes.is_empty()) {
            let part = algebra.row_of(&nodes)?;
            self.ask(owner, part, right, target, rank, algebra);
        }
        Ok(())
    }

    /// Makes `target` include the row of `head` at `node`, whoever owns that.
    #[inline]
    fn include_row(
        &mut self,
        head: Nonterminal,
        node: Node,
        target: Address,
        rank: Rank,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        let owner = self.partition.owner(node);
        if owner == self.index {
            let source = self.demand(head, node, rank, algebra)?;
            return self.include(source, target, algebra);
        }
        if self.may_have_row(head, node) {
            self.ask(owner, RowId::single(node), head, target, rank, algebra);
        }
        algebra.spend(WORK_PER_LINK)
    }

    #[inline]
    fn may_have_row(&self, head: Nonterminal, node: Node) -> bool {
        !matches!(self.plan.definition(head), Definition::Bodies(it) if it.cannot_start_at(node))
    }

    fn ask(
        &mut self,
        owner: WorkerIndex,
        left: RowId,
        right: Nonterminal,
        target: Address,
        rank: Rank,
        algebra: &Algebra<'_>,
    ) {
        let message = Message::Join {
            left: self.outbox.pack(owner, left, algebra.pool),
            right,
            target,
            rank,
        };
        self.outbox.push(owner, message);
    }

    /// Makes `target` include `source` from now on.
    #[inline]
    fn include(
        &mut self,
        source: Operand,
        target: Address,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        if let Operand::Growing(source) = source {
            let is_loop = self.address(source) == target;
            let supersets = &mut self.variable(source).supersets;
            if is_loop || supersets.last() == Some(&target) {
                return Ok(());
            }
            supersets.push(target);
            self.links += 1;
        }
        let row = self.value(source, algebra)?;
        self.send(row, target, algebra);
        algebra.spend(WORK_PER_LINK)
    }
}
