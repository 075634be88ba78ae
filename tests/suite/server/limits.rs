//! Each limit of the endpoint in `docs/limits.md`, at its value and just past it, under the caps.

use std::io::{self, Read};
use std::net::TcpListener;
use std::time::{Duration, Instant};

use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};

use super::http::{Connection, Response, request};
use super::running::{FORM, QUERY, Server, TURTLE, UPDATE, endless_query, query_request};
use crate::support::{capped, gzip};

fn serve(flags: &str) -> Server {
    Server::run(capped().arg("serve").args(flags.split_whitespace()))
}

fn padded(text: &str, size: usize) -> String {
    text.to_owned() + &" ".repeat(size - text.len())
}

#[track_caller]
fn assert_refused(response: Response, status: u16, limit: &str) {
    let text = response.expect(status).text();
    assert!(text.contains("limit") && text.contains(limit), "{text}");
}

/// The refusal comes first, to show that the server goes on after it.
#[track_caller]
fn check(limit: usize, status: u16, name: &str, send: impl Fn(usize) -> Response) {
    assert_refused(send(limit + 1), status, name);
    let response = send(limit);
    assert!(response.status < 300, "{}", response.text());
}

#[test]
fn size_of_a_request() {
    let server = serve("--max-request-size 1000");
    let check = |send: &dyn Fn(String) -> Response| {
        check(1000, 413, "--max-request-size", |n| {
            send(padded("ASK {}", n))
        });
    };
    let post = |header, body: &[u8]| server.send("POST", "/query", &[QUERY, header], body);
    check(&|query| server.send("POST", "/query", &[QUERY], query));
    check(&|query| {
        let chunks = format!("{:x}\r\n{query}\r\n0\r\n\r\n", query.len());
        post(("Transfer-Encoding", "chunked"), chunks.as_bytes())
    });
    let level = Compression::fast();
    let compressed = |encoding, encoder: &mut dyn Read| {
        let (header, mut body) = (("Content-Encoding", encoding), Vec::new());
        encoder.read_to_end(&mut body).unwrap();
        let cut = post(header, &body[..body.len() / 2]);
        assert!(cut.expect(400).text().contains("broke off"), "{encoding}");
        post(header, &body)
    };
    check(&|it| compressed("gzip", &mut GzEncoder::new(it.as_bytes(), level)));
    check(&|it| compressed("deflate", &mut ZlibEncoder::new(it.as_bytes(), level)));
    check(&|it| compressed("deflate", &mut DeflateEncoder::new(it.as_bytes(), level)));

    for response in [
        // More than the sockets hold: the refusal must reach a client that is still sending.
        server.send("POST", "/update", &[UPDATE], padded("", 20_000_000)),
        post(("Content-Length", "999999999999"), b""),
    ] {
        assert_refused(response, 413, "--max-request-size");
    }
}

#[test]
fn size_of_an_upload() {
    let server = serve("--max-upload-size 1000");
    let data = |size| padded("<urn:a> <urn:p> <urn:b> .", size).into_bytes();
    for target in ["/store?default", "/workbench/upload?name=a.ttl"] {
        let post = |body: Vec<u8>| server.send("POST", target, &[TURTLE], body);
        check(1000, 413, "1000", |n| post(data(n)));
        check(1000, 413, "1000", |n| post(gzip(&data(n))));
    }
}

/// `count` queries of `size` bytes fill the room for bodies. Each is held while its answer streams.
fn check_bodies_held(server: &Server, count: usize, size: usize, limit: &str) {
    let query = padded(&(endless_query() + " #"), size);
    let endless = request("POST", "/query", &[QUERY], query.as_bytes());
    let _readers: Vec<_> = (0..count).map(|_| server.stall(&endless)).collect();
    assert_refused(
        server.send("PUT", "/store?default", &[TURTLE], " "),
        503,
        limit,
    );
    server.query("ASK {}").expect(200);
}

#[test]
fn bodies_held_at_once() {
    let server = serve("--max-request-size 16K --max-upload-size 32K");
    check_bodies_held(&server, 4, 16 << 10, "64 KiB");
}

#[test]
#[ignore = "slow without optimisation"]
fn default_sizes_of_bodies() {
    let server = serve("");
    check(128 << 20, 413, "128 MiB", |n| {
        server.send("POST", "/query", &[QUERY], padded("ASK {} #", n))
    });
    let server = serve("");
    let put = |body: Vec<u8>| server.send("PUT", "/store?default", &[TURTLE], body);
    let mebibyte = format!("#{:1022}\n", "").repeat(1024).into_bytes();
    check(256 << 20, 413, "256 MiB", |n| {
        put([mebibyte.repeat(n >> 20), b"\n".repeat(n % 1024)].concat())
    });
    check(256 << 20, 413, "limit", |n| {
        put([
            gzip(&mebibyte).repeat(n >> 20),
            gzip(&b"\n".repeat(n % 1024)),
        ]
        .concat())
    });
    check_bodies_held(&serve(""), 4, 128 << 20, "512 MiB");
}

