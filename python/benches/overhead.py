#!/usr/bin/env python3
"""What the Python package adds to the library's time. See docs/performance.md.

Needs the installed package, pandas, pyarrow and pyoxigraph.
"""

import argparse
import gzip
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas  # noqa: F401  # Importing it is no part of a conversion.
import pyoxigraph

import oxcfpq

RUNS = 2001


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def report(work: str, ours: float, beside: str, theirs: float) -> None:
    print(
        f"| {work} | {ours * 1e3:.3g} ms | {beside} | {theirs * 1e3:.3g} ms | {ours / theirs:.2f} |"
    )


def to_pandas(file: Path) -> None:
    command = ["-m", "oxcfpq", "pairs", "--grammar", "ancestors", "--count", "--stats", "--data"]
    counted = subprocess.run([sys.executable, *command, file], capture_output=True, check=True)
    closure = json.loads(counted.stderr.splitlines()[-1])["closure_seconds"]
    db = oxcfpq.Database()
    db.load(file)
    count = db.count("ancestors")
    frames = []
    convert = seconds(lambda: frames.append(db.pairs("ancestors").to_pandas()))
    if not len(frames[0]) == count == int(counted.stdout):
        raise ValueError("the counts differ")
    report(f"{count:,} solved ancestors to pandas", convert, "their closure", closure)


def bound_query(file: Path, node: str) -> None:
    ours, theirs = oxcfpq.Database(), pyoxigraph.Store()
    ours.load(file)
    theirs.load(gzip.decompress(file.read_bytes()), pyoxigraph.RdfFormat.N_TRIPLES)
    path = f"SELECT ?y {{ <{node}> <http://www.w3.org/2000/01/rdf-schema#subClassOf>+ ?y }}"
    grammar = f"SELECT ?y {{ <{node}> grammar:ancestors ?y }}"

    def ask(db: Any, query: str) -> Callable[[], list[str]]:
        return lambda: [row["y"].value for row in db.query(query)]

    works: dict[str, Callable[[], list[str]]] = {
        "pyoxigraph's property path": ask(theirs, path),
        "the same property path": ask(ours, path),
        "grammar:ancestors": ask(ours, grammar),
        "pairs() with one source": lambda: [y.value for _, y in ours.pairs("ancestors", node)],  # type: ignore[union-attr]
    }
    if len({tuple(sorted(work())) for work in works.values()}) > 1:
        raise ValueError("the answers differ")
    # In turns, so that a slow spell of the machine falls on all of them.
    rounds = [[seconds(work) for work in works.values()] for _ in range(RUNS)]
    (peer, peer_time), *others = zip(works, map(statistics.median, zip(*rounds)))
    for name, median in others:
        report(name, median, peer, peer_time)


def main() -> None:
    large = Path("data/public/data/large")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", type=Path, default=large / "taxonomy.nt.gz")
    parser.add_argument("--small", type=Path, default=large / "go.nt.gz", help="gzipped N-Triples")
    parser.add_argument("--node", default="http://purl.obolibrary.org/obo/GO_0000001")
    options = parser.parse_args()
    print("| Work | Time | Beside | Its time | Ratio |\n|---|--:|---|--:|--:|")
    bound_query(options.small, options.node)
    to_pandas(options.large)


if __name__ == "__main__":
    main()
