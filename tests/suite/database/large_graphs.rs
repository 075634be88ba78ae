//! What is done only for a graph of some size: recording a load, patching, and reading around an end.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::time::Duration;

use fastrand::Rng;
use oxcfpq::oxigraph::model::{GraphName, NamedNode, Quad};
use oxcfpq::{LoadOptions, PairQuery};

use super::caches::{random_query, random_write, uncached};
use super::*;

/// Enough edges of `:p` and of `:q`, which no random write names, in small separate pieces.
pub(super) fn ballast() -> String {
    let piece = |n| format!(":a{n} :p :b{n} . :b{n} :q :c{n} . ");
    format!("{PREFIX}{}", (0..4200).map(piece).collect::<String>())
}

fn loaded(options: Options, turtle: &str) -> Database {
    let options = options.with_threads(NonZeroUsize::new(2).unwrap());
    let database = Database::with_options(Store::new().unwrap(), options).unwrap();
    let options = LoadOptions::default();
    (database.load_from_reader("data.ttl", turtle.as_bytes(), &options)).unwrap();
    database
}

fn node(name: &str) -> NamedNode {
    NamedNode::new(format!("http://e.org/{name}")).unwrap()
}

fn explained(database: &Database, query: &str) -> (Vec<String>, String) {
    let request = database.request().with_explanation();
    let rows = try_rows(&request, query).unwrap();
    (rows, request.explanation().unwrap())
}

pub(super) const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?x cfpq:path (':p :q?' ?y) }";

#[test]
fn a_projection_comes_from_the_load_and_then_from_patches() {
    let database = loaded(Options::new(), &ballast());
    // A quad that the database is not told of shows whether the store is read.
    let hidden = Quad::new(node("x"), node("p"), node("y"), GraphName::DefaultGraph);
    database.store().insert(&hidden).unwrap();
    update(&database, "DELETE DATA { :b0 :q :c0 }");
    assert_eq!(rows(&database, COUNT), ["8399"]);
    update(&database, "INSERT DATA { :new :p :b1 }");
    assert_eq!(rows(&database, COUNT), ["8401"]);
    database.write_directly(|_| ()).unwrap();
    assert_eq!(rows(&database, COUNT), ["8402"]);
}

#[test]
fn a_load_is_recorded_after_other_writes_too() {
    let database = loaded(Options::new(), "<urn:s> <http://e.org/p> <urn:o> .");
    let load = |turtle: &str| {
        let options = LoadOptions::default();
        (database.load_from_reader("more.ttl", turtle.as_bytes(), &options)).unwrap()
    };
    load(&ballast());
    update(&database, "DELETE DATA { :b0 :q :c0 }");
    let objects: Vec<_> = (0..100_001).map(|n| format!(":{}", n % 3)).collect();
    load(&format!("{PREFIX} :bulk :p {} .", objects.join(",")));
    let hidden = Quad::new(node("x"), node("p"), node("y"), GraphName::DefaultGraph);
    database.store().insert(&hidden).unwrap();
    assert_eq!(rows(&database, COUNT), ["8403"]);
}

#[test]
fn a_write_that_leaves_the_projection_as_it_was_keeps_the_closure() {
    let database = loaded(Options::new(), &ballast());
    let query = PairQuery::text(format!("{PREFIX} :p*"));
    let count = || {
        let request = database.request().with_explanation();
        let count = request.count_pairs(&query).unwrap();
        (count, request.explanation().unwrap().contains("time 0.0ns"))
    };
    assert_eq!(count(), (16800, false));
    update(&database, "INSERT DATA { :a0 :other :a1, 'text' }");
    assert_eq!(count(), (16801, false));
    update(&database, "DELETE DATA { :a0 :other :a1 }");
    assert_eq!(count(), (16801, true));
    // The literal loses its last triple, and with it its pair on the empty path.
    update(&database, "DELETE DATA { :a0 :other 'text' }");
    assert_eq!(count(), (16800, false));
}

#[test]
fn bound_questions_read_little_until_the_projection_is_the_better_buy() {
    let loaded = loaded(Options::new().with_strict(true), &ballast());
    for database in [Database::new(loaded.store().clone()), loaded] {
        let ask = |n| {
            let query = format!("SELECT ?y {{ :a{n} cfpq:path (':p :q?' ?y) }}");
            let (rows, explanation) = explained(&database, &query);
            assert_eq!(rows, [format!("b{n}"), format!("c{n}")]);
            explanation.contains("read around the bound end")
        };
        // This end has an edge, though none that leaves it.
        let query = PairQuery::text(format!("{PREFIX} :p+")).with_sources([node("b0")]);
        let request = database.request();
        assert_eq!(request.count_pairs(&query).unwrap(), 0);
        assert!(request.warnings().is_empty());
        assert!(ask(0));
        assert!((1..200).any(|n| !ask(n)));
        update(&database, "INSERT DATA { :x :p :y }");
        assert!(ask(0));
    }
}

