"""A table whose columns are found by name and read as numbers, flags, dates or text."""

import math
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.errors import InputError, listed, located, shown, unknown
from fleetmc.sim.laws.parse import LARGEST
from fleetmc.sim.tables.dates import needs_order, parse_date, proven_orders
from fleetmc.sim.tables.grid import Dialect, read_grid
from fleetmc.sim.tables.layout import Layout, lay_out
from fleetmc.sim.tables.numbers import EITHER, parse_number, parse_numbers, proven_marks
from fleetmc.sim.tables.words import NO, YES, is_among, plain
from fleetmc.sim.text_files import read_bytes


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
    and month, the encoding, the sheet and the separator where the file does not. Messages name its
    fields as the options --decimal, --dates and --sheet.
    """
    if not isinstance(source, str | Path):
        with located(source="table"):
            return Table("table", _from_columns(source), "columns", Dialect("point", dialect.dates))
    with located(source=str(source)):
        expected = set(map(plain, expect))
        grid = read_grid(read_bytes(Path(source)), dialect, expected)
        return Table(str(source), lay_out(grid.rows, expected), grid.form, dialect, grid.separator)


def _from_columns(columns: Any) -> Layout:
    try:
        names = list(columns.keys())
        values = [np.asarray(columns[name]) for name in names]
        ((size,),) = {each.shape for each in values}
    except (AttributeError, TypeError, ValueError):
        size = 0
    if not size:
        raise InputError("give a file, or columns of equal length by name, with at least one row")
    cells = [it.astype(float) if it.dtype.kind in "biuf" else _texts(it) for it in values]
    return Layout(list(map(str, names)), cells, range(1, size + 1), [])


def _texts(values: Iterable[object]) -> list[str]:
    texts = (f"{it:.17g}" if isinstance(it, float) and it % 1 == 0 else str(it) for it in values)
    return ["" if text in ("None", "nan", "NaT", "<NA>") else text for text in texts]


class Table:
    def __init__(
        self, source: str, layout: Layout, form: str, dialect: Dialect, separator: str | None = None
    ) -> None:
        self.source, self.dialect, self.separator = source, dialect, separator
        self.form = form
        """How the file was saved, in words."""
        self.rows = layout.rows
        """Each row's number in the file."""
        self.notes = layout.notes
        """What was passed over, and how doubtful numbers and dates have been read so far."""
        self.has_header = layout.names is not None
        names = layout.names or [""] * len(layout.columns)
        self.columns = [
            Column(self, name or f"column {place}", cells)
            for place, (name, cells) in enumerate(zip(names, layout.columns, strict=True), 1)
            if name or any(str(cell).strip() for cell in cells)
        ]

    def __len__(self) -> int:
        return len(self.rows)

    def matching(self, synonyms: Iterable[str]) -> list["Column"]:
        """The columns with one of these names, in any letter case and with or without a unit."""
        wanted = set(map(plain, synonyms))
        return [it for it in self.columns if is_among(it.name, wanted)]

    def find(self, synonyms: Iterable[str], option: str = "") -> "Column | None":
        """The one column that matches. If several do, `option` is named as the way to choose."""
        found = self.matching(synonyms)
        if len(found) > 1:
            fix = f"choose one with {option}" if option else "rename all but one"
            names = " and ".join(shown(column.name) for column in found[:6])
            self.refuse(f"the columns {names} could mean the same; {fix}")
        return found[0] if found else None

    def require(self, synonyms: Sequence[str], option: str = "") -> "Column":
        """As `find`, but the column must be there."""
        if (column := self.find(synonyms, option)) is None:
            fix = f"name it with {option}" if option else "add it or rename one"
            self.refuse(f"there is no {synonyms[0]!r} column among {self.listing()}; {fix}")
        return column

    def named(self, name: str | int) -> "Column":
        """The column that a user names, or numbers from 1."""
        text = str(name)
        exact = [column for column in self.columns if column.name == text]
        if len(exact) == 1:
            return exact[0]
        if column := self.find([text], "its number"):
            return column
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.columns):
            return self.columns[int(text) - 1]
        self.refuse(unknown("column", name, [column.name for column in self.columns]))

    def listing(self) -> str:
        return listed((shown(column.name) for column in self.columns), 12)

    def span(self, places: Ints) -> str:
        """The first and last of these rows, for a message."""
        first, last = self.rows[places.min()], self.rows[places.max()]
        return f"row {first}" if first == last else f"rows {first} to {last}"

    def refuse(self, problem: str, key: str = "") -> NoReturn:
        raise InputError(problem, key, self.source)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class Column:
    def __init__(self, table: Table, name: str, cells: list[str] | Floats) -> None:
        self.table, self.name, self._given = table, name, cells

    @cached_property
    def cells(self) -> list[str]:
        return self._given if isinstance(self._given, list) else _texts(self._given.tolist())

    def distinct(self, most: int) -> list[str]:
        """So many different cells, or all there are."""
        if isinstance(self._given, list):
            return list(islice(dict.fromkeys(self._given), most))
        return _texts(np.unique(self._given)[:most].tolist())

    def refuse(self, place: int, problem: str) -> NoReturn:
        """Raise `FILE: row N, column 'NAME': 'CELL' <problem>` for the cell at this place."""
        cell = self.cells[place].strip()
        where = f"row {self.table.rows[place]}, column {shown(self.name)}"
        self.table.refuse(f"{shown(cell) if cell else 'an empty cell'} {problem}", where)

    def check(self, good: ArrayLike, problem: str) -> None:
        """Refuse the first cell that is not good."""
        if not np.all(good):
            self.refuse(int(np.argmin(good)), problem)

    def empty(self) -> Bools:
        return np.array([not cell.strip() for cell in self.cells])

    def text(self) -> list[str]:
        """The cells, trimmed, with accents in one form."""
        clean = {it: unicodedata.normalize("NFC", it.strip()) for it in set(self.cells)}
        return [clean[cell] for cell in self.cells]

    def groups(self) -> tuple[list[str], Ints]:
        """The different values as first spelt, and each row's place among them.

        Letter case and spacing do not tell values apart. No cell may be empty.
        """
        places: dict[str, int] = {}
        names: list[str] = []
        place_of = {}
        for cell in dict.fromkeys(self.cells):
            name = unicodedata.normalize("NFC", " ".join(cell.split()))
            if not name:
                self.refuse(self.cells.index(cell), "is not allowed here; fill it in")
            if name.casefold() not in places:
                places[name.casefold()] = len(names)
                names.append(name)
            place_of[cell] = places[name.casefold()]
        return names, np.array([place_of[cell] for cell in self.cells])

    def numbers(
        self, *, least: float = -math.inf, empty: float | None = None, infinite: bool = False
    ) -> Floats:
        """Finite numbers, none below `least`. An empty cell is refused, or becomes `empty`."""
        values = self._given
        if isinstance(values, list):
            values = parse_numbers(values, self._lines, self._decimal_mark())
        values = self._filled(values, empty, "is not a number; correct it, or remove the row")
        self.check(~(values < least), f"is not allowed; give {least:g} or more")
        too_large = (np.abs(values) > LARGEST) & ~(infinite & (values == math.inf))
        self.check(~too_large | (values == empty), f"is too large; give at most {LARGEST:g}")
        return values

    def counts(self, empty: float | None = None) -> Floats:
        """Whole numbers, 0 or more."""
        values = self.numbers(least=0, empty=empty)
        self.check(~(values % 1 > 0), "is not a count; give a whole number")
        self.check(~(values > 1e15), "is too large for a count; give at most 1e15")
        return values

    def flags(self, true: Collection[str] = (), false: Collection[str] = ()) -> Bools:
        """Yes or no, 1 or 0 and the like, and the caller's own words for them."""
        meanings = dict.fromkeys(map(plain, (*NO, "f")), 0.0) | dict.fromkeys(map(plain, YES), 1.0)
        meanings |= dict.fromkeys(map(plain, true), 1.0) | dict.fromkeys(map(plain, false), 0.0)

        def meaning(cell: str) -> float:
            number = parse_number(cell)
            return meanings.get(plain(cell), math.nan) if math.isnan(number) else number

        values = self._each(meaning) if isinstance(self._given, list) else self._given
        words = f"{next(iter(true), 'yes')} or {next(iter(false), 'no')}"
        self.check((values == 0) | (values == 1), f"is not understood; give {words}, or 1 or 0")
        return values == 1

    def dates(self, empty: float | None = None) -> Floats:
        """Days since 1 January 1970. An empty cell is refused, or becomes `empty`."""
        order = self._date_order()
        values = self._each(lambda cell: parse_date(cell, order))
        return self._filled(values, empty, "is not a date; write it as in 2024-01-31")

    def holds_numbers(self) -> bool:
        """Whether most of the first filled cells are numbers."""
        return self._mostly(lambda cell: not math.isnan(parse_number(cell)))

    def holds_dates(self) -> bool:
        """Whether most of the first filled cells are dates, and not spreadsheets' day numbers."""
        return not self.holds_numbers() and self._mostly(
            lambda cell: any(math.isfinite(parse_date(cell, order)) for order in ("dmy", "mdy"))
        )

    def _mostly(self, test: Callable[[str], bool]) -> bool:
        cells = [cell for cell in _texts(self._given[:2000]) if cell.strip()][:100]
        return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)

    def _each(self, parse: Callable[[str], float]) -> Floats:
        values = {cell: parse(cell) for cell in set(self.cells)}
        return np.array([values[cell] for cell in self.cells], dtype=np.float64)

    def _filled(self, values: Floats, empty: float | None, problem: str) -> Floats:
        for place in np.flatnonzero(np.isnan(values)).tolist():
            if empty is None or self.cells[place].strip():
                self.refuse(place, problem)
        return values if empty is None else np.where(np.isnan(values), empty, values)

    @cached_property
    def _lines(self) -> str:
        return "\n".join(self.cells)

    def _decimal_mark(self) -> str:
        table = self.table
        if table.dialect.decimal:
            return "." if table.dialect.decimal in ("point", ".") else ","
        if not (doubtful := EITHER.search(self._lines)):
            return "."
        # A workbook's stored numbers say nothing about those that were typed in as text.
        marks = proven_marks(self._lines) if table.separator else set()
        if table.separator and not marks:
            marks = marks.union(*(proven_marks(column._lines) for column in table.columns))
        if not marks and "," not in self._lines and table.separator not in (None, ";", "\t"):
            marks = {"."}
        if len(marks) != 1:
            self.refuse(
                next(place for place, cell in enumerate(self.cells) if EITHER.search(cell)),
                "may have a decimal mark or a thousands separator, and the file does not "
                "settle which; add --decimal point or --decimal comma",
            )
        (mark,) = marks
        if mark == "," or "," in doubtful[0]:
            example = doubtful[0].strip()
            table.note(
                f"Read {example} as {parse_number(example, mark):g}, like the other numbers."
            )
        return mark

    def _date_order(self) -> str:
        table, cells = self.table, dict.fromkeys(self.cells)
        orders = {table.dialect.dates} if table.dialect.dates else proven_orders(cells)
        doubtful = next(filter(needs_order, cells), None)
        if doubtful and not orders:
            orders = proven_orders({cell for column in table.columns for cell in column.cells})
        if doubtful and len(orders) != 1:
            self.refuse(
                self.cells.index(doubtful),
                "may have the day or the month first, and the file does not settle which; "
                "add --dates dmy or --dates mdy",
            )
        order = min(orders, default="dmy")
        if doubtful:
            table.note(f"Read dates with the {'day' if order == 'dmy' else 'month'} first.")
        return order
