//! The shape and the size of normal forms.

use super::rules;
use crate::grammar::testing::grammar;
use crate::grammar::{Grammar, Production};

#[test]
fn direct_recursion_stays_direct() {
    let has = |text, production| grammar(text).normal_form().rules[0].contains(&production);
    assert!(has("A -> A A | :a | epsilon", Production::Sequence(0, 0)));
    assert!(has("A -> A :a | :b", Production::Sequence(0, 1)));
    assert!(has("A -> :a A?", Production::Sequence(1, 0)));
    assert!(has(":a*", Production::Sequence(1, 0)));
    assert!(!has("A -> A A | :a | epsilon", Production::Unit(0)));
}

#[test]
fn equal_things_share_a_nonterminal() {
    for (text, same) in [
        ("S -> :a ^S ^:a | :b ^:b", "S -> :a S ^:a | :b ^:b"),
        ("S -> :a T | :b ; T -> :a S | :b", "S -> :a S | :b"),
        ("S -> (:a :b) (:a :b)", "S -> T T ; T -> :a :b"),
        ("S -> $p S? ^$p", "Other -> $q Other? ^$q ; Unused -> :a"),
    ] {
        assert_eq!(grammar(text).normal_form(), grammar(same).normal_form());
    }
    let alias = Grammar::built_in("alias").unwrap();
    let is_each = |production: &&Production| matches!(production, Production::Each(..));
    assert_eq!(alias.normal_form().productions().filter(is_each).count(), 1);
}

#[test]
fn the_printed_normal_form_is_chomskys() {
    for (text, expected) in [
        ("S -> :a S :b", &["S -> S S"][..]),
        ("S -> $p S ^$p", &["S -> S S"]),
        ("epsilon", &["S -> epsilon"]),
        (
            "S -> :a S? ^:a",
            &[
                "S -> N1 N2",
                "N1 -> :a",
                "N2 -> S N3",
                "N2 -> ^:a",
                "N3 -> ^:a",
            ],
        ),
        (
            "S -> N1 S | epsilon ; N1 -> !^:a",
            &[
                "S -> N1 N2",
                "S -> !^:a",
                "S -> epsilon",
                "N1 -> !^:a",
                "N2 -> N1 N2",
                "N2 -> !^:a",
            ],
        ),
        (
            "S -> :in$i T :out$i | [T] & :a ; T -> :b?",
            &["S -> :in$i T? :out$i", "S -> [T?] & :a", "T -> :b"],
        ),
    ] {
        assert_eq!(
            rules(&grammar(text).chomsky_normal_form().unwrap()),
            expected
        );
    }
}

#[test]
fn repetitions_and_nullable_bodies_stay_small() {
    let productions = |text: &str| rules(&grammar(text).chomsky_normal_form().unwrap()).len();
    assert!(productions(":a{1000000,4000000000}") < 3000);
    let nullable: String = (0..1000).map(|n| format!(":p{n}? ")).collect();
    assert!(productions(&nullable) < 50_000);
}
