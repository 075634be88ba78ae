//! Random grammars and graphs, and an evaluator of the syntax tree that uses no normal form.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use fastrand::Rng;
use oxigraph::io::{RdfFormat, RdfParser};
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};

use super::{Grammar, NodeKind, Path, Prologue, Rule, Syntax};

/// What `:` stands for in tests.
pub(crate) const ZOO: &str = "http://example.org/zoo#";

/// The predicates of random graphs. Those with a number are for matching.
const PREDICATES: [&str; 7] = ["a", "b", "c", "in1", "in2", "out1", "out3"];

pub(crate) fn zoo(local: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{ZOO}{local}"))
}

pub(crate) fn prologue() -> Prologue {
    let mut prologue = Prologue::default();
    prologue.declare("", ZOO);
    prologue
}

pub(crate) fn grammar(text: &str) -> Grammar {
    Grammar::parse(text, &prologue()).unwrap_or_else(|error| panic!("{error}"))
}

pub(crate) fn triples(turtle: &str) -> Vec<Triple> {
    let prologue = prologue();
    let declarations = prologue.prefixes();
    let declarations = declarations.map(|(prefix, iri)| format!("PREFIX {prefix}: <{iri}>\n"));
    let text = declarations.collect::<String>() + turtle;
    let quads = RdfParser::from_format(RdfFormat::Turtle).for_slice(&text);
    quads.map(|quad| quad.unwrap().into()).collect()
}

/// Which forms a random grammar may use beyond those of every grammar.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Features {
    pub(crate) matched: bool,
    pub(crate) tests: bool,
    pub(crate) conjunction: bool,
    pub(crate) except: bool,
}

impl Features {
    pub(crate) const ALL: Self = Self {
        matched: true,
        tests: true,
        conjunction: true,
        except: true,
    };
}

/// A few nodes, among them perhaps a blank one and a literal.
pub(crate) fn random_graph(rng: &mut Rng) -> Vec<Triple> {
    let nodes = rng.usize(1..=7);
    let node = |rng: &mut Rng| match rng.usize(..nodes) {
        4 => NamedOrBlankNode::from(BlankNode::new_unchecked("blank")),
        number => zoo(&format!("n{number}")).into(),
    };
    let triple = |_| {
        let object: Term = match rng.u8(..12) {
            0 => Literal::from(1).into(),
            _ => node(rng).into(),
        };
        Triple::new(node(rng), random_predicate(rng), object)
    };
    (0..nodes * nodes / 3 + nodes).map(triple).collect()
}

fn random_predicate(rng: &mut Rng) -> NamedNode {
    let choices = if rng.bool() { 2 } else { PREDICATES.len() };
    zoo(PREDICATES[rng.usize(..choices)])
}

/// A valid grammar over the vocabulary of [`random_graph`].
pub(crate) fn random_syntax(rng: &mut Rng, features: Features) -> Syntax {
    // `N1` is also the first name that the printed normal form would make up.
    let names = &["S", "N1", "T", "U"][..rng.usize(1..=4)];
    // The rules from here on are a lower stratum: they name only each other, and may be negated.
    let lower = rng.usize(1..=names.len());
    let mut rule = |(head, name): (usize, &&str)| {
        let all = names.len();
        let (rules, negatable) = if head < lower {
            (0..all, lower..all)
        } else {
            (lower..all, all..all)
        };
        let count = rng.usize(1..=3);
        let mut alternative = |_| {
            let mut generator = Generator {
                features: Features {
                    matched: features.matched && rng.u8(..3) == 0,
                    ..features
                },
                rules: rules.clone(),
                negatable: negatable.clone(),
                rng,
            };
            generator.path(3)
        };
        Rule {
            name: (*name).to_owned(),
            alternatives: (0..count).map(&mut alternative).collect(),
        }
    };
    Syntax {
        rules: names.iter().enumerate().map(&mut rule).collect(),
        start: 0,
        prologue: prologue(),
    }
}

struct Generator<'a> {
    rng: &'a mut Rng,
    features: Features,
    rules: Range<usize>,
    negatable: Range<usize>,
}

