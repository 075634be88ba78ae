//! Grammars on files, with the right number of pairs.

use std::path::{Path, PathBuf};

use crate::{Options, Result, copies, process, support, synthetic, whole_programs};

/// The paper's g1, g2 and g3 are this many disjoint copies of three of its ontologies.
const PAPER_COPIES: usize = 8;
const PAPER_GRAPHS: [(&str, &str); 3] = [("g1", "funding"), ("g2", "wine"), ("g3", "pizza")];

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
        format!("{}, {}", self.grammar, support::stem(&self.file))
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

/// The rows of `data/expected.tsv` whose name is `wanted`. Synthetic graphs are made in `scratch`.
pub fn expected(wanted: impl Fn(&str) -> bool, scratch: &Path) -> Result<Vec<Workload>> {
    let mut workloads = Vec::new();
    for line in include_str!("../../data/expected.tsv").lines().skip(1) {
        let [grammar, file, pairs, ..] = line.split('\t').collect::<Vec<_>>()[..] else {
            return Err(format!("expected.tsv has a short row: {line}").into());
        };
        let mut workload = Workload {
            grammar: grammar.into(),
            file: file.into(),
            pairs: pairs.parse()?,
            is_small: file.starts_with("ontologies/"),
        };
        if wanted(&workload.name()) {
            workload.file = match synthetic::write(&support::stem(&workload.file), scratch)? {
                Some(generated) => generated,
                None => support::public_data(&format!("data/{file}"))?,
            };
            workloads.push(workload);
        }
    }
    Ok(workloads)
}

/// The row of `data/expected.tsv` that has this name.
pub fn named(name: &str, scratch: &Path) -> Result<Workload> {
    let found = expected(|row| row == name, scratch)?.pop();
    Ok(found.ok_or(format!("no workload {name}"))?)
}

/// Each `--grammar` on each `--graph`, with the number of pairs that oxcfpq finds.
pub fn given(options: &Options) -> Result<Vec<Workload>> {
    let mut workloads = Vec::new();
    for file in &options.graph {
        for grammar in &options.grammar {
            let mut workload = Workload {
                grammar: grammar.clone(),
                file: file.clone(),
                pairs: 0,
                is_small: false,
            };
            let output = process::run(&mut process::counter(&workload), options)?;
            workload.pairs = output.stdout.trim().parse()?;
            workloads.push(workload);
        }
    }
    Ok(workloads)
}

/// What the filters leave of the paper's two tables, then of the large graphs.
pub fn public(options: &Options, scratch: &Path) -> Result<Vec<Workload>> {
    let wanted = |name: &str| options.wants(name) && !whole_programs::ROWS.contains(&name);
    let (mut small, mut large): (Vec<_>, Vec<_>) = expected(wanted, scratch)?
        .into_iter()
        .partition(|workload| workload.is_small);
    small.retain(|workload| workload.grammar != "common-descendant");
    // On large graphs it is `same-generation` with one more step.
    large.retain(|workload| workload.grammar != "adjacent-layers");
    for (copy, original) in PAPER_GRAPHS {
        for grammar in ["same-generation", "adjacent-layers"] {
            if options.wants(&format!("{grammar}, {copy}")) {
                let file = scratch.join(format!("{copy}.nt.gz"));
                let originals = expected(|name| name == format!("{grammar}, {original}"), scratch)?;
                small.push(originals[0].copied(PAPER_COPIES, file)?);
            }
        }
    }
    small.sort_by_key(|workload| workload.grammar != "same-generation");
    Ok([small, large].concat())
}
