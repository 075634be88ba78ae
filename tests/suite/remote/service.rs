//! `SERVICE` notices a cut answer, and its wait can be cancelled.

use std::net::TcpListener;
use std::thread;

use oxcfpq::{Database, Error, Options};
use oxigraph::sparql::QueryResults;
use oxigraph::store::Store;

use super::mock::{CUTS, Mock, chain};

fn database() -> Database {
    let options = Options::new().with_remote_service(true);
    Database::with_options(Store::new().unwrap(), options).unwrap()
}

/// The number of solutions of `pattern`, in which `REMOTE` is a `SERVICE` for all triples.
fn solutions(mock: &Mock, pattern: &str) -> Result<usize, Error> {
    let pattern = pattern.replace("REMOTE", &format!("<{}> {{ ?s ?p ?o }}", mock.url));
    match database().query(&format!("SELECT * {{ {pattern} }}"))? {
        QueryResults::Solutions(solutions) => Ok(solutions.collect::<Result<Vec<_>, _>>()?.len()),
        _ => panic!("not a SELECT"),
    }
}

#[test]
fn each_way_of_cutting_is_an_error_wherever_the_service_stands() {
    let caps = [
        (
            "limit of 7 rows of 150",
            Mock::new(&chain(150), |_, reply| reply.cap(7)),
        ),
        (
            "limit of 100 rows of 150",
            Mock::new(&chain(150), |_, reply| reply.rows().truncate(100)),
        ),
    ];
    let cuts = CUTS.map(|(reason, cut)| (reason, Mock::new(&chain(50), cut)));
    for (reason, mock) in caps.into_iter().chain(cuts) {
        for pattern in [
            "SERVICE REMOTE",
            "FILTER NOT EXISTS { SERVICE REMOTE }",
            "BIND(1 AS ?s) MINUS { SERVICE REMOTE }",
        ] {
            let error = solutions(&mock, pattern).unwrap_err().to_string();
            assert!(error.contains(reason), "{pattern}: {error}");
        }
        assert_eq!(solutions(&mock, "SERVICE SILENT REMOTE").unwrap(), 1);
    }
}

#[test]
fn an_answer_that_only_looks_cut_is_whole() {
    let at_cap = Mock::new(&chain(7), |_, reply| reply.cap(7));
    assert_eq!(solutions(&at_cap, "SERVICE REMOTE").unwrap(), 7);
    let quoting = Mock::new("[] :p '## Query cancelled', '!!!!>>#' .", |_, reply| {
        reply.relabel(|old, _| format!("nodeID://{old}"));
    });
    assert_eq!(solutions(&quoting, "SERVICE REMOTE").unwrap(), 2);
    assert_eq!(quoting.asked().len(), 1);
}

#[test]
fn cancel_ends_the_wait_for_a_silent_server() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let request = database().request();
    let canceller = request.clone();
    // The connection stays open until the query has ended, so nothing else can end it.
    let server = thread::spawn(move || listener.accept().inspect(|_| canceller.cancel()));
    let result = request.query(&format!(
        "ASK {{ SERVICE SILENT <http://{address}/> {{ ?s ?p ?o }} }}"
    ));
    assert!(matches!(result, Err(Error::Cancelled)));
    server.join().unwrap().unwrap();
}
