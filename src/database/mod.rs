//! The public face: a store, its named grammars, its caches and its limits.
//!
//! A [`Database`] hands out a [`Request`] for each query or write, which carries a budget and a
//! `report` of warnings and times. To read, a request opens a `session` on one of the `versions` of
//! the data. The session ties each grammar to the graph as a `path_index`, which the version caches.
//!
//! | To | See |
//! |---|---|
//! | evaluate SPARQL | `query` |
//! | list or count a grammar's pairs without SPARQL | `pairs` |
//! | set a grammar beside a property path | `compare` |
//! | update or load | `write` |
//! | get a projection without reading the whole store | `projecting`, `disk` |

mod advice;
mod compare;
mod devices;
#[cfg_attr(
    not(feature = "rocksdb"),
    allow(dead_code, reason = "nothing is opened")
)]
mod disk;
mod error;
mod grammars;
mod names;
mod options;
mod pairs;
mod path_index;
mod progress;
mod projecting;
mod query;
mod remote;
mod report;
mod request;
mod session;
mod versions;
mod write;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use oxigraph::sparql::QueryResults;
use oxigraph::store::Store;
use parking_lot::RwLock;
use rayon::{ThreadPool, ThreadPoolBuilder};

pub(crate) use compare::{ASK_FOR_PATH, Comparison, Difference, Example};
pub(crate) use devices::describe_devices;
pub use error::Error;
pub use grammars::{GrammarOrigin, NamedGrammar};
pub use names::Names;
pub(crate) use names::{EdgeGroup, ImplicitPrefixes, Kept, OBO_NAMESPACE};
pub use options::Options;
pub use pairs::{NumberedPairs, PairQuery, Path, Step};
pub(crate) use pairs::{PairTable, ProjectedFiles};
pub(crate) use query::Answer;
pub use report::Stats;
pub use request::Request;
pub(crate) use write::{Atomicity, Writer};

use self::grammars::AddedGrammar;
use self::versions::{Change, Versions};
use crate::budget::{Memory, system_memory};
use crate::closure::Settings;
use crate::sparql::Walks;

/// Prefixes only shorten what is shown, so uploads cannot add more than this many.
const MAX_PREFIXES: usize = 1000;

/// An Oxigraph [`Store`] whose queries can follow context-free paths.
///
/// It keeps projections and closures between queries, so make one and share it: clones are the
/// same database, and any number of threads may query and write at once.
///
/// Write through [`update`](Self::update), [`load`](Self::load) or
/// [`write_directly`](Self::write_directly). Oxigraph tells nobody of a change, so one that is made
/// in another way leaves the cached closures as they were.
#[derive(Clone)]
pub struct Database(Arc<Shared>);

struct Shared {
    options: Options,
    settings: Settings,
    versions: Arc<Versions>,
    memory: Arc<Memory>,
    grammars: RwLock<BTreeMap<String, AddedGrammar>>,
    prefixes: RwLock<BTreeMap<String, String>>,
    walks: Arc<Walks>,
    /// It is dropped after `versions`, and so after the store.
    folder: OnceLock<disk::CacheFolder>,
}

impl Database {
    /// Wraps a store, with the default [`Options`]. Nothing is read or copied.
    pub fn new(store: Store) -> Self {
        Self::assemble(store, Options::default(), None)
    }

    /// Wraps a store. It fails if the options ask for threads or a GPU that cannot be had,
    /// or for a cluster without workers.
    pub fn with_options(store: Store, options: Options) -> Result<Self, Error> {
        options.backend.ensure_available(&options.cluster)?;
        let pool = options.threads.map(|threads| {
            let pool = ThreadPoolBuilder::new().num_threads(threads.get()).build();
            pool.map_err(|error| Error::Backend(format!("cannot start {threads} threads: {error}")))
        });
        Ok(Self::assemble(store, options, pool.transpose()?))
    }

