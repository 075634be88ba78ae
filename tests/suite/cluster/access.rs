//! Who is let in, and what a stranger's bytes can do.

use std::io::{self, Read};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use super::*;

const MAGIC: &[u8] = b"oxcfpq\r\n";

fn path(file: &NamedTempFile) -> &str {
    file.path().to_str().unwrap()
}

/// What a query says to a listener that behaves as `serve` does.
fn against(flags: &[&str], serve: impl FnOnce(TcpStream) + Send) -> Output {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, data) = (
        listener.local_addr().unwrap().to_string(),
        file(&two_cycles()),
    );
    let mut command = counting(on_workers(oxcfpq(), "pairs", &data, &address), QUICK);
    thread::scope(|scope| {
        scope.spawn(|| serve(listener.accept().unwrap().0));
        command.args(flags).output().unwrap()
    })
}

fn saying(bytes: Vec<u8>) -> impl FnOnce(TcpStream) + Send {
    move |mut socket| {
        socket.write_all(&bytes).unwrap();
        _ = io::copy(&mut socket, &mut io::sink());
    }
}

#[test]
fn only_the_right_secret_is_let_in() {
    let [secret, trimmed, other] = [SECRET, SECRET.trim(), "as long, but not the same"].map(file);
    let (guarded, open) = (
        Workers::start(2, &["--secret-file", path(&secret)]),
        Workers::start(1, &[]),
    );
    let data = file(&two_cycles());
    for (workers, given, cause) in [
        (&guarded, None, "it demands a secret"),
        (&guarded, Some(&other), "it has another secret"),
        (&open, Some(&secret), "it has no secret"),
    ] {
        let mut command = counting(workers.command("pairs", &data), QUICK);
        command.args(given.iter().flat_map(|file| ["--secret-file", path(file)]));
        assert_fails(&command.output().unwrap(), 1, &["worker 127.0.0.1:", cause]);
    }
    let mut command = guarded.command("pairs", &data);
    command.args(["--secret-file", path(&trimmed)]);
    assert_quick_count(command);

    let options = guarded.options().with_worker_secret(SECRET);
    assert!(format!("{options:?}").contains("Secret(..)"));
    let count = database(&two_cycles(), options)
        .request()
        .count_pairs(&query(QUICK));
    assert_eq!(count.unwrap(), QUICK_PAIRS);
}

#[test]
fn the_secret_is_not_sent_and_a_recording_is_no_use_to_either_side() {
    let secret = file(SECRET);
    let flags = ["--secret-file", path(&secret)];
    let worker = worker("127.0.0.1:0", &flags);
    let mut recorded = [Vec::new(), Vec::new()];
    let relay = |mut from: &TcpStream, mut to: &TcpStream, record: &mut Vec<u8>| {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            record.extend(&buffer[..length]);
            _ = to.write_all(&buffer[..length]);
        }
        _ = to.shutdown(Shutdown::Both);
    };
    let output = against(&flags, |caller| {
        let (callee, [up, down]) = (TcpStream::connect(worker.address).unwrap(), &mut recorded);
        thread::scope(|scope| {
            scope.spawn(|| relay(&caller, &callee, up));
            relay(&callee, &caller, down);
        });
    });
    assert!(output.status.success(), "{output:?}");
    let words = SECRET.trim().as_bytes();
    assert!(!recorded.concat().windows(words.len()).any(|it| it == words));

    let [up, down] = recorded;
    let mut replay = TcpStream::connect(worker.address).unwrap();
    _ = replay.write_all(&up);
    worker.await_log("it has another secret");
    assert_fails(
        &against(&flags, saying(down)),
        1,
        &["it has another secret"],
    );
}

#[test]
fn a_worker_outlives_garbage_and_refuses_another_version() {
    let (workers, data) = (Workers::start(1, &[]), file(&two_cycles()));
    let _silent = TcpStream::connect(workers.0[0].address).unwrap();
    let noise: Vec<u8> = (0..5000)
        .map(|seed| fastrand::Rng::with_seed(seed).u8(..))
        .collect();
    for (bytes, cause) in [
        (b"GET / HTTP/1.1\r\n\r\n".to_vec(), "does not speak"),
        (noise.clone(), "does not speak"),
        ([MAGIC, &[0, 0, 1, 0]].concat(), "it speaks version 256"),
        (
            [MAGIC, &[0, 0, 0, 1], &noise].concat(),
            "it has another secret",
        ),
        (MAGIC.to_vec(), "the connection was lost"),
    ] {
        let mut socket = TcpStream::connect(workers.0[0].address).unwrap();
        socket.write_all(&bytes).unwrap();
        _ = socket.shutdown(Shutdown::Write);
        workers.await_logs(cause);
    }
    assert_quick_count(workers.command("pairs", &data));
}

#[test]
fn a_query_refuses_what_is_no_worker_of_its_version() {
    let http = against(&[], saying(b"HTTP/1.1 400 Bad Request\r\n\r\n".to_vec()));
    assert_fails(&http, 1, &["does not speak oxcfpq's protocol"]);
    let newer = against(&[], saying([MAGIC, &[0, 0, 1, 0]].concat()));
    assert_fails(&newer, 1, &["it speaks version 256 of the protocol"]);
    let mute = against(&["--timeout-s", "1"], saying(Vec::new()));
    assert_fails(&mute, 1, &["time limit"]);
}

#[test]
fn wrong_flags_and_options_are_explained() {
    let short = file("hunter2\n");
    let pairs = "pairs --data ontologies/pizza.ttl --grammar ancestors";
    for (words, status, cause) in [
        ("worker --bind 0.0.0.0:0".into(), 2, "needs --secret-file"),
        ("worker --bind 7879".into(), 2, "cannot listen at 7879"),
        ("worker --secret-file absent".into(), 1, "absent"),
        (
            format!("worker --secret-file {}", path(&short)),
            1,
            "at least 16",
        ),
        (format!("{pairs} --backend cluster"), 2, "--workers"),
        (
            format!("{pairs} --workers 127.0.0.1:0"),
            2,
            "--backend cluster",
        ),
        (
            format!("{pairs} --backend cluster --workers localhost"),
            2,
            "HOST:PORT",
        ),
        (format!("{pairs} --secret-file absent"), 2, "--workers"),
    ] {
        assert_fails(
            &oxcfpq().args(words.split(' ')).output().unwrap(),
            status,
            &[cause],
        );
    }
    let cluster = || Options::new().with_backend(Backend::Cluster);
    for (options, cause) in [
        (cluster(), "with_workers"),
        (cluster().with_workers(["localhost"]), "HOST:PORT"),
        (
            cluster()
                .with_workers(["127.0.0.1:0"])
                .with_worker_secret(""),
            "at least 16",
        ),
    ] {
        let error = Database::with_options(Store::new().unwrap(), options).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
