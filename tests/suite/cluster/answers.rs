//! The right answers, through every front end.

use std::thread;

use fastrand::Rng;
use oxcfpq::oxigraph::model::NamedNode;

use super::*;
use crate::public_data::rows;

/// A path over `rules`, of which only `lower` may stand under `not`.
fn random_path(rng: &mut Rng, rules: &[&str], lower: &[&str], depth: u32) -> String {
    if depth == 0 {
        let leaves = [&[":p", ":q", "^:p", ":call_1", "!:p"], rules, rules].concat();
        return leaves[rng.usize(..leaves.len())].into();
    }
    let [x, y] = [0, 1].map(|_| random_path(rng, rules, lower, depth - 1));
    let negated = random_path(rng, lower, &[], 0);
    match rng.u8(..12) {
        0..3 => format!("({x} {y})"),
        3 => format!("({x} | {y})"),
        4 => format!("({x})+"),
        5 => format!("({x})*"),
        6 => format!("({x} & {y})"),
        7 => format!("({x} & not {negated})"),
        8 => format!("([{x}] {y})"),
        9 => format!("({x} [not {negated}])"),
        10 => format!("({x} [{y} = :n1])"),
        _ => format!("^({x})"),
    }
}

fn random_grammar(rng: &mut Rng) -> String {
    let names = ["S", "A", "B"];
    let rule = |first: usize| {
        let (rules, lower) = (&names[first..], &names[first + 1..]);
        let [one, two, inner] = [2, 1, 0].map(|depth| random_path(rng, rules, lower, depth));
        let matched = match rng.u8(..3) {
            0 => format!("| :call_$i {inner}? :ret_$i"),
            1 => format!("| $x {inner} ^$x"),
            _ => "| :q".into(),
        };
        format!("{} -> {one} | {two} {matched}\n", names[first])
    };
    (0..names.len()).map(rule).collect()
}

fn sorted_pairs(database: &Database, query: &PairQuery) -> Vec<String> {
    let pairs = database.request().pairs(query).unwrap().map(Result::unwrap);
    let mut pairs: Vec<_> = pairs.map(|(from, to)| format!("{from} {to}")).collect();
    pairs.sort();
    pairs
}

#[test]
fn random_grammars_agree_with_the_reference_on_one_to_four_workers() {
    let (workers, mut pairs) = (Workers::start(4, &[]), 0);
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (rules, nodes) = (random_grammar(rng), rng.u32(4..40));
        let labels = ["p", "p", "q", "call_1", "call_2", "ret_1", "ret_2"];
        let edge = |_| (rng.u32(..nodes), labels[rng.usize(..7)], rng.u32(..nodes));
        let data = turtle((0..nodes * 3).map(edge));
        let addresses = workers.addresses().into_iter().take(rng.usize(1..=4));
        let cluster = database(&data, workers.options().with_workers(addresses));
        let reference = database(&data, Options::new().with_backend(Backend::Reference));
        // The last node is in no graph.
        let mut ends = |count| {
            let node =
                |_| NamedNode::new_unchecked(format!("http://example.org/n{}", rng.u32(..=nodes)));
            (0..count).map(node).collect::<Vec<_>>()
        };
        for query in [
            query(&rules),
            query(&rules).with_sources(ends(2)),
            query(&rules).with_targets(ends(3)),
            query(&rules).with_sources(ends(40)).with_targets(ends(5)),
        ] {
            let expected = sorted_pairs(&reference, &query);
            assert_eq!(
                sorted_pairs(&cluster, &query),
                expected,
                "seed {seed}:\n{rules}"
            );
            let request = cluster.request();
            assert_eq!(request.count_pairs(&query).unwrap(), expected.len() as u64);
            assert_eq!(
                request.numbered_pairs(&query).unwrap().iter().count(),
                expected.len()
            );
            pairs += expected.len();
        }
    }
    assert!(pairs > 5000, "the grammars relate only {pairs} pairs");
}

#[test]
fn every_command_prints_what_it_prints_on_the_cpu() {
    let workers = Workers::start(3, &[]).0;
    let addresses: Vec<_> = workers.iter().map(|it| it.address.to_string()).collect();
    let join = "SELECT * { ?x rdfs:label ?name ; grammar:same-generation ?y } ORDER BY ?x ?y ?name";
    let commands: [&[&str]; 6] = [
        &["pairs", "-g", "same-generation"],
        &["pairs", "-g", "ancestors", "--paths"],
        &["compare", "-g", "same-generation", "--json"],
        &["query", "-q", "SELECT * { ?x grammar:same-generation ?y }"],
        &[
            "query",
            "-q",
            "SELECT ?x (COUNT(*) AS ?n) { ?x grammar:ancestors ?y } GROUP BY ?x ORDER BY ?x",
        ],
        &["query", "-q", join],
    ];
    for arguments in commands {
        let command = || {
            let mut command = oxcfpq();
            command
                .args(arguments)
                .args(["--data", "ontologies/pizza.ttl"]);
            command
        };
        let on_cluster = ["--backend", "cluster", "--workers", &addresses.join(",")];
        let [expected, found] = [&[][..], &on_cluster].map(|flags| {
            let text = stdout(command().args(flags));
            let lines = text.lines().filter(|line| !line.contains("seconds"));
            lines.map(str::to_owned).collect::<Vec<_>>()
        });
        assert_eq!(found, expected, "{arguments:?}");
    }
}

