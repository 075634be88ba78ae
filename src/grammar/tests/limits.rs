//! Each limit, from below and from above.

use super::{refusal, rules};
use crate::grammar::Grammar;
use crate::grammar::limits::{MAX_IRI_BYTES, MAX_NAMES, MAX_NESTING, MAX_PRODUCTIONS, MAX_SYMBOLS};
use crate::grammar::testing::grammar;

/// `text` makes a grammar of a given size.
fn check_limit(limit: usize, text: impl Fn(usize) -> String) -> Grammar {
    let error = refusal(&text(limit + 1));
    assert!(error.message().contains("limit"), "{error}");
    grammar(&text(limit))
}

#[test]
fn nesting_has_a_limit() {
    let deepest = |depth| ":a | :b & :c (".repeat(depth) + ":a" + &")*".repeat(depth);
    let nested = |open: &'static str, close: &'static str| {
        move |depth| format!("{}:a{}", open.repeat(depth), close.repeat(depth))
    };
    for grammar in [
        check_limit(MAX_NESTING, deepest),
        check_limit(MAX_NESTING, nested("^", "")),
        check_limit(MAX_NESTING, nested("[", "]")),
    ] {
        self::grammar(&grammar.chomsky_normal_form().unwrap());
        self::grammar(&grammar.syntax().to_string());
    }
}

#[test]
fn symbols_have_a_limit() {
    check_limit(MAX_SYMBOLS, |count| "a ".repeat(count));
    check_limit(MAX_SYMBOLS, |count| "a|".repeat(count - 1) + "a");
}

#[test]
fn a_long_chain_of_rules_needs_no_stack() {
    let chain: String = (0..20_000)
        .map(|n| format!("R{n} -> R{}\n", n + 1))
        .collect();
    let grammar = grammar(&(chain + "R20000 -> :a"));
    assert_eq!(rules(&grammar.chomsky_normal_form().unwrap()), ["R0 -> :a"]);
}

#[test]
fn names_and_counts_have_limits() {
    check_limit(MAX_NAMES, |count| {
        let names: String = (0..count).map(|n| format!("$p{n} ")).collect();
        names.repeat(2)
    });
    check_limit(u32::MAX as usize, |count| format!(":a{{{count}}}"));
}

#[test]
#[ignore = "slow without optimisation"]
fn expanded_iris_have_a_limit() {
    let namespace = "x".repeat((1 << 20) - "urn:".len());
    check_limit(MAX_IRI_BYTES >> 20, |count| {
        format!(
            "PREFIX e: <urn:{namespace}> S -> a; T -> {}",
            "e:$i{0} ".repeat(count - 1)
        )
    });
}

#[test]
#[ignore = "slow without optimisation"]
fn the_printed_normal_form_has_limits() {
    // Each rule inherits the edges of all the later ones, and each is named by the start.
    let printed = |rules: usize, predicate: &str| {
        let rule = |n| format!("S -> R{n} R{n}; R{n} -> :{predicate}{n} | R{}\n", n + 1);
        let text = (0..rules).map(rule).collect::<String>() + &format!("R{rules} -> a");
        grammar(&text)
            .chomsky_normal_form()
            .map_err(|error| error.to_string())
    };
    assert!(printed(200, "p").is_ok());
    assert!(
        printed(800, "p")
            .unwrap_err()
            .contains("limit of 500000 productions")
    );
    assert!(
        printed(150, &"p".repeat(8000))
            .unwrap_err()
            .contains("limit of 64 MiB")
    );
}

#[test]
#[ignore = "slow without optimisation"]
fn the_normal_form_has_a_limit() {
    let text = |count| {
        (0..count)
            .map(|n| format!(":p{n}{{0,4294967295}} "))
            .collect::<String>()
    };
    let size = grammar(&text(3000)).normal_form().productions().count();
    assert!(size > MAX_PRODUCTIONS * 4 / 5, "{size}");
    assert!(
        refusal(&text(3200))
            .message()
            .contains("limit of 500000 productions")
    );
}
