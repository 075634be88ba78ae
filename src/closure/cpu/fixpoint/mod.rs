//! The semi-naive fixpoint, for rows that depend on each other in a cycle.
//!
//! Each such row is a [`Cell`] that knows which cells include it or use it. Only the nodes that a
//! cell gains are passed on, so a round costs what changed. Cells and links are made as rules
//! demand them; all only grow, and there are finitely many, so the work ends.

mod join;
mod links;
mod ranking;
mod round;
mod variable;
mod worklist;

use rustc_hash::FxHashMap;

use self::join::Join;
use self::variable::{Cell, CellId, Source, Use};
use self::worklist::{Agenda, Rank};
use super::descent::{Descent, Place, Rows, passes};
use super::plan::Definition;
use super::scheduler::Team;
use crate::budget::{Budget, Interrupt, Reservation};
use crate::closure::{Nonterminal, Test};
use crate::index::narrow;
use crate::matrix::{MAX_NODES, Node, RowId};

/// The work of passing a row along a link, or of making one.
const WORK_PER_LINK: usize = 8;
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
    /// Those of `joins` that have no links yet.
    new_joins: Vec<Join>,
    /// Negated tests, which wait until their paths are complete.
    negations: Vec<(Test, Node, Source, CellId)>,
    agenda: Agenda,
    links: usize,
    /// The number of cells and links, and the team's work, at the last ranking.
    ranked_at: (usize, usize),
    memory: Reservation,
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
            new_joins: Vec::new(),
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
            if !network.new_joins.is_empty() {
                network.link_joins(rows, team, budget)?;
                continue;
            }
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