    fn assemble(store: Store, options: Options, pool: Option<ThreadPool>) -> Self {
        let versions = Arc::new(Versions::new(store));
        let limit = (options.memory_limit).unwrap_or_else(system_memory::default_limit);
        // Weak, because what is cached holds on to the memory that it is charged to.
        let cached = Arc::downgrade(&versions);
        let evict = move || {
            let versions = cached.upgrade().map(|versions| versions.alive());
            (versions.iter().flatten()).any(|version| version.cache.evict())
        };
        Self(Arc::new(Shared {
            settings: Settings {
                backend: options.backend,
                threads: pool.map(Arc::new),
                cluster: Arc::new(options.cluster.clone()),
            },
            options,
            versions,
            memory: Memory::with_eviction(limit, evict),
            grammars: RwLock::default(),
            prefixes: RwLock::default(),
            walks: Arc::default(),
            folder: OnceLock::new(),
        }))
    }

    /// Evaluates a SPARQL query: short for [`request`](Self::request) and [`Request::query`].
    pub fn query(&self, query: &str) -> Result<QueryResults<'static>, Error> {
        self.request().query(query)
    }

    /// Applies a SPARQL update: short for [`request`](Self::request) and [`Request::update`].
    pub fn update(&self, update: &str) -> Result<(), Error> {
        self.request().update(update)
    }

    /// Begins a query or update that can be cancelled and asked for its warnings and times.
    pub fn request(&self) -> Request {
        self.request_with_timeout(self.options().timeout)
    }

    /// Like [`request`](Self::request), with this time limit in place of the options'.
    pub fn request_with_timeout(&self, timeout: Option<Duration>) -> Request {
        Request::new(self, timeout)
    }

    /// The store, for reading. To change it, see [`write_directly`](Self::write_directly).
    pub fn store(&self) -> &Store {
        self.0.versions.store()
    }

    /// Lets `write` change the store through Oxigraph's own methods, and empties the caches.
    ///
    /// Running path queries get a few seconds to finish, and then end with [`Error::Outdated`]. New
    /// queries wait, so `write` must not call this database. If the store was already changed
    /// through another handle, call this with a `write` that does nothing.
    ///
    /// ```
    /// use oxcfpq::Database;
    /// use oxcfpq::oxigraph::model::{GraphName, NamedNode, Quad, vocab::rdfs};
    /// use oxcfpq::oxigraph::store::Store;
    ///
    /// let database = Database::new(Store::new()?);
    /// let cat = NamedNode::new("http://example.org/Cat")?;
    /// let quad = Quad::new(cat, rdfs::SUB_CLASS_OF, rdfs::RESOURCE, GraphName::DefaultGraph);
    /// database.write_directly(|store| store.insert(&quad))??;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write_directly<T>(&self, write: impl FnOnce(&Store) -> T) -> Result<T, Error> {
        let request = self.request_with_timeout(None);
        request
            .write_lock()?
            .commit(&Change::Bulk, || write(self.store()))
    }

    /// The bytes that running queries and the caches may take: see [`Options::with_memory_limit`].
    pub fn memory_limit(&self) -> usize {
        self.0.memory.limit()
    }

    pub(crate) fn options(&self) -> &Options {
        &self.0.options
    }

    /// The (name, namespace) of each prefix that the loaded files declare.
    pub(crate) fn prefixes(&self) -> Vec<(String, String)> {
        self.0.prefixes.read().clone().into_iter().collect()
    }

    fn add_prefixes(&self, declared: impl IntoIterator<Item = (String, String)>) {
        for (name, namespace) in declared {
            let mut prefixes = self.0.prefixes.write();
            if prefixes.len() < MAX_PREFIXES {
                prefixes.entry(name).or_insert(namespace);
            }
        }
    }

    fn forget_closures(&self) {
        for version in self.0.versions.alive() {
            version.cache.indexes.clear();
        }
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database")
            .field("options", &self.0.options)
            .field("memory", &self.0.memory)
            .finish_non_exhaustive()
    }
}
