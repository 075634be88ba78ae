//! Orders one join greedily, so that each site comes after the selective patterns that bind its ends.

use oxrdf::{NamedNode, Variable};
use rustc_hash::FxHashSet;
use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;

use super::Rewriter;
use super::analysis::condition::{Condition, Context};
use super::analysis::cost::{INSTANCES, LOOK_UP, enumerated, filtered, is_selective, is_volatile};
use crate::closure::Direction::{self, Backward, Forward};
use crate::sparql::SparqlError;
use crate::sparql::algebra::{
    Part, Variables, as_variable, filter, is_bound, is_unit, join, joined, lateral, select, unit,
};
use crate::sparql::oxigraph::optimizer_cost::hash_join;
use crate::sparql::plan::{Answer, Relation};
use crate::sparql::scope::{accepts, certain, in_scope};

/// What an operand's guess is multiplied by if it shares no variable with those before it.
const PRODUCT_PENALTY: f64 = 100.;
/// Oxigraph scans `VALUES` for each solution that enters it. Longer ones are hashed.
const SHORT_VALUES: usize = 16;

/// Each hash join that we fix nests the plan deeper, at a cost to Oxigraph's optimiser.
const FIXED_HASH_JOINS: usize = 8;

struct Operand {
    pattern: GraphPattern,
    scope: Variables,
    certain: Variables,
    /// Paths and rows that it reads and does not bind.
    inputs: Variables,
    has_sites: bool,
    /// Whether a selective condition speaks of this operand alone.
    is_filtered: bool,
}

/// The operands of a join that have their place, and what they bind.
#[derive(Default)]
struct Chain {
    pattern: Option<GraphPattern>,
    scope: Variables,
    certain: Variables,
    has_sites: bool,
    hash_joins: usize,
}

impl Chain {
    fn extend(&mut self, links: impl IntoIterator<Item = GraphPattern>) {
        self.pattern = self.pattern.take().into_iter().chain(links).reduce(lateral);
    }

    fn take(&mut self) -> GraphPattern {
        self.pattern.take().unwrap_or_else(unit)
    }

    fn is_product_with(&self, operand: &Operand) -> bool {
        self.pattern.is_some() && self.scope.is_disjoint(&operand.scope)
    }
}

impl Rewriter<'_, '_> {
    pub(super) fn order_join(
        &mut self,
        pattern: GraphPattern,
        mut conditions: Vec<Condition>,
        context: &Context,
    ) -> Result<GraphPattern, SparqlError> {
        let (scope, always) = (in_scope(&pattern), certain(&pattern));
        let lists = conditions.iter().filter_map(|c| as_values(c, &always));
        let mut operands: Vec<Operand> = (lists.chain(joined(pattern)))
            .filter(|pattern| !is_unit(pattern))
            .map(|pattern| self.operand(pattern, &conditions))
            .collect();
        let mut chain = Chain::default();
        let mut after = context.clone();
        while let Some((index, follows)) = self.cheapest(&operands, &chain, context, &after) {
            self.host.budget().checkpoint();
            let operand = operands.remove(index);
            chain.scope.extend(operand.scope.iter().cloned());
            if self.plan.as_site(&operand.pattern).is_some() {
                match self.free_ends(&operand.pattern, &after.bound) {
                    Some((call, [None, Some(far)])) => {
                        self.list_candidates(call, Forward, far, &operands, &conditions);
                    }
                    Some((call, [Some(far), None])) => {
                        self.list_candidates(call, Backward, far, &operands, &conditions);
                    }
                    Some((call, [Some(source), Some(target)])) => {
                        let ends = [source, target];
                        self.filter_one_end(call, ends, &mut chain, &mut conditions, &mut after)?;
                    }
                    _ => {}
                }
                chain.extend(self.expand(operand.pattern, &after.bound)?);
            } else {
                let is_own = |c: &mut Condition| c.is_ready(&operand.certain, &scope, context);
                let own = conditions.extract_if(.., is_own).collect();
                if follows {
                    chain.extend([self.order(operand.pattern, own, &after)?]);
                } else {
                    let ordered = self.order(operand.pattern, own, context)?;
                    let before = chain.take();
                    chain.hash_joins += 1;
                    chain.pattern = Some(if chain.hash_joins > FIXED_HASH_JOINS {
                        join(vec![before, ordered])
                    } else if operand.has_sites && !chain.has_sites {
                        hash_join(&mut self.plan, before, ordered)
                    } else {
                        hash_join(&mut self.plan, ordered, before)
                    });
                }
            }
            chain.has_sites |= operand.has_sites;
            chain.certain.extend(operand.certain);
            after.bound.extend(operand.scope);
            let is_ready = |c: &mut Condition| c.is_ready(&chain.certain, &scope, context);
            let ready = conditions.extract_if(.., is_ready).collect();
            chain.pattern = Some(self.with_conditions(chain.take(), ready, context)?);
        }
        self.with_conditions(chain.take(), conditions, context)
    }

