//! `owl:imports`: which of them a load has met, and the local files that hold the others.
//!
//! Each file that was read adds its [`Header`]. Once the named files are done, an import that none
//! of them declares is looked up in a [`catalog`], then as a `file:` IRI, then among the importing
//! file's [`neighbours`]. No address is ever opened, and no file is read twice, so cycles end.

mod catalog;
mod neighbours;

use std::collections::{HashMap, HashSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use url::Url;

use self::catalog::{Catalog, local_file};
use self::neighbours::Neighbours;
use super::directory::has_known_suffix;
use super::error::{Result, excerpt};
use super::header::{Header, import_key};
use super::options::LoadOptions;
use super::progress::ProgressMeter;
use super::report::{Findings, LoadReport, Repair};
use super::source::Source;
use crate::text::escape;

/// How many imports the note names.
const NAMED_IN_THE_NOTE: usize = 3;

/// So many missing imports get a warning each. The others share one.
const WARNED_OF_SINGLY: usize = 20;

#[derive(Default)]
pub(super) struct Imports {
    /// The import keys of what was loaded.
    loaded: HashSet<String>,
    /// The canonical paths of what was loaded.
    files: HashSet<PathBuf>,
    pending: VecDeque<Import>,
    /// Not found, though a file that is loaded later may still declare them.
    missing: Vec<Import>,
    /// The file that is being read.
    current: Rc<Importer>,
    /// The folder of the named file whose imports led to the file that is opened next.
    root: Option<PathBuf>,
    /// By folder.
    catalogs: HashMap<PathBuf, Catalog>,
    neighbours: Neighbours,
}

struct Import {
    iri: String,
    importer: Rc<Importer>,
}

#[derive(Default)]
struct Importer {
    name: String,
    /// Where its imports are looked for. As in Protégé, the folder of the named file comes first.
    folders: Vec<PathBuf>,
    is_in_directory: bool,
}

impl Imports {
    pub(super) fn start_file(&mut self, source: &Source<'_>) {
        let path = source.as_path();
        self.files.extend(path.map(canonical));
        self.loaded
            .extend(source.address().as_deref().map(import_key));
        let path = path.and_then(|path| std::path::absolute(path).ok());
        let folder = path.as_deref().and_then(Path::parent).map(canonical);
        let mut folders: Vec<_> = self.root.take().into_iter().chain(folder).collect();
        folders.dedup();
        self.current = Rc::new(Importer {
            name: source.name.clone(),
            folders,
            is_in_directory: source.is_in_directory,
        });
    }

    pub(super) fn end_file(&mut self, header: Header) {
        self.loaded.extend(header.keys());
        self.pending
            .extend(header.imports.into_iter().map(|iri| Import {
                iri,
                importer: Rc::clone(&self.current),
            }));
    }

    /// The next file to load, once the named ones are read. After the last, it reports the imports
    /// that are left. A fault is about the file whose name `meter` then holds.
    pub(super) fn next_file(
        &mut self,
        options: &LoadOptions,
        meter: &ProgressMeter<'_>,
        report: &mut LoadReport,
    ) -> Result<Option<PathBuf>> {
        let follows = options.follow_imports;
        while let Some(import) = self.pending.pop_front() {
            if self.loaded.contains(&import_key(&import.iri)) {
                continue;
            }
            meter.name.replace(import.importer.name.clone());
            let findings = Findings::new(options.strict && follows);
            let file = if follows {
                let file = self.locate(&import, &findings, meter)?;
                findings.move_to(report, &import.importer.name);
                file
            } else if import.importer.is_in_directory {
                // The directory's catalog may tell that the import is one of the files beside it.
                self.in_catalogs(&import, &findings)?
            } else {
                None
            };
            match file {
                Some(file) if self.files.contains(&canonical(&file)) => {
                    self.loaded.insert(import_key(&import.iri));
                }
                Some(file) if follows => {
                    self.loaded.insert(import_key(&import.iri));
                    self.root = import.importer.folders.first().cloned();
                    return Ok(Some(file));
                }
                _ => self.missing.push(import),
            }
        }
        let mut missing = std::mem::take(&mut self.missing);
        // Marking them as loaded leaves each once.
        missing.retain(|import| self.loaded.insert(import_key(&import.iri)));
        if follows {
            warn(&missing, options.strict, meter, report)?;
        } else {
            report.notes.extend(note(&missing));
        }
        Ok(None)
    }

    fn locate(
        &mut self,
        import: &Import,
        findings: &Findings,
        meter: &ProgressMeter<'_>,
    ) -> Result<Option<PathBuf>> {
        let folders = &import.importer.folders;
        let named = || local_file(&Url::parse(&import.iri).ok()?).filter(|it| has_known_suffix(it));
        // A stream may come from anyone, so only a file may name other files.
        let named = || named().filter(|_| !folders.is_empty());
        let mut file = self.in_catalogs(import, findings)?.or_else(named);
        for folder in folders {
            if file.is_none() {
                file = self.neighbours.find(&import.iri, folder, meter)?;
            }
        }
        Ok(file)
    }

    /// Asks the catalogs in the importer's folders and above them, the nearest first.
    fn in_catalogs(&mut self, import: &Import, findings: &Findings) -> Result<Option<PathBuf>> {
        for folder in import.importer.folders.iter().flat_map(|it| it.ancestors()) {
            if !self.catalogs.contains_key(folder) {
                let path = folder.join(catalog::FILE_NAME);
                let catalog = Catalog::read(&path).or_else(|cause| {
                    let message = format!("cannot read {}: {cause}, skipped", path.display());
                    (findings.warn(Repair::Catalog, || (None, message)))
                        .map(|()| Catalog::default())
                })?;
                self.catalogs.insert(folder.to_owned(), catalog);
            }
            if let Some(file) = self.catalogs[folder].find(&import.iri) {
                return Ok(Some(file));
            }
        }
        Ok(None)
    }
}

fn canonical(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn warn(
    missing: &[Import],
    strict: bool,
    meter: &ProgressMeter<'_>,
    report: &mut LoadReport,
) -> Result<()> {
    let (first, rest) = missing.split_at(missing.len().min(WARNED_OF_SINGLY));
    let findings = Findings::new(strict);
    for imports in first.chunks(1).chain(rest.chunks(usize::MAX)) {
        let name = &imports[0].importer.name;
        meter.name.replace(name.clone());
        for import in imports {
            findings.warn(Repair::MissingImport, || {
                let (iri, catalog) = (excerpt(&import.iri), catalog::FILE_NAME);
                let message = format!(
                    "the import <{iri}> is in no {catalog} and no neighbouring file, skipped"
                );
                (None, message)
            })?;
        }
        findings.move_to(report, name);
    }
    Ok(())
}

/// One note for the whole load.
fn note(skipped: &[Import]) -> Option<String> {
    let importer = &skipped.first()?.importer;
    let (named, rest) = skipped.split_at(skipped.len().min(NAMED_IN_THE_NOTE));
    let named: Vec<_> = named.iter().map(|import| excerpt(&import.iri)).collect();
    let mut note = importer.name.clone();
    if (skipped.iter()).any(|import| !Rc::ptr_eq(&import.importer, importer)) {
        note += " and others";
    }
    note += &format!(": skipped owl:imports: {}", named.join(", "));
    if !rest.is_empty() {
        note += &format!(" and {} more", rest.len());
    }
    note += match importer.folders.is_empty() {
        true => "; load their files too",
        false => "; `LoadOptions::follow_imports` loads them from local files",
    };
    Some(escape(&note).into_owned())
}
