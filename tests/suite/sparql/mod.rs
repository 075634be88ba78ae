//! Path functions and property paths inside SPARQL, through the public library.

mod cases;
mod errors;
mod factorized;
mod functions;
mod limits;
mod paths;
mod plans;
mod property_paths;
mod random_queries;
mod random_questions;
mod specification;
mod w3c;
mod workarounds;

use oxcfpq::{Database, Error, Options};
use oxigraph::io::RdfFormat;
use oxigraph::model::Term;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;

#[cfg(feature = "cuda")]
pub use self::cases::check_path_cases;

const PREFIX: &str = "PREFIX : <http://example.org/zoo#>\n";
const ZOO: &str =
    r#":Cat :sub :Mammal . :Dog :sub :Mammal . :Mammal :sub :Animal . :Cat :name "Tom" ."#;
const GRAPHS: &str = ":g1 { :a :p :b . :b :p :c }  :g2 { :b :p :c . :c :p :d }";

fn store(trig: &str) -> Store {
    let store = Store::new().unwrap();
    let text = format!("{PREFIX}{trig}");
    store.load_from_slice(RdfFormat::TriG, &text).unwrap();
    store
}

/// A database that knows `grammar:up` and `grammar:peer`.
fn database_with(trig: &str, options: Options) -> Database {
    let database = Database::with_options(store(trig), options).unwrap();
    for (name, rules) in [
        ("up", "S -> :sub+"),
        ("peer", "S -> :sub S? ^:sub ; Up -> :sub"),
    ] {
        database
            .add_grammar(name, &format!("{PREFIX}{rules}"))
            .unwrap();
    }
    database
}

fn database(trig: &str) -> Database {
    database_with(trig, Options::new())
}

/// Oxigraph's own evaluator, which may call no other endpoint.
fn oxigraph() -> SparqlEvaluator {
    SparqlEvaluator::new().without_default_http_service_handler()
}

fn show(term: Option<&Term>) -> String {
    match term {
        Some(Term::NamedNode(iri)) => iri.as_str().rsplit('#').next().unwrap().into(),
        Some(Term::Literal(literal)) => literal.value().into(),
        Some(other) => other.to_string(),
        None => "-".into(),
    }
}

/// One line for each solution or triple, sorted.
fn lines(results: QueryResults<'_>) -> Result<Vec<String>, Error> {
    let mut lines = Vec::new();
    let line = |terms: &[Option<Term>]| {
        let terms = terms.iter().map(|term| show(term.as_ref()));
        terms.collect::<Vec<_>>().join(" ")
    };
    match results {
        QueryResults::Boolean(answer) => lines.push(answer.to_string()),
        QueryResults::Solutions(solutions) => {
            for solution in solutions {
                lines.push(line(solution?.values()));
            }
        }
        QueryResults::Graph(triples) => {
            for triple in triples {
                let triple = triple?;
                let terms = [
                    triple.subject.into(),
                    triple.predicate.into(),
                    triple.object,
                ];
                lines.push(line(&terms.map(Some)));
            }
        }
    }
    lines.sort();
    Ok(lines)
}

fn try_answer(database: &Database, query: &str) -> Result<Vec<String>, Error> {
    lines(database.query(&format!("{PREFIX}{query}"))?)
}

#[track_caller]
fn answer(database: &Database, query: &str) -> Vec<String> {
    match try_answer(database, query) {
        Ok(lines) => lines,
        Err(error) => panic!("{query}\n{error}"),
    }
}

/// The answer, and what `--explain` shows.
fn explained(database: &Database, query: &str) -> (Vec<String>, String) {
    let request = database.request().with_explanation();
    let results = request.query(&format!("{PREFIX}{query}")).unwrap();
    (lines(results).unwrap(), request.explanation().unwrap())
}

/// Each case is a query, or the pattern of a `SELECT *`, and its lines with `, ` between them.
#[track_caller]
fn check(database: &Database, cases: &[(&str, &str)]) {
    for (query, expected) in cases {
        let forms = ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE", "PREFIX", "BASE"];
        let query = match forms.iter().any(|form| query.starts_with(form)) {
            true => query.to_string(),
            false => format!("SELECT * {{ {query} }}"),
        };
        assert_eq!(answer(database, &query).join(", "), *expected, "{query}");
    }
}

/// The message of the error that a query ends with.
#[track_caller]
fn refusal(database: &Database, query: &str) -> String {
    match try_answer(database, query) {
        Ok(lines) => panic!("{query} gave {lines:?}"),
        Err(error) => error.to_string(),
    }
}
