//! The engine against brute force, on random problems and on those that are hard for it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fastrand::Rng;

use super::Direction::{Backward, Forward};
use super::bidirectional::Bidirectional;
use super::*;
use crate::budget::Memory;
use crate::closure::Body::{Both, Edge, Identity, Sequence, Unit};
use crate::closure::{Body, Closure, Nonterminal, Test, random};
use crate::matrix::Edges;

fn problem(nodes: usize, terminals: &[&[(Node, Node)]], rules: Vec<Vec<Body>>) -> Problem {
    Problem {
        nodes,
        terminals: terminals.iter().map(|it| Edges::new(nodes, it)).collect(),
        rules,
        start: 0,
        reflexive: false,
    }
}

fn witnesses(problem: &Problem) -> Arc<Witnesses> {
    Arc::new(Witnesses::new(Arc::new(problem.clone()), Settings::default()).unwrap())
}

fn random_problem(rng: &mut Rng) -> Problem {
    let (nodes, terminals, heads) = (rng.u32(1..9), rng.u32(1..4), rng.u32(1..6));
    let is_acyclic = rng.bool();
    let edges = (0..terminals).map(|_| {
        let pairs: Vec<_> = (0..rng.u32(0..nodes + 3))
            .map(|_| (rng.u32(0..nodes), rng.u32(0..nodes)))
            .filter(|(from, to)| !is_acyclic || from < to)
            .collect();
        Edges::new(nodes as usize, &pairs)
    });
    let edges: Vec<Edges> = edges.collect();
    // After the random rules: one for each terminal, and one for negated tests to name.
    let (named, negatable) = (heads + terminals, heads + terminals + 1);
    let body = |rng: &mut Rng| match rng.u32(0..14) {
        0..3 => Edge(rng.u32(0..terminals)),
        3 => Unit(rng.u32(0..heads)),
        4 if rng.bool() => Identity,
        4 | 5 => {
            let negated = rng.bool();
            Body::Test(Test {
                path: rng.u32(if negated { heads } else { 0 }..negatable),
                target: rng.bool().then(|| rng.u32(0..nodes)),
                negated,
            })
        }
        _ => Sequence(rng.u32(0..named), rng.u32(0..named)),
    };
    let mut rules: Vec<Vec<Body>> = (0..heads)
        .map(|_| {
            let most = if rng.u32(0..8) == 0 { 14 } else { 4 };
            (0..rng.u32(1..=most)).map(|_| body(rng)).collect()
        })
        .collect();
    rules.extend((0..terminals).map(|terminal| vec![Edge(terminal)]));
    rules.push(vec![Sequence(heads, named - 1), Both(heads, named - 1)]);
    Problem {
        nodes: nodes as usize,
        terminals: edges,
        rules,
        start: 0,
        reflexive: rng.u32(0..4) == 0,
    }
}

/// Evaluates a problem as it is written, by plain iteration.
struct BruteForce<'a> {
    problem: &'a Problem,
    passing: BTreeMap<Test, Vec<Node>>,
}

impl<'a> BruteForce<'a> {
    fn new(problem: &'a Problem) -> Self {
        let mut passing = BTreeMap::new();
        for body in problem.rules.iter().flatten() {
            let &Body::Test(test) = body else { continue };
            let of_path = Problem {
                start: test.path,
                reflexive: false,
                ..problem.clone()
            };
            let settings = Settings {
                backend: Backend::Reference,
                ..Settings::default()
            };
            let closure = Closure::new(Arc::new(of_path), settings);
            let passes = |&node: &Node| {
                let row = closure.row(node, &Budget::unlimited()).unwrap();
                test.target.map_or(!row.is_empty(), |it| row.contains(it)) != test.negated
            };
            passing.insert(test, (0..narrow(problem.nodes)).filter(passes).collect());
        }
        Self { problem, passing }
    }

