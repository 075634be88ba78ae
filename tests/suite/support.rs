//! What several groups of tests need.

use std::path::{Path, PathBuf};
use std::process::Command;

/// The built binary, run from the project's root.
pub fn oxcfpq() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oxcfpq"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// A file or folder of the public test data. Tests that call this are `#[ignore]`d.
pub fn public_data(relative: &str) -> PathBuf {
    let root = std::env::var_os("OXCFPQ_TEST_DATA")
        .expect("OXCFPQ_TEST_DATA names the folder of public test data");
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(root)
        .join(relative);
    assert!(path.exists(), "{} is missing", path.display());
    path
}
