//! Which questions are answered on shared rows. The relation has 25 million pairs, so a plan that
//! goes through them would not finish, and would say so in its explanation.

use oxcfpq::Database;

use super::{database, explained};

/// Leaves `:n0` to `:n4999` under 50 parents, which are under `:root`. Leaf n has the size n % 10.
fn tree() -> Database {
    let leaves = (0..5000).map(|n| format!(":n{n} :sub :m{} ; :size {} .\n", n % 50, n % 10));
    let parents = (0..50).map(|m| format!(":m{m} :sub :root .\n"));
    database(&leaves.chain(parents).collect::<String>())
}

#[test]
#[rustfmt::skip]
fn questions_about_many_pairs_read_none_of_them() {
    let database = tree();
    let sized = "?x grammar:peer ?y . ?x :size ?a . ?y :size ?b";
    let count = |pattern: &str| format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
    for (query, expected) in [
        (count("?x grammar:peer ?y FILTER(?x != ?y)"), "24997450"),
        (count("?x grammar:peer ?y FILTER(STR(?x) < STR(?y))"), "12498725"),
        (count("?x grammar:peer ?y FILTER NOT EXISTS { ?c :sub ?y }"), "25000000"),
        (count("?x grammar:peer ?y OPTIONAL { ?c :sub ?y } FILTER(BOUND(?c))"), "250000"),
        (count("?x grammar:peer ?y MINUS { ?x :sub ?p . ?y :sub ?p }"), "24500000"),
        (count("?x cfpq:path ('T -> S & not :sub ^:sub ; S -> :sub S? ^:sub' ?y) FILTER(STR(?x) < STR(?y))"), "12250000"),
        (count("?x grammar:peer ?y . ?x :sub ?p . ?y :sub ?p"), "502500"),
        (count("?x grammar:peer ?y . ?y grammar:peer ?z"), "125000125000"),
        (count("?x grammar:peer ?y . ?x grammar:up :m1 FILTER(!cfpq:reaches(?y, grammar:up, :m2))"), "490000"),
        (count("?x :sub+/^:sub+ ?y FILTER(isIRI(?y))"), "26002500"),
        (count("?x grammar:peer ?y VALUES ?y { :n1 :n2 :n3 :n4 :n5 :root }"), "25000"),
        (count("{ SELECT DISTINCT ?x ?y { ?x grammar:peer ?y } } FILTER(?x != ?y)"), "24997450"),
        (count("{ ?x grammar:peer ?y FILTER(?x != ?y) } UNION { ?x grammar:peer ?y }"), "49999950"),
        (count("?x :size ?a FILTER NOT EXISTS { ?x grammar:peer ?y . ?y :size ?b FILTER(?b > 9) }"), "5000"),
        (count("?x :size ?a FILTER EXISTS { ?x grammar:peer ?y FILTER(STR(?y) > STR(?x)) }"), "4999"),
        (count("?x :size ?a MINUS { ?x grammar:peer ?y FILTER(STR(?y) > STR(?x)) }"), "1"),
        (count("?x :sub+ ?y MINUS { ?x :sub ?y } FILTER NOT EXISTS { ?x :sub+ :m1 }"), "4900"),
        (count(&format!("{sized} FILTER(?a < ?b || ?a = 9)")), "13750000"),
        (count(&format!("{sized} FILTER(?a + ?b = 1)")), "500000"),
        (format!("SELECT (SUM(?b) AS ?s) (AVG(?a) AS ?m) (MAX(?b) AS ?h) {{ {sized} }}"), "112500000 4.5 9"),
        (format!("SELECT (AVG(?a * ?b) AS ?m) (SUM(DISTINCT ?b) AS ?s) {{ {sized} }}"), "20.25 45"),
        (format!("SELECT ?a ?b (COUNT(*) AS ?n) {{ {sized} }} GROUP BY ?a ?b ORDER BY ?a DESC(?b) LIMIT 1"), "0 9 250000"),
        (format!("SELECT DISTINCT ?b {{ {sized} FILTER(?a > ?b + 7) }}"), "0, 1"),
        (format!("SELECT ?x (COUNT(DISTINCT ?b) AS ?n) {{ {sized} FILTER(?b < ?a) }} GROUP BY ?x ORDER BY DESC(?n) ?x LIMIT 1"), "n1009 9"),
        ("SELECT ?x (MIN(?y) AS ?first) (COUNT(DISTINCT ?y) AS ?n) { ?x grammar:peer ?y FILTER(?x != ?y) } GROUP BY ?x ORDER BY DESC(?n) ?x LIMIT 2".into(), "n0 n1 4999, n1 n0 4999"),
        ("SELECT ?x (COUNT(?y) AS ?n) { ?x :size 3 OPTIONAL { ?x grammar:peer ?y FILTER(?x != ?y) } } GROUP BY ?x ORDER BY ?x LIMIT 1".into(), "n1003 4999"),
        ("SELECT * { ?x grammar:peer ?y } ORDER BY DESC(?y) ?x LIMIT 2 OFFSET 1".into(), "n1 n999, n10 n999"),
    ] {
        let (lines, plan) = explained(&database, &query);
        assert_eq!(lines.join(", "), expected, "{query}");
        assert!(plan.contains("factorized") && !plan.contains("goes through"), "{query}\n{plan}");
    }
}

