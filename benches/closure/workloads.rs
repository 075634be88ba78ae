//! Grammars on files, with the right number of pairs.

use std::path::{Path, PathBuf};

use crate::{Result, copies};

/// The paper's g1, g2 and g3 are this many disjoint copies of three of its ontologies.
const PAPER_COPIES: usize = 8;
const PAPER_GRAPHS: [(&str, &str); 3] = [
    ("g1", "funding.rdf"),
    ("g2", "wine.rdf"),
    ("g3", "pizza.owl"),
];

#[derive(Clone)]
pub struct Workload {
    pub grammar: String,
    pub file: PathBuf,
    pub pairs: u64,
    /// From the paper's tables, where a closure takes about a millisecond.
    pub is_small: bool,
}

impl Workload {
    pub fn name(&self) -> String {
        let file = self.file.file_name().unwrap_or_default().to_string_lossy();
        format!(
            "{}, {}",
            self.grammar,
            file.split('.').next().unwrap_or_default()
        )
    }

    /// The same grammar on disjoint copies of the data, written to `file`.
    pub fn copied(&self, count: usize, file: PathBuf) -> Result<Self> {
        if !file.exists() {
            copies::write(&self.file, count, &file)?;
        }
        Ok(Self {
            file,
            pairs: self.pairs * count as u64,
            ..self.clone()
        })
    }
}

/// The rows of `expected.tsv`.
pub fn expected(data: &Path) -> Result<Vec<Workload>> {
    let table = std::fs::read_to_string(data.join("data/expected.tsv"))?;
    let row = |line: &str| {
        let [grammar, file, pairs, ..] = line.split('\t').collect::<Vec<_>>()[..] else {
            return Err(format!("expected.tsv has a short row: {line}").into());
        };
        let is_small = file.starts_with("ontologies/");
        Ok(Workload {
            grammar: grammar.into(),
            file: data.join("data").join(file),
            pairs: pairs.parse()?,
            is_small,
        })
    };
    table.lines().skip(1).map(row).collect()
}

/// The paper's two tables, then the large graphs.
pub fn all(data: &Path, scratch: &Path) -> Result<Vec<Workload>> {
    let (mut small, mut large): (Vec<_>, Vec<_>) = expected(data)?
        .into_iter()
        .partition(|workload| workload.is_small);
    small.retain(|workload| workload.grammar != "common-descendant");
    // On large graphs it is `same-generation` with one more step.
    large.retain(|workload| workload.grammar != "adjacent-layers");
    for (name, original) in PAPER_GRAPHS {
        let originals: Vec<_> = small
            .iter()
            .filter(|workload| workload.file.ends_with(original))
            .cloned()
            .collect();
        for workload in originals {
            small.push(workload.copied(PAPER_COPIES, scratch.join(format!("{name}.nt.gz")))?);
        }
    }
    small.sort_by_key(|workload| workload.grammar != "same-generation");
    Ok([small, large].concat())
}
