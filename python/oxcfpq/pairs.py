"""The pairs of a grammar."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import _columns, _native
from ._terms import SHOWN_ROWS, Term, html_table

if TYPE_CHECKING:
    import networkx
    import pandas
    import polars
    import pyarrow
    import scipy.sparse

# The most memory that one pair takes on the way to each form.
COLUMN_BYTES, SCIPY_BYTES, NETWORKX_BYTES = 8, 16, 400


class Pairs:
    """Each pair of a relation once. It iterates, any number of times, as (source, target).

    The relation is solved but not listed, so `len` is quick even for billions of pairs. The `to_`
    methods raise `MemoryLimitError`, before they build anything, if their result would not fit.
    They name a node by its IRI, or as its edge list did; any such name can be a query's end.
    """

    def __init__(self, pairs: _native.Pairs, memory_limit: int) -> None:
        self._pairs = pairs
        self._memory_limit = memory_limit

    def __len__(self) -> int:
        return self._pairs.count

    def __iter__(self) -> Iterator[tuple[Term, Term]]:
        return self._pairs.rows()

    def to_arrow(self) -> pyarrow.Table:
        """The columns `source` and `target`, which share one dictionary of nodes."""
        arrow = _columns.optional("pyarrow")
        sources, targets, names = self._list(COLUMN_BYTES)
        nodes = _columns.arrow_strings(names)
        return arrow.table(
            {
                name: _columns.arrow_column("dictionary", codes, nodes, nullable=False)
                for name, codes in [("source", sources), ("target", targets)]
            }
        )

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def to_pandas(self) -> pandas.DataFrame:
        """The categorical columns `source` and `target`, which share their categories."""
        frame = _columns.optional("pandas").DataFrame
        sources, targets, names = self._list(COLUMN_BYTES)
        nodes = _columns.pandas_categories(names)
        source, target = (_columns.pandas_nodes(codes, nodes) for codes in (sources, targets))
        return frame({"source": source, "target": target}, copy=False)

    def to_polars(self) -> polars.DataFrame:
        """The categorical columns `source` and `target`."""
        frame: polars.DataFrame = _columns.optional("polars").from_arrow(self.to_arrow())
        return frame

    def to_scipy(self) -> tuple[scipy.sparse.csr_array, list[str]]:
        """A square Boolean matrix, and the node of each of its rows and columns."""
        sparse, numpy = _columns.optional("scipy.sparse"), _columns.optional("numpy")
        sources, targets, names = self._list(SCIPY_BYTES)
        nodes = _columns.strings(names)
        ends = _columns.numpy_array(sources), _columns.numpy_array(targets)
        entries = numpy.ones(len(self), bool), ends
        return sparse.csr_array(entries, shape=(len(nodes), len(nodes))), nodes

    def to_networkx(self) -> networkx.DiGraph:
        """A directed graph with one edge for each pair."""
        graph = _columns.optional("networkx").DiGraph()
        sources, targets, names = self._list(NETWORKX_BYTES)
        node = _columns.strings(names).__getitem__
        ends = (map(node, _columns.integers(codes)) for codes in (sources, targets))
        graph.add_edges_from(zip(*ends))
        return graph

    def _list(self, pair_bytes: int) -> tuple[_native.Buffer, _native.Buffer, _columns.Texts]:
        _columns.ensure_fits(f"{len(self):,} pairs", len(self) * pair_bytes, self._memory_limit)
        return self._pairs.columns()

    def __repr__(self) -> str:
        return f"<Pairs: {len(self):,}>"

    def _repr_html_(self) -> str:
        rows = self._pairs.rows().peek(SHOWN_ROWS)
        return html_table(["source", "target"], rows, f"{len(self):,} pairs")
