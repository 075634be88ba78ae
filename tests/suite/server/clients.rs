//! Clients that people really use.

use std::env;
use std::process::Command;

use super::running::{COUSINS, PREFIX, Server};

#[test]
#[ignore = "needs curl"]
fn curl() {
    let server = Server::with_family(&[]);
    let curl = |route: &str, arguments: &[&str]| {
        let output = Command::new("curl")
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .args([
                "--silent",
                "--fail-with-body",
                "--noproxy",
                "*",
                "--max-time",
                "60",
            ])
            .args(arguments)
            .arg(server.url() + route)
            .output()
            .expect("curl is on PATH");
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    let update = format!("update={PREFIX}INSERT DATA {{ :cy rdfs:subClassOf :mum }}");
    curl("/update", &["--data-urlencode", &update]);
    let query = format!("query={PREFIX}{COUSINS}");
    let answer = curl(
        "/query",
        &["-H", "Accept: text/csv", "--data-urlencode", &query],
    );
    assert_eq!(
        answer.replace("http://example.org/", ""),
        "y\r\nann\r\nbob\r\ncy\r\n"
    );

    curl(
        "/store?graph=urn:put",
        &[
            "-T",
            "ontologies/pizza.ttl",
            "-H",
            "Content-Type: text/turtle",
        ],
    );
    curl(
        "/store?graph=urn:form",
        &["-F", "file=@ontologies/pizza.ttl"],
    );
    let counts = server
        .rows("SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?x grammar:same-generation ?y } } GROUP BY ?g");
    assert!(counts.len() == 2 && counts[0] == counts[1], "{counts:?}");
}

#[test]
#[ignore = "needs a Python with SPARQLWrapper and rdflib: python3, or OXCFPQ_TEST_PYTHON"]
fn sparqlwrapper_and_rdflib() {
    let server = Server::start(&[]);
    let python = env::var_os("OXCFPQ_TEST_PYTHON").unwrap_or_else(|| "python3".into());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/server/clients.py");
    let mut command = Command::new(python);
    let status = command
        .arg(script)
        .arg(server.url())
        .env("no_proxy", "*")
        .status();
    assert!(status.expect("Python runs").success());
}

#[test]
#[ignore = "needs a JDK, and Debian's libapache-jena-java and librdf4j-java"]
fn jena_and_rdf4j() {
    // Debian's jars do not name those that they need.
    const JARS: &str = "jena-arq jena-base jena-core jena-iri jena-rdfconnection rdf4j-model \
        rdf4j-model-api rdf4j-model-vocabulary rdf4j-query rdf4j-queryresultio-api \
        rdf4j-queryresultio-sparqljson rdf4j-queryresultio-sparqlxml rdf4j-rio-api \
        rdf4j-rio-datatypes rdf4j-rio-languages rdf4j-rio-ntriples rdf4j-rio-rdfxml rdf4j-rio-trig \
        rdf4j-rio-turtle rdf4j-util commons-codec commons-compress commons-csv commons-io \
        commons-lang3 commons-logging commons-text dexx.collection gson guava httpclient \
        httpclient-cache httpcore jackson-annotations jackson-core jackson-databind jakarta.json-api \
        jaxb-api jsonld-java protobuf slf4j-api slf4j-nop thrift titanium-json-ld";
    let jars = JARS
        .split(' ')
        .map(|name| format!("/usr/share/java/{name}.jar:"));
    let (server, directory) = (Server::start(&[]), tempfile::tempdir().unwrap());
    let program = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/suite/server/Clients.java"
    );
    let status = Command::new("java")
        .current_dir(&directory)
        .env("CLASSPATH", jars.collect::<String>() + ".")
        .args(["-XX:TieredStopAtLevel=1", program, &server.url()])
        .status();
    assert!(status.expect("Java runs").success());
}