    /// The least lengths between the places `0..places` of a graph whose nodes are `node_at` them.
    fn lengths(
        &self,
        places: u32,
        node_at: impl Fn(u32) -> Node,
        has_edge: impl Fn(u32, Terminal, u32) -> bool,
    ) -> BTreeMap<(u32, u32), u64> {
        let pairs = || (0..places).flat_map(|from| (0..places).map(move |to| (from, to)));
        let index = |head: Nonterminal, from, to| ((head * places + from) * places + to) as usize;
        let heads = narrow(self.problem.rules.len());
        let mut known: Vec<Option<u64>> = vec![None; index(heads, 0, 0)];
        loop {
            let before = known.clone();
            for (head, (from, to)) in (0..heads).flat_map(|head| pairs().map(move |it| (head, it)))
            {
                let length = |&body: &Body| match body {
                    Edge(terminal) => has_edge(from, terminal, to).then_some(1),
                    Unit(only) => known[index(only, from, to)],
                    Sequence(left, right) => (0..places)
                        .filter_map(|at| {
                            Some(known[index(left, from, at)]? + known[index(right, at, to)]?)
                        })
                        .min(),
                    Identity => (from == to).then_some(0),
                    Body::Test(test) => {
                        (from == to && self.passing[&test].contains(&node_at(from))).then_some(0)
                    }
                    Both(..) | Body::Difference(..) => None,
                };
                let bodies = self.problem.rules[head as usize].iter();
                let least = bodies.filter_map(length).min();
                known[index(head, from, to)] = least;
            }
            if known == before {
                break;
            }
        }
        let answer = |(from, to)| match from == to && self.problem.reflexive {
            true => Some(((from, to), 0)),
            false => Some(((from, to), known[index(self.problem.start, from, to)]?)),
        };
        pairs().filter_map(answer).collect()
    }

    fn targets(&self, from: Node, terminal: Terminal) -> &[Node] {
        self.problem.terminals[terminal as usize]
            .forward()
            .row(from)
    }

    fn shortest(&self) -> BTreeMap<(Node, Node), u64> {
        let has_edge = |from, terminal, to| self.targets(from, terminal).contains(&to);
        self.lengths(narrow(self.problem.nodes), |node| node, has_edge)
    }

    /// Whether `path` is in the graph and its labels are in the language.
    fn accepts(&self, path: &Witness) -> bool {
        let mut nodes = vec![path.source];
        for step in &path.steps {
            let is_edge = self.targets(step.from, step.terminal).contains(&step.to);
            if nodes.last() != Some(&step.from) || !is_edge {
                return false;
            }
            nodes.push(step.to);
        }
        let edges = narrow(path.steps.len());
        let has_edge = |from: u32, terminal, to| {
            to == from + 1 && path.steps[from as usize].terminal == terminal
        };
        let lengths = self.lengths(edges + 1, |place| nodes[place as usize], has_edge);
        nodes.last() == Some(&path.target) && lengths.contains_key(&(0, edges))
    }

    fn paths(&self, max_edges: usize) -> BTreeSet<Witness> {
        let empty = |node| Witness {
            source: node,
            target: node,
            steps: Vec::new(),
        };
        let mut walks: Vec<Witness> = (0..narrow(self.problem.nodes)).map(empty).collect();
        let mut paths = BTreeSet::new();
        while let Some(walk) = walks.pop() {
            for terminal in 0..narrow(self.problem.terminals.len()) {
                let from = walk.target;
                for &to in self.targets(from, terminal) {
                    let mut longer = walk.clone();
                    longer.steps.push(WitnessEdge { from, terminal, to });
                    longer.target = to;
                    walks.extend((longer.steps.len() <= max_edges).then_some(longer));
                }
            }
            if self.accepts(&walk) {
                paths.insert(walk);
            }
        }
        paths
    }
}

