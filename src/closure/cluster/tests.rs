//! Workers on threads of this process, held to the reference. `tests/suite/cluster` has processes.

use std::net::TcpStream;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::channel::{self, Frame};
use super::partition::Partition;
use super::protocol::{Assignment, Greeting, Member, Reply, Request};
use super::{Cluster, Worker, handshake};
use crate::budget::{Budget, Interrupt, Memory};
use crate::closure::{Backend, Body, Closure, ClosureError, Problem, Settings, random, reference};
use crate::index::narrow;
use crate::matrix::{Edges, Node, Row};

/// Workers that share one memory, and run until the tests end.
fn start(workers: usize, memory: &Arc<Memory>) -> Arc<Cluster> {
    let addresses = (0..workers).map(|_| {
        let worker = Worker::bind("127.0.0.1:0", None, Arc::clone(memory)).unwrap();
        let address = worker.address().unwrap().to_string();
        thread::spawn(|| worker.run());
        address
    });
    Arc::new(Cluster {
        addresses: addresses.collect(),
        secret: None,
    })
}

fn closure(problem: &Problem, cluster: &Arc<Cluster>) -> Closure {
    let settings = Settings {
        backend: Backend::Cluster,
        cluster: Arc::clone(cluster),
        ..Settings::default()
    };
    Closure::new(Arc::new(problem.clone()), settings)
}

fn eventually(condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60));
        thread::sleep(Duration::from_millis(2));
    }
}

/// `S -> a S | a` on two edges from each node to some of the next ones.
fn reach(nodes: u32) -> Problem {
    let mut random = Rng::with_seed(1);
    let sources = (0..nodes - 1).flat_map(|node| [node; 2]);
    let edges = sources.map(|node| (node, random.u32(node + 1..nodes.min(node + 100))));
    Problem {
        nodes: nodes as usize,
        terminals: vec![Edges::new(nodes as usize, &edges.collect::<Vec<_>>())],
        rules: vec![
            vec![Body::Edge(0)],
            vec![Body::Sequence(0, 1), Body::Edge(0)],
        ],
        start: 1,
        reflexive: false,
    }
}

fn check(problem: &Problem, cluster: &Arc<Cluster>, random: &mut Rng, seed: u64) {
    let (budget, nodes) = (&Budget::unlimited(), narrow(problem.nodes));
    let (expected, _) = reference::solve(problem, budget).unwrap();
    let check_row = |source: Node, row: &Row| {
        let [found, wanted] = [row, &expected.row(source)].map(|row| Vec::from_iter(row.iter()));
        assert_eq!(
            found, wanted,
            "seed {seed}, row {source}: {:?}",
            problem.rules
        );
    };
    let closure = closure(problem, cluster);
    // Bound sources first, so that later requests build on finished rows.
    for _ in 0..[0, 0, 1, 4][random.usize(..4)] {
        let count = [1, 3, 40][random.usize(..3)];
        let sources: Vec<_> = (0..count).map(|_| random.u32(..nodes)).collect();
        let rows = closure.rows(&sources, budget).unwrap();
        assert_eq!(rows.len(), count);
        (sources.iter().zip(&rows)).for_each(|(&source, row)| check_row(source, row));
    }
    let end = random.u32(..=nodes);
    let pairs: usize = (0..end).map(|node| expected.row_len(node)).sum();
    assert_eq!(
        closure.count(end, budget).unwrap(),
        pairs as u64,
        "seed {seed}"
    );
    let scanned = closure
        .scan(end..nodes, budget)
        .unwrap()
        .map(Result::unwrap);
    let scanned = scanned.inspect(|(source, row)| check_row(*source, row));
    assert!(scanned.map(|(source, _)| source).eq(end..nodes));
    assert!(closure.is_remote());
    let whole = closure.all(budget).unwrap();
    (0..nodes).for_each(|source| check_row(source, &whole.row(source)));
}

fn check_random(seeds: std::ops::Range<u64>) {
    let memory = Memory::new(usize::MAX);
    let clusters = [1, 2, 3, 4].map(|workers| start(workers, &memory));
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let nodes = [1, 5, 12, 30, 70][random.usize(..5)];
        let problem = random::problem(random, nodes);
        let problem = if random.bool() {
            problem.reversed()
        } else {
            problem
        };
        check(&problem, &clusters[random.usize(..4)], random, seed);
    }
    eventually(|| memory.used() == 0);
}

#[test]
fn random_problems_agree_with_the_reference_on_one_to_four_workers() {
    check_random(0..200);
}

#[test]
#[ignore = "slow without optimisation"]
fn many_more_random_problems_agree() {
    check_random(200..4000);
}

#[test]
fn rows_that_extend_others_arrive_whole() {
    let cluster = start(3, &Memory::new(usize::MAX));
    let mut problem = reach(300);
    let chain: Vec<_> = (1..300).map(|node| (node - 1, node)).collect();
    problem.terminals = vec![Edges::new(300, &chain)];
    check(&problem, &cluster, &mut Rng::with_seed(0), 0);
}

