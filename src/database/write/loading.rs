//! Files into the store, all or nothing.

use std::io::Read;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::thread;

use oxrdf::{GraphNameRef, Quad, TermRef, TripleRef};

use super::recorder::Recorder;
use crate::budget::watchdog::MemoryUse;
use crate::database::versions::Change;
use crate::database::{Database, Error, Request, Writer};
use crate::load::{LoadOptions, LoadReport, Loader, Source};

/// A load starts its second thread after this many quads, so that a small one never does.
const QUADS_ON_ONE_THREAD: u64 = 4096;

/// The quads that go to that thread at a time: few enough to stay in the cache.
const BATCH_BYTES: usize = 256 << 10;

/// How far reading may be ahead. That evens out the pauses in which the store's tables grow.
const BATCHES_AHEAD: usize = 16;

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
        self.request_with_timeout(None).load(path, options)
    }

    /// Like [`load_with_options`](Self::load_with_options), from any reader. Messages call it
    /// `name`, whose suffix is a hint at the format.
    pub fn load_from_reader(
        &self,
        name: &str,
        reader: impl Read,
        options: &LoadOptions,
    ) -> Result<LoadReport, Error> {
        (self.request_with_timeout(None)).load_from_reader(name, reader, options)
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
    /// [`Database::load_with_options`], as a request that can be cancelled and tells its
    /// [`progress`](Self::progress).
    pub fn load(&self, path: impl AsRef<Path>, options: &LoadOptions) -> Result<LoadReport, Error> {
        self.write(|writer| writer.load(Source::path(path.as_ref()), options))
    }

    /// [`Database::load_from_reader`], as a request that can be cancelled.
    pub fn load_from_reader(
        &self,
        name: &str,
        reader: impl Read,
        options: &LoadOptions,
    ) -> Result<LoadReport, Error> {
        self.write(|writer| writer.load(Source::reader(name, reader), options))
    }

    /// A loader that heeds this request's budget and the database's strictness.
    pub(crate) fn loader<'a>(
        &self,
        sources: impl IntoIterator<Item = Source<'a>>,
        options: &LoadOptions,
    ) -> Result<Loader<'a>, Error> {
        let mut options = options.clone();
        options.strict |= self.database.options().strict;
        let (budget, report) = (self.budget.clone(), Arc::clone(&self.report));
        Ok(
            Loader::new(sources, &options)?.on_progress(move |progress| {
                let total = progress.bytes_total;
                report.lock().load_progress = total.map(|total| (progress.bytes_read, total));
                budget.check()
            }),
        )
    }

    fn may_use_two_threads(&self) -> bool {
        let threads = self.database.options().threads;
        let threads = threads.or_else(|| thread::available_parallelism().ok());
        threads.is_some_and(|threads| threads.get() > 1)
    }

    pub(crate) fn bulk_load(
        &self,
        mut loader: Loader<'_>,
        atomicity: Atomicity,
    ) -> Result<LoadReport, Error> {
        let lock = self.write_lock()?;
        let mut target = self.database.store().bulk_loader();
        if atomicity == Atomicity::AsItGoes {
            target = target.without_atomicity();
        }
        let mut recorder = Recorder::start(self, &[], true)?;
        self.run_watched(&self.watch(MemoryUse::Data), || {
            let record =
                |quad: &Result<Quad, _>| quad.iter().for_each(|it| recorder.push(it.as_ref()));
            target.load_ok_quads(loader.by_ref().inspect(record))
        })?;
        lock.commit(&Change::Bulk, || target.commit())??;
        recorder.finish(self);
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
        request.run_watched(&request.watch(MemoryUse::Data), || {
            let mut count = 0;
            while let Some(quad) = loader.next_quad()? {
                self.insert(quad);
                count += 1;
                if count == QUADS_ON_ONE_THREAD && request.may_use_two_threads() {
                    self.insert_on_second_thread(&mut loader)?;
                }
            }
            Ok(())
        })?;
        let report = loader.finish();
        self.prefixes.extend(report.prefixes.clone());
        Ok(report)
    }

    /// Reads the rest here while another thread inserts it, in order. If no thread can be had, it
    /// reads nothing.
    fn insert_on_second_thread(&mut self, loader: &mut Loader<'_>) -> Result<(), Error> {
        let (transaction, change) = (&mut self.transaction, &mut self.change);
        let (request, only_inserts, recorder) =
            (self.request, self.only_inserts, &mut self.recorder);
        let start_recording = |recorder: &mut Recorder, change: &Change| {
            if let (Change::Listed { quads, .. }, true) =
                (change, only_inserts && !recorder.is_recording())
            {
                *recorder = Recorder::start(request, quads, change.is_full())?;
            }
            Ok::<_, Error>(())
        };
        start_recording(recorder, change)?;
        thread::scope(|scope| {
            let (send_full, full) = mpsc::sync_channel::<Vec<Quad>>(BATCHES_AHEAD);
            // Quads go back to be freed: allocators are slow to free what another thread made.
            let (send_spent, spent) = mpsc::channel();
            let insert = move || {
                for batch in full {
                    for quad in &batch {
                        transaction.insert(quad);
                    }
                    send_spent.send(batch).ok();
                }
            };
            if thread::Builder::new().spawn_scoped(scope, insert).is_err() {
                return Ok(());
            }
            loop {
                let mut batch = spent.try_iter().last().unwrap_or_default();
                batch.clear();
                let mut bytes = 0;
                while bytes < BATCH_BYTES
                    && let Some(quad) = loader.next().transpose()?
                {
                    bytes += quad_bytes(&quad);
                    if change.is_full() {
                        start_recording(recorder, change)?;
                    }
                    change.add_quad(quad.as_ref());
                    recorder.push(quad.as_ref());
                    batch.push(quad);
                }
                // Only a panic ends the other thread early, and the scope passes that on.
                if batch.is_empty() || send_full.send(batch).is_err() {
                    return Ok(());
                }
            }
        })
    }
}

fn quad_bytes(quad: &Quad) -> usize {
    let graph = match quad.graph_name.as_ref() {
        GraphNameRef::NamedNode(graph) => graph.as_str().len(),
        _ => 0,
    };
    size_of::<Quad>() + graph + text_bytes(quad.as_ref().into())
}

fn text_bytes(triple: TripleRef<'_>) -> usize {
    let bytes = |term| match term {
        TermRef::NamedNode(node) => node.as_str().len(),
        TermRef::BlankNode(node) => node.as_str().len(),
        TermRef::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
        TermRef::Triple(inner) => text_bytes(inner.as_ref()),
    };
    bytes(triple.subject.into()) + bytes(triple.predicate.into()) + bytes(triple.object)
}
