//! Loading beside Oxigraph's own loader: time, growth with the input, and streaming.
//!
//! Each load runs in a process of its own, so that its peak memory is known.
//! `OXCFPQ_BENCH_CLASSES` sets the size of the large file.

mod measure;
mod ontologies;

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::{env, iter};

use flate2::{Compression, write::GzEncoder};

use self::measure::{Result, best_of, format_of, load, measure};
use self::ontologies::write_ontology;

fn main() -> Result<()> {
    if let [_, flag, loader, path] = &env::args().collect::<Vec<_>>()[..]
        && flag == "--child"
    {
        return load(loader, Path::new(path));
    }
    let classes = env::var("OXCFPQ_BENCH_CLASSES").map_or(Ok(100_000), |it| it.parse())?;
    let folder = tempfile::tempdir()?;
    println!(
        "| Format | Triples | Oxigraph (s) | oxcfpq (s) | Ratio | on one thread | 10× input: time | memory |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    for suffix in ["nt", "ttl", "rdf", "jsonld"] {
        let file = |name| folder.path().join(format!("{name}.{suffix}"));
        write_ontology(&file("large"), classes)?;
        write_ontology(&file("small"), classes / 10)?;
        let loaders = ["oxigraph", "oxigraph-bulk", "oxcfpq", "oxcfpq-one-thread"];
        let [plain, bulk, ours, alone] = best_of(loaders, &file("large"))?;
        let [small] = best_of(["oxcfpq"], &file("small"))?;
        if [ours.triples, alone.triples] != [plain.triples; 2] {
            return Err(
                format!("the loaders disagree on the triples of the .{suffix} file").into(),
            );
        }
        let theirs = plain.seconds.min(bulk.seconds);
        println!(
            "| {} | {} | {theirs:.2} | {:.2} | {:.2} | {:.2} | {:.1}× | {:.1}× |",
            format_of(&file("large"))?,
            ours.triples,
            ours.seconds,
            ours.seconds / theirs,
            alone.seconds / theirs,
            ours.seconds / small.seconds,
            ours.megabytes / small.megabytes,
        );
    }
    println!("\nOxigraph's time is the better of its transactional and its bulk loader.");
    println!("Both run on one thread. Ours inserts on a second one, unless it is told not to.\n");
    println!("| One triple and comments, UTF-16, gzipped | Text (MB) | Peak memory (MB) |");
    println!("|---|--:|--:|");
    for suffix in ["ttl", "rdf"] {
        for comments in [classes, classes * 10] {
            let path = folder.path().join(format!("comments.{suffix}.gz"));
            let megabytes = write_comments(&path, suffix, comments)? / 1_000_000;
            let cost = measure("oxcfpq", &path)?;
            println!("| .{suffix}.gz | {megabytes} | {:.0} |", cost.megabytes);
        }
    }
    ontologies::compare(folder.path(), classes)?;
    compare_edge_lists(folder.path(), 5 * classes)
}

/// One graph as an edge list, and in N-Triples with the same IRIs.
fn compare_edge_lists(folder: &Path, edges: usize) -> Result<()> {
    let edges = (1..=edges).map(|to| (to / 3, to, ["a", "d", "call_7"][to % 3]));
    let write = |name: &str, header: &str, row: fn((usize, usize, &str)) -> String| {
        let rows: String = edges.clone().map(row).collect();
        fs::write(folder.join(name), [header, &rows].concat())?;
        Result::Ok(best_of(["oxcfpq"], &folder.join(name))?[0])
    };
    let triples = write("edges.nt", "", |(from, to, label)| {
        let node = "urn:oxcfpq:node";
        format!("<{node}:{from}> <http://example.org/e/{label}> <{node}:{to}> .\n")
    })?;
    let plain = write("edges.g", "", |(from, to, label)| {
        format!("{from}\t{to}\t{label}\n")
    })?;
    let quoted = write("edges.csv", "source,target,label\n", |(from, to, label)| {
        format!("\"{from}\",\"{to}\",\"{label}\"\r\n")
    })?;
    println!("\n| Edge list | Edges | Seconds | As N-Triples (s) | Ratio |\n|---|--:|--:|--:|--:|");
    for (name, cost) in [("POCR's", plain), ("CSV with quotes", quoted)] {
        if cost.triples != triples.triples {
            return Err(format!("{name} edge list gives other triples").into());
        }
        let (edges, ours, theirs) = (cost.triples, cost.seconds, triples.seconds);
        println!(
            "| {name} | {edges} | {ours:.2} | {theirs:.2} | {:.2} |",
            ours / theirs
        );
    }
    Ok(())
}

/// A file that leaves next to nothing in the store, so that only its decoding can take memory.
/// Returns its size before compression.
fn write_comments(path: &Path, suffix: &str, comments: usize) -> Result<usize> {
    let words = "tigré ".repeat(16);
    let (start, comment, end) = match suffix {
        "ttl" => ("[] a [] .\n", format!("# {words}\n"), ""),
        _ => ("<C xmlns='urn:x:'>", format!("<!-- {words} -->\n"), "</C>"),
    };
    let mut out = GzEncoder::new(File::create(path)?, Compression::fast());
    let mut size = 0;
    let body = iter::repeat_n(comment.as_str(), comments);
    for text in ["\u{FEFF}", start].into_iter().chain(body).chain([end]) {
        let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        out.write_all(&bytes)?;
        size += bytes.len();
    }
    out.finish()?;
    Ok(size)
}
