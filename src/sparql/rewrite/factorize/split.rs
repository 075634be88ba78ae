//! Divides the steps of a pattern among the two ends of one relation.
//!
//! After each step, the solutions so far are: a tuple of each side, related by the link and passing
//! the tests, and then changed by the deferred steps. A step that reads one side joins that side.
//! One that reads both becomes a pair test if it can, and is deferred to Oxigraph otherwise.

use std::mem::replace;

use oxrdf::Variable;
use rustc_hash::FxHashMap;
use spargebra::algebra::{Expression, GraphPattern};

use super::links::link_between;
use super::steps::{Step, as_link, distances};
use crate::sparql::algebra::{Part, Variables, operands, operands_mut};
use crate::sparql::factorization::{Column, Link, PairTest, SOURCE, TARGET, compared_variables};
use crate::sparql::plan::Plan;
use crate::sparql::rewrite::arguments::as_reaches;
use crate::sparql::scope::{accepts, certain};

/// Evaluating a test can take time exponential in how deep its `||`s and `&&`s alternate.
const MAX_TEST_DEPTH: usize = 6;

/// The steps on one end.
#[derive(Clone)]
pub(super) struct Half {
    pub(super) steps: Vec<Step>,
    /// The variables that something outside reads. The first is the end.
    pub(super) columns: Vec<Variable>,
    scope: Variables,
    certain: Variables,
}

#[derive(Clone)]
pub(super) struct Split {
    pub(super) link: Link,
    pub(super) halves: [Half; 2],
    pub(super) tests: Vec<PairTest>,
    pub(super) other_links: Vec<Link>,
    pub(super) deferred: Vec<Step>,
}

impl Split {
    /// Splits around the relation that is nearest to the variables in `read`, so that what lies
    /// beyond its far end can be summed up. `is_allowed` says which links may be that relation.
    pub(super) fn new(
        plan: &mut Plan,
        mut steps: Vec<Step>,
        read: &Variables,
        is_allowed: impl Fn(&Link, &[Variable; 2]) -> bool,
    ) -> Option<Self> {
        let from_read = distances(steps.iter(), read.iter().cloned());
        let distance = |known: &FxHashMap<_, _>, name: &Variable| {
            known.get(name).copied().unwrap_or(usize::MAX / 4)
        };
        let candidates = steps.iter().enumerate().filter_map(|(index, step)| {
            let Step::Join(pattern) = step else {
                return None;
            };
            let (link, ends) = as_link(plan, pattern)?;
            (is_allowed(&link, &ends) && may_go_first(&steps[..index], &ends))
                .then_some((index, link, ends))
        });
        let (index, link, ends) = candidates.min_by_key(|(_, link, ends)| {
            let far: usize = ends.iter().map(|end| distance(&from_read, end)).sum();
            (far, matches!(link, Link::Edges(_)))
        })?;
        steps.remove(index);

        let joins = || steps.iter().filter(|step| step.is_join());
        let from_ends = ends.clone().map(|end| distances(joins(), [end]));
        let halves = ends.map(|end| Half {
            steps: Vec::new(),
            scope: [end.clone()].into_iter().collect(),
            certain: [end.clone()].into_iter().collect(),
            columns: vec![end],
        });
        let mut split = Self {
            link,
            halves,
            tests: Vec::new(),
            other_links: Vec::new(),
            deferred: Vec::new(),
        };
        for step in steps {
            let mentioned = step.mentioned();
            let [source, target] = (from_ends.each_ref())
                .map(|known| mentioned.iter().map(|name| distance(known, name)).min());
            let nearest = if target < source { TARGET } else { SOURCE };
            split.add(plan, step, nearest);
        }
        Some(split)
    }

    pub(super) fn ends(&self) -> [&Variable; 2] {
        self.halves.each_ref().map(|half| &half.columns[0])
    }

    pub(super) fn is_certain(&self, name: &Variable) -> bool {
        self.halves.iter().any(|half| half.certain.contains(name))
    }

    /// Whether there is nothing but the relation.
    pub(super) fn is_bare(&self) -> bool {
        self.tests.is_empty() && self.halves.iter().all(|half| half.steps.is_empty())
    }

    /// The column that holds `name`, unless neither side binds it.
    pub(super) fn column(&mut self, name: &Variable) -> Option<Column> {
        let side = self.side_of(&[name.clone()].into_iter().collect(), SOURCE)?;
        let is_bound = self.halves[side].scope.contains(name);
        is_bound.then(|| self.column_on(side, name))
    }

