"""The pieces that a report is made of."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int
    """How many columns, from the first, are text; the others are numbers."""


class Picture(NamedTuple):
    name: str
    """Of its file, when it is saved apart."""
    content: "Figure | str"
    """A figure, or SVG text."""
    caption: str


class Listing(NamedTuple):
    title: str
    text: str


Block = str | Table | Picture | Listing


class Answer(NamedTuple):
    """What the page opens with."""

    headline: str
    details: Sequence[str]
    warnings: Sequence[str] = ()


class Document(NamedTuple):
    title: str
    answer: Answer
    sections: dict[str, list[Block]]

    def pictures(self) -> list[Picture]:
        return [it for blocks in self.sections.values() for it in blocks if isinstance(it, Picture)]
