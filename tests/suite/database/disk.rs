//! The edge lists that a database on disk keeps between runs.

use std::fs;
use std::path::{Path, PathBuf};

use oxcfpq::LoadOptions;
use oxcfpq::oxigraph::io::RdfFormat;
use tempfile::TempDir;

use super::large_graphs::{COUNT, ballast};
use super::*;

fn open(directory: &Path, read_only: bool) -> Database {
    Database::open(directory, Options::new().with_read_only(read_only)).unwrap()
}

fn bulk_load(directory: &Path, turtle: &str) {
    let file = tempfile::Builder::new().suffix(".ttl").tempfile().unwrap();
    fs::write(&file, turtle).unwrap();
    (open(directory, false).bulk_load(&file, &LoadOptions::default())).unwrap();
}

fn loaded() -> TempDir {
    let directory = tempfile::tempdir().unwrap();
    bulk_load(directory.path(), &ballast());
    directory
}

fn cache_files(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory.join("oxcfpq-cache"))
        .into_iter()
        .flatten();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// The count in a new run, and whether that had to read the store, which leaves a new file.
fn count(directory: &Path) -> (String, bool) {
    let before = cache_files(directory);
    let count = rows(&open(directory, true), COUNT).concat();
    (
        count,
        cache_files(directory).iter().any(|it| !before.contains(it)),
    )
}

#[test]
fn our_own_runs_keep_the_lists() {
    let directory = loaded();
    let directory = directory.path();
    assert_eq!(count(directory), ("8400".into(), false));
    update(
        &open(directory, false),
        "INSERT DATA { [] :p :b1, 01 } ; DELETE DATA { :b0 :q :c0 }",
    );
    assert_eq!(count(directory), ("8402".into(), false));
    bulk_load(directory, &format!("{PREFIX} :b0 :q :c0, :d ."));
    assert_eq!(count(directory), ("8404".into(), false));
    open(directory, false).store().optimize().unwrap();
    assert_eq!(count(directory), ("8404".into(), false));
    update(&open(directory, false), "DROP ALL");
    assert_eq!(count(directory).0, "0");
}

#[test]
fn a_write_by_oxigraph_is_noticed() {
    let directory = loaded();
    let directory = directory.path();
    let triple = |name| format!("<urn:{name}> <http://e.org/p> <urn:y> .");
    let store = Store::open(directory).unwrap();
    store
        .load_from_slice(RdfFormat::NTriples, &triple("a"))
        .unwrap();
    // Beside a writer, a reader may meet a compaction and then saves nothing, so it tries twice.
    assert_eq!([count(directory).0, count(directory).0], ["8401"; 2]);
    // The writer is still the same, and only its log has grown.
    store
        .load_from_slice(RdfFormat::NTriples, &triple("b"))
        .unwrap();
    assert_eq!(count(directory).0, "8402");
    let mut loader = store.bulk_loader();
    loader
        .load_from_slice(RdfFormat::NTriples, &triple("c"))
        .unwrap();
    loader.commit().unwrap();
    drop(store);
    // Opening for writing must not bless what is stale.
    drop(open(directory, false));
    assert_eq!(count(directory), ("8403".into(), true));
}

#[test]
fn a_run_that_is_killed_leaves_lists_only_if_it_wrote_nothing() {
    let directory = loaded();
    let running = open(directory.path(), false);
    assert_eq!(count(directory.path()), ("8400".into(), false));
    update(&running, "INSERT DATA { :x :p :y }");
    assert_eq!(count(directory.path()).0, "8401");
}

#[test]
fn a_damaged_or_missing_file_is_made_again() {
    let directory = loaded();
    let directory = directory.path();
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes.clear(),
        |bytes| *bytes.iter_mut().nth_back(7).unwrap() ^= 1,
        |bytes| bytes[..8].fill(0xff),
    ];
    let lists = || (cache_files(directory).into_iter()).find(|it| it.extension().is_some());
    let catalog = || Some(directory.join("oxcfpq-cache/catalog"));
    for file in [&lists as &dyn Fn() -> Option<PathBuf>, &catalog] {
        for damage in damages {
            let mut bytes = fs::read(file().unwrap()).unwrap();
            damage(&mut bytes);
            fs::write(file().unwrap(), bytes).unwrap();
            assert_eq!(count(directory), ("8400".into(), true));
            assert_eq!(cache_files(directory).len(), 2);
        }
    }
    fs::remove_file(lists().unwrap()).unwrap();
    assert_eq!(count(directory), ("8400".into(), true));
    fs::remove_dir_all(directory.join("oxcfpq-cache")).unwrap();
    assert_eq!(count(directory), ("8400".into(), true));
    assert_eq!(count(directory), ("8400".into(), false));
}

#[test]
fn a_folder_that_cannot_be_made_is_no_error() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("oxcfpq-cache"), "").unwrap();
    bulk_load(directory.path(), &ballast());
    assert_eq!(rows(&open(directory.path(), true), COUNT), ["8400"]);
}
