//! Merges the cycles among the cells, and finds an order for the rest.

use super::Network;
use super::variable::{Cell, CellId, Source, Use};
use super::worklist::{Agenda, Rank};
use crate::budget::{Budget, Interrupt};
use crate::closure::components;
use crate::closure::cpu::descent::Descent;
use crate::index::narrow;
use crate::matrix::RowId;

/// Cells are ranked anew once the work since the last time has reached this for each cell and
/// link, which keeps ranking to a small part of the time.
const WORK_PER_RANKING: usize = 128;

impl Network {
    pub(super) fn is_due_for_ranking(&self, work: usize) -> bool {
        let (size, (old_size, old_work)) = (self.size(), self.ranked_at);
        size > old_size
            && (size > 2 * old_size || work - old_work > WORK_PER_RANKING * size)
            && self.agenda.is_between_waves()
    }

    /// Merges each cycle of inclusions into one cell, and puts the agenda in dependency order.
    pub(super) fn rank(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        self.tidy_links(descent)?;
        let (cycles, heights) = inclusion_cycles(&self.cells, descent.algebra.budget)?;
        let mut owed = Vec::new();
        for cycle in &cycles {
            self.merge(cycle, &mut owed, descent)?;
        }
        if !cycles.is_empty() {
            for cell in 0..self.leaders.len() {
                self.leaders[cell] = self.leaders[self.leaders[cell] as usize];
            }
            self.tidy_links(descent)?;
        }
        assign_ranks(&mut self.cells, &heights, descent.algebra.budget)?;
        self.agenda = Agenda::default();
        for (id, cell) in (0..)
            .zip(&self.cells)
            .filter(|(_, cell)| !cell.inbox.is_empty())
        {
            self.agenda.push(id, cell.rank);
        }
        for (how, missed, target) in owed {
            match how {
                Some(how) => self.apply(how, missed, target, descent)?,
                None => self.send(missed, target),
            }
        }
        Ok(())
    }

    /// Notes in `owed` what each copy and use of a member has not seen of the merged value.
    fn merge(
        &mut self,
        cycle: &[CellId],
        owed: &mut Vec<(Option<Use>, RowId, CellId)>,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        let values = cycle
            .iter()
            .map(|&member| self.value(Source::Cell(member), descent))
            .collect::<Result<Vec<_>, _>>()?;
        let mut merged = Cell::default();
        merged.value.row = descent.algebra.union(&values)?;
        cycle
            .iter()
            .for_each(|&member| self.leaders[member as usize] = cycle[0]);
        for &member in cycle {
            let Cell {
                value,
                inbox,
                mut copies,
                uses,
                ..
            } = std::mem::take(&mut self.cells[member as usize]);
            copies.retain(|copy| self.leaders[*copy as usize] != cycle[0]);
            if value.row != merged.value.row && !(copies.is_empty() && uses.is_empty()) {
                let missed = descent.algebra.difference(merged.value.row, value.row)?;
                owed.extend(copies.iter().map(|&target| (None, missed, target)));
                owed.extend(
                    uses.iter()
                        .map(|&(how, target)| (Some(how), missed, target)),
                );
            }
            merged.inbox.extend(inbox);
            merged.copies.extend(copies);
            merged.uses.extend(uses);
        }
        self.cells[cycle[0] as usize] = merged;
        Ok(())
    }

    /// Points every link at a leader, and drops repeats.
    fn tidy_links(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let mut last_source = vec![CellId::MAX; self.cells.len()];
        self.links = 0;
        for (id, Cell { copies, uses, .. }) in (0..).zip(&mut self.cells) {
            last_source[id as usize] = id;
            copies.retain(|copy| {
                *copy = self.leaders[*copy as usize];
                std::mem::replace(&mut last_source[*copy as usize], id) != id
            });
            uses.iter_mut()
                .for_each(|(_, target)| *target = self.leaders[*target as usize]);
            uses.sort_unstable();
            uses.dedup();
            self.links += copies.len() + uses.len();
            descent.algebra.spend(1 + copies.len())?;
        }
        Ok(())
    }
}

/// The groups of cells that include each other, and so must end up equal; and for each cell the
/// length of the longest chain of inclusions that starts at its group.
fn inclusion_cycles(
    cells: &[Cell],
    budget: &Budget,
) -> Result<(Vec<Vec<CellId>>, Vec<u32>), Interrupt> {
    let mut cycles = Vec::new();
    let copies = |cell: CellId| cells[cell as usize].copies.iter().copied();
    let heights = heights(cells.len(), copies, budget, |group| {
        if group.len() > 1 {
            cycles.push(group.to_vec());
        }
    })?;
    Ok((cycles, heights))
}

/// `inclusion_heights` come from [`inclusion_cycles`].
fn assign_ranks(
    cells: &mut [Cell],
    inclusion_heights: &[u32],
    budget: &Budget,
) -> Result<(), Interrupt> {
    let dependants = |cell: CellId| {
        let Cell { copies, uses, .. } = &cells[cell as usize];
        copies
            .iter()
            .copied()
            .chain(uses.iter().map(|&(_, target)| target))
    };
    let heights = heights(cells.len(), dependants, budget, |_| {})?;
    for ((cell, height), inclusion_height) in cells.iter_mut().zip(heights).zip(inclusion_heights) {
        // Levels are two apart, to leave room for new cells.
        cell.rank = Rank {
            stage: u32::MAX - height,
            level: u32::MAX - 2 * inclusion_height,
        };
    }
    Ok(())
}

/// For each vertex, the length of the longest path from its strongly connected component.
fn heights<I: Iterator<Item = u32>>(
    vertices: usize,
    successors: impl Fn(u32) -> I,
    budget: &Budget,
    mut found: impl FnMut(&[u32]),
) -> Result<Vec<u32>, Interrupt> {
    // Once the work is stopped, the search sees no more edges and so ends soon.
    let successors = |vertex| successors(vertex).take(budget.stopped().map_or(usize::MAX, |_| 0));
    let mut heights = vec![0; vertices];
    components::visit(vertices, 0..narrow(vertices), successors, |group| {
        // The group's own members still stand at zero.
        let below = group
            .iter()
            .flat_map(|&member| successors(member))
            .map(|next| heights[next as usize])
            .max();
        group
            .iter()
            .for_each(|&member| heights[member as usize] = below.unwrap_or(0) + 1);
        found(group);
    });
    budget.stopped().map_or(Ok(heights), Err)
}
