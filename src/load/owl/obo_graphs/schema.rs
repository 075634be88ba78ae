//! The records of OBO Graphs' JSON schema. A list may be `null`, and unknown keys are kept by name.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;

pub(super) type List<T> = Option<Vec<T>>;
pub(super) type Unknown = BTreeMap<String, IgnoredAny>;

macro_rules! records {
    ($($(#[$doc:meta])* $name:ident { $($(#[$rule:meta])* $field:ident: $type:ty,)* })*) => {$(
        $(#[$doc])*
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase", expecting = "an object")]
        pub(super) struct $name {
            $($(#[$rule])* pub(super) $field: $type,)*
            #[serde(flatten)]
            pub(super) unknown: Unknown,
        }
    )*};
}

records! {
    Entity {
        id: String,
        lbl: Option<String>,
        r#type: Option<String>,
        property_type: Option<String>,
        meta: Option<Meta>,
    }
    Edge {
        #[serde(alias = "subj")]
        sub: String,
        pred: String,
        obj: String,
        meta: Option<Meta>,
    }
    /// Annotations, of an entity, an axiom, a graph or another annotation.
    Meta {
        definition: Option<PropertyValue>,
        comments: List<String>,
        subsets: List<String>,
        synonyms: List<PropertyValue>,
        xrefs: List<PropertyValue>,
        basic_property_values: List<PropertyValue>,
        version: Option<String>,
        deprecated: Option<bool>,
    }
    PropertyValue {
        pred: Option<String>,
        val: Option<String>,
        val_type: Option<String>,
        lang: Option<String>,
        lbl: Option<String>,
        synonym_type: Option<String>,
        xrefs: List<String>,
        meta: Option<Box<Meta>>,
    }
    EquivalentNodes {
        representative_node_id: Option<String>,
        node_ids: Vec<String>,
        meta: Option<Meta>,
    }
    LogicalDefinition {
        defined_class_id: String,
        genus_ids: List<String>,
        restrictions: List<Option<Restriction>>,
        meta: Option<Meta>,
    }
    Restriction {
        property_id: String,
        filler_id: String,
    }
    DomainAndRange {
        predicate_id: String,
        domain_class_ids: List<String>,
        range_class_ids: List<String>,
        all_values_from_edges: List<Edge>,
        meta: Option<Meta>,
    }
    PropertyChain {
        predicate_id: String,
        chain_predicate_ids: Vec<String>,
        meta: Option<Meta>,
    }
}
