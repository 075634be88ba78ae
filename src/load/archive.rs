//! Which files of a zip archive load. The rules are those of a directory.

use std::path::{Path, PathBuf};

use super::directory::{has_known_suffix, twins_of_rdf};
use super::error::{Fault, Result};
use super::format::{Format, FormatHint};
use super::input::zip::Member;
use super::report::{Findings, Skipped};
use super::source::Source;

/// The sources that the `members` of `archive` are, sorted by name.
pub(super) fn expand<'a>(
    archive: &Source<'_>,
    mut members: Vec<Member>,
    findings: &Findings,
) -> Result<Vec<Source<'a>>> {
    if members
        .iter()
        .any(|it| matches!(&*it.name, "[Content_Types].xml" | "mimetype"))
    {
        let message = "this is an office document, not RDF; save its content as plain text or CSV";
        return Err(Fault::not_rdf(message));
    }
    // macOS adds a hidden file for each file that it packs.
    members.retain(|it| {
        !it.name
            .split('/')
            .any(|part| part.starts_with('.') && part != "." && part != "..")
    });
    if members.len() == 1 {
        return Ok(Vec::from_iter(members.pop().map(|it| archive.member(it))));
    }
    members.sort_by(|a, b| a.name.cmp(&b.name));
    let paths: Vec<PathBuf> = members.iter().map(|it| it.name.clone().into()).collect();
    let known: Vec<_> = paths
        .iter()
        .filter(|it| has_known_suffix(it))
        .cloned()
        .collect();
    if known.is_empty() {
        let message = "the zip archive holds no file with an RDF suffix, such as .ttl or .owl";
        return Err(Fault::not_rdf(message));
    }
    let twins = twins_of_rdf(&known, is_named_like_rdf);
    let mut sources = Vec::new();
    for (member, path) in members.into_iter().zip(&paths) {
        if !has_known_suffix(path) {
            findings.skip(Skipped::File, &member.name);
        } else if twins.contains(path) {
            findings.skip(Skipped::Twin, &member.name);
        } else {
            let mut source = archive.member(member);
            source.is_in_directory = true;
            sources.push(source);
        }
    }
    Ok(sources)
}

/// The name must do, since looking into a file would unpack it outside the limits.
fn is_named_like_rdf(path: &Path) -> Option<bool> {
    let hint = FormatHint::of_file(&path.file_name()?.to_string_lossy());
    match hint.format {
        Some(Format::Owl(_)) => Some(false),
        Some(Format::Rdf(oxigraph::io::RdfFormat::JsonLd { .. })) => Some(hint.is_rdf),
        _ => hint.is_rdf.then_some(true),
    }
}
