//! Queries, updates and grammars, from wherever the command line says they are.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::{Failure, Result, report};
use crate::database::{Database, ImplicitPrefixes, PairQuery, Request};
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

/// Lets `request` check a text before the data, with its prefixes, is loaded.
pub(super) fn before_loading(request: Request) -> Request {
    request.with_prefixes(ImplicitPrefixes::Any)
}

/// Lets `request` use the data's prefixes, and give advice if somebody is there to read it.
pub(super) fn after_loading(request: Request) -> Request {
    request
        .with_data_prefixes()
        .with_advice(io::stderr().is_terminal())
}

/// Grammars with the names that queries call them by.
pub(super) struct GrammarFiles(Vec<(String, Input)>);

impl GrammarFiles {
    /// Makes each file the grammar `grammar:STEM`, with the implicit prefixes of `request`.
    pub(super) fn add_to(&self, database: &Database, request: &Request) -> Result {
        for (name, input) in &self.0 {
            database.add_grammar_from(&input.name, name, &input.text, request)?;
        }
        Ok(())
    }
}

/// Reads and checks the files. They are to be added again once the data is loaded.
pub(super) fn read_grammar_files(database: &Database, files: &[PathBuf]) -> Result<GrammarFiles> {
    let (mut taken, mut grammars) = (BTreeMap::new(), GrammarFiles(Vec::new()));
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
        grammars.0.push((name.into_owned(), input));
    }
    grammars.add_to(database, &before_loading(database.request()))?;
    Ok(grammars)
}

/// All pairs of the grammar in a file, or else of the one that has this name, or else of `text`.
pub(super) fn pair_query(
    grammar: Option<&Path>,
    text: Option<&str>,
    strict: bool,
) -> Result<PairQuery> {
    let Some(grammar) = grammar else {
        return Ok(PairQuery::text(text.unwrap_or_default()));
    };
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
