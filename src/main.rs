//! The `oxcfpq` command.

fn main() -> std::process::ExitCode {
    oxcfpq::run_command_line()
}
