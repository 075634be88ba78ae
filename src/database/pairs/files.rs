//! A pair query on files, without the cost of putting them into a store.

use std::sync::Arc;
use std::time::{Duration, Instant};

use oxrdf::{GraphNameRef, NamedNodeRef};
use rustc_hash::FxHashSet;

use crate::budget::watchdog::MemoryUse;
use crate::database::advice::tested_constants;
use crate::database::grammars::GRAMMARS;
use crate::database::{Database, Error, Kept, PairQuery, Request};
use crate::load::{LoadReport, Loader};
use crate::projection::{Builder, Needs, Projection};

/// What one pair query needs of some files.
pub(crate) struct ProjectedFiles {
    database: Database,
    projection: Arc<Projection>,
    pub(crate) report: LoadReport,
    /// The time from the last triple to the matrices.
    pub(crate) project_time: Duration,
}

impl Request {
    /// Projects the quads of `loader` for `query`, as they are parsed. The database must be empty.
    ///
    /// It stores only what `kept` takes, the stored grammars and, for warnings, one quad for each
    /// predicate of the other graphs. `None` means that the grammar cannot be known without the
    /// files, and that they must be loaded after all.
    pub(crate) fn project_files(
        &self,
        query: &PairQuery,
        mut kept: Kept,
        mut loader: Loader<'_>,
    ) -> Result<Option<ProjectedFiles>, Error> {
        let Ok((grammar, _)) = self.grammar(query) else {
            return Ok(None);
        };
        let needs = Needs::new(&grammar, query.ends());
        kept.add_terms(tested_constants(&grammar));
        let mut builder = Builder::new(&needs, &self.budget)?;
        let union = self.database.options().union_default_graph;
        self.initialise(|writer| {
            let mut sampled = FxHashSet::default();
            let mut is_new = |predicate: NamedNodeRef<'_>| {
                !sampled.contains(predicate.as_str())
                    && sampled.insert(predicate.as_str().to_owned())
            };
            self.run_watched(&self.watch(MemoryUse::Data), || {
                while let Some(quad) = loader.next_quad()? {
                    let is_active = union || quad.graph_name.is_default_graph();
                    if is_active {
                        builder.push(quad.into())?;
                    }
                    if kept.takes(quad)
                        || quad.graph_name == GraphNameRef::from(GRAMMARS)
                        || (!is_active && is_new(quad.predicate))
                    {
                        writer.insert(quad);
                    }
                }
                Ok(())
            })
        })?;
        let report = loader.finish();
        self.database.add_prefixes(report.prefixes.clone());
        if self.grammar(query)?.0.normal_form() != grammar.normal_form() {
            self.initialise(|writer| writer.clear())?;
            return Ok(None);
        }
        let started = Instant::now();
        Ok(Some(ProjectedFiles {
            database: self.database.clone(),
            projection: Arc::new(builder.finish()?),
            report,
            project_time: started.elapsed(),
        }))
    }
}

impl ProjectedFiles {
    /// A request that is good for that pair query, with any ends in place of its own, and no other.
    pub(crate) fn request(&self) -> Request {
        let mut request = self.database.request();
        request.projection = Some((Arc::clone(&self.projection), self.project_time));
        request
    }
}
