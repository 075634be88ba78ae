//! All that needs the feature `rocksdb`, and the refusal of a build without it.

#[cfg(feature = "rocksdb")]
pub(super) use present::*;

#[cfg(not(feature = "rocksdb"))]
pub(super) use absent::*;

#[cfg(feature = "rocksdb")]
mod present {
    use std::path::Path;

    use oxigraph::store::StorageError;

    use crate::cli::{Failure, Result};
    use crate::database::{Database, Error, Options};

    /// A database that is opened for writing is made if it is missing.
    pub(in crate::cli) fn open(location: &Path, options: Options) -> Result<Database> {
        if options.read_only {
            ensure_exists(location)?;
        }
        Database::open(location, options).map_err(|error| match error {
            Error::Storage(error) => failure("open the database", location, &error),
            error => error.into(),
        })
    }

    pub(in crate::cli) fn back_up(location: &Path, destination: &Path) -> Result {
        (open(location, Options::new().with_read_only(true))?
            .store()
            .backup(destination))
        .map_err(|error| failure("write the backup", destination, &error))
    }

    pub(in crate::cli) fn optimize(location: &Path) -> Result {
        ensure_exists(location)?;
        (open(location, Options::new())?.store().optimize())
            .map_err(|error| failure("compact", location, &error))
    }

    fn ensure_exists(location: &Path) -> Result {
        if location.join("CURRENT").is_file() {
            return Ok(());
        }
        let help = if location.is_file() {
            "to read a file, use --data"
        } else {
            "`oxcfpq load` makes one"
        };
        Err(Failure::new(format!(
            "there is no database at {}\nhelp: {help}",
            location.display()
        )))
    }

    fn failure(action: &str, path: &Path, error: &StorageError) -> Failure {
        let mut message = format!("cannot {action} {}: {error}", path.display());
        if error.to_string().contains("LOCK") {
            message += "\nhelp: only one process at a time can write to a database";
        }
        Failure::new(message)
    }
}

#[cfg(not(feature = "rocksdb"))]
mod absent {
    use std::path::Path;

    use crate::cli::{Failure, Result};
    use crate::database::{Database, Options};

    pub(in crate::cli) fn open(_location: &Path, _options: Options) -> Result<Database> {
        Err(refusal())
    }

    pub(in crate::cli) fn back_up(_location: &Path, _destination: &Path) -> Result {
        Err(refusal())
    }

    pub(in crate::cli) fn optimize(_location: &Path) -> Result {
        Err(refusal())
    }

    fn refusal() -> Failure {
        Failure::new(
            "--location needs the feature `rocksdb`, which this build lacks
help: with libclang and a C++ compiler installed, run this in oxcfpq's source directory:
  cargo install --locked --path . --features rocksdb",
        )
    }
}
