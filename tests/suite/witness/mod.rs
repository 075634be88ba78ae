//! Lengths, paths, node tests and conjunction, through SPARQL and the command line.

mod all_paths;
mod both_ends;
mod limits;
mod public_data;
mod random;
mod shortest;
mod tests_and_conjunction;

use oxcfpq::oxigraph::io::RdfFormat;
use oxcfpq::oxigraph::model::Term;
use oxcfpq::oxigraph::sparql::QueryResults;
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Database, Error, Options};

const NAMESPACE: &str = "http://example.org/zoo#";

const ZOO: &str = r#"
    :Cat :sub :Mammal . :Dog :sub :Mammal . :Sparrow :sub :Bird .
    :Mammal :sub :Animal . :Bird :sub :Animal . :Cat :name "Tom"@en .
"#;

const GENERATION: &str = r#""S -> :sub S? ^:sub""#;

fn database_with(trig: &str, options: Options) -> Database {
    let store = Store::new().unwrap();
    let text = format!(
        "PREFIX : <{NAMESPACE}>
         PREFIX owl: <http://www.w3.org/2002/07/owl#>
         PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
         {trig}"
    );
    store.load_from_slice(RdfFormat::TriG, &text).unwrap();
    Database::with_options(store, options).unwrap()
}

fn database(trig: &str) -> Database {
    database_with(trig, Options::new())
}

fn show(term: &Term) -> String {
    match term {
        Term::NamedNode(iri) => iri.as_str().replace(NAMESPACE, ""),
        Term::Literal(literal) => literal.value().to_owned(),
        other => other.to_string(),
    }
}

/// Each solution as its values, without namespace or datatype, in the order of the answer.
fn try_rows(database: &Database, query: &str) -> Result<Vec<String>, Error> {
    let results = database.query(&format!("PREFIX : <{NAMESPACE}> {query}"))?;
    let QueryResults::Solutions(solutions) = results else {
        panic!("not a SELECT: {query}");
    };
    let rows = solutions.map(|solution| {
        let values: Vec<_> = solution?.iter().map(|(_, term)| show(term)).collect();
        Ok(values.join(" "))
    });
    rows.collect()
}

fn rows(database: &Database, query: &str) -> Vec<String> {
    try_rows(database, query).unwrap_or_else(|error| panic!("{query}: {error}"))
}

fn sorted_rows(database: &Database, query: &str) -> Vec<String> {
    let mut rows = rows(database, query);
    rows.sort();
    rows
}

fn error(database: &Database, query: &str) -> String {
    try_rows(database, query).unwrap_err().to_string()
}

/// The `?path`s of a pattern, each as `Cat sub Mammal ^sub Dog`, in the order of the answer.
fn walks(database: &Database, pattern: &str) -> Vec<String> {
    let walk = |json: &String| {
        let steps: Vec<serde_json::Value> = serde_json::from_str(json).unwrap();
        let mut words = Vec::new();
        for step in steps {
            let value = |key: &str| step[key]["value"].as_str().unwrap().replace(NAMESPACE, "");
            let (from, mark, to) = match step["inverse"].as_bool().unwrap() {
                true => (value("object"), "^", value("subject")),
                false => (value("subject"), "", value("object")),
            };
            assert!(words.pop().is_none_or(|last| last == from), "{json}");
            words.extend([from, format!("{mark}{}", value("predicate")), to]);
        }
        words.join(" ")
    };
    let paths = rows(database, &format!("SELECT ?path {{ {pattern} }}"));
    paths.iter().map(walk).collect()
}
