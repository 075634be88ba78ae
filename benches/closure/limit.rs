//! The time that no solver can go far below: to read each edge once, and write each distinct row once.

use std::hint::black_box;
use std::time::Instant;

use crate::workloads::Workload;
use crate::{Options, Result, process};

const RUNS: usize = 5;

/// The seconds in which one thread reads the edges as 32-bit numbers, and fills as much memory as
/// the answer takes. `--explain` gives both sizes.
pub fn seconds(workload: &Workload, options: &Options) -> Result<f64> {
    let mut command = process::counter(workload);
    command.args(["--explain", "--backend", "cpu"]);
    let explanation = process::run(&mut command, options)?.stderr;
    let words: Vec<_> = explanation.split([' ', '\n', ',']).collect();
    let edges = words.windows(2).filter(|pair| pair[1] == "edges");
    let edges: usize = edges.filter_map(|pair| pair[0].parse::<usize>().ok()).sum();
    let answer = words
        .windows(3)
        .find(|it| it[0] == "answer" && it[2] == "bytes");
    let answer: usize = answer.ok_or("the explanation lacks the answer's size")?[1].parse()?;

    let (edges, mut answer) = (vec![1_u32; edges], vec![1_u8; answer]);
    let run = |_| {
        let started = Instant::now();
        let sum = black_box(&edges).iter().fold(0, |sum, edge| sum ^ edge);
        black_box(&mut answer).fill(sum.to_le_bytes()[0]);
        black_box(&answer);
        started.elapsed().as_secs_f64()
    };
    Ok((0..RUNS).map(run).fold(f64::MAX, f64::min))
}
