//! Rewritten queries against plain ones.
//!
//! The plain query has ordinary triples in place of each grammar, made from the reference back end's
//! pairs, and runs on Oxigraph without its optimiser.

use fastrand::Rng;
use oxcfpq::{Backend, Database, Options};

use super::{PREFIX, answer, database_with, lines, oxigraph, store};

const GRAMMARS: [&str; 4] = [":p+", "S -> :p S? ^:p", ":q* :p?", "S -> :p S :q | :q"];
const NODES: usize = 5;
const VARIABLES: [&str; 4] = ["?a", "?b", "?c", "?d"];

/// Every node is in every graph, so that a constant is never one that the graph lacks.
fn random_graph(rng: &mut Rng) -> String {
    let mut text: String = (0..NODES)
        .map(|n| format!(":n{n} :is :n{} . ", n % 2))
        .collect();
    for _ in 0..rng.usize(2..9) {
        let predicate = if rng.usize(..3) == 0 { "q" } else { "p" };
        text += &format!(
            ":n{} :{predicate} :n{} . ",
            rng.usize(..NODES),
            rng.usize(..NODES)
        );
    }
    text
}

fn with_pairs(graph: &str) -> String {
    let reference = database_with(graph, Options::new().with_backend(Backend::Reference));
    let mut text = graph.to_owned();
    for (index, grammar) in GRAMMARS.iter().enumerate() {
        for pair in answer(
            &reference,
            &format!("SELECT ?x ?y {{ ?x cfpq:path ('{grammar}' ?y) }}"),
        ) {
            text += &format!(":{} . ", pair.replace(' ', &format!(" :r{index} :")));
        }
    }
    text
}

/// Writes one query, with path functions or `plain`.
struct Writer {
    rng: Rng,
    plain: bool,
    fresh: usize,
    in_graph: bool,
}

impl Writer {
    fn variable(&mut self) -> &'static str {
        VARIABLES[self.rng.usize(..VARIABLES.len())]
    }

    fn node(&mut self) -> String {
        format!(":n{}", self.rng.usize(..NODES))
    }

    fn term(&mut self) -> String {
        match self.rng.usize(..6) {
            0 => self.node(),
            _ => self.variable().into(),
        }
    }

    fn fresh(&mut self) -> String {
        self.fresh += 1;
        format!("?v{}", self.fresh)
    }

    fn atom(&mut self) -> String {
        let (a, b, index) = (self.term(), self.term(), self.rng.usize(..GRAMMARS.len()));
        let grammar = GRAMMARS[index];
        match self.rng.usize(..8) {
            kind @ 0..3 => format!("{a} {} {b} .", [":p", ":q", ":is"][kind]),
            _ if self.plain => format!("{a} :r{index} {b} ."),
            3 => format!("{a} cfpq:path ('{grammar}' {b} []) ."),
            _ => format!("{a} cfpq:path ('{grammar}' {b}) ."),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let (a, b, node) = (self.variable(), self.term(), self.node());
        let index = self.rng.usize(..GRAMMARS.len());
        match self.rng.usize(..9) {
            0 => format!("{a} = {b}"),
            1 => format!("{a} != {b}"),
            2 => format!("{a} IN ({node}, {})", self.node()),
            3 => format!("!BOUND({a})"),
            4 => format!("STRENDS(STR({a}), '1')"),
            5 => format!("EXISTS {{ {} {} }}", self.atom(), self.atom()),
            6 => format!("NOT EXISTS {{ {} }}", self.atom()),
            7 if depth > 0 => format!("({} || {})", self.condition(0), self.condition(0)),
            _ if self.plain => {
                format!("IF(isIRI({a}) = isIRI({b}), EXISTS {{ {a} :r{index} {b} }}, false)")
            }
            _ => format!("cfpq:reaches({a}, '{}', {b})", GRAMMARS[index]),
        }
    }

    fn values(&mut self) -> String {
        let rows = if self.rng.usize(..4) == 0 {
            17
        } else {
            self.rng.usize(1..4)
        };
        let undefined = if self.rng.usize(..4) == 0 {
            "UNDEF"
        } else {
            ""
        };
        let nodes: Vec<String> = (0..rows).map(|_| self.node()).collect();
        format!(
            "VALUES {} {{ {} {undefined} }}",
            self.variable(),
            nodes.join(" ")
        )
    }

    fn group(&mut self, depth: usize) -> String {
        let mut parts = vec![self.atom()];
        for _ in 0..self.rng.usize(..3) {
            parts.push(match self.rng.usize(..if depth == 0 { 5 } else { 13 }) {
                0..3 => self.atom(),
                3 => format!("FILTER({})", self.condition(depth)),
                4 => self.values(),
                5 | 6 => format!("OPTIONAL {}", self.group(depth - 1)),
                7 => format!("{} UNION {}", self.group(depth - 1), self.group(depth - 1)),
                8 if !self.in_graph => format!("MINUS {}", self.group(depth - 1)),
                9 if !self.in_graph => format!("{{ {} }}", self.select(depth - 1)),
                10 if !self.in_graph => {
                    self.in_graph = true;
                    let group = self.group(depth - 1);
                    self.in_graph = false;
                    format!("GRAPH {} {group}", ["?g", ":g1"][self.rng.usize(..2)])
                }
                11 => format!("BIND({} AS {})", self.variable(), self.fresh()),
                _ => self.group(depth - 1),
            });
        }
        format!("{{ {} }}", parts.join(" "))
    }

    fn select(&mut self, depth: usize) -> String {
        let (group, key, other) = (self.group(depth), self.variable(), self.variable());
        let counted = ["*".into(), other.into(), format!("DISTINCT {other}")];
        let count = format!(
            "(COUNT({}) AS {})",
            counted[self.rng.usize(..3)],
            self.fresh()
        );
        match self.rng.usize(..7) {
            0 => format!("SELECT {count} {group}"),
            1 | 2 => format!("SELECT {key} {count} {group} GROUP BY {key}"),
            3 => format!("SELECT DISTINCT {key} {group}"),
            4 => format!("SELECT {key} {group}"),
            _ => format!("SELECT * {group}"),
        }
    }
}

