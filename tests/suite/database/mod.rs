//! The library: versions, caches, updates, named grammars and limits.

mod caches;
#[cfg(feature = "rocksdb")]
mod disk;
mod grammars;
mod large_graphs;
mod limits;
mod negation;
mod pairs;
mod remote;
mod updates;
mod versions;

use oxcfpq::oxigraph::sparql::QueryResults;
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Database, Error, Options, Request};

const PREFIX: &str = "PREFIX : <http://e.org/> ";

/// Two cousins, their parents and their grandmother.
const FAMILY: &str =
    ":ada :parent :bea . :bea :parent :gran . :cy :parent :dov . :dov :parent :gran";
const COUSINS: &str = "PREFIX : <http://e.org/> S -> :parent S? ^:parent";

fn database_with(options: Options, triples: &str) -> Database {
    let database = Database::with_options(Store::new().unwrap(), options).unwrap();
    update(&database, &format!("INSERT DATA {{ {triples} }}"));
    database
}

/// [`FAMILY`], with [`COUSINS`] as `grammar:cousins`.
fn family() -> Database {
    let database = database_with(Options::new(), FAMILY);
    database.add_grammar("cousins", COUSINS).unwrap();
    database
}

fn try_update(database: &Database, text: &str) -> Result<(), Error> {
    database.update(&format!("{PREFIX}{text}"))
}

#[track_caller]
fn update(database: &Database, text: &str) {
    try_update(database, text).unwrap();
}

fn start(request: &Request, query: &str) -> Result<QueryResults<'static>, Error> {
    request.query(&format!("{PREFIX}{query}"))
}

/// The rows, sorted, each as its terms without the namespace of `:`.
fn drain(results: QueryResults<'_>) -> Result<Vec<String>, Error> {
    let rows: Result<Vec<String>, _> = match results {
        QueryResults::Boolean(answer) => Ok(vec![answer.to_string()]),
        QueryResults::Graph(triples) => triples
            .map(|triple| triple.map(|t| t.to_string()))
            .collect(),
        QueryResults::Solutions(solutions) => solutions
            .map(|solution| {
                let solution = solution?;
                let terms: Vec<_> = solution.iter().map(|(_, term)| term.to_string()).collect();
                Ok(terms.join(" "))
            })
            .collect(),
    };
    let mut rows: Vec<_> = rows?.iter().map(|row| short(row)).collect();
    rows.sort();
    Ok(rows)
}

fn short(text: &str) -> String {
    let text = text.replace("^^<http://www.w3.org/2001/XMLSchema#integer>", "");
    text.replace("<http://e.org/", "").replace(['>', '"'], "")
}

fn try_rows(request: &Request, query: &str) -> Result<Vec<String>, Error> {
    drain(start(request, query)?)
}

#[track_caller]
fn rows(database: &Database, query: &str) -> Vec<String> {
    try_rows(&database.request(), query).unwrap()
}

/// Runs `test` on an empty store in memory and, where the build has it, on one on disk.
fn on_each_storage(test: impl Fn(Store)) {
    test(Store::new().unwrap());
    #[cfg(feature = "rocksdb")]
    {
        let directory = tempfile::tempdir().unwrap();
        test(Store::open(directory.path()).unwrap());
    }
}
