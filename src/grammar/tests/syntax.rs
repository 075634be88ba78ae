//! What is read, what is refused, and what is printed.

use fastrand::Rng;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term};
use spargebra::algebra::PropertyPathExpression;

use super::{refusal, rules};
use crate::grammar::limits::MAX_NESTING;
use crate::grammar::testing::{Features, grammar, prologue, random_syntax, zoo};
use crate::grammar::{BUILT_IN, Grammar, Path, Prologue};

#[test]
fn spellings_of_one_grammar_give_one_tree() {
    let same: [&[&str]; 9] = [
        &[
            "S -> :a S? :b | epsilon",
            "S→:a/S?/:b|ε",
            "S::=:a S{0,1} :b;S ::= ( );",
            "\u{feff}# S -> :c\rS -> :a # T -> \r\n S ? :b\n | epsilon #",
            "BASE <http://example.org/> prefix z: <zoo#> S -> z:a S? <zoo#\\u0062> | ()",
            "S -> :a S? :b PREFIX z: <urn:z> S -> epsilon",
            "S\u{a0}-> :a S? :b prefix z: <urn:z> S -> epsilon",
        ],
        &["S -> a", "S::=a", "S->rdf:type", "a", "(a);"],
        &["^:a* :b & :c | :d", "((^(:a{0,}) :b) & :c) | :d"],
        &["!(:a | ^:b | a)", "(!(:a|a) | ^!:b)"],
        &["!^:a*", "(^!(:a))*"],
        &[":a.b\\-%41", "<http://example.org/zoo#a.b-%41>"],
        &[":a $i", ":a/$i"],
        &["[:a+ = +1]", "[(:a{1,}) = '+1'^^xsd:integer]"],
        &["[:a = 'x->#\\n']", "[:a=\"\"\"x->#\n\"\"\"]"],
    ];
    for spellings in same {
        for text in spellings {
            let [first, other] = [spellings[0], text].map(grammar);
            assert_eq!(first.syntax().rules, other.syntax().rules, "{text}");
        }
    }
}

#[test]
fn only_the_reserved_words_are_reserved() {
    let grammar = grammar("base -> Prefix :a ; Prefix -> A true ; A -> a ; true -> a");
    assert_eq!(grammar.syntax().rules.len(), 4);
}

#[test]
fn a_test_takes_any_sparql_literal() {
    let typed = |value, datatype| Literal::new_typed_literal(value, datatype);
    for (text, literal) in [
        ("-7", typed("-7", xsd::INTEGER)),
        (".5", typed(".5", xsd::DECIMAL)),
        ("1.E-3", typed("1.E-3", xsd::DOUBLE)),
        ("false", false.into()),
        ("''", "".into()),
        ("'\\U0001F355\\t'", "🍕\t".into()),
        (
            "'a'@EN-gb",
            Literal::new_language_tagged_literal("a", "en-gb").unwrap(),
        ),
        ("'2020' ^^ xsd:gYear", typed("2020", xsd::G_YEAR)),
    ] {
        let grammar = grammar(&format!("[:p = {text}]"));
        let Path::Test { target, .. } = &grammar.syntax().rules[0].alternatives[0] else {
            panic!("{text}");
        };
        assert_eq!(*target, Some(Term::from(literal)));
    }
}

