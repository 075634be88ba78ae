//! Evaluates the parts of a factorization: its sides, its relations and its tests.

use std::rc::Rc;
use std::sync::Arc;

use oxrdf::{Literal, Term};
use spareval::QuerySolutionIter;
use spargebra::Query;
use spargebra::algebra::Expression;

use super::blocks::{Blocks, SideTuples};
use super::groups::group;
use super::pair_tests::{Comparison, Membership, Test};
use super::shared_rows::SharedRows;
use super::terms::{Id, Terms, UNBOUND};
use super::tuples::Tuples;
use crate::closure::Direction;
use crate::index::narrow;
use crate::matrix::{Node, Row};
use crate::projection::Ends;
use crate::sparql::evaluate::pairs::ON_DEMAND_SHARE;
use crate::sparql::evaluate::{Iter, Traversal};
use crate::sparql::factorization::{
    Column, Factor, Factorization, Link, PairTest, SOURCE, Side, TARGET, Table, compared_variables,
};
use crate::sparql::plan::Plan;
use crate::sparql::{ActiveGraph, Host, Paths};

/// Lists the nodes of the side that a query is evaluated for.
pub(in crate::sparql) type SideNodes<'a> = Rc<dyn Fn() -> Iter<'a, Term> + 'a>;

/// Where a factorization runs.
pub(in crate::sparql) struct Environment<'e, 'a> {
    pub(in crate::sparql) host: &'e Rc<dyn Host<'a> + 'a>,
    pub(in crate::sparql) plan: &'e Plan,
    pub(in crate::sparql) graph: ActiveGraph,
    /// Evaluates a rewritten `SELECT` on the same data.
    pub(in crate::sparql) select:
        &'e dyn Fn(&Query, Option<SideNodes<'a>>) -> QuerySolutionIter<'a>,
}

/// A link whose nodes all have ids, though its rows may not be computed yet.
enum OpenLink {
    /// With the id of each node, unless that is its number.
    Closure(Arc<dyn Paths>, Option<Vec<Id>>),
    Rows(Rc<SharedRows>),
}

