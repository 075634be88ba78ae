//! The rules as the engine reads them: rewritten, indexed, and each with a place for its rows.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::states::Storage;
use crate::budget::{Budget, Interrupt, Reservation};
use crate::closure::problem::stratum_of_each;
use crate::closure::rewrite::{columns, recursion, single_source};
use crate::closure::{Body, Nonterminal, Problem, Terminal, Test};
use crate::index::narrow;
use crate::matrix::{Adjacency, Edges, Node, NodeFilter};

/// A nonterminal with more rules than this looks up those that can start at a node.
const MAX_SCANNED_RULES: usize = 8;
/// A rule is indexed if it can start at no more than one node in this many.
const INDEXED_SHARE: usize = 8;
/// The search for a rule's first edges gives up after this many rules.
const MAX_SEARCHED_RULES: usize = 64;
/// No further filters are made once they take this many bytes.
const MAX_FILTER_BYTES: usize = 16 << 20;
/// Nonterminals past this many keep their rows in a hash table.
const MAX_ARRAYS: usize = 256;

pub(in crate::closure) enum Definition {
    /// A terminal by another name. Its rows are read, never stored.
    Edges(Terminal),
    Bodies(Bodies),
}

pub(in crate::closure) struct Bodies {
    pub(in crate::closure) storage: Storage,
    /// Those to try at every node, then the indexed ones.
    bodies: Vec<Body>,
    unindexed: usize,
    /// From a node to positions in `bodies`.
    index: Option<Box<Adjacency>>,
    /// Passes each node at which a body may apply.
    starts: Option<Arc<NodeFilter>>,
    /// The same for the bodies that are more than one edge.
    longer_starts: Option<Arc<NodeFilter>>,
    /// The bodies that are one edge.
    pub(super) edges: SmallVec<[Terminal; 2]>,
}

impl Bodies {
    /// The bodies that may relate `node` to something.
    pub(in crate::closure) fn at(&self, node: Node) -> impl Iterator<Item = Body> {
        self.unindexed()
            .iter()
            .copied()
            .chain(self.indexed_at(node))
    }

    #[inline(always)]
    pub(super) fn unindexed(&self) -> &[Body] {
        &self.bodies[..self.unindexed]
    }

    #[inline(always)]
    pub(super) fn is_indexed(&self) -> bool {
        self.index.is_some()
    }

    #[inline(always)]
    pub(super) fn indexed_at(&self, node: Node) -> impl Iterator<Item = Body> {
        let positions = self.index.as_ref().map_or(&[][..], |index| index.row(node));
        positions
            .iter()
            .map(|&position| self.bodies[position as usize])
    }

    /// A quick way to an empty row, such as those at the leaves of a hierarchy.
    #[inline(always)]
    pub(in crate::closure) fn cannot_start_at(&self, node: Node) -> bool {
        (self.starts.as_ref()).is_some_and(|starts| !starts.may_hold(node))
    }

    /// Whether the row of `node` is just that of the [`edges`](Self::edges). Reading those
    /// costs less than storing the row.
    #[inline(always)]
    pub(super) fn is_only_edges_at(&self, node: Node) -> bool {
        (self.longer_starts.as_ref()).is_some_and(|starts| !starts.may_hold(node))
    }
}

/// The nodes that have an edge of one of some terminals. Many nonterminals begin with the same.
#[derive(Default)]
struct SourceFilters {
    made: FxHashMap<Vec<Terminal>, Arc<NodeFilter>>,
    bytes: usize,
}

impl SourceFilters {
    fn get(&mut self, terminals: Vec<Terminal>, plan: &RulePlan) -> Option<Arc<NodeFilter>> {
        if !self.made.contains_key(&terminals) && self.bytes < MAX_FILTER_BYTES {
            let sources = terminals.iter().map(|&it| plan.matrix(it).sources());
            let filter = NodeFilter::union(&sources.collect::<Vec<_>>());
            self.bytes += filter.bytes();
            self.made.insert(terminals.clone(), Arc::new(filter));
        }
        self.made.get(&terminals).cloned()
    }
}

pub(in crate::closure) struct RulePlan {
    pub(super) start: Nonterminal,
    /// Has the relation of `start`, and is quicker for a few sources.
    pub(super) search: Option<Nonterminal>,
    /// How many nonterminals are [`Storage::Paged`].
    pub(in crate::closure) arrays: usize,
    /// A nonterminal depends on none of a higher stratum.
    pub(in crate::closure) stratum: Vec<u32>,
    definitions: Vec<Definition>,
    terminals: Vec<Edges>,
    memory: Reservation,
}

impl RulePlan {
    /// `is_bound` says that only the rows of some sources will be asked for.
    pub(super) fn new(
        problem: &Problem,
        is_bound: bool,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let memory = budget.reserve(0)?;
        let mut rules = problem.rules.clone();
        let mut terminals = problem.terminals.clone();
        recursion::repeat_on_the_right(&mut rules, problem.start);
        if is_bound {
            columns::restrict(&mut rules, &mut terminals, problem.nodes, &memory)?;
        }
        let search = is_bound
            .then(|| single_source::add_search(&mut rules, problem.start))
            .flatten();
        let rewritten = Problem {
            terminals,
            rules,
            ..*problem
        };
        let plan = Self::as_written(rewritten, memory, budget)?;
        Ok(Self { search, ..plan })
    }