impl Generator<'_> {
    fn path(&mut self, depth: u8) -> Path {
        let Some(depth) = depth.checked_sub(1) else {
            return self.leaf();
        };
        match self.rng.u8(..16) {
            0..=4 => Path::Sequence(self.paths(depth, 4)),
            5 => Path::Alternative(self.paths(depth, 3)),
            6 if self.features.conjunction => Path::Both(self.paths(depth, 3)),
            12 | 13 if self.features.conjunction => {
                let mut conjuncts = vec![self.path(depth)];
                for _ in 0..self.rng.usize(1..=2) {
                    conjuncts.push(Path::Not(Box::new(self.negated(depth))));
                }
                Path::Both(conjuncts)
            }
            7 | 8 => Path::Inverse(Box::new(self.path(depth))),
            9 | 10 => {
                let min = self.rng.choice([0, 0, 0, 1, 1, 2, 3]).unwrap();
                let extra = self.rng.choice([None, Some(0), Some(1), Some(1), Some(3)]);
                let max = extra.flatten().map(|extra| min + extra);
                let path = Box::new(self.path(depth));
                Path::Repeat { path, min, max }
            }
            11 if self.features.tests => self.test(depth),
            _ => self.leaf(),
        }
    }

    fn paths(&mut self, depth: u8, most: usize) -> Vec<Path> {
        let count = self.rng.usize(2..=most).min(self.rng.usize(2..=most));
        (0..count).map(|_| self.path(depth)).collect()
    }

    /// A path that may stand under `not`.
    fn negated(&mut self, depth: u8) -> Path {
        let mut inner = Generator {
            rng: self.rng,
            features: Features {
                matched: false,
                ..self.features
            },
            rules: self.negatable.clone(),
            negatable: self.negatable.clone(),
        };
        inner.path(depth)
    }

    fn test(&mut self, depth: u8) -> Path {
        let negated = self.rng.bool();
        if self.rng.u8(..4) == 0 {
            return Path::Test {
                path: Box::new(Path::Kind(self.rng.choice(NodeKind::ALL).unwrap())),
                target: None,
                negated,
            };
        }
        let path = Box::new(if negated {
            self.negated(depth)
        } else {
            self.path(depth)
        });
        let target = match self.rng.u8(..8) {
            0 => Some(zoo("Yeti").into()),
            1 => Some(Literal::from(1).into()),
            number @ 2..=4 => Some(zoo(&format!("n{}", number - 2)).into()),
            _ => None,
        };
        Path::Test {
            path,
            target,
            negated,
        }
    }

    fn leaf(&mut self) -> Path {
        if self.features.matched && self.rng.bool() {
            let (local, name) = (self.rng.choice(["in", "out"]).unwrap(), self.rng.u8(..6));
            let (prefix, name) = match name {
                0 | 1 => (String::new(), "p"),
                2 => (format!("{ZOO}{local}"), "j"),
                _ => (format!("{ZOO}{local}"), "i"),
            };
            let name = name.to_owned();
            return Path::Matched { prefix, name };
        }
        match self.rng.u8(..16) {
            0 => Path::Empty,
            1 if self.features.except => {
                let count = self.rng.usize(..3);
                Path::Except((0..count).map(|_| random_predicate(self.rng)).collect())
            }
            2..=6 if !self.rules.is_empty() => Path::Rule(self.rng.usize(self.rules.clone())),
            _ => Path::Edge(random_predicate(self.rng)),
        }
    }
}

/// The pairs that `syntax` relates, straight from the meaning of each form.
///
/// `constants` are further nodes, without edges. There may be 64 nodes in all.
pub(crate) fn naive_pairs(
    syntax: &Syntax,
    graph: &[Triple],
    constants: &[Term],
) -> HashSet<(Term, Term)> {
    let ends = graph.iter();
    let ends = ends.flat_map(|triple| [triple.subject.clone().into(), triple.object.clone()]);
    let nodes: HashSet<Term> = ends.chain(constants.iter().cloned()).collect();
    assert!(nodes.len() <= 64);
    let mut naive = Naive {
        graph,
        rules: vec![vec![0; nodes.len()]; syntax.rules.len()],
        negated_rules: vec![vec![0; nodes.len()]; syntax.rules.len()],
        nodes: nodes.into_iter().collect(),
    };
    // The alternating fixpoint: each least fixpoint reads negated rules from the one before. That
    // settles one more stratum each time, with no need to know the strata.
    loop {
        naive.rules.iter_mut().for_each(|matrix| matrix.fill(0));
        loop {
            let next: Vec<Matrix> = syntax.rules.iter().map(|rule| naive.rule(rule)).collect();
            if next == std::mem::replace(&mut naive.rules, next.clone()) {
                break;
            }
        }
        if naive.rules == std::mem::replace(&mut naive.negated_rules, naive.rules.clone()) {
            break;
        }
    }
    let rows = naive.rules[syntax.start].iter().zip(&naive.nodes);
    rows.flat_map(|(&row, source)| {
        members(row).map(|target| (source.clone(), naive.nodes[target].clone()))
    })
    .collect()
}

/// A bit for each target of each source.
type Matrix = Vec<u64>;

/// The value of each `$name`.
type Values<'a> = BTreeMap<&'a str, &'a str>;

struct Naive<'a> {
    graph: &'a [Triple],
    nodes: Vec<Term>,
    rules: Vec<Matrix>,
    /// What a rule means under `not`.
    negated_rules: Vec<Matrix>,
}

