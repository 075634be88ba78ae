//! The path functions in every place where a pattern or a function can stand.

use oxcfpq::Options;

use super::{GRAPHS, PREFIX, ZOO, answer, check, database, database_with};

#[test]
#[rustfmt::skip]
fn patterns_combine_with_the_rest_of_sparql() {
    check(&database(ZOO), &[
        ("?x grammar:up ?y . ?x :name ?n", "Tom Cat Animal, Tom Cat Mammal"),
        (":Cat cfpq:path (grammar:peer ?y)", "Cat, Dog"),
        (":Cat <urn:oxcfpq:grammar:peer#Up> ?y", "Mammal"),
        ("?x :sub ?z OPTIONAL { ?z grammar:up ?y }", "Cat Animal Mammal, Dog Animal Mammal, Mammal - Animal"),
        ("?x :name ?n OPTIONAL { ?x grammar:up ?y FILTER(?n = 'Rex') }", "Tom Cat -"),
        ("{ :Cat grammar:up ?y } UNION { :Cat grammar:peer ?y }", "Animal, Cat, Dog, Mammal"),
        ("?x :sub ?z MINUS { ?x grammar:up :Mammal }", "Mammal Animal"),
        ("?x :name ?n MINUS { ?a grammar:up ?b }", "Tom Cat"),
        ("?x :sub ?z FILTER NOT EXISTS { ?z grammar:up [] }", "Mammal Animal"),
        ("?x :name ?n { SELECT ?x (COUNT(*) AS ?c) { ?x grammar:up ?n } GROUP BY ?x }", "2 Tom Cat"),
        ("?x :name ?n LATERAL { SELECT * { ?x grammar:up ?y } ORDER BY ?y LIMIT 1 }", "Tom Cat Animal"),
        ("SELECT ?y { ?x grammar:up ?y } VALUES ?x { :Mammal }", "Animal"),
        ("?x :sub+ :Mammal ; cfpq:path (':name' ?n)", "Tom Cat"),
        ("[ :name 'Tom' ] cfpq:path (':sub' [ :sub ?y ])", "Animal"),
        ("SELECT ?y { :Cat cfpq:path ?a . ?a rdf:first ':sub' ; rdf:rest ?b . ?b rdf:first ?y ; rdf:rest () }", "Mammal"),
        ("ASK { :Dog grammar:peer :Cat }", "true"),
        ("CONSTRUCT { ?y :over :Dog } { :Dog grammar:up ?y }", "Animal over Dog, Mammal over Dog"),
        ("DESCRIBE ?y { :Dog grammar:up ?y }", "Mammal sub Animal"),
    ]);
}

#[test]
#[rustfmt::skip]
fn an_end_may_be_a_list_of_the_data() {
    check(&database(":Pet :union (:Cat :Dog) ."), &[
        ("SELECT ?a ?b { :Pet cfpq:path (':union' ?list) . ?list rdf:first ?a ; rdf:rest (?b) }", "Cat Dog"),
        (":Pet cfpq:path (':union' [ rdf:first ?a ])", "Cat"),
    ]);
}

#[test]
#[rustfmt::skip]
fn named_grammars_stand_in_property_paths() {
    check(&database(ZOO), &[
        (":Dog grammar:peer/:name ?n", "Tom"),
        (":Animal ^grammar:up ?x", "Cat, Dog, Mammal"),
        (":Cat (grammar:up|:sub) ?y", "Animal, Mammal, Mammal"),
        (":Dog (grammar:peer|:sub)+ ?y", "Animal, Cat, Dog, Mammal"),
        (":Dog (grammar:peer/:name|grammar:up)* ?y", "Animal, Dog, Mammal, Tom"),
        (":Yeti grammar:up? ?y", "Yeti"),
        ("VALUES ?p { grammar:up } ?x ?p ?y", ""),
    ]);
}

#[test]
#[rustfmt::skip]
fn reaches_is_an_ordinary_function() {
    check(&database(ZOO), &[
        ("?x :sub ?y BIND(cfpq:reaches(?x, grammar:peer, :Cat) AS ?r)", "false Mammal Animal, true Cat Mammal, true Dog Mammal"),
        ("BIND(cfpq:reaches(?unbound, grammar:up, :Animal) AS ?r)", "-"),
        ("?x :name ?n FILTER(!cfpq:reaches(?x, grammar:up, 1/0))", ""),
        ("?x :name ?n FILTER cfpq:reaches(CONCAT('T', 'om'), '^:name', ?x)", "Tom Cat"),
        ("SELECT (SUM(IF(cfpq:reaches(?x, grammar:up, :Mammal), 1, 0)) AS ?n) { ?x :sub ?y }", "2"),
        ("SELECT ?x { ?x :sub ?y } ORDER BY cfpq:reaches(?x, grammar:up, :Mammal) LIMIT 1", "Mammal"),
        ("SELECT ?y { ?x :sub ?y } GROUP BY ?y HAVING cfpq:reaches(SAMPLE(?x), ':sub :sub', :Animal)", "Mammal"),
    ]);
}

