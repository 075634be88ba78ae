//! The fast path: a line of N-Triples or N-Quads that needs no unescaping and no repair is used
//! where it lies. Every other line is left to Oxigraph's parser, against which this is tested.

use std::ops::Range;

use oxrdf::{BlankNodeRef, GraphNameRef, LiteralRef, NamedNodeRef, NamedOrBlankNodeRef, QuadRef};

use crate::load::limits::MAX_INHERITED_BYTES;
use crate::load::terms::{is_plain_iri, plain_run, repair_language};

/// Where the terms of a plain line are.
#[derive(Default)]
pub(crate) struct PlainLine {
    subject: Node,
    predicate: Range<usize>,
    object: Node,
    literal: Option<LiteralSuffix>,
    graph: Option<Node>,
    /// With the line end.
    pub(crate) length: usize,
    /// For each place in a quad, the namespace of the last IRI there, which is known to be valid.
    namespaces: [Vec<u8>; 4],
}

#[derive(Default)]
struct Node {
    span: Range<usize>,
    is_blank: bool,
}

enum LiteralSuffix {
    Absent,
    Language(Range<usize>),
    Datatype(Range<usize>),
}

impl PlainLine {
    /// Reads the line that `text` starts with, if it is plain and complete.
    #[inline]
    pub(crate) fn read(&mut self, text: &str) -> Option<()> {
        let bytes = text.as_bytes();
        let mut at = 0;
        self.subject = self.node(0, text, &mut at)?;
        skip_blanks(bytes, &mut at)?;
        self.predicate = self.iri(1, text, &mut at)?;
        skip_blanks(bytes, &mut at)?;
        if *bytes.get(at)? == b'"' {
            self.literal(text, &mut at)?;
        } else {
            self.object = self.node(2, text, &mut at)?;
            self.literal = None;
        }
        self.graph = None;
        if skip_blanks(bytes, &mut at).is_some() && *bytes.get(at)? != b'.' {
            self.graph = Some(self.node(3, text, &mut at)?);
            skip_blanks(bytes, &mut at);
        }
        self.length = match bytes[at..] {
            [b'.', b'\n', ..] => at + 2,
            [b'.', b'\r', b'\n', ..] => at + 3,
            _ => return None,
        };
        Some(())
    }

    pub(crate) fn has_graph(&self) -> bool {
        self.graph.is_some()
    }

    pub(crate) fn has_blank_node(&self) -> bool {
        let graph = self.graph.as_ref();
        self.subject.is_blank || self.object.is_blank || graph.is_some_and(|node| node.is_blank)
    }

    #[inline]
    pub(crate) fn predicate<'a>(&self, text: &'a str) -> &'a str {
        &text[self.predicate.clone()]
    }

    /// The quad of the line that was last read, from the same `text`.
    #[inline]
    pub(crate) fn quad<'a>(&self, text: &'a str) -> QuadRef<'a> {
        let iri = |span: &Range<usize>| NamedNodeRef::new_unchecked(&text[span.clone()]);
        let node = |node: &Node| -> NamedOrBlankNodeRef<'a> {
            if node.is_blank {
                BlankNodeRef::new_unchecked(&text[node.span.clone()]).into()
            } else {
                iri(&node.span).into()
            }
        };
        let value = || &text[self.object.span.clone()];
        QuadRef {
            subject: node(&self.subject),
            predicate: iri(&self.predicate),
            object: match &self.literal {
                None => node(&self.object).into(),
                Some(LiteralSuffix::Absent) => LiteralRef::new_simple_literal(value()).into(),
                Some(LiteralSuffix::Datatype(span)) => {
                    LiteralRef::new_typed_literal(value(), iri(span)).into()
                }
                Some(LiteralSuffix::Language(span)) => {
                    let tag = &text[span.clone()];
                    LiteralRef::new_language_tagged_literal_unchecked(value(), tag).into()
                }
            },
            graph_name: match &self.graph {
                Some(graph) => node(graph).into(),
                None => GraphNameRef::DefaultGraph,
            },
        }
    }

    #[inline]
    fn node(&mut self, place: usize, text: &str, at: &mut usize) -> Option<Node> {
        let is_blank = text.as_bytes()[*at..].starts_with(b"_:");
        let span = if is_blank {
            *at += 2;
            take_while(text, at, |byte| {
                byte.is_ascii_alphanumeric() || byte == b'_'
            })?
        } else {
            self.iri(place, text, at)?
        };
        Some(Node { span, is_blank })
    }

    #[inline]
    fn iri(&mut self, place: usize, text: &str, at: &mut usize) -> Option<Range<usize>> {
        let rest = text.as_bytes()[*at..].strip_prefix(b"<")?;
        let start = *at + 1;
        let namespace = &mut self.namespaces[place];
        let in_namespace = rest
            .strip_prefix(namespace.as_slice())
            .map(|name| namespace.len() + plain_run(name))
            .filter(|&length| !namespace.is_empty() && rest.get(length) == Some(&b'>'));
        let length = match in_namespace {
            Some(length) => length,
            None => enter_namespace(&text[start..], namespace)?,
        };
        *at = start + length + 1;
        Some(start..start + length)
    }

    fn literal(&mut self, text: &str, at: &mut usize) -> Option<()> {
        let start = *at + 1;
        let rest = &text.as_bytes()[start..];
        let length = memchr::memchr3(b'"', b'\\', b'\n', rest)?;
        if rest[length] != b'"' || rest[..length].contains(&b'\r') {
            return None;
        }
        *at = start + length + 1;
        self.object = Node {
            span: start..start + length,
            is_blank: false,
        };
        self.literal = Some(match rest[length + 1..] {
            [b'@', ..] => {
                *at += 1;
                let tag = take_while(text, at, |byte| byte.is_ascii_lowercase() || byte == b'-')?;
                let is_valid = tag.len() <= MAX_INHERITED_BYTES
                    && repair_language(&text[tag.clone()]).is_none();
                is_valid.then_some(LiteralSuffix::Language(tag))?
            }
            [b'^', b'^', ..] => {
                *at += 2;
                let iri = self.iri(2, text, at)?;
                let needs_tag = text[iri.clone()].ends_with("angString");
                (!needs_tag).then_some(LiteralSuffix::Datatype(iri))?
            }
            _ => LiteralSuffix::Absent,
        });
        Some(())
    }
}

