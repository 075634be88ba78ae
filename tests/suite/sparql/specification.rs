//! Where Oxigraph departs from the specification, and we follow it. Each case also states Oxigraph's
//! answer, so that it fails once its workaround is needless.

use fastrand::Rng;
use oxcfpq::{Database, Options, PropertyPaths};
use oxigraph::sparql::QueryDatasetSpecification;

use super::{PREFIX, answer, check, database, database_with, explained, lines, oxigraph, store};

const DATA: &str = ":g1 { :a :p :b . :b :p :c . :a :w 10 } :g2 { :a :p :b . :a :w 10 }";

/// Each case is a query, the specification's answer and Oxigraph's.
#[track_caller]
fn check_corrected(data: &str, cases: &[(&str, &str, &str)]) {
    for (query, specified, oxigraphs) in cases {
        for mode in [PropertyPaths::Auto, PropertyPaths::Matrix] {
            let database = database_with(data, Options::new().with_property_paths(mode));
            check(&database, &[(query, specified)]);
        }
        let plain = oxigraph().parse_query(&format!("{PREFIX}{query}")).unwrap();
        let theirs = lines(plain.on_store(&store(data)).execute().unwrap()).unwrap();
        assert_eq!(theirs.join(", "), *oxigraphs, "Oxigraph on {query}");
        assert_ne!(specified, oxigraphs);
    }
}

#[test]
#[rustfmt::skip]
fn a_merged_graph_is_a_set() {
    check_corrected(DATA, &[
        ("SELECT (SUM(?w) AS ?s) FROM :g1 FROM :g2 { ?x :p+ :c . ?x :w ?w }", "10", "20"),
        ("SELECT (COUNT(*) AS ?n) FROM :g1 FROM :g2 { ?s ?p ?o }", "3", "5"),
        ("SELECT ?w FROM :g1 FROM :g1 { :a :w ?w }", "10", "10, 10"),
        ("SELECT ?y FROM :g1 FROM :g2 { :a !:w ?y }", "b", "b, b"),
        ("SELECT DISTINCT ?n FROM :g1 FROM :g2 { SELECT (COUNT(*) AS ?n) { :a :p :b } }", "1", "2"),
        ("ASK FROM :g1 FROM :g2 { SELECT * { :a :w ?w } OFFSET 1 }", "false", "true"),
        ("DESCRIBE :a FROM :g1 FROM :g2", "a p b, a w 10", "a p b, a p b, a w 10, a w 10"),
    ]);
    let sum = |from| format!("SELECT (SUM(?w) AS ?s) {from} {{ ?x cfpq:path (':p+' :c) . ?x :w ?w }}");
    check(&database(DATA), &[(&sum("FROM :g1 FROM :g2"), "10")]);
    for data in [DATA, ":a :w 10 . :g1 { :a :p :c ; :w 10 }", ":g1 { :a :p :c ; :w 10 }"] {
        let union = database_with(data, Options::new().with_union_default_graph(true));
        check(&union, &[(&sum(""), "10"), (":a :w ?w", "10")]);
        union.update(&format!("{PREFIX}INSERT {{ :z :has [] }} WHERE {{ :a :w ?w }}")).unwrap();
        check(&union, &[("SELECT (COUNT(*) AS ?n) { :z :has ?o }", "1")]);
    }
}

#[test]
#[rustfmt::skip]
fn a_pattern_is_evaluated_in_each_graph() {
    check_corrected(DATA, &[
        ("SELECT ?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) { :a :p+ ?y } } }", "g1 2, g2 1", "- 3"),
        ("SELECT ?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) { :b :p ?y } } }", "g1 1, g2 0", "- 1"),
        ("SELECT ?g ?y { GRAPH ?g { SELECT ?y { ?x :p ?y } ORDER BY DESC(?y) LIMIT 1 } }", "g1 c, g2 b", "- c"),
        ("SELECT ?g ?o { GRAPH ?g { ?s :p ?o MINUS { ?x :w ?y } } }", "g1 b, g1 c, g2 b", ""),
        ("SELECT ?g ?x { GRAPH ?g { VALUES ?x { 1 } } }", "g1 1, g2 1", "- 1"),
        ("SELECT ?g ?o { GRAPH ?g { VALUES ?s { :b } OPTIONAL { ?s :p ?o } } }", "g1 c, g2 -", "g1 c"),
        ("SELECT ?g ?h { GRAPH ?g { GRAPH ?h { :b :p :c } } }", "g1 g1, g2 g1", "- g1"),
        ("SELECT ?g ?x { GRAPH ?g { :a :w 10 BIND(?g AS ?x) } }", "g1 -, g2 -", "g1 g1, g2 g2"),
        ("SELECT ?x { GRAPH :absent { VALUES ?x { 1 } } }", "", "1"),
        ("SELECT ?n { GRAPH :absent { SELECT (COUNT(*) AS ?n) { ?s ?p ?o } } }", "", "0"),
    ]);
    check(&database(DATA), &[
        ("SELECT ?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?x cfpq:path (':p+' ?y) } } }", "g1 3, g2 1"),
        ("SELECT ?g { GRAPH ?g { SELECT ?x { ?x :w 10 } GROUP BY ?x HAVING EXISTS { :b :p :c } } }", "g1"),
        ("SELECT ?g { GRAPH ?g { VALUES ?g { :g2 :absent } } }", "g2"),
    ]);
}

