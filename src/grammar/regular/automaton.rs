//! The finite automaton of rules that call each other, and its regular expression.

use std::collections::{BTreeMap, BTreeSet};

use super::expression::Expression;
use super::{NoCovering, within_limit};
use crate::grammar::with_stack;

#[derive(Default)]
struct State {
    exits: BTreeMap<usize, Expression>,
    /// The other states with an exit to this one.
    entries: BTreeSet<usize>,
}

/// Whether edges can be walked before and after some place in a body.
#[derive(Clone, Copy, Default)]
struct Context {
    before: bool,
    after: bool,
}

#[derive(Default)]
pub(super) struct Automaton {
    states: Vec<State>,
    /// The states at which each rule begins and ends.
    rules: BTreeMap<usize, (usize, usize)>,
    /// The context of each call.
    calls: Vec<Context>,
}

impl Automaton {
    /// `bodies` call no rule but their own.
    pub(super) fn new(bodies: &BTreeMap<usize, Expression>) -> Result<Self, NoCovering> {
        let mut automaton = Self::default();
        for &rule in bodies.keys() {
            let states = (automaton.add_state(), automaton.add_state());
            automaton.rules.insert(rule, states);
        }
        let rule_states = automaton.states.len();
        for (rule, body) in bodies {
            let (begin, end) = automaton.rules[rule];
            automaton.add_body(begin, body, end, Context::default())?;
        }
        for inner in rule_states..automaton.states.len() {
            automaton.eliminate(inner)?;
        }
        Ok(automaton)
    }

    /// Whether forgetting the depth of calls is known to lose nothing: all calls come first, or all
    /// come last, or one rule has only such calls, as in `A -> x A | A y | A z A | w`.
    pub(super) fn is_exact(&self) -> bool {
        let none = |test: fn(&Context) -> bool| !self.calls.iter().any(test);
        none(|call| call.before)
            || none(|call| call.after)
            || (self.rules.len() == 1 && none(|call| call.before && call.after))
    }

    /// The paths from the beginning of `rule` to its end.
    pub(super) fn into_expression(mut self, rule: usize) -> Result<Expression, NoCovering> {
        let (begin, end) = self.rules[&rule];
        let (first, last) = (self.add_state(), self.add_state());
        self.connect(first, Expression::Empty, begin)?;
        self.connect(end, Expression::Empty, last)?;
        // States with few ways through them go first, which keeps the expression short.
        let mut remaining: BTreeSet<usize> = (0..2 * self.rules.len()).collect();
        while let Some(&state) = remaining.iter().min_by_key(|&&state| {
            let State { exits, entries } = &self.states[state];
            (state == begin || state == end, exits.len() * entries.len())
        }) {
            remaining.remove(&state);
            self.eliminate(state)?;
        }
        let paths = self.states[first].exits.remove(&last);
        Ok(paths.unwrap_or(Expression::Nothing))
    }

    fn add_state(&mut self) -> usize {
        self.states.push(State::default());
        self.states.len() - 1
    }

    fn add_body(
        &mut self,
        from: usize,
        body: &Expression,
        to: usize,
        context: Context,
    ) -> Result<(), NoCovering> {
        with_stack(|| match body {
            _ if body.calls().is_empty() => self.connect(from, body.clone(), to),
            Expression::Call(rule) => {
                let (begin, end) = self.rules[rule];
                self.calls.push(context);
                self.connect(from, Expression::Empty, begin)?;
                self.connect(end, Expression::Empty, to)
            }
            Expression::Sequence(items) => {
                let mut at = from;
                for (index, item) in items.iter().enumerate() {
                    let is_last = index + 1 == items.len();
                    let next = if is_last { to } else { self.add_state() };
                    let context = Context {
                        before: context.before || index > 0,
                        after: context.after || !is_last,
                    };
                    self.add_body(std::mem::replace(&mut at, next), item, next, context)?;
                }
                Ok(())
            }
            Expression::Choice(items) => items
                .iter()
                .try_for_each(|item| self.add_body(from, item, to, context)),
            Expression::Repeat(base, times) => {
                if times.optional {
                    self.connect(from, Expression::Empty, to)?;
                }
                if !times.many {
                    return self.add_body(from, base, to, context);
                }
                let (again, done) = (self.add_state(), self.add_state());
                for (from, to) in [(from, again), (done, again), (done, to)] {
                    self.connect(from, Expression::Empty, to)?;
                }
                let between = Context {
                    before: true,
                    after: true,
                };
                self.add_body(again, base, done, between)
            }
            _ => self.connect(from, body.clone(), to),
        })
    }

    fn connect(&mut self, from: usize, label: Expression, to: usize) -> Result<(), NoCovering> {
        let known = self.states[from].exits.remove(&to);
        let label = Expression::choice(known.into_iter().chain([label]));
        within_limit(label.size())?;
        self.states[from].exits.insert(to, label);
        if from != to {
            self.states[to].entries.insert(from);
        }
        Ok(())
    }

    /// Replaces `state` by a direct connection for each way through it.
    fn eliminate(&mut self, state: usize) -> Result<(), NoCovering> {
        let State { mut exits, entries } = std::mem::take(&mut self.states[state]);
        let around = exits.remove(&state).unwrap_or(Expression::Nothing).star();
        for &to in exits.keys() {
            self.states[to].entries.remove(&state);
        }
        for from in entries {
            let entry = self.states[from].exits.remove(&state);
            let entry = entry.unwrap_or(Expression::Nothing);
            for (&to, exit) in &exits {
                let through = Expression::sequence([entry.clone(), around.clone(), exit.clone()]);
                self.connect(from, through, to)?;
            }
        }
        Ok(())
    }
}