impl Naive<'_> {
    fn rule(&self, rule: &Rule) -> Matrix {
        let copies = rule.alternatives.iter().flat_map(|alternative| {
            let assignments = self.assignments(alternative).into_iter();
            assignments.map(|values| self.path(alternative, &values, &self.rules))
        });
        copies.reduce(union).unwrap()
    }

    fn assignments<'a>(&'a self, alternative: &'a Path) -> Vec<Values<'a>> {
        let mut domains: BTreeMap<&str, HashSet<&str>> = BTreeMap::new();
        for path in alternative.descendants() {
            if let Path::Matched { prefix, name } = path {
                let iris = self.graph.iter().map(|triple| triple.predicate.as_str());
                let rests = iris.filter_map(|iri| iri.strip_prefix(prefix.as_str()));
                let values = rests
                    .filter(|rest| !rest.is_empty())
                    .chain(["any other value"]);
                domains.entry(name).or_default().extend(values);
            }
        }
        let mut assignments = vec![Values::new()];
        for (name, domain) in domains {
            let earlier = std::mem::take(&mut assignments);
            for (values, value) in earlier
                .iter()
                .flat_map(|v| domain.iter().map(move |d| (v, d)))
            {
                assignments.push(values.clone().into_iter().chain([(name, *value)]).collect());
            }
        }
        assignments
    }

    fn path(&self, path: &Path, values: &Values<'_>, rules: &[Matrix]) -> Matrix {
        let rules = if path.is_negation() {
            &self.negated_rules
        } else {
            rules
        };
        let mut children = path
            .children()
            .iter()
            .map(|child| self.path(child, values, rules));
        match path {
            Path::Empty => self.diagonal(|_| true),
            Path::Edge(predicate) => self.edges(|iri| iri == predicate),
            Path::Except(excluded) => self.edges(|iri| !excluded.contains(iri)),
            Path::Matched { prefix, name } => {
                let wanted = format!("{prefix}{}", values[name.as_str()]);
                self.edges(|iri| iri.as_str() == wanted)
            }
            Path::Rule(rule) => rules[*rule].clone(),
            Path::Not(_) => children.next().unwrap().iter().map(|row| !row).collect(),
            Path::Kind(kind) => self.diagonal(|node| match kind {
                NodeKind::Iri => self.nodes[node].is_named_node(),
                NodeKind::Blank => self.nodes[node].is_blank_node(),
                NodeKind::Literal => self.nodes[node].is_literal(),
            }),
            Path::Inverse(_) => {
                let mut transpose = self.diagonal(|_| false);
                for (source, row) in children.next().unwrap().into_iter().enumerate() {
                    members(row).for_each(|target| transpose[target] |= 1 << source);
                }
                transpose
            }
            Path::Sequence(_) => children.reduce(|a, b| product(&a, &b)).unwrap(),
            Path::Alternative(_) => children.reduce(union).unwrap(),
            Path::Both(_) => {
                let both = |a: Matrix, b: Matrix| a.iter().zip(b).map(|(a, b)| a & b).collect();
                children.reduce(both).unwrap()
            }
            &Path::Repeat { min, max, .. } => {
                let once = children.next().unwrap();
                let powers = std::iter::successors(Some(self.diagonal(|_| true)), |power| {
                    Some(product(power, &once))
                });
                let extra = max.map_or(self.nodes.len(), |max| (max - min) as usize);
                let powers = powers.skip(min as usize).take(extra + 1);
                powers.reduce(union).unwrap()
            }
            Path::Test {
                target, negated, ..
            } => {
                let rows = children.next().unwrap();
                let wanted = |end: usize| target.as_ref().is_none_or(|t| *t == self.nodes[end]);
                self.diagonal(|node| members(rows[node]).any(wanted) != *negated)
            }
        }
    }

    fn diagonal(&self, holds: impl Fn(usize) -> bool) -> Matrix {
        let nodes = 0..self.nodes.len();
        nodes.map(|node| u64::from(holds(node)) << node).collect()
    }

    fn edges(&self, wanted: impl Fn(&NamedNode) -> bool) -> Matrix {
        let number = |term: Term| self.nodes.iter().position(|node| *node == term).unwrap();
        let mut matrix = self.diagonal(|_| false);
        for triple in self.graph.iter().filter(|triple| wanted(&triple.predicate)) {
            matrix[number(triple.subject.clone().into())] |= 1 << number(triple.object.clone());
        }
        matrix
    }
}

fn members(row: u64) -> impl Iterator<Item = usize> {
    let width = (u64::BITS - row.leading_zeros()) as usize;
    (0..width).filter(move |bit| row >> bit & 1 == 1)
}

fn union(left: Matrix, right: Matrix) -> Matrix {
    left.iter().zip(right).map(|(a, b)| a | b).collect()
}

fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let row = |&row| members(row).fold(0, |targets, middle| targets | right[middle]);
    left.iter().map(row).collect()
}
