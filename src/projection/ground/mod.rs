//! Grounding: ties a normal form to a projection, which gives the problem that a back end solves.
//!
//! Each edge label becomes a terminal matrix. A nonterminal with free `$name`s is copied for each
//! choice of values that the data has: on a graph with `:in1`, `:out1` and `:in2`, the body
//! `:in$i S :out$i` becomes `:in1 S :out1` and `:in2 S :out2`. The second can match nothing, so it
//! is trimmed, like any rule that the data leaves empty.
//!
//! `lower_bound` counts the copies beforehand, so that too many are refused at once.
//! `terminals` builds the matrices, and `fold_tests` merges simple node tests into them.

mod fold_tests;
mod lower_bound;
mod terminals;

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use oxrdf::Triple;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use self::fold_tests::fold_tests;
use self::terminals::{Content, PredicateSet, Terminals};
use super::{PeriodicCheck, Predicate, Projection, ProjectionError, limits};
use crate::budget::{Budget, Reservation};
use crate::closure::{Body, Nonterminal, Problem, Terminal, Test, WitnessEdge};
use crate::grammar::{
    Grammar, Label, Name, NodeKind, NormalForm, Operands, Predicates, Production, trim,
};
use crate::index::Interner;

/// What a copy costs while it is being made, with its share of the tables.
const COPY_BYTES: usize = 160;

/// The value of a `$name`, interned: the part of a predicate's IRI after the prefix.
type Value = u32;

/// A value that no predicate has.
const OTHER_VALUE: Value = Value::MAX;

/// A problem, and what its terminals stand for.
#[derive(Debug)]
pub(crate) struct Grounded {
    pub(crate) problem: Arc<Problem>,
    steps: Vec<Option<(Predicate, bool)>>,
    unites_predicates: bool,
    _memory: Reservation,
}

impl Grounded {
    /// The predicate of a terminal and whether it is walked backwards, unless it unites several.
    pub(super) fn step(&self, terminal: Terminal) -> Option<(Predicate, bool)> {
        self.steps[terminal as usize]
    }

    pub(crate) fn unites_predicates(&self) -> bool {
        self.unites_predicates
    }
}

impl Projection {
    /// The stored triple that a path walks in `step`, and whether it does so backwards.
    ///
    /// There is one if no terminal of `grounded` unites predicates.
    pub(crate) fn triple(&self, grounded: &Grounded, step: &WitnessEdge) -> Option<(Triple, bool)> {
        let (predicate, inverse) = grounded.step(step.terminal)?;
        let (subject, object) = if inverse {
            (step.to, step.from)
        } else {
            (step.from, step.to)
        };
        let triple = Triple {
            subject: self.term(subject).try_into().ok()?,
            predicate: self.predicate(predicate).into(),
            object: self.term(object),
        };
        Some((triple, inverse))
    }

    /// The problem of `grammar` on this projection, which was built for that grammar's needs.
    pub(crate) fn ground(
        &self,
        grammar: &Grammar,
        budget: &Budget,
    ) -> Result<Grounded, ProjectionError> {
        Grounding::run(self, grammar.normal_form(), true, budget)
    }

    /// Like [`Self::ground`], but no terminal unites predicates, so that a step names a triple.
    pub(crate) fn ground_for_paths(
        &self,
        grammar: &Grammar,
        budget: &Budget,
    ) -> Result<Grounded, ProjectionError> {
        Grounding::run(self, grammar.normal_form(), false, budget)
    }
}

/// The value of each name that is in scope.
type Values = SmallVec<[(Name, Value); 3]>;

struct Grounding<'a> {
    projection: &'a Projection,
    form: &'a NormalForm,
    /// Whether the predicates of `!p`, or of a `$p` that occurs once, share one matrix.
    unite: bool,
    /// What each of the problem's nonterminals is a copy of; `None` for one that relates nothing.
    copies: Interner<Option<(Nonterminal, Values)>>,
    terminals: Interner<Content>,
    values: Interner<&'a str>,
    /// The predicate that a prefix and a value make, for all values of the `domains`.
    matches: FxHashMap<(&'a str, Value), Predicate>,
    domains: FxHashMap<(Name, Nonterminal), Rc<[Value]>>,
    /// The productions that were copied so far, weighted by [`copy_cost`].
    work: usize,
    scratch: Reservation,
    check: PeriodicCheck,
}

