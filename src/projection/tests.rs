use std::collections::HashSet;
use std::sync::Arc;

use fastrand::Rng;
use oxigraph::store::Store;
use oxrdf::{BlankNode, GraphName, Literal, NamedNodeRef, Term, Triple};

use super::testing::{check_random, on, project, random_case, solve};
use super::{Builder, EdgeLists, Ends, Needs, Projection, ProjectionError, Wanted};
use crate::budget::{Budget, Interrupt, Memory};
use crate::closure::{Backend, Body, Closure, Settings};
use crate::grammar::testing::{Features, ZOO, grammar, naive_pairs, random_syntax, triples, zoo};
use crate::grammar::{Grammar, Path, Prologue};
use crate::index::narrow;

const SEEDS: u64 = 500;

/// The pairs as `a-b`, in order, on `cpu` and on `reference` alike.
fn pairs(text: &str, turtle: &str) -> String {
    let (projection, grounded) = project(&grammar(text), &triples(turtle), Ends::Free);
    let [cpu, reference] = [Backend::Cpu, Backend::Reference]
        .map(|backend| solve(&projection, &grounded.problem, &on(backend)));
    assert_eq!(cpu, reference, "{text}");
    let short = |term: &Term| term.to_string().replace(ZOO, "").replace(['<', '>'], "");
    let mut pairs: Vec<_> = cpu
        .iter()
        .map(|(a, b)| format!("{}-{}", short(a), short(b)))
        .collect();
    pairs.sort();
    pairs.join(" ")
}

fn terms(projection: &Projection) -> Vec<Term> {
    let nodes = 0..narrow(projection.graph_nodes());
    nodes.map(|node| projection.term(node)).collect()
}

#[test]
fn reference_agrees_with_the_naive_evaluator() {
    check_random(Backend::Reference, 0..SEEDS);
}

#[cfg(feature = "cuda")]
mod gpu {
    use super::*;

    #[test]
    #[ignore = "needs g++"]
    fn both_forms_agree_with_the_naive_evaluator() {
        crate::closure::on_stand_in(|| {
            check_random(Backend::GpuDense, 0..300);
            check_random(Backend::GpuSparse, 0..300);
        });
    }
}

#[test]
fn cpu_agrees_with_the_naive_evaluator_in_both_directions_at_any_thread_count() {
    let pools = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        Settings {
            threads: Some(Arc::new(pool.unwrap())),
            ..on(Backend::Cpu)
        }
    });
    for seed in 0..SEEDS {
        let (grammar, graph) = random_case(seed);
        let expected = naive_pairs(grammar.syntax(), &graph, &[]);
        let (projection, grounded) = project(&grammar, &graph, Ends::Free);
        let for_paths = projection
            .ground_for_paths(&grammar, &Budget::unlimited())
            .unwrap();
        for (problem, settings) in [&grounded.problem, &for_paths.problem]
            .into_iter()
            .zip(&pools)
        {
            assert_eq!(
                solve(&projection, problem, settings),
                expected,
                "seed {seed}"
            );
        }
        let reversed = solve(
            &projection,
            &Arc::new(grounded.problem.reversed()),
            &pools[1],
        );
        let reversed: HashSet<_> = reversed.into_iter().map(|(a, b)| (b, a)).collect();
        assert_eq!(reversed, expected, "seed {seed}");
    }
}