#[test]
fn an_error_marks_its_place_and_says_why() {
    for (text, marked, reason) in [
        ("# nothing", "", "is empty"),
        ("S -> :a S :b | Empty", "Empty", "no rule `Empty`"),
        ("Start -> :a Strat", "Strat", "did you mean `Start`?"),
        ("S -> http://example.org/p", "http:", "between `<` and `>`"),
        ("S -> eps", "eps", "did you mean `epsilon`?"),
        (":a S", "S", "no rule `S`"),
        ("S -> rdsf:label", "rdsf:", "did you mean `rdfs:`?"),
        ("S -> example:p", "example:", "PREFIX example:"),
        ("S ->", "", "`epsilon`"),
        ("S -> :a | | :b", "|", "`epsilon`"),
        ("S -> \nT -> :a", "T", "`epsilon`"),
        ("S -> :a /", "", "expected a path"),
        ("S -> (:a\nT -> :b", "(", "never closed"),
        ("S -> [:a)", ")", "expected `]`"),
        ("S -> :a)", ")", "closes nothing"),
        ("S -> :a+?", "?", "parentheses"),
        ("S -> :a{2}{3}", "{", "parentheses"),
        ("S -> :a{3,2}", "{3,2}", "at least 3 and at most 2"),
        ("S -> :a{,2}", ",", "whole number"),
        ("S -> :a{1.5}", "1.5", "whole number"),
        ("a -> :a", "a", "reserved"),
        ("S -> :a ; not -> :b", "not", "reserved"),
        ("PREFIX -> :a", "PREFIX", "reserved"),
        (":s -> :a", ":s", "a rule's name"),
        ("S -> :a :t -> :b", "->", "no rule's name"),
        ("My rule -> :a", "My", "belongs to no rule"),
        ("S = :a", "=", "expected `->`"),
        ("S -> :a.", ".", "full stop"),
        ("@prefix e: <urn:e> .", "@", "PREFIX name:"),
        ("PREFIX e <urn:e> a", "e", "ends in `:`"),
        ("S -> <relative>", "<relative>", "no base"),
        ("S -> <urn:a b>", "<urn:a", "no closing"),
        ("S -> <urn:%zz>", "<urn:%zz>", "not a valid IRI"),
        ("S -> !S", "S", "expected a predicate"),
        ("S -> !(:a | :b$i)", ":b$i", "under `!`"),
        ("S -> [not [$p]]", "$p", "under `not`"),
        ("S -> :a$i (:b | $i)", "$i", "both bare and after a prefix"),
        ("S -> $1", "$1", "needs a name"),
        ("S -> :a & not $p", "$p", "under `not`"),
        ("S -> [not :a [S]]", "S", "through `not`: S -> not S"),
        (
            "S -> T ; T -> :a & not U ; U -> :b V | U ; V -> S?",
            "U",
            "`T` depends on itself through `not`: T -> not U -> V -> S -> T",
        ),
        ("S -> not :a", "not", "node test"),
        ("S -> not :a & not :b", "not", "needs pairs"),
        ("S -> :a not :b", "not", "start of a conjunct"),
        ("S -> :a & not", "", "expected a path"),
        ("S -> :a cfpq:isIRI", "cfpq:isIRI", "`[cfpq:isIRI]`"),
        (
            "S -> [cfpq:isBlank = :a]",
            "cfpq:isBlank",
            "test of its own",
        ),
        ("S -> [:a = S]", "S", "an IRI or a literal"),
        ("S -> [:a = 'x]", "'x]", "closing quote"),
        ("S -> [:a = 'x'@1]", "@1", "language tag"),
        ("S -> grammar:alias", "grammar:alias", "cannot be an edge"),
        ("S -> !cfpq:path", "cfpq:path", "cannot be an edge"),
        ("S -> grammar:$name", "grammar:$name", "cannot be an edge"),
    ] {
        let error = refusal(text);
        assert_eq!(&text[error.range().unwrap()], marked, "{error}");
        assert!(error.to_string().contains(reason), "{error}");
    }
    grammar("S -> :a$i | $i | cfpq:text | [not :a] $p [S]");
}

#[test]
fn an_error_shows_its_line_with_a_caret() {
    let error = refusal("Up -> :a\r\n\rS -> :猫\tUpp # \u{1b}[2J").in_source("g.cfg");
    assert_eq!((error.line(), error.column()), (Some(3), Some(9)));
    let expected = r"g.cfg: line 3, column 9: there is no rule `Upp`
  S -> :猫    Upp # \u001B[2J
              ^^^
help: did you mean `Up`?";
    assert_eq!(error.to_string(), expected);

    let long = ":a ".repeat(1000);
    assert!(refusal(&format!("{long} \u{7} {long}")).to_string().len() < 400);
}

#[test]
fn another_rule_can_be_the_start() {
    let both = grammar("S -> :a Down ; Down -> :b+");
    let down = both.with_start("Down").unwrap();
    assert_eq!(down.normal_form(), grammar(":b+").normal_form());
    assert_eq!(rules(&down.syntax().to_string())[0], "Down -> :b+");
    let error = both.with_start("down").unwrap_err();
    assert_eq!(error.help(), Some("did you mean `Down`?"));
}

#[test]
fn a_rule_that_derives_nothing_is_warned_of() {
    let warnings = grammar("S -> :a | T ; T -> :a T :b ; U -> epsilon").warnings();
    assert!(matches!(&warnings[..], [only] if only.contains("`T` derives nothing")));
    let many: String = (0..30).map(|n| format!("R{n} -> :a R{n}\n")).collect();
    assert_eq!(
        grammar(&many).warnings()[10],
        "20 more rules derive nothing"
    );
}

#[test]
fn only_a_conjunction_on_the_path_counts() {
    assert!(grammar("S -> :a T ; T -> :a & :b").has_conjunction());
    assert!(!grammar("S -> [T] S? ; T -> :a & :b").has_conjunction());
}

