//! The semi-naive fixpoint, for rows that depend on each other in a cycle.
//!
//! Each such row is a [`Cell`] that knows which cells include it or use it. Only the nodes that a
//! cell gains are passed on, so a round costs what changed. Cells and links are made as rules
//! demand them; all only grow, and there are finitely many, so the work ends.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::agenda::{Agenda, Rank};
use super::cell::{Cell, CellId, Source, Use, Value};
use super::descent::{Descent, Place, Rows, passes};
use super::plan::Definition;
use super::ranking;
use super::table::State;
use super::team::Team;
use crate::budget::{Budget, Interrupt, Reservation};
use crate::closure::{Body, Nonterminal, Test};
use crate::matrix::{MAX_NODES, Node, RowId, narrow};

/// Cells that gain the same row of this many nodes share one cell for its product.
const SHARED_JOIN: usize = 4;
/// The work of passing a row along a link, or of making one.
const WORK_PER_LINK: usize = 8;
/// Cells are ranked anew once the work since the last time has reached this for each cell and
/// link, which is a little more than ranking costs.
const WORK_PER_RANKING: usize = 48;
/// Dead rows are freed whenever the pool has doubled and grown by this much.
const COLLECTION_BYTES: usize = if cfg!(test) { 1 } else { 32 << 20 };
/// A link with its share of slack, of messages in flight and of the ranking's stacks.
const LINK_BYTES: usize = 16;

pub(super) struct Network {
    cells: Vec<Cell>,
    /// The cell that stands for each one: itself, unless it was merged into a cycle.
    leaders: Vec<CellId>,
    /// The row that each cell was made for, but for those in `joins`.
    places: Vec<(Place, CellId)>,
    /// How many of `places` have had their rules linked up.
    expanded: usize,
    /// The cell for the product of a row and a nonterminal.
    joins: FxHashMap<(RowId, Nonterminal), CellId>,
    /// Negated tests, which wait until their paths are complete.
    negations: Vec<(Test, Node, Source, CellId)>,
    agenda: Agenda,
    links: usize,
    /// The number of cells and links, and the team's work, at the last ranking.
    ranked_at: (usize, usize),
    memory: Reservation,
}

/// A cell's part in a round. It leaves the network for that time, so that threads can work on it.
struct Job {
    cell: CellId,
    value: Value,
    inbox: SmallVec<[RowId; 4]>,
    gained: RowId,
    /// One for each [`Use::Times`] of the cell.
    products: SmallVec<[RowId; 4]>,
}

impl Network {
    /// Finishes the `wanted` rows and all that they depend on. Returns the number of rounds.
    pub(super) fn solve(
        wanted: &[Place],
        rows: &mut Rows,
        team: &mut Team,
        budget: &Budget,
    ) -> Result<usize, Interrupt> {
        let mut network = Self {
            cells: Vec::new(),
            leaders: Vec::new(),
            places: Vec::new(),
            expanded: 0,
            joins: FxHashMap::default(),
            negations: Vec::new(),
            agenda: Agenda::default(),
            links: 0,
            ranked_at: (0, 0),
            memory: budget.reserve(0)?,
        };
        for &place in wanted {
            network.demand(place, Rank::default(), &mut team.leader(rows, budget))?;
        }
        let (mut rounds, mut jobs, mut live_bytes) = (0, Vec::new(), rows.pool.bytes());
        loop {
            network.expand(&mut team.leader(rows, budget))?;
            if network.is_due_for_ranking(team.work()) {
                network.rank(&mut team.leader(rows, budget))?;
                network.ranked_at = (network.size(), team.work());
                continue;
            }
            if rows.pool.bytes() > 2 * live_bytes + COLLECTION_BYTES {
                network.free_dead_rows(rows, team);
                live_bytes = rows.pool.bytes();
            }
            if let Some(round) = network.agenda.pop() {
                network.run(&round, &mut jobs, rows, team, budget)?;
                rounds += 1;
            } else if network.negations.is_empty() {
                break;
            } else {
                network.decide_negations(&mut team.leader(rows, budget))?;
            }
        }
        network.publish(&mut team.leader(rows, budget))?;
        team.take_obstacles();
        Ok(rounds)
    }

    fn size(&self) -> usize {
        self.cells.len() + self.links
    }

    fn add_cell(&mut self, rank: Rank) -> Result<CellId, Interrupt> {
        if self.cells.len() == MAX_NODES {
            return Err(Interrupt::Memory {
                limit: self.memory.bytes(),
            });
        }
        let cell = narrow(self.cells.len());
        self.cells.push(Cell {
            rank,
            ..Cell::default()
        });
        self.leaders.push(cell);
        self.charge()?;
        Ok(cell)
    }

