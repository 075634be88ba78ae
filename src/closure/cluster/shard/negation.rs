//! Bodies with `not`, which wait until the negated row is complete.
//!
//! A new pass begins only when no worker has other work. A row can then gain nodes only through a
//! negation that still waits, and those of the lowest stratum depend on none of them. So in the first
//! round of a pass each worker tells all its lowest stratum, and in the second they decide the
//! negations of the lowest that any has named.

use super::messages::Message;
use super::order::Time;
use super::variables::Fixpoint;
use crate::budget::Interrupt;
use crate::closure::Body;
use crate::closure::cpu::parts::{Operand, Use, VariableId, passes};
use crate::matrix::{Algebra, Node, RowId};

/// `target` is to include row `node` of `body`.
struct Negation {
    body: Body,
    node: Node,
    /// Row `node` of the operand under `not`, and that operand's stratum.
    negated: Operand,
    stratum: u32,
    target: VariableId,
}

#[derive(Default)]
pub(super) struct Negations {
    waiting: Vec<Negation>,
    has_voted: bool,
    /// The lowest stratum that was named at this time.
    lowest: (Time, u32),
}

impl Negations {
    pub(super) fn are_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub(super) fn has_voted(&self) -> bool {
        self.has_voted
    }

    pub(super) fn hear(&mut self, stratum: u32, time: Time) {
        if time != self.lowest.0 || stratum < self.lowest.1 {
            self.lowest = (time, stratum);
        }
    }
}

impl Fixpoint {
    pub(super) fn add_negation(
        &mut self,
        body: Body,
        node: Node,
        negated: Operand,
        target: VariableId,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        let operand = body.negated_operand();
        let negation = Negation {
            body,
            node,
            negated,
            stratum: operand.map_or(0, |operand| self.plan.stratum[operand as usize]),
            target,
        };
        match negated {
            Operand::Done(_) => self.decide(&negation, algebra)?,
            Operand::Growing(_) => {
                self.negations.waiting.push(negation);
                self.links += 2;
            }
        }
        Ok(())
    }

    /// Takes the two steps at the start of a pass. Returns `true` after the first, which must be all
    /// the work of its round.
    pub(super) fn vote_on_negations(
        &mut self,
        time: Time,
        algebra: &mut Algebra<'_>,
    ) -> Result<bool, Interrupt> {
        let negations = &mut self.negations;
        if std::mem::take(&mut negations.has_voted) {
            let lowest = negations.lowest.1;
            let ready = negations.waiting.extract_if(.., |it| it.stratum == lowest);
            for negation in ready.collect::<Vec<_>>() {
                self.decide(&negation, algebra)?;
            }
        } else if time.begins_pass()
            && let Some(stratum) = negations.waiting.iter().map(|it| it.stratum).min()
        {
            negations.has_voted = true;
            self.outbox.broadcast(|| Message::Negation { stratum });
        }
        Ok(self.negations.has_voted)
    }

    fn decide(&mut self, negation: &Negation, algebra: &mut Algebra<'_>) -> Result<(), Interrupt> {
        let &Negation { node, target, .. } = negation;
        let row = self.value(negation.negated, algebra)?;
        if let Body::Difference(left, _) = negation.body {
            let rank = self.variable(target).rank;
            let left = self.demand(left, node, rank, algebra)?;
            return self.watch(left, Use::Except(row), target, algebra);
        }
        if matches!(negation.body, Body::Test(test) if passes(test, row, algebra.pool)) {
            self.deliver(RowId::single(node), target);
        }
        Ok(())
    }
}
