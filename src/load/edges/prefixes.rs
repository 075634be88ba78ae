//! The prefixes of labels such as `skos:exactMatch`, which KGX and SSSOM write in place of IRIs.

use oxiri::Iri;
use rustc_hash::FxHashMap;

use crate::load::limits::MAX_INHERITED_BYTES;

/// Those that both formats use without declaring them.
const KNOWN: [(&str, &str); 6] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("semapv", "https://w3id.org/semapv/vocab/"),
    ("biolink", "https://w3id.org/biolink/vocab/"),
];

pub(super) struct LabelPrefixes(FxHashMap<String, String>);

impl LabelPrefixes {
    /// `comments` is the text above the header, where SSSOM has its `curie_map` in YAML.
    pub(super) fn new(comments: &str) -> Self {
        let lines = comments.lines().filter_map(|line| line.strip_prefix('#'));
        let mut lines = lines.skip_while(|line| !line.trim_start().starts_with("curie_map:"));
        let indent = |line: &str| line.len() - line.trim_start().len();
        let outer = lines.next().map_or(0, indent);
        let entries = lines.take_while(|line| indent(line) > outer);
        let declared = entries.filter_map(|line| {
            let (prefix, namespace) = line.trim().split_once(':')?;
            let namespace = namespace.trim().trim_matches(['"', '\'']);
            (namespace.len() <= MAX_INHERITED_BYTES).then_some((prefix, namespace))
        });
        let all = KNOWN.into_iter().chain(declared);
        Self(all.map(|(name, iri)| (name.into(), iri.into())).collect())
    }

    /// Appends the IRI of `label`, if it has a known prefix and that makes one.
    pub(super) fn expand(&self, label: &str, iri: &mut String) -> bool {
        let Some((namespace, local)) = label
            .split_once(':')
            .and_then(|(prefix, local)| Some((self.0.get(prefix)?, local)))
        else {
            return false;
        };
        let expanded = Iri::parse(format!("{namespace}{local}"));
        expanded.is_ok_and(|expanded| {
            iri.push_str(&expanded);
            true
        })
    }
}
