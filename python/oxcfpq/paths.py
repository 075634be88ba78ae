"""A path through the data, and its picture."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from . import _picture
from ._native import Triple
from ._terms import Term, short_name


class Step(NamedTuple):
    """One edge of a path."""

    triple: Triple
    """The triple, as it is stored."""
    inverse: bool
    """Whether it is walked from its object to its subject."""


@dataclass(frozen=True, repr=False)
class Path:
    """A walk that a grammar accepts. A notebook shows it as a picture."""

    source: Term
    target: Term
    steps: tuple[Step, ...]
    """Its edges, in walking order. The empty path has none."""
    labels: Mapping[Term, str] = field(default_factory=dict, compare=False)
    """The label of each node and predicate that has one."""

    @property
    def nodes(self) -> list[Term]:
        """From the source to the target: one more than there are steps."""
        ends = (triple.subject if inverse else triple.object for triple, inverse in self.steps)
        return [self.source, *ends]

    def to_svg(self) -> str:
        """The picture. An edge walked forwards goes up, and one walked backwards goes down."""
        edges = [(self._title(triple.predicate), inverse) for triple, inverse in self.steps]
        return _picture.draw([self._title(node) for node in self.nodes], edges)

    def _repr_html_(self) -> str:
        return f'<div style="overflow-x:auto">{self.to_svg()}</div>'

    def __repr__(self) -> str:
        ends = f"{self._title(self.source)!r} to {self._title(self.target)!r}"
        return f"<Path from {ends}, {len(self.steps)} edges>"

    def _title(self, term: Term) -> str:
        return self.labels.get(term) or short_name(term)
