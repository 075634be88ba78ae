//! `cfpq:path` with a length and a path, `cfpq:step`, and `pairs --paths`.

use std::num::NonZeroUsize;

use oxcfpq::PairQuery;
use oxcfpq::oxigraph::model::GraphNameRef;

use super::*;
use crate::support::oxcfpq;

#[test]
fn either_end_may_be_bound() {
    let zoo = database(ZOO);
    let lengths = |variables, subject, object| {
        let pattern = format!("{subject} cfpq:path ({GENERATION} {object} ?n)");
        sorted_rows(&zoo, &format!("SELECT {variables} ?n {{ {pattern} }}"))
    };
    assert_eq!(lengths("?y", ":Cat", "?y"), ["Cat 2", "Dog 2", "Sparrow 4"]);
    assert_eq!(lengths("?x", "?x", ":Bird"), ["Bird 2", "Mammal 2"]);
    assert_eq!(lengths("", ":Cat", ":Sparrow"), ["4"]);
    assert_eq!(lengths("", ":Cat", ":Bird"), [""; 0]);
    assert_eq!(lengths("?x", "?x", "?x").len(), 5);
    assert_eq!(lengths("?x ?y", "?x", "?y").len(), 13);

    for ends in [":Cat cfpq:path (G ?y", "?x cfpq:path (G :Sparrow"] {
        let pattern = format!("{} 4 ?path)", ends.replace('G', GENERATION));
        let expected = "Cat sub Mammal sub Animal ^sub Bird ^sub Sparrow";
        assert!(walks(&zoo, &pattern).contains(&expected.to_owned()));
    }
}

#[test]
fn the_length_is_the_minimum_with_ambiguity_empty_rules_and_cycles() {
    // The long way has the lower derivation, so the paper's algorithm finds it first.
    let data = ":a :p :b . :b :p :c . :c :p :d . :d :p :e . :a :q :e . :e :p :a .";
    let grammar = "S -> T | :p{4} | E S E ; T -> U ; U -> V | S ; V -> E :q ; E -> epsilon | E E";
    let pattern = format!(":a cfpq:path ('{grammar}' :e ?n ?path)");
    assert_eq!(walks(&database(data), &pattern), ["a q e"]);
}

#[test]
fn the_empty_path_has_no_steps() {
    let zoo = database(ZOO);
    for node in ["Cat", "Yeti"] {
        let query = format!("SELECT ?y ?n ?p {{ :{node} cfpq:path (':absent*' ?y ?n ?p) }}");
        assert_eq!(rows(&zoo, &query), [format!("{node} 0 []")]);
    }
}

#[test]
fn a_step_names_the_stored_predicate() {
    let data = database(":a :p :b ; :q :c . :d :q :c . :e :p :c . :a :call_1 :f . :f :ret_1 :g .");
    let walk = |grammar| walks(&data, &format!(":a cfpq:path ('{grammar}' ?y ?n ?path)"));
    assert_eq!(walk("!(:p | :call_1)"), ["a q c"]);
    assert_eq!(walk(":q !^:q"), ["a q c ^p e"]);
    assert_eq!(walk(":call_$i :ret_$i"), ["a call_1 f ret_1 g"]);
    assert!(walk("$p ^$p").contains(&"a q c ^q d".to_owned()));
}

#[test]
fn paths_stay_in_the_active_graph() {
    let graphs = database(":g1 { :a :p :b . :b :p :c } :g2 { :a :p :c }");
    let query = "SELECT ?g ?n { GRAPH ?g { :a cfpq:path (':p+' :c ?n) } }";
    assert_eq!(sorted_rows(&graphs, query), ["g1 2", "g2 1"]);
    let query = "SELECT ?n FROM :g1 FROM :g2 { :a cfpq:path (':p+' :c ?n) }";
    assert_eq!(rows(&graphs, query), ["1"]);
}

#[test]
fn the_path_depends_on_neither_threads_nor_the_order_of_the_data() {
    let mut triples: Vec<String> = (0..300)
        .map(|edge| format!(":n{} :sub :n{} .", edge % 40, edge * 7 % 37))
        .collect();
    let query = format!("SELECT ?x ?y ?p {{ ?x cfpq:path ({GENERATION} ?y ?n ?p) }}");
    let [one, other] = [1, 4].map(|threads| {
        triples.reverse();
        let options = Options::new().with_threads(NonZeroUsize::new(threads).unwrap());
        sorted_rows(&database_with(&triples.join("\n"), options), &query)
    });
    assert!(one.len() > 1000);
    assert_eq!(one, other);
}

