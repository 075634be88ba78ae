//! One round of the fixpoint.

use parking_lot::Mutex;
use smallvec::SmallVec;

use super::variable::{GrowingRow, RowVariable, Use, VariableId, deliver};
use super::{Fixpoint, WORK_PER_LINK};
use crate::budget::{Budget, Interrupt};
use crate::closure::cpu::scheduler::{Scheduler, Threads};
use crate::closure::cpu::workspace::Workspace;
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
                pending: std::mem::take(pending.get_mut()),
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
        let mut links = 0;
        updates.retain_mut(|update| {
            let variable = &mut self.variables[update.variable as usize];
            variable.value = std::mem::take(&mut update.value);
            let has_gained = update.gained != RowId::EMPTY;
            links += usize::from(has_gained) * (1 + variable.supersets.len() + variable.uses.len());
            has_gained
        });
        let threads = scheduler.threads.count_for(WORK_PER_LINK * links);
        let is_sent = threads > 1;
        if is_sent {
            self.send_on_threads(updates, &scheduler.threads, threads);
        }

        let descent = &mut scheduler.descent(workspace, budget);
        descent.algebra.spend(WORK_PER_LINK * links)?;
        for update in updates.drain(..) {
            let (variable, gained) = (update.variable as usize, update.gained);
            let mut products = update.products.into_iter().filter(|_| !is_sent);
            let RowVariable {
                supersets, uses, ..
            } = &self.variables[variable];
            let (supersets, uses) = (if is_sent { 0 } else { supersets.len() }, uses.len());
            for index in 0..supersets {
                self.send(gained, self.variables[variable].supersets[index]);
            }
            for index in 0..uses {
                match self.variables[variable].uses[index] {
                    (Use::Times(_), target) => {
                        products
                            .next()
                            .into_iter()
                            .for_each(|product| self.send(product, target));
                    }
                    (how, target) => self.apply(how, gained, target, descent)?,
                }
            }
        }
        Ok(())
    }

    /// Sends the gained rows to the supersets, and their products to the uses. That makes no new
    /// link, so threads can share it.
    fn send_on_threads(&mut self, updates: &[Update], threads: &Threads, count: usize) {
        let woken = Mutex::new(Vec::new());
        threads.for_each(
            count,
            updates.chunks(updates.len().div_ceil(count)),
            |updates| {
                let mut newly_pending = Vec::new();
                let mut send = |row, target: VariableId| {
                    let target = self.representatives[target as usize];
                    let RowVariable {
                        value,
                        pending,
                        rank,
                        ..
                    } = &self.variables[target as usize];
                    if row != value.row && deliver(row, value.row, &mut pending.lock()) {
                        newly_pending.push((target, *rank));
                    }
                };
                for update in updates {
                    let RowVariable {
                        supersets, uses, ..
                    } = &self.variables[update.variable as usize];
                    supersets
                        .iter()
                        .for_each(|&target| send(update.gained, target));
                    let targets = uses.iter().filter(|(how, _)| matches!(how, Use::Times(_)));
                    (update.products.iter().zip(targets))
                        .for_each(|(&product, &(_, target))| send(product, target));
                }
                woken.lock().push(newly_pending);
            },
        );
        for (variable, rank) in woken.into_inner().into_iter().flatten() {
            self.worklist.push(variable, rank);
        }
    }
}
