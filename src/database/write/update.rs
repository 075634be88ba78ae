//! SPARQL updates: each operation in turn, in one transaction.

use oxigraph::sparql::{
    QueryDatasetSpecification, QueryResults, QuerySolution, UpdateEvaluationError,
};
use oxrdf::{GraphNameRef, NamedNode, Quad};
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::{GraphName, QuadPattern};
use spargebra::{GraphUpdateOperation, Query};

use super::template::{Instantiator, of_data, of_ground_data, of_ground_pattern};
use crate::database::error::Text;
use crate::database::query::PlannedQuery;
use crate::database::{Error, Request, Writer};
use crate::sparql::Source;

impl Request {
    /// Applies a SPARQL update, all or nothing. Its `WHERE` may use the path functions, and each
    /// operation sees what the earlier ones wrote.
    pub fn update(&self, update: &str) -> Result<(), Error> {
        let text = Text::new(self.name.as_deref().unwrap_or("the update"), update);
        let source = Source::new(update, self.base_iri.as_ref(), self.prologue_for(update));
        let parsed = source.parse_update();
        let parsed = parsed.map_err(|error| text.locate(error.into()))?;
        let copies = source.graph_copies(&parsed.syntax);
        let update = Update {
            text,
            source,
            base_iri: parsed.syntax.base_iri,
        };
        let operations = parsed.syntax.operations;
        parsed.stack.run(move || {
            self.write(|writer| {
                let mut operations = operations.into_iter().zip(copies);
                operations.try_for_each(|(it, is_copy)| update.apply(it, is_copy, writer))
            })
        })
    }
}

/// What all operations of an update share.
struct Update<'a> {
    text: Text<'a>,
    source: Source<'a>,
    base_iri: Option<oxiri::Iri<String>>,
}

impl Update<'_> {
    /// `is_copy` marks the part of an `ADD`, `COPY` or `MOVE` that reads its source.
    fn apply(
        &self,
        operation: GraphUpdateOperation,
        is_copy: bool,
        writer: &mut Writer<'_>,
    ) -> Result<(), Error> {
        let nothing = QuerySolution::from((Vec::new(), Vec::new()));
        match operation {
            GraphUpdateOperation::InsertData { data } => {
                let mut instantiator = Instantiator::new(&nothing);
                for quad in data
                    .into_iter()
                    .filter_map(|quad| instantiator.quad(&of_data(quad)))
                {
                    writer.insert(quad.as_ref());
                }
            }
            GraphUpdateOperation::DeleteData { data } => {
                data.into_iter()
                    .for_each(|quad| writer.remove(of_ground_data(quad).as_ref()));
            }
            GraphUpdateOperation::DeleteInsert {
                delete,
                insert,
                using,
                pattern,
            } => {
                let delete: Vec<_> = delete.into_iter().map(of_ground_pattern).collect();
                let dataset = match is_copy {
                    true => QueryDatasetSpecification::new(),
                    false => dataset_of_where(writer.request, using)?,
                };
                let [removed, inserted] =
                    self.fill(writer, [&delete, &insert], dataset, *pattern)?;
                removed.iter().for_each(|quad| writer.remove(quad.as_ref()));
                inserted
                    .iter()
                    .for_each(|quad| writer.insert(quad.as_ref()));
            }
            GraphUpdateOperation::Load {
                silent,
                source,
                destination,
            } => {
                load(writer, &source, destination, silent)?;
            }
            GraphUpdateOperation::Create { silent, graph } => {
                if !silent && writer.contains_graph((&graph).into())? {
                    return Err(UpdateEvaluationError::GraphAlreadyExists(graph).into());
                }
                writer.create_graph((&graph).into());
            }
            GraphUpdateOperation::Drop {
                graph: GraphTarget::AllGraphs,
                ..
            } => writer.clear()?,
            GraphUpdateOperation::Clear { silent, graph } => {
                for graph in empty_default_and_list(writer, graph, silent)? {
                    writer.clear_graph(graph.as_ref().into())?;
                }
            }
            GraphUpdateOperation::Drop { silent, graph } => {
                for graph in empty_default_and_list(writer, graph, silent)? {
                    writer.drop_graph(graph.as_ref())?;
                }
            }
        }
        Ok(())
    }

    /// The quads of each template, over all solutions of `pattern`.
    fn fill(
        &self,
        writer: &Writer<'_>,
        templates: [&[QuadPattern]; 2],
        dataset: QueryDatasetSpecification,
        pattern: GraphPattern,
    ) -> Result<[Vec<Quad>; 2], Error> {
        let request = writer.request;
        let query = Query::Select {
            dataset: None,
            pattern,
            base_iri: self.base_iri.clone(),
        };
        let mut filled = [Vec::new(), Vec::new()];
        let query = PlannedQuery::new(writer.session(), query, &self.source, self.text, dataset)?;
        if let QueryResults::Solutions(solutions) = query.evaluate()? {
            for solution in solutions {
                let solution = solution?;
                request.budget.checkpoint();
                let mut instantiator = Instantiator::new(&solution);
                for (quads, template) in filled.iter_mut().zip(templates) {
                    quads.extend(template.iter().filter_map(|quad| instantiator.quad(quad)));
                }
            }
        }
        Ok(filled)
    }
}

fn dataset_of_where(
    request: &Request,
    using: Option<QueryDataset>,
) -> Result<QueryDatasetSpecification, Error> {
    if using.is_some() && request.dataset.is_some() {
        let message = "an update with USING or WITH cannot be given a dataset as well";
        return Err(Error::query(message));
    }
    Ok(request.dataset_for(using.as_ref()))
}

fn load(
    writer: &mut Writer<'_>,
    source: &NamedNode,
    destination: GraphName,
    silent: bool,
) -> Result<(), Error> {
    let graph = super::template::graph_name(destination);
    match writer.request.fetch(source, graph.clone()) {
        Ok(quads) => {
            if let oxrdf::GraphName::NamedNode(graph) = &graph {
                writer.create_graph(graph.into());
            }
            quads.iter().for_each(|quad| writer.insert(quad.as_ref()));
            Ok(())
        }
        Err(error) if silent => writer
            .request
            .warn(format!("{source} was not loaded: {error}")),
        Err(error) => Err(error),
    }
}

/// Empties the default graph if `target` covers it, and returns the named graphs that it covers.
fn empty_default_and_list(
    writer: &mut Writer<'_>,
    target: GraphTarget,
    silent: bool,
) -> Result<Vec<oxrdf::NamedOrBlankNode>, Error> {
    if matches!(target, GraphTarget::DefaultGraph | GraphTarget::AllGraphs) {
        writer.clear_graph(GraphNameRef::DefaultGraph)?;
    }
    match target {
        GraphTarget::DefaultGraph => Ok(Vec::new()),
        GraphTarget::NamedGraphs | GraphTarget::AllGraphs => writer.graphs(),
        GraphTarget::NamedNode(graph) if writer.contains_graph((&graph).into())? => {
            Ok(vec![graph.into()])
        }
        GraphTarget::NamedNode(_) if silent => Ok(Vec::new()),
        GraphTarget::NamedNode(graph) => {
            Err(UpdateEvaluationError::GraphDoesNotExist(graph).into())
        }
    }
}