/// The HTTP library refuses these itself, with no message.
#[test]
fn size_of_a_url_and_number_of_headers() {
    let server = serve("");
    for (size, status) in [(65_535, 414), (65_534, 200)] {
        let url = padded("/query?query=ASK%7B%7D", size).replace(' ', "+");
        server.send("GET", &url, &[], "").expect(status);
    }
    for (count, status) in [(101, 431), (100, 200)] {
        // `Host` and `Content-Length` make two more.
        let headers = vec![("Accept", "*/*"); count - 2];
        server.send("GET", "/health", &headers, "").expect(status);
    }
}

#[test]
fn parameters_and_parts() {
    let server = serve("");
    check(100_000, 400, "parameters", |n| {
        let form = "query=ASK{}&".to_owned() + &"a=b&".repeat(n - 1);
        server.send("POST", "/query", &[FORM], form)
    });
    check(10_000, 400, "parts", |n| {
        let parts = "--b\r\nContent-Type: text/turtle\r\n\r\n[] a [] .\r\n".repeat(n) + "--b--\r\n";
        let headers = [("Content-Type", "multipart/form-data; boundary=b")];
        server.send("POST", "/store?default", &headers, parts)
    });
}

#[test]
fn queries_at_once() {
    let server = serve("--max-queries 3 --allow-service");
    // A query that waits for this silent service holds its turn, and costs no processor time.
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = service.local_addr().unwrap();
    let query = query_request(&format!(
        "ASK {{ SERVICE <http://{address}/> {{ ?s ?p ?o }} }}"
    ));
    let begin = || {
        let mut client = server.connect();
        client.send(&query).unwrap();
        (client, service.accept().unwrap())
    };
    let _two = [begin(), begin()];
    server.query("ASK {}").expect(200);
    let third = begin();
    let refusal = server.query("ASK {}");
    assert_eq!(refusal.header("retry-after"), Some("1"));
    assert_refused(refusal, 503, "--max-queries");
    server.send("GET", "/health", &[], "").expect(200);
    server.update("CLEAR ALL").expect(204);
    drop(third);
    server.query("ASK {}").expect(200);
}

#[test]
#[ignore = "needs more than 1,024 open files (ulimit -n)"]
fn connections() {
    let server = serve("");
    let is_written = |connection: &mut Connection| {
        let response = connection.exchange(&query_request("ASK { ?s ?p ?o }"));
        response.unwrap().expect(200).text() == "true"
    };
    let mut open = Vec::new();
    for _ in 0..1024 {
        open.push(server.connect());
        assert!(!is_written(open.last_mut().unwrap()));
    }
    let mut waiting = server.connect();
    let write = request("PUT", "/store?default", &[TURTLE], b"[] a [] .");
    waiting.send(&write).unwrap();
    assert!(!open.iter_mut().any(is_written));
    open.pop();
    waiting.read_head().unwrap().expect(204);
    assert!(is_written(&mut open[0]));
}

/// That no client is dropped early stands for the side below, which a busy machine could not hit.
#[test]
fn silence_of_a_client() {
    let server = serve("--client-timeout-s 2");
    let headers = [TURTLE, ("Content-Length", "100")];
    let unfinished = request("PUT", "/store?default", &headers, b"<urn:a> ");
    let cases: [&(dyn Fn() + Sync); 3] = [
        &|| assert_eq!(server.connect().0.read(&mut [0]).unwrap(), 0),
        &|| {
            let response = server.connect().exchange(&unfinished).unwrap();
            assert_refused(response, 408, "--client-timeout-s");
        },
        &|| {
            let mut reader = server.stall(&query_request(&endless_query()));
            assert!(
                server
                    .await_log("broken off")
                    .contains("--client-timeout-s")
            );
            let end = io::copy(&mut reader.0, &mut io::sink()).unwrap_err();
            assert_eq!(end.kind(), io::ErrorKind::ConnectionReset);
        },
    ];
    std::thread::scope(|scope| {
        for until_dropped in cases {
            scope.spawn(move || {
                let started = Instant::now();
                until_dropped();
                assert!(started.elapsed() >= Duration::from_secs(2));
            });
        }
    });
}
