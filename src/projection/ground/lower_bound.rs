//! Counting copies without making them, so that too many are refused at once.
//!
//! The walk follows the grounding, but takes all the values of a name together. It counts a part
//! that several rules share for only one of them, so it never counts more than will be made.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{Grounding, Value, weight};
use crate::grammar::{Name, Operands, Production};
use crate::projection::{ProjectionError, limits};

/// The values of each name that is in scope. There is a copy for every combination.
type Choices = SmallVec<[(Name, Rc<[Value]>); 3]>;

impl Grounding<'_> {
    /// Returns a lower bound of the `work` to come.
    pub(super) fn forecast(&mut self) -> Result<usize, ProjectionError> {
        let mut seen = vec![false; self.form.rules.len()];
        let mut pending = vec![(0, Choices::new())];
        let (mut work, mut domains) = (0_usize, 0_usize);
        while let Some((original, choices)) = pending.pop() {
            let sizes = choices.iter().map(|(_, values)| values.len());
            let each = sizes.fold(weight(choices.len()), usize::saturating_mul);
            if std::mem::replace(&mut seen[original as usize], true) {
                continue;
            }
            for production in &self.form.rules[original as usize] {
                self.check.step()?;
                work = work.saturating_add(each);
                limits::check_copies(work)?;
                let mut choices = choices.clone();
                match *production {
                    Production::Each(name, inner) if self.is_free(name, inner) => {
                        let domain = self.domain(name, inner);
                        // A domain is work already, and there may be thousands of large ones.
                        domains = domains.saturating_add(domain.len());
                        limits::check_copies(domains)?;
                        choices.push((name, domain));
                        pending.push((inner, choices));
                    }
                    // Whether its path is copied depends on the data's nodes.
                    Production::Test {
                        target: Some(_), ..
                    } => {}
                    _ => {
                        for operand in production.required().into_iter().flatten() {
                            if let Some((prefix, name)) = self.matched_edge(operand) {
                                self.keep_matching(prefix, name, &mut choices);
                            }
                            if choices.iter().any(|(_, values)| values.is_empty()) {
                                break;
                            }
                            let mut free = choices.clone();
                            free.retain(|(name, _)| self.is_free(*name, operand));
                            pending.push((operand, free));
                        }
                    }
                }
            }
        }
        Ok(work)
    }

    /// What follows a matched edge is copied only for the values that make a predicate of it.
    fn keep_matching(&self, prefix: &str, name: Name, choices: &mut Choices) {
        if let Some((_, values)) = choices.iter_mut().find(|(bound, _)| *bound == name) {
            let is_match = |&value: &Value| self.matches.contains_key(&(prefix, value));
            *values = values.iter().copied().filter(is_match).collect();
        }
    }
}
