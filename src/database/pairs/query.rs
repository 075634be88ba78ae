//! A question about the pairs of one grammar, asked without SPARQL.

use std::fmt::Display;
use std::fs::File;
use std::path::Path;

use oxrdf::Term;

use crate::database::session::Session;
use crate::database::{Error, Request, grammars};
use crate::grammar::Grammar;
use crate::projection::Ends;
use crate::sparql::ActiveGraph;
use crate::text;

/// A grammar, and perhaps the nodes that its paths must start or end at.
///
/// ```
/// use oxcfpq::oxigraph::model::NamedNode;
/// use oxcfpq::oxigraph::store::Store;
/// use oxcfpq::{Database, PairQuery};
///
/// let database = Database::new(Store::new()?);
/// database.update(
///     "PREFIX : <http://example.org/>
///      INSERT DATA { :Cat rdfs:subClassOf :Mammal . :Dog rdfs:subClassOf :Mammal }",
/// )?;
/// let all = PairQuery::named("same-generation");
/// assert_eq!(database.request().count_pairs(&all)?, 4);
///
/// let cat_and_dog = all
///     .with_sources([NamedNode::new("http://example.org/Cat")?])
///     .with_targets([NamedNode::new("http://example.org/Dog")?]);
/// let path = database.request().shortest_paths(&cat_and_dog)?.next().unwrap()?;
/// assert_eq!(path.steps.len(), 2);
/// assert!(path.steps[1].inverse);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct PairQuery {
    pub(super) grammar: Reference,
    start: Option<String>,
    pub(crate) sources: Option<Vec<Term>>,
    pub(crate) targets: Option<Vec<Term>>,
}

#[derive(Clone, Debug)]
pub(super) enum Reference {
    Name(String),
    Text { text: String, source: String },
}

impl PairQuery {
    /// All pairs of the grammar that SPARQL calls `grammar:NAME`.
    pub fn named(name: impl Into<String>) -> Self {
        Self::new(Reference::Name(name.into()))
    }

    /// All pairs of the grammar with this text.
    pub fn text(text: impl Into<String>) -> Self {
        Self::text_from("the grammar", text)
    }

    /// Reads the grammar in this file now, in whatever encoding it has. A guess at the encoding is
    /// a warning of `request`.
    pub fn from_file(path: impl AsRef<Path>, request: &Request) -> Result<Self, Error> {
        let name = text::escape(&path.as_ref().to_string_lossy()).into_owned();
        let refuse = |cause: &dyn Display| Error::query(format!("{name}: {cause}"));
        let file = File::open(path).map_err(|error| refuse(&error))?;
        let decoded = text::read(file).map_err(|error| refuse(&error))?;
        if let Some(warning) = decoded.warning {
            request.warn(format!("{name}: {warning}"))?;
        }
        Ok(Self::text_from(name, decoded.text))
    }

    /// Like [`text`](Self::text), where messages call it `source`.
    pub(crate) fn text_from(source: impl Into<String>, text: impl Into<String>) -> Self {
        let (text, source) = (text.into(), source.into());
        Self::new(Reference::Text { text, source })
    }

    fn new(grammar: Reference) -> Self {
        Self {
            grammar,
            start: None,
            sources: None,
            targets: None,
        }
    }

    /// Starts at this rule instead of the first.
    pub fn with_start(mut self, rule: impl Into<String>) -> Self {
        self.start = Some(rule.into());
        self
    }

    /// Keeps only the pairs that start at one of these nodes, and computes only what they need.
    pub fn with_sources(mut self, nodes: impl IntoIterator<Item = impl Into<Term>>) -> Self {
        self.sources = Some(nodes.into_iter().map(Into::into).collect());
        self
    }

    /// Keeps only the pairs that end at one of these nodes, and computes only what they need.
    pub fn with_targets(mut self, nodes: impl IntoIterator<Item = impl Into<Term>>) -> Self {
        self.targets = Some(nodes.into_iter().map(Into::into).collect());
        self
    }

    /// The query with `a` as a label, if its grammar [has such a reading](Grammar::with_a_as_label).
    pub(crate) fn with_a_as_label(&self) -> Option<Self> {
        let Reference::Text { text, source } = &self.grammar else {
            return None;
        };
        let (text, source) = (Grammar::with_a_as_label(text)?, source.clone());
        Some(Self {
            grammar: Reference::Text { text, source },
            ..self.clone()
        })
    }

    /// Whether stored grammars can change what the query means.
    pub(crate) fn is_named(&self) -> bool {
        matches!(self.grammar, Reference::Name(_))
    }

    pub(crate) fn ends(&self) -> Ends {
        match (&self.sources, &self.targets) {
            (None, None) => Ends::Free,
            _ => Ends::Bound,
        }
    }
}

impl Request {
    /// The grammar of `query` as of now, and what messages call it.
    pub(crate) fn grammar(&self, query: &PairQuery) -> Result<(Grammar, String), Error> {
        self.grammar_of(&self.session()?, query)
    }

    pub(in crate::database) fn grammar_of(
        &self,
        session: &Session<'_>,
        query: &PairQuery,
    ) -> Result<(Grammar, String), Error> {
        let (grammar, source) = match &query.grammar {
            Reference::Text { text, source } => (
                grammars::parse(text, source, self.prologue_for(text))?,
                source.clone(),
            ),
            Reference::Name(name) => {
                let source = self.database.source_of(&format!("grammar:{name}"));
                (session.named_grammar(name)?, source)
            }
        };
        let grammar = match &query.start {
            Some(rule) => grammar
                .with_start(rule)
                .map_err(|error| error.in_source(&source))?,
            None => grammar,
        };
        Ok((grammar, source))
    }

    /// The graph that a pair query reads.
    pub(in crate::database) fn active_graph(&self) -> ActiveGraph {
        ActiveGraph::default_of(&self.default_dataset())
    }
}
