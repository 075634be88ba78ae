//! A problem's rules, in the form that suits a search from one node.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::local_budget::LocalBudget;
use crate::budget::{Budget, Interrupt};
use crate::closure::rewrite::{recursion, single_source};
use crate::closure::{Body, Nonterminal, Problem, Terminal, Test, components};
use crate::index::narrow;
use crate::matrix::{Adjacency, Edges, Node};

/// Up to this many productions are all tried at every node. Matched predicates bring thousands.
const FEW_PRODUCTIONS: usize = 8;

/// A production is listed by node if its first terminal has at most one edge to this many nodes.
const RARE_TERMINAL: usize = 4;

/// One nonterminal, or two in sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Production {
    pub(super) first: Nonterminal,
    pub(super) second: Option<Nonterminal>,
}

impl Production {
    pub(super) fn unit(first: Nonterminal) -> Self {
        Self {
            first,
            second: None,
        }
    }

    pub(super) fn sequence(first: Nonterminal, second: Nonterminal) -> Self {
        Self {
            first,
            second: Some(second),
        }
    }
}

/// What a nonterminal stands for.
#[derive(Debug)]
pub(super) enum Rule {
    /// One edge. Each terminal has one such nonterminal at most.
    Edge(Terminal),
    /// No edge, at the nodes that pass the test if there is one.
    Stay(Option<Test>),
    Choice(Vec<Production>),
}

pub(super) struct Rules {
    /// Node tests name its nonterminals, not those below.
    pub(super) problem: Arc<Problem>,
    rules: Vec<Rule>,
    /// By nonterminal, the productions that can begin at a few nodes only, ascending by node.
    /// They are missing from its [`Rule::Choice`].
    local: Vec<Vec<(Node, Production)>>,
    /// Derives what the problem's start does.
    pub(super) start: Nonterminal,
    /// Derives the empty path as well, if the problem is reflexive. No production names it.
    pub(super) root: Nonterminal,
    memory: LocalBudget,
}

impl Rules {
    /// `problem` must have no conjunction outside its node tests.
    pub(super) fn new(problem: Arc<Problem>, budget: &Budget) -> Result<Self, Interrupt> {
        let mut rewritten = Problem::clone(&problem);
        recursion::repeat_on_the_right(&mut rewritten.rules, problem.start);
        single_source::search_everywhere(&mut rewritten.rules, problem.start);
        let mut builder = Builder::new(&rewritten);
        let (start, root) = builder.add_walked_rules();
        let mut rules = builder.rules;
        factor_shared_firsts(&mut rules);
        Self::indexed(problem, rules, start, root, budget)
    }

    /// The same nonterminals, deriving their paths from the other end. Node tests are left to the
    /// original's problem.
    pub(super) fn mirrored(&self, budget: &Budget) -> Result<Self, Interrupt> {
        let mirror = |Production { first, second }| match second {
            Some(second) => Production::sequence(second, first),
            None => Production::unit(first),
        };
        let rules = self.rules.iter().zip(0..).map(|(rule, head)| match *rule {
            Rule::Edge(terminal) => Rule::Edge(terminal),
            Rule::Stay(test) => Rule::Stay(test),
            Rule::Choice(_) => {
                let distinct: BTreeSet<_> = self.all_productions(head).map(mirror).collect();
                Rule::Choice(distinct.into_iter().collect())
            }
        });
        let problem = Problem {
            terminals: self.problem.terminals.iter().map(Edges::inverse).collect(),
            rules: Vec::new(),
            ..*self.problem
        };
        Self::indexed(
            problem.into(),
            rules.collect(),
            self.start,
            self.root,
            budget,
        )
    }

    fn indexed(
        problem: Arc<Problem>,
        rules: Vec<Rule>,
        start: Nonterminal,
        root: Nonterminal,
        budget: &Budget,
    ) -> Result<Self, Interrupt> {
        let mut rules = Self {
            problem,
            local: vec![Vec::new(); rules.len()],
            rules,
            start,
            root,
            memory: LocalBudget::new(budget)?,
        };
        rules.list_by_node()?;
        Ok(rules)
    }

