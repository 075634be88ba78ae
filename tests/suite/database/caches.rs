use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use oxcfpq::oxigraph::model::{GraphName, NamedNode, Quad};
use oxcfpq::{Backend, PropertyPaths};

use super::*;

const COUSIN_PAIRS: &str = "SELECT * { ?x grammar:cousins ?y }";

fn projects(database: &Database, query: &str) -> bool {
    let request = database.request();
    try_rows(&request, query).unwrap();
    request.stats().project_time > Duration::ZERO
}

#[test]
fn a_second_query_neither_projects_nor_computes() {
    let database = family();
    assert!(projects(&database, COUSIN_PAIRS));
    let request = database.request().with_explanation();
    assert_eq!(try_rows(&request, COUSIN_PAIRS).unwrap().len(), 8);
    assert_eq!(request.stats().project_time, Duration::ZERO);
    assert_eq!(request.stats().closure_time, Duration::ZERO);
    assert!(request.explanation().unwrap().contains("cached"));
}

#[test]
fn only_a_write_that_affects_a_projection_makes_work() {
    let database = family();
    assert!(projects(&database, COUSIN_PAIRS));
    update(
        &database,
        "INSERT DATA { :ada :likes :cy . GRAPH :other { :eve :parent :bea } }",
    );
    assert!(!projects(&database, COUSIN_PAIRS));
    update(&database, "INSERT DATA { :eve :parent :bea }");
    assert!(projects(&database, COUSIN_PAIRS));
    assert_eq!(rows(&database, COUSIN_PAIRS).len(), 13);
}

#[test]
fn a_direct_write_is_seen() {
    let database = family();
    assert_eq!(rows(&database, COUSIN_PAIRS).len(), 8);
    let [eve, parent, bea] = ["eve", "parent", "bea"]
        .map(|name| NamedNode::new(format!("http://e.org/{name}")).unwrap());
    let quad = Quad::new(eve, parent, bea, GraphName::DefaultGraph);
    database
        .write_directly(|store| store.insert(&quad))
        .unwrap()
        .unwrap();
    assert_eq!(rows(&database, COUSIN_PAIRS).len(), 13);

    database.store().remove(&quad).unwrap();
    database.write_directly(|_| ()).unwrap();
    assert_eq!(rows(&database, COUSIN_PAIRS).len(), 8);
}

#[test]
fn concurrent_queries_project_once() {
    let (database, together) = (family(), Barrier::new(8));
    let projections = thread::scope(|scope| {
        let ask = || {
            together.wait();
            projects(&database, COUSIN_PAIRS)
        };
        let threads: Vec<_> = (0..8).map(|_| scope.spawn(ask)).collect();
        (threads.into_iter().map(|thread| thread.join().unwrap()))
            .filter(|&did| did)
            .count()
    });
    assert_eq!(projections, 1);
}

#[test]
fn what_is_cached_gives_way_to_what_is_asked() {
    const CHAINS: usize = 30;
    let link = |n: usize| format!(":n{} :p{} :n{} .", n / CHAINS, n % CHAINS, n / CHAINS + 1);
    let triples: String = (0..CHAINS * 100).map(link).collect();
    let query = |chain| format!("SELECT (COUNT(*) AS ?n) {{ ?x cfpq:path (':p{chain}+' ?y) }}");
    // The least limit that one query fits in does not hold them all.
    let database = (10..30)
        .map(|power| database_with(Options::new().with_memory_limit(1 << power), &triples))
        .find(|database| try_rows(&database.request(), &query(0)).is_ok())
        .unwrap();
    for chain in 0..CHAINS {
        assert_eq!(rows(&database, &query(chain)), ["5050"]);
    }
    assert!(!projects(&database, &query(CHAINS - 1)));
    assert!(projects(&database, &query(0)));
}

