//! Copies the triples of some predicates from an endpoint: count, fetch in pages, and check.
//!
//! Each *part* is a `SELECT DISTINCT`, so it is whole once as many different rows have come as its
//! count says, however the server ordered or capped its pages. Pages are first asked for in no
//! order, which is cheap and mostly stable. Only if rows are then missing are they sorted.
//!
//! The label of a blank node holds only within one answer. So all triples with a blank node form one
//! part, which is asked for at once. If the server splits it, its labels must prove to be lasting.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use oxrdf::{BlankNode, Literal, NamedNode, Term, Triple};
use rustc_hash::FxHashSet;

use super::results::{SelectResults, has_lasting_label};
use super::{Client, RemoteError, Result, http};

/// The rows that are asked for at once. A server with a lower cap just sends fewer.
const PAGE_ROWS: u64 = 100_000;

/// A page on which the server gives up is tried again with a tenth of the rows, down to this many.
const SMALLEST_PAGE: u64 = 100;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);

/// Which triples to copy.
#[derive(Default)]
pub(crate) struct TripleFilter {
    pub(crate) predicates: BTreeSet<NamedNode>,
    /// Every predicate that starts with one of these is copied too.
    pub(crate) prefixes: BTreeSet<String>,
    /// The graphs to read. With none, the server's default graph.
    pub(crate) graphs: Vec<NamedNode>,
}

struct Part {
    /// A `SELECT DISTINCT` of triples.
    select: String,
    /// The predicate of all its triples, if they have only one. Then it has no column.
    predicate: Option<NamedNode>,
    count: u64,
}

impl Part {
    fn variables(predicate: Option<&NamedNode>) -> &'static str {
        predicate.map_or("?s ?p ?o", |_| "?s ?o")
    }

    fn triples(&self, page: SelectResults) -> Result<Vec<Triple>> {
        let columns =
            ["s", "p", "o"].map(|name| page.variables.iter().position(|it| it.as_str() == name));
        let triple = |mut row: Vec<Option<Term>>| {
            let [subject, predicate, object] = columns.map(|column| row[column?].take());
            let predicate = predicate.or_else(|| Some(self.predicate.clone()?.into()));
            Triple::from_terms(subject?, predicate?, object?).ok()
        };
        let triples = page.rows.into_iter().map(triple).collect::<Option<_>>();
        triples.ok_or_else(|| RemoteError::Failed("it sent a row that is not a triple".into()))
    }
}

/// A copy whose triples have been counted.
pub(crate) struct Download<'a> {
    client: &'a Client,
    /// The `FROM` clauses.
    dataset: String,
    /// A pattern of `?s ?p ?o` that matches all the triples.
    everything: String,
    without_blank_nodes: Vec<Part>,
    with_blank_nodes: Option<Part>,
}

impl<'a> Download<'a> {
    pub(crate) fn count(client: &'a Client, filter: &TripleFilter) -> Result<Self> {
        let has_prefix = |iri: &str| filter.prefixes.iter().any(|it| iri.starts_with(it));
        let named = (filter.predicates.iter()).filter(|iri| !has_prefix(iri.as_str()));
        let mut patterns: Vec<_> = named
            .map(|iri| (format!("?s {iri} ?o"), Some(iri)))
            .collect();
        if has_prefix("") {
            patterns.push(("?s ?p ?o".into(), None));
        } else if !filter.prefixes.is_empty() {
            let test =
                |prefix: &String| format!("STRSTARTS(STR(?p), {})", Literal::from(&**prefix));
            let tests: Vec<_> = filter.prefixes.iter().map(test).collect();
            patterns.push((format!("?s ?p ?o FILTER({})", tests.join(" || ")), None));
        }
        let branches = patterns.iter().map(|(pattern, predicate)| match predicate {
            Some(iri) => format!("{{ {pattern} BIND({iri} AS ?p) }}"),
            None => format!("{{ {pattern} }}"),
        });
        let mut download = Self {
            client,
            dataset: filter
                .graphs
                .iter()
                .map(|graph| format!("FROM {graph} "))
                .collect(),
            everything: branches.collect::<Vec<_>>().join(" UNION "),
            without_blank_nodes: Vec::new(),
            with_blank_nodes: None,
        };
        for (pattern, predicate) in &patterns {
            let part = download.part(pattern, "!isBlank(?s) && !isBlank(?o)", *predicate)?;
            download.without_blank_nodes.push(part);
        }
        if !patterns.is_empty() {
            let part = download.part(&download.everything, "isBlank(?s) || isBlank(?o)", None)?;
            download.with_blank_nodes = Some(part);
        }
        Ok(download)
    }

    fn part(&self, pattern: &str, condition: &str, predicate: Option<&NamedNode>) -> Result<Part> {
        let variables = Part::variables(predicate);
        let select =
            format!("SELECT DISTINCT {variables} WHERE {{ {pattern} FILTER({condition}) }}");
        Ok(Part {
            count: self.client.count("", &self.dataset, &select)?,
            predicate: predicate.cloned(),
            select,
        })
    }

