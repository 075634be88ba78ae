//! From a site to the triple patterns that evaluate it.

use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

use super::Rewriter;
use crate::sparql::QueryError;
use crate::sparql::algebra::{Variables, as_variable, extend, is_bound, is_constant, triple, unit};
use crate::sparql::explain::describe;
use crate::sparql::plan::{Call, Operation};

impl Rewriter<'_, '_> {
    /// The triple patterns that evaluate a site, in order, as [`Plan`](crate::sparql::plan::Plan) describes.
    pub(super) fn expand(
        &mut self,
        site: GraphPattern,
        bound: &Variables,
    ) -> Result<Vec<GraphPattern>, QueryError> {
        let Some((Operation::Direct(call), triples)) = self.plan.as_site(&site) else {
            return Ok(vec![site]);
        };
        let mut row = triples[0].subject.clone();
        let mut columns: Vec<TermPattern> = triples.iter().map(|t| t.object.clone()).collect();
        match &self.plan.calls[call] {
            Call::Relation(relation) => {
                let (label, how) = (&relation.label, describe(relation, &columns, bound));
                self.host.explain(format_args!("{label}: {how}"));
                let is_compared =
                    as_variable(&columns[0]).is_some_and(|v| self.compared.contains(v));
                if let ([first, second], false) = (columns.as_slice(), is_compared) {
                    let predicate = self.plan.predicate(Operation::Direct(call));
                    return Ok(vec![triple(first.clone(), predicate, second.clone())]);
                }
            }
            Call::Table(_) | Call::First(..) => return Ok(vec![site]),
            Call::Step if !is_bound(&row, bound) => {
                let help =
                    "bind it in the same group, with ?x cfpq:path (GRAMMAR ?y ?length ?path)";
                let message = format!("nothing binds {row}, the path that cfpq:step reads");
                return Err(QueryError::new(message).with_help(help.to_owned()));
            }
            Call::Step => columns.insert(0, std::mem::replace(&mut row, self.plan.fresh().into())),
        }
        let mut chain = Vec::new();
        // An input is a copy, since a pattern must bind its subject, if only to a placeholder.
        let [first, second] = [0, 1].map(|column| {
            if is_constant(&columns[column]) {
                return columns[column].clone();
            }
            let copy = self.plan.fresh();
            if let Some(variable) = as_variable(&columns[column]) {
                chain.push(extend(unit(), copy.clone(), variable.clone().into()));
            }
            copy.into()
        });
        let packed = self.plan.fresh();
        let pack = self.plan.predicate(Operation::Pack(call));
        chain.push(triple(first, pack, packed.clone()));
        chain.push(triple(second, packed, row.clone()));
        for (column, term) in columns.into_iter().enumerate() {
            let field = self.plan.predicate(Operation::Field(column));
            chain.push(triple(row.clone(), field, term));
        }
        Ok(chain)
    }
}