#[test]
fn stats_name_the_back_end() {
    let (workers, data) = (Workers::start(2, &[]), file(&two_cycles()));
    let output = (counting(workers.command("pairs", &data), QUICK).arg("--stats")).output();
    let stats: serde_json::Value = serde_json::from_slice(&output.unwrap().stderr).unwrap();
    assert_eq!(stats["backend"], "cluster");
}

#[test]
fn the_coordinator_need_not_hold_the_answer() {
    let rng = &mut Rng::with_seed(0);
    let data = file(&turtle(
        (0..18_000).map(|edge| (edge / 3, "p", rng.u32(..6000))),
    ));
    let (workers, grammar) = (Workers::start(3, &[]), format!("{PREFIX}:p{{5}}"));
    let limited = |name, arguments: &[&str]| {
        let mut command = workers.command(name, &data);
        command.args(["--memory-limit", "3M"]).args(arguments);
        command
    };
    let on_cpu = |arguments: &[&str]| {
        let mut command = oxcfpq();
        command
            .args(["pairs", "--format", "ttl", "--data"])
            .arg(data.path())
            .args(arguments);
        counting(command, ":p{5}")
    };
    let count = stdout(&mut on_cpu(&[]));
    let pairs: usize = count.trim().parse().unwrap();
    assert_fails(
        &on_cpu(&["--memory-limit", "3M"]).output().unwrap(),
        1,
        &["limit of 3 MiB"],
    );

    assert_eq!(
        stdout(&mut limited(
            "pairs",
            &["--grammar-text", &grammar, "--count"]
        )),
        count
    );
    let listed = stdout(&mut limited("pairs", &["--grammar-text", &grammar]));
    assert_eq!(listed.lines().count(), 1 + pairs);
    let select = |what, rest| {
        let query = format!("{PREFIX}SELECT {what} {{ ?x cfpq:path (':p{{5}}' ?y) }} {rest}");
        stdout(&mut limited("query", &["--query", &query]))
    };
    assert!(select("(COUNT(*) AS ?n)", "").ends_with(&count));
    assert_eq!(select("*", "").lines().count(), 1 + pairs);
    let sizes = select("(COUNT(*) AS ?n)", "GROUP BY ?x");
    let sizes = sizes
        .lines()
        .skip(1)
        .map(|size| size.parse::<usize>().unwrap());
    assert_eq!(sizes.sum::<usize>(), pairs);

    // A comparison needs every row in one place.
    let compared = limited(
        "compare",
        &[
            "--grammar-text",
            &grammar,
            "--path",
            "<http://example.org/p>",
        ],
    )
    .output();
    assert_fails(&compared.unwrap(), 1, &["limit of 3 MiB", "--memory-limit"]);
}

#[test]
fn a_server_runs_several_queries_on_the_same_workers_at_once() {
    let (workers, data) = (Workers::start(3, &[]), file(&two_cycles()));
    let server = Server::run(workers.command("serve", &data).args(["--max-queries", "8"]));
    let count = |pattern: &str| server.rows(&format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"));
    // Its job stays open, as nobody reads the answer.
    let listing = format!("SELECT * {{ ?x cfpq:path ('{QUICK}' ?y) }}");
    let stalled = server.stall(&crate::server::running::query_request(&listing));
    thread::scope(|scope| {
        for _ in 0..5 {
            scope.spawn(|| {
                assert_eq!(
                    count(&format!("?x cfpq:path ('{QUICK}' ?y)")),
                    [QUICK_PAIRS.to_string()]
                );
                assert_eq!(
                    count(":n5 cfpq:path (':a{2}' ?x) . ?x cfpq:path (':a+' ?y)"),
                    ["1999"]
                );
            });
        }
    });
    drop(stalled);
    // Each of the eleven queries had at least one job.
    (0..11).for_each(|_| workers.await_logs("has ended"));
}

#[test]
fn one_request_may_use_more_grammars_than_it_keeps_jobs() {
    let workers = Workers::start(2, &[]);
    let request = database(&two_cycles(), workers.options()).request();
    let mut first = request.pairs(&query(":a")).unwrap();
    first.next().unwrap().unwrap();
    for steps in (2..20).chain(2..4) {
        assert_eq!(
            request
                .count_pairs(&query(&format!(":a{{{steps}}}")))
                .unwrap(),
            1999
        );
    }
    assert_eq!(first.map(Result::unwrap).count(), 1998);
}

#[test]
#[ignore = "needs the public data"]
fn program_graphs_have_their_published_counts() {
    let workers = Workers::start(4, &[]);
    for row in rows(9, |data| data.starts_with("programs/")) {
        let database = database("", workers.options());
        database.load(row.file()).unwrap();
        let count = database
            .request()
            .count_pairs(&PairQuery::named(&row.grammar));
        assert_eq!(count.unwrap(), row.pairs, "{}", row.data);
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "slow without optimisation"]
fn an_idle_worker_gives_its_memory_back_to_the_system() {
    let (workers, rng) = (Workers::start(1, &[]), &mut Rng::with_seed(0));
    let edges = (1000..100_000).map(|edge| (edge / 2, "p", edge / 2 - rng.u32(1..500)));
    let dag = database(&turtle(edges), workers.options());
    dag.request().count_pairs(&query(":p+")).unwrap();
    let kibibytes = |name: &str| -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", workers.0[0].process.id()));
        let status = status.unwrap();
        let line = status.lines().find(|line| line.starts_with(name)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    };
    assert!(kibibytes("VmHWM") > 100_000);
    let has_shrunk = (0..600).any(|_| {
        thread::sleep(std::time::Duration::from_millis(100));
        kibibytes("VmRSS") < kibibytes("VmHWM") / 3
    });
    assert!(has_shrunk);
}
