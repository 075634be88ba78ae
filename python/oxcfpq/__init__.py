"""Context-free path queries inside SPARQL, on Oxigraph.

>>> import oxcfpq
>>> db = oxcfpq.Database()
>>> db.update("INSERT DATA { <urn:Cat> a <urn:Pet> . <urn:Dog> a <urn:Pet> }")
>>> db.count("same-generation")
4
"""

from ._native import VERSION, BlankNode, Literal, NamedNode, QuerySolution, Triple
from .database import Database
from .errors import (
    DataError,
    GrammarError,
    MemoryLimitError,
    OxcfpqError,
    OxcfpqWarning,
    QueryError,
    StorageError,
    TimeLimitError,
)
from .pairs import Pairs
from .paths import Path, Step
from .solutions import QuerySolutions

__version__ = VERSION

__all__ = [
    "BlankNode",
    "DataError",
    "Database",
    "GrammarError",
    "Literal",
    "MemoryLimitError",
    "NamedNode",
    "OxcfpqError",
    "OxcfpqWarning",
    "Pairs",
    "Path",
    "QueryError",
    "QuerySolution",
    "QuerySolutions",
    "Step",
    "StorageError",
    "TimeLimitError",
    "Triple",
]
