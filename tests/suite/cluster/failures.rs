//! Each failure gives an error that names its cause, and the next query works.
//!
//! A worker logs the end of a job once it has freed it. The benchmark times these errors.

use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use oxcfpq::Error;

use super::*;
use crate::server::process::{signal, signal_process};

const ENDED: &str = "has ended";

/// A query that does not end by itself, once the workers are at it.
fn start_endless(workers: &Workers, data: &NamedTempFile) -> Child {
    let mut command = counting(workers.command("pairs", data), ENDLESS);
    let child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn();
    workers.await_logs("connected");
    child.unwrap()
}

#[test]
fn a_killed_worker() {
    let (mut workers, data) = (Workers::start(3, &[]), file(&two_cycles()));
    for victim in [0, 2] {
        let coordinator = start_endless(&workers, &data);
        let address = workers.0.remove(victim).address.to_string();
        let lost = format!("worker {address}: the connection was lost");
        assert_fails(&coordinator.wait_with_output().unwrap(), 1, &[&lost]);
        workers.await_logs(ENDED);

        let gone = counting(on_workers(oxcfpq(), "pairs", &data, &address), QUICK).output();
        assert_fails(&gone.unwrap(), 1, &[&address, "cannot connect"]);
        workers.0.push(worker("127.0.0.1:0", &[]));
        assert_quick_count(workers.command("pairs", &data));
        workers.await_logs(ENDED);
    }
}

#[test]
#[ignore = "waits for ten seconds of silence"]
fn a_stopped_worker() {
    let (workers, data) = (Workers::start(3, &[]), file(&two_cycles()));
    let running = start_endless(&workers, &data);
    signal(&workers.0[1], "STOP");
    let silent = format!("worker {}: it was silent", workers.0[1].address);
    let later = counting(workers.command("pairs", &data), QUICK).output();
    assert_fails(&later.unwrap(), 1, &[&silent]);
    assert_fails(&running.wait_with_output().unwrap(), 1, &[&silent]);
    signal(&workers.0[1], "CONT");
    workers.await_logs(ENDED);
    assert_quick_count(workers.command("pairs", &data));
}

#[test]
#[ignore = "waits for ten seconds of silence"]
fn a_killed_or_stopped_coordinator() {
    let (workers, data) = (Workers::start(2, &[]), file(&two_cycles()));
    for name in ["KILL", "STOP"] {
        let mut coordinator = start_endless(&workers, &data);
        signal_process(&coordinator, name);
        workers.await_logs(ENDED);
        coordinator.kill().unwrap();
        coordinator.wait().unwrap();
    }
    assert_quick_count(workers.command("pairs", &data));
}

#[test]
#[ignore = "waits for ten seconds of silence"]
fn a_job_outlasts_a_reader_that_pauses_for_longer_than_a_worker_may_be_silent() {
    let workers = Workers::start(2, &[]);
    let request = database(&two_cycles(), workers.options()).request();
    let pairs = request.pairs(&query(":a")).unwrap();
    thread::sleep(Duration::from_secs(11));
    assert_eq!(pairs.map(Result::unwrap).count(), 1999);
}

#[test]
fn a_worker_that_dies_while_pairs_stream_ends_them_with_an_error() {
    let mut workers = Workers::start(2, &[]);
    let request = database(&two_cycles(), workers.options()).request();
    let mut pairs = request.pairs(&query(":a | :b")).unwrap();
    pairs.next().unwrap().unwrap();
    let address = workers.0.remove(1).address.to_string();
    let error = pairs.last().unwrap().unwrap_err();
    assert!(
        matches!(&error, Error::Backend(cause) if cause.contains(&address)),
        "{error}"
    );
}

#[test]
fn a_database_outlives_a_time_out_a_cancellation_and_a_restart() {
    let mut workers = Workers::start(2, &[]);
    let database = database(&two_cycles(), workers.options());
    let request = database.request();
    thread::scope(|scope| {
        let counted = scope.spawn(|| request.count_pairs(&query(ENDLESS)));
        workers.await_logs("connected");
        request.cancel();
        assert!(matches!(counted.join().unwrap(), Err(Error::Cancelled)));
    });
    workers.await_logs(ENDED);

    let request = database.request_with_timeout(Some(Duration::from_secs(2)));
    let counted = request.count_pairs(&query(ENDLESS));
    assert!(matches!(counted, Err(Error::Timeout { .. })), "{counted:?}");
    workers.await_logs(ENDED);

    let count = || database.request().count_pairs(&query(QUICK));
    let address = workers.0.remove(1).address.to_string();
    assert!(matches!(count(), Err(Error::Backend(_))));
    let restarted = worker(&address, &[]);
    assert_eq!(count().unwrap(), QUICK_PAIRS);
    // The database's caches keep no job alive.
    restarted.await_log(ENDED);
}

#[test]
fn a_worker_past_its_memory_limit_is_named_and_frees_what_it_had() {
    let mut workers = Workers::start(1, &[]);
    workers
        .0
        .push(worker("127.0.0.1:0", &["--memory-limit", "8M"]));
    let rng = &mut fastrand::Rng::with_seed(0);
    let dense = file(&turtle(
        (0..40_000).map(|edge| (edge / 4, "p", rng.u32(..10_000))),
    ));
    let full = format!(
        "worker {}: the memory limit of 8 MiB was passed",
        workers.0[1].address
    );
    let data = file(&two_cycles());
    for _ in 0..2 {
        let output = counting(workers.command("pairs", &dense), ":p{6}").output();
        assert_fails(&output.unwrap(), 1, &[&full]);
        workers.await_logs(ENDED);
        // The connection to the other worker alone takes half of the limit.
        assert_quick_count(workers.command("pairs", &data));
        workers.await_logs(ENDED);
    }
}
