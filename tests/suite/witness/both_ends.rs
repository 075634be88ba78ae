//! Questions about one pair, on a graph whose whole rows are far too costly.

use std::collections::HashSet;

use oxcfpq::PairQuery;
use oxcfpq::oxigraph::model::NamedNode;

use super::*;

const NODES: usize = 6000;
const GRAMMAR: &str = "'S -> :a S? ^:a'";

/// Two random edges for each node, and two nodes of their own that have one edge each.
fn edges() -> Vec<(usize, usize)> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut edges: Vec<_> = (0..2 * NODES)
        .map(|it| (it / 2, random.usize(..NODES)))
        .collect();
    edges.push((NODES, NODES + 1));
    edges
}

/// The rows of `GRAMMAR` hold some 30 million pairs, which is more than fits.
fn cramped() -> Database {
    let triples = edges()
        .into_iter()
        .map(|(from, to)| format!(":n{from} :a :n{to} ."));
    database_with(
        &triples.collect::<String>(),
        Options::new().with_memory_limit(24 << 20),
    )
}

/// Twice the least number of steps after which both nodes can be at the same node.
fn expected_length(source: usize, target: usize) -> usize {
    let (edges, mut reached) = (edges(), [source, target].map(|it| HashSet::from([it])));
    let steps = (1..).find(|_| {
        for nodes in &mut reached {
            let next = edges.iter().filter(|(from, _)| nodes.contains(from));
            *nodes = next.map(|&(_, to)| to).collect();
        }
        !reached[0].is_disjoint(&reached[1])
    });
    2 * steps.unwrap()
}

#[test]
fn a_length_and_a_path_need_no_row() {
    let data = cramped();
    let pattern =
        format!("VALUES ?y {{ :n77 :n78 :n{NODES} }} :n5 cfpq:path ({GRAMMAR} ?y ?n ?path)");
    let lengths = [77, 78].map(|target| expected_length(5, target));
    let found = rows(&data, &format!("SELECT ?n {{ {pattern} }}"));
    assert_eq!(found, lengths.map(|it| it.to_string()));
    for (walk, length) in walks(&data, &pattern).iter().zip(lengths) {
        assert_eq!(walk.matches(" a ").count(), length / 2, "{walk}");
        assert_eq!(walk.matches(" ^a ").count(), length / 2, "{walk}");
    }

    let node = |number| [NamedNode::new(format!("{NAMESPACE}n{number}")).unwrap()];
    let query = PairQuery::text(format!("PREFIX : <{NAMESPACE}> S -> :a S? ^:a"));
    let query = query.with_sources(node(5)).with_targets(node(77));
    let paths = data.request().shortest_paths(&query).unwrap();
    assert_eq!(
        paths.map(|it| it.unwrap().steps.len()).collect::<Vec<_>>(),
        lengths[..1]
    );
    let request = cramped().request().with_explanation();
    assert_eq!(request.count_pairs(&query).unwrap(), 1);
    assert!(
        request
            .explanation()
            .unwrap()
            .contains("searches from both ends 1")
    );
}

#[test]
fn ask_and_reaches_are_settled_by_a_search() {
    for (pattern, expected) in [
        (format!(":n5 cfpq:path ({GRAMMAR} :n77)"), true),
        (format!(":n5 cfpq:path ({GRAMMAR} :n{NODES})"), false),
        (format!("FILTER cfpq:reaches(:n5, {GRAMMAR}, :n77)"), true),
    ] {
        let request = cramped().request().with_explanation();
        let query = format!("PREFIX : <{NAMESPACE}> ASK {{ {pattern} }}");
        let answer = matches!(request.query(&query).unwrap(), QueryResults::Boolean(true));
        assert_eq!(answer, expected, "{pattern}");
        let explanation = request.explanation().unwrap();
        assert!(
            explanation.contains("searches from both ends 1"),
            "{explanation}"
        );
    }
}