/// The source and target for an origin and another node, and the other way round.
fn oriented(direction: Direction, one: Node, other: Node) -> (Node, Node) {
    match direction {
        Forward => (one, other),
        Backward => (other, one),
    }
}

#[test]
fn lengths_and_paths_are_the_shortest_whatever_was_asked_before() {
    let budget = Budget::unlimited();
    let mut longest = 0;
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let problem = random_problem(&mut rng);
        let brute_force = BruteForce::new(&problem);
        let expected = brute_force.shortest();
        let shared = witnesses(&problem);
        let mut origins: Vec<Node> = (0..narrow(problem.nodes)).collect();
        for direction in [Forward, Backward] {
            rng.shuffle(&mut origins);
            let mut found = BTreeMap::new();
            for &origin in &origins {
                let fresh = witnesses(&problem);
                let row = shared.row(direction, origin, &budget).unwrap();
                let entries: Vec<_> = row.iter().map(Result::unwrap).collect();
                assert!(entries.is_sorted_by(|one, other| one.0 < other.0));
                for &other in &origins {
                    let pair = oriented(direction, origin, other);
                    let path = shared.path(direction, origin, other, &budget).unwrap();
                    assert_eq!(path, fresh.path(direction, origin, other, &budget).unwrap());
                    let length = path.as_ref().map(|path| path.steps.len() as u64);
                    assert_eq!(length, expected.get(&pair).copied(), "seed {seed}");
                    if let Some(path) = path {
                        assert_eq!((path.source, path.target), pair);
                        assert!(brute_force.accepts(&path), "seed {seed}: {path:?}");
                        longest = longest.max(path.steps.len());
                    }
                }
                let pair = |(other, length)| (oriented(direction, origin, other), length);
                found.extend(entries.into_iter().map(pair));
            }
            assert_eq!(found, expected, "seed {seed}");
        }
    }
    assert!(longest > 6, "the random problems are too easy");
}

/// Makes each nonterminal that stands for one edge walk loops as well, about a byte's worth or half.
fn stretch(problem: &mut Problem, rng: &mut Rng) {
    let loops: Vec<_> = (0..narrow(problem.nodes)).map(|it| (it, it)).collect();
    let (rules, terminal) = (&mut problem.rules, narrow(problem.terminals.len()));
    problem.terminals.push(Edges::new(problem.nodes, &loops));
    let once = narrow(rules.len());
    rules.push(vec![Edge(terminal)]);
    rules.extend((once..once + 7).map(|half| vec![Sequence(half, half)]));
    for head in 0..once as usize {
        if let [Edge(_)] = rules[head][..] {
            let count = rng
                .choice([0, 1, 126, 127, 251, 252, 253, 254, 255])
                .unwrap();
            for power in (0..8).filter(|power| count >> power & 1 == 1) {
                let shorter = vec![Sequence(narrow(rules.len()), once + power)];
                let shorter = std::mem::replace(&mut rules[head], shorter);
                rules.push(shorter);
            }
        }
    }
}

#[test]
fn lengths_on_both_sides_of_a_byte_are_exact() {
    let mut seen = BTreeSet::new();
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut problem = random_problem(&mut rng);
        stretch(&mut problem, &mut rng);
        let witnesses = witnesses(&problem);
        let mut found = BTreeMap::new();
        for origin in 0..narrow(problem.nodes) {
            let row = witnesses
                .row(Forward, origin, &Budget::unlimited())
                .unwrap();
            let entries = row.iter().map(Result::unwrap);
            found.extend(entries.map(|(node, length)| ((origin, node), length)));
        }
        assert_eq!(found, BruteForce::new(&problem).shortest(), "seed {seed}");
        seen.extend(found.into_values());
    }
    assert!((253..=257).all(|length| seen.contains(&length)), "{seen:?}");
}

