//! The tests can fail: each of these faults in a kernel is caught.

use std::fs;

use super::FORMS;
use super::answers::{check_random, check_sparse_bins};
use super::stand_in::{self, KERNELS, StandIn};

/// Runs the calling test on kernels in which `from` is replaced by `to`, and expects `symptom`.
fn assert_caught(from: &str, to: &str, symptom: &str) {
    if stand_in::is_loaded() {
        check_sparse_bins();
        check_random(&FORMS, 0..12);
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let mut places = 0;
    for entry in fs::read_dir(KERNELS).unwrap().map(Result::unwrap) {
        if let Ok(source) = fs::read_to_string(entry.path()) {
            places += source.matches(from).count();
            fs::write(
                folder.path().join(entry.file_name()),
                source.replace(from, to),
            )
            .unwrap();
        }
    }
    assert_eq!(places, 1, "`{from}` must be in the kernels once");
    let run = StandIn::build(folder.path(), symptom.contains("overflow")).rerun_test();
    assert!(!run.output.status.success());
    assert!(run.text().contains(symptom), "{}", run.text());
}

#[test]
#[ignore = "needs g++"]
fn a_missing_barrier_in_the_dense_product() {
    assert_caught("__syncthreads();  // The tile is staged.", "", "differs");
}

#[test]
#[ignore = "needs g++"]
fn a_missing_barrier_in_the_sparse_product() {
    assert_caught(
        "__syncthreads();  // The window is clear.",
        "",
        "heap-buffer-overflow",
    );
}

#[test]
#[ignore = "needs g++"]
fn an_index_off_by_one_in_global_memory() {
    assert_caught("mine < depth", "mine <= depth", "heap-buffer-overflow");
}

#[test]
#[ignore = "needs g++"]
fn an_index_off_by_one_in_shared_memory() {
    assert_caught("bit >= WINDOW", "bit > WINDOW", "global-buffer-overflow");
}
