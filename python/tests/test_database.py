import gzip
import io
import os
import subprocess
import sys
from pathlib import Path

import pandas
import polars
import pyarrow
import pyoxigraph
import pytest
import rdflib
from conftest import COUSIN_PAIRS, COUSINS, FAMILY, ROOT, E

import oxcfpq


def values(pairs):
    return {(source.value, target.value) for source, target in pairs}


def test_a_grammar_is_a_name_a_text_or_a_file(family, tmp_path):
    file = tmp_path / "kin.cfg"
    file.write_text(COUSINS, encoding="utf-16")
    for grammar in ["cousins", COUSINS, file, str(file)]:
        assert family.count(grammar) == 8
        assert values(family.pairs(grammar)) == COUSIN_PAIRS
    assert family.count(COUSINS + " Up -> :parent+", start="Up") == 6
    assert family.grammars()["cousins"] == COUSINS
    with pytest.raises(FileNotFoundError):
        family.count("absent.cfg")
    with pytest.raises(oxcfpq.QueryError, match="same-generation"):
        family.count("same-generatoin")


@pytest.mark.parametrize(
    "ada",
    [E + "ada", f"<{E}ada>", ":ada"]
    + [kind(E + "ada") for kind in (oxcfpq.NamedNode, pyoxigraph.NamedNode, rdflib.URIRef)],
)
def test_an_end_is_any_kind_of_term(family, ada):
    assert values(family.pairs("cousins", ada)) == {(E + "ada", E + "ada"), (E + "ada", E + "cy")}
    assert family.count("cousins", sources=[E + "cy"], targets=[ada]) == 1


def test_literal_and_empty_ends(family):
    integer = oxcfpq.NamedNode("http://www.w3.org/2001/XMLSchema#integer")
    for seven in [oxcfpq.Literal("7", datatype=integer), rdflib.Literal(7), pyoxigraph.Literal(7)]:
        assert values(family.pairs(f"<{E}age>", targets=seven)) == {(E + "ada", "7")}
    assert family.count("cousins", sources=[]) == 0
    with pytest.raises(TypeError):
        family.count("cousins", sources=[None])


def test_every_kind_of_source(tmp_path):
    file = tmp_path / "family.ttl.gz"
    file.write_bytes(gzip.compress(FAMILY))
    store = pyoxigraph.Store()
    store.load(FAMILY, pyoxigraph.RdfFormat.TURTLE)
    graph, dataset = rdflib.Graph().parse(data=FAMILY), rdflib.Dataset()
    for triple in graph:
        dataset.add(triple)
    streams = [io.BytesIO(FAMILY), io.StringIO(FAMILY.decode())]
    for source in [file, str(file), tmp_path, FAMILY, store, graph, dataset, *streams]:
        db = oxcfpq.Database()
        assert db.load(source) == len(db) == 7
        assert values(db.pairs(COUSINS)) == COUSIN_PAIRS


