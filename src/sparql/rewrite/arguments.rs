//! Reads and checks the arguments of the path functions.

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{NamedNode, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::Rewriter;
use crate::closure::WitnessError;
use crate::grammar::{GRAMMAR_NAMESPACE, Grammar, NAMESPACE, suggest};
use crate::projection::canonical;
use crate::sparql::algebra::{
    as_variable, extend, is_blank, is_constant, is_unit, lateral, triple, unit,
};
use crate::sparql::plan::{Answer, Call, Operation, PATH_COLUMN, Relation, is_grammar};
use crate::sparql::{QueryError, SparqlError, json};

/// Each function, and how it is used.
const FORMS: [(&str, &str); 4] = [
    (
        "path",
        "?x cfpq:path (GRAMMAR ?y), (GRAMMAR ?y ?length) or (GRAMMAR ?y ?length ?path)",
    ),
    ("allPaths", "?x cfpq:allPaths (GRAMMAR ?y 6 ?length ?path)"),
    (
        "step",
        "?path cfpq:step (?index ?subject ?predicate ?object ?inverse)",
    ),
    ("reaches", "FILTER cfpq:reaches(?x, GRAMMAR, ?y)"),
];

fn local_name(iri: &NamedNode) -> Option<&str> {
    iri.as_str().strip_prefix(NAMESPACE)
}

/// The error for a function that is used in the wrong way, or does not exist.
pub(super) fn misuse(iri: &NamedNode, fault: &str) -> QueryError {
    let name = local_name(iri).unwrap_or_default();
    if is_grammar(iri) {
        return QueryError::new(format!("{name} {fault}")).with_help(format!(
            "write ?x {name} ?y, or FILTER cfpq:reaches(?x, {name}, ?y)"
        ));
    }
    match FORMS.iter().find(|(known, _)| *known == name) {
        Some((_, form)) => {
            QueryError::new(format!("cfpq:{name} {fault}")).with_help(format!("write {form}"))
        }
        None => {
            let names = FORMS.map(|(name, _)| name);
            let help = match suggest(name, names) {
                Some(name) => format!("did you mean `cfpq:{name}`?"),
                None => format!("there are cfpq:{}, and grammar:NAME", names.join(", cfpq:")),
            };
            QueryError::new(format!("cfpq:{name} is not a path function")).with_help(help)
        }
    }
}

/// The lists among the triple patterns of one join.
#[derive(Default)]
pub(super) struct Lists {
    /// The objects of `rdf:first` and of `rdf:rest` for each cell. A cell may be a variable,
    /// for that is how Oxigraph writes a blank node when it calls a `SERVICE`.
    cells: FxHashMap<Variable, [Vec<TermPattern>; 2]>,
    arguments: FxHashSet<Variable>,
}

impl Lists {
    /// The cell that a triple describes, and whether that is its rest.
    fn cell(triple: &TriplePattern) -> Option<(&Variable, bool)> {
        let cell = as_variable(&triple.subject)?;
        match &triple.predicate {
            NamedNodePattern::NamedNode(iri) if *iri == rdf::FIRST => Some((cell, false)),
            NamedNodePattern::NamedNode(iri) if *iri == rdf::REST => Some((cell, true)),
            _ => None,
        }
    }

    pub(super) fn add(&mut self, triple: &TriplePattern) {
        if let Some((cell, rest)) = Self::cell(triple) {
            let objects = self.cells.entry(cell.clone()).or_default();
            objects[usize::from(rest)].push(triple.object.clone());
        }
    }

    /// Whether a triple only spells out a list of arguments.
    pub(super) fn is_argument(&self, triple: &TriplePattern) -> bool {
        Self::cell(triple).is_some_and(|(cell, _)| self.arguments.contains(cell))
    }

    /// Whether `term` stands for `( … )`. A variable that is bound to a list of the data does not.
    fn is_written_list(&self, term: &TermPattern) -> bool {
        as_variable(term).is_some_and(is_blank) && self.read(term).is_some()
    }

    /// The items of the list at `head`, whose cells then count as arguments.
    fn take(&mut self, head: &TermPattern) -> Option<Vec<TermPattern>> {
        let (cells, items): (Vec<_>, _) = self.read(head)?.into_iter().unzip();
        self.arguments.extend(cells);
        Some(items)
    }

    /// Each cell of the list at `head`, with its item.
    fn read(&self, head: &TermPattern) -> Option<Vec<(Variable, TermPattern)>> {
        let (mut list, mut next) = (Vec::new(), head);
        while !matches!(next, TermPattern::NamedNode(iri) if *iri == rdf::NIL) {
            let cell = as_variable(next).filter(|_| list.len() < self.cells.len())?;
            let [[first], [rest]] = self.cells.get(cell)?.each_ref().map(Vec::as_slice) else {
                return None;
            };
            list.push((cell.clone(), first.clone()));
            next = rest;
        }
        Some(list)
    }
}

/// A grammar and its name in messages.
pub(super) type Labelled = (Grammar, String);

impl Relation {
    pub(super) fn new(
        (grammar, label): Labelled,
        source: &TermPattern,
        target: &TermPattern,
    ) -> Self {
        Self {
            grammar,
            label,
            warns: true,
            answer: Answer::Pairs,
            takes_any_term: is_constant(source) || is_constant(target),
            diagonal: source == target,
            walk: None,
            candidates: None,
            every_pair: None,
        }
    }
}

impl Rewriter<'_, '_> {
    /// The grammar `<urn:oxcfpq:grammar:NAME>` or `<urn:oxcfpq:grammar:NAME#RULE>`.
    pub(super) fn named_grammar(&self, iri: &NamedNode) -> Result<Labelled, SparqlError> {
        let reference = iri.as_str().strip_prefix(GRAMMAR_NAMESPACE);
        let reference = reference.unwrap_or_default();
        let label = format!("grammar:{reference}");
        let grammar = match reference.split_once('#') {
            None => self.host.grammar(reference)?,
            Some((name, rule)) => (self.host.grammar(name)?.with_start(rule))
                .map_err(|error| error.in_source(format!("grammar:{name}")))?,
        };
        Ok((grammar, label))
    }

    fn grammar(&self, function: &NamedNode, term: &TermPattern) -> Result<Labelled, SparqlError> {
        const INLINE: &str = "the inline grammar";
        match term {
            TermPattern::NamedNode(iri) if is_grammar(iri) => self.named_grammar(iri),
            TermPattern::Literal(text) if text.datatype() == xsd::STRING => {
                let grammar = Grammar::parse(text.value(), self.source.prologue());
                Ok((
                    grammar.map_err(|error| error.in_source(INLINE))?,
                    INLINE.into(),
                ))
            }
            _ => Err(misuse(function, "takes as its GRAMMAR a string or a grammar:NAME").into()),
        }
    }

    /// The operands that stand for `subject function object`.
    pub(super) fn predicate_call(
        &mut self,
        subject: TermPattern,
        function: &NamedNode,
        object: TermPattern,
        lists: &mut Lists,
    ) -> Result<Vec<GraphPattern>, SparqlError> {
        let wrong = |fault: &str| SparqlError::from(misuse(function, fault));
        if is_grammar(function) {
            if lists.is_written_list(&object) {
                return Err(wrong(
                    "takes one term, not a list; cfpq:path takes the list",
                ));
            }
            let relation = Relation::new(self.named_grammar(function)?, &subject, &object);
            return Ok(vec![
                self.plan.relation_site(relation, vec![subject, object]),
            ]);
        }
        let name = local_name(function).unwrap_or_default();
        let arity = match name {
            "path" => 2..=4,
            "allPaths" | "step" => 5..=5,
            _ => return Err(wrong("is a function, not a predicate")),
        };
        let mut list = lists.take(&object).ok_or_else(|| wrong("takes a list"))?;
        if !arity.contains(&list.len()) {
            let plural = if list.len() == 1 { "" } else { "s" };
            return Err(wrong(&format!("was given {} argument{plural}", list.len())));
        }
        if list.iter().any(|item| lists.is_written_list(item)) {
            return Err(wrong("was given a list inside its list"));
        }
        if name == "step" {
            return Ok(vec![self.step(function, subject, list)?]);
        }
        let mut relation = Relation::new(self.grammar(function, &list[0])?, &subject, &list[1]);
        if name == "allPaths" {
            let max_edges = natural(&list.remove(2))
                .ok_or_else(|| wrong("takes the most edges as a whole number, such as 6"))?;
            let max_edges = natural(&list[2]).map_or(max_edges, |length| length.min(max_edges));
            relation.answer = Answer::AllPaths { max_edges };
        } else if list.len() > 2 {
            relation.answer = Answer::Shortest;
        }
        if let Some(length) = list.get(2) {
            if relation.grammar.has_conjunction() {
                return Err(WitnessError::Conjunction.into());
            }
            if as_variable(length).is_none() && natural(length).is_none() {
                return Err(wrong("takes as ?length a variable or a whole number"));
            }
        }
        list[0] = subject;
        let path = (list.len() > PATH_COLUMN).then(|| list.remove(PATH_COLUMN));
        let row = TermPattern::from(self.plan.fresh());
        let mut operands =
            vec![
                self.plan
                    .site(Call::Relation(Box::new(relation)), row.clone(), list),
            ];
        if let Some(path) = path {
            if !is_variable_or(&path, rdf::JSON) {
                return Err(wrong("takes a variable as ?path"));
            }
            let field = self.plan.predicate(Operation::Field(PATH_COLUMN));
            operands.push(triple(row, field, path));
        }
        Ok(operands)
    }

    /// The site has the path as its subject, which marks it as an input.
    fn step(
        &mut self,
        function: &NamedNode,
        path: TermPattern,
        list: Vec<TermPattern>,
    ) -> Result<GraphPattern, QueryError> {
        let fault = match &path {
            _ if as_variable(&list[0]).is_none() && natural(&list[0]).is_none() => {
                "takes as ?index a variable or a whole number"
            }
            _ if matches!(list[2], TermPattern::Literal(_) | TermPattern::Triple(_)) => {
                "takes as ?predicate a variable or an IRI"
            }
            _ if !is_variable_or(&list[4], xsd::BOOLEAN) => {
                "takes as ?inverse a variable, true or false"
            }
            TermPattern::Variable(_) => return Ok(self.plan.site(Call::Step, path, list)),
            TermPattern::Literal(literal) => {
                json::read_path(&literal.clone().into())?;
                return Ok(self.plan.site(Call::Step, path, list));
            }
            _ => "takes a path as its subject",
        };
        Err(misuse(function, fault))
    }

    /// An `EXISTS` over a site whose ends count as constants. An argument in error stays an error.
    pub(super) fn function_call(
        &mut self,
        function: &NamedNode,
        arguments: Vec<Expression>,
    ) -> Result<Expression, SparqlError> {
        if local_name(function) != Some("reaches") {
            return Err(misuse(function, "is a predicate, not a function").into());
        }
        let [source, grammar, target] = <[Expression; 3]>::try_from(arguments)
            .map_err(|_| misuse(function, "takes three arguments"))?;
        let grammar = match grammar {
            Expression::NamedNode(iri) => iri.into(),
            Expression::Literal(text) => text.into(),
            _ => self.plan.fresh().into(),
        };
        let grammar = self.grammar(function, &grammar)?;
        let arguments = [source, target];
        let (mut bindings, valid) = (unit(), have_values(&arguments));
        let mut ends = Vec::new();
        for argument in arguments {
            ends.push(match argument {
                Expression::Variable(variable) => variable.into(),
                Expression::NamedNode(iri) => iri.into(),
                Expression::Literal(literal) => literal.into(),
                computed => {
                    let variable = self.plan.fresh();
                    bindings = extend(bindings, variable.clone(), computed);
                    variable.into()
                }
            });
        }
        let relation = Relation {
            takes_any_term: true,
            ..Relation::new(grammar, &ends[0], &ends[1])
        };
        let reaches = lateral(bindings, self.plan.relation_site(relation, ends));
        Ok(Expression::If(
            valid.into(),
            Expression::Exists(reaches.into()).into(),
            Expression::Literal(false.into()).into(),
        ))
    }
}

/// True, or an error if one of `arguments` is.
fn have_values(arguments: &[Expression]) -> Expression {
    let yes = || Box::new(Expression::Literal(true.into()));
    arguments.iter().fold(*yes(), |valid, argument| {
        let kind = Expression::FunctionCall(Function::IsIri, vec![argument.clone()]);
        Expression::And(
            valid.into(),
            Expression::If(kind.into(), yes(), yes()).into(),
        )
    })
}

/// The site in what a `cfpq:reaches` has become, if its arguments are variables or constants.
pub(super) fn as_reaches(expression: &Expression) -> Option<&GraphPattern> {
    let Expression::If(valid, exists, _) = expression else {
        return None;
    };
    let Expression::Exists(pattern) = &**exists else {
        return None;
    };
    let GraphPattern::Lateral { left, right: site } = &**pattern else {
        return None;
    };
    let GraphPattern::Bgp { patterns } = &**site else {
        return None;
    };
    let argument = |column: &TriplePattern| match column.object.clone() {
        TermPattern::Variable(variable) => Some(variable.into()),
        TermPattern::NamedNode(iri) => Some(iri.into()),
        TermPattern::Literal(literal) => Some(literal.into()),
        _ => None,
    };
    let arguments: Vec<Expression> = patterns.iter().map(argument).collect::<Option<_>>()?;
    (is_unit(left) && arguments.len() == 2 && **valid == have_values(&arguments)).then_some(site)
}

pub(super) fn natural(term: &TermPattern) -> Option<u64> {
    let TermPattern::Literal(literal) = term else {
        return None;
    };
    match canonical(literal.as_ref().into()) {
        Term::Literal(number) if number.datatype() == xsd::INTEGER => number.value().parse().ok(),
        _ => None,
    }
}

fn is_variable_or(term: &TermPattern, datatype: oxrdf::NamedNodeRef<'_>) -> bool {
    match term {
        TermPattern::Literal(literal) => literal.datatype() == datatype,
        other => as_variable(other).is_some(),
    }
}
