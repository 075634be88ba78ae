//! Derived paths, as text and on Oxigraph's own evaluator.

use std::collections::HashSet;

use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use oxrdf::{GraphName, Term, Triple};

use super::*;
use crate::grammar::testing::{Features, grammar, naive_pairs, random_graph, random_syntax};

fn derived(text: &str) -> (String, Vec<Loss>) {
    let covering = grammar(text).covering_path().unwrap();
    (covering.text, covering.losses.into_iter().collect())
}

#[test]
fn without_self_embedding_the_path_is_exact() {
    for (text, path) in [
        ("S -> :p S?", ":p+"),
        ("S -> S :p | :p", ":p+"),
        ("S -> :p S | epsilon", ":p*"),
        ("S -> :p T ; T -> :q S | :q", "(:p/:q)+"),
        ("S -> A :r B ; A -> :p A? ; B -> B? :q", ":p+/:r/:q+"),
        ("S -> ^A ; A -> :p :q* !(:r | :s)", "!(^:r|^:s)/^:q*/^:p"),
        (":p{2,4}", ":p/:p/(:p/:p?)?"),
        (":p{2,}", ":p/:p+"),
        (":p :q | :p :r", ":p/(:q|:r)"),
        // What stands after the call derives no edge, or nothing at all.
        ("S -> :p S E | :p ; E -> E E | epsilon", ":p+"),
        ("S -> :p S N | :q S? ; N -> :p N", ":q+"),
        // These embed themselves, but never need to count.
        ("S -> S S | :p", ":p+"),
        ("S -> :p S | S :q | :r", ":p*/:r/:q*"),
    ] {
        assert_eq!(derived(text), (path.to_owned(), Vec::new()), "{text}");
    }
}

#[test]
fn what_a_path_cannot_say_is_named() {
    for (text, path, loss) in [
        ("S -> :p S? ^:p", ":p+/^:p+", Loss::SelfEmbedding),
        ("S -> :p S :q | epsilon", ":p*/:q*", Loss::SelfEmbedding),
        ("S -> :p T ; T -> S? :q", ":p+/:q+", Loss::SelfEmbedding),
        ("$p ^$p", "(a|!a)/(^a|!^a)", Loss::MatchedPredicate),
        (":p [a = :C] :q", ":p/:q", Loss::NodeTest),
        (":p+ & :q+", ":p+", Loss::Conjunction),
    ] {
        assert_eq!(derived(text), (path.to_owned(), vec![loss]), "{text}");
    }
}

#[test]
fn where_there_is_no_path_the_reason_is_given() {
    for (text, reason) in [
        ("S -> :p S", NoCovering::Nothing),
        ("epsilon", NoCovering::NoEdge),
        ("[:p]", NoCovering::NoEdge),
        (":call_$i", NoCovering::MatchedPrefix(":call_$i".into())),
    ] {
        assert_eq!(grammar(text).covering_path().unwrap_err(), reason);
    }
}

#[test]
fn a_path_past_the_limit_is_refused() {
    assert_eq!(derived(":p{1000}").0.split('/').count(), 1000);
    let doubling = (0..60).map(|level| format!("A{level} -> A{0} :q A{0}\n", level + 1));
    for text in [
        ":p{1001}".into(),
        doubling.collect::<String>() + "A60 -> :p",
    ] {
        let error = grammar(&text).covering_path().unwrap_err();
        assert_eq!(error, NoCovering::TooLarge);
    }
}

fn pairs_on_oxigraph(covering: &Covering, graph: &[Triple]) -> HashSet<(Term, Term)> {
    let store = Store::new().unwrap();
    let quads = graph.iter().cloned();
    let quads = quads.map(|triple| triple.in_graph(GraphName::DefaultGraph));
    store.extend(quads).unwrap();
    let declare = |(prefix, namespace)| format!("PREFIX {prefix}: <{namespace}>\n");
    let prologue: String = covering.prefixes.iter().map(declare).collect();
    let query = format!("{prologue}SELECT DISTINCT * {{ ?x {} ?y }}", covering.text);
    let query = SparqlEvaluator::new().parse_query(&query).unwrap();
    let QueryResults::Solutions(rows) = query.on_store(&store).execute().unwrap() else {
        panic!("a SELECT has solutions");
    };
    let rows = rows.map(Result::unwrap);
    rows.map(|row| (row["x"].clone(), row["y"].clone()))
        .collect()
}

#[test]
fn a_derived_path_never_misses_a_pair_and_an_exact_one_adds_none() {
    let (mut exact, mut wider) = (0, 0);
    for seed in 0..1000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let features = Features {
            matched: rng.u8(0..4) == 0,
            tests: rng.u8(0..4) == 0,
            conjunction: rng.u8(0..4) == 0,
            except: rng.bool(),
        };
        let (syntax, graph) = (random_syntax(&mut rng, features), random_graph(&mut rng));
        let expected = naive_pairs(&syntax, &graph, &[]);
        let covering = match Grammar::from_syntax(syntax.clone())
            .unwrap()
            .covering_path()
        {
            Ok(covering) => covering,
            Err(NoCovering::Nothing) => {
                assert!(expected.is_empty(), "{syntax}");
                continue;
            }
            Err(NoCovering::NoEdge) => {
                assert!(expected.iter().all(|(x, y)| x == y), "{syntax}");
                continue;
            }
            Err(NoCovering::MatchedPrefix(_) | NoCovering::TooLarge) => continue,
        };
        // Oxigraph's time is exponential in the length of a sequence.
        if covering.text.matches('/').count() > 10 {
            continue;
        }
        let found = pairs_on_oxigraph(&covering, &graph);
        assert!(found.is_superset(&expected), "{syntax}{}", covering.text);
        if covering.losses.is_empty() {
            assert_eq!(found, expected, "{syntax}{}", covering.text);
            exact += usize::from(!found.is_empty());
        } else {
            wider += usize::from(found != expected);
        }
    }
    assert!(exact > 100 && wider > 20, "{exact} exact, {wider} wider");
}
