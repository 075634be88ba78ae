//! One round of the fixpoint.

use smallvec::SmallVec;

use super::variable::{Cell, CellId, Use, Value};
use super::{Network, WORK_PER_LINK};
use crate::budget::{Budget, Interrupt};
use crate::closure::cpu::descent::Rows;
use crate::closure::cpu::scheduler::Team;
use crate::matrix::RowId;

/// A cell's part in a round. It leaves the network for that time, so that threads can work on it.
pub(super) struct Job {
    cell: CellId,
    value: Value,
    inbox: SmallVec<[RowId; 4]>,
    gained: RowId,
    /// One for each [`Use::Times`] of the cell.
    products: SmallVec<[RowId; 4]>,
}

impl Network {
    /// Each cell takes in its inbox, then passes on what it gained.
    pub(super) fn run(
        &mut self,
        round: &[CellId],
        jobs: &mut Vec<Job>,
        rows: &Rows,
        team: &mut Team,
        budget: &Budget,
    ) -> Result<(), Interrupt> {
        jobs.extend(round.iter().map(|&cell| {
            let Cell { value, inbox, .. } = &mut self.cells[cell as usize];
            Job {
                cell,
                value: std::mem::take(value),
                inbox: std::mem::take(inbox),
                gained: RowId::EMPTY,
                products: SmallVec::new(),
            }
        }));
        let cells = &self.cells;
        team.share(rows, budget, jobs, |descent, _, jobs| {
            for job in jobs {
                job.gained = job
                    .value
                    .absorb(std::mem::take(&mut job.inbox), &mut descent.algebra)?;
                for &(how, _) in cells[job.cell as usize]
                    .uses
                    .iter()
                    .filter(|_| job.gained != RowId::EMPTY)
                {
                    if let Use::Times(terminal) = how {
                        job.products.push(descent.times(job.gained, terminal)?);
                    }
                }
            }
            Ok(())
        })?;
        for job in jobs.iter_mut() {
            self.cells[job.cell as usize].value = std::mem::take(&mut job.value);
        }

        let descent = &mut team.leader(rows, budget);
        for Job {
            cell,
            gained,
            products,
            ..
        } in jobs.drain(..).filter(|job| job.gained != RowId::EMPTY)
        {
            let (cell, mut products) = (cell as usize, products.into_iter());
            let (copies, uses) = (self.cells[cell].copies.len(), self.cells[cell].uses.len());
            descent.algebra.spend(WORK_PER_LINK * (1 + copies + uses))?;
            for index in 0..copies {
                self.send(gained, self.cells[cell].copies[index]);
            }
            for index in 0..uses {
                match self.cells[cell].uses[index] {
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
