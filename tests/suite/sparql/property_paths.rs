//! Ordinary property paths: the specification's answers under `auto` and `matrix`, and the choice of engine.

use std::collections::BTreeSet;

use fastrand::Rng;
use oxcfpq::{Database, Options, PropertyPaths};

use super::plans::star;
use super::{
    GRAPHS, PREFIX, ZOO, answer, check, database, database_with, explained, lines, oxigraph,
    refusal,
};

fn in_mode(data: &str, mode: PropertyPaths) -> Database {
    database_with(data, Options::new().with_property_paths(mode))
}

#[test]
#[rustfmt::skip]
fn oxigraphs_departures_are_fixed() {
    let data = format!("{ZOO} {GRAPHS} :g1 {{ :a :p :c }} :Cat :likes :Dog , :Mammal ; :age 1 .");
    for (pattern, specified, oxigraphs) in [
        (":Yeti :sub* ?y", "Yeti", ""),
        ("?x :sub? :Yeti", "Yeti", ""),
        (":Yeti :sub* ?y OPTIONAL { ?y :name ?n }", "- Yeti", ""),
        ("ASK { :Yeti :sub* :Yeti }", "true", "false"),
        ("GRAPH ?g { :d :p* ?y }", "g1 d, g2 d", "g2 d"),
        (":Cat :sub|:likes ?y", "Dog, Mammal, Mammal", "Dog, Mammal"),
        ("SELECT (COUNT(*) AS ?n) { :Cat (:likes/:sub*|:absent) :Animal }", "2", "1"),
        ("GRAPH ?g { :a :p+ :c }", "g1", "g1, g1"),
        ("?x (^:age)+ :Cat FILTER(?x = 1.0)", "1", ""),
        ("?x (^:age)+ :Cat FILTER(?x != 1.0)", "", "1"),
        ("?x :age* 1 FILTER(?x = 1.0)", "1", ""),
        ("GRAPH :g1 { ?x :age* 1 FILTER(?x = 1.0) }", "1", ""),
        ("?x :age? 1 BIND(?x AS ?z) FILTER(?z IN (1.0))", "1 1", ""),
        ("?x :age? ?y FILTER(?x = 1.0 && ?y = 1.0)", "1 1", ""),
        ("?x :age? ?x FILTER(?x = 1.0)", "1", ""),
        ("?x (^(:likes/:age)|^:age)+ ?y FILTER(?x = 1.0 && ?y != :Dog)", "1 Cat", ""),
        ("SELECT (COUNT(DISTINCT *) AS ?n) { :Cat :likes+/:sub* ?y }", "3", "5"),
    ] {
        check(&in_mode(&data, PropertyPaths::Auto), &[(pattern, specified)]);
        check(&in_mode(&data, PropertyPaths::Matrix), &[(pattern, specified)]);
        check(&in_mode(&data, PropertyPaths::Oxigraph), &[(pattern, oxigraphs)]);
    }
}

#[test]
#[rustfmt::skip]
fn a_dataset_adds_no_duplicates_to_a_path() {
    for mode in [PropertyPaths::Auto, PropertyPaths::Matrix] {
        check(&in_mode(GRAPHS, mode), &[
            ("SELECT * FROM :g1 FROM :g2 { :b :p|:q ?y }", "c"),
            ("SELECT * FROM :g1 FROM :g2 { :a :p/:p|^:p ?y }", "c"),
            ("SELECT * FROM :g1 FROM :g2 { :b :p|:p ?y }", "c, c"),
            ("SELECT ?y FROM NAMED :g1 FROM NAMED :g1 { GRAPH ?g { :b :p* ?y } }", "b, c"),
            ("SELECT ?y FROM NAMED :g1 FROM NAMED :g1 { GRAPH ?g { :b cfpq:path (':p' ?y) } }", "c"),
        ]);
    }
}

