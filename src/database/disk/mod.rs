//! Edge lists kept beside a database on disk, so that a new process need not read the store again.
//!
//! They are in the folder `oxcfpq-cache`, which RocksDB ignores and anyone may delete. Each has a
//! file that never changes. The `catalog` names the files with their checksums, lists the quads that
//! were written since each was made, and holds the `stamp` of the store that all this is true of.
//!
//! **Invariant.** A catalog is written only with a stamp that was taken while the store's content was
//! known, and is believed only if the store has that stamp. Any write by another program changes the
//! stamp. A file that is torn or missing fails its checksum. In each case the store is read instead.
//!
//! Nothing here is worth an error: if the folder cannot be written, queries are only slower.

mod catalog;
mod stamp;

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::{CrcReader, CrcWriter};
use oxigraph::store::{StorageError, Store};
use oxrdf::BlankNode;
use parking_lot::Mutex;

use self::stamp::{Openings, Stamp};
use super::versions::{CachedLists, ListsFile};
use super::{Database, Error, Options, Shared};
use crate::budget::Budget;
use crate::projection::EdgeLists;

const FOLDER: &str = "oxcfpq-cache";

/// The cache folder of one open database.
pub(super) struct CacheFolder {
    store: PathBuf,
    access: Access,
    /// What the catalog is to list.
    lists: Mutex<Vec<Arc<CachedLists>>>,
}

enum Access {
    /// The store never changes for us, and has this stamp.
    Read(Stamp),
    /// All writes are ours for as long as nobody else has opened the store.
    Write(Openings),
}

impl Database {
    /// Opens the Oxigraph database in a directory. It is made if it is missing, unless the options
    /// say [read-only](Options::with_read_only).
    ///
    /// Unlike a store that is given to [`new`](Self::new), this keeps what projecting has read in the
    /// directory's folder `oxcfpq-cache`, so that the first query of the next run need not wait. Other
    /// programs may write to the database between runs; that is noticed.
    #[cfg(feature = "rocksdb")]
    pub fn open(directory: impl AsRef<Path>, options: Options) -> Result<Self, Error> {
        let (directory, read_only) = (directory.as_ref(), options.read_only);
        Self::open_with(directory, options, || match read_only {
            true => Store::open_read_only(directory),
            false => Store::open(directory),
        })
    }

    fn open_with(
        directory: &Path,
        options: Options,
        open: impl FnOnce() -> Result<Store, StorageError>,
    ) -> Result<Self, Error> {
        let (earlier, stamp) = (Openings::of(directory), Stamp::of(directory).ok());
        let store = open()?;
        // The stamp is that of the store that we opened only if no writer came in between.
        let (access, stamp) = if options.read_only {
            let stamp = stamp.filter(|it| Stamp::of(directory).is_ok_and(|now| now == *it));
            (stamp.clone().map(Access::Read), stamp)
        } else {
            let ours = Openings::of(directory);
            let stamp = stamp.filter(|_| ours.follows(&earlier));
            (Some(Access::Write(ours)), stamp)
        };
        let database = Self::with_options(store, options)?;
        if let (Some(access), Ok(directory)) = (access, fs::canonicalize(directory)) {
            let lists = stamp.and_then(|stamp| catalog::read(&directory.join(FOLDER), &stamp));
            let lists = lists.unwrap_or_default();
            let cache = database.0.versions.latest_cache();
            (lists.iter().rev()).for_each(|it| cache.add_edge_lists(Arc::clone(it)));
            let folder = database.0.folder.get_or_init(|| CacheFolder {
                store: directory,
                access,
                lists: Mutex::new(lists),
            });
            // Opening for writing has changed the stamp, and we may be killed before we close.
            folder.stamp_own_store();
        }
        Ok(database)
    }

    /// Gives `cached` a file, if the database is on disk.
    pub(super) fn save_lists(&self, cached: &CachedLists, lists: &EdgeLists) {
        let Some(folder) = self.0.folder.get() else {
            return;
        };
        *cached.file.lock() = folder.write(lists).ok();
        if let Access::Read(stamp) = &folder.access {
            *folder.lists.lock() = self.0.versions.latest_cache().edge_lists();
            folder.write_catalog(stamp);
        }
    }

    pub(super) fn read_lists(&self, file: &ListsFile, budget: &Budget) -> Option<EdgeLists> {
        let input = File::open(self.0.folder.get()?.path().join(&file.name)).ok()?;
        let input = CrcReader::new(BufReader::new(input)).take(file.bytes);
        EdgeLists::from_bytes(input, |read| read.crc().sum() == file.checksum, budget).ok()
    }
}

impl CacheFolder {
    fn path(&self) -> PathBuf {
        self.store.join(FOLDER)
    }

    fn write(&self, lists: &EdgeLists) -> io::Result<ListsFile> {
        fs::create_dir_all(self.path())?;
        let name = format!("{}.edges", BlankNode::default().as_str());
        let path = self.path().join(&name);
        let mut out = CrcWriter::new(BufWriter::new(File::create_new(&path)?));
        lists
            .write(&mut out)
            .inspect_err(|_| drop(fs::remove_file(&path)))?;
        Ok(ListsFile {
            name,
            bytes: fs::metadata(path)?.len(),
            checksum: out.crc().sum(),
        })
    }

    fn write_catalog(&self, stamp: &Stamp) {
        if let Err(error) = catalog::write(&self.path(), stamp, &self.lists.lock()) {
            tracing::debug!("cannot write to {}: {error}", self.path().display());
        }
    }

    /// For a store that is open for writing, at a moment when no write is under way.
    fn stamp_own_store(&self) {
        if let Access::Write(ours) = &self.access
            && self.path().exists()
            && let Ok(stamp) = Stamp::of(&self.store)
            && Openings::of(&self.store) == *ours
        {
            self.write_catalog(&stamp);
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if let Some(folder) = self.folder.get() {
            *folder.lists.lock() = self.versions.latest_cache().edge_lists();
        }
    }
}

/// This runs after the store is closed, since RocksDB's compactions change the stamp until then.
impl Drop for CacheFolder {
    fn drop(&mut self) {
        self.stamp_own_store();
    }
}