#[test]
fn all_paths_are_those_of_brute_force_once_each_and_shortest_first() {
    let budget = Budget::unlimited();
    let mut total = 0;
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let problem = random_problem(&mut rng);
        let expected = BruteForce::new(&problem).paths(4);
        let witnesses = witnesses(&problem);
        let nodes = narrow(problem.nodes);
        for origin in 0..nodes {
            for direction in [Forward, Backward] {
                for other in [None, Some(rng.u32(0..nodes))] {
                    let most = rng.u64(0..8).min(4);
                    let paths = witnesses.all_paths(direction, origin, other, most, &budget);
                    let mut paths: Vec<Witness> = paths.map(Result::unwrap).collect();
                    assert!(paths.is_sorted_by_key(|path| path.steps.len()));
                    paths.sort();
                    let is_wanted = |path: &&Witness| {
                        let (near, far) = oriented(direction, path.source, path.target);
                        near == origin
                            && other.is_none_or(|other| other == far)
                            && path.steps.len() as u64 <= most
                    };
                    let wanted: Vec<Witness> = expected.iter().filter(is_wanted).cloned().collect();
                    assert_eq!(paths, wanted, "seed {seed}");
                    total += paths.len();
                }
            }
        }
    }
    assert!(total > 3000, "the random problems are too easy: {total}");
}

fn cycle(nodes: impl Iterator<Item = Node> + Clone) -> Vec<(Node, Node)> {
    nodes.clone().zip(nodes.cycle().skip(1)).collect()
}

/// `S -> a S b | a b` on two cycles of coprime lengths that share node 0.
fn brackets_on_two_cycles(length: Node) -> Problem {
    let opening = cycle(0..length + 1);
    let closing = cycle([0].into_iter().chain(length + 1..2 * length));
    let rules = vec![
        vec![Sequence(1, 3), Sequence(1, 2)],
        vec![Edge(0)],
        vec![Edge(1)],
        vec![Sequence(0, 2)],
    ];
    problem(2 * length as usize, &[&opening, &closing], rules)
}

#[test]
fn a_deeply_nested_path_needs_no_deep_stack() {
    let witnesses = witnesses(&brackets_on_two_cycles(256));
    let path = witnesses.path(Forward, 0, 0, &Budget::unlimited());
    let steps = path.unwrap().unwrap().steps;
    assert_eq!(steps.len(), 2 * 257 * 256);
    assert!(steps.is_sorted_by_key(|step| step.terminal));
}

#[test]
fn repetition_from_one_node_takes_linear_memory_however_it_is_written() {
    let nodes = 20_000;
    let edges = cycle(0..nodes);
    let mutual = vec![Sequence(1, 2), Edge(0)];
    for bodies in [
        vec![Sequence(0, 1), Edge(0)],
        vec![Sequence(1, 0), Edge(0)],
        vec![Sequence(0, 0), Edge(0)],
        mutual,
    ] {
        let rules = vec![bodies, vec![Edge(0)], vec![Sequence(1, 0), Edge(0)]];
        let witnesses = witnesses(&problem(nodes as usize, &[&edges], rules));
        for direction in [Forward, Backward] {
            let budget = Budget::new(Memory::new(32 << 20), None);
            let path = witnesses.path(direction, 7, 7, &budget).unwrap().unwrap();
            assert_eq!(path.steps.len(), nodes as usize);
        }
    }
}

#[test]
fn repetitions_in_sequence_or_nested_take_linear_memory_too() {
    let nodes = 4000;
    let edges = cycle(0..nodes);
    for bodies in [
        vec![Sequence(2, 2)],
        vec![Sequence(3, 2)],
        vec![Sequence(2, 0), Unit(2)],
        vec![Sequence(0, 0), Unit(3)],
    ] {
        let plus = vec![Sequence(1, 2), Edge(0)];
        let rules = vec![bodies, vec![Edge(0)], plus, vec![Sequence(2, 2)]];
        let witnesses = witnesses(&problem(nodes as usize, &[&edges], rules));
        for direction in [Forward, Backward] {
            let budget = Budget::new(Memory::new(32 << 20), None);
            let path = witnesses.path(direction, 7, 7, &budget).unwrap().unwrap();
            assert_eq!(path.steps.len(), nodes as usize);
        }
    }
}