    fn operand(&self, pattern: GraphPattern, conditions: &[Condition]) -> Operand {
        let (mut inputs, mut outputs) = (Variables::default(), Variables::default());
        for part in Part::Pattern(&pattern).patterns() {
            match (part, self.plan.as_site(part)) {
                (_, Some((_, columns))) if self.plan.as_relation(part).is_none() => {
                    inputs.extend(as_variable(&columns[0].subject).cloned());
                    let objects = columns.iter().filter_map(|t| as_variable(&t.object));
                    outputs.extend(objects.cloned());
                }
                (GraphPattern::Extend { variable, .. }, _) => _ = outputs.insert(variable.clone()),
                (GraphPattern::Bgp { .. } | GraphPattern::Values { .. }, _) => {
                    outputs.extend(in_scope(part));
                }
                _ => {}
            }
        }
        let (certain, has_sites) = (certain(&pattern), self.plan.needs_order(&pattern));
        let is_own = |c: &Condition| c.variables.is_subset(&certain) && is_selective(&c.expression);
        Operand {
            scope: in_scope(&pattern),
            inputs: &inputs - &outputs,
            is_filtered: !has_sites && conditions.iter().any(is_own),
            has_sites,
            certain,
            pattern,
        }
    }

    fn guess(&self, operand: &Operand, bound: &Variables) -> f64 {
        let fan_out = self.plan.fan_out(&operand.pattern, bound);
        if operand.is_filtered {
            filtered(fan_out)
        } else {
            fan_out
        }
    }

