//! The part of a graph that the rows of a few nodes depend on, read by looking edges up one node at
//! a time.
//!
//! The search follows the normal form top down, as a generalised LL parser follows a grammar. A *call*
//! asks where a nonterminal leads from a node, and each is answered once. For `A -> B C` it calls `B`,
//! and goes on with `C` from every node that the call returns.
//!
//! **Invariant.** Wherever the true derivations look at the edges of a node, the search has read all
//! those edges. So the rows of the origins are the same on the neighbourhood as on the whole graph.
//! The search may read more: it passes every node test, takes `B & C` and `B & not C` for `B`, and
//! lets a `$name` have any value. It still calls the paths of tests and each `C`, for their edges.
//!
//! **Example.** For `S -> :up S?` from a leaf, it reads the `:up` edges of the leaf and of each
//! ancestor, and never looks at their other children.

use std::rc::Rc;

use oxrdf::{GraphNameRef, NamedNodeRef, Term, TermRef, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use super::dictionary::Entry;
use super::warnings::wanted;
use super::{Builder, Ends, Graph, Needs, Projection, ProjectionError, Wanted};
use crate::budget::{Budget, Reservation};
use crate::closure::Nonterminal;
use crate::grammar::{Grammar, NormalForm, Predicates, Production};

/// This many steps of the search take about as long as reading one triple.
const STEPS_PER_READ: usize = 8;

/// What the search remembers of one step.
const STEP_BYTES: usize = 64;

/// The ends of a bound question.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BoundEnds {
    /// The terms whose rows are wanted.
    pub(crate) origins: Vec<Term>,
    /// Whether the origins are targets, whose rows hold sources.
    pub(crate) backward: bool,
    /// Terms that will be looked for in those rows.
    pub(crate) others: Vec<Term>,
}

/// A nonterminal, whether it is walked backwards, and the node that it starts from.
type Goal = (Nonterminal, bool, Entry);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    /// The nodes that this goal leads to are results of the call.
    Expand(Goal),
    /// This node is one.
    Return(Entry),
}

#[derive(Default)]
struct Call {
    results: Vec<Entry>,
    /// What to walk from each result, in which direction, and for which call.
    continuations: Vec<(Nonterminal, bool, usize)>,
}

/// Why a search ends early.
enum Stop<E> {
    TooLarge,
    Failed(E),
}

impl<E: From<ProjectionError>> From<ProjectionError> for Stop<E> {
    fn from(error: ProjectionError) -> Self {
        Self::Failed(error.into())
    }
}

struct Search<'a, G> {
    form: &'a NormalForm,
    graph: &'a G,
    may_read: &'a mut dyn FnMut() -> bool,
    builder: Builder,
    calls: Vec<Call>,
    call_numbers: FxHashMap<Goal, usize>,
    seen: FxHashSet<(Step, usize)>,
    pending: Vec<(Step, usize)>,
    /// How often a step was proposed, be it one that was seen before.
    proposed: usize,
    neighbours: FxHashMap<(&'a Predicates, bool, Entry), Rc<[Entry]>>,
    memory: Reservation,
}

impl Projection {
    /// A projection that is good for the rows of `ends` under `grammar`, and for no others.
    ///
    /// `may_read` is asked before each look-up and triple. The result is `None` once it refuses.
    pub(crate) fn around<G: Graph>(
        grammar: &Grammar,
        ends: &BoundEnds,
        graph: &G,
        may_read: &mut dyn FnMut() -> bool,
        budget: &Budget,
    ) -> Result<Option<Self>, G::Error> {
        let needs = Needs::new(grammar, Ends::Bound).without_every_node();
        let mut search = Search {
            form: grammar.normal_form(),
            graph,
            may_read,
            builder: Builder::new(&needs, budget)?,
            calls: Vec::new(),
            call_numbers: FxHashMap::default(),
            seen: FxHashSet::default(),
            pending: Vec::new(),
            proposed: 0,
            neighbours: FxHashMap::default(),
            memory: budget.reserve(0).map_err(ProjectionError::from)?,
        };
        match (search.run(ends)).and_then(|()| search.add_samples(grammar, &needs, ends)) {
            Ok(()) => Ok(Some(search.builder.finish()?)),
            Err(Stop::TooLarge) => Ok(None),
            Err(Stop::Failed(error)) => Err(error),
        }
    }
}

