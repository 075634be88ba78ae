//! The `oxcfpq` command.

// Oxigraph's evaluator makes many small allocations, and this allocator returns freed pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    oxcfpq::run_command_line()
}