@pytest.mark.parametrize("frame", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
@pytest.mark.parametrize("nodes", [[0, 1, 2], ["x, y", 'say "é"', "z"]])
def test_a_data_frame_of_edges(frame, nodes):
    db = oxcfpq.Database()
    db.load(frame({"source": nodes[:2], "target": nodes[1:], "label": ["call", "ret"]}))
    grammar = "PREFIX e: <http://example.org/e/> S -> e:call S? e:ret"
    found = db.pairs(grammar, sources=nodes[0]).to_pandas()
    assert found.values.tolist() == [[str(nodes[0]), str(nodes[2])]]


def test_the_options_of_a_load():
    db = oxcfpq.Database()
    db.load(b"<a> <p> <b> .", pyoxigraph.RdfFormat.TURTLE, base_iri=E, to_graph=E + "g")
    ask = f"ASK {{ <{E}a> ?p ?o }}"
    assert db.query(ask) is False
    assert db.query(ask, default_graph=E + "g") is True
    assert db.query(ask, use_default_graph_as_union=True) is True
    with pytest.raises(oxcfpq.DataError):
        db.load(FAMILY, "rdf")
    with pytest.raises(ValueError, match="nonsense"):
        db.load(FAMILY, "nonsense")
    with pytest.raises(FileNotFoundError):
        db.load("absent.ttl")
    assert len(db) == 1


def test_queries_and_updates(family):
    prefixes = {"": E}
    family.update("INSERT { ?x :kin ?y } WHERE { ?x grammar:cousins ?y }", prefixes=prefixes)
    solutions = family.query("SELECT ?y ?z { :ada :kin ?y } ORDER BY ?y", prefixes=prefixes)
    assert solutions.variables == ["y", "z"]
    first = next(solutions)
    assert (first["y"], first["z"], first[0].value) == (
        oxcfpq.NamedNode(E + "ada"),
        None,
        E + "ada",
    )
    assert [tuple(row) for row in solutions] == [(oxcfpq.NamedNode(E + "cy"), None)]
    [(subject, _, age)] = family.query("CONSTRUCT WHERE { <ada> <age> ?n }", base_iri=E)
    assert (subject.value, age.value, age.language) == (E + "ada", "7", None)


def test_paths_labels_and_the_comparison(family):
    path = family.shortest_path("cousins", family.find("ada <B>&"), ":cy")
    assert [node.value for node in path.nodes] == [
        E + n for n in ["ada", "bea", "gran", "dov", "cy"]
    ]
    assert [step.inverse for step in path.steps] == [False, False, True, True]
    assert family.shortest_path("cousins", ":ada", ":bea") is None
    assert sorted(len(it.steps) for it in family.shortest_paths("cousins")) == [2] * 6 + [4] * 2
    assert family.labels([":ada", ":cy"]) == ["Ada <b>&", None]
    found = family.compare("cousins", ":parent+/^:parent+")
    assert (found["both"], found["only_path"], found["only_grammar"]) == (8, 8, 0)


def test_a_database_on_disk(tmp_path):
    db = oxcfpq.Database(tmp_path / "db")
    db.load(FAMILY)
    with pytest.raises(OSError):
        oxcfpq.Database(tmp_path / "db")
    del db
    db = oxcfpq.Database(tmp_path / "db", read_only=True)
    assert db.count(COUSINS) == 8
    with pytest.raises(oxcfpq.OxcfpqError, match="read-only"):
        db.update("CLEAR ALL")


def test_a_cluster_answers_those_who_know_its_secret(tmp_path):
    secret = "a secret of the family"
    (tmp_path / "secret").write_text(secret + "\n")
    command = ["-m", "oxcfpq", "worker", "--bind", "127.0.0.1:0", "--secret-file", "secret"]
    with subprocess.Popen(
        [sys.executable, *command], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as worker:
        try:
            address = worker.stderr.readline().split()[-1]
            db, stranger = (
                oxcfpq.Database(backend="cluster", workers=[address], worker_secret=given)
                for given in (secret, secret.upper())
            )
            db.load(FAMILY)
            assert values(db.pairs(COUSINS)) == COUSIN_PAIRS
            stranger.load(FAMILY)
            with pytest.raises(oxcfpq.OxcfpqError, match="secret"):
                stranger.count(COUSINS)
        finally:
            worker.kill()


@pytest.mark.parametrize("options", [{"backend": "cluster"}, {"workers": "127.0.0.1:7879"}])
def test_a_cluster_and_its_workers_go_together(options):
    with pytest.raises(ValueError, match="together"):
        oxcfpq.Database(**options)


@pytest.mark.parametrize(
    "options", [{"backend": "abacus"}, {"threads": 0}, {"timeout": -1}, {"memory_limit": "much"}]
)
def test_wrong_options(options):
    with pytest.raises(ValueError):
        oxcfpq.Database(**options)


def test_the_command():
    command = [
        Path(sys.executable).with_name("oxcfpq"),
        "pairs",
        "--count",
        "--grammar",
        "ancestors",
    ]
    pizza = ROOT / "ontologies/pizza.ttl"
    db = oxcfpq.Database()
    db.load(pizza)
    assert int(subprocess.check_output([*command, "--data", pizza])) == db.count("ancestors") > 0
    assert subprocess.run([*command, "--data", "absent"], check=False).returncode == 1
    assert subprocess.run([*command, "--nonsense"], check=False).returncode == 2


@pytest.mark.skipif(
    not os.path.isdir(os.environ.get("OXCFPQ_TEST_DATA", "")), reason="needs the public data"
)
def test_the_papers_pizza():
    db = oxcfpq.Database()
    db.load(Path(os.environ["OXCFPQ_TEST_DATA"], "data/ontologies/pizza.owl"))
    assert db.count("same-generation") == len(db.pairs("same-generation").to_pandas()) == 56_195
