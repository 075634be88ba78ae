//! Messages for people: a fault with its place in a text, drawn with a caret, and help with typos.
//!
//! Grammars, queries and updates all report through [`Diagnostic`].

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use crate::text::escape;

/// An excerpt shows at most this many characters before the fault, of it, and after it.
const CONTEXT: usize = 60;

/// A fault in a query or an update. Where it has a place, it prints with an excerpt and a caret.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    list: Vec<String>,
    help: Option<String>,
    source: Option<String>,
    place: Option<Place>,
}

#[derive(Clone, Debug)]
struct Place {
    range: Range<usize>,
    line: usize,
    column: usize,
    /// The line before the fault, the fault, and the rest of the line: clipped and escaped.
    excerpt: [String; 3],
}

impl Diagnostic {
    pub(crate) fn new(message: impl AsRef<str>) -> Self {
        Self(Box::new(Details {
            message: escape(message.as_ref()).into_owned(),
            list: Vec::new(),
            help: None,
            source: None,
            place: None,
        }))
    }

    pub(crate) fn at(mut self, text: &str, range: Range<usize>) -> Self {
        self.0.place = Some(Place::new(text, range));
        self
    }

    pub(crate) fn with_help(mut self, help: impl AsRef<str>) -> Self {
        self.0.help = Some(escape(help.as_ref()).into_owned());
        self
    }

    /// Ends the message with `items`, each on a line of its own.
    pub(crate) fn with_list(mut self, items: Vec<String>) -> Self {
        self.0.list = items.iter().map(|item| escape(item).into_owned()).collect();
        self
    }

    /// Says which file or named grammar the text came from.
    pub(crate) fn in_source(mut self, name: impl Into<String>) -> Self {
        self.0.source = Some(escape(&name.into()).into_owned());
        self
    }

    /// The cause, in one line and without its position.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What might fix it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The bytes of the text that are at fault.
    pub fn range(&self) -> Option<Range<usize>> {
        Some(self.0.place.as_ref()?.range.clone())
    }

    /// The line of the fault, from 1.
    pub fn line(&self) -> Option<usize> {
        Some(self.0.place.as_ref()?.line)
    }

    /// The column of the fault, from 1, in characters.
    pub fn column(&self) -> Option<usize> {
        Some(self.0.place.as_ref()?.column)
    }
}

impl Place {
    fn new(text: &str, range: Range<usize>) -> Self {
        const LINE_ENDS: [char; 2] = ['\n', '\r'];
        let (earlier, later) = text.split_at(range.start);
        let before = earlier.rsplit(LINE_ENDS).next().unwrap_or_default();
        let before = before.trim_start_matches('\u{feff}');
        let rest = later.split(LINE_ENDS).next().unwrap_or_default();
        let (fault, after) = rest.split_at(range.len().min(rest.len()));
        let shown_before = match before.char_indices().nth_back(CONTEXT) {
            Some((start, _)) => format!("…{}", &before[start..]),
            None => before.to_owned(),
        };
        Self {
            range,
            line: earlier.matches(LINE_ENDS).count() - earlier.matches("\r\n").count() + 1,
            column: before.chars().count() + 1,
            excerpt: [shown_before, clip(fault), clip(after)]
                .map(|part| escape(&part.replace('\t', "    ")).into_owned()),
        }
    }
}

/// The start of a piece of the user's text that may be of any length.
pub(crate) fn clip(text: &str) -> String {
    match text.char_indices().nth(CONTEXT) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            message,
            list,
            help,
            source,
            place,
        } = &*self.0;
        if let Some(source) = source {
            write!(f, "{source}: ")?;
        }
        if let Some(Place {
            line,
            column,
            excerpt: [before, fault, after],
            ..
        }) = place
        {
            writeln!(f, "line {line}, column {column}: {message}")?;
            writeln!(f, "  {before}{fault}{after}")?;
            let carets = "^".repeat(fault.width().max(1));
            write!(f, "  {}{carets}", " ".repeat(before.width()))?;
        } else {
            f.write_str(message)?;
        }
        list.iter().try_for_each(|item| write!(f, "\n  {item}"))?;
        help.iter().try_for_each(|help| write!(f, "\nhelp: {help}"))
    }
}

impl std::error::Error for Diagnostic {}

/// The candidate that `typed` most likely misspells or abbreviates.
pub(crate) fn suggest<'a>(
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const SHORTEST_ABBREVIATION: usize = 3;
    // The distance is quadratic, and nobody types longer names.
    if typed.len() > CONTEXT {
        return None;
    }
    let typed = typed.to_lowercase();
    let tolerance = typed.len().div_ceil(3);
    let score = |candidate: &'a str| {
        let lowercase = candidate.to_lowercase();
        let distance = strsim::osa_distance(&typed, &lowercase);
        let abbreviated = typed.len() >= SHORTEST_ABBREVIATION && lowercase.starts_with(&typed);
        (distance <= tolerance || abbreviated)
            .then_some(((distance, candidate.len() != typed.len()), candidate))
    };
    let candidates = candidates.into_iter();
    let scored = candidates
        .filter(|candidate| candidate.len() <= 2 * CONTEXT)
        .filter_map(score);
    Some(scored.min_by_key(|&(score, _)| score)?.1)
}

/// Rewords a message of the library for the command line and the endpoint, whose users change a
/// setting with a flag.
pub(crate) fn naming_flags(message: impl fmt::Display) -> String {
    let flags = [
        ("`Options::with_remote_load`", "--allow-load"),
        ("`Options::with_remote_service`", "--allow-service"),
        (
            "`Options::with_union_default_graph`",
            "--union-default-graph",
        ),
        ("`LoadOptions::follow_imports`", "--follow-imports"),
        ("`LoadOptions::with_columns`", "--columns"),
        ("`Backend::Cpu`", "`--backend cpu`"),
    ];
    (flags.iter()).fold(message.to_string(), |text, (setting, flag)| {
        text.replace(setting, flag)
    })
}
