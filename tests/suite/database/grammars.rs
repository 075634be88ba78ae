use oxcfpq::GrammarOrigin;

use super::*;

fn stored(name: &str, text: &str) -> String {
    format!("INSERT DATA {{ GRAPH cfpq:grammars {{ grammar:{name} cfpq:text '{text}' }} }}")
}

#[test]
fn an_added_grammar_hides_a_stored_one_which_hides_a_built_in_one() {
    let database = database_with(
        Options::new(),
        &format!("{FAMILY} . :ada rdfs:subClassOf :top"),
    );
    let meaning = || {
        let all = database.grammars().unwrap();
        let named: Vec<_> = all
            .iter()
            .filter(|grammar| grammar.name == "ancestors")
            .collect();
        assert_eq!(named.len(), 1);
        (
            named[0].origin,
            rows(&database, "SELECT ?y { :ada grammar:ancestors ?y }").join(" "),
        )
    };
    assert_eq!(meaning(), (GrammarOrigin::BuiltIn, "top".into()));
    update(&database, &stored("ancestors", "<http://e.org/parent>+"));
    assert_eq!(meaning(), (GrammarOrigin::Stored, "bea gran".into()));
    database.add_grammar("ancestors", COUSINS).unwrap();
    assert_eq!(meaning(), (GrammarOrigin::Added, "ada cy".into()));
}

#[test]
fn a_stored_grammar_is_in_force_for_the_next_operation_and_whatever_the_dataset() {
    let database = database_with(Options::new(), FAMILY);
    let copy = "INSERT { GRAPH :g { ?x :parent ?y } } WHERE { ?x grammar:up ?y }";
    update(
        &database,
        &format!("{} ; {copy}", stored("up", "<http://e.org/parent>{2}")),
    );
    assert_eq!(
        rows(&database, "SELECT * FROM :g { ?x :parent ?y }"),
        ["ada gran", "cy gran"]
    );
    assert_eq!(
        rows(&database, "ASK FROM :g { ?x grammar:up ?y }"),
        ["false"]
    );
}

#[test]
fn a_bad_stored_grammar_fails_only_the_queries_that_use_it() {
    let database = family();
    for (name, text) in [
        ("broken", "S -> ("),
        ("twice", "a"),
        ("twice", "^a"),
        ("borrowing", ":parent"),
    ] {
        update(&database, &stored(name, text));
    }
    update(
        &database,
        "INSERT DATA { GRAPH cfpq:grammars { grammar:node cfpq:text :text } }",
    );
    for name in ["broken", "twice", "borrowing", "node"] {
        let error = try_rows(
            &database.request(),
            &format!("ASK {{ ?x grammar:{name} ?y }}"),
        )
        .unwrap_err();
        assert!(
            error
                .to_string()
                .contains(&format!("stored grammar:{name}")),
            "{error}"
        );
    }
    assert_eq!(
        rows(&database, "ASK { :ada grammar:cousins :cy }"),
        ["true"]
    );
}

#[test]
fn a_misspelt_name_gets_a_suggestion() {
    let error = try_rows(&family().request(), "ASK { ?x grammar:cousin ?y }").unwrap_err();
    assert!(
        error.to_string().contains("did you mean `cousins`?"),
        "{error}"
    );
}

#[test]
fn a_missing_predicate_is_a_warning_or_under_strict_an_error() {
    let query = "ASK { ?x cfpq:path (':parnet+' ?y) }";
    let request = family().request();
    assert_eq!(try_rows(&request, query).unwrap(), ["false"]);
    assert!(matches!(&request.warnings()[..], [only] if only.contains("parnet")));
    let strict = database_with(Options::new().with_strict(true), FAMILY);
    assert!(matches!(
        try_rows(&strict.request(), query),
        Err(Error::Strict(_))
    ));
}

#[test]
fn a_syntax_error_has_its_place() {
    let Err(Error::Query(fault)) = family().query("SELECT * {\n  ?x ?y }") else {
        panic!("not refused");
    };
    assert_eq!(fault.line(), Some(2));
    assert!(fault.to_string().contains("  ?x ?y }\n"), "{fault}");
}
