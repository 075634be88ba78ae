//! `cfpq:allPaths`.

use std::time::Duration;

use super::*;

const DIAMOND: &str = ":a :p :b , :c , :d ; :q :d . :b :p :d . :c :p :d .";

/// Every node leads to every node.
fn clique() -> String {
    let edge = |pair| format!(":n{} :p :n{} .", pair / 10, pair % 10);
    (0..100).map(edge).collect()
}

#[test]
fn each_path_comes_once_however_it_is_derived() {
    let diamond = database(DIAMOND);
    for grammar in ["(:p | :q)+", "S -> S S | :p | !:r | $x | S epsilon"] {
        for ends in [":a cfpq:allPaths (G :d", "?x cfpq:allPaths (G :d"] {
            let call = ends.replace('G', &format!("'{grammar}'"));
            let mut found = walks(&diamond, &format!("{call} 5 ?n ?path)"));
            found.retain(|walk| walk.starts_with('a'));
            assert!(found.is_sorted_by_key(String::len), "{found:?}");
            found.sort();
            assert_eq!(found, ["a p b p d", "a p c p d", "a p d", "a q d"]);
        }
    }
}

#[test]
fn the_bound_counts_edges_and_cycles_are_walked_again() {
    let data = database(":a :p :a .");
    let lengths = |most| {
        let pattern = format!("?x cfpq:allPaths (':p*' ?y {most} ?n ?path)");
        rows(&data, &format!("SELECT ?n {{ {pattern} }}"))
    };
    assert_eq!(lengths(0), ["0"]);
    assert_eq!(lengths(3), ["0", "1", "2", "3"]);
    let pattern = ":a cfpq:allPaths (':p | ^:p' :a 1 ?n ?path)";
    assert_eq!(walks(&data, pattern).len(), 2, "a loop has two directions");
}

#[test]
fn limit_stops_it() {
    let query = "SELECT ?n { :n0 cfpq:allPaths (':p+' :n1 1000 ?n ?path) } LIMIT 12";
    let mut expected = vec!["2"; 12];
    (expected[0], expected[11]) = ("1", "3");
    assert_eq!(rows(&database(&clique()), query), expected);
}

#[test]
fn the_time_limit_stops_it() {
    let options = Options::new().with_timeout(Duration::from_millis(200));
    let query = "SELECT (COUNT(*) AS ?all) { :n0 cfpq:allPaths (':p+' ?y 1000 ?n ?path) }";
    let result = try_rows(&database_with(&clique(), options), query);
    assert!(matches!(result, Err(Error::Timeout { .. })), "{result:?}");
}

#[test]
fn it_stays_in_the_active_graph() {
    let graphs = database(":g1 { :a :p :b . :b :p :c } :g2 { :a :p :b , :c }");
    let query = "SELECT ?g ?n { GRAPH ?g { :a cfpq:allPaths (':p+' :c 9 ?n ?path) } }";
    assert_eq!(sorted_rows(&graphs, query), ["g1 2", "g2 1"]);
    let query = "SELECT ?n FROM :g1 FROM :g2 { :a cfpq:allPaths (':p+' :c 9 ?n ?path) }";
    assert_eq!(rows(&graphs, query), ["1", "2"]);
}

/// Without the lower bound, each of these would list 10¹⁰⁰⁰ paths.
#[test]
fn a_length_that_the_query_limits_bounds_the_search() {
    let options = Options::new().with_timeout(Duration::from_secs(60));
    let clique = database_with(&clique(), options);
    for (pattern, paths) in [
        ("VALUES ?n { 3 } CALL", 100),
        ("CALL VALUES (?other ?n) { (0 1) (0 3) }", 101),
        ("{ CALL } UNION { CALL } VALUES ?n { 2 }", 20),
        ("BIND(2 AS ?n) ?x :p :n0 . CALL", 100),
        ("CALL FILTER(?n = 2)", 10),
        ("CALL FILTER(?n < 3 && ?n > 1)", 10),
        ("CALL FILTER(2 >= ?n || ?n IN (1, 3))", 111),
        ("OPTIONAL { CALL FILTER(?n <= 2) }", 11),
        ("FILTER NOT EXISTS { CALL FILTER(?n < 1) }", 1),
    ] {
        let pattern = pattern.replace("CALL", ":n0 cfpq:allPaths (':p+' :n1 1000 ?n ?path)");
        let found = rows(&clique, &format!("SELECT ?n {{ {pattern} }}"));
        assert_eq!(found.len(), paths, "{pattern}");
    }
}

#[test]
fn a_limit_that_does_not_hold_for_every_path_drops_none() {
    let data = database(":a :p :b . :b :p :c .");
    for (pattern, expected) in [
        ("VALUES ?n { 1 UNDEF } CALL", &["2"][..]),
        ("CALL FILTER(?n = 1 || true)", &["2"]),
        ("CALL FILTER(1 <= ?n)", &["2"]),
        ("CALL OPTIONAL { VALUES ?n { 1 } }", &["2"]),
        ("OPTIONAL { CALL } VALUES ?n { 1 }", &[]),
        ("VALUES ?n { 1 } { SELECT ?path { CALL } }", &["1"]),
    ] {
        let pattern = pattern.replace("CALL", ":a cfpq:allPaths (':p+' :c 9 ?n ?path)");
        let found = rows(&data, &format!("SELECT ?n {{ {pattern} }}"));
        assert_eq!(found, expected, "{pattern}");
    }
}
