//! Merges the cycles among the variables, and finds an order for the rest.

use super::Fixpoint;
use super::variable::{Operand, RowVariable, Use, VariableId};
use super::worklist::{Rank, Worklist};
use crate::budget::{Budget, Interrupt};
use crate::closure::components;
use crate::closure::cpu::descent::Descent;
use crate::index::narrow;
use crate::matrix::RowId;

/// Variables are ranked anew once the work since the last time has reached this for each variable
/// and link, which keeps ranking to a small part of the time.
const WORK_PER_RANKING: usize = 128;

impl Fixpoint {
    pub(super) fn is_due_for_ranking(&self, work: usize) -> bool {
        let (size, (old_size, old_work)) = (self.size(), self.ranked_at);
        size > old_size
            && (size > 2 * old_size || work - old_work > WORK_PER_RANKING * size)
            && self.worklist.is_between_waves()
    }

    /// Merges each cycle of inclusions into one variable, and puts the worklist in dependency order.
    pub(super) fn rank(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        self.deduplicate_links(descent)?;
        let (cycles, heights) = inclusion_cycles(&self.variables, descent.algebra.budget)?;
        let mut owed = Vec::new();
        for cycle in &cycles {
            self.merge(cycle, &mut owed, descent)?;
        }
        if !cycles.is_empty() {
            for variable in 0..self.representatives.len() {
                self.representatives[variable] =
                    self.representatives[self.representatives[variable] as usize];
            }
            self.deduplicate_links(descent)?;
        }
        assign_ranks(&mut self.variables, &heights, descent.algebra.budget)?;
        self.worklist = Worklist::default();
        for (id, variable) in (0..)
            .zip(&self.variables)
            .filter(|(_, variable)| !variable.pending.is_empty())
        {
            self.worklist.push(id, variable.rank);
        }
        for (how, missed, target) in owed {
            match how {
                Some(how) => self.apply(how, missed, target, descent)?,
                None => self.send(missed, target),
            }
        }
        Ok(())
    }

    /// Notes in `owed` what each superset and use of a member has not seen of the merged value.
    fn merge(
        &mut self,
        cycle: &[VariableId],
        owed: &mut Vec<(Option<Use>, RowId, VariableId)>,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        let values = cycle
            .iter()
            .map(|&member| self.value(Operand::Growing(member), descent))
            .collect::<Result<Vec<_>, _>>()?;
        let mut merged = RowVariable::default();
        merged.value.row = descent.algebra.union(&values)?;
        cycle
            .iter()
            .for_each(|&member| self.representatives[member as usize] = cycle[0]);
        for &member in cycle {
            let RowVariable {
                value,
                pending,
                mut supersets,
                uses,
                ..
            } = std::mem::take(&mut self.variables[member as usize]);
            supersets.retain(|superset| self.representatives[*superset as usize] != cycle[0]);
            if value.row != merged.value.row && !(supersets.is_empty() && uses.is_empty()) {
                let missed = descent.algebra.difference(merged.value.row, value.row)?;
                owed.extend(supersets.iter().map(|&target| (None, missed, target)));
                owed.extend(
                    uses.iter()
                        .map(|&(how, target)| (Some(how), missed, target)),
                );
            }
            merged.pending.extend(pending);
            merged.supersets.extend(supersets);
            merged.uses.extend(uses);
        }
        self.variables[cycle[0] as usize] = merged;
        Ok(())
    }

    /// Points every link at a representative, and drops repeats.
    fn deduplicate_links(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let mut last_source = vec![VariableId::MAX; self.variables.len()];
        self.links = 0;
        for (
            id,
            RowVariable {
                supersets, uses, ..
            },
        ) in (0..).zip(&mut self.variables)
        {
            last_source[id as usize] = id;
            supersets.retain(|superset| {
                *superset = self.representatives[*superset as usize];
                std::mem::replace(&mut last_source[*superset as usize], id) != id
            });
            uses.iter_mut()
                .for_each(|(_, target)| *target = self.representatives[*target as usize]);
            uses.sort_unstable();
            uses.dedup();
            self.links += supersets.len() + uses.len();
            descent.algebra.spend(1 + supersets.len())?;
        }
        Ok(())
    }
}

/// The groups of variables that include each other, and so must end up equal; and for each variable the
/// length of the longest chain of inclusions that starts at its group.
fn inclusion_cycles(
    variables: &[RowVariable],
    budget: &Budget,
) -> Result<(Vec<Vec<VariableId>>, Vec<u32>), Interrupt> {
    let mut cycles = Vec::new();
    let supersets = |variable: VariableId| variables[variable as usize].supersets.iter().copied();
    let heights = heights(variables.len(), supersets, budget, |group| {
        if group.len() > 1 {
            cycles.push(group.to_vec());
        }
    })?;
    Ok((cycles, heights))
}

/// `inclusion_heights` come from [`inclusion_cycles`].
fn assign_ranks(
    variables: &mut [RowVariable],
    inclusion_heights: &[u32],
    budget: &Budget,
) -> Result<(), Interrupt> {
    let dependants = |variable: VariableId| {
        let RowVariable {
            supersets, uses, ..
        } = &variables[variable as usize];
        supersets
            .iter()
            .copied()
            .chain(uses.iter().map(|&(_, target)| target))
    };
    let heights = heights(variables.len(), dependants, budget, |_| {})?;
    for ((variable, height), inclusion_height) in
        variables.iter_mut().zip(heights).zip(inclusion_heights)
    {
        // Levels are two apart, to leave room for new variables.
        variable.rank = Rank {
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