#[test]
fn a_graph_pattern_that_oxigraph_gets_right_is_no_loop() {
    let loops = |inner| {
        let query = format!("SELECT * {{ GRAPH ?g {{ {inner} }} }}");
        explained(&database(DATA), &query).1.contains("Graph(?g)")
    };
    assert!(loops("?s :p ?o MINUS { ?x :w ?y }"));
    assert!(!loops("?s :p ?o MINUS { ?s :w ?y }"));
    assert!(!loops("?g :p ?o . ?o :p+ ?z"));
    assert!(!loops(
        "?s :p ?o OPTIONAL { ?s :w ?w } FILTER NOT EXISTS { ?o :p ?z }"
    ));
}

fn random_group(rng: &mut Rng, depth: usize) -> String {
    let mut variable = || ["?a", "?b", "?c", "?a", "?b", "?c", "?g"][rng.usize(..7)];
    let (x, y) = (variable(), variable());
    let kind = rng.usize(..if depth == 0 { 6 } else { 18 });
    let mut group = || random_group(rng, depth - 1);
    let inside = match kind {
        0 | 1 => format!("{x} :p {y}"),
        2 => format!("{x} :q {y}"),
        3 => format!("{x} cfpq:path (':p+' {y})"),
        4 => format!("VALUES {x} {{ :n0 :g1 UNDEF }}"),
        5 => format!("{x} :p+ :n0"),
        6 | 7 => format!("{} {}", group(), group()),
        8 => format!("{} UNION {}", group(), group()),
        9 => format!("{} OPTIONAL {}", group(), group()),
        10 | 11 => format!("{} MINUS {}", group(), group()),
        12 => format!("{} FILTER(!BOUND({x}) || {x} != :n1)", group()),
        13 => format!("{} FILTER NOT EXISTS {{ {x} :q {y} }}", group()),
        14 => format!("SELECT DISTINCT {x} {}", group()),
        15 => format!("SELECT (COUNT(*) AS ?n) {}", group()),
        16 => format!("SELECT {x} (COUNT({y}) AS ?n) {} GROUP BY {x}", group()),
        _ => format!("SELECT {x} {} ORDER BY {x} LIMIT 2", group()),
    };
    format!("{{ {inside} }}")
}

/// The specification's definition: ask each graph on its own, and join with its name.
#[test]
fn random_patterns_give_the_union_of_their_answers_in_each_graph() {
    let mut filled = 0;
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let graphs = [1, 2].map(|_| {
            let mut pick = |names: &[&'static str]| names[rng.usize(..names.len())];
            let nodes = [":n0", ":n1", ":n2", ":g1"];
            let triple =
                |_| [pick(&nodes), pick(&[":p", ":p", ":q"]), pick(&nodes), ". "].join(" ");
            (0..4).map(triple).collect::<String>()
        });
        let group = random_group(&mut rng, 2);
        let mut expected = Vec::new();
        for (name, graph) in ["g1", "g2"].into_iter().zip(&graphs) {
            let query = format!("SELECT ?g ?a ?b ?c ?n {group}");
            for row in answer(&database(graph), &query) {
                let rest = (row.strip_prefix('-')).or(row.strip_prefix(name));
                expected.extend(rest.map(|rest| format!("{name}{rest}")));
            }
        }
        expected.sort();
        let both = database(&format!(":g1 {{ {} }} :g2 {{ {} }}", graphs[0], graphs[1]));
        let query = format!("SELECT ?g ?a ?b ?c ?n {{ GRAPH ?g {group} }}");
        assert_eq!(answer(&both, &query), expected, "seed {seed}: {query}");
        filled += usize::from(expected.len() > 1);
    }
    assert!(filled > 300, "most answers are trivial");
}

