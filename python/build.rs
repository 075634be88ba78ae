//! Links RocksDB to the allocator, for the reason that the library's `build.rs` gives.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is_linux = env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux");
    if is_linux && env::var_os("CARGO_FEATURE_ROCKSDB").is_some() {
        println!("cargo::rustc-link-arg-cdylib=-Wl,--wrap=strdup,--defsym=__wrap_strdup=mi_strdup");
    }
}
