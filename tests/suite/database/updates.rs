use fastrand::Rng;
use oxcfpq::LoadOptions;
use oxcfpq::oxigraph::model::{GraphName, NamedNode};
use oxcfpq::oxigraph::sparql::{QueryDatasetSpecification, SparqlEvaluator};

use super::caches::random_write;
use super::*;

const EVERYTHING: &str =
    "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } UNION { GRAPH ?g {} } }";

#[test]
fn a_later_operation_follows_paths_through_what_an_earlier_one_wrote() {
    let database = family();
    assert_eq!(
        rows(&database, "SELECT ?y { :ada grammar:cousins ?y }"),
        ["ada", "cy"]
    );
    update(
        &database,
        "INSERT { :ada :knew ?y } WHERE { :ada grammar:cousins ?y } ;
         INSERT DATA { :eve :parent :dov } ;
         DELETE DATA { :cy :parent :dov } ;
         INSERT { :ada :knows ?y } WHERE { :ada grammar:cousins ?y }",
    );
    assert_eq!(
        rows(&database, "SELECT ?y { :ada :knew ?y }"),
        ["ada", "cy"]
    );
    assert_eq!(
        rows(&database, "SELECT ?y { :ada :knows ?y }"),
        ["ada", "eve"]
    );
}

#[test]
fn a_failed_update_leaves_neither_data_nor_closures_behind() {
    on_each_storage(|store| {
        let database = Database::new(store);
        database.add_grammar("cousins", COUSINS).unwrap();
        update(&database, &format!("INSERT DATA {{ {FAMILY} }}"));
        let before = rows(&database, EVERYTHING);
        for failure in [
            "DROP GRAPH :none",
            "DELETE { ?x :p ?y } WHERE { ?x grammar:none ?y }",
            "LOAD <urn:x>",
        ] {
            let text = format!(
                "INSERT DATA {{ :eve :parent :dov }} ;
                 INSERT {{ GRAPH :new {{ ?x :cousin ?y }} }} WHERE {{ ?x grammar:cousins ?y }} ; {failure}"
            );
            try_update(&database, &text).unwrap_err();
            assert_eq!(rows(&database, EVERYTHING), before);
            assert_eq!(
                rows(&database, "SELECT * { ?x grammar:cousins ?y }").len(),
                8
            );
        }
    });
}

#[test]
fn random_updates_do_what_they_do_in_oxigraph() {
    on_each_storage(|store| {
        let (ours, theirs) = (Database::new(store), Database::new(Store::new().unwrap()));
        let mut rng = Rng::with_seed(1);
        for _ in 0..300 {
            let text = random_write(&mut rng);
            update(&ours, &text);
            let parsed = SparqlEvaluator::new()
                .parse_update(&format!("{PREFIX}{text}"))
                .unwrap();
            parsed.on_store(theirs.store()).execute().unwrap();
            assert_eq!(rows(&ours, EVERYTHING), rows(&theirs, EVERYTHING), "{text}");
        }
    });
}

#[test]
fn a_blank_node_of_a_template_is_new_for_each_solution() {
    let database = family();
    update(
        &database,
        "INSERT { [] :of ?x ; :with ?y . 1 :skipped ?x } WHERE { ?x grammar:cousins ?y }",
    );
    let count = "SELECT (COUNT(DISTINCT ?pair) AS ?n) { ?pair :of ?x ; :with ?y }";
    assert_eq!(rows(&database, count), ["8"]);
}

#[test]
fn a_dataset_is_given_once() {
    let database = database_with(Options::new(), "GRAPH :g { :a :p :b }");
    let mut dataset = QueryDatasetSpecification::new();
    dataset.set_default_graph(vec![GraphName::from(
        NamedNode::new("http://e.org/g").unwrap(),
    )]);
    let apply = |text| {
        (database.request().with_dataset(dataset.clone())).update(&format!("{PREFIX}{text}"))
    };
    let both = apply("INSERT { ?x :q ?y } USING :g WHERE { ?x :p ?y }");
    assert!(matches!(both, Err(Error::Query(_))));
    apply("INSERT { ?x :q ?y } WHERE { ?x cfpq:path (':p' ?y) }").unwrap();
    assert_eq!(rows(&database, "SELECT * { ?x :q ?y }"), ["a b"]);
}

#[test]
fn a_refused_load_changes_nothing() {
    on_each_storage(|store| {
        let database = Database::new(store);
        let load = |text: &str| {
            database.load_from_reader("data.nt", text.as_bytes(), &LoadOptions::default())
        };
        let chain = "SELECT * { ?x cfpq:path ('<urn:p>+' ?y) }";
        assert_eq!(load("<urn:a> <urn:p> <urn:b> .").unwrap().quads, 1);
        assert_eq!(rows(&database, chain).len(), 1);
        let error = load("<urn:b> <urn:p> <urn:c> .\n<urn:c> <urn:p").unwrap_err();
        assert!(matches!(error, Error::Data(_)) && error.to_string().contains("data.nt"));
        assert_eq!(rows(&database, chain).len(), 1);
        load("<urn:b> <urn:p> <urn:c> .").unwrap();
        assert_eq!(rows(&database, chain).len(), 3);
    });
}

#[test]
fn blank_nodes_of_separate_loads_stay_apart() {
    let database = Database::new(Store::new().unwrap());
    for _ in 0..3 {
        (database.load_from_reader("a.nt", &b"_:b1 <urn:p> _:b2 ."[..], &LoadOptions::default()))
            .unwrap();
    }
    assert_eq!(database.store().len().unwrap(), 3);
}

#[test]
fn a_read_only_database_refuses_every_write() {
    let options = Options::new().with_read_only(true);
    let database = Database::with_options(Store::new().unwrap(), options).unwrap();
    let refusals = [
        database.update("CLEAR ALL"),
        database.load("ontologies/pizza.ttl").map(drop),
        database.write_directly(|_| ()),
    ];
    assert!(
        refusals
            .iter()
            .all(|refusal| matches!(refusal, Err(Error::ReadOnly)))
    );
}

#[test]
fn an_update_may_call_the_functions_of_oxigraphs_command_line() {
    let database = family();
    let point = "'POINT(1 2)'^^<http://www.opengis.net/ont/geosparql#wktLiteral>";
    let equals = "<http://www.opengis.net/def/function/geosparql/sfEquals>";
    update(
        &database,
        &format!("INSERT {{ :a :is :here }} WHERE {{ FILTER(!(!{equals}({point}, {point}))) }}"),
    );
    assert_eq!(rows(&database, "ASK { :a :is :here }"), ["true"]);
}