#[test]
fn rows_of_any_length_give_oxigraphs_terms() {
    for leaves in [63, 64, 127, 128, 500] {
        let data = star(leaves);
        let [ours, theirs] =
            [PropertyPaths::Matrix, PropertyPaths::Oxigraph].map(|mode| in_mode(&data, mode));
        for pattern in ["?x :sub* :root", ":root (^:sub)+ ?y", "?x (^:sub)* ?y"] {
            let query = format!("SELECT * {{ {pattern} }}");
            let rows = answer(&ours, &query);
            assert!(rows.len() >= leaves);
            assert_eq!(rows, answer(&theirs, &query), "{query}");
        }
    }
}

const WALKED: &str = "walked by Oxigraph";
const LEFT: &str = "evaluated by Oxigraph";
const CLOSURE: &str = "on the closure";

#[track_caller]
fn assert_choice(database: &Database, query: &str, rows: usize, choices: &[&str]) {
    let (lines, plan) = explained(database, query);
    assert_eq!(lines.len(), rows, "{query}");
    let made: Vec<&str> = [WALKED, LEFT, CLOSURE]
        .into_iter()
        .filter(|c| plan.contains(c))
        .collect();
    assert_eq!(made, choices, "{query}\n{plan}");
}

#[test]
fn auto_projects_only_when_that_pays() {
    let data = star(5000);
    let (leaf, root) = ("SELECT * { :n1 :sub+ ?y }", "SELECT * { ?x :sub+ :root }");
    let listed = "SELECT * { VALUES ?x { :n1 :root } ?x :sub+ ?y }";
    let cold = database(&data);
    assert_choice(&cold, leaf, 1, &[LEFT]);
    assert_choice(&cold, listed, 1, &[WALKED]);
    assert_choice(&cold, "SELECT * { :n1 :sub* ?y . ?y :name ?n }", 1, &[LEFT]);
    assert_choice(&cold, root, 5000, &[LEFT]);
    assert_choice(&cold, leaf, 1, &[LEFT]);
    assert_choice(&cold, root, 5000, &[CLOSURE]);
    assert_choice(&cold, leaf, 1, &[LEFT]);
    assert_choice(&cold, listed, 1, &[CLOSURE]);
    assert_choice(&cold, "SELECT * { :root ^:sub* ?x }", 5001, &[CLOSURE]);
    assert_choice(&cold, "SELECT * { :root :sub* ?x }", 1, &[LEFT]);
    for binding in ["VALUES ?y { :NODE }", "BIND(:NODE AS ?y)"] {
        let query = |node| {
            format!(
                "SELECT * {{ {} ?x :sub* ?y }}",
                binding.replace("NODE", node)
            )
        };
        assert_choice(&cold, &query("n1"), 1, &[LEFT]);
        assert_choice(&cold, &query("absent"), 0, &[LEFT]);
        assert_choice(&cold, &query("root"), 5001, &[CLOSURE]);
    }
    let counted = "SELECT (COUNT(*) AS ?n) { ?x :sub* :root }";
    let fresh = database(&data);
    assert_choice(&fresh, counted, 1, &[LEFT]);
    assert_choice(&fresh, counted, 1, &[CLOSURE]);
    assert_choice(
        &database(&data),
        "SELECT * { ?x :sub+ ?y }",
        5000,
        &[CLOSURE],
    );
    let joined = "SELECT * { ?x :name ?n . ?x :sub+ ?y }";
    assert_choice(&database(&data), joined, 5000, &[WALKED, CLOSURE]);
    let check = "SELECT * { ?x :sub ?y FILTER EXISTS { ?x :sub+ ?y } }";
    assert_choice(&database(&data), check, 5000, &[LEFT]);
    assert_choice(&database(&star(10)), joined, 10, &[LEFT]);
}

#[test]
fn auto_walks_where_the_closure_passes_the_memory_limit() {
    let (data, options) = (star(5000), Options::new().with_memory_limit(10_000));
    let joined = "SELECT * { ?x :name ?n . ?x :sub+ ?y }";
    let root = "SELECT * { ?x :sub+ :root }";
    let auto = database_with(&data, options.clone());
    assert_choice(&auto, joined, 5000, &[WALKED]);
    assert_choice(&auto, root, 5000, &[LEFT]);
    assert_choice(&auto, root, 5000, &[WALKED]);
    let matrix = database_with(&data, options.with_property_paths(PropertyPaths::Matrix));
    assert!(refusal(&matrix, root).contains("memory limit"));
}