    pub(super) fn len(&self) -> usize {
        self.rules.len()
    }

    #[inline]
    pub(super) fn rule(&self, head: Nonterminal) -> &Rule {
        &self.rules[head as usize]
    }

    /// The matrix of a nonterminal that stands for one edge.
    #[inline]
    pub(super) fn edges(&self, head: Nonterminal) -> Option<&Adjacency> {
        match *self.rule(head) {
            Rule::Edge(terminal) => Some(self.problem.terminals[terminal as usize].forward()),
            _ => None,
        }
    }

    /// The productions of `head`, without those that cannot begin at `node`.
    #[inline]
    pub(super) fn productions(
        &self,
        head: Nonterminal,
        node: Node,
    ) -> impl Iterator<Item = Production> {
        let local = &self.local[head as usize];
        let local = local[local.partition_point(|&(at, _)| at < node)..]
            .iter()
            .map_while(move |&(at, production)| (at == node).then_some(production));
        self.rule(head).productions().iter().copied().chain(local)
    }

    /// The productions of `head` wherever they can begin, some more than once.
    pub(super) fn all_productions(&self, head: Nonterminal) -> impl Iterator<Item = Production> {
        let local = self.local[head as usize].iter().map(|(_, it)| it);
        self.rule(head).productions().iter().chain(local).copied()
    }

    fn list_by_node(&mut self) -> Result<(), Interrupt> {
        let is_long = |rule: &Rule| rule.productions().len() > FEW_PRODUCTIONS;
        let openers = match self.rules.iter().any(is_long) {
            true => self.openers(),
            false => Vec::new(),
        };
        for (rule, local) in self.rules.iter_mut().zip(&mut self.local) {
            self.memory.charge_slot::<Rule>()?;
            let Rule::Choice(productions) = rule else {
                continue;
            };
            self.memory.charge::<Production>(productions.len())?;
            if productions.len() <= FEW_PRODUCTIONS {
                continue;
            }
            for production in std::mem::take(productions) {
                let edges = openers[production.first as usize]
                    .map(|terminal| self.problem.terminals[terminal as usize].forward())
                    .filter(|edges| edges.len() * RARE_TERMINAL <= self.problem.nodes);
                if let Some(edges) = edges {
                    self.memory.work(edges.stored_rows())?;
                    self.memory.charge::<(Node, Production)>(edges.len())?;
                    local.extend(edges.rows().map(|(node, _)| (node, production)));
                } else {
                    productions.push(production);
                }
            }
            local.sort_by_key(|&(node, _)| node);
        }
        Ok(())
    }

    /// For each nonterminal, the terminal with which all its paths begin, if there is one.
    fn openers(&self) -> Vec<Option<Terminal>> {
        let firsts = |head| self.rule(head).productions().iter().map(|it| it.first);
        let mut openers = vec![None; self.len()];
        components::visit(self.len(), 0..narrow(self.len()), firsts, |group| {
            let &[head] = group else { return };
            openers[head as usize] = match *self.rule(head) {
                Rule::Edge(terminal) => Some(terminal),
                _ => firsts(head)
                    .map(|first| openers[first as usize])
                    .reduce(|one, other| one.filter(|_| one == other))
                    .flatten(),
            };
        });
        openers
    }
}

impl Rule {
    pub(super) fn productions(&self) -> &[Production] {
        match self {
            Self::Choice(productions) => productions,
            Self::Edge(_) | Self::Stay(_) => &[],
        }
    }
}

fn add(rules: &mut Vec<Rule>, rule: Rule) -> Nonterminal {
    rules.push(rule);
    narrow(rules.len() - 1)
}