const GRAMMARS: [&str; 7] = [
    "S -> :p S? ^:p",
    "S -> :p S :q | :p :q",
    ":q*",
    "S -> $e S? ^$e",
    "!:p :q?",
    ":p+ [not :r]",
    ":p+ & (:q | :r)+",
];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

pub(super) fn random_write(rng: &mut Rng) -> String {
    let graph = pick(rng, &["DEFAULT", "GRAPH :g", "GRAPH :h"]);
    let place = graph.replace("DEFAULT", "");
    let quads = |rng: &mut Rng| {
        let triple = |_| {
            let (subject, predicate) = (rng.u8(..5), pick(rng, &[":p", ":q", ":r"]));
            let object = pick(rng, &[":0", ":1", ":2", ":3", ":4", "7", "07"]);
            format!(":{subject} {predicate} {object} . ")
        };
        let triples: String = (0..4).map(triple).collect();
        if place.is_empty() {
            triples
        } else {
            format!("{place} {{ {triples} }}")
        }
    };
    match rng.u8(..14) {
        0..6 => format!("INSERT DATA {{ {} }}", quads(rng)),
        6..9 => format!("DELETE DATA {{ {} }}", quads(rng)),
        9 => format!("{} SILENT {graph}", pick(rng, &["CLEAR", "DROP"])),
        10 => format!(
            "{} {}",
            pick(rng, &["CLEAR", "DROP"]),
            pick(rng, &["NAMED", "ALL"])
        ),
        11 => "CREATE SILENT GRAPH :h".into(),
        12 => {
            "DELETE { ?x :p ?y } INSERT { GRAPH :g { ?y :q ?x } } WHERE { ?x :p ?y ; :r [] }".into()
        }
        _ => format!(
            "{} ; INSERT {{ ?x :r ?y }} WHERE {{ ?x :p+ ?y }}",
            random_write(rng)
        ),
    }
}

pub(super) fn random_query(rng: &mut Rng) -> String {
    let (source, target) = (
        pick(rng, &["?x", "?x", ":0", ":9"]),
        pick(rng, &["?y", "?y", ":1"]),
    );
    let path = format!("{source} cfpq:path ('{}' {target})", pick(rng, &GRAMMARS));
    match rng.u8(..6) {
        0 => format!("SELECT * {{ GRAPH ?g {{ {path} }} }}"),
        1 => format!("SELECT * FROM :g FROM :h {{ {path} }}"),
        2 => format!("SELECT (COUNT(*) AS ?n) {{ {path} }}"),
        3 => format!("SELECT * {{ {{ {path} }} UNION {{ GRAPH ?g {{}} }} UNION {{ ?s ?e 7 }} }}"),
        4 => format!("SELECT * {{ {path} OPTIONAL {{ GRAPH ?g {{ ?x :q ?z }} }} }}"),
        _ => format!("SELECT * {{ {path} }}"),
    }
}

/// The answer of the paper's algorithm, with nothing cached.
pub(super) fn uncached(store: &Store, union: bool, query: &str) -> Vec<String> {
    let options = (Options::new().with_backend(Backend::Reference)).with_union_default_graph(union);
    rows(
        &Database::with_options(store.clone(), options).unwrap(),
        query,
    )
}

#[test]
fn cached_answers_equal_uncached_ones_across_random_writes() {
    on_each_storage(|store| {
        for seed in 0..12 {
            let (mut rng, union) = (Rng::with_seed(seed), seed % 3 == 0);
            let options = (Options::new().with_union_default_graph(union))
                .with_property_paths(PropertyPaths::Matrix);
            let database = Database::with_options(store.clone(), options).unwrap();
            let queries: Vec<_> = (0..4).map(|_| random_query(&mut rng)).collect();
            for _ in 0..20 {
                let write = random_write(&mut rng);
                update(&database, &write);
                for query in &queries {
                    let expected = uncached(&store, union, query);
                    assert_eq!(
                        rows(&database, query),
                        expected,
                        "seed {seed}: {query} after {write}"
                    );
                }
            }
        }
    });
}
