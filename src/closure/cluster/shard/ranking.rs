//! Orders the variables of all workers by their dependencies, and merges the cycles among them.
//!
//! A worker whose links have grown much asks for a ranking. All send their links to the first worker,
//! which finds the strongly connected components and tells each its variables' ranks. The variables
//! on a cycle of inclusions must end up equal, so each worker merges its own into one. What is left of
//! the cycle has one variable on each worker.

use rustc_hash::FxHashMap;

use super::messages::{Address, Links, Message, RankingMessage, Ranks};
use super::order::{Rank, Time};
use super::variables::{Fixpoint, Variable, WORK_PER_LINK};
use crate::budget::{Budget, Interrupt};
use crate::closure::cpu::parts::{Operand, VariableId};
use crate::components::heights;
use crate::index::narrow;
use crate::matrix::{Adjacency, Algebra, MAX_NODES, RowId};

/// Variables are ranked anew once the work since the last time has reached this for each variable
/// and link, which keeps ranking to a small part of the time.
const WORK_PER_RANKING: usize = 128;

/// Fewer variables and links than this are not worth the three rounds.
const MIN_RANKED_SIZE: usize = if cfg!(test) { 4 } else { 256 };

/// What the first worker needs for each variable and link of the whole job while it ranks them.
const RANKED_BYTES: usize = 40;

#[derive(Default)]
pub(super) struct Ranking {
    /// Variables are not updated meanwhile, since a better order is about to come.
    is_running: bool,
    owes_links: bool,
    /// What the first worker has got so far.
    links: Vec<Links>,
    ranks: Option<Ranks>,
    /// The number of variables and links, and the work done, at the last ranking.
    ranked_at: (usize, usize),
}

impl Ranking {
    pub(super) fn is_running(&self) -> bool {
        self.is_running
    }

    pub(super) fn has_work(&self) -> bool {
        self.owes_links || !self.links.is_empty() || self.ranks.is_some()
    }

    pub(super) fn hear(&mut self, message: RankingMessage) {
        match message {
            RankingMessage::Due => (self.is_running, self.owes_links) = (true, true),
            RankingMessage::Links(links) => self.links.push(links),
            RankingMessage::Ranks(ranks) => self.ranks = Some(ranks),
        }
    }

    /// A fast worker's request may arrive a round early. If the links were sent at once, a slow
    /// worker's request would then ask for them a second time.
    fn owes_links_at(&self, time: Time) -> bool {
        self.owes_links && !time.begins_turn()
    }
}

impl Fixpoint {
    /// Takes the next step of a ranking, or asks for one. `work` is all that this worker has done.
    pub(super) fn take_part_in_ranking(
        &mut self,
        time: Time,
        work: usize,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        let wrap = |message| Message::Ranking(Box::new(message));
        if self.ranking.owes_links_at(time) {
            self.ranking.owes_links = false;
            let links = self.links();
            self.outbox.push(0, wrap(RankingMessage::Links(links)));
        } else if self.ranking.links.len() == self.partition.workers as usize {
            let links = std::mem::take(&mut self.ranking.links);
            for (worker, ranks) in (0..).zip(rank(links, algebra.budget)?) {
                self.outbox.push(worker, wrap(RankingMessage::Ranks(ranks)));
            }
        } else if let Some(ranks) = self.ranking.ranks.take() {
            self.adopt(ranks, algebra)?;
            (self.ranking.is_running, self.ranking.ranked_at) = (false, (self.size(), work));
        } else if time.begins_turn() && !self.has_tasks() && self.is_due_for_ranking(work) {
            self.ranking.is_running = true;
            self.outbox.broadcast(|| wrap(RankingMessage::Due));
        }
        Ok(())
    }

    fn size(&self) -> usize {
        self.variables.len() + self.links
    }

    fn is_due_for_ranking(&self, work: usize) -> bool {
        let (size, (ranked, worked)) = (self.size(), self.ranking.ranked_at);
        size > ranked.max(MIN_RANKED_SIZE)
            && (size > 2 * ranked || work - worked > WORK_PER_RANKING * size)
    }

    fn links(&self) -> Links {
        let (mut supersets, mut uses) = (Vec::new(), Vec::new());
        for (id, variable) in (0..).zip(&self.variables) {
            // Other workers may still link to a variable that was merged.
            if self.representative(id) != id {
                supersets.push((id, self.address(id)));
            }
            supersets.extend(variable.supersets.iter().map(|&target| (id, target)));
            uses.extend(variable.uses.iter().map(|&(_, target)| (id, target)));
        }
        Links {
            worker: self.index,
            variables: narrow(self.variables.len()),
            supersets,
            uses,
        }
    }

    fn adopt(&mut self, ranks: Ranks, algebra: &mut Algebra<'_>) -> Result<(), Interrupt> {
        algebra.spend(WORK_PER_LINK * self.size())?;
        for (variable, rank) in self.variables.iter_mut().zip(ranks.ranks) {
            variable.rank = rank;
        }
        let mut dissolved = Vec::new();
        for cycle in ranks.cycles {
            self.merge(&cycle, &mut dissolved, algebra)?;
        }
        for id in 0..self.representatives.len() {
            self.representatives[id] = self.representative(self.representatives[id]);
        }
        let merged = FxHashMap::from_iter(ranks.merged);
        self.worklist.end_sweep();
        self.links = 0;
        for id in 0..narrow(self.variables.len()) {
            let mut variable = std::mem::take(&mut self.variables[id as usize]);
            self.redirect(&mut variable, id, &merged);
            self.links += variable.supersets.len() + variable.uses.len();
            if !variable.pending.is_empty() {
                (self.worklist).push(id, variable.rank, variable.is_on_cycle);
            }
            self.variables[id as usize] = variable;
        }
        for (missed, id, mut member) in dissolved {
            self.redirect(&mut member, id, &merged);
            (member.supersets.iter()).for_each(|&target| self.send(missed, target, algebra));
            for (how, target) in member.uses {
                self.apply(how, missed, target, algebra)?;
            }
        }
        Ok(())
    }

