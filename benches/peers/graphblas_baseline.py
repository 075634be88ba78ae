#!/usr/bin/env python3
"""The semi-naive matrix closure on SuiteSparse:GraphBLAS: a baseline and an independent oracle.

    pip install python-graphblas pyoxigraph
    graphblas_baseline.py GRAMMAR DATA      # GRAMMAR: a key of GRAMMARS

Prints the number of pairs and the seconds of the closure alone, without loading.
"""

import gzip
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import IO, cast

import graphblas as gb
import pyoxigraph as ox

LABELS = {
    "http://www.w3.org/2000/01/rdf-schema#subClassOf": "sub",
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#type": "type",
}
EDGE = "http://example.org/e/"

# The start symbol is the first head. "X: o[ Y ]c" is a matched pair: o_N Y c_N for each N.
GRAMMARS = {
    "same-generation": "S: sub X, S: type Y, X: ^sub, X: S ^sub, Y: ^type, Y: S ^type",
    "common-descendant": "S: ^sub X, S: ^type Y, X: sub, X: S sub, Y: type, Y: S type",
    "adjacent-layers": "S: ^sub, S: B ^sub, B: sub S",
    "ancestors": "S: sub, S: sub S",
    "brackets": "S: a X, X: b, X: S b",
    "doubling": "S: a, S: S S",
    "reach": "S: a, S: a S",
    "there-and-back": "S: a X, X: ^a, X: S ^a",
    "points-to": "P: alloc, P: assign P, P: H P, H: load[ A ]store, A: P F,"
    "F: ^alloc, F: F ^assign, F: F G, G: ^store[ A ]^load",
    "value-flow": "A: , A: a, A: A A, A: call[ A ]ret",
    "alias": "V: , V: M, V: R V, V: V A, V: ^f[ V ]f, M: D d, D: ^d V,"
    "A: a, A: a M, R: ^a, R: M ^a",
}
PRODUCT, UNION = gb.semiring.any_pair[bool], gb.monoid.any[bool]

Edges = dict[str, list[tuple[int, int]]]


def load(path: Path) -> tuple[Edges, int]:
    """Returns the edges by label, inverses included, and the number of nodes."""
    if path.suffix == ".gz":
        stream = cast(IO[bytes], gzip.GzipFile(path))
        quads = ox.parse(stream, ox.RdfFormat.N_TRIPLES, lenient=True)
    else:
        quads = ox.parse(path=path, format=ox.RdfFormat.RDF_XML, base_iri="file:///", lenient=True)
    ids: dict[object, int] = {}
    edges: Edges = defaultdict(list)
    for quad in quads:
        iri = quad.predicate.value
        label = iri.removeprefix(EDGE) if iri.startswith(EDGE) else LABELS.get(iri)
        if label:
            source, target = (ids.setdefault(t, len(ids)) for t in (quad.subject, quad.object))
            edges[label].append((source, target))
            edges["^" + label].append((target, source))
    return edges, len(ids)


def matrix(pairs: list[tuple[int, int]], rows: int, columns: int) -> gb.Matrix:
    if not pairs:
        return gb.Matrix(bool, rows, columns)
    return gb.Matrix.from_coo(*zip(*pairs), True, nrows=rows, ncols=columns, dtype=bool)


class MatchedPair:
    """All rules o_N Y c_N as one product, masked to the ends that share an N."""

    def __init__(self, edges: Edges, n: int, opening: str, closing: str) -> None:
        enter, leave, by_index = [], [], defaultdict(list)
        inner_starts: dict[tuple[str, int], int] = {}
        inner_ends: dict[tuple[str, int], int] = {}
        for label, pairs in edges.items():
            name, _, index = label.partition("_")
            for s, t in pairs:
                if name == opening:
                    enter.append((s, inner_starts.setdefault((index, t), len(inner_starts))))
                if name == closing:
                    leave.append((inner_ends.setdefault((index, s), len(inner_ends)), t))
        for (index, _), end in inner_ends.items():
            by_index[index].append(end)
        p, q = len(inner_starts), len(inner_ends)
        self.enter, self.leave = matrix(enter, n, p), matrix(leave, q, n)
        self.starts = matrix([(i, node) for (_, node), i in inner_starts.items()], p, n)
        self.ends = matrix([(node, i) for (_, node), i in inner_ends.items()], n, q)
        self.same = matrix([(i, j) for (x, _), i in inner_starts.items() for j in by_index[x]], p, q)

    def around(self, inner: gb.Matrix) -> gb.Matrix:
        matched = self.starts.mxm(inner, PRODUCT).new().mxm(self.ends, PRODUCT).new(mask=self.same.S)
        return self.enter.mxm(matched, PRODUCT).new().mxm(self.leave, PRODUCT).new()


def solve(grammar: str, edges: Edges, n: int) -> tuple[int, float]:
    rules = [(h.strip(), b.split()) for h, b in (r.split(":") for r in grammar.split(","))]
    heads = list(dict.fromkeys(head for head, _ in rules))
    pairs = {h: MatchedPair(edges, n, b[0][:-1], b[2][1:]) for h, b in rules if len(b) == 3}
    total = {s: matrix(edges.get(s, []), n, n) for _, b in rules if len(b) < 3 for s in b}
    total.update({head: gb.Matrix(bool, n, n) for head in heads})
    delta = {s: m for s, m in total.items() if m.nvals}

    start = time.perf_counter()
    for head, body in rules:
        if not body:
            delta[head] = gb.Vector.from_scalar(True, n, bool).diag()
            total[head] = delta[head].dup()
    while delta:
        found = {head: gb.Matrix(bool, n, n) for head in heads}
        for head, body in rules:
            if len(body) == 1 and body[0] in delta:
                found[head](UNION) << delta[body[0]]
            if len(body) == 2 and body[0] in delta and total[body[1]].nvals:
                found[head](UNION) << delta[body[0]].mxm(total[body[1]], PRODUCT)
            if len(body) == 2 and body[1] in delta and total[body[0]].nvals:
                found[head](UNION) << total[body[0]].mxm(delta[body[1]], PRODUCT)
            if len(body) == 3 and body[1] in delta:
                found[head](UNION) << pairs[head].around(delta[body[1]])
        fresh = {h: m.dup(mask=~total[h].S) for h, m in found.items() if m.nvals}
        delta = {h: m for h, m in fresh.items() if m.nvals}
        for head, m in delta.items():
            total[head](UNION) << m
    return total[heads[0]].nvals, time.perf_counter() - start


if __name__ == "__main__":
    count, seconds = solve(GRAMMARS[sys.argv[1]], *load(Path(sys.argv[2])))
    print(f"{count}\t{seconds:.4f}")
