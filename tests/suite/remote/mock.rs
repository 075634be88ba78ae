//! An endpoint that Oxigraph answers, and whose replies each test spoils in its own way.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use oxigraph::io::RdfFormat;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use serde_json::Value;

#[derive(Clone)]
pub struct Asked {
    /// The request line and the headers, in lower case.
    pub head: String,
    pub query: String,
    /// How many requests came before.
    pub number: usize,
}

impl Asked {
    pub fn is_count(&self) -> bool {
        self.query.contains("COUNT(")
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: Vec<String>,
    pub json: Value,
    /// The share of the JSON that is sent, in percent, and what follows it.
    pub ending: (usize, &'static str),
}

impl Reply {
    pub fn rows(&mut self) -> &mut Vec<Value> {
        self.json["results"]["bindings"].as_array_mut().unwrap()
    }

    /// As Virtuoso caps an answer.
    pub fn cap(&mut self, rows: usize) {
        if self.rows().len() >= rows {
            self.rows().truncate(rows);
            self.headers.push(format!("X-SPARQL-MaxRows: {rows}"));
        }
    }

    /// Renames each blank node, given its label and its rank among those of this reply.
    pub fn relabel(&mut self, label: impl Fn(&str, usize) -> String) {
        let mut seen = Vec::new();
        let rows = self.rows().iter_mut();
        let terms = rows.flat_map(|row| row.as_object_mut().unwrap().values_mut());
        for term in terms.filter(|term| term["type"] == "bnode") {
            let old = term["value"].as_str().unwrap().to_owned();
            let rank = seen.iter().position(|it| *it == old).unwrap_or(seen.len());
            term["value"] = label(&old, rank).into();
            seen.extend((rank == seen.len()).then_some(old));
        }
    }
}

type Spoil = fn(&Asked, &mut Reply);

/// The ways in which servers give up on a query, each with words that the error must have.
pub const CUTS: [(&str, Spoil); 6] = [
    ("time limit", |_, reply| {
        reply.rows().truncate(3);
        reply.headers.push("X-SQL-State: S1TAT".into());
    }),
    ("!!!!>># An error", |_, reply| {
        reply.ending = (60, "\n !!!!>># An error has occurred")
    }),
    ("!!!!>># An error", |_, reply| {
        reply.ending = (100, "\n !!!!>># An error has occurred")
    }),
    ("## Query cancelled", |_, reply| {
        reply.ending = (60, "\n## Query cancelled due to timeout ##")
    }),
    ("ends too early", |_, reply| reply.ending = (60, "")),
    ("429", |_, reply| reply.status = 429),
];

pub struct Mock {
    pub url: String,
    asked: Arc<Mutex<Vec<Asked>>>,
}

impl Mock {
    /// `trig` has the prefix `:` for `urn:x:`.
    pub fn new(trig: &str, spoil: impl Fn(&Asked, &mut Reply) + Send + 'static) -> Self {
        let store = Store::new().unwrap();
        let text = format!("PREFIX : <urn:x:> {trig}");
        store.load_from_slice(RdfFormat::TriG, &text).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self {
            url: format!("http://{}/sparql", listener.local_addr().unwrap()),
            asked: Arc::default(),
        };
        let log = Arc::clone(&mock.asked);
        thread::spawn(move || {
            for (number, stream) in listener.incoming().enumerate() {
                let mut stream = stream.unwrap();
                let asked = read_request(&stream, number);
                log.lock().unwrap().push(asked.clone());
                let mut reply = answer(&store, &asked.query);
                spoil(&asked, &mut reply);
                let _client_may_have_left = stream.write_all(&encode(&reply));
            }
        });
        mock
    }

    pub fn asked(&self) -> Vec<Asked> {
        self.asked.lock().unwrap().clone()
    }
}

/// Takes only a form, as Virtuoso does, and only with a `User-Agent`, as Wikidata does.
fn read_request(stream: &TcpStream, number: usize) -> Asked {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut head).unwrap() > 2 {}
    let head = head.to_lowercase();
    assert!(head.starts_with("post ") && head.contains("application/x-www-form-urlencoded"));
    assert!(head.contains("user-agent: oxcfpq/"));
    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: "));
    let mut form = vec![0; length.unwrap().parse().unwrap()];
    reader.read_exact(&mut form).unwrap();
    let query = form_urlencoded::parse(&form).find(|(name, _)| name == "query");
    let query = query.unwrap().1.into();
    Asked {
        head,
        query,
        number,
    }
}

fn answer(store: &Store, query: &str) -> Reply {
    let query = SparqlEvaluator::new().parse_query(query).unwrap();
    let QueryResults::Solutions(solutions) = query.on_store(store).execute().unwrap() else {
        panic!("not a SELECT");
    };
    let serializer = QueryResultsSerializer::from_format(QueryResultsFormat::Json);
    let variables = solutions.variables().to_vec();
    let mut json = serializer
        .serialize_solutions_to_writer(Vec::new(), variables)
        .unwrap();
    solutions.for_each(|solution| json.serialize(&solution.unwrap()).unwrap());
    Reply {
        status: 200,
        headers: Vec::new(),
        json: serde_json::from_slice(&json.finish().unwrap()).unwrap(),
        ending: (100, ""),
    }
}

fn encode(
    Reply {
        status,
        headers,
        json,
        ending,
    }: &Reply,
) -> Vec<u8> {
    let json = json.to_string().into_bytes();
    let mut body = [&json[..json.len() * ending.0 / 100], ending.1.as_bytes()].concat();
    if headers.iter().any(|it| it == "Content-Encoding: gzip") {
        body = crate::support::gzip(&body);
    }
    let headers: String = headers.iter().map(|it| format!("{it}\r\n")).collect();
    let head = format!(
        "HTTP/1.1 {status} Mock\r\nContent-Type: application/sparql-results+json; charset=utf-8\r\n\
         Content-Length: {}\r\n{headers}\r\n",
        body.len()
    );
    [head.as_bytes(), &body].concat()
}

/// A chain of `:p` from `:n0` on, which has `edges * (edges + 1) / 2` pairs of `:p+`.
pub fn chain(edges: usize) -> String {
    (0..edges)
        .map(|node| format!(":n{node} :p :n{} . ", node + 1))
        .collect()
}
