//! The file that says which edge lists a cache folder has: a checksum, and then a line of JSON.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::{env, fs, io};

use flate2::Crc;
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use serde::{Deserialize, Serialize};

use super::stamp::Stamp;
use crate::database::versions::{CachedLists, Key, ListsFile, Touched};
use crate::projection::Needs;
use crate::sparql::ActiveGraph;

const CATALOG: &str = "catalog";

#[derive(Serialize, Deserialize)]
struct Catalog {
    writer: String,
    stamp: Stamp,
    lists: Vec<Listed>,
}

#[derive(Serialize, Deserialize)]
struct Listed {
    file: ListsFile,
    /// As in N-Quads, or `DEFAULT`. `None` for all graphs.
    graphs: Option<Vec<String>>,
    needs: Needs,
    /// As in N-Quads.
    touched: Vec<String>,
}

/// Another version or processor may lay the files out in another way.
fn writer() -> String {
    format!("{} {}", env!("CARGO_PKG_VERSION"), env::consts::ARCH)
}

fn checksum(json: &str) -> String {
    let mut crc = Crc::new();
    crc.update(json.as_bytes());
    crc.sum().to_string()
}

/// `None` unless the catalog is whole, and about the store with this stamp.
pub(super) fn read(folder: &Path, stamp: &Stamp) -> Option<Vec<Arc<CachedLists>>> {
    let text = fs::read_to_string(folder.join(CATALOG)).ok()?;
    let (_, json) = (text.split_once('\n')).filter(|(sum, json)| *sum == checksum(json))?;
    let catalog: Catalog = serde_json::from_str(json).ok()?;
    (catalog.writer == writer() && catalog.stamp == *stamp)
        .then(|| catalog.lists.into_iter().filter_map(revive).collect())
}

/// Replaces the catalog in one step, and removes the files that it does not name.
pub(super) fn write(folder: &Path, stamp: &Stamp, lists: &[Arc<CachedLists>]) -> io::Result<()> {
    let catalog = Catalog {
        writer: writer(),
        stamp: stamp.clone(),
        lists: lists.iter().filter_map(|it| describe(it)).collect(),
    };
    let json = serde_json::to_string(&catalog)?;
    let draft = folder.join(format!("{}.draft", BlankNode::default().as_str()));
    fs::write(&draft, format!("{}\n{json}", checksum(&json)))?;
    fs::rename(draft, folder.join(CATALOG))?;
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let is_ours = (path.extension()).is_some_and(|it| it == "edges" || it == "draft");
        if is_ours && !catalog.lists.iter().any(|it| path.ends_with(&it.file.name)) {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

/// `None` if the lists have no file, or name a term that would not be read back, as an invalid IRI.
fn describe(cached: &CachedLists) -> Option<Listed> {
    fn text<T: Display + PartialEq>(item: &T, parse: fn(&str) -> Option<T>) -> Option<String> {
        Some(item.to_string()).filter(|text| parse(text).as_ref() == Some(item))
    }
    let graphs = match cached.scope.graphs() {
        Some(graphs) => Some(
            graphs
                .iter()
                .map(|it| text(it, graph))
                .collect::<Option<_>>()?,
        ),
        None => None,
    };
    let touched = cached.touched.affecting(&cached.scope);
    Some(Listed {
        file: cached.file.lock().clone()?,
        graphs,
        needs: cached.scope.needs.clone(),
        touched: (touched.iter().map(|it| text(&**it, quad))).collect::<Option<_>>()?,
    })
}

fn revive(listed: Listed) -> Option<Arc<CachedLists>> {
    let graphs = match listed.graphs {
        Some(names) => ActiveGraph::Merge(names.iter().map(|it| graph(it)).collect::<Option<_>>()?),
        None => ActiveGraph::All,
    };
    let cached = CachedLists::new(Key::new(graphs, listed.needs), Touched::default());
    *cached.file.lock() = Some(listed.file);
    let touched = listed.touched.iter().map(|it| quad(it).map(Arc::new));
    (cached.touched.extend(touched.collect::<Option<_>>()?)).then_some(cached)
}

fn quad(text: &str) -> Option<Quad> {
    Quad::from_str(text).ok()
}

fn graph(text: &str) -> Option<GraphName> {
    if text == GraphName::DefaultGraph.to_string() {
        return Some(GraphName::DefaultGraph);
    }
    let name = NamedOrBlankNode::try_from(Term::from_str(text).ok()?);
    name.ok().map(GraphName::from)
}