impl<'a> Grounding<'a> {
    fn run(
        projection: &'a Projection,
        form: &'a NormalForm,
        unite: bool,
        budget: &Budget,
    ) -> Result<Grounded, ProjectionError> {
        let mut grounding = Self {
            projection,
            form,
            unite,
            copies: Interner::default(),
            terminals: Interner::default(),
            values: Interner::default(),
            matches: FxHashMap::default(),
            domains: FxHashMap::default(),
            work: 0,
            scratch: budget.reserve(0)?,
            check: PeriodicCheck::new(budget),
        };
        let lower_bound = grounding.lower_bound()?;
        let start = grounding.copies.number(Some((0, Values::new())));
        let mut rules = Vec::new();
        while let Some(copy) = grounding.copies.list().get(rules.len()).cloned() {
            let mut bodies = Vec::new();
            if let Some((original, values)) = copy {
                grounding.expand(original, &values, &mut bodies)?;
            }
            bodies.sort_unstable();
            bodies.dedup();
            rules.push(bodies);
        }
        debug_assert!(lower_bound <= grounding.work);
        grounding.finish(trim(&rules, start).0, budget)
    }

    /// Adds the bodies that `original` has under `values`.
    fn expand(
        &mut self,
        original: Nonterminal,
        values: &Values,
        bodies: &mut Vec<Body>,
    ) -> Result<(), ProjectionError> {
        for production in &self.form.rules[original as usize] {
            self.charge_copies(copy_cost(values.len()))?;
            match *production {
                Production::Edge(ref label) => self.edges(label, values, bodies)?,
                Production::Each(name, inner) if self.is_free(name, inner) => {
                    for &value in self.domain(name, inner).iter() {
                        let values = values.iter().copied().chain([(name, value)]);
                        self.expand(inner, &values.collect(), bodies)?;
                    }
                }
                _ => bodies.extend(self.body(production, values)),
            }
        }
        Ok(())
    }

    /// `None` for a body that is sure to match nothing.
    fn body(&mut self, production: &Production, values: &Values) -> Option<Body> {
        let mut copy = |original| self.copy(original, values);
        Some(match *production {
            Production::Edge(_) => return None,
            Production::Unit(only) | Production::Each(_, only) => Body::Unit(copy(only)?),
            Production::Sequence(left, right) => Body::Sequence(copy(left)?, copy(right)?),
            Production::Both(left, right) => Body::Both(copy(left)?, copy(right)?),
            Production::Difference(left, right) => Body::Difference(copy(left)?, copy(right)?),
            Production::Identity => Body::Identity,
            Production::Kind(kind) => Body::Edge(self.terminals.number(Content::Marks(kind))),
            Production::Test {
                path,
                ref target,
                negated,
            } => {
                // The marks for IRIs are on all other nodes.
                let is_iri = self.form.rules[path as usize] == [Production::Kind(NodeKind::Iri)];
                let target = target.as_deref();
                let node = target.and_then(|term| self.projection.own_node(term.as_ref()));
                // No path leads to a term that has no node.
                let path = (node.is_some() == target.is_some()).then(|| self.copy(path, values));
                Body::Test(Test {
                    path: path.flatten().unwrap_or_else(|| self.copies.number(None)),
                    target: node,
                    negated: negated != is_iri,
                })
            }
        })
    }

    /// The number of the copy of `original` under `values`, which is queued if it is new. `None`
    /// for a matched edge whose predicate the data lacks.
    fn copy(&mut self, original: Nonterminal, values: &Values) -> Option<Nonterminal> {
        // Trimming would find this too, but only after all that follows the edge was copied.
        if let Some((prefix, name)) = self.matched_edge(original) {
            self.matched(prefix, name, values)?;
        }
        let free = values
            .iter()
            .filter(|(name, _)| self.is_free(*name, original));
        let copy = (original, free.copied().collect());
        Some(self.copies.number(Some(copy)))
    }

    /// Adds a body for each terminal that `label` stands for.
    fn edges(
        &mut self,
        label: &Label,
        values: &Values,
        bodies: &mut Vec<Body>,
    ) -> Result<(), ProjectionError> {
        let projection = self.projection;
        let members: PredicateSet = match &label.predicates {
            Predicates::Named(iri) => projection.find(iri.as_ref()).into_iter().collect(),
            Predicates::Matched(prefix, name) => {
                self.matched(prefix, *name, values).into_iter().collect()
            }
            Predicates::Prefixed(prefix) => projection.prefixed(prefix).collect(),
            Predicates::Except(excluded) => {
                let others = projection.predicates.iter().zip(0..);
                let others = others.filter(|((iri, _), _)| excluded.binary_search(iri).is_err());
                others.map(|(_, predicate)| predicate).collect()
            }
        };
        self.charge_copies(members.len().saturating_sub(1))?;
        for members in members.chunks(if self.unite { usize::MAX } else { 1 }) {
            let terminal = self
                .terminals
                .number(Content::Edges(members.into(), label.inverse));
            bodies.push(Body::Edge(terminal));
        }
        Ok(())
    }

