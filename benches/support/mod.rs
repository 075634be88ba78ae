//! The graphs that a benchmark runs on: the public ones, or any file that the caller names.
#![allow(dead_code, reason = "each benchmark uses a part")]

use std::env;
use std::path::{Path, PathBuf};

use oxcfpq::Database;
use oxcfpq::oxigraph::model::{NamedNode, Term};
use oxcfpq::oxigraph::sparql::QueryResults;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The public hierarchies, each with its file and the identifiers of its [`Classes`].
const HIERARCHIES: [(&str, &str, [&str; 4]); 2] = [
    (
        "go",
        "data/large/go.nt.gz",
        ["GO_0008150", "GO_0006915", "GO_0000001", "GO_0000011"],
    ),
    (
        "taxonomy",
        "data/large/taxonomy.nt.gz",
        [
            "NCBITaxon_1",
            "NCBITaxon_40674",
            "NCBITaxon_9606",
            "NCBITaxon_10090",
        ],
    ),
];

/// A file of the public data, which `data/fetch.py` downloads.
pub fn public_data(relative: &str) -> Result<PathBuf> {
    let folder = env::var_os("OXCFPQ_TEST_DATA").unwrap_or_else(|| "data/public".into());
    let path = Path::new(&folder).join(relative);
    if !path.exists() {
        return Err(format!("{} is missing; data/fetch.py makes it", path.display()).into());
    }
    Ok(path)
}

/// What messages and tables call a file: its name up to the first dot.
pub fn stem(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    name.split('.').next().unwrap_or_default().to_owned()
}

/// A graph of `rdfs:subClassOf`.
pub struct Hierarchy {
    pub name: String,
    pub file: PathBuf,
    classes: Option<[&'static str; 4]>,
}

/// The classes that a benchmark's queries start from.
pub struct Classes {
    pub root: NamedNode,
    pub inner: NamedNode,
    /// Two classes of the same generation.
    pub leaves: [NamedNode; 2],
}

impl Hierarchy {
    /// Those that the command line names, or else `defaults`.
    pub fn chosen(defaults: &[&str]) -> Result<Vec<Self>> {
        let arguments = env::args().skip(1).filter(|it| !it.starts_with("--"));
        let named = arguments.map(|it| Self::named(&it));
        let named = named.collect::<Result<Vec<_>>>()?;
        if named.is_empty() {
            return defaults.iter().map(|name| Self::named(name)).collect();
        }
        Ok(named)
    }

    /// `go`, `taxonomy`, `wine`, or the path of a file.
    pub fn named(name: &str) -> Result<Self> {
        let (file, classes) = match HIERARCHIES.iter().find(|known| known.0 == name) {
            Some(&(_, file, classes)) => (public_data(file)?, Some(classes)),
            None if name == "wine" => (public_data("data/ontologies/wine.rdf")?, None),
            None => (name.into(), None),
        };
        Ok(Self {
            name: stem(&file),
            file,
            classes,
        })
    }

    /// In a caller's graph these are the class with the most descendants, its child with the most
    /// children, and two leaves with one parent.
    pub fn classes(&self, loaded: &Database) -> Result<Classes> {
        let [root, inner, first, second] = match self.classes {
            Some(identifiers) => identifiers
                .map(|it| NamedNode::new_unchecked(format!("http://purl.obolibrary.org/obo/{it}"))),
            None => {
                let most = "GROUP BY ?c ORDER BY DESC(COUNT(*))";
                let root = first_class(loaded, "?x rdfs:subClassOf+ ?c", most)?;
                let below =
                    format!("?c rdfs:subClassOf {root} OPTIONAL {{ ?x rdfs:subClassOf ?c }}");
                let siblings = "rdfs:subClassOf/^rdfs:subClassOf";
                let leaf = "FILTER NOT EXISTS { ?x rdfs:subClassOf ?c }";
                let with_sibling = format!("?c {siblings} ?d FILTER(?c != ?d && isIRI(?d)) {leaf}");
                let first = first_class(loaded, &with_sibling, "")?;
                let beside = format!("{first} {siblings} ?c FILTER(?c != {first})");
                let second = first_class(loaded, &beside, "")?;
                [root, first_class(loaded, &below, most)?, first, second]
            }
        };
        Ok(Classes {
            root,
            inner,
            leaves: [first, second],
        })
    }
}

/// The first IRI that `pattern` binds to `?c`.
fn first_class(database: &Database, pattern: &str, modifiers: &str) -> Result<NamedNode> {
    let query = format!("SELECT ?c {{ {pattern} FILTER isIRI(?c) }} {modifiers} LIMIT 1");
    if let QueryResults::Solutions(mut solutions) = database.query(&query)?
        && let Some(solution) = solutions.next().transpose()?
        && let Some(Term::NamedNode(class)) = solution.get("c")
    {
        return Ok(class.clone());
    }
    Err(format!("the graph has no class ?c with {pattern}").into())
}
