//! Workers and a coordinator that share no loopback, on a network that exists only for the test.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use super::*;

/// A network namespace. It lasts as long as its one process, which ends when its stdin closes.
struct Namespace(Child);

impl Namespace {
    /// `launcher` must end in `unshare`.
    fn new(mut launcher: Command) -> Self {
        launcher.args(["--net", "sh", "-c", "echo; read line"]);
        let mut child = launcher
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut ready = String::new();
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut ready)
            .unwrap();
        assert_eq!(ready, "\n", "cannot make a network namespace");
        Self(child)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["--user", "--preserve-credentials", "--net", "--target"]);
        command.arg(self.0.id().to_string()).arg(program);
        command
    }

    fn oxcfpq(&self) -> Command {
        self.command(env!("CARGO_BIN_EXE_oxcfpq"))
    }

    fn ip(&self, words: &str) {
        stdout(self.command("ip").args(words.split(' ')));
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        _ = self.0.wait();
    }
}

#[test]
#[ignore = "needs iproute2, and the right to make namespaces"]
fn a_query_crosses_network_namespaces_and_notices_a_cut_between_workers() {
    let mut unshare = Command::new("unshare");
    unshare.args(["--user", "--map-root-user"]);
    let hub = Namespace::new(unshare);
    hub.ip("link add name hub type bridge");
    hub.ip("address add 192.0.2.100/24 dev hub");
    hub.ip("link set dev hub up");
    let (secret, data) = (file(SECRET), file(&two_cycles()));
    let hosts = [1, 2, 3].map(|number| {
        let host = Namespace::new(hub.command("unshare"));
        let inside = host.0.id();
        hub.ip(&format!(
            "link add name port{number} type veth peer name eth netns {inside}"
        ));
        hub.ip(&format!("link set dev port{number} master hub up"));
        host.ip(&format!("address add 192.0.2.{number}/24 dev eth"));
        host.ip("link set dev eth up");
        host
    });
    let workers = hosts.iter().map(|host| {
        let mut command = host.oxcfpq();
        command.args(["worker", "--bind", "0.0.0.0:7879", "--secret-file"]);
        Server::launch(command.arg(secret.path()), LISTENING)
    });
    let workers = Workers(workers.collect());
    workers.await_logs("not encrypted");
    let pairs = || {
        let addresses = "192.0.2.1:7879,192.0.2.2:7879,192.0.2.3:7879";
        let mut command = on_workers(hub.oxcfpq(), "pairs", &data, addresses);
        command.arg("--secret-file").arg(secret.path());
        command
    };
    assert_quick_count(pairs());
    workers.await_logs("has ended");

    // The coordinator still hears every worker.
    let mut endless = counting(pairs(), ENDLESS);
    let endless = endless
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn();
    workers.await_logs("connected");
    hosts[0].ip("route add blackhole 192.0.2.2");
    let output = endless.unwrap().wait_with_output().unwrap();
    assert_fails(
        &output,
        1,
        &[
            "192.0.2.1:7879",
            "192.0.2.2:7879",
            "the connection was lost",
        ],
    );
    hosts[0].ip("route delete blackhole 192.0.2.2");
    assert_quick_count(pairs());
}
