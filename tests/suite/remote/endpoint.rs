//! `--endpoint` gives the whole answer or an error, whatever the server does to its pages.

use std::fs;
use std::time::{Duration, Instant};

use super::mock::{Asked, CUTS, Mock, Reply, chain};
use super::*;

/// Runs `command` with a grammar whose `:` is `urn:x:`.
fn ask(command: &str, url: &str, grammar: &str, flags: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("grammar.cfg");
    fs::write(&file, format!("PREFIX : <urn:x:> {grammar}")).unwrap();
    run(&[
        &[
            command,
            "--endpoint",
            url,
            "--grammar",
            file.to_str().unwrap(),
        ],
        flags,
    ]
    .concat())
}

fn count(mock: &Mock, grammar: &str, flags: &[&str]) -> Output {
    ask("pairs", &mock.url, grammar, &[&["--count"], flags].concat())
}

fn honest(_: &Asked, _: &mut Reply) {}

#[test]
fn only_what_the_grammar_needs_is_read_and_saved() {
    let data =
        r#":a :p :b . :b :p "é \"x\"\n"@en, 1 . :a :call_1 :b . :b :ret_1 :c . :u :other :v ."#;
    let mock = Mock::new(data, |_, reply| {
        reply.headers.push("Content-Encoding: gzip".into())
    });
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    for (grammar, pairs, triples) in [
        (":p+", "5", 3),
        (":call_$i :ret_$i", "1", 2),
        (":p*", "12", 6),
    ] {
        assert_eq!(
            stdout(&count(&mock, grammar, &["--save", &file("copy.nt")])),
            pairs
        );
        let saved = fs::read_to_string(file("copy.nt")).unwrap();
        assert_eq!(saved.lines().count(), triples, "{grammar}");
    }
    stdout(&count(&mock, ":p+", &["--save", &file("copy.nt.gz")]));
    assert_eq!(fs::read(file("copy.nt.gz")).unwrap()[..2], [0x1f, 0x8b]);
    let query = r#"ASK { ?s ?p "é \"x\"\n"@en, 1 }"#;
    let again = run(&["query", "--data", &file("copy.nt.gz"), "--query", query]);
    assert_eq!(stdout(&again), "true");
}

#[test]
fn compare_reads_the_predicates_of_its_path_too() {
    let mock = Mock::new(":a :p :b . :b :p :c . :a :q :d .", honest);
    let output = ask("compare", &mock.url, ":p+", &["--path", ":p|:q", "--json"]);
    let report: serde_json::Value = serde_json::from_str(stdout(&output)).unwrap();
    let counts = ["both", "only_path", "only_grammar"].map(|it| report[it].as_u64());
    assert_eq!(counts, [2, 1, 1].map(Some));
}

#[test]
fn graphs_can_be_chosen() {
    let mock = Mock::new(
        ":x :p :y . :g { :a :p :b } :h { :a :p :b . :b :p :c }",
        honest,
    );
    let graphs = ["--endpoint-graph", "urn:x:g", "--endpoint-graph", "urn:x:h"];
    assert_eq!(stdout(&count(&mock, ":p+", &graphs)), "3");
    assert_eq!(stdout(&count(&mock, ":p+", &[])), "1");
}

#[test]
fn a_cap_on_rows_is_paged_through_with_or_without_its_header() {
    let announced = Mock::new(&chain(50), |asked, reply| {
        assert!(!asked.query.contains("ORDER BY"));
        reply.cap(7);
    });
    let silent = Mock::new(&chain(50), |_, reply| reply.rows().truncate(7));
    for mock in [announced, silent] {
        assert_eq!(stdout(&count(&mock, ":p+", &[])), "1275");
    }
}

#[test]
fn pages_in_no_stable_order_are_sorted_in_a_way_that_virtuoso_allows() {
    let mock = Mock::new(&chain(50), |asked, reply| {
        let outside_subqueries = asked.query.rsplit('}').next().unwrap();
        if outside_subqueries.contains("ORDER BY") {
            (reply.status, reply.ending) = (500, (0, "Error SR353"));
        } else if !asked.query.contains("ORDER BY") {
            reply.rows().reverse();
        }
        reply.cap(7);
    });
    assert_eq!(stdout(&count(&mock, ":p+", &[])), "1275");
    assert!(mock.asked().iter().any(|it| it.query.contains("ORDER BY")));
}

#[test]
fn a_page_that_is_cut_is_asked_for_again_and_smaller() {
    for (_, cut) in CUTS {
        let mock = Mock::new(&chain(50), move |asked, reply| {
            if asked.query.contains("LIMIT 100000") {
                cut(asked, reply);
            }
        });
        assert_eq!(stdout(&count(&mock, ":p+", &[])), "1275");
    }
}