fn random_query(seed: u64, plain: bool) -> String {
    let rng = Rng::with_seed(seed);
    Writer {
        rng,
        plain,
        fresh: 0,
        in_graph: false,
    }
    .select(2)
}

fn random_database(rng: &mut Rng) -> (Database, oxigraph::store::Store) {
    let graphs = [(); 3].map(|()| random_graph(rng));
    let trig = |[default, g1, g2]: [String; 3]| format!("{default} :g1 {{ {g1} }} :g2 {{ {g2} }}");
    let plain = store(&trig(graphs.each_ref().map(|graph| with_pairs(graph))));
    (database_with(&trig(graphs), Options::new()), plain)
}

#[test]
fn rewriting_changes_no_answer() {
    let rounds = std::env::var("OXCFPQ_TEST_ROUNDS").map_or(20, |rounds| rounds.parse().unwrap());
    let mut filled = 0;
    for round in 0..rounds {
        let (database, plain) = random_database(&mut Rng::with_seed(round));
        for seed in round * 50..(round + 1) * 50 {
            let query = format!("{PREFIX}{}", random_query(seed, true));
            let query = oxigraph()
                .without_optimizations()
                .parse_query(&query)
                .unwrap();
            let expected = lines(query.on_store(&plain).execute().unwrap()).unwrap();
            let query = random_query(seed, false);
            assert_eq!(answer(&database, &query), expected, "seed {seed}: {query}");
            if seed % 10 == 0 {
                // So many joins that the order of all of them is ours, with path functions or without.
                let filler = "OPTIONAL { FILTER(false) } ".repeat(50);
                let padded = format!("SELECT * {{ {{ {query} }} {filler} }}");
                let unpadded = answer(&database, &format!("SELECT * {{ {query} }}"));
                assert_eq!(answer(&database, &padded), unpadded, "seed {seed}: {query}");
            }
            filled += u64::from(expected.len() > 1);
        }
    }
    assert!(filled > rounds * 10, "most answers are trivial");
}

#[test]
fn a_mutated_query_gives_an_answer_or_an_error() {
    let mut rng = Rng::with_seed(0);
    let (database, _) = random_database(&mut rng);
    let scraps: Vec<&str> = "{ } ( ) [ ] < > << >> )>> {| ' \" ''' \\ # . , ; ! ^ * / | é \0 \r -1 ?a [] \
        cfpq:path cfpq:step cfpq:allPaths grammar:up FILTER SELECT VALUES LATERAL rdf:first rdf:rest"
        .split(' ')
        .collect();
    let (mut answers, mut errors) = (0, 0);
    for seed in 0..1500 {
        let query = random_query(seed, false);
        let mut words: Vec<&str> = query.split_inclusive([' ', ':', '(', '?']).collect();
        for _ in 0..rng.usize(1..3) {
            let (at, other) = (rng.usize(..words.len()), rng.usize(..words.len()));
            match rng.usize(..4) {
                0 => _ = words.remove(at),
                1 => words.swap(at, other),
                2 => words.insert(at, words[other]),
                _ => words.insert(at, scraps[rng.usize(..scraps.len())]),
            }
        }
        match super::try_answer(&database, &words.concat()) {
            Ok(_) => answers += 1,
            Err(_) => errors += 1,
        }
    }
    assert!(
        answers > 50 && errors > 50,
        "{answers} answers and {errors} errors"
    );
}
