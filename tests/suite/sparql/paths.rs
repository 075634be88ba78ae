//! Lengths, paths and their steps.

use serde_json::{Value, json};

use super::{GRAPHS, ZOO, answer, check, database};

#[test]
#[rustfmt::skip]
fn lengths_are_shortest() {
    check(&database(&format!("{ZOO} :Cat :sub :Animal .")), &[
        ("SELECT ?x ?n { ?x cfpq:path (grammar:up :Animal ?n) }", "Cat 1, Dog 2, Mammal 1"),
        ("SELECT ?x ?y { ?x cfpq:path (grammar:up ?y 2) }", "Dog Animal"),
        (":Dog cfpq:path (grammar:peer :Cat ?n)", "2"),
        ("?x cfpq:path (grammar:peer ?x ?n)", "2 Cat, 2 Dog, 2 Mammal"),
        (":Yeti cfpq:path (':sub*' ?y ?n ?path)", "0 [] Yeti"),
        ("VALUES ?x { :Yeti } ?x cfpq:path (':sub*' ?y ?n)", ""),
    ]);
}

#[test]
fn a_path_is_json_in_walking_order() {
    let query =
        "SELECT ?path (DATATYPE(?path) AS ?type) { 'Tom' cfpq:path ('^:name :sub' ?y ?n ?path) }";
    let line = answer(&database(ZOO), query).remove(0);
    let (path, datatype) = line.rsplit_once(' ').unwrap();
    let iri =
        |name: &str| json!({ "type": "uri", "value": format!("http://example.org/zoo#{name}") });
    let tom = json!({ "type": "literal", "value": "Tom" });
    let expected = json!([
        { "subject": iri("Cat"), "predicate": iri("name"), "object": tom, "inverse": true },
        { "subject": iri("Cat"), "predicate": iri("sub"), "object": iri("Mammal"), "inverse": false },
    ]);
    assert_eq!(
        (serde_json::from_str::<Value>(path).unwrap(), datatype),
        (expected, "JSON")
    );
}

#[test]
#[rustfmt::skip]
fn steps_join_with_the_data() {
    let step = "?path cfpq:step (?i ?s ?p ?o ?back)";
    check(&database(ZOO), &[
        (&format!("SELECT ?i ?s ?p ?o ?back {{ {step} . ?x cfpq:path (grammar:peer :Cat ?n ?path) FILTER(?x = :Dog) }}"),
            "1 Dog sub Mammal false, 2 Cat sub Mammal true"),
        (&format!("SELECT ?i ?name {{ :Dog cfpq:path (grammar:peer :Cat ?n ?path) {{ {step} . ?s :name ?name }} }}"), "2 Tom"),
        (&format!("SELECT ?y ?i {{ :Mammal cfpq:path (':sub*' ?y ?n ?path) OPTIONAL {{ {step} }} }}"), "Animal 1, Mammal -"),
        (&format!("SELECT ?i {{ {{ SELECT ?path {{ :Cat cfpq:path (':sub+' ?y ?n ?path) }} ORDER BY DESC(?n) LIMIT 1 }} {step} }}"), "1, 2"),
        (&format!("CONSTRUCT {{ ?s ?p ?o }} {{ :Dog cfpq:path (grammar:up :Animal [] ?path) . {step} }}"), "Dog sub Mammal, Mammal sub Animal"),
        (&format!("SELECT ?y ?s ?next {{ :Cat cfpq:path (grammar:peer ?y [] ?path) . {step} BIND(?i + 1 AS ?j) ?path cfpq:step (?j ?next [] [] []) }}"), "Cat Cat Cat, Dog Cat Dog"),
        (&format!("SELECT ?i {{ VALUES ?i {{ 0 2 3 -1 '1' }} :Dog cfpq:path (grammar:peer :Cat [] ?path) . {step} }}"), "2"),
        ("SELECT ?s { :Dog cfpq:path (grammar:peer :Cat [] ?path) . ?path cfpq:step (2 ?s :sub [] true) }", "Cat"),
    ]);
    check(&database(GRAPHS), &[
        (&format!("SELECT ?g ?o {{ GRAPH ?g {{ ?x cfpq:path (':p :p' ?y ?n ?path) . {step} }} }}"), "g1 b, g1 c, g2 c, g2 d"),
    ]);
}

#[test]
fn steps_keep_the_identity_of_every_term() {
    let objects = r#"[], "plain", "é\"\n"@fr-CA, "x"@ar--rtl, 1.50, "?"^^:odd, <<( _:b :p 1 )>>"#;
    let database = database(&format!("_:b :p {objects} ."));
    let query = "SELECT (COUNT(*) AS ?n) { ?x cfpq:path (':p' ?y 1 ?path) .
        ?path cfpq:step (1 ?s ?p ?o false) . ?s ?p ?o FILTER(sameTerm(?s, ?x) && sameTerm(?o, ?y)) }";
    assert_eq!(answer(&database, query), ["7"]);
}

#[test]
#[rustfmt::skip]
fn all_paths_gives_each_path_once() {
    check(&database(":a :p :b , :c . :b :p :c . :c :p :a ."), &[
        ("SELECT ?n { :a cfpq:allPaths ('S -> S S | :p' :c 4 ?n ?path) }", "1, 2, 3, 4, 4"),
        ("SELECT ?x ?n { ?x cfpq:allPaths (':p*' :b 2 ?n ?path) }", "a 1, b 0, c 2"),
        ("SELECT ?x ?n { ?x cfpq:allPaths (':p+' ?x 2 ?n ?path) }", "a 2, c 2"),
        ("SELECT (COUNT(DISTINCT ?path) AS ?c) { ?x cfpq:allPaths (':p+' ?y 2 ?n ?path) }", "9"),
        ("SELECT ?n { :a cfpq:allPaths (':p+' :c 500 ?n ?path) } LIMIT 3", "1, 2, 3"),
        (":Yeti cfpq:allPaths (':p*' ?y 0 ?n ?path)", "0 [] Yeti"),
    ]);
}

#[test]
fn all_paths_ends_at_a_given_length() {
    // There are 2^60 paths within the bound.
    let options = oxcfpq::Options::new().with_timeout(std::time::Duration::from_secs(60));
    let database = super::database_with(":a :p :a ; :q :a .", options);
    let query = "SELECT (COUNT(*) AS ?n) { :a cfpq:allPaths ('(:p|:q)+' :a 60 3 ?path) }";
    assert_eq!(answer(&database, query), ["8"]);
}
