use super::*;

#[cfg(not(feature = "rocksdb"))]
#[test]
fn a_build_without_rocksdb_says_how_to_get_one() {
    let desk = Desk::new();
    for words in [
        "query --query ASK{}",
        "load --file family.ttl",
        "dump --format nq",
        "backup -d copy",
        "optimize",
    ] {
        let outcome = desk.run(&format!("{words} --location db"));
        outcome.assert_fails(1, &["cargo install", "--features rocksdb"]);
    }
}

#[cfg(feature = "rocksdb")]
mod on_disk {
    use oxcfpq::oxigraph::store::Store;

    use super::*;

    fn loaded() -> Desk {
        let desk = Desk::new();
        assert_eq!(
            desk.run("load --location db --file family.ttl").status,
            Some(0)
        );
        desk
    }

    #[test]
    fn an_error_of_rocksdb_is_reported() {
        let desk = loaded();
        let _writer = Store::open(desk.0.path().join("db")).unwrap();
        let outcome = desk.feed("update --location db", "CLEAR ALL");
        outcome.assert_fails(1, &["only one process"]);
    }

    #[test]
    fn data_and_stored_grammars_outlive_the_process() {
        let desk = loaded();
        let store = format!(
            "INSERT DATA {{ GRAPH cfpq:grammars {{ grammar:kin cfpq:text '''{COUSINS}''' }} }}"
        );
        desk.feed("update --location db", &store).quiet();
        desk.feed(
            "update --location db",
            "INSERT { ?x <urn:kin> ?y } WHERE { ?x grammar:kin ?y }",
        )
        .quiet();
        desk.run("optimize --location db").quiet();
        desk.run("backup --location db --destination copy").quiet();
        assert_eq!(
            desk.run("pairs --location copy --grammar kin --count")
                .quiet(),
            "8\n"
        );
        assert_eq!(
            Store::open(desk.0.path().join("copy"))
                .unwrap()
                .len()
                .unwrap(),
            4 + 1 + 8
        );
    }

    #[test]
    fn a_dump_loads_again_and_is_never_a_silent_part() {
        let desk = loaded();
        assert_eq!(
            desk.feed("load -l db --graph urn:g", "<urn:a> <urn:p> <urn:b> .")
                .status,
            Some(0)
        );
        assert_eq!(
            desk.run("dump -l db --graph urn:g --format nt").quiet(),
            "<urn:a> <urn:p> <urn:b> .\n"
        );
        desk.run("dump -l db --file all.ttl")
            .assert_fails(1, &["--graph"]);
        desk.run("dump -l db --graph urn:h --format nt")
            .assert_fails(1, &["urn:h"]);
        desk.run("dump -l db --file all.trig").quiet();
        assert_eq!(
            desk.run("load -l again --file all.trig --lenient --non-atomic")
                .status,
            Some(0)
        );
        let dump = |location| desk.run(&format!("dump -l {location} --format nq")).quiet();
        assert_eq!(dump("again"), dump("db"));
    }

    #[test]
    fn one_refused_file_loads_none() {
        let desk = loaded();
        desk.write_star(10);
        desk.write("cut.nt", "<urn:a> <urn:p> <urn:b> .\n<urn:a> <urn:p");
        desk.run("load --location db --file star.nt cut.nt")
            .assert_fails(1, &["cut.nt"]);
        assert_eq!(
            desk.run("dump --location db --format nq")
                .quiet()
                .lines()
                .count(),
            4
        );
    }

    #[test]
    fn a_mistyped_location_is_not_an_empty_database() {
        for words in ["query --query ASK{}", "dump --format nq", "optimize"] {
            Desk::new()
                .run(&format!("{words} --location typo"))
                .assert_fails(1, &["no database at typo"]);
        }
    }
}
