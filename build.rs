//! Lists the files of `grammars/`, so that each is built in.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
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
