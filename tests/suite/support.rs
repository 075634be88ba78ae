//! What several groups of tests need.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The built binary, run from the project's root.
pub fn oxcfpq() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oxcfpq"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// The built binary, which Linux ends past 4 GiB of address space or 10 seconds of processor time.
pub fn capped() -> Command {
    with_caps(env!("CARGO_BIN_EXE_oxcfpq"))
}

fn with_caps(program: impl AsRef<OsStr>) -> Command {
    if !cfg!(target_os = "linux") {
        return Command::new(program);
    }
    let mut command = Command::new("sh");
    let script = r#"ulimit -v 4194304 && ulimit -t 10 && exec "$0" "$@""#;
    command.args(["-c", script]).arg(program);
    // Each thread takes address space, so the cap would otherwise depend on the machine.
    command.envs([("RAYON_NUM_THREADS", "2"), ("MALLOC_ARENA_MAX", "2")]);
    command
}

/// Runs the calling test again in a process with the same caps, where this calls `body`.
pub fn under_caps(body: impl FnOnce()) {
    const INSIDE: &str = "OXCFPQ_TEST_IS_CAPPED";
    if std::env::var_os(INSIDE).is_some() {
        return body();
    }
    let test = std::thread::current();
    let mut again = with_caps(std::env::current_exe().unwrap());
    again.args(["--include-ignored", "--exact", test.name().unwrap()]);
    let output = again.env(INSIDE, "1").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains(" 1 passed"), "{}\n{report}", output.status);
}

/// A file or folder of the public data. Tests that call this are `#[ignore]`d with a reason that
/// has the words "public data", by which CI leaves them out where the data is missing.
pub fn public_data(relative: &str) -> PathBuf {
    let root = std::env::var_os("OXCFPQ_TEST_DATA").unwrap_or_else(|| "data/public".into());
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(root)
        .join(relative);
    assert!(path.exists(), "{path:?} is missing; see data/README.md");
    path
}

/// `core` inside `depth` pairs of brackets.
pub fn nest(open: &str, core: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), core, &close.repeat(depth)].concat()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
