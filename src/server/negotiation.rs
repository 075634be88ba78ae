//! Chooses a format from the Accept header.

use std::cmp::Reverse;

use axum::http::header::ACCEPT;
use axum::http::{HeaderMap, StatusCode};
use oxigraph::io::{JsonLdProfileSet, RdfFormat};

use super::body::essence;
use super::error::HttpError;
use crate::serialize::TableFormat;

/// In order of preference. The first is Oxigraph's default too.
pub(super) const RDF_FORMATS: [RdfFormat; 7] = [
    RdfFormat::NQuads,
    RdfFormat::Turtle,
    RdfFormat::NTriples,
    RdfFormat::TriG,
    RdfFormat::RdfXml,
    RdfFormat::JsonLd {
        profile: JsonLdProfileSet::empty(),
    },
    RdfFormat::N3,
];

/// The media ranges that a client takes, with commas between them.
pub(super) struct Accept(String);

impl Accept {
    pub(super) fn of(headers: &HeaderMap) -> Self {
        let values = headers.get_all(ACCEPT).iter();
        let values: Vec<_> = values.filter_map(|value| value.to_str().ok()).collect();
        Self::parse(&values.join(","))
    }

    pub(super) fn parse(header: &str) -> Self {
        let is_blank = header.trim_matches([',', ' ', '\t']).is_empty();
        Self(if is_blank { "*/*" } else { header }.to_owned())
    }

    pub(super) fn results(&self) -> Result<TableFormat, HttpError> {
        let parse = TableFormat::from_media_type;
        self.choose(&TableFormat::ALL, parse, TableFormat::media_type)
    }

    pub(super) fn graph(&self) -> Result<RdfFormat, HttpError> {
        self.rdf(&RDF_FORMATS)
    }

    pub(super) fn dataset(&self) -> Result<RdfFormat, HttpError> {
        let mut formats = RDF_FORMATS.to_vec();
        formats.retain(|format| format.supports_datasets());
        self.rdf(&formats)
    }

    fn rdf(&self, offered: &[RdfFormat]) -> Result<RdfFormat, HttpError> {
        self.choose(offered, RdfFormat::from_media_type, RdfFormat::media_type)
    }

    /// The most specific range that matches a format gives its quality. Among equals, a format
    /// that is named beats a wildcard, then the client's order decides, then ours.
    fn choose<F: Copy>(
        &self,
        offered: &[F],
        parse: fn(&str) -> Option<F>,
        media_type: fn(F) -> &'static str,
    ) -> Result<F, HttpError> {
        // Formats may differ by a parameter alone, as the profiles of JSON-LD do.
        let kind = |format| media_type(format).split(';').next().unwrap_or_default();
        // Most clients name one format, or any.
        let is_named = |format: &&F| self.0 == "*/*" || self.0 == media_type(**format);
        if let Some(format) = offered.iter().find(is_named) {
            return Ok(*format);
        }
        let ranges: Vec<_> = (self.0.split(',').filter(|range| !range.trim().is_empty()))
            .map(|range| (essence(range), parse(range), quality(range)))
            .collect();
        let rate = |&format: &F| {
            let matches = ranges.iter().enumerate();
            let matches = matches.filter_map(|(position, (range, named, quality))| {
                let (specificity, format) = match (named, range.strip_suffix('*')) {
                    (Some(named), _) if kind(*named) == kind(format) => (2, *named),
                    (_, Some("*/" | "")) => (0, format),
                    (_, Some(family)) if kind(format).starts_with(family) => (1, format),
                    _ => return None,
                };
                Some((*quality, specificity, Reverse(position), format))
            });
            matches
                .max_by_key(|&(quality, specificity, position, _)| (specificity, quality, position))
        };
        let acceptable = offered.iter().rev().filter_map(rate).filter(|it| it.0 > 0);
        acceptable
            .max_by_key(|&(quality, specificity, position, _)| (quality, specificity, position))
            .map(|(.., format)| format)
            .ok_or_else(|| {
                let offered: Vec<_> = offered.iter().map(|&format| kind(format)).collect();
                let message = format!(
                    "the Accept header allows no format of this answer: {}",
                    offered.join(", ")
                );
                HttpError::new(StatusCode::NOT_ACCEPTABLE, message)
            })
    }
}

/// In thousandths.
#[expect(
    clippy::cast_possible_truncation,
    clippy::cast_sign_loss,
    reason = "clamped to 0..=1000"
)]
fn quality(range: &str) -> u16 {
    let quality = (range.split(';').skip(1))
        .filter_map(|parameter| parameter.split_once('='))
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("q"))
        .and_then(|(_, value)| value.trim().parse::<f32>().ok());
    (quality.unwrap_or(1.0).clamp(0.0, 1.0) * 1000.0).round() as u16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_quality_then_specificity_then_order() {
        use TableFormat::{Csv, Json, Tsv, Xml};
        for (header, expected) in [
            ("", Some(Json)),
            ("*/*", Some(Json)),
            ("text/*", Some(Csv)),
            ("*/*, TEXT/CSV", Some(Csv)),
            ("text/tab-separated-values, text/csv", Some(Tsv)),
            ("text/csv;q=0.2, application/xml;q=0.9", Some(Xml)),
            ("application/sparql-results+json;q=0, */*", Some(Xml)),
            ("text/html, image/gif, *; q=.2", Some(Json)),
            ("text/csv;q=0", None),
            ("text/turtle", None),
            ("nonsense", None),
        ] {
            assert_eq!(Accept::parse(header).results().ok(), expected, "{header}");
        }
    }

    #[test]
    fn a_dataset_needs_a_format_with_graphs() {
        let accept = Accept::parse("text/turtle, application/trig;q=0.1");
        assert_eq!(accept.graph().unwrap(), RdfFormat::Turtle);
        assert_eq!(accept.dataset().unwrap(), RdfFormat::TriG);
        assert!(Accept::parse("text/turtle").dataset().is_err());
    }
}