    /// Notes in `dissolved` each member whose links have not carried all of the merged value, with
    /// the part that they have missed.
    fn merge(
        &mut self,
        cycle: &[VariableId],
        dissolved: &mut Vec<(RowId, VariableId, Variable)>,
        algebra: &mut Algebra<'_>,
    ) -> Result<(), Interrupt> {
        let first = self.representative(cycle[0]);
        let members = cycle.iter().filter(|&&id| self.representative(id) == id);
        let members: Vec<_> = members.copied().collect();
        let values = (members.iter()).map(|&id| self.value(Operand::Growing(id), algebra));
        let values = values.collect::<Result<Vec<_>, _>>()?;
        let mut merged = Variable {
            rank: self.variable(first).rank,
            is_on_cycle: true,
            ..Variable::default()
        };
        merged.value.row = algebra.union(&values)?;
        for (id, value) in members.into_iter().zip(values) {
            let member = std::mem::take(&mut self.variables[id as usize]);
            self.representatives[id as usize] = first;
            merged.pending.extend_from_slice(&member.pending);
            merged.supersets.extend_from_slice(&member.supersets);
            merged.uses.extend_from_slice(&member.uses);
            match algebra.difference(merged.value.row, value)? {
                RowId::EMPTY => {}
                missed => dissolved.push((missed, id, member)),
            }
        }
        self.variables[first as usize] = merged;
        Ok(())
    }

    /// Points the links of variable `id` at representatives, and drops repeats.
    fn redirect(
        &self,
        variable: &mut Variable,
        id: VariableId,
        merged: &FxHashMap<Address, VariableId>,
    ) {
        let Variable {
            supersets, uses, ..
        } = variable;
        supersets.retain(|target| {
            target.variable = match target.worker == self.index {
                true => self.representative(target.variable),
                false => merged.get(target).copied().unwrap_or(target.variable),
            };
            *target != self.address(id)
        });
        supersets.sort_unstable();
        supersets.dedup();
        (uses.iter_mut()).for_each(|(_, target)| *target = self.representative(*target));
        uses.sort_unstable();
        uses.dedup();
    }
}

/// The ranks for each worker, from the links of all.
fn rank(mut links: Vec<Links>, budget: &Budget) -> Result<Vec<Ranks>, Interrupt> {
    links.sort_by_key(|links| links.worker);
    let sizes = (links.iter()).map(|it| it.variables as usize + it.supersets.len() + it.uses.len());
    let size: usize = sizes.sum();
    let memory = budget.reserve(size * RANKED_BYTES)?;
    if size > MAX_NODES {
        let limit = memory.bytes();
        return Err(Interrupt::Memory { limit });
    }
    // The variables of all workers are numbered in one row.
    let mut firsts = vec![0];
    for links in &links {
        firsts.push(firsts[firsts.len() - 1] + links.variables);
    }
    let total = firsts[links.len()] as usize;
    let number = |Address { worker, variable }| {
        // A variable may be newer than its worker's list.
        let number = firsts[worker as usize] + variable;
        (number < firsts[worker as usize + 1]).then_some(number)
    };
    let (mut inclusions, mut uses) = (Vec::new(), Vec::new());
    for (links, first) in links.iter().zip(&firsts) {
        let known = |&(id, target)| Some((first + id, number(target)?));
        inclusions.extend(links.supersets.iter().filter_map(known));
        uses.extend(links.uses.iter().map(|(id, to)| (first + id, first + to)));
    }
    let [inclusions, uses] = [inclusions, uses].map(|it| Adjacency::new(total, it.iter().copied()));

    let mut ranks: Vec<_> = links.iter().map(|_| Ranks::default()).collect();
    let mut representatives = vec![None; total];
    let worker_of = |number: u32| firsts.partition_point(|&first| first <= number) - 1;
    let supersets = |number| inclusions.row(number).iter().copied();
    let levels = heights(total, supersets, |cycle| {
        let mut cycle = cycle.to_vec();
        cycle.sort_unstable();
        for members in cycle.chunk_by(|&a, &b| worker_of(a) == worker_of(b)) {
            let worker = worker_of(members[0]);
            let ids: Vec<_> = members.iter().map(|it| it - firsts[worker]).collect();
            (members[1..].iter()).for_each(|&it| representatives[it as usize] = Some(ids[0]));
            ranks[worker].cycles.push(ids);
        }
    });
    budget.check()?;
    let dependants = |number| supersets(number).chain(uses.row(number).iter().copied());
    let stages = heights(total, dependants, |_| {});
    for ((ranks, links), range) in ranks.iter_mut().zip(&links).zip(firsts.windows(2)) {
        ranks.ranks.extend((range[0]..range[1]).map(|number| Rank {
            stage: u32::MAX - stages[number as usize],
            // Levels are two apart, to leave room for new variables.
            level: u32::MAX - 2 * levels[number as usize],
        }));
        let remote = links
            .supersets
            .iter()
            .filter(|it| it.1.worker != links.worker);
        let merged = |&(_, target)| Some((target, representatives[number(target)? as usize]?));
        ranks.merged.extend(remote.filter_map(merged));
    }
    Ok(ranks)
}