#[test]
fn the_other_modes_keep_to_their_engine() {
    assert_choice(
        &in_mode(ZOO, PropertyPaths::Matrix),
        "SELECT * { :Cat :sub+ ?y }",
        2,
        &[CLOSURE],
    );
    assert_choice(
        &in_mode(ZOO, PropertyPaths::Oxigraph),
        "SELECT * { ?x :sub+ ?y }",
        5,
        &[LEFT],
    );
}

/// Nodes are numbers, and this one is in no graph.
const ABSENT: usize = 9;
const NODES: usize = 5;

type Edge = (usize, usize, usize);

enum Path {
    Edge(usize),
    Except(usize),
    Inverse(Box<Path>),
    Sequence(Box<Path>, Box<Path>),
    Alternative(Box<Path>, Box<Path>),
    Repeat(Box<Path>, char),
}

impl Path {
    fn random(rng: &mut Rng, depth: usize) -> Self {
        let kind = rng.usize(..if depth == 0 { 3 } else { 12 });
        let mut inner = || Box::new(Self::random(rng, depth - 1));
        match kind {
            0 | 1 => Self::Edge(rng.usize(..3)),
            2 => Self::Except(rng.usize(..3)),
            3 => Self::Inverse(inner()),
            4 | 5 => Self::Sequence(inner(), inner()),
            6 | 7 => Self::Alternative(inner(), inner()),
            _ => Self::Repeat(inner(), ['*', '+', '+', '?'][kind - 8]),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Edge(predicate) => format!(":p{predicate}"),
            Self::Except(predicate) => format!("!:p{predicate}"),
            Self::Inverse(path) => format!("^({})", path.text()),
            Self::Sequence(a, b) => format!("({})/({})", a.text(), b.text()),
            Self::Alternative(a, b) => format!("({})|({})", a.text(), b.text()),
            Self::Repeat(path, operator) => format!("({}){operator}", path.text()),
        }
    }

    /// Whether Oxigraph would drop duplicates that the specification keeps.
    fn has_open_alternative(&self) -> bool {
        match self {
            Self::Alternative(..) => true,
            Self::Inverse(path) => path.has_open_alternative(),
            Self::Sequence(a, b) => a.has_open_alternative() || b.has_open_alternative(),
            _ => false,
        }
    }

    /// The multiset of section 18.4 of the specification. An end is a constant or `None`.
    fn pairs(&self, graph: &[Edge], from: Option<usize>, to: Option<usize>) -> Vec<(usize, usize)> {
        let edges = |fits: &dyn Fn(usize) -> bool| {
            graph
                .iter()
                .filter(|edge| fits(edge.1))
                .map(|edge| (edge.0, edge.2))
                .collect()
        };
        let mut pairs: Vec<(usize, usize)> = match self {
            Self::Edge(predicate) => edges(&|other| other == *predicate),
            Self::Except(predicate) => edges(&|other| other != *predicate),
            Self::Inverse(path) => path
                .pairs(graph, to, from)
                .iter()
                .map(|&(a, b)| (b, a))
                .collect(),
            Self::Alternative(a, b) => {
                [a.pairs(graph, from, to), b.pairs(graph, from, to)].concat()
            }
            Self::Sequence(a, b) => {
                let second = b.pairs(graph, None, to);
                let extended =
                    a.pairs(graph, from, None)
                        .into_iter()
                        .flat_map(|(start, middle)| {
                            second
                                .iter()
                                .filter(move |pair| pair.0 == middle)
                                .map(move |pair| (start, pair.1))
                        });
                extended.collect()
            }
            Self::Repeat(path, operator) => {
                let nodes = graph
                    .iter()
                    .flat_map(|edge| [edge.0, edge.2])
                    .chain(from)
                    .chain(to);
                let nodes: BTreeSet<usize> = nodes.collect();
                let step = |node| {
                    path.pairs(graph, Some(node), None)
                        .into_iter()
                        .map(|pair| pair.1)
                };
                let mut pairs = Vec::new();
                for start in nodes {
                    let mut reached: BTreeSet<usize> = step(start).collect();
                    for _ in 0..if *operator == '?' { 0 } else { NODES } {
                        reached.extend(reached.clone().into_iter().flat_map(step));
                    }
                    reached.extend((*operator != '+').then_some(start));
                    pairs.extend(reached.into_iter().map(|end| (start, end)));
                }
                pairs
            }
        };
        pairs.retain(|&(a, b)| from.is_none_or(|from| from == a) && to.is_none_or(|to| to == b));
        pairs
    }
}

