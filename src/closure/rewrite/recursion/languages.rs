//! The language of each nonterminal as an automaton, whose letters stand for bodies.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::automaton::{Dfa, Letter, Steps};
use super::equations::{self, Equation, Factor};
use super::shape::{Shape, is_unary};
use crate::closure::{Body, Nonterminal, components};
use crate::index::{Interner, narrow};

/// More edges or more products than this in one nonterminal make one letter together.
const MAX_SEPARATE_LETTERS: usize = 8;
/// A larger group of mutually recursive nonterminals is not solved as a whole.
const MAX_UNKNOWNS: usize = 48;
/// All the work on one grammar, and how much more each of its nonterminals allows.
const BASE_STEPS: usize = 400_000;
const STEPS_PER_NONTERMINAL: usize = 100;
const STEPS_PER_LAST_ATTEMPT: usize = 1000;

pub(super) struct Languages {
    /// The bodies whose union each letter stands for.
    pub(super) letters: Interner<Vec<Body>>,
    /// A nonterminal that is missing here is a letter in the languages of the others.
    pub(super) automata: FxHashMap<Nonterminal, Rc<Dfa>>,
}

impl Languages {
    /// Finds what it can of the languages of `roots`, and of the nonterminals that they are made of.
    pub(super) fn find(rules: &[Vec<Body>], shape: &Shape, roots: &[Nonterminal]) -> Self {
        let mut finder = Finder {
            rules,
            shape,
            found: Self {
                letters: Interner::default(),
                automata: FxHashMap::default(),
            },
            commutes: is_unary(rules),
            callers: FxHashSet::default(),
            steps: Steps(BASE_STEPS + STEPS_PER_NONTERMINAL * rules.len()),
        };
        let mut groups = Vec::new();
        let parts = |head| finder.parts(head);
        components::visit(rules.len(), roots.iter().copied(), parts, |group| {
            groups.push(group.to_vec());
        });
        for group in groups {
            if !finder.solve_together(&group) {
                finder.solve_in_parts(&group);
            }
        }
        finder.found
    }

    /// The size of the automaton of `head`, if that was found with no product as a letter.
    pub(super) fn states_over_edges(&self, head: Nonterminal) -> Option<usize> {
        let mut letters = self.letters.list().iter().flatten();
        let is_fine = !letters.any(|body| matches!(body, Body::Unit(_) | Body::Sequence(..)));
        Some(self.automata.get(&head).filter(|_| is_fine)?.states())
    }
}

struct Finder<'a> {
    rules: &'a [Vec<Body>],
    shape: &'a Shape,
    found: Languages,
    /// Whether `B C` equals `C B` throughout, which makes every language regular.
    commutes: bool,
    /// The nonterminals in whose products the left operand counts as a letter.
    callers: FxHashSet<Nonterminal>,
    steps: Steps,
}

