//! Changes to the rules that keep their language and make one origin cheap.
//!
//! From one node, `A -> p A | p` demands a row for every node that it reaches, which is quadratic,
//! and `A -> A A | p` multiplies those rows as well. `A -> A p | p` demands one row.

mod prefixes;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::rules::{FEW_PRODUCTIONS, Production, Rule, add};
use crate::closure::{Nonterminal, components};
use crate::index::narrow;

/// A loop is copied for each way into it and each prefix, unless that adds more productions than this.
const MAX_COPIED_PRODUCTIONS: usize = 4096;

pub(super) fn for_one_origin(rules: &mut Vec<Rule>) {
    let steps = remove_doubling(rules);
    repeat_steps(rules, &steps);
    turn_tail_loops_left(rules);
    prefixes::start_loops_from_prefixes(rules);
    factor_shared_firsts(rules);
}

/// `A -> A A | rest` becomes `A -> A R | R` with `R -> rest`. Returns the step `R` of each `A`.
fn remove_doubling(rules: &mut Vec<Rule>) -> FxHashMap<Nonterminal, Nonterminal> {
    let mut steps = FxHashMap::default();
    for head in 0..narrow(rules.len()) {
        let doubles = |it: &Production| it.first == head && it.second == Some(head);
        let productions = rules[head as usize].productions();
        if productions.iter().any(doubles) {
            let rest = productions.iter().copied().filter(|it| !doubles(it));
            let rest = choice(rest.collect(), rules);
            let repeated = vec![Production::unit(rest), Production::sequence(head, rest)];
            rules[head as usize] = Rule::Choice(repeated);
            steps.insert(head, rest);
        }
    }
    steps
}

/// `B -> B A` becomes `B -> B R` if `A` only repeats the step `R`, and so does `B -> A B`.
fn repeat_steps(rules: &mut [Rule], steps: &FxHashMap<Nonterminal, Nonterminal>) {
    for (rule, head) in rules.iter_mut().zip(0..) {
        let Rule::Choice(productions) = rule else {
            continue;
        };
        for production in productions {
            let repeated = match &mut production.second {
                Some(second) if production.first == head => second,
                Some(second) if *second == head => &mut production.first,
                _ => continue,
            };
            *repeated = steps.get(repeated).copied().unwrap_or(*repeated);
        }
    }
}

fn choice(productions: Vec<Production>, rules: &mut Vec<Rule>) -> Nonterminal {
    match productions[..] {
        [only] if only.second.is_none() => only.first,
        _ => add(rules, Rule::Choice(productions)),
    }
}

fn tail(production: &Production) -> Nonterminal {
    production.second.unwrap_or(production.first)
}

/// Finds the nonterminals that call each other last, and makes each such loop left-recursive.
fn turn_tail_loops_left(rules: &mut Vec<Rule>) {
    let tails = |head: Nonterminal| rules[head as usize].productions().iter().map(tail);
    let mut group_of = vec![0; rules.len()];
    let mut groups = Vec::new();
    components::visit(rules.len(), 0..narrow(rules.len()), tails, |group| {
        for &member in group {
            group_of[member as usize] = groups.len();
        }
        groups.push(group.to_vec());
    });

    let mut is_entry = vec![false; rules.len()];
    let mut is_loop = vec![false; groups.len()];
    for (rule, &group) in rules.iter().zip(&group_of) {
        for production in rule.productions() {
            let is_sequence = production.second.is_some();
            is_entry[production.first as usize] |= is_sequence;
            if group_of[tail(production) as usize] == group {
                is_loop[group] |= is_sequence;
            } else {
                is_entry[tail(production) as usize] = true;
            }
        }
    }

    for (members, _) in groups.iter().zip(is_loop).filter(|&(_, is_loop)| is_loop) {
        let entries: Vec<usize> = (0..members.len())
            .filter(|&index| is_entry[members[index] as usize])
            .collect();
        let size = |&member: &Nonterminal| rules[member as usize].productions().len();
        let copied = entries.len().saturating_sub(1) * members.iter().map(size).sum::<usize>();
        if copied <= MAX_COPIED_PRODUCTIONS {
            turn_left(rules, members, &entries);
        }
    }
}

/// For an entry `A`, a new nonterminal `A‥B` derives what `A` walks before it calls `B` last.
///
/// So `A‥A -> ε`, each `B -> X C` in the loop gives `A‥C -> A‥B X`, and `A -> A‥B exit` for the
/// productions by which `B` leaves the loop. If `A` is the whole loop, `A -> A Y` stays as it is.
fn turn_left(rules: &mut Vec<Rule>, members: &[Nonterminal], entries: &[usize]) {
    let index_of: FxHashMap<Nonterminal, usize> = members.iter().copied().zip(0..).collect();
    let mut calls = Vec::new();
    let mut exits = Vec::new();
    let mut suffixes = Vec::new();
    for (caller, &member) in members.iter().enumerate() {
        let mut leaving = Vec::new();
        for production in rules[member as usize].productions() {
            match index_of.get(&tail(production)) {
                Some(&callee) => {
                    calls.push((caller, production.second.map(|_| production.first), callee));
                }
                None if members == [production.first] => suffixes.push(*production),
                None => leaving.push(*production),
            }
        }
        if !leaving.is_empty() {
            exits.push((caller, choice(leaving, rules)));
        }
    }

    let empty = add(rules, Rule::Stay(None));
    for &entry in entries {
        let base = rules.len();
        let before = |member: usize| narrow(base + member);
        let mut prefixes = vec![Vec::new(); members.len()];
        prefixes[entry].push(Production::unit(empty));
        for &(caller, walked, callee) in &calls {
            prefixes[callee].push(Production {
                first: before(caller),
                second: walked,
            });
        }
        rules.extend(prefixes.into_iter().map(Rule::Choice));
        let whole = |&(member, exit)| Production::sequence(before(member), exit);
        let productions = exits.iter().map(whole).chain(suffixes.iter().copied());
        rules[members[entry] as usize] = Rule::Choice(productions.collect());
    }
}

/// Many productions `A -> B Cᵢ` become `A -> B C` with `C -> Cᵢ`, whose productions can then be
/// listed by the nodes where they begin.
fn factor_shared_firsts(rules: &mut Vec<Rule>) {
    for head in 0..rules.len() {
        if rules[head].productions().len() <= FEW_PRODUCTIONS {
            continue;
        }
        let mut factored = Vec::new();
        let mut seconds: BTreeMap<Nonterminal, Vec<Production>> = BTreeMap::new();
        for &production in rules[head].productions() {
            match production.second {
                Some(second) => seconds
                    .entry(production.first)
                    .or_default()
                    .push(Production::unit(second)),
                None => factored.push(production),
            }
        }
        for (first, seconds) in seconds {
            factored.push(Production::sequence(first, choice(seconds, rules)));
        }
        rules[head] = Rule::Choice(factored);
    }
}