/// Checks in full the IRI that `text` starts with, notes its namespace and returns its length.
fn enter_namespace(text: &str, namespace: &mut Vec<u8>) -> Option<usize> {
    let length = memchr::memchr2(b'>', b'\n', text.as_bytes())?;
    let iri = &text[..length];
    if text.as_bytes()[length] != b'>' || !(is_plain_iri(iri) || oxiri::Iri::parse(iri).is_ok()) {
        return None;
    }
    // What follows `:/` or `://` would be a host, for which other rules hold.
    let end = iri.rfind(['/', '#']).map_or(0, |at| at + 1);
    let start = Some(&iri[..end]).filter(|it| !it.ends_with(":/") && !it.ends_with("://"));
    namespace.clear();
    namespace.extend_from_slice(start.unwrap_or_default().as_bytes());
    Some(length)
}

/// Moves past at least one byte that is wanted.
#[inline]
fn take_while(text: &str, at: &mut usize, is_wanted: impl Fn(u8) -> bool) -> Option<Range<usize>> {
    let start = *at;
    let rest = text.as_bytes()[start..].iter();
    *at += rest.take_while(|&&byte| is_wanted(byte)).count();
    (*at > start).then_some(start..*at)
}

#[inline]
fn skip_blanks(bytes: &[u8], at: &mut usize) -> Option<()> {
    let start = *at;
    while matches!(bytes.get(*at), Some(b' ' | b'\t')) {
        *at += 1;
    }
    (*at > start).then_some(())
}

#[cfg(test)]
mod tests {
    use oxigraph::io::{RdfFormat, RdfParser};

    use super::*;

    #[test]
    fn a_plain_line_is_what_oxigraph_reads() {
        let lines = [
            "<http://a/s> <http://a/p#q> <http://a/é%20> .\n",
            "<http://a> <a:/> <urn:o> <http://a:80/g?h>.\r\n",
            "_:a1\t<http://a/p> \"é b\"@en-gb _:g .\n",
            "<http://a/s> <http://a/p> \"1\"^^<http://a/t#u> .\n",
            "<a://> <a:/b> \"\" .\n",
        ];
        let alphabet: Vec<_> = "<>\"\\#%/:@[ \t\r\n._-^aZ1é".chars().collect();
        let mut random = fastrand::Rng::with_seed(1);
        let mut plain = PlainLine::default();
        let mut accepted = 0;
        for _ in 0..30_000 {
            let mut line: Vec<_> = random.choice(lines).unwrap().chars().collect();
            for _ in 0..random.usize(..3) {
                let at = random.usize(..line.len());
                let new = random.choice(&alphabet).filter(|_| random.usize(..4) > 0);
                line.splice(at..at + random.usize(..2), new.copied());
            }
            let line = String::from_iter(line);
            if plain.read(&line).is_some() {
                accepted += 1;
                let parser = RdfParser::from_format(RdfFormat::NQuads);
                let quads: Result<Vec<_>, _> = parser.for_slice(&line[..plain.length]).collect();
                assert_eq!(quads.unwrap(), [plain.quad(&line).into_owned()], "{line}");
            }
        }
        assert!((10_000..25_000).contains(&accepted), "{accepted}");
    }
}
