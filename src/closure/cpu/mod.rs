//! The CPU closure.

use std::sync::Arc;

use super::{Problem, reference};
use crate::budget::{Budget, Interrupt};
use crate::matrix::{Node, Relation, Row};

/// Computes rows on demand and keeps them. It stays usable after an interrupt.
///
pub(super) struct Engine {
    problem: Arc<Problem>,
    relation: Option<Arc<Relation>>,
    rounds: usize,
}

impl Engine {
    pub(super) fn new(
        problem: Arc<Problem>,
        _threads: Option<Arc<rayon::ThreadPool>>,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        budget.check()?;
        Ok(Self {
            problem,
            relation: None,
            rounds: 0,
        })
    }

    /// The rows of `sources`, in their order.
    pub(super) fn rows(
        &mut self,
        sources: &[Node],
        budget: &Budget,
    ) -> Result<Vec<Row>, Interrupt> {
        let relation = self.all(budget)?;
        Ok(sources.iter().map(|&source| relation.row(source)).collect())
    }

    pub(super) fn all(&mut self, budget: &Budget) -> Result<Arc<Relation>, Interrupt> {
        if let Some(relation) = &self.relation {
            return Ok(Arc::clone(relation));
        }
        let (relation, rounds) = reference::solve(&self.problem, budget)?;
        self.rounds = rounds;
        Ok(Arc::clone(self.relation.insert(Arc::new(relation))))
    }

    pub(super) fn rounds(&self) -> usize {
        self.rounds
    }

    pub(super) fn distinct_rows(&self) -> usize {
        self.problem.nodes
    }
}
