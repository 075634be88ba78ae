//! Merges the cycles among the variables, and finds an order for the rest.

use super::variable::{Operand, RowVariable, Use, VariableId};
use super::worklist::{Rank, Worklist};
use super::{Fixpoint, WORK_PER_LINK};
use crate::budget::{Budget, Interrupt};
use crate::closure::components;
use crate::closure::cpu::descent::Descent;
use crate::closure::cpu::scheduler::Scheduler;
use crate::closure::cpu::workspace::Workspace;
use crate::index::narrow;
use crate::matrix::{RowId, Threads};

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
    pub(super) fn rank(
        &mut self,
        workspace: &Workspace,
        scheduler: &mut Scheduler,
        budget: &Budget,
    ) -> Result<(), Interrupt> {
        let work = WORK_PER_LINK * self.size();
        let threads = scheduler.threads.count_for(work);
        self.deduplicate_links(&scheduler.threads, threads);
        // Merging changes neither order, so the two searches can run before it, and at once.
        let mut orders = [Order::default(), Order::default()];
        let searches = orders.iter_mut().zip([false, true]);
        (scheduler.threads).map(threads, searches, |(order, with_uses)| {
            *order = Order::of(&self.variables, with_uses, budget);
        });
        budget.check()?;
        let [inclusions, dependencies] = orders;
        let cycles = inclusions.cycles;
        let mut owed = Vec::new();
        for cycle in &cycles {
            self.merge(cycle, &mut owed, &mut scheduler.descent(workspace, budget))?;
        }
        if !cycles.is_empty() {
            for variable in 0..self.representatives.len() {
                self.representatives[variable] =
                    self.representatives[self.representatives[variable] as usize];
            }
            self.deduplicate_links(&scheduler.threads, threads);
        }
        let heights = dependencies.heights.into_iter().zip(inclusions.heights);
        for (variable, (stage, level)) in self.variables.iter_mut().zip(heights) {
            // Levels are two apart, to leave room for new variables.
            variable.rank = Rank {
                stage: u32::MAX - stage,
                level: u32::MAX - 2 * level,
            };
        }
        let descent = &mut scheduler.descent(workspace, budget);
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
    fn deduplicate_links(&mut self, threads: &Threads, count: usize) {
        let representatives = &self.representatives;
        let share = representatives.len().div_ceil(count).max(1);
        let shares = self.variables.chunks_mut(share).enumerate();
        let links = threads.map(count, shares, |(number, variables)| {
            let (mut last_source, mut kept) = (vec![VariableId::MAX; representatives.len()], 0);
            for (id, variable) in (narrow(number * share)..).zip(variables) {
                last_source[id as usize] = id;
                variable.supersets.retain(|superset| {
                    *superset = representatives[*superset as usize];
                    std::mem::replace(&mut last_source[*superset as usize], id) != id
                });
                (variable.uses.iter_mut())
                    .for_each(|(_, target)| *target = representatives[*target as usize]);
                variable.uses.sort_unstable();
                variable.uses.dedup();
                kept += variable.supersets.len() + variable.uses.len();
            }
            kept
        });
        self.links = links.iter().sum();
    }
}

/// The strongly connected components of the variables, along some of their links.
#[derive(Default)]
struct Order {
    /// For each variable, the length of the longest path from its component.
    heights: Vec<u32>,
    /// The components of several variables. Along inclusions alone, those must end up equal.
    cycles: Vec<Vec<VariableId>>,
}

impl Order {
    /// Once the `budget` is stopped, the search sees no more links and so ends soon.
    fn of(variables: &[RowVariable], with_uses: bool, budget: &Budget) -> Self {
        let successors = |variable: VariableId| {
            let RowVariable {
                supersets, uses, ..
            } = &variables[variable as usize];
            let is_running = budget.stopped().is_none();
            let supersets = if is_running { &supersets[..] } else { &[] };
            let uses = if is_running && with_uses {
                &uses[..]
            } else {
                &[]
            };
            supersets
                .iter()
                .copied()
                .chain(uses.iter().map(|&(_, target)| target))
        };
        let mut cycles = Vec::new();
        let note = |cycle: &[VariableId]| cycles.push(cycle.to_vec());
        let heights = components::heights(variables.len(), successors, note);
        Self { heights, cycles }
    }
}