#[test]
#[rustfmt::skip]
fn inline_grammars_see_the_prologue() {
    check(&database(ZOO), &[
        ("PREFIX z: <http://example.org/zoo#> SELECT * { :Cat cfpq:path ('z:sub' ?y) }", "Mammal"),
        ("BASE <http://example.org/zoo> SELECT * { :Cat cfpq:path ('<#sub>' ?y) }", "Mammal"),
        ("BASE <http://example.org/a/> PREFIX rdfs: <../zoo#> SELECT * { :Cat cfpq:path ('rdfs:sub' ?y) }", "Mammal"),
        ("PREFIX : <http://example.org/other#> SELECT ?y { ?x grammar:up ?y }", "Animal, Animal, Animal, Mammal, Mammal"),
        ("PREFIX cfpq: <http://example.org/zoo#> SELECT * { :Cat cfpq:name ?y }", "Tom"),
    ]);
}

#[test]
#[rustfmt::skip]
fn ends_may_be_any_term() {
    let data = ":a :size 1 . :b :size 01 . _:c :size 1 . :d :says <<( :a :size 1 )>> .";
    check(&database(data), &[
        ("SELECT (COUNT(*) AS ?n) { 001 cfpq:path ('^:size' ?y) FILTER(isIRI(?y)) }", "2"),
        ("?x cfpq:path ('^:size' :a) FILTER(?x = 1.0)", "1"),
        ("OPTIONAL { VALUES ?x { 1 } ?x cfpq:path ('^:size' :a) } FILTER(BOUND(?x))", "1"),
        ("SELECT ?v { ?b :size ?w FILTER(isBlank(?b)) ?b cfpq:path (':size' ?v) }", "1"),
        (":a :size ?x . ?x :size* ?y FILTER(?x = 1.0)", "1 1"),
        (":d cfpq:path (':says' <<( ?s :size ?o )>>)", "1 a"),
        ("<<( ?s :size 1 )>> cfpq:path ('^:says' ?who)", "a d"),
    ]);
}

#[test]
#[rustfmt::skip]
fn private_variables_stay_hidden() {
    check(&database(ZOO), &[
        ("SELECT * { :Cat cfpq:path (':sub' ?y ?length) }", "1 Mammal"),
        ("SELECT DISTINCT * { [] grammar:up ?y }", "Animal, Mammal"),
        ("SELECT (COUNT(DISTINCT *) AS ?n) { [] grammar:up ?y }", "2"),
        ("SELECT (COUNT(DISTINCT *) AS ?n) { VALUES ?x { :Cat :Cat } ?x cfpq:path (':sub+' ?y ?l) }", "2"),
        ("SELECT (COUNT(DISTINCT *) AS ?n) { :Cat (grammar:peer/:sub|:sub) ?y }", "1"),
    ]);
}

#[test]
fn the_union_default_graph_gives_each_pair_once() {
    let data = format!("{GRAPHS} :d :p :e .");
    let database = database_with(&data, Options::new().with_union_default_graph(true));
    check(&database, &[(":a cfpq:path (':p+' ?y)", "b, c, d, e")]);
    check(
        &database,
        &[(
            "GRAPH ?g { ?x cfpq:path (':p' :c) . ?x :p ?z }",
            "g1 b c, g2 b c",
        )],
    );
}

#[test]
fn an_update_sees_its_earlier_operations() {
    let database = database(ZOO);
    let update = "INSERT DATA { :Animal :sub :Being } ;
        INSERT { :Cat :is ?y } WHERE { :Cat cfpq:path (':sub+' ?y ?length) FILTER(?length > 1) } ;
        DELETE { ?x :sub ?y } WHERE { ?x :sub ?y FILTER cfpq:reaches(:Cat, ':is', ?y) }";
    database.update(&format!("{PREFIX}{update}")).unwrap();
    check(
        &database,
        &[
            (":Cat :is ?y", "Animal, Being"),
            (":Cat grammar:up ?y", "Mammal"),
        ],
    );
}

#[test]
fn geosparql_functions_are_there() {
    let query = "PREFIX geo: <http://www.opengis.net/ont/geosparql#>
        PREFIX geof: <http://www.opengis.net/def/function/geosparql/>
        ASK { FILTER geof:sfWithin('POINT(1 1)'^^geo:wktLiteral,
            'POLYGON((0 0, 0 2, 2 2, 2 0, 0 0))'^^geo:wktLiteral) }";
    assert_eq!(answer(&database(""), query), ["true"]);
}
