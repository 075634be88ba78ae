"""Errors, warnings, threads, Ctrl-C and the notebook."""

import signal
import threading
import time

import nbclient
import nbformat
import pytest
from conftest import FAMILY, ROOT, star

import oxcfpq

ENDLESS = "SELECT (SUM(STRLEN(SHA1(CONCAT(STR(?a), STR(?b), STR(?c))))) AS ?n) { ?a ?p ?x . ?b ?q ?y . ?c ?r ?z }"


def test_errors_have_a_caret(family):
    with pytest.raises(oxcfpq.GrammarError, match=r"(?s)S -> a T.*\^"):
        family.count("S -> a T")
    with pytest.raises(SyntaxError, match=r"(?s)SELECT \* \{ \?s \}.*\^"):
        family.query("SELECT * { ?s }")
    with pytest.raises(oxcfpq.DataError):
        family.load(b"<urn:a> <urn:b> <urn:c> . <urn:a> oops", "ttl")
    assert len(family) == 7


def test_warnings_blame_the_caller(family):
    with pytest.warns(oxcfpq.OxcfpqWarning, match="subclassOf") as caught:
        family.count("rdfs:subclassOf+")
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(oxcfpq.OxcfpqWarning):
        family.load('<urn:a> <urn:b> "é" .'.encode("latin-1"))
    strict = oxcfpq.Database(strict=True)
    strict.load(FAMILY)
    with pytest.raises(oxcfpq.OxcfpqError, match="subclassOf"):
        strict.count("rdfs:subclassOf+")


def test_a_time_limit():
    with pytest.raises(TimeoutError, match="time limit"):
        list(star(3000, timeout=0.2).query(ENDLESS))


def test_ctrl_c_cancels_and_other_threads_run_meanwhile():
    db = star(3000)
    for work in [
        lambda: list(db.query(ENDLESS)),
        lambda: db.update(f"INSERT {{ <urn:a> <urn:b> ?n }} WHERE {{ {ENDLESS} }}"),
    ]:
        # The timer's thread can only fire if the interpreter's lock is free.
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            work()
    # A write that had gone on would make this one wait for ever.
    db.update("INSERT DATA { <urn:a> <urn:b> <urn:c> }")
    assert len(db) == 3001
    # No work is left: the process comes to rest.
    for _ in range(100):
        before = time.process_time()
        time.sleep(0.2)
        if time.process_time() - before < 0.01:
            return
    pytest.fail("the cancelled work goes on")


def run(notebook):
    resources = {"metadata": {"path": ROOT / "docs"}}
    nbclient.NotebookClient(notebook, timeout=300, resources=resources).execute()
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [output.get("data", {}) for output in outputs]


def test_the_notebook_ends_in_a_plot_and_a_path():
    shown = run(nbformat.read(ROOT / "docs/tour.ipynb", as_version=4))
    assert any("image/png" in it for it in shown)
    assert "<svg" in shown[-1]["text/html"] and "Bufalina" in shown[-1]["text/html"]


def test_long_work_shows_progress_and_then_removes_it():
    code = f"""
import sys, IPython.display; sys.path.append("../python/tests")
from conftest import star
shown, update = [], IPython.display.DisplayHandle.update
IPython.display.DisplayHandle.update = lambda it, data, **more: (shown.append(data["text/html"]), update(it, data, **more))
try:
    list(star(3000, timeout=3).query({ENDLESS!r}))
except TimeoutError:
    assert shown[0].startswith("<progress") and shown[-1] == ""
"""
    shown = run(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
    assert [it["text/html"] for it in shown] == [""]
