"""What every public result can do, given its view."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

from fleetmc.present import page, terminal
from fleetmc.present.document import Document
from fleetmc.present.plots.style import Figure
from fleetmc.present.workbook import Sheet
from fleetmc.sim.errors import InputError, unknown

Rows = Sequence[Mapping[str, object]]


class Viewable(ABC):
    """Goes before a study's frozen result, among the bases of the class that users get."""

    @classmethod
    def of(cls, found: object, **changes: object) -> Self:
        """The study's result `found` as one of this class, with `changes` to its fields."""
        result = cls.__new__(cls)
        vars(result).update(vars(found), **changes)
        return result

    @abstractmethod
    def view(self) -> Document:
        """All that the terminal, a report and a notebook say about this result."""

    @abstractmethod
    def records(self) -> Rows:
        """The main table as flat rows."""

    def sheets(self) -> Mapping[str, Sheet]:
        """The tables of a workbook, by name."""
        return {"result": Sheet(self.records())}

    def to_pandas(self) -> Any:
        """The main table as a DataFrame. It needs pandas."""
        return optional_library("pandas").DataFrame(self.records())

    def plot(self, name: str | None = None) -> Figure:
        """One of the report's Matplotlib figures.

        Args:
            name: Which one, as `fleetmc.figures` names them; by default the first.
        """
        names = []
        for found, figure in self.view().figures():
            if name in (None, found):
                return figure
            names.append(found)
        raise InputError(unknown("figure", name, names) if names else "this result has no figure")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.view().answer[0]}>"

    def __str__(self) -> str:
        return terminal.text(self.view())

    def _repr_html_(self) -> str:
        return page.notebook_cell(self.view())


def optional_library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(f"this needs {name}; run: pip install {name}") from None
