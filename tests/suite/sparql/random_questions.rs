//! Factorized queries against plain Oxigraph over the materialised pairs.
//!
//! Each question has one relation between `?x` and `?y`, steps on either end and on both, and a
//! consumer. The data has values of many types, so that errors and unbound values are common.

use fastrand::Rng;
use oxcfpq::{Backend, Database, Options, PropertyPaths};
use oxigraph::model::{GraphName, NamedNode, NamedOrBlankNode, Quad};
use oxigraph::sparql::QueryResults;
use oxigraph::store::Store;

use super::{PREFIX, oxigraph, store};

/// A grammar, and the same relation as a property path if it is one.
const RELATIONS: [(&str, Option<&str>); 7] = [
    (":p+", Some(":p+")),
    ("S -> :p S? ^:p", None),
    ("(:p | :q)*", Some("(:p|:q)*")),
    ("(^:q | :q)+", Some("(^:q|:q)+")),
    ("S -> :p S :q | ()", None),
    ("(:p | ^:p)+ & not :p ^:p", None),
    ("T -> () | :p+ ^:p+ & not :p+", None),
];

const XSD: &str = "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n";

/// The values of `:v` in one graph. The last two sets have ties or cycles under `ORDER BY`.
const VALUES: [&str; 8] = [
    "1 2 3 10 -4",
    "1 2.5 3e0 '4.5'^^xsd:float 10",
    "'a' 'b' 'ab'@en 'c'@en 'b'@fr :n1 _:b",
    "'2020-01-01'^^xsd:date '2020-01-03'^^xsd:date '2021-01-01'^^xsd:date",
    "'P1D'^^xsd:dayTimeDuration 'PT2H'^^xsd:dayTimeDuration 'P10D'^^xsd:dayTimeDuration",
    "0.5 2 7 'x'^^:t 'y'^^:t",
    "1 1.0 1e0 'NaN'^^xsd:double 'a' true 'x'^^:t <<(:n1:p(1))>> 0.125",
    "'2020-01-01T10:00:00'^^xsd:dateTime '2020-01-01T12:00:00Z'^^xsd:dateTime \
     '2020-01-01T13:00:00+01:00'^^xsd:dateTime '2022-01-01T00:00:00'^^xsd:dateTime 3",
];
const ORDERED_SETS: usize = 6;

fn pick<'t, T: ?Sized>(rng: &mut Rng, items: &[&'t T]) -> &'t T {
    items[rng.usize(..items.len())]
}

fn random_graph(rng: &mut Rng, set: usize, is_padded: bool) -> String {
    let nodes = [":n0", ":n1", ":n2", ":n3", ":n4", ":n5", ":n6", "_:b"];
    let values: Vec<_> = VALUES[set].split_whitespace().collect();
    let mut triples = String::new();
    for _ in 0..rng.usize(14..34) {
        let (subject, node) = (pick(rng, &nodes), pick(rng, &nodes));
        let value = pick(rng, &values).replace(":p(1)", " :p 1");
        triples += &match rng.usize(..12) {
            0..3 => format!("{subject} :p {node} . "),
            3 | 4 => format!("{subject} :q {node} . "),
            5 => format!("{subject} :q {value} . "),
            6 | 7 => format!("{subject} :kind :k{} . ", rng.usize(..2)),
            _ => format!("{subject} :v {value} . "),
        };
    }
    // With many more nodes than a side keeps, rows are computed on demand and from either end.
    for n in 0..if is_padded { 40 } else { 0 } {
        triples += &format!(":f{n} :p :g{n} . ");
    }
    triples += ":n0 :kind :k0 . :n1 :kind :k1 . :n2 :kind :k0 . :n3 :kind :k1 . ";
    format!("{XSD}{triples} :g {{ {triples} }}")
}

