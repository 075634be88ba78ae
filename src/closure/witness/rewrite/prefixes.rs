//! A change to the rules that makes one origin cheap where a repetition follows another.

use rustc_hash::FxHashMap;

use super::MAX_COPIED_PRODUCTIONS;
use crate::closure::witness::rules::{Production, Rule, add};
use crate::closure::{Nonterminal, components};
use crate::index::narrow;

/// Gives `X A` a nonterminal `X·A` of its own where both parts repeat, so that the loop in `A` runs
/// once from all the ends of `X`, and not once from each.
///
/// `X·A` has the productions of `A` with `X` in front: `A -> B C` gives `X·A -> X·B C`.
pub(super) fn start_loops_from_prefixes(rules: &mut Vec<Rule>) {
    let Some(loops) = Loops::find(rules) else {
        return;
    };
    let mut prefixer = Prefixer {
        loops,
        rules,
        made: FxHashMap::default(),
        pending: Vec::new(),
        copied: 0,
    };
    let mut changed = Vec::new();
    for head in 0..narrow(prefixer.rules.len()) {
        let mut productions = prefixer.rules[head as usize].productions().to_vec();
        for production in &mut productions {
            if prefixer.loops.is_unbounded[production.first as usize] {
                *production = prefixer.then(production.first, production.second, head);
            }
        }
        if !productions.is_empty() {
            changed.push((head, productions));
        }
    }
    while let Some((whole, prefix, head)) = prefixer.pending.pop() {
        let mut productions = prefixer.rules[head as usize].productions().to_vec();
        for production in &mut productions {
            let first = prefixer.after(prefix, production.first);
            *production = prefixer.then(first, production.second, head);
        }
        changed.push((whole, productions));
    }
    for (head, productions) in changed {
        rules[head as usize] = Rule::Choice(productions);
    }
}

/// Where the rules recur. Each list is by nonterminal.
struct Loops {
    /// Equal for nonterminals that need each other.
    group: Vec<Nonterminal>,
    /// Whether it needs a recursive nonterminal.
    is_unbounded: Vec<bool>,
    /// Whether it needs a left-recursive one.
    has_loop: Vec<bool>,
}

impl Loops {
    /// `None` if no nonterminal is left-recursive.
    fn find(rules: &[Rule]) -> Option<Self> {
        let productions = |head: Nonterminal| rules[head as usize].productions().iter();
        let firsts = |head| productions(head).map(|it| it.first);
        let operands = |head| firsts(head).chain(productions(head).filter_map(|it| it.second));
        let (count, all) = (rules.len(), 0..narrow(rules.len()));
        let mut has_loop = vec![false; count];
        components::visit(count, all.clone(), firsts, |members| {
            let head = members[0];
            has_loop[head as usize] = members.len() > 1 || firsts(head).any(|it| it == head);
        });
        if !has_loop.contains(&true) {
            return None;
        }
        let (mut group, mut is_unbounded) = (vec![0; count], vec![false; count]);
        components::visit(count, all, operands, |members| {
            let mut needed = members.iter().flat_map(|&member| operands(member));
            let loops = needed.clone().any(|it| has_loop[it as usize]);
            let recurs = needed.any(|it| it == members[0] || is_unbounded[it as usize]);
            for &member in members {
                group[member as usize] = members[0];
                has_loop[member as usize] = loops;
                is_unbounded[member as usize] = recurs;
            }
        });
        Some(Self {
            group,
            is_unbounded,
            has_loop,
        })
    }
}

/// Makes the nonterminals `X·A`.
struct Prefixer<'a> {
    rules: &'a mut Vec<Rule>,
    loops: Loops,
    made: FxHashMap<(Nonterminal, Nonterminal), Nonterminal>,
    /// Each `X·A` that has no productions yet, with its `X` and `A`.
    pending: Vec<(Nonterminal, Nonterminal, Nonterminal)>,
    copied: usize,
}

impl Prefixer<'_> {
    /// Derives `prefix head`.
    fn after(&mut self, prefix: Nonterminal, head: Nonterminal) -> Nonterminal {
        let rule = &self.rules[head as usize];
        if matches!(rule, Rule::Stay(None)) {
            return prefix;
        }
        let copied = self.copied + rule.productions().len();
        *self.made.entry((prefix, head)).or_insert_with(|| {
            let plain = vec![Production::sequence(prefix, head)];
            let whole = add(self.rules, Rule::Choice(plain));
            if self.loops.has_loop[head as usize] && copied <= MAX_COPIED_PRODUCTIONS {
                self.copied = copied;
                self.pending.push((whole, prefix, head));
            }
            whole
        })
    }

    /// Derives `first second`, in a production of `head`. A `second` that needs `head` again stays
    /// as it is, since the copying would never end.
    fn then(
        &mut self,
        first: Nonterminal,
        second: Option<Nonterminal>,
        head: Nonterminal,
    ) -> Production {
        let Loops {
            group, has_loop, ..
        } = &self.loops;
        match second {
            Some(it) if has_loop[it as usize] && group[it as usize] != group[head as usize] => {
                Production::unit(self.after(first, it))
            }
            _ => Production { first, second },
        }
    }
}
