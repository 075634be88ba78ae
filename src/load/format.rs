//! The formats that load, and the names, suffixes and media types that stand for them.

use oxigraph::io::{JsonLdProfileSet, RdfFormat};

pub(super) const JSON_LD: RdfFormat = RdfFormat::JsonLd {
    profile: JsonLdProfileSet::empty(),
};

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Rdf(RdfFormat),
    Owl(OwlFormat),
}

/// A syntax for ontologies that is not RDF, but maps to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OwlFormat {
    Functional,
    Xml,
    Manchester,
    Obo,
    OboGraphs,
}

impl Format {
    pub(super) const TURTLE: Self = Self::Rdf(RdfFormat::Turtle);

    /// The format that a name, a suffix or a media type stands for, in either letter case.
    pub(crate) fn parse(name: &str) -> Result<Self, String> {
        let format = match &*bare_name(name) {
            "ofn" | "functional" => Some(Self::Owl(OwlFormat::Functional)),
            "owx" | "owlxml" => Some(Self::Owl(OwlFormat::Xml)),
            "omn" | "manchester" => Some(Self::Owl(OwlFormat::Manchester)),
            "obo" => Some(Self::Owl(OwlFormat::Obo)),
            "obographs" => Some(Self::Owl(OwlFormat::OboGraphs)),
            _ => Self::of_media_type(name).or_else(|| parse_format(name).ok().map(Self::Rdf)),
        };
        let known = "ttl, nt, nq, trig, n3, rdf, jsonld, obo, obographs, ofn, owx or omn";
        format.ok_or_else(|| format!("unknown RDF format {name:?}; use {known}"))
    }

    pub(crate) fn of_media_type(media_type: &str) -> Option<Self> {
        Some(match &*media_type.to_ascii_lowercase() {
            "text/owl-functional" => Self::Owl(OwlFormat::Functional),
            "application/owl+xml" => Self::Owl(OwlFormat::Xml),
            "text/owl-manchester" => Self::Owl(OwlFormat::Manchester),
            "text/obo" => Self::Owl(OwlFormat::Obo),
            _ => Self::Rdf(RdfFormat::from_media_type(media_type)?),
        })
    }

    /// Whether it can hold named graphs.
    pub(crate) fn has_graphs(self) -> bool {
        matches!(self, Self::Rdf(format) if format.supports_datasets())
    }

    /// What messages call it.
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Rdf(format) => format.name(),
            Self::Owl(OwlFormat::Functional) => "OWL functional syntax",
            Self::Owl(OwlFormat::Xml) => "OWL/XML",
            Self::Owl(OwlFormat::Manchester) => "Manchester syntax",
            Self::Owl(OwlFormat::Obo) => "OBO",
            Self::Owl(OwlFormat::OboGraphs) => "OBO Graphs JSON",
        }
    }

    /// One format for all that start alike: Turtle stands for TriG, N3, N-Triples and N-Quads too.
    pub(super) fn family(self) -> Self {
        match self {
            Self::Rdf(RdfFormat::RdfXml) | Self::Owl(_) => self,
            Self::Rdf(RdfFormat::JsonLd { .. }) => Self::Rdf(JSON_LD),
            Self::Rdf(_) => Self::TURTLE,
        }
    }

    /// Like [`Self::family`], but with one format for all XML and one for all JSON, since suffixes
    /// and media types do not tell those apart.
    pub(super) fn notation(self) -> Self {
        match self {
            Self::Owl(OwlFormat::Xml) => Self::Rdf(RdfFormat::RdfXml),
            Self::Owl(OwlFormat::OboGraphs) => Self::Rdf(JSON_LD),
            _ => self.family(),
        }
    }
}

fn bare_name(name: &str) -> String {
    name.to_ascii_lowercase().replace(['-', '/', '.', '_'], "")
}

/// Like [`Format::parse`], for the formats that can also be written.
pub(crate) fn parse_format(name: &str) -> Result<RdfFormat, String> {
    match &*bare_name(name) {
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
    /// Whether its suffix is used only for RDF and ontologies, unlike `.xml` and `.json`.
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
            self.format = Format::of_media_type(media_type).or(self.format);
        }
        self.charset = parts
            .filter_map(|parameter| parameter.split_once('='))
            .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))
            .map(|(_, value)| value.trim().trim_matches('"').to_owned());
    }
}