/// One loop, walked 2 to the power of `doublings` times.
fn doubled(doublings: u32) -> Arc<Witnesses> {
    let mut rules: Vec<_> = (1..=doublings).map(|it| vec![Sequence(it, it)]).collect();
    rules.push(vec![Edge(0)]);
    witnesses(&problem(1, &[&[(0, 0)]], rules))
}

#[test]
fn lengths_are_exact_until_they_overflow() {
    let budget = Budget::unlimited();
    let length = |doublings| doubled(doublings).row(Forward, 0, &budget).unwrap().get(0);
    assert_eq!(length(62).unwrap(), Some(1 << 62));
    for doublings in [63, 64, 200] {
        assert!(matches!(length(doublings), Err(WitnessError::Overflow)));
    }
}

#[test]
fn a_path_past_the_limit_is_refused() {
    let budget = Budget::unlimited();
    let below = doubled(19).path(Forward, 0, 0, &budget).unwrap().unwrap();
    assert_eq!(below.steps.len(), 1 << 19);
    let past = doubled(20);
    let is_refused = |error| matches!(error, WitnessError::TooLong { edges: 0x10_0000 });
    assert!(is_refused(past.path(Forward, 0, 0, &budget).unwrap_err()));
    let mut paths = past.all_paths(Forward, 0, None, u64::MAX, &budget);
    assert!(is_refused(paths.next().unwrap().unwrap_err()));
    assert!(paths.next().is_none());
}

#[test]
fn a_conjunction_is_refused() {
    let rules = vec![vec![Unit(1)], vec![Both(2, 2)], vec![Edge(0)]];
    let result = Witnesses::new(Arc::new(problem(1, &[&[]], rules)), Settings::default());
    assert!(matches!(result, Err(WitnessError::Conjunction)));
}

#[test]
fn all_paths_enters_no_branch_that_cannot_finish() {
    // Ten nodes hold 10⁴⁰ walks that are all too far from the target, which one edge also reaches.
    let mut edges: Vec<_> = (0..100)
        .map(|pair| (1 + pair / 10, 1 + pair % 10))
        .collect();
    edges.extend((10..60).map(|node| (node, node + 1)));
    edges.extend([(0, 1), (0, 60)]);
    let rules = vec![vec![Sequence(0, 0), Edge(0)]];
    let witnesses = witnesses(&problem(61, &[&edges], rules));
    let budget = Budget::unlimited();
    let paths = |most| witnesses.all_paths(Forward, 0, Some(60), most, &budget);
    assert_eq!(paths(40).count(), 1);
    let lengths = paths(u64::MAX).map(|path| path.unwrap().steps.len());
    assert_eq!(lengths.take(3).collect::<Vec<_>>(), [1, 52, 53]);
}

#[test]
fn interrupted_work_leaves_no_wrong_length_and_no_charge() {
    let problem = brackets_on_two_cycles(32);
    let mut refusals = 0;
    for limit in (0..24).map(|power| 1 << power) {
        let budget = Budget::new(Memory::new(limit), None);
        let witnesses = witnesses(&problem);
        match witnesses.row(Forward, 0, &budget) {
            Ok(row) => assert_eq!(row.get(0).unwrap(), Some(2 * 33 * 32)),
            Err(error) => {
                assert!(error.to_string().contains("memory limit"));
                assert!(budget.reserve(limit).is_ok());
                refusals += 1;
            }
        }
    }
    assert!((10..24).contains(&refusals));

    let cancelled = Budget::unlimited();
    let witnesses = witnesses(&brackets_on_two_cycles(128));
    let result = witnesses.with_table(Forward, OVERFLOW, &cancelled, |table| {
        cancelled.cancel();
        table.answer(0)
    });
    assert!(result.unwrap_err().to_string().contains("cancelled"));
    let row = witnesses.row(Forward, 0, &Budget::unlimited()).unwrap();
    assert_eq!(row.get(0).unwrap(), Some(2 * 129 * 128));
}

