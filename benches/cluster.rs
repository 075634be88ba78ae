//! Four workers beside the `cpu` back end: memory, processor time, and how soon a failure is noticed.
//!
//! Every worker is a process of the binary, and Linux's `/proc` gives its time and memory. The
//! arguments choose among the parts `dag`, `programs` and `failures`.

mod support;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use self::support::Result;

const WORKERS: usize = 4;
const MEMORY_LIMIT: &str = "400M";
const RUNS: u32 = 3;

/// Each node of the DAG has two parents among the [`DAG_WINDOW`] before it.
const DAG_NODES: u32 = 100_000;
const DAG_WINDOW: u32 = 1000;

/// `/proc` counts time in hundredths of a second on every common architecture.
const TICKS_PER_SECOND: f64 = 100.0;

fn main() -> Result<()> {
    let parts: Vec<_> = env::args()
        .skip(1)
        .filter(|it| !it.starts_with("--"))
        .collect();
    let wants = |part: &str| parts.is_empty() || parts.iter().any(|it| it == part);
    let folder = tempfile::tempdir()?;
    let dag = folder.path().join("dag.nt");
    write_dag(&dag)?;
    if wants("dag") || wants("programs") {
        println!(
            "| Grammar, data | Pairs | `cpu`: s | MB | Workers: CPU s | Ratio | Closure: s | Largest worker: MB | Coordinator: MB |"
        );
        println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    }
    if wants("dag") {
        compare("ancestors", &dag)?;
    }
    if wants("programs") {
        for line in include_str!("../data/expected.tsv").lines() {
            if let [grammar, file, ..] = line.split('\t').collect::<Vec<_>>()[..]
                && file.starts_with("programs/")
            {
                compare(grammar, &support::public_data(&format!("data/{file}"))?)?;
            }
        }
    }
    if wants("dag") {
        let alone = pairs("ancestors", &dag)
            .args(["--count", "--memory-limit", MEMORY_LIMIT])
            .output()?;
        if alone.status.success() {
            return Err(format!("the DAG fits into {MEMORY_LIMIT} without workers").into());
        }
        print!(
            "\nThe DAG on `cpu`: {}",
            String::from_utf8_lossy(&alone.stderr)
        );
    }
    if wants("failures") {
        time_failure("KILL", &dag)?;
        time_failure("STOP", &dag)?;
    }
    Ok(())
}

fn write_dag(path: &Path) -> io::Result<()> {
    let (mut file, mut random) = (
        BufWriter::new(File::create(path)?),
        fastrand::Rng::with_seed(1),
    );
    for child in (1..DAG_NODES).flat_map(|node| [node; 2]) {
        let parent = random.u32(child.saturating_sub(DAG_WINDOW)..child);
        let predicate = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>";
        writeln!(file, "<urn:n:{child}> {predicate} <urn:n:{parent}> .")?;
    }
    file.flush()
}

fn oxcfpq() -> Command {
    Command::new(env!("CARGO_BIN_EXE_oxcfpq"))
}

fn pairs(grammar: &str, data: &Path) -> Command {
    let mut command = oxcfpq();
    command
        .args(["pairs", "--grammar", grammar, "--data"])
        .arg(data);
    command
}

/// The means of [`RUNS`] counts, and the last one's peak memory.
#[derive(Default)]
struct Count {
    pairs: u64,
    closure_seconds: f64,
    megabytes: f64,
}

fn count(command: &mut Command) -> Result<Count> {
    command.args(["--count", "--stats"]);
    let mut count = Count::default();
    for _ in 0..RUNS {
        let output = command.output()?;
        let stderr = String::from_utf8(output.stderr)?;
        let stats = serde_json::from_str(stderr.lines().last().unwrap_or_default());
        let stats: serde_json::Value = stats.map_err(|_| stderr)?;
        let number = |name: &str| stats[name].as_f64().ok_or(format!("no {name}"));
        count.pairs = String::from_utf8(output.stdout)?.trim().parse()?;
        count.closure_seconds += number("closure_seconds")? / f64::from(RUNS);
        count.megabytes = number("peak_memory_bytes")? / 1e6;
    }
    Ok(count)
}

