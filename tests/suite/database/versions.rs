use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use fastrand::Rng;

use super::caches::{random_query, random_write, uncached};
use super::*;
use crate::support::under_caps;

#[test]
fn unread_results_hold_up_no_writer_and_keep_their_version() {
    on_each_storage(|store| {
        let database = Database::new(store.clone());
        for seed in 0..40 {
            let mut rng = Rng::with_seed(seed);
            let mut waiting = Vec::new();
            for _ in 0..4 {
                let query = random_query(&mut rng);
                let results = start(&database.request(), &query).unwrap();
                waiting.push((results, uncached(&store, false, &query), query));
                update(&database, &random_write(&mut rng));
                update(&database, &random_write(&mut rng));
            }
            for (results, expected, query) in waiting {
                assert_eq!(drain(results).unwrap(), expected, "seed {seed}: {query}");
            }
        }
    });
}

#[test]
fn a_paused_listing_of_graphs_holds_up_no_writer() {
    let database = database_with(
        Options::new(),
        "GRAPH :g { :a :p :b } GRAPH :h { :a :p :b }",
    );
    let Ok(QueryResults::Solutions(mut graphs)) = database.query("SELECT ?g { GRAPH ?g {} }")
    else {
        panic!("not a SELECT");
    };
    graphs.next().unwrap().unwrap();
    update(&database, "DROP ALL");
    assert_eq!(graphs.count(), 1);
}

/// Every version has one chain from `:0`, and a triple that gives its length.
#[test]
fn readers_beside_a_writer_see_neither_a_mix_nor_the_past() {
    const GROW: &str = "DELETE { :chain :length ?n } INSERT { :chain :length ?m . ?end :next ?new }
        WHERE { :chain :length ?n BIND(?n + 1 AS ?m)
            BIND(IRI(CONCAT(STR(:), STR(?n))) AS ?end) BIND(IRI(CONCAT(STR(:), STR(?m))) AS ?new) }";
    const MEASURE: &str = "SELECT ?n {
        { SELECT (COUNT(*) AS ?n) { :0 cfpq:path (':next+' ?y) } }
        UNION { :chain :length ?n }
        UNION { SELECT (COUNT(*) AS ?n) { ?x :next ?y } } }";
    let lengths = |database: &Database| -> Vec<usize> {
        (rows(database, MEASURE)
            .iter()
            .map(|row| row.parse().unwrap()))
        .collect()
    };
    on_each_storage(|store| {
        let (database, done) = (Database::new(store), AtomicBool::new(false));
        update(&database, "INSERT DATA { :chain :length 0 }");
        let read = || {
            let mut last = 0;
            while !done.load(Relaxed) {
                let seen = lengths(&database);
                assert_eq!(seen, [seen[0]; 3]);
                assert!(seen[0] >= last);
                last = seen[0];
            }
        };
        thread::scope(|scope| {
            let readers = [(); 3].map(|()| scope.spawn(read));
            let writer = scope.spawn(|| {
                for length in 1..=150 {
                    update(&database, GROW);
                    assert_eq!(lengths(&database), [length; 3]);
                }
            });
            let written = writer.join();
            done.store(true, Relaxed);
            written.unwrap();
            readers
                .into_iter()
                .for_each(|reader| reader.join().unwrap());
        });
    });
}

#[test]
fn a_write_that_cannot_be_undone_outdates_a_stalled_reader() {
    let database = family();
    let query = "SELECT * { { ?x grammar:cousins ?y } UNION { ?x :parent ?y } }";
    let stalled = start(&database.request(), query).unwrap();
    database.write_directly(Store::clear).unwrap().unwrap();
    assert!(matches!(drain(stalled), Err(Error::Outdated)));
    assert_eq!(rows(&database, query), [""; 0]);
}

/// One write that touches `thousands` of quads, which differ from those of any other `batch`.
fn touch(database: &Database, batch: usize, thousands: usize, more: &str) {
    let numbers = |end| (0..end).map(|n| format!(":{n} ")).collect::<String>();
    let (subjects, objects) = (numbers(thousands), numbers(1000));
    let lists = format!("VALUES ?s {{ {subjects} }} VALUES ?o {{ {objects} }}");
    update(
        database,
        &format!("DELETE {{ ?s :{batch} ?o }} WHERE {{ {lists} }} ; DELETE DATA {{ {more} }}"),
    );
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow without optimisation")]
fn a_stalled_reader_outlives_writes_up_to_the_limits() {
    under_caps(|| {
        let database = family();
        let query = "SELECT * { { ?x grammar:cousins ?y } UNION { ?x :parent ?y } }";
        let stall = || start(&database.request(), query).unwrap();
        let (just_below, past) = (stall(), stall());
        (0..10).for_each(|batch| touch(&database, batch, 100, ""));
        assert_eq!(drain(just_below).unwrap().len(), 12);
        touch(&database, 10, 0, ":one :more :quad");
        assert!(
            drain(past)
                .unwrap_err()
                .to_string()
                .contains("limit of 1000000")
        );

        let past = stall();
        touch(&database, 0, 100, ":one :more :quad");
        assert!(matches!(drain(past), Err(Error::Outdated)));
    });
}

#[cfg(feature = "rocksdb")]
#[test]
fn a_store_that_was_opened_read_only_answers_path_queries() {
    let directory = tempfile::tempdir().unwrap();
    update(
        &Database::new(Store::open(directory.path()).unwrap()),
        &format!("INSERT DATA {{ {FAMILY} }}"),
    );
    let database = Database::new(Store::open_read_only(directory.path()).unwrap());
    database.add_grammar("cousins", COUSINS).unwrap();
    assert_eq!(
        rows(&database, "SELECT ?p { :ada grammar:cousins/:parent ?p }"),
        ["bea", "dov"]
    );
    assert!(matches!(
        try_update(&database, "CLEAR ALL"),
        Err(Error::Storage(_))
    ));
}