    /// The prefix and the name of a nonterminal that is one matched edge.
    fn matched_edge(&self, nonterminal: Nonterminal) -> Option<(&'a str, Name)> {
        if let [Production::Edge(label)] = &self.form.rules[nonterminal as usize][..]
            && let Predicates::Matched(prefix, name) = &label.predicates
        {
            return Some((prefix, *name));
        }
        None
    }

    fn matched(&self, prefix: &str, name: Name, values: &Values) -> Option<Predicate> {
        let &(_, value) = values.iter().find(|&&(bound, _)| bound == name)?;
        self.matches.get(&(prefix, value)).copied()
    }

    /// The values of `name` that can make a difference to `scope`.
    fn domain(&mut self, name: Name, scope: Nonterminal) -> Rc<[Value]> {
        if let Some(domain) = self.domains.get(&(name, scope)) {
            return Rc::clone(domain);
        }
        let projection = self.projection;
        let mut prefixes = BTreeSet::new();
        let mut seen = FxHashSet::from_iter([scope]);
        let mut pending = vec![scope];
        while let Some(head) = pending.pop() {
            for production in &self.form.rules[head as usize] {
                if let Production::Edge(label) = production
                    && let Predicates::Matched(prefix, used) = &label.predicates
                    && *used == name
                {
                    prefixes.insert(prefix.as_str());
                }
                let operands = production.required().into_iter().flatten();
                pending
                    .extend(operands.filter(|&next| self.is_free(name, next) && seen.insert(next)));
            }
        }
        let mut domain = Vec::new();
        for prefix in prefixes {
            for predicate in projection.prefixed(prefix) {
                let iri = projection.predicate(predicate).as_str();
                let value = self.values.number(&iri[prefix.len()..]);
                self.matches.insert((prefix, value), predicate);
                domain.push(value);
            }
        }
        domain.sort_unstable();
        domain.dedup();
        // No name stands under a negation, so a value that the data has matches all that any
        // other value would.
        if domain.is_empty() {
            domain.push(OTHER_VALUE);
        }
        Rc::clone(self.domains.entry((name, scope)).or_insert(domain.into()))
    }

    fn is_free(&self, name: Name, nonterminal: Nonterminal) -> bool {
        self.form.free_names[nonterminal as usize] >> name & 1 == 1
    }

    fn charge_copies(&mut self, copies: usize) -> Result<(), ProjectionError> {
        self.check.step()?;
        self.scratch.grow(copies * COPY_BYTES)?;
        self.work += copies;
        limits::check_copies(self.work)
    }

    /// Builds the matrices of the terminals that `rules` still use.
    fn finish(
        self,
        mut rules: Vec<Vec<Body>>,
        budget: &Budget,
    ) -> Result<Grounded, ProjectionError> {
        let rule_bytes = rules
            .iter()
            .map(|bodies| size_of_val(bodies) + size_of_val(&**bodies));
        let memory = budget.reserve(rule_bytes.sum())?;
        let used = terminals::renumber(&mut rules);
        let contents = used.iter().map(|&old| &self.terminals.list()[old as usize]);
        let is_union =
            |content: &Content| matches!(content, Content::Edges(set, _) if set.len() > 1);
        let unites_predicates = contents.clone().any(is_union);
        let mut terminals = Terminals::build(contents, self.projection, &memory, budget)?;
        if rules
            .iter()
            .flatten()
            .any(|body| matches!(body, Body::Test(_)))
        {
            fold_tests(&mut rules, &mut terminals, &memory, budget)?;
            rules = trim(&rules, 0).0;
            terminals.retain_used(&mut rules);
        }
        let problem = Problem {
            nodes: self.projection.nodes(),
            terminals: terminals.matrices,
            rules,
            start: 0,
            reflexive: self.form.nullable,
        };
        Ok(Grounded {
            problem: Arc::new(problem),
            steps: terminals.steps,
            unites_predicates,
            _memory: memory,
        })
    }
}

/// How much one copy counts towards the limit. It stores a value for each of its `names`.
fn copy_cost(names: usize) -> usize {
    1 + names / 4
}

impl Operands for Body {
    fn required(&self) -> [Option<u32>; 2] {
        let mut operands = self.operands();
        match self {
            Self::Test(test) if test.negated => [None; 2],
            Self::Difference(..) => [operands.next(), None],
            _ => [operands.next(), operands.next()],
        }
    }

    fn rename(&self, mut new: impl FnMut(u32) -> u32) -> Self {
        match *self {
            Self::Edge(_) | Self::Identity => *self,
            Self::Unit(only) => Self::Unit(new(only)),
            Self::Sequence(left, right) => Self::Sequence(new(left), new(right)),
            Self::Both(left, right) => Self::Both(new(left), new(right)),
            Self::Difference(left, right) => Self::Difference(new(left), new(right)),
            Self::Test(test) => Self::Test(Test {
                path: new(test.path),
                ..test
            }),
        }
    }
}
