//! Solves mutually recursive equations between languages, where the solution is regular.
//!
//! Equations that recur only at the right ends of their terms are an automaton, and so are those
//! that recur only at the left ends. For all others, such as `S = a | S S`, each step puts what is
//! known so far in place of the unknowns that are not at the right end, or by turns at the left end,
//! and solves the rest exactly. From nothing, `S = a | ∅ S` gives `a`; then `S = a | S a` gives `a+`.
//!
//! **Invariant:** every step finds only words that the equations derive, and at least those that
//! one substitution would. So a step that finds nothing new has the least solution. `S = a S b | a b`
//! never gets there, and is given up.

use std::rc::Rc;

use smallvec::SmallVec;

use super::automaton::{Dfa, Nfa, Steps};

/// Each step can look through one more level of nested unknowns.
const MAX_ITERATIONS: usize = 12;
/// An attempt is given up after this much work, and this much more for each part of the equations.
const BASE_STEPS: usize = 20_000;
const STEPS_PER_PART: usize = 200;

#[derive(Clone)]
pub(super) enum Factor {
    /// The language that the equation of this number defines.
    Unknown(usize),
    Known(Rc<Dfa>),
}

/// The union of products.
pub(super) type Equation = Vec<SmallVec<[Factor; 2]>>;

#[derive(Clone, Copy)]
enum End {
    Left,
    Right,
}

/// The least solution, if it is found within `steps`.
pub(super) fn solve(equations: &[Equation], steps: &mut Steps) -> Option<Vec<Dfa>> {
    let mut inner = (equations.iter().flatten()).flat_map(|term| term.iter().rev().skip(1));
    let is_right_linear = inner.all(|factor| matches!(factor, Factor::Known(_)));
    let mut known = vec![Dfa::of_letters(Vec::new()); equations.len()];
    let mut allowed = None;
    for &end in [End::Right, End::Left].iter().cycle().take(MAX_ITERATIONS) {
        let nfa = linearise(equations, &known, end);
        let size = nfa.size();
        let allowed = allowed.get_or_insert(Steps(steps.0.min(BASE_STEPS + STEPS_PER_PART * size)));
        let (before, outside) = (allowed.0, equations.len());
        let found: Option<Vec<_>> = (0..equations.len())
            .map(|unknown| {
                allowed.take(size)?;
                match end {
                    End::Right => nfa.language(unknown, outside, allowed),
                    End::Left => nfa.language(outside, unknown, allowed),
                }
            })
            .collect();
        steps.take(before - allowed.0)?;
        let found = found?;
        if is_right_linear || found == known {
            return Some(found);
        }
        known = found;
    }
    None
}

/// An automaton with a state for each unknown and one outside them. For [`End::Right`] an unknown's
/// words lead from its state to the outside, and for [`End::Left`] from the outside to its state.
fn linearise(equations: &[Equation], known: &[Dfa], end: End) -> Nfa {
    let outside = equations.len();
    let mut nfa = Nfa::new(outside + 1);
    for (unknown, terms) in equations.iter().enumerate() {
        for term in terms {
            let (from, factors, to) = match (end, &term[..]) {
                (End::Right, [rest @ .., Factor::Unknown(last)]) => (unknown, rest, *last),
                (End::Right, all) => (unknown, all, outside),
                (End::Left, [Factor::Unknown(first), rest @ ..]) => (*first, rest, unknown),
                (End::Left, all) => (outside, all, unknown),
            };
            let languages = factors.iter().map(|factor| match factor {
                Factor::Unknown(other) => &known[*other],
                Factor::Known(language) => &**language,
            });
            nfa.connect(from, languages, to);
        }
        // Nothing that the last step found is lost.
        let so_far = std::iter::once(&known[unknown]);
        match end {
            End::Right => nfa.connect(unknown, so_far, outside),
            End::Left => nfa.connect(outside, so_far, unknown),
        }
    }
    nfa
}
