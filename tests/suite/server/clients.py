"""Drives the empty endpoint at the given URL with SPARQLWrapper and with rdflib."""

import sys

from rdflib import RDFS, Graph, Namespace
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from rdflib.query import ResultRow
from SPARQLWrapper import CSV, GET, JSON, POST, POSTDIRECTLY, TURTLE, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed

EX = Namespace("http://example.org/")
PREFIXES = f"PREFIX ex: <{EX}>\nPREFIX cfpq: <urn:oxcfpq:>\n"
PATTERN = '{ ex:ann cfpq:path ("S -> rdfs:subClassOf S? ^rdfs:subClassOf" ?y) }'
COUSINS = f"{PREFIXES}SELECT ?y {PATTERN} ORDER BY ?y"


def check_sparqlwrapper(url: str) -> None:
    client = SPARQLWrapper(f"{url}/query", updateEndpoint=f"{url}/update")
    client.setMethod(POST)
    client.setQuery(
        PREFIXES
        + "INSERT DATA { ex:ann rdfs:subClassOf ex:p . ex:bob rdfs:subClassOf ex:p }"
    )
    client.query()

    client.setQuery(COUSINS)
    client.setReturnFormat(JSON)
    for method in (GET, POST):
        client.setMethod(method)
        answer = client.queryAndConvert()
        assert isinstance(answer, dict)
        cousins = [row["y"]["value"] for row in answer["results"]["bindings"]]
        assert cousins == [str(EX.ann), str(EX.bob)], cousins

    client.setRequestMethod(POSTDIRECTLY)
    client.setReturnFormat(CSV)
    assert client.queryAndConvert() == f"y\r\n{EX.ann}\r\n{EX.bob}\r\n".encode()

    client.setQuery(f"{PREFIXES}CONSTRUCT {{ ex:ann ex:cousin ?y }} {PATTERN}")
    client.setReturnFormat(TURTLE)
    turtle = client.queryAndConvert()
    assert isinstance(turtle, bytes)
    assert set(Graph().parse(data=turtle).objects()) == {EX.ann, EX.bob}

    client.setQuery(COUSINS.replace("S?", "T?"))
    client.setReturnFormat(JSON)
    try:
        client.query()
    except QueryBadFormed as error:
        assert "`T`" in str(error), error
    else:
        raise AssertionError("a broken grammar was accepted")


def check_rdflib(url: str) -> None:
    graph = Graph(SPARQLUpdateStore(f"{url}/query", f"{url}/update"), EX.family)
    graph.add((EX.ann, RDFS.subClassOf, EX.mum))
    graph.add((EX.cy, RDFS.subClassOf, EX.mum))

    def cousins() -> list[object]:
        return [row.y for row in graph.query(COUSINS) if isinstance(row, ResultRow)]

    assert cousins() == [EX.ann, EX.cy]
    graph.update(f"{PREFIXES}INSERT {{ ex:ann ex:cousin ?y }} WHERE {PATTERN}")
    assert set(graph.objects(EX.ann, EX.cousin)) == {EX.ann, EX.cy}
    graph.remove((EX.cy, None, None))
    assert cousins() == [EX.ann]
    assert len(graph) == 3


if __name__ == "__main__":
    check_sparqlwrapper(sys.argv[1])
    check_rdflib(sys.argv[1])
