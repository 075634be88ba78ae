//! From a site to the triple patterns that evaluate it.

use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::TermPattern;

use super::join::Chain;
use super::{Rewriter, as_variable, is_bound, is_constant};
use crate::closure::Direction;
use crate::sparql::QueryError;
use crate::sparql::algebra::{Variables, extend, triple, unit};
use crate::sparql::plan::{Answer, Call, Operation, Relation};

impl Rewriter<'_, '_> {
    /// Appends the triple patterns that evaluate a site, as [`Plan`](crate::sparql::plan::Plan) describes.
    pub(super) fn expand(
        &mut self,
        site: GraphPattern,
        chain: &mut Chain,
        bound: &Variables,
    ) -> Result<(), QueryError> {
        let Some((Operation::Direct(call), triples)) = self.operation(&site) else {
            chain.push(site);
            return Ok(());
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
                    chain.push(triple(first.clone(), predicate, second.clone()));
                    return Ok(());
                }
            }
            Call::Step if !is_bound(&row, bound) => {
                let help =
                    "bind it in the same group, with ?x cfpq:path (GRAMMAR ?y ?length ?path)";
                let message = format!("nothing binds {row}, the path that cfpq:step reads");
                return Err(QueryError::new(message).with_help(help.to_owned()));
            }
            Call::Step => columns.insert(0, std::mem::replace(&mut row, self.fresh().into())),
        }
        // An input is a copy, since a pattern must bind its subject, if only to a placeholder.
        let [first, second] = [0, 1].map(|column| {
            if is_constant(&columns[column]) {
                return columns[column].clone();
            }
            let copy = self.fresh();
            if let Some(variable) = as_variable(&columns[column]) {
                chain.push(extend(
                    unit(),
                    copy.clone(),
                    Expression::from(variable.clone()),
                ));
            }
            copy.into()
        });
        let packed = self.fresh();
        let pack = self.plan.predicate(Operation::Pack(call));
        chain.push(triple(first, pack, packed.clone()));
        chain.push(triple(second, packed, row.clone()));
        for (column, term) in columns.into_iter().enumerate() {
            let field = self.plan.predicate(Operation::Field(column));
            chain.push(triple(row.clone(), field, term));
        }
        Ok(())
    }
}

/// What `--explain` says of a call.
fn describe(relation: &Relation, columns: &[TermPattern], bound: &Variables) -> &'static str {
    let [first, second] = [0, 1].map(|column| is_bound(&columns[column], bound));
    match (relation.answer, first, second) {
        (Answer::Total, ..) => "counts all pairs from row sizes",
        (Answer::Nodes, ..) => "filters the nodes for one end first",
        (Answer::RowSizes(Direction::Forward), ..) => "counts each source's pairs from row sizes",
        (Answer::RowSizes(Direction::Backward), ..) => "counts each target's pairs from row sizes",
        (_, true, true) => "checks pairs with both ends bound",
        (_, true, false) => "forwards from a bound source",
        (_, false, true) => "backwards from a bound target",
        (_, false, false) => "enumerates pairs with both ends free",
    }
}