    fn column_on(&mut self, side: usize, name: &Variable) -> Column {
        let columns = &mut self.halves[side].columns;
        let index = columns.iter().position(|other| other == name);
        let index = index.unwrap_or_else(|| {
            columns.push(name.clone());
            columns.len() - 1
        });
        Column { side, index }
    }

    /// Those of `variables` that a side binds.
    fn known(&self, variables: &Variables) -> Variables {
        let is_known = |name: &&Variable| self.halves.iter().any(|h| h.scope.contains(*name));
        variables.iter().filter(is_known).cloned().collect()
    }

    /// A side that has all the bound ones of `variables`.
    fn side_of(&self, variables: &Variables, nearest: usize) -> Option<usize> {
        let known = self.known(variables);
        let own = self.ends().iter().position(|end| known.contains(*end));
        let first = own.unwrap_or(nearest);
        let has_all = |&side: &usize| known.is_subset(&self.halves[side].scope);
        [first, 1 - first].into_iter().find(has_all)
    }

    fn push(&mut self, side: usize, step: Step) {
        let half = &mut self.halves[side];
        half.scope.extend(step.in_scope());
        half.certain.extend(step.certain());
        half.steps.push(step);
    }

    fn add(&mut self, plan: &mut Plan, mut step: Step, nearest: usize) {
        if self.may_overtake_deferred(&step) {
            if let Some(side) = self.side_of(&step.mentioned(), nearest) {
                return self.push(side, step);
            }
            // A failed attempt may have added columns.
            let mut attempt = self.clone();
            if attempt.add_on_both(plan, &step, nearest).is_some() {
                *self = attempt;
                return;
            }
        }
        if let Step::Filter(expression) | Step::Bind(_, expression) = &mut step {
            self.extract_one_sided(plan, expression);
        }
        self.deferred.push(step);
    }

    /// Whether `step` gives the same before the deferred steps as after them.
    fn may_overtake_deferred(&self, step: &Step) -> bool {
        let changes = |writer: &Step, reader: &Step| {
            let read = reader.mentioned();
            (writer.in_scope().iter()).any(|name| read.contains(name) && !self.is_certain(name))
        };
        (self.deferred.iter()).all(|earlier| !changes(earlier, step) && !changes(step, earlier))
    }

    fn add_on_both(&mut self, plan: &mut Plan, step: &Step, nearest: usize) -> Option<()> {
        let shared = self.known(&step.mentioned());
        let test = match step {
            Step::Filter(condition) => self.test(plan, condition, true, MAX_TEST_DEPTH)?,
            Step::Minus(pattern) => PairTest::Not(self.related(plan, pattern, &shared)?.into()),
            Step::Join(pattern) if as_link(plan, pattern).is_some() => {
                self.related(plan, pattern, &shared)?
            }
            // It joins one side, where its copies of the other side's variables must match theirs.
            Step::Join(pattern) => {
                let (always, mut tests) = (certain(pattern), Vec::new());
                for name in &(&shared - &self.halves[nearest].scope) {
                    if !always.contains(name) || !self.is_certain(name) {
                        return None;
                    }
                    let columns = [SOURCE, TARGET].map(|side| self.column_on(side, name).index);
                    tests.push(PairTest::SameTerm(columns));
                }
                self.push(nearest, step.clone());
                PairTest::All(tests)
            }
            Step::Bind(..) | Step::Optional(..) => return None,
        };
        self.tests.push(test);
        Some(())
    }

    /// The test that `pattern` has a solution with the values of `shared`, one of each side.
    fn related(
        &mut self,
        plan: &mut Plan,
        pattern: &GraphPattern,
        shared: &Variables,
    ) -> Option<PairTest> {
        let mut names: Vec<Variable> = shared.iter().cloned().collect();
        names.sort();
        let names = <[Variable; 2]>::try_from(names).ok()?;
        if !shared.is_subset(&certain(pattern)) || !names.iter().all(|n| self.is_certain(n)) {
            return None;
        }
        let (link, [from, to]) = link_between(plan, pattern, names)?;
        let columns = [self.column(&from)?, self.column(&to)?];
        self.other_links.push(link);
        Some(PairTest::Related(self.other_links.len() - 1, columns))
    }

