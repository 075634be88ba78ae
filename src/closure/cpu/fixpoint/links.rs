//! Makes variables for rows, and links them as the rules say.

use super::Fixpoint;
use super::negation::Negation;
use super::variable::{Operand, Use, VariableId, deliver};
use super::worklist::Rank;
use crate::budget::Interrupt;
use crate::closure::cpu::descent::{Descent, passes};
use crate::closure::cpu::plan::Definition;
use crate::closure::cpu::states::RowState;
use crate::closure::cpu::workspace::RowKey;
use crate::closure::{Body, Test};
use crate::matrix::RowId;

impl Fixpoint {
    /// The finished row if a descent can get it, or else its variable if it has one.
    #[inline(always)]
    pub(super) fn find(
        &self,
        (head, node): RowKey,
        descent: &mut Descent<'_>,
    ) -> Result<Option<Operand>, Interrupt> {
        Ok(match descent.workspace.state(head, node) {
            RowState::Done(row) => Some(Operand::Done(row)),
            RowState::Growing(variable) => {
                Some(Operand::Growing(self.representatives[variable as usize]))
            }
            _ => descent.root(head, node)?.map(Operand::Done),
        })
    }

    /// Like [`Self::find`], but makes the variable if need be, for a dependant of `rank`.
    pub(super) fn demand(
        &mut self,
        (head, node): RowKey,
        rank: Rank,
        descent: &mut Descent<'_>,
    ) -> Result<Operand, Interrupt> {
        if let Some(source) = self.find((head, node), descent)? {
            return Ok(source);
        }
        let variable = self.add_variable(rank.before())?;
        self.keys.push(((head, node), variable));
        if let Definition::Bodies(rules) = descent.workspace.plan.definition(head) {
            descent
                .workspace
                .states
                .mark(rules.storage, node, RowState::Growing(variable))?;
        }
        Ok(Operand::Growing(variable))
    }

    /// Links new variables to the rows that their rules read.
    pub(super) fn expand(&mut self, descent: &mut Descent<'_>) -> Result<(), Interrupt> {
        let plan = &descent.workspace.plan;
        while let Some(&((head, node), variable)) = self.keys.get(self.expanded) {
            self.expanded += 1;
            let Definition::Bodies(rules) = plan.definition(head) else {
                continue;
            };
            let (here, rank) = (RowId::single(node), self.variables[variable as usize].rank);
            for body in rules.at(node) {
                match body {
                    Body::Edge(terminal) => {
                        self.apply(Use::Times(terminal), here, variable, descent)?
                    }
                    Body::Identity => self.send(here, variable),
                    Body::Unit(only) => self.apply(Use::Join(only), here, variable, descent)?,
                    Body::Sequence(left, right) => {
                        let how = match plan.definition(right) {
                            &Definition::Edges(terminal) => Use::Times(terminal),
                            Definition::Bodies(_) => Use::Join(right),
                        };
                        let left = self.demand((left, node), rank, descent)?;
                        self.watch(left, how, variable, descent)?;
                    }
                    Body::Both(left, right) => {
                        let left = self.demand((left, node), rank, descent)?;
                        let right = self.demand((right, node), rank, descent)?;
                        self.watch(left, Use::Both(right), variable, descent)?;
                        self.watch(right, Use::Both(left), variable, descent)?;
                    }
                    Body::Difference(_, path)
                    | Body::Test(Test {
                        path,
                        negated: true,
                        ..
                    }) => {
                        let negation = Negation {
                            body,
                            node,
                            negated: self.demand((path, node), rank, descent)?,
                            target: variable,
                        };
                        self.add_negation(negation, descent)?;
                    }
                    Body::Test(test) => match self.demand((test.path, node), rank, descent)? {
                        path @ Operand::Growing(_) => {
                            self.watch(path, Use::Test(test, node), variable, descent)?
                        }
                        Operand::Done(row) if passes(test, row, &descent.workspace.pool) => {
                            self.send(here, variable)
                        }
                        Operand::Done(_) => {}
                    },
                }
            }
        }
        Ok(())
    }

    pub(super) fn value(
        &mut self,
        source: Operand,
        descent: &mut Descent<'_>,
    ) -> Result<RowId, Interrupt> {
        match source {
            Operand::Done(row) => Ok(row),
            Operand::Growing(variable) => self.variables
                [self.representatives[variable as usize] as usize]
                .value
                .whole(&mut descent.algebra),
        }
    }

    #[inline]
    pub(super) fn send(&mut self, row: RowId, target: VariableId) {
        let target = self.representatives[target as usize];
        let variable = &mut self.variables[target as usize];
        if deliver(row, variable.value.row, &mut variable.pending) {
            self.worklist.push(target, variable.rank);
        }
    }

    /// Makes `target` include `source` from now on.
    #[inline]
    pub(super) fn include(
        &mut self,
        source: Operand,
        target: VariableId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        if let Operand::Growing(variable) = source {
            let supersets =
                &mut self.variables[self.representatives[variable as usize] as usize].supersets;
            if variable == target || supersets.last() == Some(&target) {
                return Ok(());
            }
            supersets.push(target);
            self.links += 1;
        }
        let row = self.value(source, descent)?;
        self.send(row, target);
        Ok(())
    }

    /// Applies `how` to what `source` holds, and to all that it gains later.
    pub(super) fn watch(
        &mut self,
        source: Operand,
        how: Use,
        target: VariableId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        if let Operand::Growing(variable) = source {
            self.variables[self.representatives[variable as usize] as usize]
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
        target: VariableId,
        descent: &mut Descent<'_>,
    ) -> Result<(), Interrupt> {
        let row = match how {
            _ if gained == RowId::EMPTY => gained,
            Use::Join(right) => {
                return self.join(
                    gained,
                    right,
                    self.representatives[target as usize],
                    descent,
                );
            }
            Use::Times(terminal) => descent.times(gained, terminal)?,
            Use::Both(other) => {
                let other = self.value(other, descent)?;
                descent.algebra.intersection(gained, other)?
            }
            Use::Except(other) => descent.algebra.difference(gained, other)?,
            Use::Test(test, node) if passes(test, gained, &descent.workspace.pool) => {
                RowId::single(node)
            }
            Use::Test(..) => RowId::EMPTY,
        };
        self.send(row, target);
        Ok(())
    }
}
