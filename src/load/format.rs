//! The formats that load, and the names, suffixes and media types that stand for them.

use oxigraph::io::{JsonLdProfileSet, RdfFormat};

pub(super) const JSON_LD: RdfFormat = RdfFormat::JsonLd {
    profile: JsonLdProfileSet::empty(),
};

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Rdf(RdfFormat),
}

impl Format {
    pub(super) const TURTLE: Self = Self::Rdf(RdfFormat::Turtle);

    /// The format that a name, a suffix or a media type stands for, in either letter case.
    pub(crate) fn parse(name: &str) -> Result<Self, String> {
        parse_format(name).map(Self::Rdf)
    }

    /// What messages call it.
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Rdf(format) => format.name(),
        }
    }

    /// One format for all that start alike: Turtle stands for TriG, N3, N-Triples and N-Quads too.
    pub(super) fn family(self) -> Self {
        match self {
            Self::Rdf(RdfFormat::RdfXml) => self,
            Self::Rdf(RdfFormat::JsonLd { .. }) => Self::Rdf(JSON_LD),
            Self::Rdf(_) => Self::TURTLE,
        }
    }
}

/// Like [`Format::parse`], for the formats that can also be written.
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
#[derive(Clone, Debug, Default)]
pub(super) struct FormatHint {
    /// The one format that it names.
    pub(super) format: Option<Format>,
    /// Whether it is used for RDF alone.
    pub(super) is_rdf: bool,
    pub(super) is_compressed: bool,
    pub(super) charset: Option<String>,
}

impl FormatHint {
    pub(super) fn of_file(name: &str) -> Self {
        let mut hint = Self::default();
        let name = name.to_ascii_lowercase();
        let suffixes = name.split_once('.').map_or("", |(_, suffixes)| suffixes);
        for suffix in suffixes.rsplit('.') {
            match suffix {
                "gz" | "gzip" | "bz2" | "bzip2" | "xz" | "zst" | "zstd" => {
                    hint.is_compressed = true;
                    continue;
                }
                // Ontologies in every syntax are called `.owl`, and browsers add `.txt`.
                "owl" | "rdfs" => hint.is_rdf = true,
                "txt" => continue,
                _ => {
                    hint.format = Format::parse(suffix).ok();
                    hint.is_rdf = hint.format.is_some() && !matches!(suffix, "xml" | "json");
                }
            }
            break;
        }
        hint
    }

    pub(super) fn add_media_type(&mut self, content_type: &str) {
        let mut parts = content_type.split(';').map(str::trim);
        let media_type = parts.next().unwrap_or_default();
        if !media_type.eq_ignore_ascii_case("text/plain") {
            let format = RdfFormat::from_media_type(media_type);
            self.format = format.map(Format::Rdf).or(self.format);
        }
        self.charset = parts
            .filter_map(|parameter| parameter.split_once('='))
            .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))
            .map(|(_, value)| value.trim().trim_matches('"').to_owned());
    }
}
