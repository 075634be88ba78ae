//! Listing the 47 million ancestors of the taxonomy, beside the time that `pairs --count` takes to
//! read the file. The rows go to the null device, or to a client that drops them.

use std::io::{self, BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use crate::Arguments;
use crate::first_answers::{print_header, print_row, timed};
use crate::support::{Hierarchy, Result};

const QUERY: &str = "SELECT * { ?x grammar:ancestors ?y }";
const PAIRS: [&str; 3] = ["pairs", "--grammar", "ancestors"];

pub fn measure(arguments: &Arguments) -> Result<()> {
    if !arguments.wants("listing") {
        return Ok(());
    }
    let file = Hierarchy::named("taxonomy")?.file;
    let oxcfpq = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oxcfpq"));
        command.args(arguments).arg("--data").arg(&file);
        command
    };
    let counted = oxcfpq(&PAIRS).args(["--count", "--stats"]).output()?;
    let pairs: usize = String::from_utf8(counted.stdout)?.trim().parse()?;
    let [load, project, _] = stats(&counted.stderr)?;
    let row = |work: &str, seconds: f64, aim| {
        let work = format!(
            "{work}: {:.0} million rows a second",
            pairs as f64 / seconds / 1e6
        );
        print_row(
            &work,
            seconds,
            ("reading and projecting the file", load + project),
            aim,
        );
    };
    print_header();
    let formats = ["tsv", "csv", "json", "xml"].map(|format| (&PAIRS[..], format));
    for (arguments, format) in formats
        .into_iter()
        .chain([(&["query", "--query", QUERY][..], "tsv")])
    {
        let mut command = oxcfpq(arguments);
        command
            .args(["--stats", "--results-format", format])
            .stdout(Stdio::null());
        let (output, whole) = timed(|| Ok(command.output()?))?;
        let seconds = whole - stats(&output.stderr)?.iter().sum::<f64>();
        row(
            &format!("`{}`, {format}", arguments[0]),
            seconds,
            (format == "tsv").then_some(1.),
        );
    }

    let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?.to_string();
    let mut server = oxcfpq(&["serve", "--bind", &address])
        .stderr(Stdio::null())
        .spawn()?;
    let outcome = from_endpoint(&address, pairs);
    server.kill().and_then(|()| server.wait())?;
    row("the endpoint, tsv", outcome?, Some(1.));
    Ok(())
}

/// The seconds of loading, projecting and closing.
fn stats(stderr: &[u8]) -> Result<[f64; 3]> {
    let log = String::from_utf8_lossy(stderr);
    let line = log.lines().last().unwrap_or_default();
    let stats: serde_json::Value = serde_json::from_str(line).map_err(|_| log.to_string())?;
    let keys = ["load_seconds", "project_seconds", "closure_seconds"];
    Ok(keys.map(|key| stats[key].as_f64().unwrap_or(f64::NAN)))
}

/// The seconds to get all pairs, with the closure cached.
fn from_endpoint(address: &str, pairs: usize) -> Result<f64> {
    let get = |query: &str| {
        let query: String = form_urlencoded::byte_serialize(query.as_bytes()).collect();
        let request = oxhttp::model::Request::get(format!("http://{address}/query?query={query}"));
        let request = request
            .header("accept", "text/tab-separated-values")
            .body(());
        oxhttp::Client::new().request(request.map_err(io::Error::other)?)
    };
    let count = "SELECT (COUNT(*) AS ?n) { ?x grammar:ancestors ?y }";
    // The server takes no connection for a moment after its start.
    for _ in (0..100).take_while(|_| get(count).is_err()) {
        thread::sleep(Duration::from_millis(100));
    }
    let (lines, seconds) = timed(|| {
        let (mut body, mut lines) = (
            BufReader::with_capacity(1 << 20, get(QUERY)?.into_body()),
            0,
        );
        while let bytes @ [_, ..] = body.fill_buf()? {
            let length = bytes.len();
            lines += memchr::memchr_iter(b'\n', bytes).count();
            body.consume(length);
        }
        Ok(lines)
    })?;
    if lines != pairs + 1 {
        return Err(format!("the endpoint sent {lines} lines for {pairs} pairs").into());
    }
    Ok(seconds)
}