#[test]
fn every_built_in_is_valid_and_says_what_it_is() {
    assert!(BUILT_IN.iter().any(|&(name, _)| name == "same-generation"));
    for (name, text) in BUILT_IN {
        assert!(text.starts_with("# "), "{name}");
        assert!(Grammar::built_in(name).unwrap().warnings().is_empty());
    }
}

#[test]
fn a_grammar_printed_and_parsed_again_is_the_same() {
    let random = (0..1000).map(|seed| random_syntax(&mut Rng::with_seed(seed), Features::ALL));
    let odd = [
        "PREFIX e: <urn:old:> S -> e:x_$i e:a\\.b PREFIX e: <urn:new:> S -> e:$i :é",
        "[(not :a & :b)] (not :a :b & :c | :d) [not <urn:oxcfpq:isBlank>]",
        "[:a = '\\u001B\\u202E\"'@en--rtl] ^!() ^^:a",
    ];
    for syntax in random.chain(odd.map(|text| grammar(text).syntax().clone())) {
        let text = syntax.to_string();
        let again = Grammar::parse(&text, &Prologue::default()).unwrap();
        assert_eq!(again.syntax().rules, syntax.rules, "{text}");
    }
}

#[test]
fn a_matched_predicate_starts_with_a_valid_iri() {
    let error = Grammar::parse("PREFIX e: <http://> e:host:port$i", &Prologue::default());
    assert!(error.unwrap_err().message().contains("not a valid IRI"));
}

#[test]
fn a_mutated_grammar_gives_a_grammar_or_an_error() {
    const PIECES: &str = "-> → ::= ; | & / ^ ^^ ! ? * + ( ) [ ] { } , = $ $i : . < > \" ''' \\ \
        \\u % @ # 0 9e ε é a S not epsilon PREFIX BASE \n \r \u{0} \u{feff}";
    let pieces: Vec<&str> = PIECES.split(' ').chain([" ", ""]).collect();
    let mut accepted = 0;
    for seed in 0..4000 {
        let rng = &mut Rng::with_seed(seed);
        let mut text = random_syntax(rng, Features::ALL).to_string();
        for _ in 0..rng.usize(1..4) {
            let start = rng.usize(..=text.len());
            let range = start..text.len().min(start + rng.usize(..3));
            if text.get(range.clone()).is_some() {
                text.replace_range(range, pieces[rng.usize(..pieces.len())]);
            }
        }
        match Grammar::parse(&text, &prologue()) {
            Ok(parsed) => {
                grammar(&parsed.chomsky_normal_form().unwrap());
                accepted += 1;
            }
            Err(error) => {
                assert!(text.get(error.range().unwrap()).is_some(), "seed {seed}");
                assert!(
                    !error
                        .to_string()
                        .contains(|c: char| c.is_control() && c != '\n')
                );
            }
        }
    }
    assert!((100..3900).contains(&accepted));
}

#[test]
fn a_property_path_is_a_grammar() {
    use PropertyPathExpression::{Alternative, NegatedPropertySet, Reverse, Sequence, ZeroOrMore};
    let edge = |local| Box::new(PropertyPathExpression::from(zoo(local)));
    let choice = Alternative(edge("b"), Box::new(NegatedPropertySet(vec![zoo("c")])));
    let front = Sequence(edge("a"), Box::new(ZeroOrMore(Box::new(choice))));
    let path = Sequence(Box::new(front), Box::new(Reverse(edge("a"))));
    let converted = Grammar::from_path(&path).unwrap();
    assert_eq!(
        converted.syntax().rules,
        grammar(":a (:b | !:c)* ^:a").syntax().rules
    );

    let name = NamedNode::new_unchecked("urn:oxcfpq:grammar:g");
    let path = Sequence(
        Box::new(name.clone().into()),
        Box::new(Reverse(Box::new(name.clone().into()))),
    );
    assert!(Grammar::from_path(&path).is_err());
    let named = grammar("T -> :c ; U -> :a U? T").with_start("U").unwrap();
    let converted = Grammar::from_path_over(&path, &[(name, named)]).unwrap();
    let expected = grammar("S -> U ^U ; T -> :c ; U -> :a U? T");
    assert_eq!(converted.normal_form(), expected.normal_form());

    let flat = (0..2000).fold(*edge("a"), |path, _| Sequence(Box::new(path), edge("b")));
    assert!(Grammar::from_path(&flat).is_ok());
    let deep = (0..=MAX_NESTING).fold(*edge("a"), |path, _| Reverse(Box::new(path)));
    assert!(
        Grammar::from_path(&deep)
            .unwrap_err()
            .message()
            .contains("limit")
    );
}
