//! The plan does only the work that a query needs. It is judged by its explanation, never by the clock.

use super::{ZOO, database, explained};

/// `:root` with this many children, each with a name.
pub(super) fn star(leaves: usize) -> String {
    (0..leaves)
        .map(|n| format!(":n{n} :sub :root ; :name 'leaf {n}' .\n"))
        .collect()
}

#[test]
#[rustfmt::skip]
fn selective_patterns_bind_an_end_whatever_the_written_order() {
    let (forwards, backwards) = ("forwards from a bound source", "backwards from a bound target");
    let database = database(ZOO);
    for (pattern, expected) in [
        ("?x grammar:up ?y . ?x :name 'Tom'", forwards),
        ("?x grammar:up ?y . ?y :name ?b . ?x :name ?a FILTER(STRSTARTS(?a, 'T'))", forwards),
        ("?x grammar:up ?y . ?x :name ?a . ?y :name ?b OPTIONAL { ?x :sub ?z } FILTER(STRSTARTS(?b, 'T'))", backwards),
        ("?x grammar:up ?y OPTIONAL { ?x :name ?n } VALUES ?y { :Animal }", backwards),
        ("?x grammar:up ?y FILTER(?y IN (:Animal, :Mammal))", backwards),
        ("?x grammar:up ?y FILTER(CONTAINS(STR(?y), 'Anim'))", backwards),
        ("?x :name ?n OPTIONAL { ?x grammar:up ?y }", forwards),
        ("?x :name/(:a/:b|:c)|:name ?n OPTIONAL { ?x grammar:up ?y . ?y :sub/:sub|:sub ?z }", forwards),
        ("?x :name ?n MINUS { ?x grammar:up ?y }", forwards),
        ("{ ?x grammar:up ?y } UNION { ?x :sub ?y } ?x :name 'Tom'", forwards),
        ("{ SELECT ?x ?y { ?x grammar:up ?y } } ?x :name 'Tom'", forwards),
        ("?x grammar:up ?y { SELECT ?x { ?x :name ?n } LIMIT 1 }", forwards),
        ("GRAPH ?g { ?x grammar:up ?y } BIND(1 AS ?one) ?y :name 'Tom'", backwards),
        // Every combination of the two scans would be quadratic.
        ("?x :name ?a . ?y :name ?b . ?x grammar:up ?y", "factorized"),
        ("VALUES ?x { :Cat } VALUES ?y { :Animal } ?x grammar:up ?y", "both ends bound"),
    ] {
        let (_, plan) = explained(&database, &format!("SELECT * {{ {pattern} }}"));
        assert!(plan.contains(expected), "{pattern}\n{plan}");
    }
}

#[test]
#[rustfmt::skip]
fn counts_come_from_row_sizes() {
    let database = database(&star(3000));
    for (query, expected) in [
        ("SELECT (COUNT(*) AS ?n) { ?x grammar:peer ?y }", "9000000"),
        ("SELECT (COUNT(DISTINCT *) AS ?n) (COUNT(?y) AS ?m) { ?x grammar:peer ?y }", "9000000 9000000"),
        ("SELECT (COUNT(DISTINCT ?x) AS ?n) { ?x grammar:peer ?y }", "3000"),
        ("SELECT DISTINCT (COUNT(*) AS ?n) { ?x grammar:peer ?y } GROUP BY ?x", "3000"),
        ("SELECT ?y (COUNT(DISTINCT ?x) AS ?n) { ?x grammar:up ?y } GROUP BY ?y", "root 3000"),
        ("SELECT (COUNT(*) AS ?n) { :n7 grammar:peer ?y }", "3000"),
        ("SELECT (COUNT(*) AS ?n) { :root grammar:peer ?y }", "0"),
        ("SELECT ?x (COUNT(?y) AS ?n) { VALUES ?x { :n1 :root } OPTIONAL { ?x grammar:peer ?y } } GROUP BY ?x", "n1 3000, root 0"),
        ("SELECT DISTINCT ?y { ?x grammar:up ?y }", "root"),
    ] {
        let (lines, plan) = explained(&database, query);
        assert_eq!(lines.join(", "), expected, "{query}");
        assert!(plan.contains("from row sizes") || plan.contains("factorized"), "{query}\n{plan}");
    }
}

#[test]
fn a_limit_stops_the_enumeration() {
    // Four hundred million pairs.
    let database = database(&star(20_000));
    let (lines, _) = explained(&database, "SELECT * { ?x grammar:peer ?y } LIMIT 3");
    assert_eq!(lines.len(), 3);
    assert_eq!(
        explained(&database, "ASK { ?x grammar:peer ?y }").0,
        ["true"]
    );
}

#[test]
fn long_rows_are_cut_down_to_what_the_other_end_accepts() {
    let database = database(&star(5000));
    let list = |nodes: std::ops::Range<usize>| nodes.map(|n| format!(":n{n} ")).collect::<String>();
    let lists = format!(
        "VALUES ?x {{ {} }} VALUES ?y {{ {} :root }}",
        list(0..30),
        list(20..60)
    );
    let filters = "?x :name ?a . ?y :name ?b FILTER(STRENDS(?a, '000') && STRENDS(?b, '999'))";
    for (ends, pairs) in [(lists.as_str(), 30 * 40), (filters, 4 * 5)] {
        for path in ["?x grammar:peer ?y", "?x cfpq:path (grammar:peer ?y 2)"] {
            let (mut lines, plan) =
                explained(&database, &format!("SELECT ?x ?y {{ {path} . {ends} }}"));
            let is_factorized = ends == filters && !path.contains("cfpq");
            assert!(
                plan.contains(if is_factorized {
                    "factorized"
                } else {
                    "candidates"
                }),
                "{plan}"
            );
            assert_eq!(lines.len(), pairs);
            lines.dedup();
            assert_eq!(lines.len(), pairs);
        }
    }
}

#[test]
fn many_sources_may_share_one_target() {
    let database = database(&format!("{} :stray :name 'stray' .", star(100)));
    let query = "SELECT ?x { ?x :name ?n FILTER cfpq:reaches(?x, grammar:peer, :n0) }";
    assert_eq!(explained(&database, query).0.len(), 100);
}
