//! The data as Oxigraph's evaluator sees it: the store's quads, and the private predicates of a plan.

use std::cell::RefCell;
use std::convert::Infallible;
use std::hash::{Hash, Hasher};
use std::iter::{empty, once};
use std::rc::Rc;

use oxrdf::{GraphName, NamedOrBlankNode, Quad, Term};
use rustc_hash::FxHashMap;
use spareval::{
    ExpressionTerm, InternalQuad, QueryDatasetSpecification, QueryEvaluator, QueryResults,
    QuerySolutionIter, QueryableDataset,
};
use spargebra::Query;

use super::evaluate::factorized::{Environment, Fields, SideNodes};
use super::evaluate::{Iter, Solution, Solutions, Steps, Traversal};
use super::host::as_subject;
use super::plan::{Call, Operation, Plan};
use super::{ActiveGraph, CHECKPOINT, Host, SORT_CHECKPOINT};
use crate::projection::canonical;

/// What a variable can be bound to. Only private variables hold anything but a term.
#[derive(Clone)]
pub(crate) struct Value<'a>(Kind<'a>);

#[derive(Clone)]
enum Kind<'a> {
    Term(Rc<Term>),
    Operation(Operation),
    /// A call and its first input.
    Packed(usize, Option<Rc<Term>>),
    Row(Rc<Solution<'a>>),
    Tuple(Fields),
    /// Fills the place of an input that was not bound.
    Unbound,
}

impl PartialEq for Value<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Kind::Term(a), Kind::Term(b)) => a == b,
            (Kind::Operation(a), Kind::Operation(b)) => a == b,
            (Kind::Packed(a, first), Kind::Packed(b, second)) => a == b && first == second,
            (Kind::Row(a), Kind::Row(b)) => Rc::ptr_eq(a, b),
            (Kind::Tuple(a), Kind::Tuple(b)) => Rc::ptr_eq(a, b),
            (Kind::Unbound, Kind::Unbound) => true,
            _ => false,
        }
    }
}

impl Eq for Value<'_> {}

impl Hash for Value<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.term().hash(state);
    }
}

impl Value<'_> {
    fn new(term: impl Into<Term>) -> Self {
        Self(Kind::Term(Rc::new(term.into())))
    }

    fn term(&self) -> Option<&Rc<Term>> {
        match &self.0 {
            Kind::Term(term) => Some(term),
            _ => None,
        }
    }
}

type CallInGraph<'a> = (usize, Option<Value<'a>>);
type Quads<'a> = Iter<'a, Result<InternalQuad<Value<'a>>, Infallible>>;

/// Applies `FROM`, `FROM NAMED` and the union default graph itself, because a path may cross the
/// graphs of a merge. Errors go to [`Host::fail`].
///
/// The second field is set in a query that a factorization runs for one of its sides.
#[derive(Clone)]
pub(crate) struct Dataset<'a>(Rc<Shared<'a>>, Option<SideNodes<'a>>);

struct Shared<'a> {
    host: Rc<dyn Host<'a> + 'a>,
    plan: Plan,
    default_graph: ActiveGraph,
    /// `None` for all that the store has.
    named_graphs: Option<Vec<NamedOrBlankNode>>,
    /// `None` where the dataset has no such graph.
    traversals: RefCell<FxHashMap<CallInGraph<'a>, Option<Rc<Traversal<'a>>>>>,
    steps: Steps,
}

impl<'a> Dataset<'a> {
    pub(crate) fn new(
        host: Rc<dyn Host<'a> + 'a>,
        plan: Plan,
        dataset: QueryDatasetSpecification,
    ) -> Self {
        Self(
            Rc::new(Shared {
                host,
                plan,
                default_graph: ActiveGraph::default_of(&dataset),
                named_graphs: dataset.available_named_graphs().map(<[_]>::to_vec),
                traversals: RefCell::default(),
                steps: Steps::default(),
            }),
            None,
        )
    }

    fn graph_names(&self) -> Iter<'a, Value<'a>> {
        let host = Rc::clone(&self.0.host);
        match self.0.named_graphs.clone() {
            Some(names) => Box::new(names.into_iter().map(Value::new)),
            None => Box::new(
                host.named_graphs()
                    .map(move |name| Value::new(host.ok(name))),
            ),
        }
    }

    /// The graph of that name, unless the dataset rules it out.
    fn named_graph(&self, name: &Value<'a>) -> Option<ActiveGraph> {
        let name = as_subject(Term::as_ref(name.term()?))?.into_owned();
        let allowed = self.0.named_graphs.as_ref();
        allowed
            .is_none_or(|allowed| allowed.contains(&name))
            .then(|| ActiveGraph::Merge(vec![name.into()]))
    }

    fn has_graph(&self, name: &Value<'a>) -> bool {
        let Some(name) = name.term().and_then(|name| as_subject(Term::as_ref(name))) else {
            return false;
        };
        match &self.0.named_graphs {
            Some(names) => names.iter().any(|other| other.as_ref() == name),
            None => self.0.host.ok(self.0.host.contains_named_graph(name)),
        }
    }

