//! Which format a file is in, by its name and by its content, and the names of what is not RDF.

use oxigraph::io::{JsonLdProfileSet, RdfFormat};

use super::error::{Fault, Result};

const JSON_LD: RdfFormat = RdfFormat::JsonLd {
    profile: JsonLdProfileSet::empty(),
};

pub(super) const HTML_PAGE: &str = "this is an HTML page, not RDF; download the raw file";

/// The format that a name, a suffix or a media type stands for, in either letter case.
pub(crate) fn parse_format(name: &str) -> Result<RdfFormat, String> {
    let bare = name.to_ascii_lowercase().replace(['-', '/', '.', '_'], "");
    match bare.as_str() {
        "turtle" => Some(RdfFormat::Turtle),
        "ntriples" => Some(RdfFormat::NTriples),
        "nquads" => Some(RdfFormat::NQuads),
        "rdfxml" | "owl" | "rdfs" => Some(RdfFormat::RdfXml),
        suffix => RdfFormat::from_extension(suffix).or_else(|| RdfFormat::from_media_type(name)),
    }
    .ok_or_else(|| format!("unknown RDF format {name:?}; use ttl, nt, nq, trig, n3, rdf or jsonld"))
}

/// What a file's name or media type says about it.
#[derive(Debug, Default)]
pub(super) struct Label {
    /// The one format that it names.
    pub(super) format: Option<RdfFormat>,
    /// Whether it is used for RDF alone.
    pub(super) is_rdf: bool,
    pub(super) is_compressed: bool,
    pub(super) charset: Option<String>,
}

impl Label {
    pub(super) fn of_file(name: &str) -> Self {
        let mut label = Self::default();
        let name = name.to_ascii_lowercase();
        let suffixes = name.split_once('.').map_or("", |(_, suffixes)| suffixes);
        for suffix in suffixes.rsplit('.') {
            match suffix {
                "gz" | "gzip" | "bz2" | "bzip2" | "xz" | "zst" | "zstd" => {
                    label.is_compressed = true;
                    continue;
                }
                // Ontologies in every syntax are called `.owl`, and browsers add `.txt`.
                "owl" | "rdfs" => label.is_rdf = true,
                "txt" => continue,
                _ => {
                    label.format = parse_format(suffix).ok();
                    label.is_rdf = label.format.is_some() && !matches!(suffix, "xml" | "json");
                }
            }
            break;
        }
        label
    }

    pub(super) fn add_media_type(&mut self, content_type: &str) {
        let mut parts = content_type.split(';').map(str::trim);
        let media_type = parts.next().unwrap_or_default();
        if !media_type.eq_ignore_ascii_case("text/plain") {
            self.format = RdfFormat::from_media_type(media_type).or(self.format);
        }
        self.charset = parts
            .filter_map(|parameter| parameter.split_once('='))
            .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))
            .map(|(_, value)| value.trim().trim_matches('"').to_owned());
    }
}

/// The families of syntax that the start of a text tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    Xml,
    Json,
    /// Turtle, TriG, N3, N-Triples and N-Quads.
    Turtle,
}

impl Family {
    pub(super) fn of(format: RdfFormat) -> Self {
        match format {
            RdfFormat::RdfXml => Self::Xml,
            RdfFormat::JsonLd { .. } => Self::Json,
            _ => Self::Turtle,
        }
    }

    pub(super) fn usual_format(self) -> RdfFormat {
        match self {
            Self::Xml => RdfFormat::RdfXml,
            Self::Json => JSON_LD,
            Self::Turtle => RdfFormat::Turtle,
        }
    }

    /// Gives `None` where the text does not tell, and an error where it is not RDF at all.
    pub(super) fn sniff(head: &str) -> Result<Option<Self>> {
        let text = without_comments(head);
        if let Some(message) = foreign_text(text) {
            return Err(Fault::not_rdf(message));
        }
        let mut marks = text.chars().filter(|c| !c.is_ascii_whitespace());
        Ok(match (marks.next(), marks.next(), marks.next()) {
            (Some('{'), Some('"'), _)
            | (Some('['), Some('{' | '"'), _)
            | (Some('['), Some(']'), None) => Some(Self::Json),
            (None, ..) | (Some('{' | '['), None | Some('['), _) | (Some('{'), Some('}'), None) => {
                None
            }
            (Some('<'), ..) if starts_like_xml(text) => Some(Self::Xml),
            (Some('<'), ..) if !text.contains('>') => None,
            _ => Some(Self::Turtle),
        })
    }
}