impl Finder<'_> {
    /// The nonterminals whose languages that of `head` is made of.
    fn parts(&self, head: Nonterminal) -> impl Iterator<Item = Nonterminal> {
        let is_caller = self.callers.contains(&head);
        let bodies = self.rules[head as usize].iter();
        let bodies = bodies.filter(|&&body| !self.shape.is_letter(body));
        bodies.flat_map(move |&body| {
            let is_call = is_caller && matches!(body, Body::Sequence(..));
            body.operands().skip(usize::from(is_call))
        })
    }

    fn solve_together(&mut self, group: &[Nonterminal]) -> bool {
        let solution = self.solve(group, false);
        let is_solved = solution.is_some();
        let automata = solution.into_iter().flatten().map(Rc::new);
        (self.found.automata).extend(group.iter().copied().zip(automata));
        is_solved
    }

    /// For a group that is not regular as a whole. A nonterminal that only ever follows a closed one
    /// is the inside of a bracket, as `S b S` is in `a S b S`, so the `S` that it begins with becomes
    /// a letter. Where that is not enough, each member is solved with all the others as letters.
    fn solve_in_parts(&mut self, group: &[Nonterminal]) {
        let position: FxHashMap<_, _> = group.iter().copied().zip(0..).collect();
        self.callers.extend(group);
        for &body in group.iter().flat_map(|&head| &self.rules[head as usize]) {
            if !matches!(body, Body::Sequence(left, _) if self.shape.is_closed(left)) {
                body.operands()
                    .for_each(|head| _ = self.callers.remove(&head));
            }
        }
        let mut smaller = Vec::<Vec<_>>::new();
        let parts = |member: u32| {
            (self.parts(group[member as usize])).filter_map(|head| position.get(&head).copied())
        };
        components::visit(group.len(), 0..narrow(group.len()), parts, |members| {
            smaller.push(members.iter().map(|&it| group[it as usize]).collect());
        });
        let is_as_before = !group.iter().any(|head| self.callers.contains(head));
        for group in smaller {
            if is_as_before || !self.solve_together(&group) {
                let mut alone = Vec::new();
                for head in group {
                    if self.parts(head).any(|part| part == head) {
                        let automata = self.solve(&[head], true).into_iter().flatten();
                        alone.extend(automata.map(|automaton| (head, Rc::new(automaton))));
                    }
                }
                self.found.automata.extend(alone);
            }
        }
    }

    /// With `is_alone`, all that is outside the `group` counts as letters.
    fn solve(&mut self, group: &[Nonterminal], is_alone: bool) -> Option<Vec<Dfa>> {
        if group.len() > MAX_UNKNOWNS {
            return None;
        }
        if is_alone {
            // This attempt is linear in the size of the rule, and the last that a loop gets.
            self.steps.0 += STEPS_PER_LAST_ATTEMPT;
        }
        self.steps.take(group.len())?;
        let equations = group
            .iter()
            .map(|&head| self.equation(head, group, is_alone));
        equations::solve(&equations.collect::<Vec<_>>(), &mut self.steps)
    }

    fn equation(&mut self, head: Nonterminal, group: &[Nonterminal], is_alone: bool) -> Equation {
        let (mut terms, mut edges, mut others) = (Equation::new(), Vec::new(), Vec::new());
        for &body in &self.rules[head as usize] {
            let is_known = |operand| !is_alone && self.found.automata.contains_key(&operand);
            let is_expanded = |operand| group.contains(&operand) || is_known(operand);
            let is_open = |operand| is_expanded(operand) && !self.shape.is_closed(operand);
            match body {
                Body::Edge(_) => edges.push(body),
                Body::Unit(only) if is_expanded(only) => {
                    terms.push(smallvec![self.factor(only, group, true)])
                }
                Body::Sequence(left, right)
                    if !self.shape.is_letter(body) && (is_open(left) || is_open(right)) =>
                {
                    let is_call = self.callers.contains(&head) && !self.shape.is_closed(left);
                    let expands = [is_expanded(left) && !is_call, is_expanded(right)];
                    let left = self.factor(left, group, expands[0]);
                    let right = self.factor(right, group, expands[1]);
                    if self.commutes {
                        terms.push(smallvec![right.clone(), left.clone()]);
                    }
                    terms.push(smallvec![left, right]);
                }
                _ => others.push(body),
            }
        }
        let mut letters: Vec<Letter> = Vec::new();
        for bodies in [edges, others] {
            let is_few = bodies.len() <= MAX_SEPARATE_LETTERS;
            let chunks = bodies.chunks(if is_few { 1 } else { bodies.len() });
            letters.extend(chunks.map(|bodies| self.found.letters.number(bodies.to_vec())));
        }
        terms.push(smallvec![Factor::Known(Rc::new(Dfa::of_letters(letters)))]);
        terms
    }

    /// The language of `operand` if it `expands`, and else a letter for it.
    fn factor(&mut self, operand: Nonterminal, group: &[Nonterminal], expands: bool) -> Factor {
        match group.iter().position(|&member| member == operand) {
            Some(unknown) if expands => Factor::Unknown(unknown),
            None if expands => Factor::Known(Rc::clone(&self.found.automata[&operand])),
            _ => {
                let letter = self.found.letters.number(vec![Body::Unit(operand)]);
                Factor::Known(Rc::new(Dfa::of_letters(vec![letter])))
            }
        }
    }
}
