//! Paths through SPARQL against all walks of random graphs, for languages that are easy to decide.

use std::collections::{BTreeMap, BTreeSet};

use super::*;

const MOST_EDGES: usize = 4;

/// Whether a word is in a language. `p` and `q` are predicates, `P` and `Q` their inverses.
type Recogniser = fn(&str) -> bool;

fn is_mirrored(word: &str) -> bool {
    let (up, down) = word.split_at(word.len() / 2);
    let back: String = up.chars().rev().collect();
    !up.is_empty() && up == up.to_lowercase() && down == back.to_uppercase()
}

fn is_balanced(word: &str) -> bool {
    word.is_empty() || (word.contains("pq") && is_balanced(&word.replace("pq", "")))
}

const LANGUAGES: [(&str, Recogniser); 5] = [
    ("S -> $x S? ^$x", is_mirrored),
    ("S -> :p S? ^:p | ^(:q ^S? ^:q)", is_mirrored),
    ("S -> S S | :p S :q | epsilon", is_balanced),
    ("(!:p | :q | ^!:r)+", |word| {
        !word.is_empty() && !word.contains('p')
    }),
    ("S -> :p* T :p? ; T -> T | :p? ^:q :p*", |word| {
        word.trim_matches('p') == "Q"
    }),
];

/// Every walk as its text, its word and its two ends.
fn all_walks(triples: &BTreeSet<(u8, char, u8)>) -> Vec<(String, String, (u8, u8))> {
    let nodes: BTreeSet<u8> = triples.iter().flat_map(|it| [it.0, it.2]).collect();
    let start = |&node| (format!("n{node}"), String::new(), (node, node));
    let mut walks: Vec<_> = nodes.iter().map(start).collect();
    let mut extended = 0;
    while let Some((text, word, (source, at))) = walks.get(extended).cloned() {
        extended += 1;
        for &(subject, predicate, object) in triples.iter().filter(|_| word.len() < MOST_EDGES) {
            let backwards = (object, "^", predicate.to_ascii_uppercase(), subject);
            for (from, mark, letter, to) in [(subject, "", predicate, object), backwards] {
                let text = format!("{text} {mark}{predicate} n{to}");
                walks.extend((from == at).then(|| (text, format!("{word}{letter}"), (source, to))));
            }
        }
    }
    walks
}

#[test]
fn paths_are_the_walks_whose_words_are_in_the_language() {
    for seed in 0..12 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let triple = |_| (rng.u8(0..5), rng.char('p'..='q'), rng.u8(0..5));
        let triples: BTreeSet<_> = (0..6).map(triple).collect();
        let turtle = triples
            .iter()
            .map(|(s, p, o)| format!(":n{s} :{p} :n{o} ."));
        let data = database(&turtle.collect::<String>());
        for (grammar, accepts) in LANGUAGES {
            let mut accepted = all_walks(&triples);
            accepted.retain(|(_, word, _)| accepts(word));
            let mut shortest = BTreeMap::new();
            for (_, word, ends) in &accepted {
                shortest.entry(ends).or_insert(word.len());
            }

            let call = format!("?x cfpq:path ('{grammar}' ?y ?n ?path) FILTER(?n <= {MOST_EDGES})");
            let found = walks(&data, &call);
            assert_eq!(found.len(), shortest.len(), "seed {seed}: {grammar}");
            for walk in found.iter().filter(|walk| !walk.is_empty()) {
                let (_, word, ends) = accepted.iter().find(|it| it.0 == *walk).expect(walk);
                assert_eq!(word.len(), shortest[ends], "seed {seed}: {walk}");
            }

            let call = format!("?x cfpq:allPaths ('{grammar}' ?y {MOST_EDGES} ?n ?path)");
            let mut found = walks(&data, &call);
            let text = |(text, word, _): &(String, String, _)| match word.is_empty() {
                true => String::new(),
                false => text.clone(),
            };
            let mut expected: Vec<String> = accepted.iter().map(text).collect();
            found.sort();
            expected.sort();
            assert_eq!(found, expected, "seed {seed}: {grammar}");
        }
    }
}
