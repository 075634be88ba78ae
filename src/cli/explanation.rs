//! `--explain` and `--explain-file`.

use std::io::Write;
use std::iter::Peekable;
use std::path::PathBuf;

use clap::ValueHint;
use serde_json::{Value, json};

use super::output::Output;
use super::{Result, report};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct ExplainArgs {
    /// Print the plan, normal form, matrices, direction, back end, rounds and times to stderr
    #[arg(long)]
    explain: bool,

    /// Write the same to this file: as JSON if its suffix is .json, else as text
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    explain_file: Option<PathBuf>,
}

impl ExplainArgs {
    pub(super) fn is_wanted(&self) -> bool {
        self.explain || self.explain_file.is_some()
    }

    /// Fails if the file cannot be written, so that no work is done in vain.
    pub(super) fn check(&self) -> Result {
        Output::open(self.explain_file.as_deref()).map(drop)
    }

    pub(super) fn write(&self, explanation: &str) -> Result {
        if self.explain {
            report::print(explanation.trim_end());
        }
        let Some(path) = &self.explain_file else {
            return Ok(());
        };
        let mut output = Output::open(Some(path))?;
        match path.extension() {
            Some(suffix) if suffix.eq_ignore_ascii_case("json") => {
                writeln!(output, "{}", to_json(explanation))?;
            }
            _ => output.write_all(explanation.as_bytes())?,
        }
        output.finish()
    }
}

/// `plan` is the tree of operators, in the form that Oxigraph writes. `paths` has all other lines.
fn to_json(explanation: &str) -> Value {
    let mut paths = trees(&mut explanation.lines().peekable(), 0);
    let plan = paths
        .iter()
        .rposition(|tree| tree["name"] == "SPARQL plan:");
    let plan = plan.map(|place| paths.remove(place)["children"][0].take());
    json!({ "plan": plan, "paths": paths })
}

/// Takes the lines with at least `indent` spaces. A line's children are indented further.
fn trees<'t>(lines: &mut Peekable<impl Iterator<Item = &'t str>>, indent: usize) -> Vec<Value> {
    let indent_of = |line: &str| line.len() - line.trim_start_matches(' ').len();
    let mut siblings = Vec::new();
    while let Some(line) = lines.next_if(|line| indent_of(line) >= indent) {
        let mut tree = json!({ "name": line.trim() });
        tree["children"] = trees(lines, indent_of(line) + 1).into();
        siblings.push(tree);
    }
    siblings
}
