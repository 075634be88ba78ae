// Drives the empty endpoint at the given URL with Jena's client, and with RDF4J's readers and writers.

import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.io.StringReader;
import java.io.StringWriter;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.jena.query.QueryException;
import org.apache.jena.rdf.model.ModelFactory;
import org.apache.jena.rdfconnection.RDFConnectionRemote;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFDataMgr;
import org.apache.jena.riot.WebContent;
import org.eclipse.rdf4j.model.util.Models;
import org.eclipse.rdf4j.query.resultio.QueryResultIO;
import org.eclipse.rdf4j.query.resultio.TupleQueryResultFormat;
import org.eclipse.rdf4j.rio.RDFFormat;
import org.eclipse.rdf4j.rio.Rio;

class Clients {
    static final String PREFIXES =
            "PREFIX : <urn:x:> PREFIX cfpq: <urn:oxcfpq:> PREFIX e: <http://example.org/> ";
    static final String FAMILY = PREFIXES + ":ann e:parent :mum ; e:name '\u00c4nn'@de . :bob e:parent :mum .";
    static final String PATTERN = "{ :ann cfpq:path ('S -> e:parent S? ^e:parent' ?y) }";
    static final String COUSINS = PREFIXES + "SELECT ?y " + PATTERN + " ORDER BY ?y";
    static final String INSERT = PREFIXES + "INSERT DATA { <urn:x:cy,jr> e:parent :mum }";
    static final List<String> EXPECTED = List.of("urn:x:ann", "urn:x:bob", "urn:x:cy,jr");

    static void check(boolean holds, Object what) {
        if (!holds) throw new AssertionError(what);
    }

    static void jena(String url) {
        var builder = RDFConnectionRemote.newBuilder().destination(url)
                .queryEndpoint("query").updateEndpoint("update").gspEndpoint("store");
        var family = ModelFactory.createDefaultModel();
        RDFDataMgr.read(family, new StringReader(FAMILY), null, Lang.TURTLE);
        try (var connection = builder.build()) {
            connection.put(family);
            connection.load("urn:x:copy", family);
            check(connection.fetch("urn:x:copy").isIsomorphicWith(family), "a graph comes back");
            var dataset = connection.fetchDataset();
            connection.delete("urn:x:copy");
            connection.putDataset(dataset);
            check(connection.fetch("urn:x:copy").isIsomorphicWith(family), "a dataset comes back");
            connection.update(INSERT);
            check(connection.queryAsk(PREFIXES + "ASK " + PATTERN), "ASK");
            check(connection.queryConstruct(PREFIXES + "CONSTRUCT { :ann e:cousin ?y } " + PATTERN).size() == 3, "CONSTRUCT");
            check(connection.queryDescribe("DESCRIBE <urn:x:ann>").size() == 2, "DESCRIBE");
            try {
                connection.queryAsk(PREFIXES + "ASK { ?x cfpq:path ('S -> (' ?y) }");
                check(false, "a broken grammar is refused");
            } catch (QueryException refusal) {
                check(refusal.getMessage().contains("Bad Request"), refusal);
            }
        }
        for (var format : List.of(WebContent.defaultSparqlResultsHeader, WebContent.contentTypeResultsXML,
                WebContent.contentTypeTextTSV, WebContent.contentTypeTextCSV)) {
            try (var connection = builder.acceptHeaderSelectQuery(format).build()) {
                var cousins = new ArrayList<String>();
                connection.querySelect(COUSINS, row -> cousins.add(row.get("y").toString()));
                check(cousins.equals(EXPECTED), format + ": " + cousins);
            }
        }
    }

    static InputStream send(String method, String url, String type, String body, String accept) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(url))
                .method(method, BodyPublishers.ofString(body)).headers("Content-Type", type, "Accept", accept);
        var response = HttpClient.newHttpClient().send(request.build(), BodyHandlers.ofByteArray());
        check(response.statusCode() < 300, new String(response.body(), StandardCharsets.UTF_8));
        return new ByteArrayInputStream(response.body());
    }

    static InputStream submit(String url, String operation, String text, String accept) throws Exception {
        var form = operation + "=" + URLEncoder.encode(text, StandardCharsets.UTF_8);
        return send("POST", url + "/" + operation, "application/x-www-form-urlencoded; charset=utf-8", form, accept);
    }

    // Debian's RDF4J has no SPARQLRepository, so the JDK sends the requests.
    static void rdf4j(String url) throws Exception {
        var family = Rio.parse(new StringReader(FAMILY), "", RDFFormat.TURTLE);
        for (var format : List.of(RDFFormat.TURTLE, RDFFormat.RDFXML, RDFFormat.NTRIPLES, RDFFormat.TRIG)) {
            var text = new StringWriter();
            Rio.write(family, text, format);
            var type = format.getDefaultMIMEType();
            send("PUT", url + "/store?default", type, text.toString(), "*/*");
            var fetched = Rio.parse(send("GET", url + "/store?default", type, "", type), "", format);
            check(Models.isomorphic(family, fetched), format);
        }
        submit(url, "update", INSERT, "*/*");
        for (var format : List.of(TupleQueryResultFormat.SPARQL, TupleQueryResultFormat.JSON)) {
            var answer = submit(url, "query", COUSINS, format.getDefaultMIMEType());
            var cousins = new ArrayList<String>();
            QueryResultIO.parseTuple(answer, format).forEach(row -> cousins.add(row.getValue("y").stringValue()));
            check(cousins.equals(EXPECTED), format + ": " + cousins);
        }
    }

    // Debian 12's Jena cannot start: it looks for this file in another folder than the one it has it in.
    // The working directory is on the class path.
    static void repairDebiansJena() throws Exception {
        var expected = Path.of("xerces/impl/xpath/regex/message.properties");
        try (var messages = ClassLoader.getSystemResourceAsStream("org/apache/jena/ext/" + expected)) {
            Files.createDirectories(expected.getParent());
            if (messages != null) Files.copy(messages, expected);
        }
    }

    public static void main(String[] arguments) throws Exception {
        repairDebiansJena();
        jena(arguments[0]);
        rdf4j(arguments[0]);
    }
}
