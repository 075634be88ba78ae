//! OBO's identifiers and tags as IRIs, and what the header and the typedefs say of them.

use oxrdf::{NamedNode, NamedNodeRef};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::load::error::Result;
use crate::load::owl::model::Construct;
use crate::load::owl::ontology::Ontology;
use crate::load::owl::vocabulary::iri;

pub(super) const OBO: &str = iri!(obo "").as_str();

#[derive(Default)]
pub(super) struct Identifiers {
    /// The namespace of identifiers that have no prefix.
    pub(super) local_namespace: String,
    /// The `namespace` of a stanza that has none.
    pub(super) default_namespace: Option<String>,
    pub(super) relations: FxHashMap<String, Relation>,
    /// Each entity is declared once, where it is first used.
    pub(super) declared: FxHashMap<Construct, FxHashSet<Box<str>>>,
}

/// What a `[Typedef]` says of the clauses that name it.
#[derive(Default)]
pub(super) struct Relation {
    /// The identifier that it is short for: `BFO:0000050` for `part_of`.
    pub(super) expansion: Option<String>,
    /// Whether it is an annotation property.
    pub(super) is_metadata: bool,
    /// Whether it relates classes themselves, and not their members.
    pub(super) is_class_level: bool,
}

impl Identifiers {
    /// The identifier that `id` is short for, or `id` itself.
    pub(super) fn expand<'a>(&'a self, id: &'a str) -> &'a str {
        let expansion = self
            .relations
            .get(id)
            .and_then(|it| it.expansion.as_deref());
        expansion.unwrap_or(id)
    }

    pub(super) fn is_metadata(&self, id: &str) -> bool {
        self.relations.get(id).is_some_and(|it| it.is_metadata)
    }
}

/// `GO:0008150` is `obo:GO_0008150`, unless an `idspace` says otherwise. An address is itself.
pub(crate) fn to_iri(
    id: &str,
    local_namespace: &str,
    ontology: &mut Ontology,
) -> Result<NamedNode> {
    let iri = match id.split_once(':') {
        None => [local_namespace, id].concat(),
        Some((_, name)) if name.starts_with("//") => id.to_owned(),
        Some((prefix, name)) => match ontology.namespace(prefix) {
            Some(namespace) => [namespace, name].concat(),
            None if matches!(prefix, "urn" | "mailto" | "file" | "http" | "https") => id.to_owned(),
            // The `#` keeps `A:B_C` apart from `A_B:C`.
            None if name.contains('_') => [OBO, prefix, "_#", name].concat(),
            None => [OBO, prefix, "_", name].concat(),
        },
    };
    ontology.iri(iri)
}

/// The annotation property of a tag or a synonym's scope, unless that is `oboInOwl:` and the tag.
pub(super) fn property_of(tag: &str) -> Option<NamedNodeRef<'static>> {
    Some(match tag {
        "name" => iri!(rdfs "label"),
        "comment" | "remark" => iri!(rdfs "comment"),
        "is_obsolete" => iri!(owl "deprecated"),
        "def" => iri!(obo "IAO_0000115"),
        "replaced_by" => iri!(obo "IAO_0100001"),
        "expand_expression_to" => iri!(obo "IAO_0000424"),
        "expand_assertion_to" => iri!(obo "IAO_0000425"),
        "is_anti_symmetric" => iri!(obo "IAO_0000427"),
        "format-version" => iri!(oboInOwl "hasOBOFormatVersion"),
        "namespace" => iri!(oboInOwl "hasOBONamespace"),
        "namespace-id-rule" => iri!(oboInOwl "NamespaceIdRule"),
        "xref" => iri!(oboInOwl "hasDbXref"),
        "alt_id" => iri!(oboInOwl "hasAlternativeId"),
        "subset" => iri!(oboInOwl "inSubset"),
        "subsetdef" => iri!(oboInOwl "SubsetProperty"),
        "synonymtypedef" => iri!(oboInOwl "SynonymTypeProperty"),
        "scope" => iri!(oboInOwl "hasScope"),
        "has_synonym_type" => iri!(oboInOwl "hasSynonymType"),
        "EXACT" | "exact_synonym" => iri!(oboInOwl "hasExactSynonym"),
        "BROAD" | "broad_synonym" => iri!(oboInOwl "hasBroadSynonym"),
        "NARROW" | "narrow_synonym" => iri!(oboInOwl "hasNarrowSynonym"),
        "RELATED" | "related_synonym" | "synonym" => iri!(oboInOwl "hasRelatedSynonym"),
        _ => return None,
    })
}
