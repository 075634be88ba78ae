//! Lists the files of `grammars/`, so that each is built in, and links RocksDB to the allocator.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    allocate_rocksdb_errors_with_mimalloc();
    list_grammars()
}

/// RocksDB copies an error's text with `strdup`, and Oxigraph 0.5 frees it with Rust's allocator.
/// In the binary that is mimalloc, which crashes on memory that is not its own. This can go once
/// Oxigraph calls `rocksdb_free`. Other systems do without mimalloc: see `src/main.rs`.
fn allocate_rocksdb_errors_with_mimalloc() {
    let is_linux = env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux");
    if is_linux && env::var_os("CARGO_FEATURE_ROCKSDB").is_some() {
        println!("cargo::rustc-link-arg-bins=-Wl,--wrap=strdup,--defsym=__wrap_strdup=mi_strdup");
    }
}

fn list_grammars() -> io::Result<()> {
    println!("cargo::rerun-if-changed=grammars");
    let mut names = Vec::new();
    for entry in fs::read_dir("grammars")? {
        let file = entry?.file_name();
        let name = file.to_str().and_then(|file| file.strip_suffix(".cfg"));
        names.extend(name.map(str::to_owned));
    }
    names.sort();
    let entries = names.iter().map(|name| {
        let file = format!("/grammars/{name}.cfg");
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {file:?}))),")
    });
    let list = format!("&[{}]", entries.collect::<String>());
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(PathBuf::from(folder).join("built_in.rs"), list)
}
