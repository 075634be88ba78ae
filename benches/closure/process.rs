//! Runs a contestant as a process of its own, under caps on time and memory.

use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::workloads::Workload;
use crate::{Options, Result};

/// Runs are repeated until they have taken this long in all.
const ENOUGH: Duration = Duration::from_secs(4);
const POLL: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, Debug, Default)]
pub struct Measurement {
    pub closure_seconds: f64,
    /// Known only of oxcfpq: all that comes before the closure.
    pub load_seconds: f64,
    pub process_seconds: f64,
    pub peak_mb: f64,
}

pub struct Output {
    pub stdout: String,
    pub stderr: String,
    pub measurement: Measurement,
}

/// The error is short enough for a table's cell.
pub fn run(command: &mut Command, options: &Options) -> Result<Output> {
    let (mut stdout, mut stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let started = Instant::now();
    let mut child = command
        .stdin(Stdio::null())
        .stdout(stdout.try_clone()?)
        .stderr(stderr.try_clone()?)
        .spawn()?;
    let mut peak_mb = 0.0;
    let status = loop {
        peak_mb = peak_resident_mb(child.id()).unwrap_or(peak_mb);
        if let Some(status) = child.try_wait()? {
            break status;
        }
        let over_memory = peak_mb > 1e3 * options.cap_gb as f64;
        if over_memory || started.elapsed().as_secs() >= options.cap_seconds {
            child.kill()?;
            child.wait()?;
            let cap = if over_memory {
                format!("{} GB", options.cap_gb)
            } else {
                format!("{} s", options.cap_seconds)
            };
            return Err(format!("over {cap}").into());
        }
        std::thread::sleep(POLL.max(started.elapsed() / 100).min(25 * POLL));
    };
    let measurement = Measurement {
        process_seconds: started.elapsed().as_secs_f64(),
        peak_mb,
        ..Measurement::default()
    };
    let [stdout, stderr] = [&mut stdout, &mut stderr].map(|file| {
        let mut text = String::new();
        file.rewind()
            .and_then(|()| file.read_to_string(&mut text))
            .map(|_| text)
    });
    let (stdout, stderr) = (stdout?, stderr?);
    if !status.success() {
        eprintln!(
            "{command:?}: {status}: {}",
            stderr.lines().last().unwrap_or_default()
        );
        return Err("failed".into());
    }
    Ok(Output {
        stdout,
        stderr,
        measurement,
    })
}

/// Linux only; elsewhere peers show no memory, and only the cap on time applies.
fn peak_resident_mb(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kib = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?;
    Some(kib.parse::<f64>().ok()? * 1024.0 / 1e6)
}

pub fn oxcfpq() -> Command {
    Command::new(env!("CARGO_BIN_EXE_oxcfpq"))
}

pub fn project_file(relative: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The command `oxcfpq pairs --count`.
pub fn counter(workload: &Workload) -> Command {
    let own = project_file(&format!("benches/closure/{}.cfg", workload.grammar));
    let mut command = oxcfpq();
    command.args(["pairs", "--count"]);
    command.arg("--data").arg(&workload.file).arg("--grammar");
    command.arg(if own.exists() {
        own
    } else {
        workload.grammar.clone().into()
    });
    command
}

/// One run of [`counter`], with its count checked.
pub fn count_pairs(
    workload: &Workload,
    backend: &str,
    threads: usize,
    options: &Options,
) -> Result<Measurement> {
    let mut command = counter(workload);
    command.args([
        "--stats",
        "--backend",
        backend,
        "--threads",
        &threads.to_string(),
    ]);
    let Output {
        stdout,
        stderr,
        measurement,
    } = run(&mut command, options)?;
    check(stdout.trim(), workload)?;
    let stats: serde_json::Value = serde_json::from_str(stderr.lines().last().unwrap_or_default())?;
    let number = |name: &str| stats[name].as_f64().ok_or(format!("--stats lacks {name}"));
    Ok(Measurement {
        closure_seconds: number("closure_seconds")?,
        load_seconds: number("load_seconds")? + number("project_seconds")?,
        peak_mb: number("peak_memory_bytes").map_or(measurement.peak_mb, |bytes| bytes / 1e6),
        ..measurement
    })
}

pub fn check(pairs: &str, workload: &Workload) -> Result<()> {
    if pairs == workload.pairs.to_string() {
        Ok(())
    } else {
        Err(format!("wrong count: {pairs}").into())
    }
}

/// The median of each figure over several runs.
pub fn repeat(
    options: &Options,
    mut run: impl FnMut() -> Result<Measurement>,
) -> Result<Measurement> {
    let (started, mut runs) = (Instant::now(), vec![run()?]);
    while runs.len() < options.runs && started.elapsed() < ENOUGH {
        runs.push(run()?);
    }
    let of = |figure: fn(&Measurement) -> f64| median(runs.iter().map(figure).collect());
    Ok(Measurement {
        closure_seconds: of(|run| run.closure_seconds),
        load_seconds: of(|run| run.load_seconds),
        process_seconds: of(|run| run.process_seconds),
        peak_mb: of(|run| run.peak_mb),
    })
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// Two significant digits, or all those before the point.
pub fn rounded(value: f64) -> String {
    let decimals = (0..6)
        .find(|&decimals| value * 10_f64.powi(i32::from(decimals)) >= 9.95)
        .unwrap_or(6_u8);
    format!("{value:.*}", usize::from(decimals))
}
