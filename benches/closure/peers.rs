//! The table of oxcfpq beside other solvers.

use std::process::Command;

use crate::process::{self, Measurement, Output, rounded};
use crate::workloads::Workload;
use crate::{Options, Result, chart, limit};

struct Peer {
    name: String,
    command: Vec<String>,
}

impl Peer {
    fn all(options: &Options) -> Result<Vec<Self>> {
        let script = process::project_file("benches/peers/graphblas_baseline.py")
            .display()
            .to_string();
        let mut peers = vec![Self {
            name: "GraphBLAS baseline".into(),
            command: vec![options.python.clone(), script],
        }];
        for peer in &options.peers {
            let (name, command) = peer.split_once('=').ok_or("--peer takes NAME=COMMAND")?;
            peers.push(Self {
                name: name.into(),
                command: command.split_whitespace().map(String::from).collect(),
            });
        }
        Ok(peers)
    }

    fn run(&self, workload: &Workload, options: &Options) -> Result<Measurement> {
        let (program, arguments) = self.command.split_first().ok_or("no command")?;
        let mut command = Command::new(program);
        command
            .args(arguments)
            .arg(&workload.grammar)
            .arg(&workload.file)
            .env("OMP_NUM_THREADS", options.threads.to_string());
        let Output {
            stdout,
            measurement,
            ..
        } = process::run(&mut command, options)?;
        let [.., pairs, seconds] = stdout.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err("no answer".into());
        };
        process::check(pairs, workload)?;
        Ok(Measurement {
            closure_seconds: seconds.parse()?,
            ..measurement
        })
    }
}

/// The back ends to show beside `cpu`.
fn other_backends(options: &Options) -> Result<Vec<&'static str>> {
    let devices = process::run(process::oxcfpq().arg("devices"), options)?.stdout;
    let usable = devices
        .lines()
        .find_map(|line| line.strip_prefix("usable devices: "))
        .is_some_and(|count| count != "0");
    let backends = [
        ("reference", !options.reference.is_empty()),
        ("gpu-dense", usable),
        ("gpu-sparse", usable),
    ];
    Ok(backends
        .into_iter()
        .filter_map(|(backend, shown)| shown.then_some(backend))
        .collect())
}

fn cell(result: &Result<Measurement>) -> String {
    result.as_ref().map_or_else(ToString::to_string, |run| {
        format!(
            "**{}** / {} / {:.0}",
            rounded(run.closure_seconds),
            rounded(run.process_seconds),
            run.peak_mb
        )
    })
}

pub fn compare(workloads: &[Workload], options: &Options) -> Result<()> {
    let (peers, backends) = (Peer::all(options)?, other_backends(options)?);
    let names: Vec<_> = ["cpu"]
        .iter()
        .chain(&backends)
        .map(|backend| format!("`{backend}`"))
        .chain(peers.iter().map(|peer| peer.name.clone()))
        .collect();
    println!(
        "**Closure seconds** / process seconds / peak MB, on {} threads.\n",
        options.threads
    );
    println!(
        "| Grammar, data | Pairs | {} | Ratio | Limit |\n|---|--:|{}--:|--:|",
        names.join(" | "),
        "---|".repeat(names.len())
    );

    let mut ratios = Vec::new();
    for workload in workloads {
        let ours = |backend| {
            if backend == "reference"
                && !options
                    .reference
                    .iter()
                    .any(|filter| workload.name().contains(filter))
            {
                return Err("not run".into());
            }
            process::repeat(options, || {
                process::count_pairs(workload, backend, options.threads, options)
            })
        };
        let cpu = ours("cpu").map_err(|error| format!("{}: {error}", workload.name()))?;
        let mut results: Vec<_> = [Ok(cpu)]
            .into_iter()
            .chain(backends.iter().map(|backend| ours(backend)))
            .collect();
        let theirs: Vec<_> = peers
            .iter()
            .map(|peer| process::repeat(options, || peer.run(workload, options)))
            .collect();
        let ratio = theirs
            .iter()
            .flatten()
            .map(|run| run.closure_seconds / cpu.closure_seconds)
            .min_by(f64::total_cmp);
        results.extend(theirs);
        let cells: Vec<_> = results.iter().map(cell).collect();
        // With no edge to follow, a peer reports a time of zero, which no mean can take.
        let shown = match ratio {
            None => "no peer".into(),
            Some(0.0) => "peer too quick to time".into(),
            Some(ratio) => rounded(ratio) + "×",
        };
        let ratio = ratio.filter(|&ratio| ratio > 0.0);
        println!(
            "| {} | {} | {} | {shown} | {} |",
            workload.name(),
            workload.pairs,
            cells.join(" | "),
            rounded(limit::seconds(workload, options)?),
        );
        ratios.extend(ratio.map(|ratio| (workload, ratio)));
    }

    println!();
    for (label, sizes) in [
        ("all rows", &[true, false][..]),
        ("the paper's rows", &[true]),
        ("the large rows", &[false]),
    ] {
        let logs: Vec<_> = ratios
            .iter()
            .filter(|(workload, _)| sizes.contains(&workload.is_small))
            .map(|(_, ratio)| ratio.ln())
            .collect();
        if !logs.is_empty() {
            let mean = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
            println!(
                "Geometric mean over {label} that a peer finished ({}): {}×",
                logs.len(),
                rounded(mean)
            );
        }
    }
    if let Some(file) = &options.chart {
        let large = ratios.iter().filter(|(workload, _)| !workload.is_small);
        std::fs::write(
            file,
            chart::bars(
                large
                    .map(|(workload, ratio)| (workload.name(), *ratio))
                    .collect(),
            ),
        )?;
    }
    Ok(())
}
