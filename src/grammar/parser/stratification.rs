//! Refuses a rule that depends on itself through `not`.
//!
//! `S -> :a & not S` has no least solution. Without such a cycle the rules fall into strata, and
//! each `not` names only rules of a lower one, which can be solved first.

use std::collections::VecDeque;

use crate::components;
use crate::diagnostic::clip;
use crate::grammar::{GrammarError, Rule};
use crate::index::narrow;

/// A longer cycle is shown by its two ends.
const MAX_SHOWN_STEPS: usize = 8;

/// The body of `head` names `rule`.
#[derive(Clone, Copy)]
pub(super) struct Dependency {
    pub(super) head: usize,
    pub(super) rule: usize,
    /// Whether the name stands under `not`.
    pub(super) negated: bool,
}

/// Fails with the index of the first negated dependency that lies on a cycle.
pub(super) fn check(
    rules: &[Rule],
    dependencies: &[Dependency],
) -> Result<(), (usize, GrammarError)> {
    let mut of_rule = vec![Vec::new(); rules.len()];
    for &dependency in dependencies {
        of_rule[dependency.head].push(dependency);
    }
    let successors = |head: u32| of_rule[head as usize].iter().map(|it| narrow(it.rule));
    let mut component = vec![0; rules.len()];
    components::visit(rules.len(), 0..narrow(rules.len()), successors, |members| {
        for &member in members {
            component[member as usize] = members[0];
        }
    });
    let is_cyclic = |it: &Dependency| it.negated && component[it.head] == component[it.rule];
    let Some(index) = dependencies.iter().position(is_cyclic) else {
        return Ok(());
    };
    let name = |rule: usize| clip(&rules[rule].name);
    let show = |step: Dependency| {
        let not = if step.negated { "not " } else { "" };
        format!("{not}{}", name(step.rule))
    };
    let cycle = shortest_cycle(dependencies[index], &of_rule);
    let mut steps: Vec<_> = cycle.into_iter().map(show).collect();
    if steps.len() > MAX_SHOWN_STEPS {
        let middle = MAX_SHOWN_STEPS / 2..steps.len() - MAX_SHOWN_STEPS / 2;
        steps.splice(middle, ["…".to_owned()]);
    }
    let (head, steps) = (name(dependencies[index].head), steps.join(" -> "));
    let message = format!("the rule `{head}` depends on itself through `not`: {head} -> {steps}");
    let help =
        "what stands under `not` is computed first, so it cannot use the rule that negates it";
    Err((index, GrammarError::new(message).with_help(help)))
}

/// The shortest cycle that starts with `first`, which lies on one.
fn shortest_cycle(first: Dependency, of_rule: &[Vec<Dependency>]) -> Vec<Dependency> {
    let mut reached_by = vec![None; of_rule.len()];
    let mut queue = VecDeque::from([first]);
    while let Some(step) = queue.pop_front() {
        if reached_by[step.rule].is_none() {
            reached_by[step.rule] = Some(step);
            queue.extend(&of_rule[step.rule]);
        }
    }
    let earlier = |step: &Dependency| reached_by[step.head].filter(|_| step.rule != first.rule);
    let mut cycle: Vec<_> = std::iter::successors(reached_by[first.head], earlier).collect();
    cycle.reverse();
    cycle
}
