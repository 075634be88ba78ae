//! The grammar module includes a list of the built-in grammars. Fuzzing needs none.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(PathBuf::from(folder).join("built_in.rs"), "&[]")
}