#[test]
fn an_answer_that_is_always_cut_is_an_error_and_saves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("copy.nt");
    let refused = |mock: Mock, reason| {
        let output = count(&mock, ":p+", &["--save", file.to_str().unwrap()]);
        assert_refused(&output, reason);
        assert!(output.stdout.is_empty());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    };
    std::thread::scope(|scope| {
        for ((reason, cut), cuts_counts) in
            CUTS.into_iter().flat_map(|it| [(it, true), (it, false)])
        {
            let mock = Mock::new(&chain(50), move |asked, reply| {
                if asked.is_count() == cuts_counts {
                    cut(asked, reply);
                }
            });
            scope.spawn(move || assert_refused(&count(&mock, ":p+", &[]), reason));
        }
    });
    let never_past_a_row = |asked: &Asked, reply: &mut Reply| {
        let rows = if asked.is_count() || asked.query.ends_with("OFFSET 0") {
            20
        } else {
            0
        };
        reply.rows().truncate(rows);
    };
    refused(
        Mock::new(&chain(50), never_past_a_row),
        "counts 50 triples of <urn:x:p>, but sent",
    );
    let grows = |asked: &Asked, reply: &mut Reply| {
        if asked.is_count() && asked.number > 2 {
            reply.rows()[0]["oxcfpq_count"]["value"] = "51".into();
        }
    };
    refused(Mock::new(&chain(50), grows), "changed");
}

#[test]
fn blank_nodes_keep_their_identity_or_the_answer_is_refused() {
    let data: String = (0..10)
        .map(|it| format!(":s{it} :p _:b{it} . _:b{it} :q :t{it} . "))
        .collect();
    let with = |cap, label: fn(usize, &str, usize) -> String| {
        let mock = Mock::new(&data, move |asked, reply| {
            reply.cap(cap);
            reply.relabel(|old, rank| label(asked.number, old, rank));
        });
        count(&mock, ":p :q", &[])
    };
    let numbered_anew = |_, _: &str, rank| format!("b{rank}");
    let fresh = |answer, old: &str, _| format!("r{answer}{old}");
    assert_eq!(stdout(&with(100, numbered_anew)), "10");
    assert_eq!(
        stdout(&with(3, |_, old, _| format!("nodeID://{old}"))),
        "10"
    );
    assert_eq!(stdout(&with(3, |_, old, _| old.into())), "10");
    for cap in [3, 10, 19] {
        assert_refused(&with(cap, numbered_anew), "blank nodes");
        assert_refused(&with(cap, fresh), "blank nodes");
    }
}

#[test]
fn retry_after_is_obeyed_within_a_limit() {
    let busy = |seconds: u32| {
        Mock::new(&chain(2), move |asked, reply| {
            if asked.number == 0 {
                reply.status = 429;
                reply.headers.push(format!("Retry-After: {seconds}"));
            }
        })
    };
    let started = Instant::now();
    assert_eq!(stdout(&count(&busy(1), ":p+", &[])), "3");
    assert!(started.elapsed() >= Duration::from_secs(1));
    assert_refused(&count(&busy(86_400), ":p+", &[]), "limit");
    assert_refused(
        &count(&busy(500), ":p+", &["--timeout-s", "0.3"]),
        "time limit",
    );
}

#[test]
fn credentials_go_to_the_endpoint_alone_and_into_no_message() {
    const BASIC: &str = "authorization: basic ywrhonnoywthqa==";
    let has = |mock: &Mock, header| mock.asked().iter().all(|it| it.head.contains(header));
    let (by_flag, by_token) = (Mock::new("", honest), Mock::new("", honest));
    stdout(&count(&by_flag, ":p", &["--endpoint-user", "ada:shaka@"]));
    stdout(&count(&by_token, ":p", &["--endpoint-token", "t0ken"]));
    assert!(has(&by_flag, BASIC) && has(&by_token, "authorization: bearer t0ken"));

    let elsewhere = Mock::new("", |_, reply| reply.status = 401);
    let location = format!("Location: {}", elsewhere.url);
    let redirecting = Mock::new("", move |_, reply| {
        (reply.status, reply.headers) = (302, vec![location.clone()]);
    });
    let url = redirecting.url.replace("//", "//ada:shaka%40@");
    let output = ask("pairs", &url, ":p", &[]);
    assert_refused(&output, "401");
    assert!(has(&redirecting, BASIC) && !has(&elsewhere, "authorization"));
    assert!(!String::from_utf8_lossy(&output.stderr).contains("shaka"));
}

#[test]
fn wrong_usage_is_refused() {
    let pairs = ["pairs", "--grammar", "ancestors"];
    for flags in [
        &["--endpoint", "not an address"][..],
        &[
            "--endpoint",
            "not an address",
            "--data",
            "ontologies/pizza.ttl",
        ],
        &["--save", "copy.nt", "--data", "ontologies/pizza.ttl"],
    ] {
        assert_eq!(
            run(&[&pairs, flags].concat()).status.code(),
            Some(2),
            "{flags:?}"
        );
    }
}
