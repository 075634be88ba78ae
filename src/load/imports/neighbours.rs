//! Finds an import among the files around the one that imports it, by the IRIs that they declare.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::budget::Interrupt;
use crate::load::directory::{entries, files_under, has_known_suffix, stem};
use crate::load::document::Document;
use crate::load::header::import_key;
use crate::load::limits::{MAX_NEIGHBOURS, MAX_QUADS_BEFORE_HEADER};
use crate::load::progress::ProgressMeter;
use crate::load::terms::blank_nodes::BlankNodes;

/// The version IRI is looked for this far beyond `a owl:Ontology`.
const QUADS_OF_A_HEADER: u64 = 1000;

/// What was listed and read so far, so that many imports cost no more than one.
#[derive(Default)]
pub(super) struct Neighbours {
    files: HashMap<PathBuf, Vec<PathBuf>>,
    /// The import keys of a file that was searched for so many quads.
    keys: HashMap<(PathBuf, u64), Vec<String>>,
}

impl Neighbours {
    /// A file in `folder` or below it that declares `iri`. One that is named like it comes first.
    pub(super) fn find(
        &mut self,
        iri: &str,
        folder: &Path,
        meter: &ProgressMeter<'_>,
    ) -> Result<Option<PathBuf>, Interrupt> {
        let key = import_key(iri);
        let name = Path::new(key.rsplit(['/', ':']).next().unwrap_or_default());
        let files = (self.files.entry(folder.to_owned())).or_insert_with(|| list(folder));
        let name_stem = stem(name);
        let is_named_alike = |file: &Path| stem(file).ends_with(&name_stem);
        let mut files: Vec<_> = files.iter().map(|it| (it, is_named_alike(it))).collect();
        files.sort_by_key(|&(file, is_named_alike)| (!is_named_alike, !file.ends_with(name)));
        for (file, is_named_alike) in files {
            let most = match is_named_alike {
                true => u64::MAX,
                false => MAX_QUADS_BEFORE_HEADER,
            };
            let searched = (file.clone(), most);
            if !self.keys.contains_key(&searched) {
                (self.keys).insert(searched.clone(), read_keys(file, most, meter)?);
            }
            if self.keys[&searched].contains(&key) {
                return Ok(Some(file.clone()));
            }
        }
        Ok(None)
    }
}

/// The folder's own files, and then those below it. What cannot be listed is no neighbour.
fn list(folder: &Path) -> Vec<PathBuf> {
    let own = entries(folder).unwrap_or_default().into_iter();
    let below = files_under(folder).take(MAX_NEIGHBOURS).flatten();
    let files = own.chain(below.filter(|file| file.parent() != Some(folder)));
    (files.filter(|file| has_known_suffix(file) && file.is_file())).collect()
}

/// Reads a file as far as its header. A fault ends the reading, and is told if the file is loaded.
fn read_keys(file: &Path, most: u64, meter: &ProgressMeter<'_>) -> Result<Vec<String>, Interrupt> {
    meter.report()?;
    let Some(mut document) = Document::peek(file) else {
        return Ok(Vec::new());
    };
    let (mut left, mut blank_nodes) = (most, BlankNodes::new(true));
    while left > 0 && document.advance(&mut blank_nodes).unwrap_or(false) {
        left -= 1;
        if document.header.has_ontology() {
            left = left.min(QUADS_OF_A_HEADER);
        }
        if left.is_multiple_of(QUADS_OF_A_HEADER) {
            meter.report()?;
        }
    }
    Ok(document.header.keys().collect())
}