#[test]
#[rustfmt::skip]
fn group_concat_and_bnode_follow_the_specification() {
    check_corrected(DATA, &[
        ("SELECT (GROUP_CONCAT(?y) AS ?all) FROM :g2 { :a :p+ ?y }", "http://example.org/zoo#b", "-"),
        ("SELECT (GROUP_CONCAT(?x; SEPARATOR='|') AS ?all) { VALUES ?x { '' 1 1 } }", "|1|1", "-"),
        ("SELECT (GROUP_CONCAT(DISTINCT ?x) AS ?all) { VALUES ?x { 1 1 '1' } }", "1 1", "-"),
        ("SELECT (LANG(GROUP_CONCAT(?x)) AS ?tag) { VALUES ?x { 'a'@en } }", "", "en"),
        ("SELECT (COUNT(DISTINCT BNODE('n')) AS ?n) { VALUES ?x { 1 2 } }", "2", "1"),
        ("SELECT (BNODE('a b') = ?b AS ?same) { BIND(BNODE('a b') AS ?b) }", "true", "-"),
    ]);
    check(&database(DATA), &[
        ("SELECT (GROUP_CONCAT(?y) AS ?all) FROM :g2 { :a cfpq:path (':p+' ?y) }", "http://example.org/zoo#b"),
        ("SELECT (GROUP_CONCAT(BNODE()) AS ?all) (BNODE(1) AS ?b) {}", "- -"),
        ("SELECT (STRLEN(GROUP_CONCAT(?y)) AS ?n) { :absent :p ?y }", "0"),
    ]);
}

#[test]
#[rustfmt::skip]
fn the_empty_iri_needs_no_base() {
    let database = database(DATA);
    check(&database, &[
        ("SELECT ?y FROM :g1 { :b (<>|!<>)+ ?y }", "c"),
        ("SELECT ?y FROM :g1 { :b cfpq:path ('(<>|!<>)+' ?y) }", "c"),
    ]);
    assert!(super::refusal(&database, "ASK { <b> ?p ?o }").contains("relative"));
}

#[test]
fn a_dataset_applies_to_a_where_but_not_to_the_source_of_a_copy() {
    let data = ":d :p 0 . :g1 { :a :p 1 } :g2 { :b :p 2 }";
    let mut only_g1 = QueryDatasetSpecification::new();
    let g1 = oxigraph::model::NamedNode::new("http://example.org/zoo#g1").unwrap();
    only_g1.set_default_graph(vec![g1.into()]);
    only_g1.set_available_named_graphs(Vec::new());
    let written = "INSERT { GRAPH :o { ?s ?p ?o } } WHERE { ?s ?p ?o }";
    for (update, with_dataset, with_union) in [
        ("MOVE :g2 TO :o", "2", "2"),
        ("COPY :g2 TO :o", "2", "2"),
        ("ADD GRAPH :g2 TO GRAPH :o", "2", "2"),
        ("MOVE DEFAULT TO :o", "0", "0"),
        (&format!("ADD :o TO :o ; {written}"), "1", "0, 1, 2"),
        (&format!("{written} ; ADD DEFAULT TO :o"), "0, 1", "0, 1, 2"),
    ] {
        let update = format!("{PREFIX}{update}");
        let copied = |database: &Database| answer(database, "SELECT ?o FROM :o { ?s ?p ?o }");
        let database = database(data);
        (database
            .request()
            .with_dataset(only_g1.clone())
            .update(&update))
        .unwrap();
        assert_eq!(copied(&database).join(", "), with_dataset, "{update}");
        let database = database_with(data, Options::new().with_union_default_graph(true));
        database.update(&update).unwrap();
        assert_eq!(copied(&database).join(", "), with_union, "{update}");
    }
    let parse = |text| spargebra::SparqlParser::new().parse_update(&format!("{PREFIX}{text}"));
    assert_eq!(parse("ADD DEFAULT TO :o").unwrap(), parse(written).unwrap());
}
