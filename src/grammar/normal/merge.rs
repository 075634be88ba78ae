//! Merges the rules that are equal up to renaming, by partition refinement.
//!
//! `S -> :a S? ^:a` walked backwards is the same rule under another name, and computing both would
//! double the work. All rules start in one class, and a class is split while its members' bodies
//! differ. The members of a final class are equal at every step towards the least fixpoint.

use rustc_hash::FxHashMap;

use super::expression::{Expression, Expressions, Id, System};
use crate::index::narrow;

/// How many expressions all rounds together may visit. A chain of n rules can take n rounds; past
/// this limit nothing is merged, which costs only speed.
const MAX_WORK: usize = 200_000;

pub(super) fn merge(system: System) -> System {
    let mut classes = vec![0; system.definitions.len()];
    let size: usize = system.expressions.list().iter().map(size).sum();
    for _ in 0..MAX_WORK / size {
        let merged = rename(&system, &classes);
        // A class is known by its first member.
        let mut firsts = FxHashMap::default();
        let members = classes.iter().zip(&merged.definitions).enumerate();
        let refined: Vec<u32> = members
            .map(|(rule, key)| *firsts.entry(key).or_insert(narrow(rule)))
            .collect();
        if refined == classes {
            return merged;
        }
        classes = refined;
    }
    system
}

fn size(expression: &Expression) -> usize {
    match expression {
        Expression::Choice(items) => 1 + items.len(),
        _ => 1,
    }
}

/// `system` with each mention of a rule replaced by the first member of its class.
fn rename(system: &System, classes: &[u32]) -> System {
    let mut expressions = Expressions::default();
    let mut ids: Vec<Id> = Vec::new();
    for expression in system.expressions.list() {
        let new = |id: &mut Id| *id = ids[*id as usize];
        let mut renamed = expression.clone();
        match &mut renamed {
            Expression::Empty | Expression::Edge(_) | Expression::Kind(_) => {}
            Expression::Rule(rule) => *rule = classes[*rule as usize],
            Expression::Choice(items) => items.iter_mut().for_each(new),
            Expression::Sequence(left, right)
            | Expression::Both(left, right)
            | Expression::Difference(left, right) => {
                [left, right].into_iter().for_each(new);
            }
            Expression::Plus(path) | Expression::Each(_, path) | Expression::Test { path, .. } => {
                new(path);
            }
        }
        ids.push(expressions.add(renamed));
    }
    let definitions = system.definitions.iter().map(|&body| ids[body as usize]);
    System {
        expressions,
        definitions: definitions.collect(),
        user_rules: system.user_rules,
    }
}
