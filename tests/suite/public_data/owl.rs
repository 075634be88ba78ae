//! The hierarchy of real ontologies, which must be the same in every syntax: `data/expected-owl.tsv`.

use std::fs;
use std::path::PathBuf;

use oxcfpq::oxigraph::model::vocab::rdfs;
use oxcfpq::oxigraph::store::Store;
use oxcfpq::{Database, LoadOptions, PairQuery};

use crate::support::public_data;

const EXPECTED: &str = include_str!("../../../data/expected-owl.tsv");

/// A path stands for itself, and a stem for every file that has it and no row of its own.
fn files(stem: &str) -> Vec<PathBuf> {
    if stem.contains('/') {
        return vec![public_data("owl").join(stem)];
    }
    let folders = ["owl/twins", "owl/manchester", "data/ontologies"].map(public_data);
    let entries = folders
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    let entries = entries.map(Result::unwrap);
    let files =
        entries.filter(|it| it.file_name().to_str().unwrap().split('.').next() == Some(stem));
    let has_own_row = |name: &str| EXPECTED.contains(&format!("/{name}\t"));
    let files = files.filter(|it| !has_own_row(it.file_name().to_str().unwrap()));
    files.map(|entry| entry.path()).collect()
}

#[test]
#[ignore = "needs the public data"]
fn every_file_of_an_ontology_gives_its_expected_figures() {
    let rows = EXPECTED
        .lines()
        .filter(|line| !line.starts_with('#'))
        .skip(1);
    let (mut checked, mut faults) = (0, Vec::new());
    for row in rows {
        let (stem, expected) = row.split_once('\t').unwrap();
        for file in files(stem) {
            let database = Database::new(Store::new().unwrap());
            let options = match stem.contains('/') {
                true => LoadOptions::default().follow_imports(),
                false => LoadOptions::default(),
            };
            let figures = database
                .load_with_options(&file, &options)
                .map(|_| figures(&database));
            if figures.as_deref().ok() != Some(expected) {
                faults.push(format!("{}: {figures:?}, not {expected:?}", file.display()));
            }
            checked += 1;
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(checked, 21);
}

fn figures(database: &Database) -> String {
    let edges = database
        .store()
        .quads_for_pattern(None, Some(rdfs::SUB_CLASS_OF), None, None);
    let named = edges
        .map(Result::unwrap)
        .filter(|it| it.subject.is_named_node() && it.object.is_named_node());
    let [is_a, with_parts, same_level] = ["is-a", "is-a-or-part-of", "same-level"].map(|name| {
        database
            .request()
            .count_pairs(&PairQuery::named(name))
            .unwrap()
    });
    format!("{}\t{is_a}\t{with_parts}\t{same_level}", named.count())
}
