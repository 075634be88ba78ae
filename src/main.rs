//! The `oxcfpq` command.

// Oxigraph's evaluator makes many small allocations, and this allocator returns freed pages.
// With RocksDB it is sound only where `build.rs` has linked the two.
#[cfg(any(target_os = "linux", not(feature = "rocksdb")))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    oxcfpq::run_command_line()
}
