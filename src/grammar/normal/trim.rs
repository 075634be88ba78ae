//! Dropping the rules that derive nothing, and those that the start never reaches.

use crate::index::narrow;

/// The nonterminals in a right-hand side. Both a normal form and a problem are trimmed.
pub(crate) trait Operands {
    /// The nonterminals that must each derive something for this to derive anything.
    fn required(&self) -> [Option<u32>; 2];

    /// A copy with every nonterminal replaced, required or not.
    fn rename(&self, new: impl FnMut(u32) -> u32) -> Self;
}

/// The useful rules, numbered breadth first from `start`, and the old number of each.
pub(crate) fn trim<B: Operands>(rules: &[Vec<B>], start: u32) -> (Vec<Vec<B>>, Vec<u32>) {
    let productive = productive(rules);
    let mut numbers = vec![None; rules.len()];
    numbers[start as usize] = Some(0);
    let mut originals = vec![start];
    let mut kept = Vec::new();
    while let Some(&head) = originals.get(kept.len()) {
        let mut number = |old: u32| {
            *numbers[old as usize].get_or_insert_with(|| {
                originals.push(old);
                narrow(originals.len() - 1)
            })
        };
        let bodies = rules[head as usize].iter();
        let bodies = bodies.filter(|body| is_productive(*body, &productive));
        kept.push(bodies.map(|body| body.rename(&mut number)).collect());
    }
    (kept, originals)
}

/// For each nonterminal, whether it derives anything.
pub(super) fn productive<B: Operands>(rules: &[Vec<B>]) -> Vec<bool> {
    let clauses = (rules.iter().zip(0..))
        .flat_map(|(bodies, head)| bodies.iter().map(move |body| (head, body.required())));
    least_set(rules.len(), clauses)
}

pub(super) fn is_productive(body: &impl Operands, productive: &[bool]) -> bool {
    let mut required = body.required().into_iter().flatten();
    required.all(|operand| productive[operand as usize])
}

/// Solves Horn clauses over `0..size` in linear time. A clause `(head, conditions)` says that
/// `head` is in the set if all its conditions are.
pub(super) fn least_set(
    size: usize,
    clauses: impl Iterator<Item = (u32, [Option<u32>; 2])>,
) -> Vec<bool> {
    // A clause waits in a linked list at one condition that is not yet known to hold.
    const END: u32 = u32::MAX;
    let clauses: Vec<_> = clauses.collect();
    let mut first_waiting = vec![END; size];
    let mut next_waiting = vec![END; clauses.len()];
    let mut members = vec![false; size];
    let mut pending: Vec<u32> = (0..narrow(clauses.len())).collect();
    while let Some(clause) = pending.pop() {
        let (head, conditions) = clauses[clause as usize];
        let mut conditions = conditions.into_iter().flatten();
        if let Some(unmet) = conditions.find(|&condition| !members[condition as usize]) {
            next_waiting[clause as usize] = first_waiting[unmet as usize];
            first_waiting[unmet as usize] = clause;
        } else {
            members[head as usize] = true;
            let mut waiting = std::mem::replace(&mut first_waiting[head as usize], END);
            while waiting != END {
                pending.push(waiting);
                waiting = next_waiting[waiting as usize];
            }
        }
    }
    members
}