impl<'a, G: Graph> Search<'a, G> {
    fn run(&mut self, ends: &BoundEnds) -> Result<(), Stop<G::Error>> {
        self.calls.push(Call::default());
        for origin in &ends.origins {
            let origin = self.builder.dictionary.intern(origin.as_ref())?;
            self.propose(Step::Expand((0, ends.backward, origin)), 0)?;
        }
        while let Some((step, call)) = self.pending.pop() {
            match step {
                Step::Expand(goal) => self.expand(goal, call)?,
                Step::Return(node) => {
                    self.calls[call].results.push(node);
                    for (next, backward, caller) in self.calls[call].continuations.clone() {
                        self.propose(Step::Expand((next, backward, node)), caller)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn expand(&mut self, (head, backward, node): Goal, call: usize) -> Result<(), Stop<G::Error>> {
        for production in &self.form.rules[head as usize] {
            let here = |nonterminal| (nonterminal, backward, node);
            match *production {
                Production::Edge(ref label) => {
                    let inverse = label.inverse != backward;
                    for &next in self.neighbours(&label.predicates, inverse, node)?.iter() {
                        self.propose(Step::Return(next), call)?;
                    }
                }
                Production::Unit(only) | Production::Each(_, only) => {
                    self.propose(Step::Expand(here(only)), call)?;
                }
                Production::Sequence(left, right) => {
                    let (first, second) = if backward {
                        (right, left)
                    } else {
                        (left, right)
                    };
                    let callee = self.call(here(first))?;
                    (self.calls[callee].continuations).push((second, backward, call));
                    for next in self.calls[callee].results.clone() {
                        self.propose(Step::Expand((second, backward, next)), call)?;
                    }
                }
                Production::Both(left, right) | Production::Difference(left, right) => {
                    self.call(here(right))?;
                    self.propose(Step::Expand(here(left)), call)?;
                }
                Production::Identity | Production::Kind(_) => {
                    self.propose(Step::Return(node), call)?
                }
                Production::Test { path, .. } => {
                    self.call((path, false, node))?;
                    self.propose(Step::Return(node), call)?;
                }
            }
        }
        Ok(())
    }

    fn call(&mut self, goal: Goal) -> Result<usize, Stop<G::Error>> {
        let call = *self.call_numbers.entry(goal).or_insert(self.calls.len());
        if call == self.calls.len() {
            self.calls.push(Call::default());
        }
        self.propose(Step::Expand(goal), call).map(|()| call)
    }

    fn propose(&mut self, step: Step, call: usize) -> Result<(), Stop<G::Error>> {
        self.proposed += 1;
        if self.proposed.is_multiple_of(STEPS_PER_READ) {
            self.count_read()?;
        }
        if self.seen.insert((step, call)) {
            self.pending.push((step, call));
        }
        Ok(())
    }

    fn count_read(&mut self) -> Result<(), Stop<G::Error>> {
        let grown = self.memory.grow(STEPS_PER_READ * STEP_BYTES);
        (grown.and_then(|()| self.builder.check.step())).map_err(ProjectionError::from)?;
        (self.may_read)().then_some(()).ok_or(Stop::TooLarge)
    }

    /// Reads the edges that leave `node`, or with `inverse` those that enter it.
    fn neighbours(
        &mut self,
        predicates: &'a Predicates,
        inverse: bool,
        node: Entry,
    ) -> Result<Rc<[Entry]>, Stop<G::Error>> {
        if let Some(known) = self.neighbours.get(&(predicates, inverse, node)) {
            return Ok(Rc::clone(known));
        }
        let named = match predicates {
            Predicates::Named(iri) => Some(iri.as_ref()),
            _ => None,
        };
        let is_taken = |triple: &Triple| match predicates {
            Predicates::Named(_) => true,
            Predicates::Except(excluded) => excluded.binary_search(&triple.predicate).is_err(),
            Predicates::Prefixed(prefix) | Predicates::Matched(prefix, _) => {
                has_prefix(triple, prefix)
            }
        };
        let term = self.builder.dictionary.term(node);
        let mut ends = [None; 2];
        ends[usize::from(inverse)] = Some(term.as_ref());
        let edges = self.read(ends, named, is_taken, usize::MAX)?;
        let found: Rc<[Entry]> = edges.iter().map(|it| it[usize::from(!inverse)]).collect();
        (self.neighbours).insert((predicates, inverse, node), Rc::clone(&found));
        Ok(found)
    }

    /// Adds one edge of each predicate and of each end, where the graph has any. Warnings about what
    /// it lacks then come out as on the whole projection.
    fn add_samples(
        &mut self,
        grammar: &Grammar,
        needs: &Needs,
        ends: &BoundEnds,
    ) -> Result<(), Stop<G::Error>> {
        for wanted in wanted(grammar) {
            match wanted {
                Wanted::Named(iri) => self.read([None; 2], Some(iri), |_| true, 1),
                Wanted::Prefixed(prefix) => {
                    self.read([None; 2], None, |triple| has_prefix(triple, prefix), 1)
                }
            }?;
        }
        let is_needed = |triple: &Triple| needs.takes_edges_of(triple.predicate.as_ref());
        for end in ends.origins.iter().chain(&ends.others) {
            let end = Some(end.as_ref());
            let patterns = needs
                .scans()
                .flat_map(|it| [([end, None], it), ([None, end], it)]);
            for (ends, predicate) in patterns {
                if !self.read(ends, predicate, is_needed, 1)?.is_empty() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Adds at most `limit` of the triples that match a pattern and are taken, and gives their ends.
    fn read(
        &mut self,
        [subject, object]: [Option<TermRef<'_>>; 2],
        predicate: Option<NamedNodeRef<'_>>,
        is_taken: impl Fn(&Triple) -> bool,
        limit: usize,
    ) -> Result<Vec<[Entry; 2]>, Stop<G::Error>> {
        self.count_read()?;
        let mut edges = Vec::new();
        for triple in self.graph.triples(subject, predicate, object) {
            self.count_read()?;
            let triple = triple.map_err(Stop::Failed)?;
            if is_taken(&triple) {
                let quad = triple.as_ref().in_graph(GraphNameRef::DefaultGraph);
                edges.extend(self.builder.push_quad(quad)?);
            }
            if edges.len() == limit {
                break;
            }
        }
        Ok(edges)
    }
}

fn has_prefix(triple: &Triple, prefix: &str) -> bool {
    let rest = triple.predicate.as_str().strip_prefix(prefix);
    rest.is_some_and(|rest| !rest.is_empty())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::Arc;

    use super::*;
    use crate::closure::{Backend, Closure};
    use crate::grammar::testing::{grammar, naive_pairs, zoo};
    use crate::projection::testing::{on, project, random_case};

    fn around(
        grammar: &Grammar,
        graph: &Vec<Triple>,
        origin: &Term,
        backward: bool,
        mut reads: usize,
    ) -> Option<Projection> {
        let ends = BoundEnds {
            origins: vec![origin.clone()],
            backward,
            others: Vec::new(),
        };
        let mut may_read = || {
            reads -= 1;
            reads > 0
        };
        Projection::around(grammar, &ends, graph, &mut may_read, &Budget::unlimited()).unwrap()
    }

    #[test]
    fn the_row_of_an_origin_and_the_warnings_are_those_of_the_whole_graph() {
        let origins = ["n0", "n2", "Yeti"].map(|name| Term::from(zoo(name)));
        let budget = &Budget::unlimited();
        for seed in 0..600 {
            let (grammar, mut graph) = random_case(seed);
            // In a dense graph every search would read all edges.
            graph.truncate(9);
            let pairs = naive_pairs(grammar.syntax(), &graph, &origins);
            let (whole, _) = project(&grammar, &graph, Ends::Bound);
            for (origin, backward) in origins.iter().flat_map(|it| [(it, false), (it, true)]) {
                let part = around(&grammar, &graph, origin, backward, usize::MAX).unwrap();
                let problem = part.ground(&grammar, budget).unwrap().problem;
                let problem = if backward {
                    Arc::new(problem.reversed())
                } else {
                    problem
                };
                let node = part.node(origin.as_ref());
                let row = Closure::new(problem, on(Backend::Cpu))
                    .row(node, budget)
                    .unwrap();
                let term = |other| {
                    if other == node {
                        origin.clone()
                    } else {
                        part.term(other)
                    }
                };
                let expected = (pairs.iter())
                    .map(|(source, target)| {
                        if backward {
                            (target, source)
                        } else {
                            (source, target)
                        }
                    })
                    .filter(|(from, _)| *from == origin)
                    .map(|(_, to)| to.clone());
                let found: HashSet<_> = row.iter().map(term).collect();
                assert_eq!(
                    found,
                    expected.collect(),
                    "seed {seed}, {origin}, {backward}"
                );

                let warnings = |projection: &Projection| {
                    let has_edge =
                        (projection.node(origin.as_ref()) as usize) < projection.graph_nodes();
                    (has_edge, projection.warnings(&grammar, |_| false))
                };
                assert_eq!(warnings(&part), warnings(&whole), "seed {seed}");
            }
        }
    }

    #[test]
    fn it_reads_what_the_grammar_reaches_and_stops_when_told() {
        let node = |n: u32| zoo(&n.to_string());
        let tree: Vec<_> = (2..1024)
            .map(|n| Triple::new(node(n), zoo("up"), node(n / 2)))
            .collect();
        let edges = |text, origin, backward| {
            let part = around(&grammar(text), &tree, &node(origin).into(), backward, 100);
            part.map(|part| part.edge_count())
        };
        assert_eq!(edges(":up+", 512, false), Some(9));
        assert_eq!(edges("S -> :up S? ^:up", 4, false), Some(6));
        assert_eq!(edges(":up :up", 1, true), Some(6));
        assert_eq!(edges(":up+", 1, true), None);
    }
}
