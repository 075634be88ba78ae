//! One round of the fixpoint.

use smallvec::SmallVec;

use super::variable::{GrowingRow, RowVariable, Use, VariableId};
use super::{Fixpoint, WORK_PER_LINK};
use crate::budget::{Budget, Interrupt};
use crate::closure::cpu::descent::Workspace;
use crate::closure::cpu::scheduler::Scheduler;
use crate::matrix::RowId;

/// A variable's part in a round. The value is moved here, so that a thread can work on it.
pub(super) struct Update {
    variable: VariableId,
    value: GrowingRow,
    pending: SmallVec<[RowId; 4]>,
    gained: RowId,
    /// One for each [`Use::Times`] of the variable.
    products: SmallVec<[RowId; 4]>,
}

impl Fixpoint {
    /// Each variable takes in its pending rows, then passes on what it gained.
    pub(super) fn run(
        &mut self,
        round: &[VariableId],
        updates: &mut Vec<Update>,
        workspace: &Workspace,
        scheduler: &mut Scheduler,
        budget: &Budget,
    ) -> Result<(), Interrupt> {
        updates.extend(round.iter().map(|&variable| {
            let RowVariable { value, pending, .. } = &mut self.variables[variable as usize];
            Update {
                variable,
                value: std::mem::take(value),
                pending: std::mem::take(pending),
                gained: RowId::EMPTY,
                products: SmallVec::new(),
            }
        }));
        let variables = &self.variables;
        scheduler.for_each_chunk(workspace, budget, updates, |descent, _, updates| {
            for update in updates {
                update.gained = update
                    .value
                    .absorb(std::mem::take(&mut update.pending), &mut descent.algebra)?;
                for &(how, _) in variables[update.variable as usize]
                    .uses
                    .iter()
                    .filter(|_| update.gained != RowId::EMPTY)
                {
                    if let Use::Times(terminal) = how {
                        update
                            .products
                            .push(descent.times(update.gained, terminal)?);
                    }
                }
            }
            Ok(())
        })?;
        for update in updates.iter_mut() {
            self.variables[update.variable as usize].value = std::mem::take(&mut update.value);
        }

        let descent = &mut scheduler.descent(workspace, budget);
        for Update {
            variable,
            gained,
            products,
            ..
        } in updates
            .drain(..)
            .filter(|update| update.gained != RowId::EMPTY)
        {
            let (variable, mut products) = (variable as usize, products.into_iter());
            let (supersets, uses) = (
                self.variables[variable].supersets.len(),
                self.variables[variable].uses.len(),
            );
            descent
                .algebra
                .spend(WORK_PER_LINK * (1 + supersets + uses))?;
            for index in 0..supersets {
                self.send(gained, self.variables[variable].supersets[index]);
            }
            for index in 0..uses {
                match self.variables[variable].uses[index] {
                    (Use::Times(_), target) => {
                        self.send(products.next().unwrap_or_default(), target)
                    }
                    (how, target) => self.apply(how, gained, target, descent)?,
                }
            }
        }
        Ok(())
    }
}
