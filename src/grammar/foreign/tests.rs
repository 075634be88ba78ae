use crate::grammar::{Grammar, Prologue};

/// The rules in our syntax, which must parse to the same.
fn translated(text: &str) -> String {
    let grammar = Grammar::parse_any_dialect(text, &Prologue::default())
        .unwrap_or_else(|error| panic!("{error}"));
    let printed = grammar.syntax().to_string();
    let again = Grammar::parse(&printed, &Prologue::default()).unwrap();
    assert_eq!(again.syntax().rules, grammar.syntax().rules);
    let rules: Vec<_> = printed.lines().filter(|it| it.contains(" -> ")).collect();
    rules.join("; ")
}

#[test]
fn pocr_productions_become_rules() {
    for (text, expected) in [
        (
            "Sb\tS\tb\nS a Sb\r\nS  a  b\n\nCount:\nS",
            "S -> e:a Sb; S -> e:a e:b; Sb -> S e:b",
        ),
        ("A\tA\tA\nA\ta\t\nA", "A -> A A; A -> e:a; A -> epsilon"),
        (
            "\u{feff}Production:\nA x\nB d_r\nInsert:\nA,\tB,\nFollow:\nB\nCount:\nA, B",
            "R1 -> A; R1 -> B; A -> e:x; B -> e:d_r",
        ),
        ("not x\nR1 not not", "R2 -> e:x; R1 -> R2 R2"),
    ] {
        assert_eq!(translated(text), expected, "{text}");
    }
}

#[test]
fn an_indexed_head_is_written_out_where_it_is_used() {
    for (text, expected) in [
        (
            "A CA_i ret_i\nCA_i call_i A\nA",
            "A -> e:call_i_$i A e:ret_i_$i; A -> epsilon",
        ),
        ("A_i\nS A_i A_i\nCount:\nS", "S -> epsilon"),
        (
            "S X_i c\nX_i a_i\nX_i load_r_i",
            "S -> (e:a_i_$i | e:load-r_i_$i) e:c",
        ),
        (
            "X_i X_i X_i\nX_i l X_i\nX_i X_i r\nX_i m_i",
            "R1 -> (e:l* e:m_i_$i e:r*)+",
        ),
    ] {
        assert_eq!(translated(text), expected, "{text}");
    }
}

#[test]
fn cfpq_data_has_bare_labels_and_starts_at_s() {
    for (text, expected) in [
        ("S -> a S b | a b", "S -> e:a S e:b; S -> e:a e:b"),
        (
            "V -> \nV -> a V | $\nS -> d_r V d",
            "S -> (^e:d | e:d_r) V e:d; V -> epsilon; V -> e:a V; V -> epsilon",
        ),
        ("T -> x#CNF# epsilon\nx#CNF# -> x", "T -> R1; R1 -> e:x"),
    ] {
        assert_eq!(translated(text), expected, "{text}");
    }
}

#[test]
fn a_grammar_in_our_syntax_keeps_its_meaning() {
    assert_eq!(translated("S -> a S | a"), "S -> a S; S -> a");
    assert_eq!(translated("a a\na"), "S -> a a a");
}

#[test]
fn a_mistake_is_not_taken_for_another_dialect() {
    let doubling = (0..40).map(|n| format!("X{n}_i X{0}_i X{0}_i\n", n + 1));
    let chain = (0..100).map(|n| format!("X{n}_i X{}_i\n", n + 1));
    for (text, reason) in [
        ("Foo", "no rule `Foo`"),
        ("subClassOf type", "no rule `subClassOf`"),
        ("S -> rdfs:label label", "no rule `label`"),
        ("S -> a S b | eps", "no rule `b`"),
        ("Start -> a Strat b", "did you mean `Start`?"),
        (
            "S X_i\nX_i a Y_i\nY_i X_i b",
            "line 3, column 5: `X_i` passes",
        ),
        ("S X_i\nX_i a X_i", "derives nothing"),
        (&doubling.collect::<String>(), "limit of 100000 symbols"),
        (&chain.collect::<String>(), "limit of 256 levels"),
    ] {
        let error = Grammar::parse_any_dialect(text, &Prologue::default())
            .unwrap_err()
            .to_string();
        assert!(error.contains(reason), "{error}");
    }
}

#[test]
fn a_random_text_gives_an_error_or_rules_that_parse_again() {
    let words = [
        "S", "A", "X_i", "Y_i", "a", "b_i", "c_r", "é#1", "not", "base", "$",
    ];
    let mut accepted = 0;
    for seed in 0..3000 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let arrow = [" ", " -> "][rng.usize(..2)];
        let mut text = String::new();
        for _ in 0..rng.usize(1..7) {
            let body: Vec<_> = (0..rng.usize(..3))
                .map(|_| words[rng.usize(..11)])
                .collect();
            text += &format!("{}{arrow}{}\n", words[rng.usize(..10)], body.join(" "));
        }
        match Grammar::parse_any_dialect(&text, &Prologue::default()) {
            Ok(_) => accepted += usize::from(!translated(&text).is_empty()),
            Err(error) => assert!(text.get(error.range().unwrap()).is_some(), "{text}"),
        }
    }
    assert!(accepted > 500, "{accepted}");
}
