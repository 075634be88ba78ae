//! A missing or failing GPU gives a message and status 1, and nothing stays allocated.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use super::stand_in::StandIn;
use super::{FORMS, pairs};
use crate::support::oxcfpq;

#[track_caller]
fn assert_refused(output: &Output, reason: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    for part in ["error: ", "CUDA", reason, "--backend cpu"] {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}

/// Makes `libcuda.so` in `folder` from C++ text.
fn build_library(folder: &Path, source: &str) {
    fs::write(folder.join("library.cpp"), source).unwrap();
    let mut compiler = Command::new("g++");
    compiler.args(["-shared", "-fPIC", "library.cpp", "-o", "libcuda.so"]);
    assert!(compiler.current_dir(folder).status().unwrap().success());
}

/// A command with an answer that needs no closure, and one that needs it.
fn commands(backend: &str) -> [Command; 2] {
    let mut trivial = oxcfpq();
    trivial.args(["query", "--data", "ontologies/pizza.ttl"]);
    trivial.args(["--query", "ASK {}", "--backend", backend]);
    [trivial, pairs(backend)]
}

#[test]
fn without_a_gpu_only_an_explicit_back_end_fails() {
    // On a machine that has a GPU, this hides it.
    let run = |mut command: Command| command.env("CUDA_VISIBLE_DEVICES", "").output().unwrap();
    for backend in ["gpu", "gpu-dense", "gpu-sparse"] {
        for output in commands(backend).map(run) {
            assert_refused(&output, "driver");
            assert!(output.stdout.is_empty());
        }
    }
    for output in commands("auto").map(run) {
        assert!(output.status.success() && output.stderr.is_empty());
    }
    let mut devices = oxcfpq();
    devices.arg("devices");
    let output = run(devices);
    assert!(output.status.success());
    assert!(output.stdout.ends_with(b"\nusable devices: 0\n"));
}

#[test]
#[ignore = "needs g++"]
fn what_is_missing_is_named() {
    for (setting, value, reason) in [
        ("DEVICES", 0, "sees no device"),
        ("VERSION", 11080, "too old: it supports CUDA 11.8"),
        ("CAPABILITY", 61, "compute capability 6.1"),
    ] {
        for mut command in commands("gpu") {
            let run = StandIn::plain().with(setting, value).run(&mut command);
            assert_refused(&run.output, reason);
        }
    }
}

#[test]
#[ignore = "needs g++"]
fn a_driver_that_lacks_an_entry_point_is_too_old() {
    let folder = tempfile::tempdir().unwrap();
    build_library(folder.path(), "");
    let output = pairs("gpu").env("LD_LIBRARY_PATH", folder.path()).output();
    assert_refused(&output.unwrap(), "too old: it lacks cu");
}

/// Fails the first allocation or launch, the last, and some between. Each run looks for leaks.
#[test]
#[ignore = "needs g++"]
fn a_failure_at_any_point_frees_everything() {
    for (backend, devices) in FORMS.into_iter().flat_map(|it| [(it, 1), (it, 2)]) {
        let stand_in = StandIn::plain().with("DEVICES", devices);
        let sound = stand_in.run(&mut pairs(backend)).succeeded();
        for (setting, counter, reason) in [
            ("FAIL_LAUNCH", "launches", "LAUNCH_OUT_OF_RESOURCES"),
            ("FAULT_IN_LAUNCH", "launches", "ILLEGAL_ADDRESS"),
            ("FAIL_ALLOCATIONS_FROM", "allocations", "out of CUDA device"),
        ] {
            let last = sound.count(counter);
            for point in (1..last).step_by(last.div_ceil(6)).chain([last]) {
                let run = stand_in
                    .clone()
                    .with(setting, point)
                    .run(&mut pairs(backend));
                // A device that gives no more memory may do with what it gave, and a fault may
                // strike a matrix that is no longer needed. Then the answer must be right.
                if setting != "FAIL_LAUNCH" && point > 1 && run.output.status.success() {
                    assert_eq!(run.output.stdout, sound.output.stdout);
                } else {
                    assert_refused(&run.output, reason);
                }
            }
        }
    }
}

#[test]
#[ignore = "needs g++"]
fn a_device_too_small_for_one_band_is_refused() {
    for backend in FORMS {
        let run = StandIn::plain()
            .with("MEMORY", 600)
            .run(&mut pairs(backend));
        assert_refused(&run.output, "out of CUDA device memory");
    }
}

#[test]
#[ignore = "needs g++"]
fn a_code_newer_than_the_kernels_is_reported_by_its_number() {
    for code in [226, 721, 916, 12_345] {
        let failing = StandIn::plain().with("FAIL_LAUNCH", 1);
        let run = failing.with("FAILURE_CODE", code).run(&mut pairs("gpu"));
        assert_refused(&run.output, &format!("code {code}"));
    }
}

#[test]
#[ignore = "needs g++"]
fn a_toolkits_stub_does_not_hide_the_driver() {
    let folder = tempfile::tempdir().unwrap();
    build_library(folder.path(), "extern \"C\" int cuInit(int) { return 34; }");
    let stand_in = StandIn::plain().behind(folder.path());
    assert!(
        stand_in
            .run(&mut pairs("gpu"))
            .succeeded()
            .count("launches")
            > 0
    );
}

#[test]
#[ignore = "needs g++"]
fn the_drivers_host_memory_is_not_the_querys() {
    let hungry = StandIn::plain().with("HOST_MEMORY", 200 << 20);
    let mut command = pairs("gpu");
    command.args(["--memory-limit", "50M"]);
    hungry.run(&mut command).succeeded();
}
