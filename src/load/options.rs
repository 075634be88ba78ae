//! The options of a load.

use oxigraph::io::RdfFormat;
use oxrdf::GraphName;

use super::format::Format;

/// How files are read. The default finds each file's format and repairs what it can.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LoadOptions {
    pub(crate) format: Option<Format>,
    pub(crate) base_iri: Option<String>,
    pub(crate) graph: GraphName,
    pub(crate) strict: bool,
    pub(crate) columns: Option<String>,
    pub(crate) follow_imports: bool,
    /// Makes a named graph in the data an error.
    pub(crate) without_named_graphs: bool,
    /// The limit on each source's size once decompressed.
    pub(crate) max_bytes: Option<u64>,
    /// Labels blank nodes `b1`, `b2`… so that the same files give the same output. That is safe
    /// only where the target holds no blank nodes yet.
    pub(crate) number_blank_nodes: bool,
}

impl LoadOptions {
    /// Reads every file in this format, whatever its name and content suggest.
    pub fn with_format(mut self, format: RdfFormat) -> Self {
        self.format = Some(Format::Rdf(format));
        self
    }

    /// Reads each file that has no RDF suffix as an edge list with these columns.
    ///
    /// They are `from`, `to` and perhaps `label` and `index`. List them in the file's order, with `_`
    /// for a column to skip: `from,_,label,to`. Or give the header's names: `from=child,to=parent`.
    pub fn with_columns(mut self, columns: impl Into<String>) -> Self {
        self.columns = Some(columns.into());
        self
    }

    /// Like [`with_format`](Self::with_format), for any format that loads, by its suffix or media
    /// type: `ttl`, `obo`, `application/rdf+xml`. The error lists the known ones.
    pub fn with_format_named(mut self, name: &str) -> Result<Self, String> {
        self.format = Some(Format::parse(name)?);
        Ok(self)
    }

    /// Resolves relative IRIs against this one instead of the file's address.
    pub fn with_base_iri(mut self, base_iri: impl Into<String>) -> Self {
        self.base_iri = Some(base_iri.into());
        self
    }

    /// Puts the triples of the files' default graph into this graph.
    pub fn with_graph(mut self, graph: impl Into<GraphName>) -> Self {
        self.graph = graph.into();
        self
    }

    /// Also loads the `owl:imports` of the files, and theirs, from local files: those that a
    /// `catalog-v001.xml` names, or neighbours that declare the ontology's IRI. No address is opened,
    /// and an import that is not found is a warning.
    pub fn follow_imports(mut self) -> Self {
        self.follow_imports = true;
        self
    }

    /// Makes each warning an error, and lets a suffix that names one format decide.
    pub fn strict(mut self) -> Self {
        self.strict = true;
        self
    }
}
