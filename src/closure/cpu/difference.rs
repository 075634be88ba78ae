//! A whole relation `X & not Y`, kept as the rows of X and what each of them loses.
//!
//! In a taxonomy, a million nodes of one generation share one row. Without the siblings, each
//! family would need its own copy of that row with a few nodes missing.

use super::PartialClosure;
use super::plan::Definition;
use crate::budget::{Budget, Interrupt};
use crate::closure::{Body, Nonterminal, Problem};
use crate::index::narrow;
use crate::matrix::{Relation, RowId};

impl PartialClosure {
    /// X and Y, if the start is just `X & not Y`. The rows of a terminal X are not worth sharing.
    pub(super) fn start_as_difference(&self, problem: &Problem) -> Option<[Nonterminal; 2]> {
        let [Body::Difference(left, right)] = problem.rules[problem.start as usize][..] else {
            return None;
        };
        let definition = self.workspace.plan.definition(left);
        matches!(definition, Definition::Bodies(_)).then_some([left, right])
    }

    pub(super) fn into_difference(
        mut self,
        [left, right]: [Nonterminal; 2],
        problem: &Problem,
        rounds: &mut usize,
        budget: &Budget,
    ) -> Result<Relation, Interrupt> {
        let whole = self.solve(left, problem.nodes, narrow, rounds, budget)?;
        let mut sources = Vec::with_capacity(whole.len());
        sources.extend((0..narrow(whole.len())).filter(|&it| whole[it as usize] != RowId::EMPTY));
        let mut lost = self.solve(right, sources.len(), |index| sources[index], rounds, budget)?;
        let workspace = &self.workspace;
        (self.scheduler).for_each_chunk(workspace, budget, &mut lost, |descent, first, lost| {
            // Neighbours often have the same two rows.
            let (mut operands, mut common) = ([RowId::EMPTY; 2], RowId::EMPTY);
            for (row, &source) in lost.iter_mut().zip(&sources[first..]) {
                if operands != [whole[source as usize], *row] {
                    operands = [whole[source as usize], *row];
                    common = descent.algebra.intersection(operands[0], operands[1])?;
                }
                *row = common;
            }
            descent.algebra.spend(lost.len())
        })?;
        let mut lost_by_node = vec![RowId::EMPTY; whole.len()];
        for (source, part) in sources.into_iter().zip(lost) {
            lost_by_node[source as usize] = part;
        }
        let (pool, threads) = (self.workspace.into_pool(), &self.scheduler.threads);
        Relation::from_pool(
            pool,
            whole,
            lost_by_node,
            problem.reflexive,
            threads,
            budget,
        )
    }
}
