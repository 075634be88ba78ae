//! The known answers on real ontologies and program graphs: every row of `data/expected.tsv`.

mod download;
mod owl;
mod questions;

use std::path::{Path, PathBuf};

use oxcfpq::oxigraph::model::{NamedNode, Quad, Term};
use oxcfpq::oxigraph::sparql::QueryResults;
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Backend, Database, Options};

use crate::support::{oxcfpq, public_data};

pub struct Row {
    pub grammar: String,
    pub data: String,
    pub pairs: u64,
}

impl Row {
    pub fn file(&self) -> PathBuf {
        public_data("data").join(&self.data)
    }

    fn store(&self) -> Store {
        let store = Store::new().unwrap();
        Database::new(store.clone()).load(self.file()).unwrap();
        store
    }
}

/// The rows whose data file is `wanted`, of which there must be `count`.
pub fn rows(count: usize, wanted: impl Fn(&str) -> bool) -> Vec<Row> {
    let table = include_str!("../../../data/expected.tsv");
    let row = |line: &str| {
        let fields: Vec<&str> = line.split('\t').collect();
        Row {
            grammar: fields[0].to_owned(),
            data: fields[1].to_owned(),
            pairs: fields[2].parse().unwrap(),
        }
    };
    let rows = table.lines().skip(1).map(row);
    let rows: Vec<Row> = rows.filter(|row| wanted(&row.data)).collect();
    assert_eq!(rows.len(), count);
    rows
}

/// Counts the pairs in the engine, and also by listing them.
fn check_in_sparql(store: &Store, row: &Row, copies: u64) {
    let pattern = format!("?x cfpq:path (grammar:{} ?y)", row.grammar);
    for backend in [Backend::Cpu, Backend::Reference] {
        let options = Options::new().with_backend(backend);
        let database = Database::with_options(store.clone(), options).unwrap();
        let select = |what| match database.query(&format!("SELECT {what} {{ {pattern} }}")) {
            Ok(QueryResults::Solutions(solutions)) => solutions.map(Result::unwrap),
            _ => panic!("{pattern} gave no solutions"),
        };
        let case = format!("{} on {copies} of {}, {backend:?}", row.grammar, row.data);
        let expected = row.pairs * copies;
        assert_eq!(select("?x ?y").count() as u64, expected, "{case}");
        let counted = select("(COUNT(*) AS ?n)").next().unwrap();
        assert_eq!(counted["n"], Term::Literal(expected.into()), "{case}");
    }
}

/// A grammar that is not built in is the benchmark's.
fn check_on_the_command_line(row: &Row) {
    let file = format!("benches/closure/{}.cfg", row.grammar);
    let grammar = if Path::new(&file).exists() {
        &file
    } else {
        &row.grammar
    };
    let mut command = oxcfpq();
    command.args(["pairs", "--count", "--backend", "cpu"]);
    command
        .arg("--grammar")
        .arg(grammar)
        .arg("--data")
        .arg(row.file());
    let output = command.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {errors}");
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_eq!(printed.trim(), row.pairs.to_string(), "{command:?}");
}

#[test]
#[ignore = "needs the public data"]
fn the_papers_ontologies() {
    for row in rows(33, |data| data.starts_with("ontologies/")) {
        check_in_sparql(&row.store(), &row, 1);
    }
}

/// The paper's g1, g2 and g3 are eight disjoint copies of an ontology each.
#[test]
#[ignore = "needs the public data"]
fn the_papers_synthetic_graphs() {
    const COPIES: u64 = 8;
    let originals = ["/funding.rdf", "/wine.rdf", "/pizza.owl"];
    for row in rows(9, |data| originals.iter().any(|name| data.ends_with(name))) {
        let copies = Store::new().unwrap();
        for quad in row.store().iter().map(Result::unwrap) {
            for copy in 0..COPIES {
                let rename = |term: String| NamedNode::new_unchecked(format!("urn:{copy}:{term}"));
                let quad = Quad {
                    subject: rename(quad.subject.to_string()).into(),
                    object: rename(quad.object.to_string()).into(),
                    ..quad.clone()
                };
                copies.insert(&quad).unwrap();
            }
        }
        check_in_sparql(&copies, &row, COPIES);
    }
}

#[test]
#[ignore = "needs the public data"]
fn large_ontologies_programs_and_cycles() {
    let wanted = |data: &str| {
        !["ontologies/", "taxonomy", "whole-programs/"]
            .iter()
            .any(|it| data.contains(it))
    };
    rows(22, wanted).iter().for_each(check_on_the_command_line);
}

#[test]
#[ignore = "needs the public data"]
fn taxonomy() {
    let wanted = |data: &str| data.contains("taxonomy");
    rows(4, wanted).iter().for_each(check_on_the_command_line);
}