    fn charge(&self) -> Result<(), Interrupt> {
        let needed = 2 * size_of::<Cell>() * self.cells.len() + LINK_BYTES * self.links;
        if needed > self.memory.bytes() {
            self.memory.grow(needed + needed / 8 - self.memory.bytes())
        } else {
            Ok(())
        }
    }

    /// The finished row if a descent can get it, and else its cell, made for a cell of `rank`.
    #[inline]
    fn demand(
        &mut self,
        (head, node): Place,
        rank: Rank,
        descent: &mut Descent<'_>,
    ) -> Result<Source, Interrupt> {
        let rows = descent.rows;
        let Definition::Rules(rules) = rows.plan.definition(head) else {
            return Ok(Source::Done(descent.root(head, node)?.unwrap_or_default()));
        };
        match rows.table.get(rules.home, node) {
            State::Done(row) => return Ok(Source::Done(row)),
            State::Cell(cell) => return Ok(Source::Cell(self.leaders[cell as usize])),
            _ => {}
        }
        if let Some(row) = descent.root(head, node)? {
            return Ok(Source::Done(row));
        }
        let cell = self.add_cell(rank.before())?;
        self.places.push(((head, node), cell));
        rows.table.mark(rules.home, node, State::Cell(cell))?;
        Ok(Source::Cell(cell))
    }

    /// Links new cells to the rows that their rules read.
    fn expand(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let plan = &descent.rows.plan;
        while let Some(&((head, node), cell)) = self.places.get(self.expanded) {
            self.expanded += 1;
            let Definition::Rules(rules) = plan.definition(head) else {
                continue;
            };
            let (here, rank) = (RowId::single(node), self.cells[cell as usize].rank);
            for body in rules.at(node) {
                match body {
                    Body::Edge(terminal) => {
                        self.apply(Use::Times(terminal), here, cell, descent)?
                    }
                    Body::Identity => self.send(here, cell),
                    Body::Unit(only) => self.apply(Use::Join(only), here, cell, descent)?,
                    Body::Sequence(left, right) => {
                        let how = match plan.definition(right) {
                            &Definition::Edges(terminal) => Use::Times(terminal),
                            Definition::Rules(_) => Use::Join(right),
                        };
                        let left = self.demand((left, node), rank, descent)?;
                        self.watch(left, how, cell, descent)?;
                    }
                    Body::Both(left, right) => {
                        let left = self.demand((left, node), rank, descent)?;
                        let right = self.demand((right, node), rank, descent)?;
                        self.watch(left, Use::Both(right), cell, descent)?;
                        self.watch(right, Use::Both(left), cell, descent)?;
                    }
                    Body::Test(test) => match self.demand((test.path, node), rank, descent)? {
                        path @ Source::Cell(_) if test.negated => {
                            self.negations.push((test, node, path, cell))
                        }
                        path @ Source::Cell(_) => {
                            self.watch(path, Use::Test(test, node), cell, descent)?
                        }
                        Source::Done(row) if passes(test, row, &descent.rows.pool) => {
                            self.send(here, cell)
                        }
                        Source::Done(_) => {}
                    },
                }
            }
        }
        Ok(())
    }

    fn value(&mut self, source: Source, descent: &mut Descent<'_>) -> Result<RowId, Interrupt> {
        match source {
            Source::Done(row) => Ok(row),
            Source::Cell(cell) => self.cells[self.leaders[cell as usize] as usize]
                .value
                .whole(&mut descent.algebra),
        }
    }

    #[inline]
    fn send(&mut self, row: RowId, target: CellId) {
        let target = self.leaders[target as usize];
        let cell = &mut self.cells[target as usize];
        if row == RowId::EMPTY || row == cell.value.row || cell.inbox.last() == Some(&row) {
            return;
        }
        if cell.inbox.is_empty() {
            self.agenda.push(target, cell.rank);
        }
        cell.inbox.push(row);
    }

    /// Makes `target` include `source` from now on.
    #[inline]
    fn include(
        &mut self,
        source: Source,
        target: CellId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        if let Source::Cell(cell) = source {
            let copies = &mut self.cells[self.leaders[cell as usize] as usize].copies;
            if cell == target || copies.last() == Some(&target) {
                return Ok(());
            }
            copies.push(target);
            self.links += 1;
        }
        let row = self.value(source, descent)?;
        self.send(row, target);
        Ok(())
    }