#[test]
#[rustfmt::skip]
fn lengths_are_counted_and_not_listed() {
    let database = tree();
    for (query, expected) in [
        ("SELECT (MAX(?d) AS ?m) (SUM(?d) AS ?s) { ?x cfpq:path (grammar:up :root ?d) }", "2 10050"),
        ("SELECT ?d (COUNT(?x) AS ?n) { ?x cfpq:path (grammar:up ?y ?d) } GROUP BY ?d", "1 5050, 2 5000"),
        ("SELECT ?y (AVG(?d) AS ?m) { ?x cfpq:path (grammar:up ?y ?d) } GROUP BY ?y ORDER BY ?m ?y LIMIT 1", "m0 1"),
        ("SELECT (COUNT(*) AS ?n) { :n1 cfpq:path (grammar:peer ?y 4) }", "4900"),
    ] {
        let (lines, plan) = explained(&database, query);
        assert_eq!(lines.join(", "), expected, "{query}");
        assert!(plan.contains("counts the pairs of each length"), "{query}\n{plan}");
    }
}

#[test]
fn a_sort_with_a_limit_is_given_only_the_first_solutions() {
    // More solutions than are held at once, with a condition that rows cannot answer.
    let database = database(&super::plans::star(600));
    let query = "SELECT * { ?x grammar:peer ?y FILTER(IF(true, ?x, ?y) != :n0) } ORDER BY ?x DESC(?y) LIMIT 2 OFFSET 599";
    let (lines, plan) = explained(&database, query);
    assert_eq!(lines, ["n1 n0", "n10 n99"]);
    assert!(plan.contains("keeps the first 601"), "{plan}");
}

#[test]
#[rustfmt::skip]
fn the_explanation_says_what_needs_every_pair() {
    let database = database(&super::plans::star(20));
    for (query, expected) in [
        ("SELECT * { ?x grammar:peer ?y }", "400 pairs, since the query lists them"),
        ("SELECT * { ?x grammar:peer ?y FILTER(?x != ?y) }", "380 pairs, since the query lists them"),
        ("SELECT (COUNT(*) AS ?n) { ?x grammar:peer ?y FILTER(IF(true, ?x, ?y) = :n1) }", "400 pairs, since a FILTER reads both ends"),
        ("SELECT (GROUP_CONCAT(STR(?y)) AS ?all) { ?x grammar:peer ?y }", "400 pairs, since GROUP_CONCAT"),
        ("SELECT (COUNT(*) AS ?n) { ?x grammar:peer ?y FILTER(RAND() < 2) }", "400 pairs, since the pattern calls"),
    ] {
        let (_, plan) = explained(&database, query);
        assert!(plan.contains(&format!("grammar:peer: goes through all {expected}")), "{query}\n{plan}");
    }
    let (_, plan) = explained(&database, "SELECT * { ?x grammar:peer ?y } LIMIT 3");
    assert!(!plan.contains("goes through"), "{plan}");
}