#[test]
fn random_paths_agree_with_the_specification_and_with_oxigraph() {
    let mut compared_with_oxigraph = 0;
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        // One edge at most joins two nodes: how often `!p` counts a second is left to Oxigraph.
        let ends: BTreeSet<_> = (0..7)
            .map(|_| (rng.usize(..NODES), rng.usize(..NODES)))
            .collect();
        let graph: Vec<Edge> = ends
            .into_iter()
            .map(|(a, b)| (a, rng.usize(..3), b))
            .collect();
        let triples: String = graph
            .iter()
            .map(|(a, p, b)| format!(":{a} :p{p} :{b} . "))
            .collect();
        let path = Path::random(rng, 2 + usize::from(seed % 8 == 0));
        let known = graph[0].0;
        let [from, to] = [(); 2].map(|()| [None, None, Some(known), Some(ABSENT)][rng.usize(..4)]);
        let show = |node: usize, constant: Option<usize>| {
            constant.map_or(node.to_string(), |_| "-".into())
        };
        let pairs = path.pairs(&graph, from, to).into_iter();
        let mut expected: Vec<_> = pairs
            .map(|(a, b)| format!("{} {}", show(a, from), show(b, to)))
            .collect();
        expected.sort();

        let end = |name: &str, constant: Option<usize>| {
            constant.map_or(name.into(), |node| format!(":{node}"))
        };
        let pattern = format!("{} {} {}", end("?x", from), path.text(), end("?y", to));
        // Each setting leads `auto` to another plan.
        let settings = [
            format!("SELECT ?x ?y {{ {pattern} }}"),
            format!("SELECT ?x ?y {{ {pattern} FILTER NOT EXISTS {{ :0 :absent :0 }} }}"),
            format!("SELECT ?x ?y {{ GRAPH ?g {{ {pattern} }} }}"),
            format!("SELECT ?x ?y {{ {pattern} VALUES ?n {{ 1 2 }} FILTER(?n = 1) }}"),
            format!("SELECT ?x ?y FROM :g {{ {pattern} }}"),
        ];
        let data = format!("{triples} :g {{ {triples} }}");
        for mode in [PropertyPaths::Auto, PropertyPaths::Matrix] {
            let database = in_mode(&data, mode);
            for query in &settings {
                assert_eq!(
                    answer(&database, query),
                    expected,
                    "seed {seed}, {mode:?}: {query}"
                );
            }
            if from.is_none() {
                let given = format!("SELECT ?x ?y {{ VALUES ?x {{ :{known} }} {pattern} }}");
                let starts_there = |row: &&String| row.starts_with(&known.to_string());
                let rows: Vec<_> = expected.iter().filter(starts_there).cloned().collect();
                assert_eq!(
                    answer(&database, &given),
                    rows,
                    "seed {seed}, {mode:?}: {given}"
                );
            }
            let count = answer(
                &database,
                &format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"),
            );
            assert_eq!(
                count,
                [expected.len().to_string()],
                "seed {seed}, {mode:?}: {pattern}"
            );
        }
        if ![from, to].contains(&Some(ABSENT)) && !path.has_open_alternative() {
            let query = oxigraph()
                .parse_query(&format!("{PREFIX}{}", settings[0]))
                .unwrap();
            let theirs = lines(query.on_store(&super::store(&data)).execute().unwrap());
            assert_eq!(theirs.unwrap(), expected, "seed {seed}: {pattern}");
            compared_with_oxigraph += 1;
        }
    }
    assert!(compared_with_oxigraph > 200);
}
