//! How a database runs its queries.

use std::fmt;
use std::num::NonZeroUsize;
use std::time::Duration;

use crate::closure::{Backend, Cluster, Secret};
use crate::sparql::PropertyPaths;

/// The settings of a [`Database`](super::Database).
///
/// ```
/// use std::time::Duration;
/// use oxcfpq::oxigraph::store::Store;
/// use oxcfpq::{Database, Options};
///
/// let options = Options::new()
///     .with_timeout(Duration::from_secs(30))
///     .with_memory_limit(500 << 20);
/// let database = Database::with_options(Store::new()?, options)?;
/// # Ok::<(), oxcfpq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) backend: Backend,
    pub(crate) cluster: Cluster,
    pub(crate) threads: Option<NonZeroUsize>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) memory_limit: Option<usize>,
    pub(crate) property_paths: PropertyPaths,
    pub(crate) union_default_graph: bool,
    pub(crate) strict: bool,
    pub(crate) read_only: bool,
    pub(crate) remote_load: bool,
    pub(crate) remote_service: bool,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets what computes closures. The default is [`Backend::Auto`].
    pub fn with_backend(mut self, backend: Backend) -> Self {
        self.backend = backend;
        self
    }

    /// Names the processes of `oxcfpq worker` that [`Backend::Cluster`] uses, each as `HOST:PORT`.
    /// They must reach each other by these addresses too. Their traffic is not encrypted.
    ///
    /// ```
    /// use oxcfpq::{Backend, Options};
    ///
    /// let options = Options::new()
    ///     .with_backend(Backend::Cluster)
    ///     .with_workers(["one.example:7879", "two.example:7879"])
    ///     .with_worker_secret("what their --secret-file holds");
    /// ```
    pub fn with_workers(mut self, addresses: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.cluster.addresses = addresses.into_iter().map(Into::into).collect();
        self
    }

    /// Gives the secret of the workers, if they have one: at least 16 bytes, not counting white
    /// space at the ends. It is never sent.
    pub fn with_worker_secret(mut self, secret: impl AsRef<[u8]>) -> Self {
        self.cluster.secret = Some(Secret::new(secret.as_ref()));
        self
    }

    /// Gives closures a pool of this many threads. By default they use rayon's global pool.
    /// With one, a load also stays on the calling thread.
    pub fn with_threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Ends a query or update that takes longer, the reading of its results included. By default
    /// there is no time limit.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Limits the bytes that all running queries and the caches take, beside the store's own data.
    /// The default is half of what the machine or its cgroup has.
    pub fn with_memory_limit(mut self, bytes: usize) -> Self {
        self.memory_limit = Some(bytes);
        self
    }

    /// Sets what evaluates ordinary `p+` and `p*`. The default is [`PropertyPaths::Auto`].
    pub fn with_property_paths(mut self, property_paths: PropertyPaths) -> Self {
        self.property_paths = property_paths;
        self
    }

    /// Makes the union of all graphs the default graph of a query that names no dataset.
    pub fn with_union_default_graph(mut self, union: bool) -> Self {
        self.union_default_graph = union;
        self
    }

    /// Turns every warning into an error.
    pub fn with_strict(mut self, strict: bool) -> Self {
        self.strict = strict;
        self
    }

    /// Refuses every write with [`Error::ReadOnly`](super::Error::ReadOnly).
    pub fn with_read_only(mut self, read_only: bool) -> Self {
        self.read_only = read_only;
        self
    }

    /// Lets `LOAD` fetch documents over HTTP. It is refused by default.
    pub fn with_remote_load(mut self, allowed: bool) -> Self {
        self.remote_load = allowed;
        self
    }

    /// Lets `SERVICE` call other endpoints. It is refused by default.
    pub fn with_remote_service(mut self, allowed: bool) -> Self {
        self.remote_service = allowed;
        self
    }
}

impl Backend {
    pub(crate) const NAMES: [(&str, Self); 7] = [
        ("auto", Self::Auto),
        ("cpu", Self::Cpu),
        ("reference", Self::Reference),
        ("gpu", Self::Gpu),
        ("gpu-dense", Self::GpuDense),
        ("gpu-sparse", Self::GpuSparse),
        ("cluster", Self::Cluster),
    ];
}

/// The name that `--backend` takes.
impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = Self::NAMES.iter().find(|(_, backend)| backend == self);
        f.write_str(named.ok_or(fmt::Error)?.0)
    }
}
