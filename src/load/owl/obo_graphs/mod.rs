//! OBO Graphs JSON: `{"graphs": [{"id": …, "nodes": […], "edges": […], …}]}`.
//!
//! This file walks those outer levels with [`json`]. Each item of a graph's lists is parsed into a
//! record of [`schema`], of which [`axioms`] makes axioms.

mod axioms;
mod json;
mod schema;

use serde::de::IgnoredAny;

use self::axioms::{Kinds, Translator};
use self::json::Json;
use self::schema::{Edge, Meta};
use super::ontology::Ontology;
use super::reader::Syntax;
use crate::load::error::{Fault, Result};
use crate::load::input::Input;
use crate::load::report::Skipped;

#[derive(Default)]
pub(super) struct OboGraphs {
    place: Place,
    /// Whether the innermost open object or array has had an entry, so that a comma comes first.
    has_entry: bool,
    has_graphs: bool,
    graph: Graph,
    kinds: Kinds,
}

#[derive(Clone, Copy, Default)]
enum Place {
    #[default]
    Start,
    Document,
    Graphs,
    Graph,
    List(Item),
    /// After a graph's `}`, while what it has postponed is mapped.
    GraphEnd,
    End,
}

/// What one of a graph's lists holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Item {
    Entity,
    Edge,
    EquivalentNodes,
    LogicalDefinition,
    DomainAndRange,
    PropertyChain,
}

/// A graph's keys may come in any order, so some of its parts wait for its end.
#[derive(Default)]
struct Graph {
    has_id: bool,
    has_nodes: bool,
    label: Option<String>,
    meta: Option<Meta>,
    /// With their lines. What an edge means depends on the types of its nodes.
    edges_before_nodes: Vec<(u64, Edge)>,
}

impl Syntax for OboGraphs {
    fn read(&mut self, input: &mut Input<'_>, ontology: &mut Ontology) -> Result<bool> {
        let json = &mut Json { input, ontology };
        let place = self.place;
        match place {
            Place::Start => self.enter(json, b'{', Place::Document)?,
            Place::Document if self.goes_on(json, b'}', Place::End)? => {
                self.document_entry(json)?
            }
            Place::Graphs if self.goes_on(json, b']', Place::Document)? => {
                self.enter(json, b'{', Place::Graph)?;
            }
            Place::Graph if self.goes_on(json, b'}', Place::GraphEnd)? => self.graph_entry(json)?,
            Place::List(item) if self.goes_on(json, b']', Place::Graph)? => {
                self.item(item, json)?
            }
            Place::GraphEnd => self.end_graph(json.ontology)?,
            Place::End if json.peek()?.is_some() => {
                return Err(json.expected("the end of the file"));
            }
            Place::End if self.has_graphs => return Ok(false),
            Place::End => {
                return Err(Fault::not_rdf(
                    "this JSON has no \"graphs\", so it is not OBO Graphs",
                ));
            }
            _ => {}
        }
        Ok(true)
    }
}

impl OboGraphs {
    fn enter(&mut self, json: &mut Json<'_, '_>, open: u8, inner: Place) -> Result<()> {
        (self.place, self.has_entry) = (inner, false);
        json.expect(open)
    }

    /// Whether another entry comes. If not, passes `close` and moves to the place after it.
    fn goes_on(&mut self, json: &mut Json<'_, '_>, close: u8, after: Place) -> Result<bool> {
        let needs_comma = std::mem::replace(&mut self.has_entry, true);
        if json.eat(close)? {
            self.place = after;
            return Ok(false);
        }
        if needs_comma {
            json.expect(b',')?;
        }
        Ok(true)
    }

    fn document_entry(&mut self, json: &mut Json<'_, '_>) -> Result<()> {
        match &*key(json)? {
            "graphs" => {
                self.has_graphs = true;
                self.enter(json, b'[', Place::Graphs)
            }
            "@context" => json.value(|context: serde_json::Value, ontology| {
                let terms = context.as_object().into_iter().flatten();
                let mut prefixes = terms.filter_map(|(prefix, it)| Some((prefix, it.as_str()?)));
                prefixes
                    .try_for_each(|(prefix, namespace)| ontology.declare_prefix(prefix, namespace))
            }),
            other => skip(json, other),
        }
    }

    fn graph_entry(&mut self, json: &mut Json<'_, '_>) -> Result<()> {
        let (key, graph, kinds) = (key(json)?, &mut self.graph, &mut self.kinds);
        let item = match &*key {
            _ if json.peek()? == Some(b'n') => return json.value(|(), _| Ok(())),
            "id" => {
                graph.has_id = true;
                return json
                    .value(|id: String, ontology| Translator { kinds, ontology }.start(&id));
            }
            "lbl" => return json.value(|label, _| Ok(label)).map(|it| graph.label = it),
            "meta" => return json.value(|meta, _| Ok(meta)).map(|it| graph.meta = it),
            "nodes" => Item::Entity,
            "edges" => Item::Edge,
            "equivalentNodesSets" => Item::EquivalentNodes,
            "logicalDefinitionAxioms" => Item::LogicalDefinition,
            "domainRangeAxioms" => Item::DomainAndRange,
            "propertyChainAxioms" => Item::PropertyChain,
            other => return skip(json, other),
        };
        graph.has_nodes |= item == Item::Entity;
        self.enter(json, b'[', Place::List(item))
    }

    fn item(&mut self, item: Item, json: &mut Json<'_, '_>) -> Result<()> {
        let (graph, kinds) = (&mut self.graph, &mut self.kinds);
        match item {
            Item::Entity => json.value(|it, ontology| Translator { kinds, ontology }.entity(it)),
            Item::Edge if !graph.has_nodes => {
                let edge = json.value(|edge, ontology| Ok((ontology.line, edge)))?;
                graph.edges_before_nodes.push(edge);
                Ok(())
            }
            Item::Edge => json.value(|it, ontology| Translator { kinds, ontology }.edge(it)),
            Item::EquivalentNodes => {
                json.value(|it, ontology| Translator { kinds, ontology }.equivalence(it))
            }
            Item::LogicalDefinition => {
                json.value(|it, ontology| Translator { kinds, ontology }.definition(it))
            }
            Item::DomainAndRange => {
                json.value(|it, ontology| Translator { kinds, ontology }.domain_and_range(it))
            }
            Item::PropertyChain => {
                json.value(|it, ontology| Translator { kinds, ontology }.chain(it))
            }
        }
    }

    fn end_graph(&mut self, ontology: &mut Ontology) -> Result<()> {
        let (line, kinds) = (ontology.line, &mut self.kinds);
        let mut translator = Translator { kinds, ontology };
        if let Some((edge_line, edge)) = self.graph.edges_before_nodes.pop() {
            translator.ontology.line = edge_line;
            return translator
                .edge(edge)
                .map(|()| translator.ontology.line = line);
        }
        let graph = std::mem::take(&mut self.graph);
        self.place = Place::Graphs;
        if !graph.has_id {
            translator.start("")?;
        }
        translator.describe_graph(graph.label, graph.meta)
    }
}

fn key(json: &mut Json<'_, '_>) -> Result<String> {
    let key = json.value(|key, _| Ok(key))?;
    json.expect(b':').map(|()| key)
}

fn skip(json: &mut Json<'_, '_>, key: &str) -> Result<()> {
    json.ontology.check.findings.skip(Skipped::UnknownKey, key);
    json.value(|IgnoredAny, _| Ok(()))
}
