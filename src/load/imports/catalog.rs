//! `catalog-v001.xml`: the OASIS XML catalog in which Protégé and ROBOT map imports to files.

use std::collections::{HashMap, HashSet};
use std::error::Error;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use quick_xml::events::{BytesStart, Event};
use url::Url;

use crate::load::header::import_key;
use crate::load::limits::MAX_CATALOG_NESTING;
use crate::text;

pub(super) const FILE_NAME: &str = "catalog-v001.xml";

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The entries of a catalog and of those that it names with `nextCatalog`.
#[derive(Default)]
pub(super) struct Catalog {
    /// By [`import_key`], each with the IRI as it is written.
    entries: HashMap<String, Vec<(String, Url)>>,
    /// The start of an IRI, and what replaces it.
    rewrites: Vec<(String, Url)>,
}

impl Catalog {
    /// `path` is absolute.
    pub(super) fn read(path: &Path) -> Result<Self> {
        let mut catalog = Self::default();
        let (mut pending, mut seen) = (vec![path.to_owned()], HashSet::new());
        while let Some(path) = pending.pop() {
            if path.is_file() && seen.insert(fs::canonicalize(&path)?) {
                pending.extend(catalog.add_file(&path)?.into_iter().rev());
            }
        }
        Ok(catalog)
    }

    /// The file that `iri` maps to, if there is one.
    pub(super) fn find(&self, iri: &str) -> Option<PathBuf> {
        let entries = self.entries.get(&import_key(iri)).into_iter().flatten();
        let exact = entries.clone().filter(|(name, _)| name == iri);
        let rewrites = self.rewrites.iter();
        let rewritten = rewrites
            .filter_map(|(start, prefix)| Some((iri.strip_prefix(start)?, prefix)))
            .min_by_key(|(rest, _)| rest.len())
            .and_then(|(rest, prefix)| Url::parse(&format!("{prefix}{rest}")).ok());
        let mut urls = exact.chain(entries).map(|(_, url)| url).chain(&rewritten);
        urls.find_map(local_file)
    }

    /// Returns the catalogs to read next.
    fn add_file(&mut self, path: &Path) -> Result<Vec<PathBuf>> {
        let text = text::read(File::open(path)?)?.text;
        let mut reader = quick_xml::Reader::from_str(&text);
        reader.config_mut().expand_empty_elements = true;
        let own = Url::from_file_path(path).map_err(|()| "its path is no URL")?;
        // The `xml:base` in force in each open element.
        let mut bases: Vec<Url> = Vec::new();
        let mut next = Vec::new();
        loop {
            match reader.read_event()? {
                Event::Start(_) if bases.len() == MAX_CATALOG_NESTING => {
                    return Err(
                        format!("it passes the nesting limit of {MAX_CATALOG_NESTING}").into(),
                    );
                }
                Event::Start(element) => {
                    let base = attribute(&element, "xml:base")?.unwrap_or_default();
                    let base = bases.last().unwrap_or(&own).join(&base)?;
                    next.extend(self.add_element(&element, &base)?);
                    bases.push(base);
                }
                Event::End(_) => drop(bases.pop()),
                Event::Eof if bases.is_empty() => return Ok(next),
                Event::Eof => return Err("it looks truncated".into()),
                _ => {}
            }
        }
    }

    fn add_element(&mut self, element: &BytesStart<'_>, base: &Url) -> Result<Option<PathBuf>> {
        let entry = |from, to| -> Result<_> {
            let target = attribute(element, to)?.and_then(|to| base.join(&to).ok());
            Ok(attribute(element, from)?.zip(target))
        };
        let exact = match element.local_name().as_ref() {
            b"uri" => entry("name", "uri")?,
            b"system" => entry("systemId", "uri")?,
            b"rewriteURI" => {
                self.rewrites
                    .extend(entry("uriStartString", "rewritePrefix")?);
                None
            }
            b"nextCatalog" => {
                return Ok(entry("catalog", "catalog")?.and_then(|(_, url)| local_file(&url)));
            }
            _ => None,
        };
        if let Some(entry) = exact {
            (self.entries.entry(import_key(&entry.0)).or_default()).push(entry);
        }
        Ok(None)
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Result<Option<String>> {
    let Some(attribute) = element.try_get_attribute(name)? else {
        return Ok(None);
    };
    Ok(Some(attribute.unescape_value()?.trim().to_owned()))
}

/// The regular file on this machine that `url` names. A host would be a network share on Windows,
/// and a pipe or a device could block.
pub(super) fn local_file(url: &Url) -> Option<PathBuf> {
    let is_local = url.scheme() == "file" && url.host().is_none() && !url.path().starts_with("//");
    let path = is_local.then(|| url.to_file_path().ok())??;
    path.is_file().then_some(path)
}