#[test]
fn the_choice_of_a_shortest_path_does_not_depend_on_earlier_writes() {
    let database = loaded(Options::new(), &ballast());
    let query = "SELECT ?path { :from cfpq:path (':p :q' :to ?length ?path) }";
    for n in 0..8 {
        rows(&database, COUNT);
        update(
            &database,
            &format!("INSERT DATA {{ :from :p :m{n} . :m{n} :q :to }}"),
        );
        let fresh = Database::new(database.store().clone());
        assert_eq!(rows(&database, query), rows(&fresh, query));
    }
}

#[test]
fn answers_equal_those_of_a_fresh_projection_across_random_writes() {
    for seed in 0..3 {
        let (mut rng, union) = (Rng::with_seed(seed), seed == 0);
        let options = Options::new().with_union_default_graph(union);
        let database = loaded(options, &ballast());
        // The reference works on the random part alone, which no edge links to the ballast.
        let small = Database::new(Store::new().unwrap());
        let is_listing = |query: &String| !query.contains("COUNT");
        let queries = std::iter::repeat_with(|| random_query(&mut rng)).filter(is_listing);
        let (free, bound): (Vec<_>, Vec<_>) =
            (queries.take(30)).partition(|it| it.contains("?x cfpq") && it.contains("' ?y)"));
        for _ in 0..8 {
            let write = random_write(&mut rng);
            if ["CLEAR", "DROP", "WHERE"]
                .iter()
                .any(|it| write.contains(it))
            {
                continue;
            }
            update(&database, &write);
            update(&small, &write);
            for query in bound.iter().chain(free.first()) {
                let mut found = rows(&database, query);
                found.retain(|row| !row.split(' ').any(|it| it.starts_with(['a', 'b', 'c'])));
                let expected = uncached(small.store(), union, query);
                assert_eq!(found, expected, "seed {seed}: {query} after {write}");
            }
        }
    }
}

#[test]
fn a_load_that_is_too_large_to_record_loads_all_the_same() {
    let database = loaded(Options::new().with_memory_limit(100 << 10), &ballast());
    let request = database.request();
    let query = "SELECT ?y { :a7 cfpq:path (':p :q' ?y) }";
    assert_eq!(try_rows(&request, query).unwrap(), ["c7"]);
    assert!(request.stats().project_time > Duration::ZERO);
}

#[test]
fn numbered_pairs_are_the_pairs_and_their_dictionary_has_nothing_else() {
    let star: String = (0..300).map(|n| format!(":s{n} :p :hub . ")).collect();
    let database = database_with(
        Options::new(),
        &format!("{star} :x :q :y, 1, [], <urn:oxcfpq:node:a%20b>"),
    );
    let ends = || ["s1", "hub", "absent"].map(node);
    for text in [
        ":p ^:p",
        ":p ^:p & not ()",
        ":p*",
        ":p ^:p | :q ^:p | ()",
        ":q",
        ":r",
    ] {
        let all = PairQuery::text(format!("{PREFIX} {text}"));
        let sources = all.clone().with_sources(ends());
        let both = sources.clone().with_targets(ends());
        for query in [all.clone().with_targets(ends()), all, sources, both] {
            let numbered = database.request().numbered_pairs(&query).unwrap();
            let terms: Vec<_> = numbered.terms().collect();
            let term = |number| numbered.term(number).unwrap();
            let found: Vec<_> = numbered.iter().map(|(x, y)| (term(x), term(y))).collect();
            let expected = database.request().pairs(&query).unwrap();
            assert_eq!(found, expected.map(Result::unwrap).collect::<Vec<_>>());
            assert_eq!(numbered.len(), found.len() as u64);
            let used: BTreeSet<_> = numbered.iter().flat_map(<[u32; 2]>::from).collect();
            assert_eq!(terms, used.into_iter().map(term).collect::<Vec<_>>());
            assert_eq!(numbered.term(terms.len().try_into().unwrap()), None);

            let (mut sources, mut targets) = (vec![0; found.len()], vec![0; found.len()]);
            numbered.write_columns(&mut sources, &mut targets);
            assert!(sources.into_iter().zip(targets).eq(numbered.iter()));
            assert!(
                numbered
                    .plain_names()
                    .eq(terms.into_iter().map(oxcfpq::plain_name))
            );
        }
    }
}
