//! Bodies with `not`, which wait until the negated row is complete.
//!
//! A variable only grows, so nothing may be derived from what a growing row still lacks. Once the
//! worklist is empty, a row can gain nodes only through a negation that still waits. Negations of
//! the lowest stratum depend on none of those, so their rows are complete.

use super::Fixpoint;
use super::variable::{Operand, Use, VariableId};
use crate::budget::Interrupt;
use crate::closure::Body;
use crate::closure::cpu::descent::{Descent, passes};
use crate::matrix::{Node, RowId};

/// `target` is to include row `node` of `body`.
pub(super) struct Negation {
    pub(super) body: Body,
    pub(super) node: Node,
    /// Row `node` of the operand under `not`.
    pub(super) negated: Operand,
    pub(super) target: VariableId,
}

impl Fixpoint {
    pub(super) fn add_negation(
        &mut self,
        negation: Negation,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        if let Operand::Done(_) = negation.negated {
            return self.link_negation(&negation, descent);
        }
        self.negations.push(negation);
        Ok(())
    }

    /// Links the waiting negations of the lowest stratum. The worklist must be empty.
    pub(super) fn decide_negations(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let strata = &descent.workspace.plan.stratum;
        let stratum = |negation: &Negation| {
            let operand = negation.body.negated_operand();
            operand.map(|operand| strata[operand as usize])
        };
        let lowest = self.negations.iter().map(stratum).min().flatten();
        let ready = self.negations.extract_if(.., |it| stratum(it) == lowest);
        let ready: Vec<_> = ready.collect();
        (ready.iter()).try_for_each(|negation| self.link_negation(negation, descent))
    }

    fn link_negation(
        &mut self,
        negation: &Negation,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        let Negation { node, target, .. } = *negation;
        let negated = self.value(negation.negated, descent)?;
        match negation.body {
            Body::Difference(left, _) => {
                let rank = self.variables[target as usize].rank;
                let left = self.demand((left, node), rank, descent)?;
                self.watch(left, Use::Except(negated), target, descent)?;
            }
            Body::Test(test) if passes(test, negated, &descent.workspace.pool) => {
                self.send(RowId::single(node), target);
            }
            _ => {}
        }
        Ok(())
    }
}
