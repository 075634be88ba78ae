"""The database: loading, SPARQL, and questions about one grammar."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from . import _native, _sources
from ._native import Triple
from ._terms import Term, iris, name, names
from .pairs import Pairs
from .paths import Path, Step
from .solutions import QuerySolutions

Grammar: TypeAlias = str | os.PathLike[str]
"""The name of a grammar, its text, or its file."""

Nodes: TypeAlias = Any
"""One node or many: each a term, an IRI, a prefixed name, `GO:0008150`, or an edge list's name."""

FILE_NAME = re.compile(r"[^\s:<^|]+\.(cfg|cnf|txt)")
GRAMMAR_NAME = re.compile(r"[\w.-]+")


class Database:
    """An Oxigraph store whose queries can follow context-free paths.

    It keeps matrices and closures between queries, so make one and use it again. Threads may share
    it: the interpreter's lock is released during work. Ctrl-C cancels that work.

    Args:
        path: The folder of a database on disk, which is made if it is missing. By default the
            data is in memory.
        backend: `auto`, `cpu`, `reference`, `gpu`, `gpu-dense`, `gpu-sparse` or `cluster`.
        workers: For `cluster`, the address of each `oxcfpq worker`, as `HOST:PORT`.
        worker_secret: What their `--secret-file` holds, if they have one.
        threads: How many threads a closure uses. The default is one for each core.
        timeout: The seconds that a query or an update may take, reading its results included.
        memory_limit: What queries, caches and a converted result may take, in bytes or as in
            `"500M"`. The default is half of the machine's memory.
        property_paths: What evaluates `p+` and `p*`: `auto`, `oxigraph` or `matrix`.
        union_default_graph: Makes the union of all graphs the default graph.
        strict: Turns each warning into an error.
        read_only: Refuses every write.
        remote_load: Lets `LOAD` fetch documents over HTTP.
        remote_service: Lets `SERVICE` call other endpoints.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        backend: str = "auto",
        workers: str | Iterable[str] = (),
        worker_secret: str | bytes | None = None,
        threads: int | None = None,
        timeout: float | None = None,
        memory_limit: int | str | None = None,
        property_paths: str = "auto",
        union_default_graph: bool = False,
        strict: bool = False,
        read_only: bool = False,
        remote_load: bool = False,
        remote_service: bool = False,
    ) -> None:
        if threads is not None and threads < 1:
            raise ValueError("threads must be at least 1")
        workers = workers.split(",") if isinstance(workers, str) else list(workers)
        if bool(workers) != (backend == "cluster"):
            raise ValueError('backend="cluster" and workers go together')
        if isinstance(worker_secret, str):
            worker_secret = worker_secret.encode()
        settings = {
            "backend": backend,
            "workers": workers,
            "worker_secret": worker_secret,
            "threads": threads,
            "timeout": timeout,
            "memory_limit": _size(memory_limit) if isinstance(memory_limit, str) else memory_limit,
            "property_paths": property_paths,
            "union_default_graph": union_default_graph,
            "strict": strict,
            "read_only": read_only,
            "remote_load": remote_load,
            "remote_service": remote_service,
        }
        self._native = _native.Database(path, settings)

    def __len__(self) -> int:
        """The number of quads."""
        return self._native.count_quads()

    def load(
        self,
        input: object = None,
        format: object = None,
        *,
        path: str | os.PathLike[str] | None = None,
        base_iri: str | None = None,
        to_graph: object = None,
        follow_imports: bool = False,
    ) -> int:
        """Adds data, whole or not at all, and returns the number of quads that were read.

        Args:
            input: The path of a file or folder, bytes, an open file, an rdflib graph, a pyoxigraph
                store, or a data frame of edges with columns such as `source`, `target`, `label`.
            format: A suffix or a media type. By default the content tells format, compression and
                encoding.
            path: In place of `input`, as in pyoxigraph.
            base_iri: What relative IRIs resolve against.
            to_graph: The graph that takes the triples of the default graph.
            follow_imports: Also loads `owl:imports`, from local files only.
        """
        if (input is None) == (path is None):
            raise TypeError("give either input or path")
        source = _sources.source(input if path is None else path)
        format_name = None if format is None else str(getattr(format, "media_type", format))
        graph = next(iter(iris(to_graph) or []), None)
        return self._native.load(source, format_name, base_iri, graph, follow_imports)

    def query(
        self,
        query: str,
        *,
        base_iri: str | None = None,
        prefixes: Mapping[str, str] | None = None,
        use_default_graph_as_union: bool = False,
        default_graph: Nodes = None,
        named_graphs: Nodes = None,
    ) -> QuerySolutions | bool | Iterator[Triple]:
        """Runs SPARQL: `SELECT` gives solutions, `ASK` a Boolean, and the others triples.

        The last three arguments replace the query's `FROM` and `FROM NAMED`.
        """
        graphs = None
        if use_default_graph_as_union or default_graph is not None or named_graphs is not None:
            graphs = use_default_graph_as_union, iris(default_graph), iris(named_graphs)
        if prefixes:
            query = _declare(prefixes) + query
        rows = self._native.query(query, base_iri, graphs)
        if isinstance(rows, bool) or rows.variables is None:
            return rows
        # Counting runs the text again, which says nothing of `graphs`.
        return QuerySolutions(rows, self._native, "" if graphs else query)

    def update(
        self, update: str, *, base_iri: str | None = None, prefixes: Mapping[str, str] | None = None
    ) -> None:
        """Applies a SPARQL update, whole or not at all."""
        self._native.update(_declare(prefixes or {}) + update, base_iri)

    def add_grammar(self, name: str, text: str) -> None:
        """Checks a grammar, and lets queries name it as `grammar:NAME`. It is not stored."""
        self._native.add_grammar(name, text)

    def grammars(self) -> dict[str, str]:
        """The text of each added, stored and built-in grammar, by name."""
        return dict(self._native.grammars())

    def count(
        self,
        grammar: Grammar,
        sources: Nodes = None,
        targets: Nodes = None,
        *,
        start: str | None = None,
    ) -> int:
        """The number of pairs, without listing them. The arguments are those of `pairs`."""
        return self._native.count((_grammar(grammar), start, names(sources), names(targets)))

    def pairs(
        self,
        grammar: Grammar,
        sources: Nodes = None,
        targets: Nodes = None,
        *,
        start: str | None = None,
    ) -> Pairs:
        """The pairs that a grammar relates.

        Args:
            grammar: Its name, its text or its file.
            sources: Keeps the pairs that start at these nodes, and computes only what they need.
            targets: Likewise for their ends.
            start: The rule to start at, in place of the first.
        """
        pairs = self._native.pairs((_grammar(grammar), start, names(sources), names(targets)))
        return Pairs(pairs, self._native.memory_limit)

    def shortest_paths(
        self,
        grammar: Grammar,
        sources: Nodes = None,
        targets: Nodes = None,
        *,
        start: str | None = None,
    ) -> Iterator[Path]:
        """A shortest path for each pair. The arguments are those of `pairs`."""
        question = _grammar(grammar), start, names(sources), names(targets)
        return (
            Path(source, target, tuple(map(Step._make, steps)), labels)
            for source, target, steps, labels in self._native.shortest_paths(question)
        )

    def shortest_path(
        self, grammar: Grammar, source: object, target: object, *, start: str | None = None
    ) -> Path | None:
        """A shortest path between two nodes, or `None` if the grammar does not relate them."""
        return next(self.shortest_paths(grammar, [source], [target], start=start), None)

    def compare(
        self,
        grammar: Grammar,
        path: str | None = None,
        *,
        sources: Nodes = None,
        start: str | None = None,
    ) -> dict[str, Any]:
        """How a grammar differs from a property path; by default, from the nearest one.

        The result is that of `oxcfpq compare --json`: the counts `both`, `only_path` and
        `only_grammar`, times and examples.
        """
        question = _grammar(grammar), start, names(sources), None
        comparison: dict[str, Any] = json.loads(self._native.compare(question, path))
        return comparison

    def find(self, label: str) -> Term:
        """The node with this label, in any letter case. If there is not one, the error lists some."""
        return self._native.find(label)

    def labels(self, nodes: Iterable[object]) -> list[str | None]:
        """The `rdfs:label` or `skos:prefLabel` of each node."""
        return self._native.labels([name(node) for node in nodes])


def _grammar(grammar: Grammar) -> tuple[str, str]:
    if not isinstance(grammar, str) or os.path.isfile(grammar):
        return "file", _sources.existing(grammar)
    if FILE_NAME.fullmatch(grammar):
        return "file", _sources.existing(grammar)
    is_name = GRAMMAR_NAME.fullmatch(grammar) and grammar not in ("a", "epsilon", "ε")
    return "name" if is_name else "text", grammar


def _declare(prefixes: Mapping[str, str]) -> str:
    # Without a line break, so that the lines in a message are those of the user's text.
    return "".join(f"PREFIX {name}: <{iri}> " for name, iri in prefixes.items())


def _size(text: str) -> int:
    size = re.fullmatch(r"(\d+(?:\.\d+)?) *([KMGT]?)(?:I?B)?", text.strip().upper())
    if not size:
        raise ValueError(f"{text!r} is no size, such as '500M' or '2G'")
    return int(float(size[1]) * 1024 ** " KMGT".index(size[2] or " "))
