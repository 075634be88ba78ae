//! Loading beside Oxigraph's own loader: time, growth with the input, and streaming.
//!
//! Each load runs in a process of its own, so that its peak memory is known.
//! `OXCFPQ_BENCH_CLASSES` sets the size of the large file.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use std::{env, iter};

use flate2::{Compression, write::GzEncoder};
use oxcfpq::{Database, Options};
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{BlankNode, Literal, NamedNode, Triple};
use oxigraph::store::Store;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const OBO: &str = "http://purl.obolibrary.org/obo/";
const OWL: &str = "http://www.w3.org/2002/07/owl#";
const RUNS: usize = 3;

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    megabytes: f64,
    triples: f64,
}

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

/// The loaders take turns, so that a drift in the machine's speed hits them alike.
fn best_of<const N: usize>(loaders: [&str; N], path: &Path) -> Result<[Cost; N]> {
    let mut best = [Cost {
        seconds: f64::INFINITY,
        megabytes: 0.0,
        triples: 0.0,
    }; N];
    for _ in 0..RUNS {
        for (loader, best) in loaders.iter().zip(&mut best) {
            let cost = measure(loader, path)?;
            if cost.seconds < best.seconds {
                *best = cost;
            }
        }
    }
    Ok(best)
}

fn measure(loader: &str, path: &Path) -> Result<Cost> {
    let mut child = Command::new(env::current_exe()?);
    let output = child.args(["--child", loader]).arg(path).output()?;
    let figures = String::from_utf8(output.stdout)?;
    let figures = figures.split_whitespace().map(str::parse);
    match figures.collect::<std::result::Result<Vec<f64>, _>>()?[..] {
        [seconds, kibibytes, triples] => Ok(Cost {
            seconds,
            megabytes: kibibytes * 1024e-6,
            triples,
        }),
        _ => Err(String::from_utf8(output.stderr)?.into()),
    }
}

fn load(loader: &str, path: &Path) -> Result<()> {
    let store = Store::new()?;
    let options = match loader {
        "oxcfpq-one-thread" => Options::new().with_threads(NonZeroUsize::MIN),
        _ => Options::new(),
    };
    let database = Database::with_options(store.clone(), options)?;
    let started = Instant::now();
    match loader {
        "oxigraph" => store.load_from_reader(format_of(path)?, File::open(path)?)?,
        "oxigraph-bulk" => {
            let mut bulk = store.bulk_loader();
            bulk.load_from_reader(format_of(path)?, File::open(path)?)?;
            bulk.commit()?;
        }
        _ => drop(database.load(path)?),
    }
    let seconds = started.elapsed().as_secs_f64();
    // Only Linux tells the peak.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mut words = status.split_whitespace().skip_while(|&it| it != "VmHWM:");
    println!(
        "{seconds} {} {}",
        words.nth(1).unwrap_or("NaN"),
        store.len()?
    );
    // Freeing the store takes long, and is no part of loading.
    std::process::exit(0)
}

fn format_of(path: &Path) -> Result<RdfFormat> {
    let suffix = path.extension().and_then(|suffix| suffix.to_str());
    Ok(suffix
        .and_then(RdfFormat::from_extension)
        .ok_or("unknown suffix")?)
}

/// Classes as in an OBO ontology: typed, labelled, with a parent and now and then a restriction.
fn write_ontology(path: &Path, classes: usize) -> Result<()> {
    let mut out = RdfSerializer::from_format(format_of(path)?)
        .with_prefix("obo", OBO)?
        .with_prefix("owl", OWL)?
        .with_prefix("rdfs", "http://www.w3.org/2000/01/rdf-schema#")?
        .for_writer(BufWriter::new(File::create(path)?));
    let class = |number: usize| NamedNode::new_unchecked(format!("{OBO}X_{number:07}"));
    let owl = |name: &str| NamedNode::new_unchecked(format!("{OWL}{name}"));
    for number in 1..=classes {
        let label = Literal::new_language_tagged_literal(format!("classe numéro {number}"), "fr")?;
        let comment = Literal::from(format!("What is called \"{number}\" & nothing else."));
        let mut triples = vec![
            Triple::new(class(number), rdf::TYPE, owl("Class")),
            Triple::new(class(number), rdfs::LABEL, label),
            Triple::new(class(number), rdfs::COMMENT, comment),
            Triple::new(class(number), rdfs::SUB_CLASS_OF, class(number / 3)),
        ];
        if number % 3 == 0 {
            let restriction = BlankNode::default();
            triples.extend([
                Triple::new(class(number), rdfs::SUB_CLASS_OF, restriction.clone()),
                Triple::new(restriction.clone(), owl("onProperty"), class(0)),
                Triple::new(restriction, owl("someValuesFrom"), class(number / 7)),
            ]);
        }
        for triple in &triples {
            out.serialize_triple(triple)?;
        }
    }
    Ok(out.finish()?.flush()?)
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
