"""Exceptions and warnings. Each exception is also the built-in one that pyoxigraph would raise."""

import inspect
import warnings


class OxcfpqError(Exception):
    """The base of all exceptions of oxcfpq. Where a fault has a place, a caret shows it."""


class QueryError(OxcfpqError, SyntaxError):
    """A query or an update is malformed, or names an unknown grammar."""


class GrammarError(QueryError):
    """A grammar is malformed."""


class DataError(OxcfpqError, SyntaxError):
    """A file was refused, and the database is as it was."""


class TimeLimitError(OxcfpqError, TimeoutError):
    """The database's `timeout` was passed."""


class MemoryLimitError(OxcfpqError, MemoryError):
    """The database's `memory_limit` was passed, or a result would pass it."""


class StorageError(OxcfpqError, OSError):
    """A database on disk cannot be opened, read or written."""


class OxcfpqWarning(UserWarning):
    """Something that looks wrong, such as a repaired file or a predicate that the data lacks."""


def warn(message: str) -> None:
    """Blames the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OxcfpqWarning, stacklevel=level)
