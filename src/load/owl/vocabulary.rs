//! The namespaces of OWL, SWRL and OBO.

/// The IRI of a name in a namespace: `iri!(owl "Class")`. With `""` it is the namespace itself.
macro_rules! iri {
    (owl $name:literal) => {
        iri!("http://www.w3.org/2002/07/owl#" $name)
    };
    (rdf $name:literal) => {
        iri!("http://www.w3.org/1999/02/22-rdf-syntax-ns#" $name)
    };
    (rdfs $name:literal) => {
        iri!("http://www.w3.org/2000/01/rdf-schema#" $name)
    };
    (xsd $name:literal) => {
        iri!("http://www.w3.org/2001/XMLSchema#" $name)
    };
    (swrl $name:literal) => {
        iri!("http://www.w3.org/2003/11/swrl#" $name)
    };
    (swrlb $name:literal) => {
        iri!("http://www.w3.org/2003/11/swrlb#" $name)
    };
    (obo $name:literal) => {
        iri!("http://purl.obolibrary.org/obo/" $name)
    };
    (oboInOwl $name:literal) => {
        iri!("http://www.geneontology.org/formats/oboInOwl#" $name)
    };
    ($namespace:literal $name:literal) => {
        oxrdf::NamedNodeRef::new_unchecked(concat!($namespace, $name))
    };
}
pub(super) use iri;

/// The namespace of a prefix that every syntax knows without a declaration.
pub(super) fn standard_namespace(prefix: &str) -> Option<&'static str> {
    let namespace = match prefix {
        "owl" => iri!(owl ""),
        "rdf" => iri!(rdf ""),
        "rdfs" => iri!(rdfs ""),
        "xsd" => iri!(xsd ""),
        "swrlb" => iri!(swrlb ""),
        "oboInOwl" => iri!(oboInOwl ""),
        _ => return None,
    };
    Some(namespace.as_str())
}
