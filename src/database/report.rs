//! What a request has to say beside its answer: warnings, notes, times and an explanation.

use std::cmp::Reverse;
use std::fmt::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use super::path_index::{PathIndex, REPORTED};
use crate::budget::Size;
use crate::closure::{Backend, Report};
use crate::grammar::Grammar;
use crate::projection::BoundEnds;
use crate::sparql::ActiveGraph;

/// Program graphs have thousands of predicates, so an explanation lists only the largest.
const EXPLAINED_MATRICES: usize = 12;

/// Where the time of a [`Request`](super::Request) went. Work taken from the cache costs none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Reading triples into matrices.
    pub project_time: Duration,
    /// All work between the projected matrices and the finished relations.
    pub closure_time: Duration,
    /// The back end that really computed the closures, if the request needed any.
    pub backend: Option<Backend>,
}

#[derive(Default)]
pub(super) struct RequestReport {
    pub(super) warnings: Vec<String>,
    pub(super) notes: Vec<String>,
    pub(super) stats: Stats,
    pub(super) pair_progress: Option<Arc<crate::sparql::PairProgress>>,
    /// The bytes that a load has read, and those of all its files.
    pub(super) load_progress: Option<(u64, u64)>,
    /// `None` unless an explanation was asked for.
    pub(super) explanation: Option<String>,
}

/// A request's use of one grammar on one graph.
pub(super) struct GrammarUse {
    pub(super) label: String,
    pub(super) grammar: Grammar,
    pub(super) graph: ActiveGraph,
    pub(super) index: Arc<PathIndex>,
    /// `None` where the projection was cached.
    pub(super) project_time: Option<Duration>,
    /// What other queries had done before.
    earlier: [Option<Report>; 3],
    /// The ends whose neighbourhood the index is on, unless it is on the whole graph.
    pub(super) around: Option<BoundEnds>,
}

impl GrammarUse {
    pub(super) fn new(
        grammar: &Grammar,
        label: Option<&str>,
        graph: &ActiveGraph,
        index: &Arc<PathIndex>,
        project_time: Option<Duration>,
    ) -> Self {
        Self {
            label: label.unwrap_or("a property path").to_owned(),
            grammar: grammar.clone(),
            graph: graph.clone(),
            index: Arc::clone(index),
            project_time,
            earlier: index.reports(),
            around: None,
        }
    }
}

impl RequestReport {
    pub(super) fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(super) fn explain(&mut self, line: impl fmt::Display) {
        if let Some(explanation) = &mut self.explanation {
            let _strings_do_not_fail = writeln!(explanation, "{line}");
        }
    }

    /// Like [`add`](Self::add), but leaves the explanation as it is.
    pub(super) fn add_silently(&mut self, usage: &GrammarUse) {
        let explanation = self.explanation.take();
        self.add(usage);
        self.explanation = explanation;
    }

    /// Adds the times and warnings of `usage`, once the request is done with it.
    pub(super) fn add(&mut self, usage: &GrammarUse) {
        self.explain(usage);
        let reports = usage.index.reports().into_iter().zip(&usage.earlier);
        for (subject, (report, earlier)) in REPORTED.into_iter().zip(reports) {
            let Some(report) = report.filter(|report| report.backend != Backend::Auto) else {
                continue;
            };
            let earlier = earlier.clone().unwrap_or_default();
            let time = report.time.saturating_sub(earlier.time);
            self.stats.closure_time += time;
            self.stats.backend = Some(report.backend);
            let shared = (report.distinct_rows).map(|rows| format!("distinct rows {rows}, "));
            let size = (report.answer_bytes).map(|bytes| format!("answer {bytes} bytes, "));
            self.explain(format_args!(
                "  closure: {subject}, backend {}, rounds {}, {}{}time {time:.1?}",
                report.backend,
                report.rounds,
                shared.unwrap_or_default(),
                size.unwrap_or_default(),
            ));
            if let Some(gpu) = report.gpu {
                self.explain(format_args!("    {gpu}"));
            }
            let searched = report.searched_pairs.saturating_sub(earlier.searched_pairs);
            if searched > 0 {
                self.explain(format_args!("    searches from both ends {searched}"));
            }
        }
    }
}

impl fmt::Display for GrammarUse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, on ", self.label)?;
        match &self.graph {
            ActiveGraph::All => writeln!(f, "the union of all graphs")?,
            ActiveGraph::Merge(graphs) => {
                let names: Vec<_> = graphs.iter().map(ToString::to_string).collect();
                writeln!(f, "the graph {}", names.join(" + "))?;
            }
        }
        writeln!(f, "  normal form:")?;
        let normal_form = self.grammar.chomsky_normal_form();
        for line in (normal_form.unwrap_or_else(|error| error.to_string())).lines() {
            writeln!(f, "    {line}")?;
        }
        let projection = &self.index.projection;
        let (nodes, size) = (projection.graph_nodes(), Size(projection.bytes()));
        write!(f, "  matrices: {nodes} x {nodes} nodes, {size}, ")?;
        match self.project_time {
            Some(time) if self.around.is_some() => {
                write!(f, "read around the bound end in {time:.1?}")?;
            }
            Some(time) => write!(f, "projected in {time:.1?}")?,
            None => write!(f, "cached")?,
        }
        let sizes = projection.predicates();
        let mut sizes: Vec<_> =
            (sizes.map(|(name, edges)| (edges.forward().len(), name))).collect();
        sizes.sort_by_key(|&(edges, _)| Reverse(edges));
        let (listed, rest) = sizes.split_at(sizes.len().min(EXPLAINED_MATRICES));
        for (edges, predicate) in listed {
            write!(f, "\n    {edges:>9} edges  {predicate}")?;
        }
        if !rest.is_empty() {
            let edges: usize = rest.iter().map(|(edges, _)| edges).sum();
            write!(f, "\n    {edges:>9} edges  {} other predicates", rest.len())?;
        }
        Ok(())
    }
}
