//! The time and peak memory of one load, in a process of its own.

use std::env;
use std::error::Error;
use std::fs::{self, File};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use oxcfpq::{Database, Options};
use oxigraph::io::RdfFormat;
use oxigraph::store::Store;

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

pub const RUNS: usize = 3;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
    pub triples: f64,
}

/// The loaders take turns, so that a drift in the machine's speed hits them alike.
pub fn best_of<const N: usize>(loaders: [&str; N], path: &Path) -> Result<[Cost; N]> {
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

pub fn measure(loader: &str, path: &Path) -> Result<Cost> {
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

pub fn load(loader: &str, path: &Path) -> Result<()> {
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

pub fn format_of(path: &Path) -> Result<RdfFormat> {
    let suffix = path.extension().and_then(|suffix| suffix.to_str());
    Ok(suffix
        .and_then(RdfFormat::from_extension)
        .ok_or("unknown suffix")?)
}