    /// Applies `how` to what `source` holds, and to all that it gains later.
    fn watch(
        &mut self,
        source: Source,
        how: Use,
        target: CellId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        if let Source::Cell(cell) = source {
            self.cells[self.leaders[cell as usize] as usize]
                .uses
                .push((how, target));
            self.links += 1;
        }
        let row = self.value(source, descent)?;
        self.apply(how, row, target, descent)
    }

    fn apply(
        &mut self,
        how: Use,
        gained: RowId,
        target: CellId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        let row = match how {
            _ if gained == RowId::EMPTY => gained,
            Use::Join(right) => {
                return self.join(gained, right, self.leaders[target as usize], descent);
            }
            Use::Times(terminal) => descent.times(gained, terminal)?,
            Use::Both(other) => {
                let other = self.value(other, descent)?;
                descent.algebra.intersection(gained, other)?
            }
            Use::Test(test, node) if passes(test, gained, &descent.rows.pool) => {
                RowId::single(node)
            }
            Use::Test(..) => RowId::EMPTY,
        };
        self.send(row, target);
        Ok(())
    }

    /// `target ⊇ gained × right`, now and as `right` grows.
    fn join(
        &mut self,
        gained: RowId,
        right: Nonterminal,
        mut target: CellId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        let pool = &descent.rows.pool;
        let rank = self.cells[target as usize].rank;
        if pool.len(gained) >= SHARED_JOIN {
            if let Some(&product) = self.joins.get(&(gained, right)) {
                return self.include(Source::Cell(product), target, descent);
            }
            let product = self.add_cell(rank.before())?;
            self.joins.insert((gained, right), product);
            self.include(Source::Cell(product), target, descent)?;
            target = product;
        }
        for node in pool.nodes(gained) {
            let source = self.demand((right, node), rank.before(), descent)?;
            self.include(source, target, descent)?;
        }
        self.charge()?;
        descent.algebra.spend(WORK_PER_LINK * pool.len(gained))
    }

    /// One round: each cell takes in its inbox, then passes on what it gained.
    fn run(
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

    fn is_due_for_ranking(&self, work: usize) -> bool {
        let (size, (old_size, old_work)) = (self.size(), self.ranked_at);
        size > old_size
            && (size > 2 * old_size || work - old_work > WORK_PER_RANKING * size)
            && self.agenda.is_between_waves()
    }

    /// Merges each cycle of inclusions into one cell, and puts the agenda in dependency order.
    fn rank(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        self.tidy_links();
        let (cycles, heights) = ranking::inclusion_cycles(&self.cells);
        let mut owed = Vec::new();
        for cycle in &cycles {
            self.merge(cycle, &mut owed, descent)?;
        }
        if !cycles.is_empty() {
            for cell in 0..self.leaders.len() {
                self.leaders[cell] = self.leaders[self.leaders[cell] as usize];
            }
            self.tidy_links();
        }
        descent.algebra.spend(self.size())?;
        ranking::rank(&mut self.cells, &heights);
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
    fn tidy_links(&mut self) {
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
        }
    }

    /// With nothing left on the agenda, the paths of the lowest stratum are complete.
    fn decide_negations(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let rows = descent.rows;
        let stratum = |test: &Test| rows.plan.stratum[test.path as usize];
        let lowest = self.negations.iter().map(|(test, ..)| stratum(test)).min();
        let ready: Vec<_> = self
            .negations
            .extract_if(.., |(test, ..)| Some(stratum(test)) == lowest)
            .collect();
        for (test, node, path, target) in ready {
            if passes(test, self.value(path, descent)?, &rows.pool) {
                self.send(RowId::single(node), target);
            }
        }
        Ok(())
    }

    fn free_dead_rows(&mut self, rows: &mut Rows, team: &mut Team) {
        let growing = self.cells.iter().flat_map(|cell| {
            let operands = cell.uses.iter().filter_map(|&(how, _)| match how {
                Use::Both(Source::Done(row)) => Some(row),
                _ => None,
            });
            cell.inbox
                .iter()
                .copied()
                .chain([cell.value.row])
                .chain(operands)
        });
        rows.pool.retain(rows.table.rows().chain(growing));
        team.forget();
    }

    fn publish(mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let rows = descent.rows;
        for ((head, node), cell) in std::mem::take(&mut self.places) {
            if let Definition::Rules(rules) = rows.plan.definition(head) {
                rows.table
                    .finish(rules.home, node, self.value(Source::Cell(cell), descent)?)?;
            }
        }
        Ok(())
    }
}