    fn parts(&self) -> impl Iterator<Item = &Part> {
        self.without_blank_nodes
            .iter()
            .chain(&self.with_blank_nodes)
    }

    pub(crate) fn triples(&self) -> u64 {
        self.parts().map(|part| part.count).sum()
    }

    /// Hands each triple to `take` once, a page at a time. Unless this succeeds, they are of no use.
    pub(crate) fn fetch(&self, mut take: impl FnMut(&[Triple]) -> Result<()>) -> Result<()> {
        for part in &self.without_blank_nodes {
            self.fetch_part(part, PAGE_ROWS, &mut take)?;
        }
        if let Some(part) = &self.with_blank_nodes {
            let mut labels = Labels::default();
            let fetched = self.fetch_part(part, part.count, &mut |page| {
                labels.add_page(page);
                take(page)
            });
            // Labels that change from page to page also make rows look missing. Name the cause.
            if labels.pages > 1 && matches!(fetched, Ok(()) | Err(RemoteError::Incomplete(_))) {
                self.check_labels(&labels)?;
            }
            fetched?;
        }
        for part in self.parts() {
            if self.client.count("", &self.dataset, &part.select)? != part.count {
                return Err(RemoteError::Failed(
                    "its data changed while it was being read".into(),
                ));
            }
        }
        Ok(())
    }

    fn fetch_part(
        &self,
        part: &Part,
        mut page_rows: u64,
        take: &mut impl FnMut(&[Triple]) -> Result<()>,
    ) -> Result<()> {
        let (hasher, mut seen, mut received) = (RandomState::new(), FxHashSet::default(), 0);
        let (select, dataset) = (&part.select, &self.dataset);
        let variables = Part::variables(part.predicate.as_ref());
        // The sort stands in a subquery, for Virtuoso refuses one beside a large `OFFSET`.
        for order in [String::new(), format!(" ORDER BY {variables}")] {
            let mut offset = 0;
            while received < part.count && offset < part.count {
                let query = format!(
                    "SELECT {variables} {dataset}WHERE {{ {{ {select}{order} }} }} LIMIT {page_rows} OFFSET {offset}"
                );
                let mut page = match self.client.select(&query) {
                    Err(RemoteError::Incomplete(_)) if page_rows > SMALLEST_PAGE => {
                        page_rows = (page_rows / 10).max(SMALLEST_PAGE);
                        http::pause(PAUSE_AFTER_FAILURE, &self.client.budget)?;
                        continue;
                    }
                    page => part.triples(page?)?,
                };
                if page.is_empty() {
                    break;
                }
                offset += page.len() as u64;
                // Equal rows of one page both count: the server may tell `"a"` from `"a"^^xsd:string`.
                page.retain(|triple| !seen.contains(&hasher.hash_one(triple)));
                seen.extend(page.iter().map(|triple| hasher.hash_one(triple)));
                received += page.len() as u64;
                take(&page)?;
            }
        }
        if received != part.count {
            let count = part.count;
            let of = (part.predicate.as_ref()).map_or(String::new(), |iri| format!(" of {iri}"));
            let message = format!("it counts {count} triples{of}, but sent {received}");
            return Err(RemoteError::Incomplete(message));
        }
        Ok(())
    }

    /// Fails unless each label has meant the same blank node on every page.
    ///
    /// Fresh labels for each answer would be more than there are nodes. Labels that are numbered
    /// anew would be fewer, except where one page holds every node, which proves nothing.
    fn check_labels(&self, labels: &Labels) -> Result<()> {
        if labels.all.iter().all(has_lasting_label) {
            return Ok(());
        }
        let end = |end| {
            format!(
                "{{ {} FILTER(isBlank({end})) BIND({end} AS ?node) }}",
                self.everything
            )
        };
        let select = format!(
            "SELECT DISTINCT ?node WHERE {{ {} UNION {} }}",
            end("?s"),
            end("?o")
        );
        let (nodes, found) = (
            self.client.count("", &self.dataset, &select)?,
            labels.all.len(),
        );
        if nodes == found as u64 && (found == 1 || labels.most_in_a_page < found) {
            return Ok(());
        }
        Err(RemoteError::Incomplete(
            "its triples with blank nodes pass its limit for one answer, and its labels for them \
             cannot be shown to hold from one answer to the next"
                .into(),
        ))
    }
}

/// The blank nodes that have come so far.
#[derive(Default)]
struct Labels {
    all: FxHashSet<BlankNode>,
    pages: usize,
    most_in_a_page: usize,
}

impl Labels {
    fn add_page(&mut self, page: &[Triple]) {
        let ends = page
            .iter()
            .flat_map(|it| [it.subject.clone().into(), it.object.clone()]);
        let nodes: FxHashSet<_> = ends
            .filter_map(|term| BlankNode::try_from(term).ok())
            .collect();
        self.pages += 1;
        self.most_in_a_page = self.most_in_a_page.max(nodes.len());
        self.all.extend(nodes);
    }
}