#[test]
fn rows_that_do_not_fit_together_are_computed_in_turn() {
    let nodes = 400;
    let rules = vec![vec![Sequence(0, 1), Edge(0)], vec![Edge(0)]];
    let witnesses = witnesses(&problem(nodes as usize, &[&cycle(0..nodes)], rules));
    let budget = Budget::new(Memory::new(200_000), None);
    for origin in 0..nodes {
        let row = witnesses.row(Forward, origin, &budget).unwrap();
        assert_eq!(row.get(origin).unwrap(), Some(u64::from(nodes)));
    }
}

/// The path that the bidirectional search alone gives.
fn searched(search: &mut Bidirectional, source: Node, target: Node) -> Option<Witness> {
    let budget = Budget::new(Memory::new(64 << 20), None);
    let meeting = search.search(source, target, &budget).unwrap()?;
    let path = path_of(&meeting, source, target, &budget).unwrap();
    assert_eq!(path.steps.len() as u64, meeting.length);
    Some(path)
}

fn bidirectional(problem: &Problem) -> Bidirectional {
    let problem = Arc::new(problem.clone());
    Bidirectional::new(&problem, &Settings::default(), &Budget::unlimited()).unwrap()
}

#[test]
fn the_search_from_both_ends_finds_the_very_path_of_the_table() {
    let (mut longest, mut unrelated) = (0, 0);
    for seed in 0..1000 {
        let mut rng = Rng::with_seed(seed);
        let problem = match seed % 10 {
            0..3 => random::problem(&mut rng, 30),
            _ => random_problem(&mut rng),
        };
        if rules::has_conjunction(&problem) {
            continue;
        }
        let (table, mut search) = (witnesses(&problem), bidirectional(&problem));
        let nodes = 0..narrow(problem.nodes);
        for source in rng.choose_multiple(nodes.clone(), 4) {
            for target in rng.choose_multiple(nodes.clone(), 8) {
                let expected = table.path(Forward, source, target, &Budget::unlimited());
                let found = searched(&mut search, source, target);
                assert_eq!(
                    found,
                    expected.unwrap(),
                    "seed {seed}: {source} to {target}"
                );
                unrelated += usize::from(found.is_none());
                longest = longest.max(found.map_or(0, |path| path.steps.len()));
            }
        }
    }
    assert!(
        longest > 12 && unrelated > 1000,
        "too easy: {longest}, {unrelated}"
    );
}

#[test]
fn the_search_from_both_ends_is_linear_along_a_repetition_and_deep_in_brackets() {
    let nodes = 5000;
    for bodies in [Sequence(0, 1), Sequence(1, 0), Sequence(0, 0)] {
        let rules = vec![vec![bodies, Edge(0)], vec![Edge(0)]];
        let mut search = bidirectional(&problem(nodes as usize, &[&cycle(0..nodes)], rules));
        assert_eq!(searched(&mut search, 7, 7).unwrap().steps.len(), 5000);
    }
    let mut search = bidirectional(&brackets_on_two_cycles(16));
    assert_eq!(
        searched(&mut search, 0, 0).unwrap().steps.len(),
        2 * 17 * 16
    );
}

#[test]
fn the_search_from_both_ends_takes_huge_lengths_in_its_stride() {
    let budget = Budget::unlimited();
    for (doublings, expected) in [(62, 1 << 62), (63, OVERFLOW), (200, OVERFLOW)] {
        let mut search = bidirectional(&doubled(doublings).problem);
        let meeting = search.search(0, 0, &budget).unwrap();
        assert_eq!(meeting.unwrap().length, expected);
    }
}
