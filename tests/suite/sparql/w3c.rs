//! The W3C's SPARQL 1.1 syntax, query and update tests, through `Database` and beside Oxigraph.

use std::error::Error;
use std::fs;
use std::path::PathBuf;

use oxcfpq::{Database, Options, PropertyPaths};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::dataset::CanonicalizationAlgorithm;
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{
    BlankNode, Dataset, Graph, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term,
};
use oxigraph::sparql::QueryResults;
use oxigraph::sparql::results::{
    QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput,
};
use oxigraph::store::Store;
use spargebra::{GraphUpdateOperation, SparqlParser};

use super::oxigraph;
use crate::support::public_data;

/// Stands for the suite's folder. Nothing is fetched from it.
const ROOT: &str = "http://w3c.invalid/";
const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";
const RS: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn iri(term: &Term) -> &str {
    match term {
        Term::NamedNode(iri) => iri.as_str(),
        Term::Literal(literal) => literal.value(),
        other => panic!("{other} names nothing"),
    }
}

fn file(address: &Term) -> PathBuf {
    public_data(&iri(address).replace(ROOT, "w3c/sparql11/"))
}

fn extension(address: &Term) -> &str {
    iri(address).rsplit('.').next().unwrap()
}

fn quads(address: &Term, graph: GraphName) -> Vec<Quad> {
    let parser = RdfParser::from_format(RdfFormat::from_extension(extension(address)).unwrap());
    let parser = parser
        .with_base_iri(iri(address))
        .unwrap()
        .with_default_graph(graph);
    let bytes = fs::read(file(address)).unwrap();
    parser
        .rename_blank_nodes()
        .for_slice(&bytes)
        .map(Result::unwrap)
        .collect()
}

struct Document(Graph);

impl Document {
    fn read(address: &Term) -> Self {
        let quads = quads(address, GraphName::DefaultGraph);
        Self(
            quads
                .into_iter()
                .map(oxigraph::model::Triple::from)
                .collect(),
        )
    }

    fn all(&self, subject: &Term, namespace: &str, name: &str) -> Vec<Term> {
        let subject = NamedOrBlankNode::try_from(subject.clone()).unwrap();
        let predicate = NamedNode::new(format!("{namespace}{name}")).unwrap();
        self.0
            .objects_for_subject_predicate(&subject, &predicate)
            .map(Term::from)
            .collect()
    }

    fn one(&self, subject: &Term, namespace: &str, name: &str) -> Option<Term> {
        self.all(subject, namespace, name).pop()
    }

    fn instance(&self, namespace: &str, name: &str) -> Option<Term> {
        let class = NamedNode::new(format!("{namespace}{name}")).unwrap();
        self.0
            .subject_for_predicate_object(rdf::TYPE, &class)
            .map(Term::from)
    }

    fn list(&self, name: &str) -> Vec<Term> {
        let mut cell = self.one(&self.instance(MF, "Manifest").unwrap(), MF, name);
        let items = std::iter::from_fn(|| {
            let item = self.one(cell.as_ref()?, rdf::FIRST.as_str(), "")?;
            cell = self.one(cell.as_ref()?, rdf::REST.as_str(), "");
            Some(item)
        });
        items.collect()
    }

    fn store(&self, description: &Term, namespace: &str) -> Store {
        let store = Store::new().unwrap();
        for data in self.all(description, namespace, "data") {
            store.extend(quads(&data, GraphName::DefaultGraph)).unwrap();
        }
        for graph in self.all(description, namespace, "graphData") {
            let data = self.one(&graph, UT, "graph").unwrap_or(graph.clone());
            let name = self.one(&graph, rdfs::LABEL.as_str(), "").unwrap_or(graph);
            let name = NamedNode::new(iri(&name)).unwrap();
            store.insert_named_graph(&name).unwrap();
            store.extend(quads(&data, name.into())).unwrap();
        }
        store
    }
}

