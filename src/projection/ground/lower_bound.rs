//! Counts the copies that grounding will make without making them, to refuse too many at once.
//!
//! The walk follows the grounding, but takes all the values of a `$name` together. A nonterminal
//! that several rules share is counted for only one of them, so the count is a lower bound.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{Grounding, Value, copy_cost};
use crate::grammar::{Name, Operands, Production};
use crate::projection::{ProjectionError, limits};

/// The values of each name that is in scope. There is a copy for every combination.
type Choices = SmallVec<[(Name, Rc<[Value]>); 3]>;

impl Grounding<'_> {
    /// A lower bound on the final value of `work`, or an error if it passes the limit.
    pub(super) fn lower_bound(&mut self) -> Result<usize, ProjectionError> {
        let mut seen = vec![false; self.form.rules.len()];
        let mut pending = vec![(0, Choices::new())];
        let (mut work, mut domains) = (0_usize, 0_usize);
        while let Some((original, choices)) = pending.pop() {
            let sizes = choices.iter().map(|(_, values)| values.len());
            let each = sizes.fold(copy_cost(choices.len()), usize::saturating_mul);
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
                        // Listing values takes time too, and thousands of names may each have many.
                        domains = domains.saturating_add(domain.len());
                        limits::check_copies(domains)?;
                        choices.push((name, domain));
                        pending.push((inner, choices));
                    }
                    // The path of `[P = term]` is copied only if the data has the term.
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