#[test]
fn every_node_has_one_owner_and_a_place_of_its_own() {
    for (nodes, workers) in [(0, 2), (1, 4), (100, 3), (1000, 7), (1024, 4)] {
        let (partition, mut owned) = (Partition::new(nodes, workers), 0);
        for worker in 0..narrow(workers) {
            for (place, node) in (0..).zip(partition.nodes(worker, 0, narrow(nodes))) {
                assert_eq!(
                    (partition.owner(node), partition.place(node)),
                    (worker, place)
                );
                assert!((place as usize) < partition.places(nodes));
                owned += 1;
            }
        }
        assert_eq!(owned, nodes);
    }
}

#[test]
fn a_job_ends_with_its_request() {
    let memory = Memory::new(usize::MAX);
    let closure = closure(&reach(500), &start(2, &memory));
    let budget = Budget::unlimited();
    closure.count(500, &budget).unwrap();
    assert!(memory.used() > 0);
    drop(budget);
    eventually(|| memory.used() == 0);
}

#[test]
fn cancelling_frees_the_workers_whether_they_compute_or_wait() {
    let memory = Memory::new(usize::MAX);
    let cluster = start(2, &memory);
    let (large, budget) = (closure(&reach(200_000), &cluster), Budget::unlimited());
    thread::scope(|scope| {
        let counted = scope.spawn(|| large.count(1, &budget));
        eventually(|| memory.used() > 30 << 20);
        budget.cancel();
        let error = counted.join().unwrap().unwrap_err();
        assert!(matches!(
            error,
            ClosureError::Interrupted(Interrupt::Cancelled)
        ));
    });
    eventually(|| memory.used() == 0);

    let budget = Budget::unlimited();
    let mut scan = closure(&reach(500), &cluster)
        .scan(0..500, &budget)
        .unwrap();
    scan.next().unwrap().unwrap();
    budget.cancel();
    eventually(|| memory.used() == 0);
    assert!(scan.last().unwrap().is_err());
}

#[test]
fn every_memory_limit_gives_the_answer_or_names_the_limit() {
    let problem = reach(2000);
    let local = Closure::new(Arc::new(problem.clone()), Settings::default());
    let expected = local.count(2000, &Budget::unlimited()).unwrap();
    let limits = [1, 30, 100, 400, 4000, 8400, 8800, 9200, 16_000];
    let fits = limits.map(|kibibytes| {
        let memory = Memory::new(kibibytes << 10);
        let counted = closure(&problem, &start(2, &memory)).count(2000, &Budget::unlimited());
        eventually(|| memory.used() == 0);
        match &counted {
            Ok(pairs) => assert_eq!(*pairs, expected),
            Err(error) => assert!(
                error.to_string().contains(": the memory limit of"),
                "{error}"
            ),
        }
        counted.is_ok()
    });
    assert!(!fits[0] && fits[limits.len() - 1]);
}

#[test]
fn a_malformed_request_fails_its_job_alone() {
    let memory = Memory::new(100 << 20);
    let cluster = start(1, &memory);
    let load = |change: fn(&mut Assignment)| {
        let mut assignment = Assignment::new(reach(10), &cluster.addresses);
        change(&mut assignment);
        Frame::new(&Request::Load(assignment))
    };
    let after_loading = |request| vec![load(|_| {}), Frame::new(&request)];
    let solve = |head, sources| Request::Solve { head, sources };
    let cases = [
        vec![Frame::new(&[0xff_u8; 20])],
        vec![Frame::new(&Request::Count(1))],
        vec![load(|it| it.nodes = 3)],
        vec![load(|it| it.nodes = usize::MAX)],
        vec![load(|it| it.start = 2)],
        vec![load(|it| it.addresses.clear())],
        vec![load(|it| it.rules[0].push(Body::Edge(1)))],
        vec![load(|it| it.rules[0].push(Body::Unit(9)))],
        vec![load(|_| {}), load(|_| {})],
        after_loading(solve(7, None)),
        after_loading(solve(1, Some(vec![10]))),
        after_loading(Request::Count(10)),
        after_loading(Request::Fetch {
            head: 1,
            sources: vec![0],
            bytes: 0,
        }),
    ];
    for (frames, number) in cases.into_iter().zip(0..) {
        let mut socket: TcpStream = handshake::connect(&cluster.addresses[0], None).unwrap();
        let job = [number; 32];
        let greeting = Frame::new(&Greeting::Coordinator(Member { job, index: 0 }));
        for frame in [greeting].iter().chain(&frames) {
            std::io::Write::write_all(&mut socket, frame.bytes()).unwrap();
        }
        let replies = frames
            .iter()
            .map(|_| channel::read(&mut socket, &Budget::unlimited()));
        let last: Reply = replies
            .collect::<Result<Vec<_>, _>>()
            .unwrap()
            .remove(frames.len() - 1);
        assert!(
            matches!(last, Reply::Failed { cause, .. } if cause.contains("malformed")),
            "case {number}"
        );
    }
    eventually(|| memory.used() == 0);
    check(&reach(10), &cluster, &mut Rng::with_seed(0), 0);
}
