//! `ontologies/download.sh`, against a local folder.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use crate::support::public_data;

fn download(source: &Path, folder: &Path) -> Output {
    let source = url::Url::from_directory_path(source.canonicalize().unwrap()).unwrap();
    Command::new(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/ontologies/download.sh"
    ))
    .env("OXCFPQ_ONTOLOGY_SOURCE", source.as_str())
    .arg(folder)
    .output()
    .unwrap()
}

#[test]
#[ignore = "needs the public data and curl"]
fn the_script_keeps_only_files_with_the_right_checksum() {
    let originals = public_data("data/ontologies");
    let (first, second) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let output = download(&originals, first.path());
    assert!(output.status.success(), "{output:?}");
    assert_eq!(fs::read_dir(&first).unwrap().count(), 11);

    let pizza = first.path().join("pizza.owl");
    for (content, reason) in [(Some("<html>"), "checksum"), (None, "cannot be fetched")] {
        match content {
            Some(content) => fs::write(&pizza, content).unwrap(),
            None => fs::remove_file(&pizza).unwrap(),
        }
        let output = download(first.path(), second.path());
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(
            errors.contains("pizza.owl") && errors.contains(reason),
            "{errors}"
        );
        assert!(!second.path().join("pizza.owl").exists());
    }

    // A second run fetches only what is missing.
    let printed = String::from_utf8(download(&originals, first.path()).stdout).unwrap();
    assert_eq!(printed.trim(), pizza.to_str().unwrap());
    assert_eq!(
        fs::read(pizza).unwrap(),
        fs::read(originals.join("pizza.owl")).unwrap()
    );
}
