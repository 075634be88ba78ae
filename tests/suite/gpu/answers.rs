//! The right answers, and a true account of what computed them.

use std::fs;

use oxcfpq::{Backend, Options};

use super::stand_in::{self, Run, StandIn};
use super::{FORMS, pairs};
use crate::public_data::{Row, rows};
use crate::sparql::check_path_cases;
use crate::support::oxcfpq;

fn backend_in_stats(run: &Run) -> serde_json::Value {
    let stderr = String::from_utf8_lossy(&run.output.stderr);
    let stats: serde_json::Value = serde_json::from_str(stderr.lines().last().unwrap()).unwrap();
    stats["backend"].clone()
}

#[test]
#[ignore = "needs g++"]
fn the_table_of_path_cases() {
    if stand_in::is_loaded() {
        for backend in [Backend::GpuDense, Backend::GpuSparse, Backend::Gpu] {
            check_path_cases(&Options::new().with_backend(backend));
        }
        return;
    }
    let run = StandIn::sanitized().rerun_test().succeeded();
    assert!(run.count("launches") > 0);
}

/// Holds the listed pairs equal to the reference's, and their number to the published one.
fn check_ontologies(stand_in: &StandIn, rows: &[Row]) -> Vec<Run> {
    let mut runs = Vec::new();
    for row in rows {
        let case = format!("{} on {}", row.grammar, row.data);
        let list = |backend| {
            let mut command = oxcfpq();
            command.args(["pairs", "--stats", "--grammar", &row.grammar]);
            command
                .args(["--backend", backend, "--data"])
                .arg(row.file());
            stand_in.run(&mut command).succeeded()
        };
        let expected = list("reference").output.stdout;
        let lines = expected.iter().filter(|&&byte| byte == b'\n').count();
        assert_eq!(lines as u64 - 1, row.pairs, "{case}");
        for backend in FORMS {
            let run = list(backend);
            assert!(run.output.stdout == expected, "{backend}: {case}");
            assert_eq!(backend_in_stats(&run), backend);
            runs.push(run);
        }
    }
    runs
}

#[test]
#[ignore = "needs g++ and public data"]
fn the_papers_ontologies() {
    let rows = rows(33, |data| data.starts_with("ontologies/"));
    check_ontologies(&StandIn::plain(), &rows);
}

#[test]
#[ignore = "needs g++ and public data"]
fn pizza_and_wine_streamed_through_two_devices_under_the_sanitizer() {
    const MEMORY: usize = 256 << 10;
    let small = StandIn::sanitized()
        .with("DEVICES", 2)
        .with("MEMORY", MEMORY);
    let wanted = |data: &str| data.contains("/pizza") || data.contains("/wine");
    let runs = check_ontologies(&small, &rows(6, wanted));
    assert!(runs.iter().all(|run| run.count("busy_devices") == 2));
    assert!(runs.iter().any(|run| run.count("refused_allocations") > 0));
}

#[test]
#[ignore = "needs g++"]
fn stats_and_explain_say_what_ran() {
    let stand_in = StandIn::plain();
    let ran = |backend, flags: &[&str], expected: &str| {
        let run = stand_in.run(pairs(backend).args(["--stats", "--explain"]).args(flags));
        let run = run.succeeded();
        assert_eq!(backend_in_stats(&run), expected, "{backend} {flags:?}");
        assert!(run.text().contains(&format!("backend {expected},")));
        assert_eq!(run.count("launches") > 0, expected != "cpu");
        let launches = format!("launches {},", run.count("launches"));
        assert_eq!(run.text().contains(&launches), expected != "cpu");

        let on_cpu = pairs("cpu").args(flags).output().unwrap();
        assert_eq!(run.output.stdout, on_cpu.stdout);
    };
    ran("gpu", &[], "gpu-dense");
    ran("gpu", &["--from", ":Margherita"], "gpu-sparse");
    ran("gpu-dense", &["--to", ":Margherita"], "gpu-dense");
    ran("gpu-dense", &["--paths", "--from", ":Margherita"], "cpu");
    ran("auto", &[], "cpu");
}

#[test]
#[ignore = "needs g++"]
fn devices_lists_and_checks_each() {
    let devices = |stand_in: StandIn| stand_in.run(oxcfpq().arg("devices")).succeeded();
    let run = devices(StandIn::sanitized().with("DEVICES", 2));
    assert_eq!(
        run.text(),
        "driver: CUDA 12.4\n\
         device 0: Stand-in 0, compute capability 8.0, 4 GiB: passed the self-check\n\
         device 1: Stand-in 1, compute capability 8.0, 4 GiB: passed the self-check\n\
         usable devices: 2\n"
    );
    assert_eq!(run.count("unused_kernels"), 0, "the self-check runs all");

    for (setting, value, reason, usable) in [
        ("SKIP_LAUNCH", 1, "failed the self-check", 1),
        ("CAPABILITY", 61, "7.0 is needed", 0),
        ("DEVICES", 0, "sees no device", 0),
    ] {
        let text = devices(StandIn::plain().with("DEVICES", 2).with(setting, value)).text();
        assert!(text.contains(reason), "{text}");
        assert!(text.ends_with(&format!("\nusable devices: {usable}\n")));
    }
}

/// So no query meets the self-check, or counts the memory of a device that it cannot use.
#[test]
#[ignore = "needs g++"]
fn auto_stays_on_the_cpu_and_leaves_the_driver_unloaded() {
    let folder = tempfile::tempdir().unwrap();
    let (data, grammar) = (folder.path().join("chain.nt"), folder.path().join("s.cfg"));
    let edge = |node| format!("<urn:n:{node}> <urn:p> <urn:n:{}> .\n", node + 1);
    fs::write(&data, (1..4200).map(edge).collect::<String>()).unwrap();
    fs::write(&grammar, "S -> S S | <urn:p>").unwrap();
    let mut command = oxcfpq();
    command.args(["pairs", "--count", "--stats", "--data"]);
    command.arg(data).arg("--grammar").arg(grammar);
    let run = StandIn::plain().run(&mut command).succeeded();
    assert_eq!(run.output.stdout, b"8817900\n");
    assert_eq!(backend_in_stats(&run), "cpu");
    assert!(!run.loaded_the_driver());
    assert!(StandIn::plain().run(&mut pairs("gpu")).loaded_the_driver());
}