#[test]
fn steps_join_with_the_data_and_keep_their_identity() {
    let data = database(r#":a :p [ :name "Tom"@en ; :note "blank" ] . :b :name "Tom"@en ."#);
    let path = ":a cfpq:path (':p :name ^:name' :b ?n ?path) . \
                ?path cfpq:step (?i ?s ?p ?o ?inverse)";
    let query = format!("SELECT ?i ?p ?inverse {{ {path} . ?s ?p ?o }} ORDER BY ?i");
    assert_eq!(
        rows(&data, &query),
        ["1 p false", "2 name false", "3 name true"]
    );
    let query = format!("SELECT ?i ?note {{ {path} . ?s :note ?note }}");
    assert_eq!(rows(&data, &query), ["2 blank"]);

    let query = format!("PREFIX : <{NAMESPACE}> CONSTRUCT {{ ?s ?p ?o }} {{ {path} }}");
    let QueryResults::Graph(triples) = data.query(&query).unwrap() else {
        panic!("a CONSTRUCT gives triples");
    };
    let graph = GraphNameRef::DefaultGraph;
    let is_stored = triples.map(|it| data.store().contains(it.unwrap().as_ref().in_graph(graph)));
    assert_eq!(is_stored.map(Result::unwrap).collect::<Vec<_>>(), [true; 3]);
}

#[test]
fn wrong_arguments_show_the_right_form() {
    let zoo = database(ZOO);
    for (pattern, form) in [
        ("?x cfpq:path (':sub' ?y ?n ?p ?more)", "?length ?path"),
        ("?x cfpq:path (':sub' ?y 'two')", "?length"),
        ("?x cfpq:allPaths (':sub' ?y)", "?length ?path"),
        ("?x cfpq:allPaths (':sub' ?y 'six' ?n ?p)", "?length ?path"),
        ("?x cfpq:allPaths (':sub' ?y -1 ?n ?p)", "?length ?path"),
        ("?p cfpq:step (?i ?s)", "?inverse"),
        ("'Tom' cfpq:step (?i ?s ?p ?o ?inverse)", "cfpq:path"),
    ] {
        let message = error(&zoo, &format!("SELECT * {{ {pattern} }}"));
        assert!(message.contains(form), "{pattern}: {message}");
    }
}

#[test]
fn lengths_obey_the_memory_limit() {
    let cycle = |label, length: u32| {
        let node = move |at| match at % length {
            0 => ":n0".to_owned(),
            at => format!(":{label}{at}"),
        };
        (0..length).map(move |at| format!("{} :{label} {} .", node(at), node(at + 1)))
    };
    let cycles: String = cycle('a', 200).chain(cycle('b', 199)).collect();
    let data = database_with(&cycles, Options::new().with_memory_limit(1 << 20));
    let query = "SELECT ?n { :n0 cfpq:path ('S -> :a S? :b' :n0 ?n) }";
    assert!(matches!(
        try_rows(&data, query),
        Err(Error::MemoryLimit { .. })
    ));
    assert_eq!(
        rows(&database(&cycles), query),
        [(2 * 199 * 200).to_string()]
    );
}

#[test]
fn the_command_line_and_the_library_give_readable_paths() {
    let folder = tempfile::tempdir().unwrap();
    let (data, grammar) = (folder.path().join("zoo.ttl"), folder.path().join("g.cfg"));
    let rules = format!("PREFIX : <{NAMESPACE}> S -> :sub S? ^:sub");
    std::fs::write(&data, format!("PREFIX : <{NAMESPACE}> {ZOO}")).unwrap();
    std::fs::write(&grammar, &rules).unwrap();
    let output = oxcfpq()
        .args([
            "pairs", "--paths", "--from", ":Cat", "--to", ":Dog", "--data",
        ])
        .arg(data)
        .arg("--grammar")
        .arg(grammar)
        .output()
        .unwrap();
    let stdout = String::from_utf8(output.stdout).unwrap();
    assert!(
        stdout.contains(":Cat -sub-> :Mammal <-sub- :Dog"),
        "{stdout}"
    );

    let paths = database(ZOO)
        .request()
        .shortest_paths(&PairQuery::text(rules));
    let edges = paths.unwrap().map(|path| path.unwrap().steps.len());
    assert_eq!(edges.sum::<usize>(), 9 * 2 + 4 * 4);
}
