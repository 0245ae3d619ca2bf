"""What a view makes of a result, and every renderer shows."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    """How many columns, from the first, are text; the others are numbers."""

    @classmethod
    def of(cls, columns: Mapping[str, Iterable[str]], left: int = 1) -> "Table":
        """From its columns by title, without those that have nothing to show."""
        cells = {title: list(column) for title, column in columns.items()}
        kept = [title for title in cells if not {"", "-"}.issuperset(cells[title])]
        rows = list(zip(*(cells[title] for title in kept), strict=True))
        return cls(kept, rows, len(set(kept) & set(list(cells)[:left])))


@dataclass(frozen=True)
class Picture:
    name: str
    """Of its file, when it is saved apart."""
    draw: Callable[[], "Figure | str | None"]
    """Gives a figure, SVG text, or None if there is nothing to draw."""
    caption: str = ""

    @cached_property
    def content(self) -> "Figure | str | None":
        return self.draw()


class Note(NamedTuple):
    """An assumption or a warning."""

    text: str


class Listing(NamedTuple):
    title: str
    text: str


Block = str | Table | Picture | Note | Listing
Sections = dict[str, list[Block]]
"""By heading."""


@dataclass(frozen=True)
class Document:
    title: str
    answer: Sequence[str]
    """In plain words, the main sentence first."""
    sections: Sections
    notes: Sequence[str] = ()
    facts: Mapping[str, str | None] = field(default_factory=dict)
    """Short lines by label, such as the verdict. Those that are None are left out."""
    inputs: Callable[[], str] | None = None
    """Gives the scenario's text, which a report ends with."""
    versions: Callable[[], Mapping[str, object]] = dict
    """Gives those of what made the result, if that was not this installation."""
    screen: Sequence[Block] | None = None
    """What a terminal shows in place of the sections, where those would fill many screens."""

    def pictures(self) -> list[Picture]:
        blocks = (block for section in self.sections.values() for block in section)
        return [block for block in blocks if isinstance(block, Picture)]

    def figures(self) -> Iterator[tuple[str, "Figure"]]:
        """The pictures that Matplotlib draws, with their names."""
        for picture in self.pictures():
            if picture.content and not isinstance(picture.content, str):
                yield picture.name, picture.content