/// A copy of `data` in which `:r0`, `:r1`, … are the pairs of the relations.
fn with_pairs(data: &Store) -> Store {
    let plain = Store::new().unwrap();
    plain.extend(data.iter().map(Result::unwrap)).unwrap();
    let options = Options::new().with_backend(Backend::Reference);
    let reference = Database::with_options(data.clone(), options).unwrap();
    let iri = |name: &str| NamedNode::new_unchecked(format!("http://example.org/zoo#{name}"));
    for (index, (grammar, _)) in RELATIONS.iter().enumerate() {
        let query = format!("{PREFIX}SELECT ?x ?y {{ ?x cfpq:path ('{grammar}' ?y) }}");
        let QueryResults::Solutions(pairs) = reference.query(&query).unwrap() else {
            unreachable!()
        };
        // A literal can be a source but not a subject, so each pair is a node of its own.
        for (number, pair) in pairs.map(Result::unwrap).enumerate() {
            let node = NamedOrBlankNode::from(iri(&format!("pair{index}-{number}")));
            for graph in [GraphName::DefaultGraph, iri("g").into()] {
                for end in ["x", "y"] {
                    let predicate = iri(&format!("r{index}{end}"));
                    let quad = Quad::new(node.clone(), predicate, pair[end].clone(), graph.clone());
                    plain.insert(&quad).unwrap();
                }
            }
        }
    }
    plain
}

/// Writes one question, with path functions or `plain`.
struct Writer {
    rng: Rng,
    plain: bool,
    is_ordered: bool,
    fresh: usize,
    /// The variables that hang on each end, starting with the end.
    variables: [Vec<String>; 2],
}

impl Writer {
    fn fresh(&mut self) -> String {
        self.fresh += 1;
        format!("?v{}", self.fresh)
    }

