//! Other stores: `--endpoint` and `SERVICE`, against a mock and against Virtuoso, both on loopback.

mod endpoint;
mod mock;
mod service;
mod virtuoso;

use std::process::Output;

use crate::support::oxcfpq;

fn run(arguments: &[&str]) -> Output {
    oxcfpq().args(arguments).output().unwrap()
}

#[track_caller]
fn stdout(output: &Output) -> &str {
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    std::str::from_utf8(&output.stdout).unwrap().trim_end()
}

#[track_caller]
fn assert_refused(output: &Output, reason: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(message.contains(reason), "`{reason}` is not in: {message}");
}
