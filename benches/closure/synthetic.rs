//! The graphs that need no download.

use std::fs::File;
use std::io::Write;
use std::iter::once;
use std::path::{Path, PathBuf};

use flate2::{Compression, write::GzEncoder};

use crate::Result;

/// Writes the graph of this name into `folder`, if it is a synthetic one.
pub fn write(name: &str, folder: &Path) -> Result<Option<PathBuf>> {
    let triples = match name {
        // Lengths 257 and 256 are coprime, so matching them takes 131,585 tiny rounds.
        "two-cycles-512" => cycle(0..257, "a") + &cycle(once(0).chain(257..512), "b"),
        "cycle-5000" => cycle(0..5000, "a"),
        _ => return Ok(None),
    };
    let file = folder.join(format!("{name}.nt.gz"));
    let mut output = GzEncoder::new(File::create(&file)?, Compression::fast());
    output.write_all(triples.as_bytes())?;
    output.finish()?;
    Ok(Some(file))
}

fn cycle(nodes: impl Iterator<Item = u32> + Clone, label: &str) -> String {
    let base = "http://example.org";
    (nodes.clone().zip(nodes.cycle().skip(1)))
        .map(|(from, to)| format!("<{base}/n/{from}> <{base}/e/{label}> <{base}/n/{to}> .\n"))
        .collect()
}
