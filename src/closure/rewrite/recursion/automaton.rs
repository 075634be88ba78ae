//! Finite automata over numbered letters, for languages without the empty word.

use std::collections::BTreeMap;

use crate::index::{Interner, narrow};

pub(super) type Letter = u32;

/// A word ends with a transition, not in a state, so `a+` is one state with a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Transition {
    pub(super) letter: Letter,
    /// Whether a word may end with this letter.
    pub(super) accepts: bool,
    /// The state in which a longer word goes on, if there is one.
    pub(super) next: Option<u32>,
}

/// A minimal deterministic automaton. Its states are numbered breadth first from the start, and
/// their transitions ascend by letter, so two automata are equal exactly if their languages are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Dfa(Vec<Vec<Transition>>);

impl Dfa {
    /// The words of one letter each. With no letters, it is the empty language.
    pub(super) fn of_letters(mut letters: Vec<Letter>) -> Self {
        letters.sort_unstable();
        letters.dedup();
        let word = |letter| Transition {
            letter,
            accepts: true,
            next: None,
        };
        Self(vec![letters.into_iter().map(word).collect()])
    }

    pub(super) fn states(&self) -> usize {
        self.0.len()
    }

    /// One automaton for all of `languages`, in which equal states are shared, and the state in
    /// which each language starts.
    pub(super) fn merge<'a>(
        languages: impl Iterator<Item = &'a Self>,
        mut steps: Steps,
    ) -> (Vec<Vec<Transition>>, Vec<u32>) {
        let (mut states, mut starts) = (Vec::new(), Vec::new());
        for Self(own) in languages {
            let first = narrow(states.len());
            starts.push(first);
            states.extend(
                own.iter()
                    .map(|it| renumbered(it, |next| Some(first + next))),
            );
        }
        match minimise(&states, &mut steps) {
            Some((merged, class)) => (
                merged,
                starts.iter().map(|&it| class[it as usize]).collect(),
            ),
            None => (states, starts),
        }
    }

    /// Numbers the states that `start` leads to, breadth first.
    fn starting_at(states: &[Vec<Transition>], start: u32) -> Self {
        let mut numbers = Interner::default();
        numbers.number(start);
        let mut reached = Vec::new();
        while let Some(&old) = numbers.list().get(reached.len()) {
            reached.push(renumbered(&states[old as usize], |next| {
                Some(numbers.number(next))
            }));
        }
        Self(reached)
    }
}

/// `number` gives `None` for a state that accepts nothing. Transitions that lead nowhere are dropped.
fn renumbered(
    transitions: &[Transition],
    mut number: impl FnMut(u32) -> Option<u32>,
) -> Vec<Transition> {
    let transitions = transitions.iter().map(|transition| Transition {
        next: transition.next.and_then(&mut number),
        ..*transition
    });
    transitions
        .filter(|it| it.accepts || it.next.is_some())
        .collect()
}

/// The classes of equal states, and the class of each, by Moore's algorithm. After round `k`, two
/// states share a class if they agree on all words of up to `k` letters. Class 0 accepts none of them.
fn minimise(
    states: &[Vec<Transition>],
    steps: &mut Steps,
) -> Option<(Vec<Vec<Transition>>, Vec<u32>)> {
    let (mut class, mut count) = (vec![0; states.len()], 1);
    loop {
        let mut classes = Interner::<Vec<Transition>>::default();
        classes.number(Vec::new());
        let mut refined = Vec::with_capacity(states.len());
        for transitions in states {
            steps.take(1 + transitions.len())?;
            let class_of = |next: u32| Some(class[next as usize]).filter(|&class| class != 0);
            refined.push(classes.number(renumbered(transitions, class_of)));
        }
        // Classes are numbered by their first state, so the same partition has the same numbers.
        if classes.list().len() == count {
            return Some((classes.list().to_vec(), class));
        }
        (class, count) = (refined, classes.list().len());
    }
}

/// How much work is still allowed. Automata can grow exponentially, and the rewriting is optional.
#[derive(Clone, Copy)]
pub(super) struct Steps(pub(super) usize);

impl Steps {
    pub(super) fn take(&mut self, steps: usize) -> Option<()> {
        let left = self.0.checked_sub(steps);
        self.0 = left.unwrap_or(0);
        left.map(drop)
    }
}

/// A nondeterministic automaton under construction. A move without a letter is an ε-move.
pub(super) struct Nfa(Vec<Vec<(Option<Letter>, usize)>>);

impl Nfa {
    pub(super) fn new(states: usize) -> Self {
        Self(vec![Vec::new(); states])
    }

    /// The number of states and moves.
    pub(super) fn size(&self) -> usize {
        self.0.iter().map(|moves| 1 + moves.len()).sum()
    }

    /// Adds a way from `from` to `to` that reads one word of each of `factors` in turn.
    pub(super) fn connect<'a>(
        &mut self,
        mut from: usize,
        factors: impl Iterator<Item = &'a Dfa>,
        to: usize,
    ) {
        for Dfa(states) in factors {
            let (first, end) = (self.0.len(), self.0.len() + states.len());
            self.0[from].push((None, first));
            self.0.extend(states.iter().map(|transitions| {
                let moves = transitions.iter().flat_map(|transition| {
                    let next = transition.next.map(|next| first + next as usize);
                    let targets = next.into_iter().chain(transition.accepts.then_some(end));
                    targets.map(|target| (Some(transition.letter), target))
                });
                moves.collect()
            }));
            self.0.push(Vec::new());
            from = end;
        }
        self.0[from].push((None, to));
    }

    /// The words that lead from `from` to `to`, by the subset construction. `None` if that takes
    /// too many `steps`, or more states than this automaton has.
    pub(super) fn language(&self, from: usize, to: usize, steps: &mut Steps) -> Option<Dfa> {
        let mut last_visit = vec![0; self.0.len()];
        let mut visit = 0;
        // Whether ε-moves lead from `pending` to `to`, and the states with letters that they reach.
        let mut close = |mut pending: Vec<usize>, steps: &mut Steps| {
            visit += 1;
            let mut subset = Vec::new();
            while let Some(state) = pending.pop() {
                if std::mem::replace(&mut last_visit[state], visit) != visit {
                    let moves = &self.0[state];
                    steps.take(1 + moves.len())?;
                    let before = pending.len();
                    pending.extend(moves.iter().filter(|it| it.0.is_none()).map(|it| it.1));
                    subset.extend((pending.len() - before < moves.len()).then_some(narrow(state)));
                }
            }
            subset.sort_unstable();
            Some((last_visit[to] == visit, subset))
        };
        let mut subsets = Interner::default();
        subsets.number(close(vec![from], steps)?.1);
        let mut states = Vec::new();
        while let Some(subset) = subsets.list().get(states.len()) {
            if states.len() > self.0.len() {
                return None;
            }
            let mut targets = BTreeMap::<Letter, Vec<usize>>::new();
            for &(letter, target) in subset.iter().flat_map(|&state| &self.0[state as usize]) {
                if let Some(letter) = letter {
                    targets.entry(letter).or_default().push(target);
                }
            }
            let transitions = targets.into_iter().map(|(letter, targets)| {
                let (accepts, subset) = close(targets, steps)?;
                Some(Transition {
                    letter,
                    accepts,
                    next: (!subset.is_empty()).then(|| subsets.number(subset)),
                })
            });
            states.push(transitions.collect::<Option<_>>()?);
        }
        let (states, class) = minimise(&states, steps)?;
        Some(Dfa::starting_at(&states, class[0]))
    }
}