    /// `None` where the pattern can match nothing.
    fn stored(
        &self,
        pattern: [Option<&Value<'a>>; 3],
        graph: Option<Option<&Value<'a>>>,
    ) -> Option<Quads<'a>> {
        let [subject, predicate, object] = pattern.map(|value| value.and_then(Value::term));
        let subject = match subject {
            Some(term) => Some(as_subject(Term::as_ref(term))?),
            None => None,
        };
        let predicate = match predicate.map(|term| &**term) {
            Some(Term::NamedNode(node)) => Some(node.as_ref()),
            Some(_) => return None,
            None => None,
        };
        let object = object.map(|term| Term::as_ref(term));
        let named = match (graph, &self.0.named_graphs) {
            (Some(None), _) => None,
            (Some(Some(name)), _) => Some(self.named_graph(name)?),
            (None, None) => Some(ActiveGraph::All),
            (None, Some(names)) => Some(ActiveGraph::Merge(
                names.iter().cloned().map(GraphName::from).collect(),
            )),
        };
        let host = Rc::clone(&self.0.host);
        let active = named.as_ref().unwrap_or(&self.0.default_graph);
        let mut quads = host.triples(subject, predicate, object, active);
        if graph.is_none() {
            let is_default = |quad: &Quad| quad.graph_name.is_default_graph();
            quads = Box::new(quads.filter(move |quad| !quad.as_ref().is_ok_and(is_default)));
        }
        if named.is_none() && active.is_of_several() {
            quads = super::oxigraph::merged_graphs::without_repeats(Rc::clone(&host), quads);
        }
        let [subject, predicate, object] = pattern.map(Option::<&Value<'a>>::cloned);
        let graph = graph.map(Option::<&Value<'a>>::cloned);
        Some(Box::new(quads.map(move |quad| {
            host.budget().checkpoint();
            let quad: Quad = host.ok(quad);
            Ok(InternalQuad {
                subject: subject.clone().unwrap_or_else(|| Value::new(quad.subject)),
                predicate: (predicate.clone()).unwrap_or_else(|| Value::new(quad.predicate)),
                object: object.clone().unwrap_or_else(|| Value::new(quad.object)),
                graph_name: graph.clone().unwrap_or_else(|| match quad.graph_name {
                    GraphName::NamedNode(name) => Some(Value::new(name)),
                    GraphName::BlankNode(name) => Some(Value::new(name)),
                    GraphName::DefaultGraph => None,
                }),
            })
        })))
    }

    /// Answers a private predicate in one graph.
    fn private(
        &self,
        subject: Option<Value<'a>>,
        predicate: Value<'a>,
        object: Option<Value<'a>>,
        graph: Option<Value<'a>>,
    ) -> Quads<'a> {
        let input = |value: &Option<Value<'a>>| value.as_ref().and_then(Value::term).cloned();
        let (first, second) = (input(&subject), input(&object));
        let subject = subject.unwrap_or(Value(Kind::Unbound));
        let (host, name, kind) = (Rc::clone(&self.0.host), graph.clone(), predicate.0.clone());
        let quad = move |subject, object| {
            host.budget().checkpoint();
            Ok(InternalQuad {
                subject,
                predicate: predicate.clone(),
                object: Value(object),
                graph_name: name.clone(),
            })
        };
        match (kind, &subject.0) {
            (Kind::Operation(Operation::Direct(call)), _) => {
                Box::new(self.call(call, first, second, graph).map(move |row| {
                    quad(Value(Kind::Term(row.field(0))), Kind::Term(row.field(1)))
                }))
            }
            (Kind::Operation(Operation::Pack(call)), _) => {
                Box::new(once(quad(subject, Kind::Packed(call, first))))
            }
            (Kind::Packed(call, packed), _) => Box::new(
                self.call(call, packed, first, graph)
                    .map(move |row| quad(subject.clone(), Kind::Row(Rc::new(row)))),
            ),
            (Kind::Operation(Operation::Field(column)), Kind::Row(row)) => {
                let field = Kind::Term(row.field(column));
                Box::new(once(quad(subject, field)))
            }
            (Kind::Operation(Operation::Field(column)), Kind::Tuple(fields)) => {
                let field = fields[column].clone();
                Box::new(
                    field
                        .map(|term| quad(subject, Kind::Term(term)))
                        .into_iter(),
                )
            }
            (Kind::Operation(Operation::Table(call)), _) => Box::new(
                (self.table(call, graph))
                    .map(move |fields| quad(subject.clone(), Kind::Tuple(fields))),
            ),
            // A term that is bound already passes: the factorization drops it if it is no node.
            (Kind::Operation(Operation::Nodes), _) => match (second, &self.1) {
                (None, Some(nodes)) => Box::new(
                    nodes().map(move |node| quad(subject.clone(), Kind::Term(Rc::new(node)))),
                ),
                (bound, _) => Box::new(
                    bound
                        .map(|node| quad(subject, Kind::Term(node)))
                        .into_iter(),
                ),
            },
            _ => Box::new(empty()),
        }
    }

    /// The graph that a path sees, unless the dataset has none of that name.
    fn active_graph(&self, name: Option<&Value<'a>>) -> Option<ActiveGraph> {
        match name {
            Some(name) => self.named_graph(name).filter(|_| self.has_graph(name)),
            None => Some(self.0.default_graph.clone()),
        }
    }

    fn table(&self, call: usize, graph: Option<Value<'a>>) -> Iter<'a, Fields> {
        let Shared { host, plan, .. } = &*self.0;
        let budget = host.budget().clone();
        let checkpoint = move |_: &[Term]| {
            budget.checkpoint();
            None
        };
        let evaluator = QueryEvaluator::new()
            .with_custom_function(CHECKPOINT.into(), checkpoint.clone())
            .with_custom_function(SORT_CHECKPOINT.into(), checkpoint);
        let select = |query: &Query, nodes| match host.ok(evaluator
            .prepare(query)
            .execute(Self(Rc::clone(&self.0), nodes)))
        {
            QueryResults::Solutions(solutions) => solutions,
            _ => QuerySolutionIter::new([].into(), empty()),
        };
        let environment = Environment {
            host,
            plan,
            graph: (self.active_graph(graph.as_ref())).unwrap_or(ActiveGraph::Merge(Vec::new())),
            select: &select,
        };
        match &plan.calls[call] {
            Call::Table(factorization) => environment.run(factorization),
            Call::First(query, top) => environment.first(query, top),
            Call::Relation(_) | Call::Step => Box::new(empty()),
        }
    }

    fn call(
        &self,
        call: usize,
        first: Option<Rc<Term>>,
        second: Option<Rc<Term>>,
        graph: Option<Value<'a>>,
    ) -> Solutions<'a> {
        let Shared { host, plan, .. } = &*self.0;
        if plan.relation(call).is_none() {
            return self.0.steps.solutions(&**host, first, second);
        }
        let mut traversals = self.0.traversals.borrow_mut();
        let traversal = traversals.entry((call, graph)).or_insert_with_key(|key| {
            let graph = self.active_graph(key.1.as_ref())?;
            Some(Traversal::new(Rc::clone(host), plan.relation(call)?, graph))
        });
        match traversal {
            Some(traversal) => traversal.solutions(first, second),
            None => Box::new(empty()),
        }
    }
}

impl<'a> QueryableDataset<'a> for Dataset<'a> {
    type InternalTerm = Value<'a>;
    type Error = Infallible;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Value<'a>>,
        predicate: Option<&Value<'a>>,
        object: Option<&Value<'a>>,
        graph: Option<Option<&Value<'a>>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Value<'a>>, Infallible>> + use<'a> {
        self.0.host.budget().checkpoint();
        let Some(private) = predicate.filter(|value| value.term().is_none()).cloned() else {
            let quads = self.stored([subject, predicate, object], graph);
            return quads.unwrap_or_else(|| Box::new(empty()));
        };
        let (subject, object) = (subject.cloned(), object.cloned());
        if let Some(graph) = graph {
            return self.private(subject, private, object, graph.cloned());
        }
        let this = self.clone();
        Box::new(self.graph_names().flat_map(move |name| {
            this.private(subject.clone(), private.clone(), object.clone(), Some(name))
        }))
    }

    fn internal_named_graphs(
        &self,
    ) -> impl Iterator<Item = Result<Value<'a>, Infallible>> + use<'a> {
        self.graph_names().map(Ok)
    }

    fn contains_internal_graph_name(&self, name: &Value<'a>) -> Result<bool, Infallible> {
        Ok(self.has_graph(name))
    }

    fn internalize_term(&self, term: Term) -> Result<Value<'a>, Infallible> {
        self.0.host.budget().checkpoint();
        Ok(match &term {
            Term::NamedNode(node) => match self.0.plan.operation(node) {
                Some(operation) => Value(Kind::Operation(operation)),
                None => Value::new(term),
            },
            Term::BlankNode(_) => Value::new(term),
            Term::Literal(_) | Term::Triple(_) => Value::new(canonical(term.as_ref())),
        })
    }

    fn internalize_expression_term(&self, term: ExpressionTerm) -> Result<Value<'a>, Infallible> {
        match term {
            ExpressionTerm::OtherTypedLiteral { .. } => self.internalize_term(term.into()),
            canonical => Ok(Value::new(canonical)),
        }
    }

    fn externalize_term(&self, value: Value<'a>) -> Result<Term, Infallible> {
        self.0.host.budget().checkpoint();
        Ok(match value.0 {
            Kind::Term(term) => Rc::unwrap_or_clone(term),
            // The `WHERE` of an update has no projection, and its templates ignore these.
            _ => self.0.plan.nothing().into(),
        })
    }
}
