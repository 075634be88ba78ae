//! One round of the fixpoint.
//!
//! Variables take in their pending rows on all threads. Meanwhile the calling thread passes on what
//! the first of them gained. A variable shows its old value until its own gain is passed on, so a
//! link that is made in between gets the one now and the other then.

use std::mem::take;

use smallvec::SmallVec;

use super::variable::{GrowingRow, Use, VariableId};
use super::{Fixpoint, WORK_PER_LINK};
use crate::budget::{Budget, Interrupt};
use crate::closure::cpu::descent::Descent;
use crate::closure::cpu::scheduler::Scheduler;
use crate::closure::cpu::workspace::Workspace;
use crate::matrix::RowId;

/// A variable's part in a round, with all that a thread needs to work on it.
pub(super) struct Update {
    variable: VariableId,
    value: GrowingRow,
    pending: SmallVec<[RowId; 4]>,
    /// On loan from the variable, since a round makes no new uses.
    uses: Vec<(Use, VariableId)>,
    gained: RowId,
    /// One for each [`Use::Times`] among the `uses`.
    products: SmallVec<[RowId; 4]>,
}

impl Update {
    fn absorb(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        self.gained = (self.value).absorb(take(&mut self.pending), &mut descent.algebra)?;
        for &(how, _) in self.uses.iter().filter(|_| self.gained != RowId::EMPTY) {
            if let Use::Times(terminal) = how {
                self.products.push(descent.times(self.gained, terminal)?);
            }
        }
        Ok(())
    }
}

impl Fixpoint {
    pub(super) fn run(
        &mut self,
        round: &[VariableId],
        updates: &mut Vec<Update>,
        workspace: &Workspace,
        scheduler: &mut Scheduler,
        budget: &Budget,
    ) -> Result<(), Interrupt> {
        updates.clear();
        updates.extend(round.iter().map(|&id| {
            let variable = &mut self.variables[id as usize];
            Update {
                variable: id,
                // Only another variable's update could read the old value.
                value: match round {
                    [_] => take(&mut variable.value),
                    _ => variable.value.clone(),
                },
                pending: take(&mut variable.pending),
                uses: take(&mut variable.uses),
                gained: RowId::EMPTY,
                products: SmallVec::new(),
            }
        }));
        scheduler.pipeline(
            workspace,
            budget,
            updates,
            |descent, _, chunk| chunk.iter_mut().try_for_each(|it| it.absorb(descent)),
            |descent, chunk| (chunk.iter_mut()).try_for_each(|it| self.pass_on(it, descent)),
        )
    }

    fn pass_on(&mut self, update: &mut Update, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let (variable, gained) = (update.variable as usize, update.gained);
        self.variables[variable].value = take(&mut update.value);
        if gained != RowId::EMPTY {
            let supersets = self.variables[variable].supersets.len();
            (descent.algebra).spend(WORK_PER_LINK * (1 + supersets + update.uses.len()))?;
            for index in 0..supersets {
                self.send(gained, self.variables[variable].supersets[index]);
            }
            let mut products = update.products.iter().copied();
            for &(how, target) in &update.uses {
                match how {
                    Use::Times(_) => self.send(products.next().unwrap_or_default(), target),
                    _ => self.apply(how, gained, target, descent)?,
                }
            }
        }
        self.variables[variable].uses = take(&mut update.uses);
        Ok(())
    }
}
