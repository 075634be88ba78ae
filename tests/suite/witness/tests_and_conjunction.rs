//! Node tests and `&`, where lengths and paths are asked for.

use oxcfpq::Backend;

use super::*;

const BODY: &str = "
    :Finger a owl:Class ; rdfs:subClassOf :Digit ,
        [ owl:onProperty :partOf ; owl:someValuesFrom :Hand ] ,
        [ owl:onProperty :touches ; owl:someValuesFrom :Key ] .
    :Toe a owl:Class ; rdfs:subClassOf :Digit .
    :Hand a owl:Class ; rdfs:subClassOf owl:Thing ,
        [ owl:onProperty :partOf ; owl:someValuesFrom :Arm ] .
    :Digit a owl:Class ; rdfs:subClassOf owl:Thing .
";

fn on_each_back_end(data: &str, query: &str, expected: &[&str]) {
    for backend in [Backend::Cpu, Backend::Reference] {
        let database = database_with(data, Options::new().with_backend(backend));
        assert_eq!(sorted_rows(&database, query), expected, "{backend:?}");
    }
}

#[test]
fn a_test_walks_through_restrictions_and_adds_no_edge() {
    let grammar = "(rdfs:subClassOf [owl:onProperty = :partOf] owl:someValuesFrom)+";
    let query = |rest| format!("SELECT ?y ?n {{ :Finger {rest} }}").replace('G', grammar);
    on_each_back_end(BODY, &query("cfpq:path ('G' ?y)"), &["Arm", "Hand"]);
    for call in ["cfpq:path ('G' ?y ?n)", "cfpq:allPaths ('G' ?y 4 ?n ?p)"] {
        on_each_back_end(BODY, &query(call), &["Arm 4", "Hand 2"]);
    }
}

#[test]
fn a_test_keeps_nodes_out_of_the_generations() {
    let query = |up| {
        let grammar = format!("S -> Up S? ^Up ; Up -> {up}");
        format!("SELECT ?y ?n {{ :Digit cfpq:path ('{grammar}' ?y ?n) }}")
    };
    on_each_back_end(BODY, &query("rdfs:subClassOf"), &["Digit 2", "Hand 2"]);
    on_each_back_end(BODY, &query("rdfs:subClassOf [a = owl:Class]"), &[]);
    on_each_back_end(BODY, &query("rdfs:subClassOf [not () = owl:Thing]"), &[]);
}

#[test]
fn a_test_may_name_rules_and_hold_a_conjunction() {
    let grammar = "S -> [T = :Animal] [:sub & !:name] ^:sub ; T -> :sub T?";
    let query = format!("SELECT ?x ?y ?n {{ ?x cfpq:path ('{grammar}' ?y ?n) }}");
    let expected = ["Bird Sparrow 1", "Mammal Cat 1", "Mammal Dog 1"];
    on_each_back_end(ZOO, &query, &expected);
}

#[test]
fn a_constant_that_the_graph_lacks_passes_a_negated_test() {
    let query = |test| format!("SELECT ?y ?n {{ :Yeti cfpq:path ('{test}' ?y ?n) }}");
    on_each_back_end(ZOO, &query("[not :sub]"), &["Yeti 0"]);
    on_each_back_end(ZOO, &query("[:sub]"), &[]);
}

#[test]
fn conjunction_intersects_relations_and_has_no_paths() {
    // No word is both `p q` and `r`, but two different paths join `a` to `c`.
    let data = ":a :p :b . :b :q :c , :d . :a :r :c .";
    let query = "SELECT ?x ?y { ?x cfpq:path (':p :q & :r' ?y) }";
    on_each_back_end(data, query, &["a c"]);
    for call in [
        "cfpq:path (':p :q & :r' ?y ?n)",
        "cfpq:path (':absent & :r' ?y ?n ?path)",
        "cfpq:allPaths (':p :q & :r' ?y 3 ?n ?path)",
    ] {
        let message = error(&database(data), &format!("SELECT * {{ ?x {call} }}"));
        assert!(message.contains("conjunction"), "{message}");
    }
}