/// Equal for results that differ only in blank node labels, or in how a store writes a value.
fn comparable(quads: impl IntoIterator<Item = Quad>) -> Dataset {
    let store = Store::new().unwrap();
    store.extend(quads).unwrap();
    let mut dataset: Dataset = store.iter().map(Result::unwrap).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn table(rows: Vec<Vec<(String, Term)>>, ordered: bool) -> Dataset {
    comparable(rows.into_iter().zip(0_i64..).flat_map(|(row, index)| {
        let node = BlankNode::default();
        let position = (
            String::new(),
            Literal::from(if ordered { index } else { 0 }).into(),
        );
        row.into_iter()
            .chain([position])
            .map(move |(variable, value)| {
                let column = NamedNode::new_unchecked(format!("{ROOT}{variable}"));
                Quad::new(node.clone(), column, value, GraphName::DefaultGraph)
            })
    }))
}

fn truth(answer: bool) -> Dataset {
    table(
        vec![vec![("answer".into(), Literal::from(answer).into())]],
        false,
    )
}

fn row(solution: &oxigraph::sparql::QuerySolution) -> Vec<(String, Term)> {
    solution
        .iter()
        .map(|(name, value)| (name.as_str().into(), value.clone()))
        .collect()
}

fn found(results: QueryResults<'_>, ordered: bool) -> Outcome<Dataset> {
    Ok(match results {
        QueryResults::Boolean(answer) => truth(answer),
        QueryResults::Solutions(solutions) => {
            let rows = solutions.map(|solution| solution.map(|solution| row(&solution)));
            table(rows.collect::<Result<_, _>>()?, ordered)
        }
        QueryResults::Graph(triples) => {
            let quads = triples.map(|triple| triple.map(|t| t.in_graph(GraphName::DefaultGraph)));
            comparable(quads.collect::<Result<Vec<_>, _>>()?)
        }
    })
}

fn expected(address: &Term, ordered: bool) -> Outcome<Dataset> {
    if let Some(format) = QueryResultsFormat::from_extension(extension(address)) {
        let bytes = fs::read(file(address))?;
        return Ok(
            match QueryResultsParser::from_format(format).for_slice(&bytes)? {
                SliceQueryResultsParserOutput::Boolean(answer) => truth(answer),
                SliceQueryResultsParserOutput::Solutions(solutions) => table(
                    solutions.map(|solution| row(&solution.unwrap())).collect(),
                    ordered,
                ),
            },
        );
    }
    let document = Document::read(address);
    let Some(set) = document.instance(RS, "ResultSet") else {
        return Ok(comparable(quads(address, GraphName::DefaultGraph)));
    };
    let cell = |binding: Term| {
        let [name, value] =
            ["variable", "value"].map(|part| document.one(&binding, RS, part).unwrap());
        (iri(&name).to_owned(), value)
    };
    let row = |solution| {
        document
            .all(&solution, RS, "binding")
            .into_iter()
            .map(cell)
            .collect()
    };
    Ok(table(
        document
            .all(&set, RS, "solution")
            .into_iter()
            .map(row)
            .collect(),
        false,
    ))
}

/// Neither engine may `LOAD` or call a `SERVICE`.
#[derive(Clone, Copy, Debug)]
enum Engine {
    Ours(PropertyPaths),
    Oxigraph,
}

impl Engine {
    fn request(mode: PropertyPaths, store: &Store, address: &Term) -> oxcfpq::Request {
        let options = Options::new().with_property_paths(mode);
        let options = options.with_remote_load(false).with_remote_service(false);
        let database = Database::with_options(store.clone(), options).unwrap();
        database.request().with_base_iri(iri(address)).unwrap()
    }

    fn parser(address: &Term) -> SparqlParser {
        SparqlParser::new().with_base_iri(iri(address)).unwrap()
    }

    fn query(self, store: &Store, address: &Term) -> Outcome<QueryResults<'static>> {
        let text = fs::read_to_string(file(address))?;
        Ok(match self {
            Self::Ours(mode) => Self::request(mode, store, address).query(&text)?,
            Self::Oxigraph => {
                let query = Self::parser(address).parse_query(&text)?;
                oxigraph().for_query(query).on_store(store).execute()?
            }
        })
    }

    fn update(self, store: &Store, address: &Term) -> Outcome {
        let text = fs::read_to_string(file(address))?;
        match self {
            Self::Ours(mode) => Self::request(mode, store, address).update(&text)?,
            Self::Oxigraph => {
                // Oxigraph has no switch for it. Each `LOAD` of the suite is meant to fail silently.
                let mut update = Self::parser(address).parse_update(&text)?;
                update
                    .operations
                    .retain(|step| !matches!(step, GraphUpdateOperation::Load { .. }));
                oxigraph().for_update(update).on_store(store).execute()?;
            }
        }
        Ok(())
    }

    fn parses(self, address: &Term, is_update: bool) -> bool {
        let store = Store::new().unwrap();
        let error = match is_update {
            true => self.update(&store, address).err(),
            false => self.query(&store, address).err(),
        };
        error.is_none_or(|error| {
            !error.is::<spargebra::SparqlSyntaxError>()
                && !matches!(error.downcast_ref(), Some(oxcfpq::Error::Query(_)))
        })
    }

    fn run(self, manifest: &Document, test: &Term) -> Outcome {
        let kind = manifest.one(test, rdf::TYPE.as_str(), "").unwrap();
        let kind = iri(&kind).strip_prefix(MF).unwrap();
        let action = manifest.one(test, MF, "action").unwrap();
        let result = || manifest.one(test, MF, "result").unwrap();
        let passed = match kind {
            "QueryEvaluationTest" => {
                let query = manifest.one(&action, QT, "query").unwrap();
                let text = fs::read_to_string(file(&query))?.to_uppercase();
                let ordered = text.rsplit('}').next().unwrap().contains("ORDER BY");
                let results = self.query(&manifest.store(&action, QT), &query)?;
                found(results, ordered)? == expected(&result(), ordered)?
            }
            "UpdateEvaluationTest" => {
                let store = manifest.store(&action, UT);
                self.update(&store, &manifest.one(&action, UT, "request").unwrap())?;
                let contents = |store: Store| comparable(store.iter().map(Result::unwrap));
                contents(store) == contents(manifest.store(&result(), UT))
            }
            _ if kind.contains("Syntax") => {
                self.parses(&action, extension(&action) == "ru") == kind.starts_with("Positive")
            }
            _ => panic!("{test} is a {kind}"),
        };
        if passed {
            Ok(())
        } else {
            Err("the result differs".into())
        }
    }
}

