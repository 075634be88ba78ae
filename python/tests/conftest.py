from pathlib import Path

import pytest

import oxcfpq

ROOT = Path(__file__).parents[2]
E = "http://e.org/"
FAMILY = b"""@prefix : <http://e.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:ada :parent :bea . :bea :parent :gran . :cy :parent :dov . :dov :parent :gran .
:ada rdfs:label "Ada <b>&" ; :age 7 . :cy :age 9 ."""
COUSINS = "PREFIX : <http://e.org/> S -> :parent S? ^:parent"
COUSIN_PAIRS = {(E + x, E + y) for kin in (["ada", "cy"], ["bea", "dov"]) for x in kin for y in kin}


@pytest.fixture
def family():
    db = oxcfpq.Database()
    db.load(FAMILY)
    db.add_grammar("cousins", COUSINS)
    return db


def star(leaves, **options):
    """`same-generation` relates every two leaves."""
    db = oxcfpq.Database(**options)
    edge = "<urn:n{}> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <urn:hub> .\n"
    db.load("".join(map(edge.format, range(leaves))).encode())
    return db
