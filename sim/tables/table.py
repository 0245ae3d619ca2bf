"""A user's table: its columns, and what was passed over in reading it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, NoReturn, Protocol, TypeVar

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.errors import InputError, listed, located, shown, unknown
from fleetmc.sim.tables.column import Column, as_texts
from fleetmc.sim.tables.grid import Dialect, read_grid
from fleetmc.sim.tables.layout import Layout, Skipped, lay_out
from fleetmc.sim.tables.meanings import word_of
from fleetmc.sim.tables.questions import BadRows, Choice, Question
from fleetmc.sim.tables.totals import summing_rows
from fleetmc.sim.tables.words import name_keys
from fleetmc.sim.text_files import read_bytes

T = TypeVar("T")


class _Columns(Protocol):
    def items(self) -> Iterable[tuple[Any, Any]]: ...


Data = str | Path | _Columns
"""A file, or columns by name, as in a dictionary or a DataFrame."""


def read_table(
    source: Data,
    expect: Iterable[str] = (),
    dialect: Dialect = Dialect(),  # noqa: B008
) -> "Table":
    """Read a CSV, TSV, xlsx, xls or ods file, or take columns by name (a dict or a DataFrame).

    `expect` lists the column names that the caller will look for; they help to tell the header from
    titles, and the sheet of data from others. `dialect` settles the decimal mark, the order of day
    and month, the encoding, the sheet and the separator where the file does not.
    """
    if not isinstance(source, str | Path):
        with located(source="table"):
            dialect = replace(dialect, decimal="point")
            return _without_totals(Table("table", _from_columns(source), "columns", dialect))
    with located(source=str(source)):
        expected = name_keys(tuple(expect))
        grid = read_grid(read_bytes(Path(source)), dialect, expected)
        layout = lay_out(grid.rows, expected, dialect.skip_bad_rows)
        layout.notes.extend(grid.notes)
        return _without_totals(Table(str(source), layout, grid.form, dialect, grid.separator))


def _from_columns(columns: Any) -> Layout:
    try:
        names = list(columns.keys())
        values = [np.asarray(columns[name]) for name in names]
        ((size,),) = {each.shape for each in values}
    except (AttributeError, TypeError, ValueError):
        size = 0
    if not size:
        raise InputError("give a file, or columns of equal length by name, with at least one row")
    cells = [it.astype(float) if it.dtype.kind in "biuf" else as_texts(it) for it in values]
    return Layout(list(map(str, names)), cells, range(1, size + 1), [])


def _without_totals(table: "Table") -> "Table":
    if not (places := summing_rows(table.columns)):
        return table
    if len(places) == len(table):
        raise InputError("there are no rows but totals; add a row for each record")
    rows = _numbered([table.rows[place] for place in places])
    text = " ".join(" ".join(column.cells[places[0]] for column in table.columns).split())
    return table.without(places, f"Passed over {rows} as totals: {shown(text)}.")


def _blanked(cells: list[str] | Floats, blanks: frozenset[str]) -> list[str] | Floats:
    if not blanks:
        return cells
    texts = cells if isinstance(cells, list) else as_texts(cells.tolist())
    gone = {cell for cell in set(texts) if word_of(cell) in blanks}
    return ["" if cell in gone else cell for cell in texts] if gone else cells


def _numbered(rows: Sequence[int]) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(map(str, rows), 30)}"


class Table:
    def __init__(
        self, source: str, layout: Layout, form: str, dialect: Dialect, separator: str | None = None
    ) -> None:
        self.source, self.dialect, self.separator = source, dialect, separator
        self.form, self._layout = form, layout
        """How the file was saved, in words."""
        self.rows = layout.rows
        """Each row's number in the file."""
        self.skipped = layout.skipped
        self.notes = layout.notes + [
            f"Left out {_numbered(rows)}: {reason}." for rows, reason in self.skipped
        ]
        """What was passed over, and how doubtful numbers and dates have been read so far."""
        self.has_header = layout.names is not None
        names = layout.names or [""] * len(layout.columns)
        units = [*layout.units, *[""] * len(names)]
        self.columns = [
            Column(
                self, name or f"column {place + 1}", _blanked(cells, dialect.blanks), units[place]
            )
            for place, (name, cells) in enumerate(zip(names, layout.columns, strict=True))
            if name or any(str(cell).strip() for cell in cells)
        ]

    def __len__(self) -> int:
        return len(self.rows)

    def without(self, places: Sequence[int], why: str | Skipped) -> "Table":
        """The table as it was first read, less the rows at these places."""
        kept, old = np.ones(len(self), bool), self._layout
        kept[list(places)] = False
        layout = old._replace(
            columns=[
                list(compress(cells, kept)) if isinstance(cells, list) else cells[kept]
                for cells in old.columns
            ],
            rows=list(compress(old.rows, kept)),
            notes=[*old.notes, why] if isinstance(why, str) else old.notes,
            skipped=old.skipped if isinstance(why, str) else [*old.skipped, why],
        )
        return Table(self.source, layout, self.form, self.dialect, self.separator)

    def read_by(self, reader: Callable[["Table"], T]) -> T:
        """What `reader` makes of the table, less any rows that the user wants skipped."""
        table, faulty = self, 0
        while True:
            try:
                return reader(table)
            except BadRows as bad:
                faulty += 0 if bad.meant else len(bad.places)
                if not (bad.meant or self.dialect.skip_bad_rows):
                    raise
                # So many bad rows mean that the column is misread, and not that the rows are bad.
                if 2 * faulty > len(self) or len(bad.places) == len(table):
                    problem = f"{bad.problem} (too many rows are like this to skip them)"
                    raise InputError(problem, bad.key, bad.source) from None
                rows = [table.rows[place] for place in bad.places]
                table = table.without(bad.places, Skipped(rows, bad.reason))

    def matching(self, names: Iterable[str]) -> list[Column]:
        """The columns with one of these names, in any letter case and with or without a unit."""
        names = tuple(names)
        return [column for column in self.columns if column.is_named(names)]

    def named(self, name: str | int) -> Column:
        """The column that a user names, or numbers from 1."""
        text = str(name)
        found = [it for it in self.columns if it.name == text] or self.matching([text])
        if len(found) == 1:
            return found[0]
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.columns):
            return self.columns[int(text) - 1]
        if found:
            names = " and ".join(map(str, found[:6]))
            self.refuse(f"the columns {names} could mean the same; choose one by its number")
        self.refuse(unknown("column", name, [column.name for column in self.columns]))

    def listing(self) -> str:
        return listed(map(str, self.columns), 16)

    def span(self, places: Ints) -> str:
        """The first and last of these rows, for a message."""
        first, last = self.rows[places.min()], self.rows[places.max()]
        return f"row {first}" if first == last else f"rows {first} to {last}"

    def refuse(self, problem: str, key: str = "") -> NoReturn:
        raise InputError(problem, key, self.source)

    def ask(self, doubt: str, choices: Iterable[Choice]) -> NoReturn:
        """Refuse, with the columns and the ways to settle the doubt."""
        raise Question(f"{doubt}. The columns are {self.listing()}", "", self.source, [*choices])

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