#[test]
fn bound_sources_get_their_rows_even_if_the_projection_lacks_them() {
    let iris = ["n0", "n3", "n1", "Yeti", "Nessie"].map(|name| Term::from(zoo(name)));
    let others: [Term; 3] = [
        BlankNode::new_unchecked("absent").into(),
        Literal::from("absent").into(),
        Triple::new(zoo("n0"), zoo("a"), zoo("n1")).into(),
    ];
    let sources = [&iris[..], &others].concat();
    for seed in SEEDS..2 * SEEDS {
        let (grammar, graph) = random_case(seed);
        let expected = naive_pairs(grammar.syntax(), &graph, &sources);
        let (projection, grounded) = project(&grammar, &graph, Ends::Bound);
        let closure = Closure::new(Arc::clone(&grounded.problem), on(Backend::Cpu));
        for source in &sources {
            let node = projection.node(source.as_ref());
            let row = closure.row(node, &Budget::unlimited()).unwrap();
            let term = |target| {
                if target == node {
                    source.clone()
                } else {
                    projection.term(target)
                }
            };
            let targets = expected.iter().filter(|(from, _)| from == source);
            assert_eq!(
                row.iter().map(term).collect::<HashSet<_>>(),
                targets.map(|(_, target)| target.clone()).collect(),
                "seed {seed}, from {source}"
            );
        }
    }
}

#[test]
fn the_printed_normal_form_gives_the_same_pairs() {
    for seed in 0..SEEDS {
        let (grammar, graph) = random_case(seed);
        let text = grammar.chomsky_normal_form().unwrap();
        let printed = Grammar::parse(&text, &Prologue::default()).unwrap();
        assert_eq!(
            naive_pairs(printed.syntax(), &graph, &[]),
            naive_pairs(grammar.syntax(), &graph, &[]),
            "seed {seed}:\n{}\n{text}",
            grammar.syntax()
        );
    }
}

