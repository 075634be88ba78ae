//! Grammars that say the same in other words relate the same pairs.

#[path = "../../benches/closure/equivalents.rs"]
mod equivalents;

use std::collections::BTreeSet;
use std::path::Path;

use oxcfpq::oxigraph::model::{GraphName, NamedNode, Quad};
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Backend, Database, Options, PairQuery};

const FAMILIES: [&str; 6] = [
    "alias",
    "ancestors",
    "points-to",
    "reach",
    "same-generation",
    "value-flow",
];
const NODES: u32 = 30;

/// A few edges of every predicate that the families name.
fn graph(seed: u64) -> Store {
    let labels =
        "a a d f_1 f_2 call_1 call_2 ret_1 ret_2 alloc assign load_1 load_2 store_1 store_2";
    let predicates = (labels
        .split(' ')
        .map(|label| format!("http://example.org/e/{label}")))
    .chain([
        "http://www.w3.org/2000/01/rdf-schema#subClassOf".into(),
        "http://www.w3.org/1999/02/22-rdf-syntax-ns#type".into(),
    ]);
    let (store, mut random) = (Store::new().unwrap(), fastrand::Rng::with_seed(seed));
    for predicate in predicates.map(NamedNode::new_unchecked) {
        for _ in 0..NODES / 2 {
            let [from, to] =
                [(); 2].map(|()| NamedNode::new_unchecked(format!("urn:{}", random.u32(..NODES))));
            let quad = Quad::new(from, predicate.clone(), to, GraphName::DefaultGraph);
            store.insert(&quad).unwrap();
        }
    }
    store
}

fn pairs(store: &Store, backend: Backend, query: &PairQuery) -> BTreeSet<(String, String)> {
    let database = Database::with_options(store.clone(), Options::new().with_backend(backend));
    let pairs = database
        .unwrap()
        .request()
        .pairs(query)
        .unwrap()
        .map(Result::unwrap);
    pairs
        .map(|(from, to)| (from.to_string(), to.to_string()))
        .collect()
}

#[test]
fn formulations_and_their_random_rewritings_agree_with_the_reference() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/closure/formulations");
    let files = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files: BTreeSet<_> = files.collect();
    let everyone = || (0..NODES).map(|node| NamedNode::new_unchecked(format!("urn:{node}")));
    let mut seed = 0;
    for family in FAMILIES {
        let members = files.iter().filter(|it| {
            it.file_name()
                .unwrap()
                .to_string_lossy()
                .starts_with(family)
        });
        let texts: Vec<_> = members
            .map(|it| std::fs::read_to_string(it).unwrap())
            .collect();
        let store = graph(seed);
        let expected = pairs(&store, Backend::Reference, &PairQuery::text(&texts[0]));
        assert!(texts.len() > 1 && expected.len() > 15, "{family}");
        for (text, steps) in texts
            .iter()
            .flat_map(|text| [0, 1, 3, 5].map(|steps| (text, steps)))
        {
            seed += 1;
            let text = equivalents::equivalent(text, seed, steps);
            let query = PairQuery::text(&text);
            let query = match seed % 3 {
                0 => query.with_sources(everyone()),
                1 => query.with_targets(everyone()),
                _ => query,
            };
            assert_eq!(pairs(&store, Backend::Cpu, &query), expected, "{text}");
        }
    }
}