    /// The next operand, and whether to evaluate it for each solution of the chain or to hash it.
    fn cheapest(
        &self,
        operands: &[Operand],
        chain: &Chain,
        before: &Context,
        after: &Context,
    ) -> Option<(usize, bool)> {
        let rated = operands.iter().enumerate().map(|(index, operand)| {
            let follows = chain.pattern.is_none() || self.may_follow(operand, chain, &after.bound);
            let bound = if follows { &after.bound } else { &before.bound };
            let mut cost = self.guess(operand, bound);
            if !operand.inputs.is_subset(bound) {
                cost = f64::INFINITY;
            } else if chain.is_product_with(operand) {
                cost *= PRODUCT_PENALTY;
            }
            (cost, index, follows)
        });
        let best = rated.min_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, index, follows)| (index, follows))
    }

    fn may_follow(&self, operand: &Operand, chain: &Chain, bound: &Variables) -> bool {
        let pattern = &operand.pattern;
        let is_subquery = |part: &GraphPattern| matches!(part, GraphPattern::Project { .. });
        match pattern {
            GraphPattern::Values { bindings, .. } => bindings.len() <= SHORT_VALUES,
            GraphPattern::Bgp { patterns } if operand.has_sites || patterns.is_empty() => true,
            _ if chain.is_product_with(operand) => {
                let is_small = || self.plan.fan_out(pattern, bound) <= LOOK_UP;
                (chain.hash_joins >= FIXED_HASH_JOINS || is_small())
                    && accepts(pattern, &chain.scope)
            }
            _ if !operand.has_sites && Part::Pattern(pattern).patterns().any(is_subquery) => false,
            _ => accepts(pattern, &chain.scope),
        }
    }

    /// For a site that relates two ends, its call and the variable at each end that is still free.
    fn free_ends(
        &self,
        site: &GraphPattern,
        bound: &Variables,
    ) -> Option<(usize, [Option<Variable>; 2])> {
        let (call, relation, [source, target]) = self.plan.as_relation(site)?;
        let free = |end: &TermPattern| match as_variable(end) {
            _ if is_bound(end, bound) => Some(None),
            variable => Some(Some(variable?.clone())),
        };
        match relation.answer {
            Answer::Pairs | Answer::Shortest | Answer::AllPaths { .. } => {
                Some((call, [free(source)?, free(target)?]))
            }
            _ => None,
        }
    }

    /// With both ends free, a filter on one of them is tested once for each node, not for each pair.
    fn filter_one_end(
        &mut self,
        call: usize,
        ends: [Variable; 2],
        chain: &mut Chain,
        conditions: &mut Vec<Condition>,
        context: &mut Context,
    ) -> Result<(), SparqlError> {
        let is_about = |end: &Variable, c: &Condition| {
            c.variables.iter().eq([end]) && !c.reads_graph && is_selective(&c.expression)
        };
        let end = (ends.into_iter()).find(|end| conditions.iter().any(|c| is_about(end, c)));
        let (Some(end), Some(relation)) = (end, self.plan.relation(call)) else {
            return Ok(());
        };
        let nodes = Relation {
            answer: Answer::Nodes,
            ..relation.clone()
        };
        let own = conditions.extract_if(.., |c| is_about(&end, c)).collect();
        let site = self.plan.relation_site(nodes, vec![end.clone().into(); 2]);
        chain.extend(self.expand(site, &context.bound)?);
        chain.pattern = Some(self.with_conditions(chain.take(), own, context)?);
        context.bound.insert(end);
        Ok(())
    }

    /// Tells a call of the most selective pattern that will judge its `far` end.
    fn list_candidates(
        &mut self,
        call: usize,
        direction: Direction,
        far: Variable,
        rest: &[Operand],
        conditions: &[Condition],
    ) {
        let anywhere = Variables::default();
        let lists = rest.iter().filter(|operand| {
            let is_small = || self.guess(operand, &anywhere) <= INSTANCES;
            operand.certain.contains(&far)
                && match operand.pattern {
                    GraphPattern::Values { .. } => true,
                    GraphPattern::Bgp { .. } => !operand.has_sites && is_small(),
                    _ => false,
                }
        });
        let guess = |operand: &Operand| self.guess(operand, &anywhere);
        let candidates = lists
            .min_by(|a, b| guess(a).total_cmp(&guess(b)))
            .map(|best| {
                let own = conditions.iter().filter(|c| {
                    let is_stable = !c.reads_graph && !is_volatile(Part::Expression(&c.expression));
                    is_stable && c.variables.is_subset(&best.certain)
                });
                let own = own.map(|condition| condition.expression.clone()).collect();
                let values = filter(best.pattern.clone(), own);
                (direction, select(values, vec![far.clone()]))
            });
        if let Some(relation) = self.plan.relation_mut(call) {
            relation.candidates = candidates;
        }
    }
}

/// `VALUES` that list what `FILTER(?x IN (…))` allows, so that they can bind an end.
fn as_values(condition: &Condition, certain: &Variables) -> Option<GraphPattern> {
    let (variable, iris) = enumerated(&condition.expression)?;
    let mut seen = FxHashSet::<&NamedNode>::default();
    let rows = iris.into_iter().filter(|iri| seen.insert(iri));
    certain.contains(variable).then(|| GraphPattern::Values {
        variables: vec![variable.clone()],
        bindings: rows.map(|iri| vec![Some(iri.clone().into())]).collect(),
    })
}
