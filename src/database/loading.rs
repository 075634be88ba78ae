//! Files into the store, all or nothing.

use std::io::Read;
use std::path::Path;

use super::change::Change;
use super::watchdog::Holding;
use super::{Database, Error, Request, Writer};
use crate::load::{LoadOptions, LoadReport, Loader, Source};

/// When a bulk load writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Atomicity {
    AllOrNothing,
    /// This needs less disk space, and is only for a database that no query is reading.
    AsItGoes,
}

impl Database {
    /// Loads an RDF file, or those in a directory. Format, compression and encoding are found from
    /// the content. If anything is refused, the store stays as it was.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<LoadReport, Error> {
        self.load_with_options(path, &LoadOptions::default())
    }

    /// Like [`load`](Self::load), with a format, a base IRI or a target graph.
    pub fn load_with_options(
        &self,
        path: impl AsRef<Path>,
        options: &LoadOptions,
    ) -> Result<LoadReport, Error> {
        let source = Source::path(path.as_ref());
        (self.request_with_timeout(None)).write(|writer| writer.load(source, options))
    }

    /// Like [`load_with_options`](Self::load_with_options), from any reader. Messages call it
    /// `name`, whose suffix is a hint at the format.
    pub fn load_from_reader(
        &self,
        name: &str,
        reader: impl Read,
        options: &LoadOptions,
    ) -> Result<LoadReport, Error> {
        let source = Source::reader(name, reader);
        (self.request_with_timeout(None)).write(|writer| writer.load(source, options))
    }

    /// Like [`load_with_options`](Self::load_with_options), through Oxigraph's bulk loader. For a
    /// large file and a store on disk it is faster, and needs less memory.
    #[cfg(feature = "rocksdb")]
    pub fn bulk_load(
        &self,
        path: impl AsRef<Path>,
        options: &LoadOptions,
    ) -> Result<LoadReport, Error> {
        let request = self.request_with_timeout(None);
        let loader = request.loader([Source::path(path.as_ref())], options)?;
        request.bulk_load(loader, Atomicity::AllOrNothing)
    }
}

impl Request {
    /// A loader that heeds this request's budget and the database's strictness.
    pub(crate) fn loader<'a>(
        &self,
        sources: impl IntoIterator<Item = Source<'a>>,
        options: &LoadOptions,
    ) -> Result<Loader<'a>, Error> {
        let mut options = options.clone();
        options.strict |= self.database.options().strict;
        let budget = self.budget.clone();
        Ok(Loader::new(sources, &options)?.on_progress(move |_| budget.check()))
    }

    pub(crate) fn bulk_load(
        &self,
        mut loader: Loader<'_>,
        atomicity: Atomicity,
    ) -> Result<LoadReport, Error> {
        let turn = self.turn()?;
        let mut target = self.database.store().bulk_loader();
        if atomicity == Atomicity::AsItGoes {
            target = target.without_atomicity();
        }
        self.attend(&self.watch(Holding::Data), || {
            target.load_ok_quads(loader.by_ref())
        })?;
        turn.commit(&Change::Bulk, || target.commit())??;
        let report = loader.finish();
        self.database.add_prefixes(report.prefixes.clone());
        Ok(report)
    }
}

impl Writer<'_> {
    pub(crate) fn load(
        &mut self,
        source: Source<'_>,
        options: &LoadOptions,
    ) -> Result<LoadReport, Error> {
        let mut options = options.clone();
        // The same file then gives the same blank nodes, and so the same paths, at every run.
        options.number_blank_nodes = self.is_empty()? && self.graphs()?.is_empty();
        self.insert_all(self.request.loader([source], &options)?)
    }

    pub(crate) fn insert_all(&mut self, mut loader: Loader<'_>) -> Result<LoadReport, Error> {
        let request = self.request;
        request.attend(&request.watch(Holding::Data), || {
            while let Some(quad) = loader.next_quad()? {
                self.insert(quad);
            }
            Ok(())
        })?;
        let report = loader.finish();
        self.prefixes.extend(report.prefixes.clone());
        Ok(report)
    }
}
