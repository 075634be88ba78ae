//! What goes to stderr.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use console::{Style, StyledObject};
use serde_json::json;

use super::{Failure, Result};
use crate::budget::system_memory::peak_memory;
use crate::database::Request;
use crate::diagnostic::naming_flags;
use crate::load::LoadReport;
use crate::text::escape_lines;

/// Prints lines that may hold users' text. With stderr closed, there is nobody to tell.
pub(super) fn print(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", escape_lines(&text.to_string()));
}

fn print_labelled(label: StyledObject<&str>, text: impl Display) {
    let label = label.bold().for_stderr();
    let _ = writeln!(
        io::stderr(),
        "{label} {}",
        escape_lines(&naming_flags(text))
    );
}

pub(super) fn error(text: impl Display) {
    print_labelled(Style::new().red().apply_to("error:"), text);
}

pub(super) fn warn(text: impl Display) {
    print_labelled(Style::new().yellow().apply_to("warning:"), text);
}

pub(super) fn note(text: impl Display) {
    print_labelled(Style::new().apply_to("note:"), text);
}

pub(super) fn loaded(report: &LoadReport) {
    report.warnings.iter().for_each(warn);
    report.notes.iter().for_each(note);
}

/// Prints what `request` has to say once its results are dropped, and passes `outcome` on.
pub(super) fn conclude(
    outcome: Result,
    request: &Request,
    load_time: Duration,
    stats: bool,
) -> Result {
    request.warnings().iter().for_each(warn);
    request.notes().iter().for_each(note);
    // Statistics must be the last line of stderr. After a failure, the error is.
    if stats && !matches!(outcome, Err(Failure::Error(_))) {
        let stats = request.stats();
        let mut line = json!({
            "load_seconds": load_time.as_secs_f64(),
            "project_seconds": stats.project_time.as_secs_f64(),
            "closure_seconds": stats.closure_time.as_secs_f64(),
            "backend": stats.backend.map_or("none".into(), |backend| backend.to_string()),
        });
        if let Some(bytes) = peak_memory() {
            line["peak_memory_bytes"] = bytes.into();
        }
        print(line);
    }
    outcome
}
