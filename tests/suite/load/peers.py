"""Prints what another program reads in an ontology: `peers.py FILE`, with FILE gzipped.

py-horned-owl gives the whole graph, as RDF/XML. fastobo gives the terms of an OBO file, of which
some clauses are printed as N-Triples.
"""

import gzip
import json
import sys
from pathlib import Path

import fastobo
import pyhornedowl

OBO = "http://purl.obolibrary.org/obo/"
IN_OWL = "http://www.geneontology.org/formats/oboInOwl#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"


def iri(identifier: object) -> str:
    return f"<{OBO}{str(identifier).replace(':', '_')}>"


def literal(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def print_terms(text: str) -> None:
    for frame in fastobo.loads(text):
        if not isinstance(frame, fastobo.term.TermFrame):
            continue
        for clause in frame:
            match clause.raw_tag():
                case "is_a":
                    rest = f"<{RDFS}subClassOf> {iri(clause.term)}"
                case "name":
                    rest = f"<{RDFS}label> {literal(clause.name)}"
                case "def":
                    rest = f"<{OBO}IAO_0000115> {literal(clause.definition)}"
                case "synonym" if clause.synonym.scope == "EXACT":
                    rest = f"<{IN_OWL}hasExactSynonym> {literal(clause.synonym.desc)}"
                case _:
                    continue
            print(iri(frame.id), rest, ".")


def main() -> None:
    path = Path(sys.argv[1])
    text = gzip.decompress(path.read_bytes()).decode()
    syntax = path.suffixes[-2][1:]
    if syntax == "obo":
        print_terms(text)
    else:
        print(pyhornedowl.open_ontology_from_string(text, syntax).save_to_string("rdf"))


if __name__ == "__main__":
    main()