    fn pick(&mut self, items: &[&'static str]) -> &'static str {
        pick(&mut self.rng, items)
    }

    fn variable(&mut self, side: usize) -> String {
        self.variables[side][self.rng.usize(..self.variables[side].len())].clone()
    }

    fn any_variable(&mut self) -> String {
        let side = self.rng.usize(..2);
        self.variable(side)
    }

    fn visible(&mut self, side: usize) -> String {
        let name = self.fresh();
        self.variables[side].push(name.clone());
        name
    }

    fn relation(&mut self, a: &str, b: &str) -> String {
        let index = self.rng.usize(..RELATIONS.len());
        match (RELATIONS[index], self.rng.usize(..3)) {
            _ if self.plain => {
                let [x, y] =
                    [(a, 'x'), (b, 'y')].map(|(end, name)| format!("?pair :r{index}{name} {end}"));
                let ends = [a, b].into_iter().filter(|end| end.starts_with('?'));
                format!(
                    "{{ SELECT {} {{ {x} . {y} }} }}",
                    ends.collect::<Vec<_>>().join(" ")
                )
            }
            ((_, Some(path)), 0) => format!("{a} {path} {b} ."),
            ((grammar, _), _) => format!("{a} cfpq:path ('{grammar}' {b}) ."),
        }
    }

    /// One step from `a` to `b`, in either direction.
    fn link(&mut self, a: &str, b: &str) -> String {
        let (a, b) = if self.rng.bool() { (a, b) } else { (b, a) };
        match self.rng.usize(..3) {
            0 => self.relation(a, b),
            _ => format!("{a} {} {b} .", self.pick(&[":p", ":q", ":kind"])),
        }
    }

    fn value(&mut self, side: usize) -> String {
        let name = self.variable(side);
        match self.rng.usize(..9) {
            0 => format!("STR({name})"),
            1 => format!("STRLEN(STR({name}))"),
            2 => format!("({name} + 1)"),
            _ => name,
        }
    }

    /// A pattern that hangs on `name`, with variables of its own.
    fn beside(&mut self, name: &str) -> String {
        let (other, third) = (self.fresh(), self.fresh());
        match self.rng.usize(..7) {
            0 => format!("{name} :kind :k0 ."),
            1 => self.relation(name, ":n1"),
            2 => format!("{} {}", self.link(name, &other), self.link(&other, &third)),
            3 => format!("{name} :v {other} FILTER({other} > 1)"),
            4 => format!(
                "{} FILTER NOT EXISTS {{ {} }}",
                self.link(name, &other),
                self.link(&other, &third)
            ),
            _ => self.link(name, &other),
        }
    }

    /// A pattern that leads from `a` to `b`.
    fn between(&mut self, a: &str, b: &str) -> String {
        let middle = self.fresh();
        match self.rng.usize(..7) {
            0 | 1 => format!("{} {}", self.link(a, &middle), self.link(&middle, b)),
            2 => format!("{{ {} }} UNION {{ {} }}", self.link(a, b), self.link(a, b)),
            3 => format!("{a} :v {middle} . {b} :v {middle} ."),
            4 => format!("{} FILTER(isIRI({a}))", self.link(a, b)),
            _ => self.link(a, b),
        }
    }

    fn one_sided_condition(&mut self, side: usize) -> String {
        let name = self.variable(side);
        let end = self.variables[side][0].clone();
        match self.rng.usize(..8) {
            0 | 1 => format!(
                "{}({name})",
                self.pick(&["isIRI", "!isBlank", "isLiteral", "!BOUND"])
            ),
            2 => format!("{} >= 2", self.value(side)),
            3 => format!("{name} != :n2"),
            4 if self.plain => format!("EXISTS {{ ?r :r0x {end} ; :r0y :n1 }}"),
            4 => format!("cfpq:reaches({end}, ':p+', :n1)"),
            _ => format!(
                "{} {{ {} }}",
                self.pick(&["EXISTS", "NOT EXISTS"]),
                self.beside(&end)
            ),
        }
    }

    fn two_sided_condition(&mut self, depth: usize) -> String {
        let side = self.rng.usize(..2);
        let (a, b) = (self.value(side), self.value(1 - side));
        match self.rng.usize(..if depth == 0 { 9 } else { 13 }) {
            0..5 => format!(
                "{a} {} {b}",
                self.pick(&["=", "!=", "!=", "<", "<=", ">", ">="])
            ),
            5 => format!("sameTerm({a}, {b})"),
            6 => format!("STRLEN(STR({a})) + {b} > 25"),
            7 => format!(
                "{} {{ {} }}",
                self.pick(&["EXISTS", "NOT EXISTS"]),
                self.between("?x", "?y")
            ),
            8 if self.plain => "EXISTS { ?r :r2x ?y ; :r2y ?x }".into(),
            8 => "cfpq:reaches(?y, '(:p | :q)*', ?x)".into(),
            9 => format!("!({})", self.two_sided_condition(depth - 1)),
            10 => format!(
                "({} || {})",
                self.one_sided_condition(side),
                self.two_sided_condition(0)
            ),
            _ => {
                let [a, b] = [(); 2].map(|()| self.two_sided_condition(depth - 1));
                format!("({a} {} {b})", self.pick(&["&&", "||"]))
            }
        }
    }

    fn step(&mut self) -> String {
        let side = self.rng.usize(..2);
        let end = self.variables[side][0].clone();
        match self.rng.usize(..21) {
            0..3 => format!("{end} :v {} .", self.visible(side)),
            3 => format!("OPTIONAL {{ {end} :v {} }}", self.visible(side)),
            4 => {
                let (from, to) = (self.variable(side), self.visible(side));
                self.link(&from, &to)
            }
            5 => format!("{{ {} }}", self.beside(&end)),
            6 => format!(
                "{} {{ {} }}",
                self.pick(&["OPTIONAL", "MINUS"]),
                self.beside(&end)
            ),
            7 => format!("BIND({} AS {})", self.value(side), self.visible(side)),
            8 => format!(
                "VALUES {} {{ :n0 :n1 :n1 :n3 :n4 {} }}",
                self.variable(side),
                self.pick(&["", "1", "UNDEF"])
            ),
            9..12 => format!("FILTER({})", self.one_sided_condition(side)),
            12..17 => format!("FILTER({})", self.two_sided_condition(2)),
            17 => format!(
                "BIND({} + {} AS {})",
                self.value(0),
                self.value(1),
                self.visible(side)
            ),
            _ => {
                let (a, b) = match self.rng.usize(..4) {
                    0 => (self.variable(0), self.variable(1)),
                    _ => ("?x".into(), "?y".into()),
                };
                let (keyword, between) = (
                    self.pick(&["", "", "MINUS", "MINUS", "OPTIONAL"]),
                    self.between(&a, &b),
                );
                match keyword {
                    "" if !between.contains("FILTER") => between,
                    _ => format!("{keyword} {{ {between} }}"),
                }
            }
        }
    }

    fn pattern(&mut self) -> String {
        let mut parts = vec![self.relation("?x", "?y")];
        parts.extend((0..self.rng.usize(..4)).map(|_| self.step()));
        if parts.len() > 1 && !parts[1].starts_with("BIND") && self.rng.usize(..5) == 0 {
            parts.swap(0, 1);
        }
        let body = parts.join(" ");
        let all = self.variables.concat().join(" ");
        match self.rng.usize(..17) {
            0 => format!("{{ SELECT {all} {{ {body} }} }} {}", self.step()),
            1 => format!("{{ SELECT DISTINCT ?x ?y {{ {body} }} }}"),
            2 => format!("{{ {body} }} UNION {{ {} }}", self.relation("?y", "?x")),
            3 => format!("?x :kind ?kind OPTIONAL {{ {body} }}"),
            4 if !body.contains("MINUS") && !body.contains("VALUES") => {
                format!("GRAPH :g {{ {body} }}")
            }
            5 | 6 => {
                let keyword = self.pick(&["FILTER EXISTS", "FILTER NOT EXISTS", "MINUS"]);
                self.variables = [vec!["?x".into()], vec!["?kind".into()]];
                // What `MINUS` means inside `EXISTS` is disputed.
                let keyword = if body.contains("MINUS") {
                    "MINUS"
                } else {
                    keyword
                };
                format!("?x :kind ?kind {keyword} {{ {body} }}")
            }
            7 => format!("{body} VALUES ?x {{ :n0 :n1 }}"),
            _ => body,
        }
    }

    fn aggregate(&mut self) -> String {
        let side = self.rng.usize(..2);
        let (name, value) = (self.variable(side), self.value(side));
        let distinct = self.pick(&["", "", "DISTINCT"]);
        match self.rng.usize(..if self.is_ordered { 10 } else { 8 }) {
            0 | 1 => format!("COUNT({distinct} *)"),
            2 => format!("COUNT({name})"),
            3 | 4 if self.is_ordered => format!("COUNT(DISTINCT {name})"),
            5 | 6 if self.is_ordered => {
                format!("{}({distinct} {value})", self.pick(&["SUM", "AVG"]))
            }
            7 => format!(
                "SUM(STRLEN(STR({name})) * STRLEN(STR({})))",
                self.variable(1 - side)
            ),
            8 | 9 => format!("{}({name})", self.pick(&["MIN", "MAX"])),
            _ => format!("SUM({value})"),
        }
    }

    /// Sorts by all of `columns`, so that solutions which tie are the same.
    fn order(&mut self, columns: &[String]) -> String {
        let mut columns = columns.to_vec();
        self.rng.shuffle(&mut columns);
        let keys = columns
            .iter()
            .map(|name| format!("{}({name})", pick(&mut self.rng, &["ASC", "DESC"])));
        let keys = keys.collect::<Vec<_>>().join(" ");
        format!(
            "ORDER BY {keys} LIMIT {} OFFSET {}",
            self.rng.usize(..6),
            self.rng.usize(..3)
        )
    }

    fn question(&mut self) -> String {
        let pattern = self.pattern();
        let mut keys: Vec<String> = (0..self.rng.usize(..3))
            .map(|_| self.any_variable())
            .collect();
        keys.dedup();
        // Computed values mix the types.
        let is_sorted = self.is_ordered && !pattern.contains("BIND") && self.rng.usize(..3) == 0;
        self.is_ordered &= !pattern.contains("BIND") || self.rng.bool();
        let listed = keys.join(" ");
        if self.rng.usize(..3) == 0 && !keys.is_empty() {
            let order = if is_sorted {
                self.order(&keys)
            } else {
                String::new()
            };
            return format!(
                "SELECT {} {listed} {{ {pattern} }} {order}",
                self.pick(&["", "DISTINCT"])
            );
        }
        let grouping = if keys.is_empty() {
            String::new()
        } else {
            format!("GROUP BY {listed}")
        };
        let mut aggregates = String::new();
        for _ in 0..self.rng.usize(1..3) {
            let (aggregate, name) = (self.aggregate(), self.fresh());
            aggregates += &format!("({aggregate} AS {name}) ");
            keys.extend(aggregate.starts_with("COUNT").then_some(name));
        }
        let order = if is_sorted && !keys.is_empty() {
            self.order(&keys)
        } else {
            String::new()
        };
        format!("SELECT {listed} {aggregates} {{ {pattern} }} {grouping} {order}")
    }
}

fn random_question(seed: u64, set: usize, plain: bool) -> String {
    let mut writer = Writer {
        rng: Rng::with_seed(seed),
        plain,
        is_ordered: set < ORDERED_SETS,
        fresh: 0,
        variables: [vec!["?x".into()], vec!["?y".into()]],
    };
    format!("{PREFIX}{}", writer.question())
}

/// The solutions with their full terms, sorted unless the query sorts them.
fn solutions(results: QueryResults<'_>, query: &str) -> Vec<String> {
    let QueryResults::Solutions(solutions) = results else {
        unreachable!()
    };
    let line = |values: &[_]| {
        let show = |term: &Option<oxigraph::model::Term>| {
            term.as_ref().map_or("-".into(), ToString::to_string)
        };
        values.iter().map(show).collect::<Vec<_>>().join(" ")
    };
    let mut lines: Vec<String> = solutions.map(|row| line(row.unwrap().values())).collect();
    if !query.contains("ORDER BY") {
        lines.sort();
    }
    lines
}

#[test]
fn factorizing_changes_no_answer() {
    const QUESTIONS: u64 = 40;
    let rounds = std::env::var("OXCFPQ_TEST_ROUNDS").map_or(40, |rounds| rounds.parse().unwrap());
    let (mut factorized, mut filled, mut faults) = (0, 0, Vec::new());
    for (round, set) in (0..rounds).zip((0..VALUES.len()).cycle()) {
        let data = store(&random_graph(
            &mut Rng::with_seed(round),
            set,
            round % 5 == 4,
        ));
        let plain = with_pairs(&data);
        let options = Options::new().with_property_paths(PropertyPaths::Matrix);
        let database = Database::with_options(data, options).unwrap();
        for seed in round * QUESTIONS..(round + 1) * QUESTIONS {
            let query = random_question(seed, set, true);
            let parsed = oxigraph().without_optimizations().parse_query(&query);
            let parsed = parsed.unwrap_or_else(|error| panic!("{query}\n{error}"));
            let expected = solutions(parsed.on_store(&plain).execute().unwrap(), &query);
            let (query, request) = (
                random_question(seed, set, false),
                database.request().with_explanation(),
            );
            let results = request
                .query(&query)
                .unwrap_or_else(|error| panic!("{query}\n{error}"));
            let found = solutions(results, &query);
            if found != expected {
                let [found, expected] = [(&found, &expected), (&expected, &found)].map(|(a, b)| {
                    (
                        a.len(),
                        a.iter()
                            .filter(|line| !b.contains(line))
                            .take(2)
                            .collect::<Vec<_>>(),
                    )
                });
                faults.push(format!(
                    "seed {seed}, set {set}: {query}\n  ours {found:?}\n  plain {expected:?}"
                ));
            }
            factorized += u64::from(request.explanation().unwrap().contains("factorized"));
            filled += u64::from(expected.len() > 1);
        }
    }
    assert!(
        faults.is_empty(),
        "{} wrong:\n{}",
        faults.len(),
        faults.join("\n")
    );
    assert!(
        factorized > rounds * QUESTIONS / 2,
        "only {factorized} were factorized"
    );
    assert!(
        filled > rounds * QUESTIONS / 4,
        "only {filled} answers have several solutions"
    );
}
