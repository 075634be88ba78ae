//! `not` through SPARQL: bound ends, counts, and caches across writes.

use oxcfpq::{Backend, Database, Options};

use super::{FAMILY, database_with, rows, try_rows, update};

const COUSINS: &str = "PREFIX : <http://e.org/>
    S -> Same & not :parent ^:parent
    Same -> :parent Same? ^:parent";

fn family(backend: Backend) -> Database {
    let database = database_with(Options::new().with_backend(backend), FAMILY);
    database.add_grammar("cousins", COUSINS).unwrap();
    database
}

#[test]
fn a_new_triple_takes_pairs_away_and_its_deletion_gives_them_back() {
    for backend in [Backend::Cpu, Backend::Reference] {
        let database = family(backend);
        let check = |pairs: &[&str], of_ada: &[&str]| {
            assert_eq!(
                rows(&database, "SELECT ?y { :ada grammar:cousins ?y }"),
                of_ada
            );
            assert_eq!(
                rows(&database, "SELECT ?x { ?x grammar:cousins :ada }"),
                of_ada
            );
            let count = rows(
                &database,
                "SELECT (COUNT(*) AS ?n) { ?x grammar:cousins ?y }",
            );
            assert_eq!(count, [pairs.len().to_string()]);
            assert_eq!(
                rows(&database, "SELECT ?x ?y { ?x grammar:cousins ?y }"),
                pairs
            );
            assert_eq!(
                rows(&database, "SELECT ?x { ?x grammar:cousins ?x }"),
                [""; 0]
            );
        };
        check(&["ada cy", "cy ada"], &["cy"]);
        update(&database, "INSERT DATA { :cy :parent :bea }");
        check(&[], &[]);
        update(&database, "DELETE DATA { :cy :parent :bea }");
        check(&["ada cy", "cy ada"], &["cy"]);
    }
}

#[test]
fn only_a_negation_inside_a_node_test_has_lengths() {
    let database = family(Backend::Cpu);
    let length = |grammar| format!("SELECT ?n {{ :ada cfpq:path ({grammar} ?y ?n) }}");
    let error = try_rows(&database.request(), &length("grammar:cousins")).unwrap_err();
    assert!(error.to_string().contains("no lengths or paths"), "{error}");
    let to_the_top = length("'S -> :parent+ [not Up] ; Up -> :parent & not ()'");
    assert_eq!(rows(&database, &to_the_top), ["2"]);
}

#[test]
fn a_constant_that_the_graph_lacks_keeps_its_kind() {
    let database = family(Backend::Cpu);
    for (constant, kind) in [(":yeti", "isIRI"), ("'yeti'", "isLiteral")] {
        for test in ["isIRI", "isBlank", "isLiteral"] {
            let query = format!("ASK {{ {constant} cfpq:path ('[cfpq:{test}]' ?y) }}");
            assert_eq!(
                rows(&database, &query),
                [(test == kind).to_string()],
                "{query}"
            );
        }
    }
}
