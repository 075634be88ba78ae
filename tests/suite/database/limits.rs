//! Each of these queries would run for days, so a test that ends has shown that it was stopped.

use std::thread;
use std::time::Duration;

use oxcfpq::PairQuery;

use super::*;

const STAR_PAIRS: &str = "?x cfpq:path (':p/^:p' ?y)";
const PRODUCT: &str = "?a :p ?b . ?c :p ?d . ?e :p ?f . ?g :p ?h . ?i :p ?j";

/// 1000 nodes with one parent.
fn star(options: Options) -> Database {
    let database = Database::with_options(Store::new().unwrap(), options).unwrap();
    let triples: String = (0..1000)
        .map(|n| format!("<urn:{n}> <http://e.org/p> <urn:hub> .\n"))
        .collect();
    (database.load_from_reader("star.nt", triples.as_bytes(), &Default::default())).unwrap();
    database
}

#[test]
fn the_time_limit_reaches_into_oxigraphs_operators() {
    let database = star(Options::new().with_timeout(Duration::from_millis(150)));
    let values: String = ('a'..='l')
        .map(|name| format!("VALUES ?{name} {{ 0 1 2 3 4 5 6 7 8 9 }} "))
        .collect();
    let endless = [
        format!("SELECT (COUNT(*) AS ?n) {{ {PRODUCT} }}"),
        format!("SELECT (COUNT(*) AS ?n) {{ {values} }}"),
        format!("SELECT DISTINCT ?b {{ {PRODUCT} }}"),
        format!("SELECT ?a {{ {PRODUCT} }} ORDER BY ?c"),
        format!("SELECT ?a {{ {PRODUCT} }} OFFSET 999999999999999"),
        format!(
            "ASK {{ {PRODUCT} FILTER(CONCAT(STR(?a), STR(?c), STR(?e), STR(?g), STR(?i)) = '') }}"
        ),
        format!("ASK {{ ?a :p ?z MINUS {{ {PRODUCT} }} }}"),
        format!("CONSTRUCT {{ ?unbound :p ?a }} {{ {PRODUCT} }}"),
        format!("SELECT (COUNT(?y) AS ?n) {{ {STAR_PAIRS} . {PRODUCT} }} GROUP BY ?b"),
        format!(
            "ASK {{ FILTER NOT EXISTS {{ SELECT (SUM(1) AS ?n) {{ {STAR_PAIRS} . {PRODUCT} }} }} }}"
        ),
    ];
    for query in endless {
        let outcome = try_rows(&database.request(), &query);
        assert!(
            matches!(outcome, Err(Error::Timeout { .. })),
            "{query}: {outcome:?}"
        );
    }
    let outcome = try_update(
        &database,
        &format!("CLEAR NAMED ; INSERT {{ ?a :q ?c }} WHERE {{ {PRODUCT} }}"),
    );
    assert!(matches!(outcome, Err(Error::Timeout { .. })));
    assert_eq!(database.store().len().unwrap(), 1000);
}

#[test]
fn a_cancelled_query_ends_and_the_next_one_works() {
    let database = star(Options::new());
    let request = database.request();
    let canceller = request.clone();
    thread::scope(|scope| {
        scope.spawn(|| {
            thread::sleep(Duration::from_millis(50));
            canceller.cancel();
        });
        let outcome = try_rows(
            &request,
            &format!("SELECT (SUM(1) AS ?n) {{ {STAR_PAIRS} . {PRODUCT} }}"),
        );
        assert!(matches!(outcome, Err(Error::Cancelled)));
    });
    assert_eq!(
        rows(
            &database,
            &format!("SELECT (COUNT(*) AS ?n) {{ {STAR_PAIRS} }}")
        ),
        ["1000000"]
    );
}

#[test]
fn a_cancelled_stream_ends_with_one_error() {
    let request = star(Options::new()).request();
    let mut pairs = request
        .pairs(&PairQuery::text(format!("{PREFIX}:p/^:p")))
        .unwrap();
    pairs.next().unwrap().unwrap();
    request.cancel();
    assert!(matches!(
        pairs.collect::<Vec<_>>()[..],
        [Err(Error::Cancelled)]
    ));
}

#[test]
fn a_closure_past_the_memory_limit_fails_and_the_next_query_works() {
    let chain: String = (0..4000)
        .map(|n| format!(":{n} :p :{} . ", n + 1))
        .collect();
    let database = database_with(Options::new().with_memory_limit(1 << 20), &chain);
    let count = |source| format!("SELECT (COUNT(*) AS ?n) {{ {source} cfpq:path (':p+' ?y) }}");
    let error = try_rows(&database.request(), &count("?x")).unwrap_err();
    assert_eq!(error.to_string(), "the memory limit of 1 MiB was passed");
    assert_eq!(rows(&database, &count(":3990")), ["10"]);
}

#[test]
fn a_sort_gives_the_same_rows_when_it_is_long_enough_to_start_again() {
    let database = star(Options::new());
    for (count, last) in [(20, "19"), (21, "20")] {
        let values: String = (0..count).map(|n| format!("{n} ")).collect();
        let query = format!(
            "SELECT ?n ?x {{ ?x :p ?y VALUES ?n {{ {values} }} }} ORDER BY DESC(?n) ?x LIMIT 2"
        );
        assert_eq!(
            rows(&database, &query),
            [format!("{last} <urn:0"), format!("{last} <urn:1")]
        );
    }
}
