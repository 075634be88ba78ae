//! Shortest lengths on real ontologies, against those of a fixpoint on the syntax tree.

use super::*;
use crate::support::public_data;

fn loaded(file: &str) -> Database {
    let database = Database::new(Store::new().unwrap());
    database.load(public_data(file)).unwrap();
    database
}

#[test]
#[ignore = "needs the public data"]
fn sums_and_maxima_of_lengths() {
    let grammars = ["same-generation", "adjacent-layers", "common-descendant"];
    for (file, expected) in [
        ("pizza.owl", ["112390 2", "4952 7", "2716 4"]),
        ("wine.rdf", ["177192 4", "147 3", "1134 4"]),
    ] {
        let database = loaded(&format!("data/ontologies/{file}"));
        for (grammar, expected) in grammars.into_iter().zip(expected) {
            let call = format!("?x cfpq:path (grammar:{grammar} ?y ?n ?path)");
            let query = format!("SELECT (SUM(?n) AS ?sum) (MAX(?n) AS ?max) {{ {call} }}");
            assert_eq!(rows(&database, &query), [expected], "{grammar} on {file}");

            let steps = "?path cfpq:step (?i ?s ?p ?o ?inverse) FILTER EXISTS { ?s ?p ?o }";
            let query =
                format!("SELECT (COUNT(*) AS ?sum) (MAX(?i) AS ?max) {{ {call} . {steps} }}");
            assert_eq!(rows(&database, &query), [expected], "{grammar} on {file}");
        }
    }
}

#[test]
#[ignore = "needs the public data"]
fn the_longest_shortest_path_on_two_cycles() {
    let query = "PREFIX e: <http://example.org/e/>
        SELECT (COUNT(*) AS ?steps) {
            { SELECT ?x ?y { ?x cfpq:path ('S -> e:a S? e:b' ?y ?n) } ORDER BY DESC(?n) LIMIT 1 }
            ?x cfpq:path ('S -> e:a S? e:b' ?y ?length ?path) .
            ?path cfpq:step (?i ?s ?p ?o ?inverse)
        }";
    let database = loaded("data/synthetic/two-cycles-512.nt.gz");
    assert_eq!(rows(&database, query), [(2 * 257 * 256).to_string()]);
}