#[test]
fn the_printed_normal_form_has_only_chomskys_productions() {
    let features = Features {
        matched: false,
        tests: false,
        conjunction: false,
        except: true,
    };
    for seed in 0..SEEDS {
        let original = Grammar::from_syntax(random_syntax(&mut Rng::with_seed(seed), features));
        let printed = grammar(&original.unwrap().chomsky_normal_form().unwrap());
        let rules = &printed.syntax().rules;
        let nullable = rules[0].alternatives.contains(&Path::Empty);
        let is_edge = |path: &Path| matches!(path, Path::Edge(_) | Path::Except(_));
        let is_rule = |path: &Path| matches!(path, &Path::Rule(rule) if rule > 0 || !nullable);
        for (head, rule) in rules.iter().enumerate() {
            assert!(
                rule.alternatives.iter().all(|body| match body {
                    Path::Empty => head == 0,
                    Path::Sequence(parts) => parts.len() == 2 && parts.iter().all(is_rule),
                    Path::Inverse(edge) => is_edge(edge),
                    _ => is_edge(body),
                }),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn empty_rules_unit_cycles_and_generated_names_on_a_chain() {
    let chain = ":n0 :a :n1 . :n1 :a :n2 . :n2 :b :n3 . :n3 :b :n4 .";
    for (text, expected) in [
        (
            "S -> :a S :b | epsilon",
            "n0-n0 n0-n4 n1-n1 n1-n3 n2-n2 n3-n3 n4-n4",
        ),
        ("S -> :a M :b ; M -> N N ; N -> O O ; O -> epsilon", "n1-n3"),
        (
            "S -> S | U ; U -> V ; V -> S | :a U :b | :a :b",
            "n0-n4 n1-n3",
        ),
        ("S -> :a S1 :b ; S1 -> :a :b ; S0 -> :b", "n0-n4"),
        ("S -> :a N1 :b ; N1 -> :a :b ; N2 -> :b", "n0-n4"),
        ("S -> :a S :b", ""),
    ] {
        assert_eq!(pairs(text, chain), expected, "{text}");
        let printed = grammar(text).chomsky_normal_form().unwrap();
        assert_eq!(pairs(&printed, chain), expected, "{printed}");
    }
}

#[test]
fn a_name_has_one_value_throughout_its_alternative() {
    let graph = ":a :in1 :b . :b :in2 :c . :c :out1 :d , :e . :c :out2 :f . :d :out2 :g .
        :f :out1 :h . :a :in :z . :z :out :y";
    let graph = &format!("{graph} .");
    for (text, expected) in [
        (":in$i :out$i", "b-f"),
        (":in$i :in$j :out$j :out$i", "a-h"),
        (":in$i :in$j :out$i :out$j", "a-g"),
        (":in$i{2}", ""),
        ("S -> T{2} ; T -> :in$i", "a-c"),
        (":in$i [:out$i]", "b-c"),
        (":in1 :none$i? :in2 :never$i?", "a-c"),
        (":in$i & $p", "a-b b-c"),
        ("S -> :in1 | :x$i{0} S :y$i{0}", "a-b"),
    ] {
        assert_eq!(pairs(text, graph), expected, "{text}");
    }
}

#[test]
fn not_takes_pairs_away() {
    let graph = ":a :up :b , :c . :b :up :c . :d :up :b .";
    for (text, expected) in [
        (":up & not :up :up+", "a-b b-c d-b"),
        (":up ^:up & not ()", "a-b a-d b-a d-a"),
        ("not :up & :up+", "d-c"),
        (":up* & not :up+ & not [:up]", "c-c"),
        (":up & not :none | :none", "a-b a-c b-c d-b"),
        ("S -> (:up S?) & not T ; T -> :up :up", "a-b b-c d-b"),
        ("S -> :up [not T] ; T -> :up T?", "a-c b-c"),
    ] {
        assert_eq!(pairs(text, graph), expected, "{text}");
    }
}

#[test]
fn a_node_test_tells_kinds_of_terms_apart() {
    let graph = ":s :p :iri , 'text' , <<( :a :b :c )>> , [ :q :far ] .";
    assert_eq!(pairs(":p [cfpq:isIRI]", graph), "s-iri");
    assert_eq!(pairs(":p [cfpq:isLiteral]", graph), "s-\"text\"");
    assert_eq!(pairs(":p [cfpq:isBlank] :q", graph), "s-far");
    let none = "[not cfpq:isIRI] [not cfpq:isBlank] [not cfpq:isLiteral]";
    assert_eq!(pairs(&format!(":p {none}"), graph), "s-( a b c )");
}

#[test]
fn simple_tests_beside_an_edge_leave_the_problem() {
    let text = "S -> P S? | :b [:a] S ; P -> N :a N ; N -> [cfpq:isIRI] [not () = :top]";
    let graph = triples(":x :a :y , [] . :y :a :top ; :b :x .");
    let problem = project(&grammar(text), &graph, Ends::Free).1.problem;
    let mut bodies = problem.rules.iter().flatten();
    assert!(!bodies.any(|body| matches!(body, Body::Test(_))));
}

#[test]
fn only_what_a_name_covers_is_copied_and_only_for_values_that_can_match() {
    let sites = (0..100).map(|site| format!(":a :call{site} :b . :b :ret{} :c .", site + 50));
    let graph = triples(&sites.collect::<String>());
    let size = |text| {
        let problem = Arc::clone(&project(&grammar(text), &graph, Ends::Free).1.problem);
        let products = problem.rules.iter().flatten();
        let products = products.filter(|body| matches!(body, Body::Sequence(..)));
        (problem.terminals.len(), products.count())
    };
    assert_eq!(size("S -> S :call$i S :ret$i | epsilon"), (100, 101));
    assert_eq!(size(":call$i :ret$i :call$j :ret$j"), (100, 101));
    assert_eq!(size(":call$i :call$j :ret$j :ret$i"), (100, 150));
    assert_eq!(size(":call$i :ret$j"), (2, 1));
}

/// The memory holds few copies, so only a refusal that comes before they are made names the limit.
#[test]
fn too_many_copies_are_refused_before_they_are_made() {
    let outcome = |text, counts: [usize; 3]| {
        let edges = ["p", "q", "r"].into_iter().zip(counts);
        let edges =
            edges.flat_map(|(p, count)| (0..count).map(move |n| format!(":a :{p}{n} :a .")));
        let (projection, _) = project(
            &grammar("$p"),
            &triples(&edges.collect::<String>()),
            Ends::Free,
        );
        let budget = Budget::new(Memory::new(1 << 20), None);
        projection
            .ground(&grammar(text), &budget)
            .unwrap_err()
            .to_string()
    };
    for (text, below, past) in [
        (":p$i :q$j :p$i :q$j", [1413, 1413, 0], [1414, 1414, 0]),
        (":r$i :q$j :p$i :q$j", [3000, 3000, 600], [3000, 3000, 700]),
        ("$a $b $c $a $b $c", [120, 0, 0], [130, 0, 0]),
    ] {
        assert!(outcome(text, below).contains("memory limit"), "{text}");
        assert!(
            outcome(text, past).contains("4000000 productions"),
            "{text}"
        );
    }
}

#[test]
fn for_paths_each_terminal_is_one_predicate() {
    let grammar = grammar("!(:a | ^:b) :b");
    let graph = triples(":x :a :y ; :b :y ; :c :y .");
    let (projection, _) = project(&grammar, &graph, Ends::Free);
    let grounded = projection
        .ground_for_paths(&grammar, &Budget::unlimited())
        .unwrap();
    let terminals = 0..narrow(grounded.problem.terminals.len());
    let mut steps: Vec<_> = terminals
        .map(|terminal| grounded.step(terminal).unwrap())
        .collect();
    steps.sort_unstable();
    assert_eq!(steps, [(0, true), (1, false), (2, false), (2, true)]);
    assert_eq!(projection.predicate(2), zoo("c"));
}

#[test]
fn terms_are_the_nodes_that_the_store_makes_of_them() {
    let graph = triples(
        r#":s :p 1, 01, "+1"^^xsd:byte, "1", "1"@en, "1"@en--ltr, "1"@en--rtl, "1"^^:unit, 1.0, 1.00,
            1e0, "NaN"^^xsd:double, "x"^^xsd:integer, true, "1"^^xsd:boolean, "", "3 a b"^^:x, _:b, [],
            "2020-01-01T00:00:00+00:00"^^xsd:dateTime, "PT60S"^^xsd:duration,
            <<( _:b :p <<( :s :p 02 )>> )>> ."#,
    );
    let store = Store::new().unwrap();
    let quads = graph
        .iter()
        .map(|triple| triple.clone().in_graph(GraphName::DefaultGraph));
    store.extend(quads).unwrap();
    let stored = store.iter().map(|quad| quad.unwrap().object);
    let stored: HashSet<Term> = stored.chain([zoo("s").into()]).collect();

    let (projection, _) = project(&grammar(":p"), &graph, Ends::Free);
    assert_eq!(projection.graph_nodes(), stored.len());
    assert_eq!(HashSet::from_iter(terms(&projection)), stored);
    for Triple { object, .. } in &graph {
        let node = projection.node(object.as_ref());
        assert_eq!(projection.term(node), super::canonical(object.as_ref()));
    }
    assert_eq!(
        pairs("[:p = 01]", ":s :p '1'^^xsd:int . :t :p '1' ."),
        "s-s"
    );
}

#[test]
fn nodes_are_numbered_from_the_top_whatever_the_order_of_the_triples() {
    let tree =
        (2..64).map(|n| Triple::new(zoo(&n.to_string()), zoo("up"), zoo(&(n / 2).to_string())));
    let mut graph: Vec<Triple> = tree.collect();
    let order = |graph: &[Triple]| terms(&project(&grammar(":up"), graph, Ends::Free).0);
    let first = order(&graph);
    let depth = |term: &Term| {
        term.to_string()[ZOO.len() + 1..]
            .trim_end_matches('>')
            .parse::<u32>()
            .unwrap()
            .ilog2()
    };
    assert!(first.iter().map(depth).is_sorted());
    Rng::with_seed(1).shuffle(&mut graph);
    assert_eq!(order(&graph), first);
}

#[test]
fn only_what_is_needed_is_read() {
    let graph = triples(":x :a :y . :y :b1 :z . :v :c :w .");
    let read = |text, ends| {
        let mut scans = Vec::new();
        let scan = |wanted: Option<NamedNodeRef<'_>>| {
            scans.push(
                wanted
                    .map_or("all", |iri| &iri.as_str()[ZOO.len()..])
                    .to_owned(),
            );
            let found = graph
                .iter()
                .filter(|triple| wanted.is_none_or(|iri| iri == triple.predicate));
            found
                .map(|triple| triple.clone().in_graph(GraphName::DefaultGraph))
                .map(Ok::<_, ProjectionError>)
                .collect::<Vec<_>>()
                .into_iter()
        };
        let needs = Needs::new(&grammar(text), ends);
        let budget = Budget::unlimited();
        let lists = EdgeLists::read(&needs, scan, &budget).unwrap();
        let projection = lists.project(&needs, None, &budget).unwrap();
        (
            scans.join(" "),
            projection.predicates().count(),
            projection.graph_nodes(),
        )
    };
    assert_eq!(
        read("S -> :a ^:a ; T -> :c", Ends::Free),
        ("a".into(), 1, 2)
    );
    assert_eq!(read(":a* [not :b1]", Ends::Bound), ("a b1".into(), 2, 3));
    assert_eq!(read(":a*", Ends::Free), ("all".into(), 1, 5));
    assert_eq!(read("[not :a]", Ends::Free), ("all".into(), 1, 5));
    assert_eq!(read(":b$i", Ends::Free), ("all".into(), 1, 2));
    assert_eq!(read("!:a", Ends::Bound), ("all".into(), 3, 5));
}

#[test]
fn needs_tell_what_can_be_shared_and_what_a_write_spoils() {
    let needs = |text| Needs::new(&grammar(text), Ends::Free);
    assert_eq!(needs(":a+ :b"), needs("S -> :b S? ^:a"));
    for (text, affected) in [
        (":a1", true),
        (":a$i", true),
        (":b*", true),
        (":a :b$i", false),
    ] {
        assert_eq!(needs(text).is_affected_by(zoo("a1").as_ref()), affected);
    }
}

#[test]
fn absent_predicates_are_warned_of() {
    let warnings = |grammar: &Grammar, turtle| {
        let (projection, _) = project(grammar, &triples(turtle), Ends::Free);
        projection.warnings(grammar, |wanted| {
            wanted == Wanted::Named(zoo("elsewhere").as_ref())
        })
    };
    assert_eq!(
        warnings(
            &grammar(":a | :typo | ^:typo | :elsewhere | :b$i | $p"),
            ":x :a :y ."
        ),
        [
            format!("the predicate `:typo` (<{ZOO}typo>) occurs nowhere in the data"),
            format!("the predicate `:b$…` (<{ZOO}b…>) occurs nowhere in the data"),
        ]
    );
    let built_in = Grammar::built_in("same-generation").unwrap();
    assert!(warnings(&built_in, ":x a :y .").is_empty());
    assert!(warnings(&built_in, ":x :a :y .")[0].starts_with("none of the grammar's predicates"));
}

#[test]
fn the_budget_is_charged_checked_and_given_back() {
    let edge = |n: u32| Triple::new(zoo(&n.to_string()), zoo("a"), zoo(&(n + 1).to_string()));
    let build = |budget: &Budget| {
        let mut builder = Builder::new(&Needs::new(&grammar(":a"), Ends::Free), budget)?;
        (0..5000).try_for_each(|n| builder.push(edge(n).as_ref()))?;
        builder.finish()
    };
    let limit = 1 << 20;
    let budget = Budget::new(Memory::new(limit), None);
    let projection = build(&budget).unwrap();
    assert!(projection.bytes() > 5000 * ZOO.len());
    let rest = budget.reserve(limit - projection.bytes()).unwrap();
    let interrupt = |budget| match build(budget) {
        Err(ProjectionError::Interrupted(interrupt)) => interrupt,
        other => panic!("{other:?}"),
    };
    drop(projection);
    assert_eq!(interrupt(&budget), Interrupt::Memory { limit });
    drop(rest);
    budget.reserve(limit).unwrap();
    budget.cancel();
    assert_eq!(interrupt(&budget), Interrupt::Cancelled);
}
