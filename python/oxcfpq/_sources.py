"""Turns what users load into a file's path, or into bytes in a format that the loader reads."""

import errno
import io
import os
import sys
from typing import Any

Source = str | tuple[str, bytes]


def source(data: Any) -> Source:
    """Bytes come with a name, which messages use and whose suffix tells their format."""
    if isinstance(data, str | os.PathLike):
        return existing(data)
    if isinstance(data, bytes | bytearray | memoryview):
        return "the data", bytes(data)
    if _is(data, "rdflib", "Graph"):
        return "graph.nq", _rdflib_quads(data)
    if _is(data, "pyoxigraph", "Store"):
        return "store.nq", data.dump(format=sys.modules["pyoxigraph"].RdfFormat.N_QUADS)
    if _is(data, "pandas", "DataFrame"):
        return "edges.csv", data.to_csv(index=False).encode()
    if _is(data, "polars", "DataFrame"):
        return "edges.csv", data.write_csv().encode()
    if _is(data, "pyarrow", "Table"):
        import pyarrow.csv

        pyarrow.csv.write_csv(data, output := io.BytesIO())
        return "edges.csv", output.getvalue()
    if hasattr(data, "read"):
        content, name = data.read(), getattr(data, "name", None)
        content = content.encode() if isinstance(content, str) else content
        return name if isinstance(name, str) else "the data", content
    raise TypeError(
        f"cannot load a {type(data).__name__}: give a path, bytes, a file, an rdflib graph, "
        "a pyoxigraph store or a data frame of edges"
    )


def existing(path: str | os.PathLike[str]) -> str:
    path = os.path.expanduser(path)
    if not os.path.exists(path):
        hint = "; to load text, pass it as bytes" if "\n" in path or "<" in path else ""
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT) + hint, path[:200])
    return path


def _is(data: object, module: str, name: str) -> bool:
    # Whoever holds such an object has imported its library.
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _rdflib_quads(graph: Any) -> bytes:
    quads: bytes = graph.serialize(
        format="nquads" if graph.context_aware else "nt", encoding="utf-8"
    )
    # rdflib's name for the default graph.
    return quads.replace(b" <urn:x-rdflib:default> .\n", b" .\n")