impl<'a> Environment<'_, 'a> {
    pub(super) fn paths(&self, call: usize) -> Option<Arc<dyn Paths>> {
        let traversal = Traversal::new(
            Rc::clone(self.host),
            self.plan.relation(call)?,
            self.graph.clone(),
        );
        Some(Arc::clone(traversal.paths(Ends::Free)))
    }

    /// `paths` are those of the factorization's link, if the caller has them.
    pub(super) fn blocks(
        &self,
        factorization: &Factorization,
        paths: Option<Arc<dyn Paths>>,
        terms: &Rc<Terms>,
    ) -> Blocks {
        let link = match paths {
            Some(paths) => OpenLink::Closure(paths, None),
            None => self.open(&factorization.link, terms),
        };
        let nodes = terms.len();
        let (first, second) = (factorization.first, 1 - factorization.first);
        let is_few = |side: &SideTuples| side.nodes().len() < nodes / ON_DEMAND_SHARE as usize;
        let rows_from = |near: usize, side: &SideTuples| {
            let direction = [Direction::Forward, Direction::Backward][near];
            (near, self.rows(&link, direction, side.nodes(), terms))
        };
        // Backward rows are shared less well, so they are only computed for a few nodes.
        let goes_back =
            |targets: &SideTuples| matches!(link, OpenLink::Closure(..)) && is_few(targets);

        let leading = self.side(&factorization.sides[first], vec![1; nodes], terms);
        let rows = (factorization.sides[second].lists_nodes
            && (first == SOURCE || goes_back(&leading)))
        .then(|| rows_from(first, &leading));
        let mut reached = vec![u64::from(rows.is_none()); nodes];
        for node in rows.iter().flat_map(|(_, rows)| rows.targets()) {
            reached[node as usize] = 1;
        }
        let following = self.side(&factorization.sides[second], reached, terms);
        let mut sides = [leading, following];
        sides.swap(SOURCE, first);
        let near = usize::from(goes_back(&sides[TARGET]) && !is_few(&sides[SOURCE]));
        let (near, rows) = rows.unwrap_or_else(|| rows_from(near, &sides[near]));

        let test = |test| self.test(test, factorization, &sides, terms);
        let ends = [near, 1 - near].map(|side| Column { side, index: 0 });
        let lost =
            (rows.lost.iter()).map(|lost| Test::Not(related(lost, ends, &sides, terms).into()));
        let test = Test::All(lost.chain(factorization.tests.iter().map(test)).collect());
        Blocks::new(sides, (near, rows), test, &factorization.keys, terms)
    }

    fn open(&self, link: &Link, terms: &Rc<Terms>) -> OpenLink {
        let host = &**self.host;
        let mut pairs = Vec::new();
        match link {
            Link::Closure(call) => {
                if let Some(paths) = self.paths(*call) {
                    let ids = terms.ids_of(paths.projection());
                    return OpenLink::Closure(paths, ids);
                }
            }
            Link::Edges(predicate) => {
                if let Some(projection) = terms.projection()
                    && let Some(found) = projection.find(predicate.as_ref())
                {
                    let rows = projection.edges(found).forward().rows();
                    let rows = rows.map(|(source, targets)| (source, Row::from_sorted(targets)));
                    return OpenLink::Rows(SharedRows::new(rows, None, terms).into());
                }
                for quad in host.triples(None, Some(predicate.as_ref()), None, &self.graph) {
                    let quad = host.ok(quad);
                    terms.charge_growth(pairs.len(), 2 * size_of::<(Id, Id)>());
                    pairs.push((
                        terms.id(quad.subject.as_ref().into()),
                        terms.id(quad.object.as_ref()),
                    ));
                }
            }
            Link::Listed(query) => {
                let listed = self.query(query, None, terms);
                pairs.extend(
                    listed.columns[0]
                        .iter()
                        .copied()
                        .zip(listed.columns[1].iter().copied()),
                );
            }
        }
        OpenLink::Rows(SharedRows::from_pairs(pairs, terms).into())
    }

    /// The rows of `origins`, or more. Only a closure is ever read backwards.
    fn rows(
        &self,
        link: &OpenLink,
        direction: Direction,
        origins: &[Id],
        terms: &Terms,
    ) -> Rc<SharedRows> {
        let (paths, ids) = match link {
            OpenLink::Closure(paths, ids) => (paths, ids),
            OpenLink::Rows(rows) => return Rc::clone(rows),
        };
        let id = |node: Node| ids.as_ref().map_or(node, |ids| ids[node as usize]);
        let mut is_wanted = terms.map(false);
        origins.iter().for_each(|&origin| is_wanted[origin] = true);
        let nodes: Node = narrow(paths.projection().graph_nodes());
        let wanted: Vec<Node> = (0..nodes).filter(|&node| is_wanted[id(node)]).collect();
        let (host, closure) = (&**self.host, paths.closure(direction));
        let owners = wanted.iter().map(|&node| id(node));
        if wanted.len() <= (nodes / ON_DEMAND_SHARE) as usize {
            let rows = host.ok(closure.rows(&wanted, host.budget()));
            SharedRows::new(owners.zip(rows), ids.as_deref(), terms).into()
        } else {
            let whole = host.ok(closure.all(host.budget()));
            let part = |pick: fn((Row, Row)) -> Row| {
                let rows = wanted.iter().map(|&node| pick(whole.row_and_lost(node)));
                SharedRows::new(owners.clone().zip(rows), ids.as_deref(), terms)
            };
            let mut rows = part(|(row, _)| row);
            rows.lost = whole.is_difference().then(|| part(|(_, lost)| lost).into());
            rows.into()
        }
    }

    /// The tuples of a side. `weights` has 1 for each id that may be its end.
    fn side(&self, side: &Side, mut weights: Vec<u64>, terms: &Rc<Terms>) -> SideTuples {
        let nodes = weights.len();
        terms.charge(nodes * (size_of::<u64>() + 2 * size_of::<Id>()));
        for factor in &side.factors {
            let (table, apply): (_, fn(u64) -> u64) = match factor {
                Factor::Is(test, truth) => {
                    let rejects = |&(id, _): &(Id, _)| (terms.kind(id) == Some(*test)) != *truth;
                    (0..)
                        .zip(&mut weights)
                        .filter(rejects)
                        .for_each(|(_, weight)| *weight = 0);
                    continue;
                }
                Factor::Join(table) => (table, |count| count),
                Factor::Optional(table) => (table, |count| count.max(1)),
                Factor::Exists(table, true) => (table, |count| (count > 0).into()),
                Factor::Exists(table, false) => (table, |count| (count == 0).into()),
            };
            let table = self.table(table, None, terms);
            let mut counts = terms.map(0_u64);
            for (&id, &weight) in table.columns[0].iter().zip(&table.weights) {
                counts[id] = counts[id].saturating_add(weight);
            }
            for (id, weight) in (0..).zip(&mut weights) {
                *weight = weight.saturating_mul(apply(counts[id]));
            }
        }

        let weight = |id: Id| weights.get(id as usize).copied().unwrap_or(0);
        let kept: Vec<Id> = (0..narrow(nodes)).filter(|&id| weight(id) > 0).collect();
        let Some(values) = &side.values else {
            let weights = kept.iter().map(|&id| weight(id)).collect();
            let columns = vec![kept];
            return SideTuples::new(Tuples { columns, weights }, nodes);
        };
        let (kept, source) = (Rc::<[Id]>::from(kept), Rc::clone(terms));
        let list = move || -> Iter<'a, Term> {
            let (kept, terms) = (Rc::clone(&kept), Rc::clone(&source));
            Box::new((0..kept.len()).filter_map(move |index| terms.term(kept[index])))
        };
        let found = self.table(values, Some(Rc::new(list)), terms);
        let node = |tuple: u32| found.columns[0][tuple as usize];
        let mut order: Vec<u32> = found
            .all()
            .filter(|&tuple| weight(node(tuple)) > 0)
            .collect();
        order.sort_unstable_by(|&a, &b| {
            node(a)
                .cmp(&node(b))
                .then_with(|| found.get(a).cmp(found.get(b)))
        });
        let mut tuples = Tuples::new(found.columns.len());
        for tuple in order {
            let total = found.weights[tuple as usize].saturating_mul(weight(node(tuple)));
            tuples.push(found.get(tuple), total, terms);
        }
        SideTuples::new(tuples, nodes)
    }

    fn table(&self, table: &Table, nodes: Option<SideNodes<'a>>, terms: &Rc<Terms>) -> Tuples {
        match table {
            Table::Nested(nested) => group(&self.blocks(nested, None, terms), &[], false),
            Table::Query(query) => self.query(query, nodes, terms),
        }
    }

    fn query(&self, query: &Query, nodes: Option<SideNodes<'a>>, terms: &Terms) -> Tuples {
        let solutions = (self.select)(query, nodes);
        let (mut tuples, mut ids) = (Tuples::new(solutions.variables().len()), Vec::new());
        for solution in solutions {
            let solution = self.host.ok(solution);
            let id = |index| {
                solution
                    .get(index)
                    .map_or(UNBOUND, |term: &Term| terms.id(term.as_ref()))
            };
            ids.clear();
            ids.extend((0..tuples.columns.len()).map(id));
            tuples.push(ids.iter().copied(), 1, terms);
        }
        tuples
    }

    fn test(
        &self,
        test: &PairTest,
        factorization: &Factorization,
        sides: &[SideTuples; 2],
        terms: &Rc<Terms>,
    ) -> Test {
        let inner = |test| self.test(test, factorization, sides, terms);
        match test {
            PairTest::Flag(column) => {
                let yes = terms.id(Literal::from(true).as_ref().into());
                flag(*column, sides, |id| id == yes)
            }
            PairTest::SameTerm(columns) => same_term(*columns, sides, terms),
            PairTest::Compare(columns, test) => compare(*columns, test.clone(), sides, terms),
            PairTest::Related(link, columns) => {
                let link = self.open(&factorization.other_links[*link], terms);
                let rows = self.rows(&link, Direction::Forward, values(columns[0], sides), terms);
                related(&rows, *columns, sides, terms)
            }
            PairTest::Not(test) => Test::Not(inner(test).into()),
            PairTest::All(tests) => Test::All(tests.iter().map(inner).collect()),
        }
    }
}

