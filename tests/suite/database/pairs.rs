use fastrand::Rng;
use oxcfpq::PairQuery;
use oxcfpq::oxigraph::model::{NamedNode, Term};

use super::caches::random_write;
use super::*;

fn node(name: &str) -> Term {
    NamedNode::new(format!("http://e.org/{name}"))
        .unwrap()
        .into()
}

#[test]
fn pairs_counts_and_paths_agree_with_sparql() {
    let database = Database::new(Store::new().unwrap());
    let mut rng = Rng::with_seed(2);
    for grammar in ["S -> :p S? ^:p", "(:p | ^:q)*", "[not :r] :q?"].repeat(25) {
        update(&database, &random_write(&mut rng));
        // Some ends repeat, and `:5` and `:6` have no edge.
        let mut ends = || {
            rng.bool()
                .then(|| [(); 3].map(|()| rng.u8(..7).to_string()))
        };
        let (sources, targets) = (ends(), ends());
        let mut query = PairQuery::text(format!("{PREFIX}{grammar}"));
        let terms = |ends: &Option<[String; 3]>, variable: &str| match ends {
            Some(names) => names.iter().map(|name| format!(":{name}")).collect(),
            None => vec![variable.to_owned()],
        };
        let mut expected = Vec::new();
        for x in terms(&sources, "?x") {
            for y in terms(&targets, "?y") {
                let select =
                    format!("SELECT ({x} AS ?s) ({y} AS ?t) {{ {x} cfpq:path ('{grammar}' {y}) }}");
                expected.extend(rows(&database, &select));
            }
        }
        expected.sort();
        expected.dedup();
        if let Some(names) = &sources {
            query = query.with_sources(names.iter().map(|name| node(name)));
        }
        if let Some(names) = &targets {
            query = query.with_targets(names.iter().map(|name| node(name)));
        }

        let request = database.request();
        let sorted = |pairs: Vec<(Term, Term)>| {
            let mut rows: Vec<_> = pairs
                .iter()
                .map(|(x, y)| short(&format!("{x} {y}")))
                .collect();
            rows.sort();
            rows
        };
        let pairs = request.pairs(&query).unwrap().map(Result::unwrap);
        assert_eq!(sorted(pairs.collect()), expected, "{query:?}");
        let paths = request.shortest_paths(&query).unwrap().map(Result::unwrap);
        assert_eq!(
            sorted(paths.map(|path| (path.source, path.target)).collect()),
            expected,
            "{query:?}"
        );
        assert_eq!(
            request.count_pairs(&query).unwrap(),
            expected.len() as u64,
            "{query:?}"
        );
    }
}

#[test]
fn a_path_gives_its_triples_in_walking_order_whichever_end_is_bound() {
    let database = family();
    let cousins = PairQuery::named("cousins");
    for query in [
        cousins.clone().with_sources([node("ada")]),
        cousins.with_targets([node("cy")]),
    ] {
        let mut paths = database
            .request()
            .shortest_paths(&query)
            .unwrap()
            .map(Result::unwrap);
        let path = paths.find(|path| path.source != path.target).unwrap();
        let steps = path
            .steps
            .iter()
            .map(|step| short(&format!("{} {}", step.triple, step.inverse)));
        assert_eq!(
            steps.collect::<Vec<_>>(),
            [
                "ada parent bea false",
                "bea parent gran false",
                "dov parent gran true",
                "cy parent dov true"
            ]
        );
    }
}

#[test]
fn a_conjunction_has_no_paths_even_where_it_has_no_pairs() {
    let query = PairQuery::text("<urn:p> & <urn:q>");
    assert!(matches!(
        family().request().shortest_paths(&query).err(),
        Some(Error::Query(_))
    ));
}

/// The iterator's type is hidden, but programs rely on these traits.
#[test]
fn pairs_can_be_shared_with_another_thread() {
    fn count_elsewhere(pairs: impl Iterator + Send + Sync + 'static) -> usize {
        std::thread::spawn(|| pairs.count()).join().unwrap()
    }
    let pairs = family().request().pairs(&PairQuery::named("cousins"));
    assert_eq!(count_elsewhere(pairs.unwrap()), 8);
}
