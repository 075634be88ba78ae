//! Telling from RocksDB's files whether a store has changed. Oxigraph has no version number to ask for.

use std::fs::{self, File};
use std::io::{self, BufReader};
use std::path::Path;

use flate2::CrcReader;
use serde::{Deserialize, Serialize};

/// The name, length and checksum of each file that decides a store's content.
///
/// A transaction goes to a write-ahead log, and a bulk load adds tables to the manifest. Tables never
/// change, so they need no look. Equal stamps mean equal content, but not the reverse: opening a
/// store for writing changes its stamp, and so does a compaction.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Stamp(Vec<(String, u64, u32)>);

impl Stamp {
    pub(super) fn of(store: &Path) -> io::Result<Self> {
        let decides = |name: &String| {
            ["IDENTITY", "CURRENT"].contains(&name.as_str())
                || name.starts_with("MANIFEST-")
                || name.ends_with(".log")
        };
        let files = names(store)?.into_iter().filter(decides).map(|name| {
            let mut file = CrcReader::new(BufReader::new(File::open(store.join(&name))?));
            let length = io::copy(&mut file, &mut io::sink())?;
            Ok((name, length, file.crc().sum()))
        });
        files.collect::<Result<_, _>>().map(Self)
    }
}

/// The last two times that a store was opened for writing, in order. RocksDB writes a file
/// `OPTIONS-<number>` each time before it takes any write, and keeps the last two.
#[derive(PartialEq, Eq)]
pub(super) struct Openings(Vec<u64>);

impl Openings {
    pub(super) fn of(store: &Path) -> Self {
        let names = names(store).unwrap_or_default();
        let number = |name: &String| name.strip_prefix("OPTIONS-")?.parse().ok();
        let mut numbers: Vec<_> = names.iter().filter_map(number).collect();
        numbers.sort_unstable();
        Self(numbers)
    }

    /// Whether the store was opened exactly once since `earlier`.
    pub(super) fn follows(&self, earlier: &Self) -> bool {
        matches!(&self.0[..], [.., before, _] if earlier.0.last() == Some(before))
    }
}

fn names(directory: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(directory)? {
        names.extend(entry?.file_name().into_string());
    }
    names.sort_unstable();
    Ok(names)
}
