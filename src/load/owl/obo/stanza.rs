//! The text of one stanza's clauses, with their lines.

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Header,
    Term,
    Typedef,
    Instance,
    Unknown,
}

#[derive(Default)]
pub(super) struct Stanza {
    pub(super) kind: Kind,
    /// The line of its heading.
    pub(super) line: u64,
    text: String,
    /// Each clause's line, and where it starts in `text`.
    starts: Vec<(u64, usize)>,
}

impl Stanza {
    pub(super) fn restart(&mut self, kind: Kind, line: u64) {
        (self.kind, self.line) = (kind, line);
        self.text.clear();
        self.starts.clear();
    }

    pub(super) fn push(&mut self, line: u64, clause: &str) {
        self.starts.push((line, self.text.len()));
        self.text.push_str(clause);
    }

    /// Puts `more` in place of the backslash that ends the last clause, and returns its new length.
    pub(super) fn continue_clause(&mut self, more: &str) -> usize {
        self.text.pop();
        self.text.push_str(more);
        self.text.len() - self.starts.last().map_or(0, |&(_, start)| start)
    }

    pub(super) fn clauses(&self) -> impl Iterator<Item = (u64, &str)> {
        let ends = self.starts.iter().skip(1).map(|&(_, start)| start);
        let spans = self.starts.iter().zip(ends.chain([self.text.len()]));
        spans.map(|(&(line, start), end)| (line, &self.text[start..end]))
    }
}
