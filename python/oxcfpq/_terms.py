"""Terms as users give them, and as tables and pictures show them."""

import re
from collections.abc import Iterable
from html import escape
from numbers import Integral
from typing import TypeAlias
from urllib.parse import unquote

from ._native import BlankNode, Literal, NamedNode, Triple

Term: TypeAlias = NamedNode | BlankNode | Literal | Triple

_NAMES = (str, NamedNode, BlankNode, Literal, Triple, Integral)

SHOWN_ROWS = 10
SHOWN_CHARACTERS = 200


def name(node: object) -> str:
    """A term of ours, of pyoxigraph or of rdflib in N-Triples; a name or a number as it is."""
    if hasattr(node, "n3"):
        return _rdflib_name(node)
    if isinstance(node, _NAMES) or type(node).__module__.startswith("pyoxigraph"):
        return str(node)
    raise TypeError(f"a node is a term, a name or a number, not {type(node).__name__}")


def _rdflib_name(node: object) -> str:
    if not hasattr(node, "language"):
        return str(node.n3())  # type: ignore[attr-defined]
    # Its own notation has forms that N-Triples lacks.
    datatype = getattr(node, "datatype", None)
    return str(
        Literal(str(node), datatype=datatype and NamedNode(datatype), language=node.language)
    )


def names(nodes: object) -> list[str] | None:
    """One node, or any number of them."""
    if nodes is None:
        return None
    if not isinstance(nodes, str) and isinstance(nodes, Iterable):
        return [name(node) for node in nodes]
    return [name(nodes)]


def iris(graphs: object) -> list[str] | None:
    given = names(graphs)
    return given and [graph.removeprefix("<").removesuffix(">") for graph in given]


def short_name(term: Term) -> str:
    if isinstance(term, NamedNode):
        return unquote(re.split("[#/:]", term.value.rstrip("#/:"))[-1])
    return term.value if isinstance(term, Literal) else str(term)


def html_table(header: Iterable[str], rows: Iterable[Iterable[Term | None]], caption: str) -> str:
    def cell(term: Term | None) -> str:
        text = term.value if isinstance(term, NamedNode | Literal) else str(term or "")
        text = text if len(text) <= SHOWN_CHARACTERS else text[:SHOWN_CHARACTERS] + "…"
        return f'<td style="text-align:left">{escape(text)}</td>'

    head = "".join(f'<th style="text-align:left">{escape(name)}</th>' for name in header)
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    # The classes keep a notebook from reading `$` in the data as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table><p>{caption}</p></div>"
    )
