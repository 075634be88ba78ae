//! Queries, updates and grammars, from wherever the command line says they are.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::{Failure, Result, report};
use crate::database::{Database, PairQuery};
use crate::grammar::GRAMMAR_NAMESPACE;
use crate::text;

/// A text, with what messages call it.
pub(super) struct Input {
    pub(super) name: String,
    pub(super) text: String,
}

pub(super) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

impl Input {
    /// The text of a flag, or else of a file, or else of stdin. `what` is such as "the query".
    pub(super) fn choose(
        what: &str,
        text: Option<String>,
        file: Option<&Path>,
        strict: bool,
    ) -> Result<Self> {
        if let Some(text) = text {
            let name = what.to_owned();
            return Ok(Self { name, text });
        }
        if file.is_none() && io::stdin().is_terminal() {
            report::note(format!("reading {what} from stdin; end it with Ctrl-D"));
        }
        Self::read(file.unwrap_or(Path::new("-")), strict)
    }

    fn read(path: &Path, strict: bool) -> Result<Self> {
        let name = if is_stdin(path) {
            "stdin".into()
        } else {
            path.display().to_string()
        };
        let name = text::escape(&name).into_owned();
        let refuse = |cause: &dyn std::fmt::Display| Failure::new(format!("{name}: {cause}"));
        let decoded = if is_stdin(path) {
            text::read(io::stdin().lock())
        } else {
            text::read(File::open(path).map_err(|error| refuse(&error))?)
        };
        let decoded = decoded.map_err(|error| refuse(&error))?;
        match decoded.warning {
            Some(warning) if strict => return Err(refuse(&format!("{warning} (--strict)"))),
            Some(warning) => report::warn(format!("{name}: {warning}")),
            None => {}
        }
        let text = decoded.text;
        Ok(Self { name, text })
    }
}

/// Makes each file the grammar `grammar:STEM`.
pub(super) fn add_grammar_files(database: &Database, files: &[PathBuf]) -> Result {
    let mut taken = BTreeMap::new();
    for file in files {
        let name = file.file_stem().unwrap_or_default().to_string_lossy();
        if let Some(other) = taken
            .insert(name.clone(), file)
            .filter(|other| *other != file)
        {
            let (other, file) = (other.display(), file.display());
            return Err(Failure::new(format!(
                "{other} and {file} would both be grammar:{name}"
            )));
        }
        let input = Input::read(file, database.options().strict)?;
        database.add_grammar_from(&input.name, &name, &input.text)?;
    }
    Ok(())
}

/// All pairs of the grammar in a file, or else of the one that has this name.
pub(super) fn pair_query(grammar: &Path, strict: bool) -> Result<PairQuery> {
    let typed = grammar.to_string_lossy();
    let prefixed =
        (typed.strip_prefix("grammar:")).or_else(|| typed.strip_prefix(GRAMMAR_NAMESPACE));
    let is_file = is_stdin(grammar) || (grammar.exists() && !grammar.is_dir());
    if is_file || (prefixed.is_none() && typed.contains(['/', '\\', '.'])) {
        let input = Input::read(grammar, strict)?;
        return Ok(PairQuery::text_from(input.name, input.text));
    }
    let name = prefixed.unwrap_or(&typed);
    Ok(match name.split_once('#') {
        Some((name, rule)) => PairQuery::named(name).with_start(rule),
        None => PairQuery::named(name),
    })
}