fn values(column: Column, sides: &[SideTuples; 2]) -> &[Id] {
    &sides[column.side].tuples.columns[column.index]
}

fn flag(column: Column, sides: &[SideTuples; 2], passes: impl Fn(Id) -> bool) -> Test {
    Test::Flag(
        column.side,
        values(column, sides).iter().copied().map(passes).collect(),
    )
}

fn compare(
    columns: [usize; 2],
    test: Expression,
    sides: &[SideTuples; 2],
    terms: &Rc<Terms>,
) -> Test {
    let values = [SOURCE, TARGET].map(|side| sides[side].tuples.columns[columns[side]].clone());
    Test::Compare(Comparison::new(values, test, terms).into())
}

fn same_term(columns: [usize; 2], sides: &[SideTuples; 2], terms: &Rc<Terms>) -> Test {
    let [source, target] = compared_variables().map(|name| Box::new(name.into()));
    compare(columns, Expression::SameTerm(source, target), sides, terms)
}

/// The test that `rows` relate the first column to the second.
fn related(
    rows: &Rc<SharedRows>,
    [from, to]: [Column; 2],
    sides: &[SideTuples; 2],
    terms: &Rc<Terms>,
) -> Test {
    let mut test = Test::Related(Box::new(Membership {
        near: from.side,
        sources: values(from, sides).to_vec(),
        targets: values(to, sides).to_vec(),
        rows: Rc::clone(rows),
        terms: Rc::clone(terms),
    }));
    if let Some(lost) = &rows.lost {
        test = Test::All(vec![
            test,
            Test::Not(related(lost, [from, to], sides, terms).into()),
        ]);
    }
    if rows.loops.is_empty() {
        return test;
    }
    let (mut has_loop, mut columns) = (terms.map(false), [to.index; 2]);
    rows.loops.iter().for_each(|&id| has_loop[id] = true);
    columns[from.side] = from.index;
    test.or(Test::All(vec![
        flag(from, sides, |id| has_loop[id]),
        same_term(columns, sides, terms),
    ]))
}
