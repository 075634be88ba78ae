//! The whole questions of `data/questions`, with their known answers.

use std::fs;
use std::path::Path;

use oxcfpq::Database;
use oxcfpq::oxigraph::model::Term;
use oxcfpq::oxigraph::sparql::QueryResults;
use oxcfpq::oxigraph::store::Store;

use crate::support::public_data;

fn check_questions(graph: &str, count: usize) {
    let database = Database::new(Store::new().unwrap());
    let file = public_data(&format!("data/large/{graph}.nt.gz"));
    database.load(file).unwrap();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("data/questions");
    let mut checked = 0;
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        if !name.starts_with(graph) || !name.ends_with(".rq") {
            continue;
        }
        let request = database.request().with_explanation();
        let query = fs::read_to_string(&path).unwrap();
        let QueryResults::Solutions(solutions) = request.query(&query).unwrap() else {
            panic!("{name} is not a SELECT");
        };
        let cell = |term: &Option<Term>| match term {
            Some(Term::NamedNode(iri)) => iri.as_str().to_owned(),
            Some(Term::Literal(literal)) => literal.value().to_owned(),
            other => panic!("{name} gave {other:?}"),
        };
        let line = |values: &[_]| values.iter().map(cell).collect::<Vec<_>>().join(",");
        let lines: Vec<String> = solutions.map(|row| line(row.unwrap().values())).collect();
        let expected = fs::read_to_string(path.with_extension("csv")).unwrap();
        assert_eq!(lines, expected.lines().collect::<Vec<_>>(), "{name}");
        let plan = request.explanation().unwrap();
        assert!(!plan.contains("goes through all"), "{name}\n{plan}");
        checked += 1;
    }
    assert_eq!(checked, count);
}

#[test]
#[ignore = "needs the public data"]
fn on_the_gene_ontology() {
    check_questions("go", 9);
}

#[test]
#[ignore = "needs the public data, and is slow without optimisation"]
fn on_the_taxonomy() {
    check_questions("taxonomy", 5);
}
