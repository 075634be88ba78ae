//! The rewritten rules against the words of the original ones.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{add, recursion, single_source};
use crate::closure::problem::visit_strata;
use crate::closure::{Body, Nonterminal};
use crate::index::narrow;

type Rules = Vec<Vec<Body>>;

/// Reads rules such as `S:aS|a T:S`. A small letter is an edge, and `S` is nonterminal 0.
fn parse(text: &str) -> Rules {
    let heads: Vec<u8> = text.split(' ').map(|rule| rule.as_bytes()[0]).collect();
    let mut rules = vec![Vec::new(); heads.len()];
    for (head, rule) in text.split(' ').enumerate() {
        for word in rule[2..].split('|') {
            let symbols =
                word.bytes()
                    .map(|symbol| match heads.iter().position(|&it| it == symbol) {
                        Some(other) => Body::Unit(narrow(other)),
                        None => Body::Edge(u32::from(symbol - b'a')),
                    });
            let body = symbols.rev().reduce(|rest, first| {
                let [first, rest] = [first, rest].map(|body| match body {
                    Body::Unit(only) => only,
                    _ => add(&mut rules, |_| vec![body]),
                });
                Body::Sequence(first, rest)
            });
            rules[head].extend(body);
        }
    }
    rules
}

/// The words of `start` that have at most `longest` edges.
fn words(rules: &Rules, start: Nonterminal, longest: usize) -> BTreeSet<Vec<u32>> {
    let mut words = vec![BTreeSet::new(); rules.len()];
    visit_strata(rules, [start], |group| {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (head, &body) in group
                .iter()
                .flat_map(|&it| rules[it as usize].iter().map(move |body| (it, body)))
            {
                let of = |operand: Nonterminal| words[operand as usize].iter();
                let found: Vec<Vec<u32>> = match body {
                    Body::Edge(terminal) => vec![vec![terminal]],
                    Body::Identity => vec![Vec::new()],
                    Body::Unit(only) => of(only).cloned().collect(),
                    Body::Sequence(left, right) => (of(left))
                        .flat_map(|left: &Vec<u32>| {
                            let fitting = of(right).filter(|it| left.len() + it.len() <= longest);
                            fitting.map(|right| [&left[..], right].concat())
                        })
                        .collect(),
                    _ => unreachable!("these tests make no other bodies"),
                };
                for word in found {
                    has_grown |= words[head as usize].insert(word);
                }
            }
        }
    });
    words.swap_remove(start as usize)
}

fn rewritten(text: &str) -> Rules {
    let mut rules = parse(text);
    recursion::repeat_on_the_right(&mut rules, 0);
    rules
}

#[test]
fn random_rules_keep_their_words() {
    let mut changed = 0;
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let edges = ["a", "ab", "abc"][random.usize(..3)];
        let heads = &"STUV"[..random.usize(1..=4)];
        let symbols = [edges, heads].concat().into_bytes();
        let mut rule = |head| {
            let mut text = format!(
                "{head}:{}",
                char::from(symbols[random.usize(..edges.len())])
            );
            for _ in 0..random.u8(1..=3) {
                text.push('|');
                text.extend(
                    (0..random.u8(1..=4))
                        .map(|_| char::from(symbols[random.usize(..symbols.len())])),
                );
            }
            text
        };
        let text = Vec::from_iter(heads.chars().map(&mut rule)).join(" ");
        let (original, mut rules) = (parse(&text), rewritten(&text));
        changed += usize::from(rules.len() > original.len());
        let longest = [14, 6, 5][edges.len() - 1];
        let expected = words(&original, 0, longest);
        assert_eq!(words(&rules, 0, longest), expected, "{text}");
        single_source::search_everywhere(&mut rules, 0);
        assert_eq!(words(&rules, 0, longest), expected, "{text}");
    }
    assert!(changed > 150, "{changed}");
}

#[test]
fn every_way_to_write_a_repetition_becomes_one_loop() {
    for text in [
        "S:Sa|a",
        "S:SS|a",
        "S:a|TT T:S",
        "S:a|ST T:S|aT",
        "S:a|aa|SSS",
        "S:a|aa|SaS",
        "S:a|aa|aSa",
        "S:a|aa|aaa|SSSS",
        "S:O|E O:a|aE|OOO E:OO|EE",
    ] {
        let rules = rewritten(text);
        let [Body::Sequence(step, 0), Body::Edge(0)] = rules[0][..] else {
            panic!("{text} became {rules:?}");
        };
        assert_eq!(rules[step as usize], [Body::Edge(0)], "{text}");
    }
}

/// A product is dense if a loop stands at the end of its left operand.
#[test]
fn brackets_and_their_surroundings_leave_no_dense_product() {
    for (text, states) in [
        ("S:TT T:S|a|lSr", 1),
        ("S:a|SSS|aa|lSr|SS", 1),
        ("S:a|SS|lSrS|lSr", 2),
        ("S:LSR|LS|SR|lSr|c L:LL|a R:Rb|b", 2),
    ] {
        let rules = rewritten(text);
        let is_loop = |head: Nonterminal| {
            (rules[head as usize].iter())
                .any(|body| matches!(*body, Body::Sequence(_, last) if last == head))
        };
        let loops = (0..narrow(rules.len())).filter(|&head| is_loop(head));
        assert!(
            (1..=states).contains(&loops.count()),
            "{text} became {rules:?}"
        );
        for &body in rules.iter().flatten() {
            if let Body::Sequence(left, right) = body {
                assert!(
                    !(is_loop(left) && is_loop(right)),
                    "{text} became {rules:?}"
                );
            }
        }
    }
}

#[test]
fn rules_that_are_not_regular_stay_as_they_are() {
    for text in ["S:aSb|ab", "S:aSb|bSa|c"] {
        assert_eq!(rewritten(text), parse(text));
    }
}
