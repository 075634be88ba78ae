//! Which files of a directory load, and in what order.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io, iter};

use super::document::Document;
use super::error::{Fault, LoadError, Result};
use super::format::{Format, FormatHint};
use super::report::{Findings, LoadReport, Skipped};
use super::source::Source;
use super::terms::blank_nodes::BlankNodes;

/// The source itself, or the files of a directory and of those below it, sorted by name.
pub(super) fn expand<'a>(
    source: Source<'a>,
    report: &mut LoadReport,
) -> Result<Vec<Source<'a>>, LoadError> {
    let Some(root) = source.as_path() else {
        return Ok(vec![source]);
    };
    if !fs::metadata(root).map_err(failed_at(root))?.is_dir() {
        return Ok(vec![source]);
    }
    let findings = Findings::default();
    let skip = |kind, path: &Path| {
        let relative = path.strip_prefix(root).unwrap_or(path);
        findings.skip(kind, &relative.to_string_lossy());
    };
    let files = files_under(root).collect::<Result<Vec<_>, _>>()?;
    let (files, others): (Vec<_>, _) = files.into_iter().partition(|it| has_known_suffix(it));
    others.iter().for_each(|path| skip(Skipped::File, path));
    if files.is_empty() {
        let message = "the directory holds no file with an RDF suffix, such as .ttl or .owl";
        return Err(Fault::not_rdf(message).in_file(&source.name));
    }
    let twins = twins_of_rdf(&files, holds_rdf);
    let (twins, files): (Vec<_>, _) = files.iter().partition(|path| twins.contains(path));
    twins.iter().for_each(|path| skip(Skipped::Twin, path));
    findings.move_to(report, &source.name);
    Ok(files.into_iter().map(Source::in_directory).collect())
}

pub(super) fn has_known_suffix(path: &Path) -> bool {
    let hint = FormatHint::of_file(&path.file_name().unwrap_or_default().to_string_lossy());
    hint.is_rdf || hint.format.is_some()
}

/// The path without the suffixes of its compression and its format: `go` for `go.owl.gz`.
pub(super) fn stem(path: &Path) -> PathBuf {
    let mut stem = path.to_owned();
    while stem.extension().is_some() && has_known_suffix(&stem) {
        stem.set_extension("");
    }
    stem
}

/// The files in another syntax beside which lies an RDF file with the same stem. A release holds
/// one ontology in several syntaxes, and loading two would double its blank nodes.
pub(super) fn twins_of_rdf(
    files: &[PathBuf],
    holds_rdf: fn(&Path) -> Option<bool>,
) -> HashSet<&PathBuf> {
    let mut by_stem: HashMap<_, Vec<_>> = HashMap::new();
    for file in files {
        by_stem.entry(stem(file)).or_default().push(file);
    }
    let mut twins = HashSet::new();
    for group in by_stem.into_values().filter(|group| group.len() > 1) {
        let files: Vec<_> = group.into_iter().map(|it| (it, holds_rdf(it))).collect();
        if files.iter().any(|(_, is_rdf)| *is_rdf == Some(true)) {
            let others = files.iter().filter(|(_, is_rdf)| *is_rdf == Some(false));
            twins.extend(others.map(|(file, _)| *file));
        }
    }
    twins
}

/// Only the content tells, since `.owl` and `.json` stand for several syntaxes. `None` for a file
/// that cannot be read, which the load will report.
fn holds_rdf(path: &Path) -> Option<bool> {
    let mut document = Document::peek(path)?;
    if !matches!(document.format, Format::Rdf(_)) {
        return Some(false);
    }
    document
        .advance(&mut BlankNodes::new(true))
        .ok()
        .and(Some(true))
}

/// Leaves out hidden files, and follows links to each file or directory only once.
pub(super) fn files_under(root: &Path) -> impl Iterator<Item = Result<PathBuf, LoadError>> + use<> {
    let mut seen = HashSet::new();
    let mut pending = vec![root.to_owned()];
    iter::from_fn(move || {
        while let Some(path) = pending.pop() {
            if !seen.insert(fs::canonicalize(&path).unwrap_or_else(|_| path.clone())) {
                continue;
            }
            if path.is_dir() {
                match entries(&path) {
                    Ok(entries) => pending.extend(entries.into_iter().rev()),
                    Err(error) => return Some(Err(failed_at(&path)(error))),
                }
            } else if path.is_file() || !path.exists() {
                // A broken link is kept, so that it is reported. A pipe would block.
                return Some(Ok(path));
            }
        }
        None
    })
}

/// What a directory holds that is not hidden, sorted.
pub(super) fn entries(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

fn failed_at(path: &Path) -> impl Fn(io::Error) -> LoadError {
    move |error| Fault::from(error).in_file(path.display())
}
