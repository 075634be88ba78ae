"""The solutions of a `SELECT`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import _columns, _native
from ._native import QuerySolution
from ._terms import SHOWN_ROWS, html_table

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

# Once this many rows have come, the rest is counted, if that takes less than this many seconds.
ROWS_BEFORE_COUNTING, COUNTING_SECONDS = 250_000, 0.5

PROLOGUE = re.compile(r"(?:\s|#.*|PREFIX[^<]*<[^>]*>|BASE\s*<[^>]*>)*", re.IGNORECASE)


class QuerySolutions:
    """The rows of a `SELECT`, computed as they are read. Iterate over them once, or convert them.

    A column of integers, numbers, Booleans or other literals holds their values. One with nodes is
    a dictionary of their names. What is unbound is missing. The `to_` methods raise
    `MemoryLimitError` if their result does not fit.
    """

    def __init__(self, rows: _native.Rows, database: _native.Database, query: str) -> None:
        self._rows = rows
        self._database = database
        self._query = query
        self._gathered: list[tuple[str, _native.Buffer, _columns.Texts]] | None = None
        self._is_converted = False

    @property
    def variables(self) -> list[str]:
        """The names of the columns, without `?`."""
        return self._rows.variables or []

    def __iter__(self) -> Iterator[QuerySolution]:
        if self._is_converted:
            raise ValueError("these solutions were converted; run the query again to iterate")
        return self._rows

    def __next__(self) -> QuerySolution:
        return next(iter(self))

    def to_arrow(self) -> pyarrow.Table:
        """A table with a column for each variable."""
        table = _columns.optional("pyarrow").table
        columns = [
            _columns.arrow_column(kind, codes, _columns.arrow_strings(texts), nullable=True)
            for kind, codes, texts in self._gather()
        ]
        return table(columns, names=self.variables)

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame with a column for each variable."""
        frame = _columns.optional("pandas").DataFrame
        columns = (_columns.pandas_column(*column) for column in self._gather())
        # Without a copy, a change to the frame would show in the next conversion.
        return frame(dict(zip(self.variables, columns)), copy=True)

    def to_polars(self) -> polars.DataFrame:
        """A data frame with a column for each variable."""
        frame: polars.DataFrame = _columns.optional("polars").from_arrow(self.to_arrow())
        return frame

    def _gather(self) -> list[tuple[str, _native.Buffer, _columns.Texts]]:
        if self._gathered is not None:
            return self._gathered
        if self._rows.taken or self._is_converted:
            raise ValueError("some of these solutions were already read; run the query again")
        self._is_converted, is_counted, limit = True, False, self._database.memory_limit
        while (size := self._rows.gather()) is not None:
            if not is_counted and (size > limit or self._rows.taken >= ROWS_BEFORE_COUNTING):
                is_counted, count = True, self._count()
                least = max(size, 4 * count * len(self.variables))
                _columns.ensure_fits(f"{count:,} rows", least if count else 0, limit)
            _columns.ensure_fits(f"the first {self._rows.taken:,} rows", size, limit)
        self._gathered = self._rows.columns()
        return self._gathered

    def _count(self) -> int:
        """The number of rows, or 0 if that is not known at once."""
        prologue = PROLOGUE.match(self._query)
        start = prologue.end() if prologue else 0
        query = f"{self._query[:start]}\nSELECT (COUNT(*) AS ?_rows) {{ {self._query[start:]}\n}}"
        return int(self._database.try_query(query, COUNTING_SECONDS) or 0)

    def __repr__(self) -> str:
        return f"<QuerySolutions of {', '.join(self.variables)}>"

    def _repr_html_(self) -> str | None:
        if self._is_converted:
            return None
        rows = self._rows.peek(SHOWN_ROWS + 1)
        caption = f"The first {SHOWN_ROWS} rows" if rows[SHOWN_ROWS:] else f"{len(rows)} rows"
        return html_table(self.variables, rows[:SHOWN_ROWS], caption)
