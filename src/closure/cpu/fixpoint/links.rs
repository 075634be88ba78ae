//! Makes cells for rows, and links them as the rules say.

use super::Network;
use super::variable::{CellId, Source, Use};
use super::worklist::Rank;
use crate::budget::Interrupt;
use crate::closure::Body;
use crate::closure::cpu::descent::{Descent, Place, passes};
use crate::closure::cpu::plan::Definition;
use crate::closure::cpu::states::State;
use crate::matrix::RowId;

impl Network {
    /// The finished row if a descent can get it, or else its cell if it has one.
    #[inline(always)]
    pub(super) fn find(
        &self,
        (head, node): Place,
        descent: &mut Descent<'_>,
    ) -> Result<Option<Source>, Interrupt> {
        Ok(match descent.rows.state(head, node) {
            State::Done(row) => Some(Source::Done(row)),
            State::Cell(cell) => Some(Source::Cell(self.leaders[cell as usize])),
            _ => descent.root(head, node)?.map(Source::Done),
        })
    }

    /// Like [`Self::find`], but makes the cell if need be, for a dependant of `rank`.
    pub(super) fn demand(
        &mut self,
        (head, node): Place,
        rank: Rank,
        descent: &mut Descent<'_>,
    ) -> Result<Source, Interrupt> {
        if let Some(source) = self.find((head, node), descent)? {
            return Ok(source);
        }
        let cell = self.add_cell(rank.before())?;
        self.places.push(((head, node), cell));
        if let Definition::Rules(rules) = descent.rows.plan.definition(head) {
            descent
                .rows
                .table
                .mark(rules.home, node, State::Cell(cell))?;
        }
        Ok(Source::Cell(cell))
    }

    /// Links new cells to the rows that their rules read.
    pub(super) fn expand(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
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

    pub(super) fn value(
        &mut self,
        source: Source,
        descent: &mut Descent<'_>,
    ) -> Result<RowId, Interrupt> {
        match source {
            Source::Done(row) => Ok(row),
            Source::Cell(cell) => self.cells[self.leaders[cell as usize] as usize]
                .value
                .whole(&mut descent.algebra),
        }
    }

    #[inline]
    pub(super) fn send(&mut self, row: RowId, target: CellId) {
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
    pub(super) fn include(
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

    pub(super) fn apply(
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
}