    /// The test that `condition` has the value `truth`. An error has neither value.
    fn test(
        &mut self,
        plan: &mut Plan,
        condition: &Expression,
        truth: bool,
        depth: usize,
    ) -> Option<PairTest> {
        use Expression::*;
        let not = |test| PairTest::Not(Box::new(test));
        let signed = |expression: Expression| match truth {
            true => expression,
            false => Not(expression.into()),
        };
        let mentioned = Part::Expression(condition).mentioned();
        if let Some(side) = self.side_of(&mentioned, SOURCE) {
            let [yes, no] = [true, false].map(|value| Box::new(Literal(value.into())));
            let flag = If(signed(condition.clone()).into(), yes, no);
            return Some(PairTest::Flag(self.value(plan, side, &flag)));
        }
        let compare: fn(_, _) -> _ = match condition {
            Not(inner) => return self.test(plan, inner, !truth, depth),
            And(left, right) | Or(left, right) => {
                let depth = depth.checked_sub(1)?;
                let left = self.test(plan, left, truth, depth)?;
                let right = self.test(plan, right, truth, depth)?;
                return Some(match matches!(condition, And(..)) == truth {
                    true => PairTest::All(vec![left, right]),
                    false => not(PairTest::All(vec![not(left), not(right)])),
                });
            }
            Equal(..) => Equal,
            SameTerm(..) => SameTerm,
            Less(..) => Less,
            LessOrEqual(..) => LessOrEqual,
            Greater(..) => Greater,
            GreaterOrEqual(..) => GreaterOrEqual,
            _ => {
                let shared = self.known(&mentioned);
                let pattern = match condition {
                    Exists(pattern) if accepts(pattern, &shared) => pattern,
                    // Its arguments count as constants, which only matters outside the graph.
                    _ if shared.iter().all(|name| self.ends().contains(&name)) => {
                        as_reaches(condition)?
                    }
                    _ => return None,
                };
                let related = self.related(plan, pattern, &shared)?;
                return Some(if truth { related } else { not(related) });
            }
        };
        let (mut columns, mut names) = ([None; 2], Vec::new());
        for operand in operands(condition) {
            let free = usize::from(columns[SOURCE].is_some());
            let side = self.side_of(&Part::Expression(operand).mentioned(), free)?;
            columns[side] = Some(self.value(plan, side, operand).index);
            names.push(Box::new(Expression::from(
                compared_variables()[side].clone(),
            )));
        }
        let (second, first) = (names.pop()?, names.pop()?);
        let columns = [columns[SOURCE]?, columns[TARGET]?];
        Some(PairTest::Compare(columns, signed(compare(first, second))))
    }

    /// A column with the value that `expression` has now, whatever later steps bind.
    fn value(&mut self, plan: &mut Plan, side: usize, expression: &Expression) -> Column {
        let name = match expression {
            Expression::Variable(name) if self.halves[side].certain.contains(name) => name.clone(),
            _ => {
                let name = plan.fresh();
                self.push(side, Step::Bind(name.clone(), expression.clone()));
                name
            }
        };
        self.column_on(side, &name)
    }

    /// Moves the parts of a deferred expression that read one side to that side. They are then
    /// computed once for each tuple, and often have fewer values than their inputs.
    fn extract_one_sided(&mut self, plan: &mut Plan, expression: &mut Expression) {
        let mentioned = Part::Expression(expression).mentioned();
        if matches!(expression, Expression::Variable(_)) || mentioned.is_empty() {
            return;
        }
        let is_ready = self.may_overtake_deferred(&Step::Filter(expression.clone()));
        match self.side_of(&mentioned, SOURCE).filter(|_| is_ready) {
            Some(side) => {
                let name = plan.fresh();
                let part = replace(expression, name.clone().into());
                self.push(side, Step::Bind(name, part));
            }
            None => (operands_mut(expression).into_iter())
                .for_each(|operand| self.extract_one_sided(plan, operand)),
        }
    }
}

/// Whether the steps `before` a relation give the same if its `ends` are bound from the start.
fn may_go_first(before: &[Step], ends: &[Variable; 2]) -> bool {
    let mut bound = Variables::default();
    before.iter().all(|step| {
        bound.extend(step.certain());
        let mentioned = step.mentioned();
        step.is_join()
            || ends
                .iter()
                .all(|end| bound.contains(end) || !mentioned.contains(end))
    })
}