fn without_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches([' ', '\t', '\r', '\n', '\u{FEFF}']);
        if !text.starts_with('#') {
            return text;
        }
        text = text.find(['\r', '\n']).map_or("", |end| &text[end..]);
    }
}

/// Tells a tag from an IRI, such as the first of `<a> <b> <c> .`.
fn starts_like_xml(text: &str) -> bool {
    let tag = text[1..].split('>').next().unwrap_or_default();
    let name = tag.split_ascii_whitespace().next().unwrap_or_default();
    let rest = tag.strip_prefix(name).unwrap_or_default();
    tag.starts_with("!--")
        || (name.starts_with(['?', '!']) && !rest.is_empty())
        || (!name.contains('/') && rest.contains('=') && rest.contains(['"', '\'']))
        || text.trim_end().ends_with(&format!("</{name}>"))
        || name == "rdf:RDF"
}

/// In either letter case.
fn starts_with_any(text: &str, starts: &[&str]) -> bool {
    starts
        .iter()
        .any(|start| (text.get(..start.len())).is_some_and(|head| head.eq_ignore_ascii_case(start)))
}

/// The text after the comments that it starts with, in another language's marks.
fn after_comments<'a>(mut text: &'a str, open: &str, close: &str) -> &'a str {
    while let Some((_, rest)) = text.strip_prefix(open).and_then(|it| it.split_once(close)) {
        text = rest.trim_ascii_start();
    }
    text
}

fn foreign_text(text: &str) -> Option<&'static str> {
    let starts_with = |start| starts_with_any(text, &[start]);
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(0));
    let is_owl_keyword = matches!(
        word,
        "Prefix" | "Ontology" | "Namespace" | "Declaration" | "Class" | "ObjectProperty"
    );
    let html = ["<!doctype html", "<html>", "<html ", "<head>", "<body>"];
    let obo = ["format-version:", "data-version:", "[Term]", "[Typedef]"];
    let message = if starts_with_any(after_comments(text, "<!--", "-->"), &html) {
        HTML_PAGE
    } else if starts_with("version https://git-lfs") {
        "this is a Git LFS pointer, not the data; run `git lfs pull` or download the raw file"
    } else if starts_with_any(after_comments(text, "!", "\n"), &obo) {
        "this is OBO format, not RDF; use the ontology's .owl release"
    } else if is_owl_keyword && rest.trim_start().starts_with('(') {
        "this is OWL functional syntax, not RDF; convert it to RDF/XML or Turtle, \
         with Protégé or `robot convert`"
    } else if is_owl_keyword && rest.starts_with(':') {
        "this is OWL Manchester syntax, not RDF; convert it to RDF/XML or Turtle, \
         with Protégé or `robot convert`"
    } else if starts_with("From: <Saved by") || starts_with("MIME-Version:") {
        "this is a saved web page (MHTML), not RDF; download the raw file"
    } else if starts_with("{\\rtf") {
        "this is rich text (RTF), not RDF; save it as plain text"
    } else if has_json_terms(text) {
        "this is RDF/JSON or a SPARQL result, not JSON-LD; convert it to Turtle or JSON-LD"
    } else if text.starts_with(char::is_control) {
        "this is binary data, not RDF; check that it is the right file"
    } else {
        return None;
    };
    Some(message)
}

/// Whether JSON writes terms as `{"type": "uri", "value": …}` and has no keyword of JSON-LD.
fn has_json_terms(text: &str) -> bool {
    if !text.starts_with('{') || text.contains("\"@") || !text.contains("\"value\"") {
        return false;
    }
    let dense: String = text.split_ascii_whitespace().collect();
    let kinds = ["uri", "literal", "bnode"];
    kinds
        .iter()
        .any(|kind| dense.contains(&format!("\"type\":\"{kind}\"")))
}

/// Refuses by name the binary files that get mistaken for RDF.
pub(super) fn refuse_binary(head: &[u8]) -> Result<()> {
    let is_tar = matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head[99] == 0;
    Err(Fault::not_rdf(match head {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => "this is a zip archive; unpack it first",
        [b'7', b'z', 0xBC, 0xAF, ..] => "this is a 7z archive; unpack it first",
        [b'R', b'a', b'r', b'!', 0x1A, ..] => "this is a RAR archive; unpack it first",
        _ if is_tar => "this is a tar archive; unpack it first",
        _ if head.starts_with(b"$HDT") => "this is HDT; convert it to N-Triples with `hdt2rdf`",
        _ if head.starts_with(b"%PDF-") => "this is a PDF document, not RDF; download the raw file",
        _ if head.starts_with(b"bplist0") => {
            "this is a web archive, not RDF; download the raw file"
        }
        _ => return Ok(()),
    }))
}