/// On one thread, the time of the `cpu` back end's closure is its processor time. The workers' is all
/// that their processes use, in the system too.
fn compare(grammar: &str, data: &Path) -> Result<()> {
    let alone = count(pairs(grammar, data).args(["--backend", "cpu", "--threads", "1"]))?;
    let workers = Workers::start()?;
    let spread = count(&mut workers.pairs(grammar, data))?;
    if spread.pairs != alone.pairs {
        return Err(format!("the workers count {}, not {}", spread.pairs, alone.pairs).into());
    }
    // Freeing the last job counts too.
    thread::sleep(Duration::from_millis(300));
    let (mut seconds, mut megabytes) = (0.0, 0.0_f64);
    for (worker, _) in &workers.0 {
        let read = |file| fs::read_to_string(format!("/proc/{}/{file}", worker.id()));
        for ticks in read("stat")?.split(' ').skip(13).take(2) {
            seconds += ticks.parse::<f64>()? / TICKS_PER_SECOND / f64::from(RUNS);
        }
        let status = read("status")?;
        let peak = status
            .split_whitespace()
            .skip_while(|&word| word != "VmHWM:")
            .nth(1);
        megabytes = megabytes.max(peak.ok_or("no VmHWM")?.parse::<f64>()? * 1024.0 / 1e6);
    }
    println!(
        "| {grammar}, {} | {} | {:.3} | {:.0} | {seconds:.2} | {:.1}× | {:.2} | {megabytes:.0} | {:.0} |",
        support::stem(data),
        alone.pairs,
        alone.closure_seconds,
        alone.megabytes,
        seconds / alone.closure_seconds,
        spread.closure_seconds,
        spread.megabytes,
    );
    Ok(())
}

/// Signals a worker half a second into a job, and times the query's exit.
fn time_failure(signal: &str, dag: &Path) -> Result<()> {
    let mut workers = Workers::start()?;
    let mut query = workers.pairs("ancestors", dag);
    let query = query.arg("--count").stderr(Stdio::piped()).spawn()?;
    let victim = &mut workers.0[1].0;
    while !read_log_line(victim)?.contains("connected") {}
    thread::sleep(Duration::from_millis(500));
    let started = Instant::now();
    let kill = format!("kill -{signal} {}", victim.id());
    Command::new("sh").args(["-c", &kill]).status()?;
    let output = query.wait_with_output()?;
    if output.status.success() {
        return Err(format!("the query ended before SIG{signal}").into());
    }
    let error = String::from_utf8(output.stderr)?;
    print!(
        "{:.2} s after SIG{signal}: {error}",
        started.elapsed().as_secs_f64()
    );
    Ok(())
}

/// Each with its address.
struct Workers(Vec<(Child, String)>);

impl Workers {
    fn start() -> Result<Self> {
        let mut workers = Self(Vec::new());
        for _ in 0..WORKERS {
            let mut command = oxcfpq();
            command.args([
                "worker",
                "--bind",
                "127.0.0.1:0",
                "--memory-limit",
                MEMORY_LIMIT,
            ]);
            let mut worker = command.stderr(Stdio::piped()).spawn()?;
            let line = read_log_line(&mut worker)?;
            let address = line.split_whitespace().last().unwrap_or_default();
            workers.0.push((worker, address.to_owned()));
        }
        Ok(workers)
    }

    fn pairs(&self, grammar: &str, data: &Path) -> Command {
        let addresses: Vec<_> = self.0.iter().map(|(_, address)| address.as_str()).collect();
        let mut command = pairs(grammar, data);
        command.args(["--backend", "cluster", "--workers", &addresses.join(",")]);
        command.args(["--memory-limit", MEMORY_LIMIT]);
        command
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        for (worker, _) in &mut self.0 {
            _ = worker.kill().and_then(|()| worker.wait());
        }
    }
}

fn read_log_line(worker: &mut Child) -> Result<String> {
    let (log, mut line) = (worker.stderr.as_mut().ok_or("no log")?, String::new());
    // A longer buffer would swallow the next line.
    match BufReader::with_capacity(1, log.by_ref()).read_line(&mut line)? {
        0 => Err("a worker has ended".into()),
        _ => Ok(line),
    }
}