/// Runs a manifest and those that it includes, and returns how many tests there were.
fn run(manifest: &Term, mode: PropertyPaths, faults: &mut Vec<String>) -> usize {
    let manifest = Document::read(manifest);
    let tests = manifest.list("entries");
    for test in &tests {
        let name = iri(test)
            .rsplit("data-sparql11/")
            .next()
            .unwrap()
            .replace("/manifest#", "/");
        if let Err(error) = Engine::Ours(mode).run(&manifest, test) {
            let theirs = Engine::Oxigraph
                .run(&manifest, test)
                .map_or("fails", |()| "passes");
            faults.push(format!("{name}, which Oxigraph {theirs}: {error}"));
        }
    }
    let included = manifest.list("include").into_iter();
    tests.len()
        + included
            .map(|other| run(&other, mode, faults))
            .sum::<usize>()
}

fn check(manifest: &str, mode: PropertyPaths, tests: usize) {
    let mut faults = Vec::new();
    let manifest = NamedNode::new(format!("{ROOT}{manifest}")).unwrap().into();
    let count = run(&manifest, mode, &mut faults);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(count, tests);
}

#[test]
#[ignore = "needs the public data"]
fn queries() {
    check("manifest-sparql11-query.ttl", PropertyPaths::Auto, 328);
    check("syntax-fed/manifest.ttl", PropertyPaths::Auto, 3);
}

#[test]
#[ignore = "needs the public data"]
fn queries_with_property_paths_on_the_closure() {
    check("manifest-sparql11-query.ttl", PropertyPaths::Matrix, 328);
}

#[test]
#[ignore = "needs the public data"]
fn updates() {
    check("manifest-sparql11-update.ttl", PropertyPaths::Auto, 157);
}
