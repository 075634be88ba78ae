import subprocess
import sys
from xml.etree import ElementTree

import pyarrow
import pytest
from conftest import COUSIN_PAIRS, E, star

import oxcfpq

MIXED = """SELECT * { VALUES (?node ?n ?x ?b ?text ?any ?huge ?never) {
    (<urn:a> 1 0.5 true "cat"@en <urn:a> 99999999999999999999 UNDEF)
    (UNDEF UNDEF UNDEF UNDEF UNDEF UNDEF UNDEF UNDEF)
    (<urn:b> -2 3 false "cat" "urn:a" 1 UNDEF) } }"""
MIXED_COLUMNS = {
    "node": ["urn:a", None, "urn:b"],
    "n": [1, None, -2],
    "x": [0.5, None, 3.0],
    "b": [True, None, False],
    "text": ["cat", None, "cat"],
    "any": ["urn:a", None, "urn:a"],
    "huge": ["99999999999999999999", None, "1"],
    "never": [None] * 3,
}


def test_pairs_in_every_form(family):
    pairs = family.pairs("cousins")
    table, frame, (matrix, nodes) = pairs.to_arrow(), pairs.to_pandas(), pairs.to_scipy()
    table.validate(full=True)
    assert pyarrow.types.is_dictionary(table["source"].type)
    assert frame["source"].dtype == frame["target"].dtype == "category"
    for found in [
        zip(*table.to_pydict().values()),
        zip(*pyarrow.table(pairs).to_pydict().values()),
        frame.itertuples(index=False, name=None),
        pairs.to_polars().rows(),
        pairs.to_networkx().edges,
        ((nodes[row], nodes[column]) for row, column in zip(*matrix.nonzero())),
    ]:
        assert sorted(found) == sorted(COUSIN_PAIRS)
    assert (frame["source"] == E + "ada").sum() == 2


def test_no_pairs_and_no_rows(family):
    pairs = family.pairs("cousins", sources=[])
    assert pairs.to_arrow().shape == pairs.to_pandas().shape == (0, 2)
    assert pairs.to_networkx().number_of_nodes() == pairs.to_scipy()[0].nnz == 0
    solutions = family.query("SELECT ?x { FILTER(false) }")
    assert solutions.to_arrow().shape == solutions.to_pandas().shape == (0, 1)


def test_solutions_have_typed_columns(family):
    solutions = family.query(MIXED)
    assert solutions.to_arrow().to_pydict() == MIXED_COLUMNS
    assert solutions.to_polars().to_dict(as_series=False) == MIXED_COLUMNS
    frame = solutions.to_pandas()
    assert frame.astype(object).where(frame.notna(), None).to_dict("list") == MIXED_COLUMNS
    assert frame["node"].dtype == "category"


def test_a_long_answer_is_the_same_in_rows_and_columns():
    db, query = star(150), "SELECT ?x ?y { ?x grammar:same-generation ?y }"
    expected = sorted((f"urn:n{x}", f"urn:n{y}") for x in range(150) for y in range(150))
    for rows in [db.query(query), db.pairs("same-generation")]:
        assert sorted((x.value, y.value) for x, y in rows) == expected
    for rows in [db.query(query), db.pairs("same-generation")]:
        assert sorted(rows.to_polars().rows()) == expected


def test_half_read_solutions_are_not_converted(family):
    solutions = family.query("SELECT * { ?s ?p ?o }")
    next(solutions)
    with pytest.raises(ValueError, match="already read"):
        solutions.to_pandas()


def test_what_would_not_fit_is_refused_with_its_size():
    db = star(20_000, memory_limit="200M")
    pairs = db.pairs("same-generation")
    assert len(pairs) == 400_000_000
    solutions = db.query("PREFIX : <urn:> # all\nSELECT * { ?x grammar:same-generation ?y }")
    for convert in [pairs.to_arrow, pairs.to_pandas, solutions.to_pandas]:
        with pytest.raises(MemoryError, match="400,000,000 .* 3,052 MiB.* limit of 200 MiB"):
            convert()
    for convert in [pairs.to_scipy, pairs.to_networkx]:
        with pytest.raises(oxcfpq.MemoryLimitError):
            convert()


def test_every_library_is_optional():
    script = """
import sys
sys.modules.update(dict.fromkeys(["pyarrow", "polars", "rdflib", "pyoxigraph", "IPython"]))
import oxcfpq
assert "numpy" not in sys.modules
db = oxcfpq.Database()
db.update("INSERT DATA { <urn:a> rdfs:subClassOf <urn:b> }")
assert db.pairs("ancestors").to_pandas().values.tolist() == [["urn:a", "urn:b"]]
assert db.query("SELECT (2 AS ?n) (true AS ?b) {}").to_pandas().values.tolist() == [[2, True]]
db.pairs("ancestors").to_arrow()
"""
    errors = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    ).stderr
    assert errors.endswith("this needs pyarrow: pip install pyarrow\n")


def test_a_notebook_gets_the_data_escaped(family):
    solutions = family.query("SELECT ?label { ?x rdfs:label ?label }")
    path = family.shortest_path("cousins", ":ada", ":cy")
    for shown in [solutions, family.pairs("rdfs:label"), path]:
        page = ElementTree.fromstring(shown._repr_html_())
        assert "Ada <b>&" in page.itertext()
    # Showing them took none.
    assert len(list(solutions)) == 1
