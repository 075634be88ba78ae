//! Writes automata as right-linear rules. States with the same language share a nonterminal.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::automaton::{Dfa, Steps, Transition};
use super::languages::Languages;
use crate::closure::rewrite::add;
use crate::closure::{Body, Nonterminal};

/// Up to this many edges between two states are read in place. More are united in a step first.
const MAX_INLINE_EDGES: usize = 2;
/// The search for equal states is given up after this much work.
const MERGING_STEPS: usize = 1 << 22;

/// Gives each of `heads` the rules of its automaton.
pub(super) fn write(rules: &mut Vec<Vec<Body>>, languages: &Languages, heads: &[Nonterminal]) {
    let automata = heads.iter().map(|head| &*languages.automata[head]);
    let (states, starts) = Dfa::merge(automata, Steps(MERGING_STEPS));
    let mut of_state = vec![None; states.len()];
    let mut equals = FxHashMap::default();
    for (&head, start) in heads.iter().zip(starts) {
        let first = *of_state[start as usize].get_or_insert(head);
        if first != head {
            rules[head as usize] = vec![Body::Unit(first)];
            equals.insert(head, first);
        }
    }
    let of_state = of_state
        .into_iter()
        .map(|head| head.unwrap_or_else(|| add(rules, |_| Vec::new())));
    let mut writer = Writer {
        of_state: of_state.collect(),
        rules,
        letters: languages.letters.list(),
        steps: FxHashMap::default(),
    };
    for (state, transitions) in states.iter().enumerate() {
        let head = writer.of_state[state];
        writer.rules[head as usize] = writer.bodies(transitions);
    }
    if !equals.is_empty() {
        let shared = |operand| equals.get(&operand).copied().unwrap_or(operand);
        for body in rules.iter_mut().flatten() {
            *body = match *body {
                Body::Unit(only) => Body::Unit(shared(only)),
                Body::Sequence(left, right) => Body::Sequence(shared(left), shared(right)),
                other => other,
            };
        }
    }
}

struct Writer<'a> {
    rules: &'a mut Vec<Vec<Body>>,
    letters: &'a [Vec<Body>],
    of_state: Vec<Nonterminal>,
    /// The nonterminal for each union of letters that leads from one state to another.
    steps: FxHashMap<Vec<Body>, Nonterminal>,
}

impl Writer<'_> {
    /// `x Q` for each letter `x` that leads to the state `Q`, and `x` for each that ends a word.
    fn bodies(&mut self, transitions: &[Transition]) -> Vec<Body> {
        let mut arrows = BTreeMap::<_, Vec<Body>>::new();
        for transition in transitions {
            let arrow = arrows.entry((transition.next, transition.accepts));
            arrow
                .or_default()
                .extend(&self.letters[transition.letter as usize]);
        }
        let mut bodies = Vec::new();
        for ((next, accepts), mut letters) in arrows {
            letters.sort_unstable();
            letters.dedup();
            let Some(next) = next else {
                bodies.extend(letters);
                continue;
            };
            let edges = letters.partition_point(|body| matches!(body, Body::Edge(_)));
            let inline = if edges <= MAX_INLINE_EDGES { edges } else { 0 };
            let (edges, rest) = letters.split_at(inline);
            for letter in edges.chunks(1).chain((!rest.is_empty()).then_some(rest)) {
                let step = self.step(letter);
                bodies.push(Body::Sequence(step, self.of_state[next as usize]));
                bodies.extend(accepts.then_some(match *letter {
                    [edge @ Body::Edge(_)] => edge,
                    _ => Body::Unit(step),
                }));
            }
        }
        bodies
    }

    fn step(&mut self, bodies: &[Body]) -> Nonterminal {
        if let [Body::Unit(only)] = *bodies {
            return only;
        }
        let step = self.steps.entry(bodies.to_vec());
        *step.or_insert_with(|| add(self.rules, |_| bodies.to_vec()))
    }
}