    /// Indexes rules that are rewritten already. `memory` holds what was charged for them.
    pub(in crate::closure) fn as_written(
        problem: Problem,
        memory: Reservation,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let rules = problem.rules;
        memory.grow(2 * rules.len() * size_of::<Definition>())?;
        let mut plan = Self {
            start: problem.start,
            search: None,
            arrays: 0,
            stratum: stratum_of_each(&rules),
            definitions: Vec::with_capacity(rules.len()),
            terminals: problem.terminals,
            memory,
        };
        let mut filters = SourceFilters::default();
        for (head, bodies) in (0..).zip(&rules) {
            plan.definitions.push(match bodies[..] {
                [Body::Edge(terminal)] if head != plan.start => Definition::Edges(terminal),
                _ => Definition::Bodies(plan.index(
                    head,
                    &rules,
                    problem.nodes,
                    &mut filters,
                    budget,
                )?),
            });
        }
        plan.memory.grow(filters.bytes)?;
        plan.assign_arrays(&rules);
        Ok(plan)
    }

    #[inline(always)]
    pub(in crate::closure) fn definition(&self, head: Nonterminal) -> &Definition {
        &self.definitions[head as usize]
    }

    #[inline(always)]
    pub(in crate::closure) fn matrix(&self, terminal: Terminal) -> &Adjacency {
        self.terminals[terminal as usize].forward()
    }

    /// The number under which products with a nonterminal are remembered; a terminal uses its own.
    pub(super) fn matrix_number(&self, head: Nonterminal) -> u32 {
        narrow(self.terminals.len()) + head
    }

    /// Matched predicates give a nonterminal thousands of rules, of which a node needs one or two.
    fn index(
        &self,
        head: Nonterminal,
        rules: &[Vec<Body>],
        nodes: usize,
        filters: &mut SourceFilters,
        budget: &Budget,
    ) -> Result<Bodies, Interrupt> {
        let all = &rules[head as usize];
        let storage = Storage::Hashed(head);
        if all.len() <= MAX_SCANNED_RULES {
            let (mut edges, mut longer) = (SmallVec::new(), Vec::new());
            for &body in all {
                match body {
                    Body::Edge(terminal) => edges.push(terminal),
                    _ => longer.push(body),
                }
            }
            let [starts, longer_starts] = [all, &longer].map(|bodies| {
                let first = first_terminals(bodies, rules).filter(|_| !bodies.is_empty());
                filters.get(first?, self)
            });
            return Ok(Bodies {
                storage,
                bodies: all.clone(),
                unindexed: all.len(),
                index: None,
                starts,
                longer_starts,
                edges,
            });
        }
        let (mut bodies, mut indexed) = (Vec::new(), Vec::new());
        for &body in all {
            let edges = |terminals: &Vec<Terminal>| {
                terminals
                    .iter()
                    .map(|&terminal| self.matrix(terminal).len())
                    .sum::<usize>()
            };
            match first_terminals(&[body], rules)
                .filter(|first| edges(first) <= nodes.div_ceil(INDEXED_SHARE))
            {
                Some(first) => indexed.push((body, first)),
                None => bodies.push(body),
            }
        }
        let (unindexed, mut starts) = (bodies.len(), Vec::new());
        for (body, first) in indexed {
            budget.check()?;
            for matrix in first.into_iter().map(|terminal| self.matrix(terminal)) {
                self.memory.grow(matrix.len() * size_of::<(Node, u32)>())?;
                starts.extend(matrix.rows().map(|(node, _)| (node, narrow(bodies.len()))));
            }
            bodies.push(body);
        }
        let index = Adjacency::new(nodes.max(bodies.len()), starts.iter().copied());
        self.memory.grow(index.bytes() + index.sources().bytes())?;
        let starts = (unindexed == 0).then(|| Arc::new(index.sources().clone()));
        Ok(Bodies {
            storage,
            bodies,
            unindexed,
            longer_starts: starts.clone(),
            starts,
            index: Some(Box::new(index)),
            edges: SmallVec::new(),
        })
    }

    /// Gives arrays to the nonterminals that may be needed at most nodes: the start, those that
    /// many rules name, and whatever these name outside their indexes.
    fn assign_arrays(&mut self, rules: &[Vec<Body>]) {
        let mut mentions = vec![0; rules.len()];
        rules
            .iter()
            .flatten()
            .flat_map(|body| body.operands())
            .for_each(|operand| mentions[operand as usize] += 1);
        let popular =
            (0..narrow(rules.len())).filter(|&head| mentions[head as usize] > MAX_SCANNED_RULES);
        let mut wanted: VecDeque<_> = std::iter::once(self.start).chain(popular).collect();
        while let Some(head) = wanted.pop_front().filter(|_| self.arrays < MAX_ARRAYS) {
            if let Definition::Bodies(
                rules @ Bodies {
                    storage: Storage::Hashed(_),
                    ..
                },
            ) = &mut self.definitions[head as usize]
            {
                rules.storage = Storage::Paged(narrow(self.arrays));
                self.arrays += 1;
                wanted.extend(rules.unindexed().iter().flat_map(|body| body.operands()));
            }
        }
    }
}

/// Terminals of which one has an edge from every node that `bodies` relate to something.
fn first_terminals(bodies: &[Body], rules: &[Vec<Body>]) -> Option<Vec<Terminal>> {
    let (mut terminals, mut seen, mut bodies) = (Vec::new(), Vec::new(), bodies.to_vec());
    let mut room = MAX_SEARCHED_RULES;
    while let Some(body) = bodies.pop() {
        match body {
            Body::Edge(terminal) => terminals.push(terminal),
            Body::Identity | Body::Test(Test { negated: true, .. }) => return None,
            Body::Unit(first)
            | Body::Sequence(first, _)
            | Body::Both(first, _)
            | Body::Difference(first, _)
            | Body::Test(Test { path: first, .. }) => {
                if !seen.contains(&first) {
                    seen.push(first);
                    room = room.checked_sub(rules[first as usize].len())?;
                    bodies.extend(&rules[first as usize]);
                }
            }
        }
    }
    terminals.sort_unstable();
    terminals.dedup();
    Some(terminals)
}