/// Many productions `A -> B Cᵢ` become `A -> B C` with `C -> Cᵢ`, whose productions can then be
/// listed by the nodes where they begin.
fn factor_shared_firsts(rules: &mut Vec<Rule>) {
    for head in 0..rules.len() {
        if rules[head].productions().len() <= FEW_PRODUCTIONS {
            continue;
        }
        let mut factored = Vec::new();
        let mut seconds = BTreeMap::<_, Vec<_>>::new();
        for &production in rules[head].productions() {
            match production.second.map(Production::unit) {
                Some(second) => seconds.entry(production.first).or_default().push(second),
                None => factored.push(production),
            }
        }
        for (first, seconds) in seconds {
            let second = match seconds[..] {
                [only] => only.first,
                _ => add(rules, Rule::Choice(seconds)),
            };
            factored.push(Production::sequence(first, second));
        }
        rules[head] = Rule::Choice(factored);
    }
}

/// Whether a conjunction stands outside the node tests, so that a pair may have no single path.
pub(super) fn has_conjunction(problem: &Problem) -> bool {
    let mut bodies = (walked(problem).into_iter()).flat_map(|head| &problem.rules[head as usize]);
    bodies.any(|body| matches!(body, Body::Both(..) | Body::Difference(..)))
}

/// The nonterminals that derive parts of a path, which those inside node tests do not.
fn walked(problem: &Problem) -> Vec<Nonterminal> {
    let operands = |head: Nonterminal| {
        problem.rules[head as usize]
            .iter()
            .filter(|body| !matches!(body, Body::Test(_)))
            .flat_map(|body| body.operands())
    };
    let mut walked = Vec::new();
    components::visit(problem.rules.len(), [problem.start], operands, |group| {
        walked.extend(group);
    });
    walked
}

/// Gives each edge and each test a nonterminal of its own, after those of the problem.
struct Builder<'a> {
    problem: &'a Problem,
    rules: Vec<Rule>,
    leaves: FxHashMap<Body, Nonterminal>,
}

impl<'a> Builder<'a> {
    fn new(problem: &'a Problem) -> Self {
        let unused = problem.rules.iter().map(|_| Rule::Choice(Vec::new()));
        Self {
            problem,
            rules: unused.collect(),
            leaves: FxHashMap::default(),
        }
    }

    /// Returns [`Rules::start`] and [`Rules::root`].
    fn add_walked_rules(&mut self) -> (Nonterminal, Nonterminal) {
        let problem = self.problem;
        for head in walked(problem) {
            let productions = problem.rules[head as usize]
                .iter()
                .filter_map(|&body| match body {
                    Body::Unit(only) if only == head => None,
                    Body::Unit(only) => Some(Production::unit(self.operand(only))),
                    Body::Sequence(first, second) => Some(Production::sequence(
                        self.operand(first),
                        self.operand(second),
                    )),
                    _ => self.leaf(body).map(Production::unit),
                });
            let rule = Rule::Choice(productions.collect());
            self.rules[head as usize] = rule;
        }
        let start = self.operand(problem.start);
        let empty = self.leaf(Body::Identity).filter(|_| problem.reflexive);
        let productions = empty.into_iter().chain([start]).map(Production::unit);
        let root = add(&mut self.rules, Rule::Choice(productions.collect()));
        (start, root)
    }

    fn operand(&mut self, head: Nonterminal) -> Nonterminal {
        match self.problem.rules[head as usize][..] {
            [only] => self.leaf(only).unwrap_or(head),
            _ => head,
        }
    }

    fn leaf(&mut self, body: Body) -> Option<Nonterminal> {
        let rule = match body {
            Body::Edge(terminal) => Rule::Edge(terminal),
            Body::Identity => Rule::Stay(None),
            Body::Test(test) => Rule::Stay(Some(test)),
            Body::Unit(_) | Body::Sequence(..) | Body::Both(..) | Body::Difference(..) => {
                return None;
            }
        };
        let leaf = self.leaves.entry(body);
        Some(*leaf.or_insert_with(|| add(&mut self.rules, rule)))
    }
}
