//! Cases on which other path engines and grammar tools are known to go wrong.

use oxcfpq::{Backend, Options};

use super::{GRAPHS, ZOO, check, database_with};
use crate::cluster::Workers;

const CHAIN: &str = ":n0 :a :n1 . :n1 :a :n2 . :n2 :b :n3 . :n3 :b :n4 .";
const PAPER: &str = ":0 :subR :0 ; :typeR :1 . :1 :typeR :2 . :2 :sub :0 ; :type :2 .";

#[rustfmt::skip]
const CASES: [(&str, &[(&str, &str)]); 4] = [
    (ZOO, &[
        (r#":Yeti cfpq:path (":sub*" ?y)"#, "Yeti"),
        (r#"VALUES ?x { :Yeti :Mammal } ?x cfpq:path (":sub*" ?y)"#, "Mammal Animal, Mammal Mammal"),
        (r#"VALUES ?x { :Yeti } FILTER cfpq:reaches(?x, ":sub*", ?x)"#, "Yeti"),
        (r#"VALUES ?x { :Yeti } FILTER EXISTS { ?x cfpq:path (":sub*" ?x) }"#, ""),
        (r#"?x cfpq:path (":absent*" ?y)"#, "Animal Animal, Cat Cat, Dog Dog, Mammal Mammal, Tom Tom"),
        (r#""Tom" cfpq:path ("^:name :sub*" ?y)"#, "Animal, Cat, Mammal"),
        (r#":Mammal cfpq:path ("!(:name | ^:name)" ?y)"#, "Animal, Cat, Dog"),
        (r#"?x cfpq:path ("S -> :sub S? ^:sub" ?x)"#, "Cat, Dog, Mammal"),
        (r#"?x cfpq:path (":sub*" :Yeti)"#, "Yeti"),
        (r#"ASK { :Yeti cfpq:path (":sub*" :Yeti) }"#, "true"),
        (r#"ASK { :Yeti cfpq:path (":sub*" :Nessie) }"#, "false"),
        (r#"ASK { :Yeti cfpq:path (":sub+" :Yeti) }"#, "false"),
        (r#"VALUES ?y { :Yeti :Nessie } :Yeti cfpq:path (":sub*" ?y)"#, "Yeti"),
        (r#"VALUES ?x { "Tom" "Jerry" } ?x cfpq:path (":sub*" ?y)"#, "Tom Tom"),
        (r#":Yeti cfpq:path ("[not :sub]" ?y)"#, "Yeti"),
        (r#"SELECT (COUNT(*) AS ?n) { :Yeti cfpq:path (":sub*" ?y) }"#, "1"),
        (r#"SELECT (COUNT(*) AS ?n) { VALUES ?x { :Yeti } ?x cfpq:path (":sub*" ?y) }"#, "0"),
        (r#"SELECT (COUNT(*) AS ?n) { ?x cfpq:path (":sub*" ?y) }"#, "10"),
    ]),
    (GRAPHS, &[
        (r#"GRAPH ?g { :a cfpq:path (":p+" ?y) }"#, "g1 b, g1 c"),
        (r#"GRAPH ?g { :a cfpq:path (":p*" ?y) }"#, "g1 a, g1 b, g1 c, g2 a"),
        (r#"SELECT * FROM :g1 FROM :g2 { :a cfpq:path (":p+" ?y) }"#, "b, c, d"),
        (r#"SELECT * FROM NAMED :g2 { GRAPH ?g { ?x cfpq:path (":p :p" ?y) } }"#, "g2 b d"),
        (r#"SELECT * FROM NAMED :g2 { GRAPH :g1 { :a cfpq:path (":p*" ?y) } }"#, ""),
        (r#"GRAPH :g3 { :a cfpq:path (":p*" ?y) }"#, ""),
        (r#"GRAPH ?g { VALUES ?y { :c :d } FILTER cfpq:reaches(:b, ":p+", ?y) }"#, "g1 c, g2 c, g2 d"),
        (r#":a cfpq:path (":p+" ?y)"#, ""),
    ]),
    (CHAIN, &[
        (r#"?x cfpq:path ("S -> :a S :b | epsilon" ?y)"#, "n0 n0, n0 n4, n1 n1, n1 n3, n2 n2, n3 n3, n4 n4"),
        (r#"?x cfpq:path ("S -> :a M :b ; M -> N N ; N -> O O ; O -> epsilon" ?y)"#, "n1 n3"),
        (r#"?x cfpq:path ("S -> S | U ; U -> V ; V -> S | :a U :b | :a :b" ?y)"#, "n0 n4, n1 n3"),
        (r#"?x cfpq:path ("S -> :a S1 :b ; S1 -> :a :b ; S0 -> :b" ?y)"#, "n0 n4"),
        (r#"?x cfpq:path ("S -> :a S :b" ?y)"#, ""),
    ]),
    (PAPER, &[
        (r#"?x cfpq:path ("S -> :subR S? :sub | :typeR S? :type" ?y)"#, "0 0, 0 2, 1 2"),
    ]),
];

pub fn check_path_cases(options: &Options) {
    for (data, cases) in CASES {
        let database = || database_with(data, options.clone());
        check(&database(), cases);
        // What an earlier case has cached must make no difference.
        cases.chunks(1).for_each(|case| check(&database(), case));
    }
}

#[test]
fn hold_on_the_cpu() {
    check_path_cases(&Options::new().with_backend(Backend::Cpu));
}

#[test]
fn hold_on_the_reference() {
    check_path_cases(&Options::new().with_backend(Backend::Reference));
}

#[test]
fn hold_on_a_cluster() {
    check_path_cases(&Workers::start(3, &[]).options());
}
