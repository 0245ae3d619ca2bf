"""One column of a table, read as numbers, times, dates, meanings or text."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NoReturn, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.errors import shown
from fleetmc.sim.laws.parse import LARGEST
from fleetmc.sim.tables.dates import needs_order, parse_date, proven_orders
from fleetmc.sim.tables.grid import Dialect
from fleetmc.sim.tables.meanings import EMPTY, Meaning, meanings_of, word_of
from fleetmc.sim.tables.numbers import (
    BOUND,
    CLOCK,
    EITHER,
    as_clock,
    parse_number,
    parse_numbers,
    parse_time,
    proven_marks,
)
from fleetmc.sim.tables.questions import BadRows, Choice, Question
from fleetmc.sim.tables.words import DAYS, is_among, name_keys, plain, time_factor, time_unit_of
from fleetmc.sim.tables.workbooks import Merged

_NEVER = parse_date("2099-01-01")
"""Databases put such dates where there is none."""


class _Table(Protocol):
    source: str
    dialect: Dialect
    separator: str | None
    rows: Sequence[int]
    columns: list["Column"]

    def __len__(self) -> int: ...

    def note(self, text: str) -> None: ...

    def span(self, places: Ints) -> str: ...

    def refuse(self, problem: str, key: str = "") -> NoReturn: ...


def as_texts(values: Iterable[object]) -> list[str]:
    """Python's values as a file would hold them."""

    def text(value: object) -> str:
        if isinstance(value, np.timedelta64) and not np.isnat(value):
            return as_clock(value / np.timedelta64(1, "s"))
        return f"{value:.17g}" if isinstance(value, float) and value % 1 == 0 else str(value)

    return ["" if it in ("None", "nan", "NaT", "<NA>") else it for it in map(text, values)]


class Column:
    def __init__(self, table: _Table, name: str, cells: list[str] | Floats, unit: str = "") -> None:
        self.table, self.name, self._given = table, name, cells
        self.title = f"{name} ({unit.strip('()[] ')})" if unit.strip() else name
        """The name, with any unit that stands below it."""
        self.is_text = isinstance(cells, list)
        """False for an array of numbers in memory."""
        self._by_mark: dict[str, Floats] = {}

    def __str__(self) -> str:
        return shown(self.name)

    @property
    def handle(self) -> str:
        """What an option must say to mean this column."""
        twins = sum(column.name == self.name for column in self.table.columns)
        clear = twins == 1 and self.name.lower() != "none"
        return self.name if clear else str(self.table.columns.index(self) + 1)

    def is_named(self, names: Iterable[str]) -> bool:
        return is_among(self.name, name_keys(tuple(names)))

    def mentions(self, words: Iterable[str]) -> bool:
        """Whether one of these words stands in the name."""
        return not set(words).isdisjoint(plain(self.title).split())

    @cached_property
    def cells(self) -> list[str]:
        return self._given if isinstance(self._given, list) else as_texts(self._given.tolist())

    @cached_property
    def lines(self) -> str:
        return "\n".join(self.cells)

    @cached_property
    def different(self) -> list[str]:
        """Each cell once, in order of appearance."""
        if isinstance(self._given, list):
            return list(dict.fromkeys(self._given))
        return as_texts(self._given[np.unique(self._places, return_index=True)[1]].tolist())

    @cached_property
    def _places(self) -> Ints:
        """Each cell's place among the `different` ones."""
        if isinstance(self._given, list):
            place = {cell: place for place, cell in enumerate(self.different)}
            return np.fromiter(map(place.__getitem__, self._given), int, len(self._given))
        _, first, places = np.unique(self._given, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first))[places]

    def _where(self, place: int) -> str:
        return f"row {self.table.rows[place]}, column {self}"

    def _cell(self, place: int) -> str:
        return shown(cell) if (cell := self.cells[place].strip()) else "an empty cell"

    def refuse(self, places: ArrayLike, problem: str, meant: bool = False) -> NoReturn:
        """Raise `FILE: row N, column 'NAME': 'CELL' <problem>` for the first of these places."""
        bad = np.atleast_1d(places).tolist()
        if self.cells[bad[0]].startswith("=") and self.table.separator is None:
            problem = "is a formula with no stored value; open the workbook and save it again"
        error = BadRows(f"{self._cell(bad[0])} {problem}", self._where(bad[0]), self.table.source)
        error.places, error.meant, error.share = bad, meant, len(bad) / len(self.table)
        error.reason = f"in {self}, {self._cell(bad[0])} {problem.partition(';')[0]}"
        raise error

    def ask(self, place: int, doubt: str, choices: Sequence[Choice]) -> NoReturn:
        """As `refuse`, for a cell that options can settle."""
        raise Question(
            f"{self._cell(place)} {doubt}", self._where(place), self.table.source, choices
        )

    def check(self, good: ArrayLike, problem: str) -> None:
        """Refuse the cells that are not good."""
        if not np.all(good):
            self.refuse(np.flatnonzero(~np.asarray(good)), problem)

    @cached_property
    def empty(self) -> Bools:
        if not isinstance(self._given, list):
            return np.isnan(self._given)
        return ~np.fromiter(map(bool, map(str.strip, self._given)), bool, len(self._given))

    def text(self) -> list[str]:
        """The cells, trimmed, with accents in one form."""
        clean = {it: unicodedata.normalize("NFC", it.strip()) for it in self.different}
        return [clean[cell] for cell in self.cells]

    @cached_property
    def levels(self) -> tuple[list[str], Ints]:
        """The different values as first spelt, and each row's place among them.

        Letter case, spacing and a closing full stop do not tell values apart.
        """
        places: dict[str, int] = {}
        names: list[str] = []
        place_of = {}
        for cell in self.different:
            name = unicodedata.normalize("NFC", " ".join(cell.split()))
            place_of[cell] = places.setdefault(_folded(name), len(names))
            if place_of[cell] == len(names):
                names.append(name)
        return names, np.array(list(place_of.values()))[self._places]

    def groups(self) -> tuple[list[str], Ints]:
        """The `levels`, where no cell may be empty."""
        self.check(~self.empty, "is not allowed here; fill it in")
        return self.levels

    def numbers(
        self, *, least: float = -math.inf, empty: float | None = None, infinite: bool = False
    ) -> Floats:
        """Finite numbers, none below `least`. An empty cell is refused, or becomes `empty`."""
        values = self._given
        if isinstance(values, list):
            values = self._parsed(self._decimal_mark()).copy()
        values = self._filled(values, empty, "is not a number; correct it")
        self.check(~(values < least), f"is not allowed; give {least:g} or more")
        too_large = (np.abs(values) > LARGEST) & ~(infinite & (values == math.inf))
        self.check(~too_large | (values == empty), f"is too large; give at most {LARGEST:g}")
        return values

    def counts(self, empty: float | None = None) -> Floats:
        """Whole numbers, 0 or more."""
        values = self.numbers(least=0, empty=empty)
        self.check(~(values % 1 > 0), "is not a count; give a whole number")
        self.check(~(values > 1e15), "is too large for a count; give at most 1e15")
        if self.table.separator is None and self.is_text:
            shared = "is merged, and so may count each row or all together; give each row its own"
            self.check([not isinstance(cell, Merged) for cell in self.cells], shared)
        return values

    @cached_property
    def time_unit(self) -> str | None:
        """The unit of `times`, in English, where the column gives one."""
        return time_unit_of(self.title) or ("hour" if self._clocks else None)

    @cached_property
    def _clocks(self) -> dict[str, float]:
        """The hours in each cell such as 1200:30."""
        if not (self.is_text and ":" in self.lines):
            return {}
        return {cell: parse_time(cell) for cell in self.different if CLOCK.fullmatch(cell)}

    def times(self, empty: float | None = None) -> Floats:
        """Numbers from 0 up, or durations such as 1200:30, in `time_unit`."""
        if not self._clocks:
            values = self.numbers(least=0, empty=empty, infinite=empty == math.inf)
            return values * time_factor(self.title)
        if self.time_unit in ("minute", "second"):
            hours = "may be hours and minutes, or minutes and seconds; write it as in 0:12:30"
            self.check([cell.count(":") != 1 for cell in self.cells], hours)
        rest = ["0" if cell in self._clocks else cell for cell in self.cells]
        clock = self._each(lambda cell: self._clocks.get(cell, 0.0))
        plain_times = Column(self.table, self.name, rest).times(empty)
        return plain_times + clock * DAYS["hour"] / DAYS[self.time_unit or "hour"]

    def without_bounds(self) -> tuple["Column", Ints]:
        """The column less its signs; and 1 for each `500+` or `>500`, −1 for each `<500`."""
        if not (self.is_text and any(sign in self.lines for sign in "+<>≤≥")):
            return self, np.zeros(len(self.table), int)
        signs = self._each(
            lambda cell: (found := BOUND.search(cell)) is not None and _side(found[0])
        )
        column = Column(self.table, self.name, [BOUND.sub("", cell) for cell in self.cells])
        column.title = self.title
        return column, signs.astype(int)

    def meanings(self, own: Mapping[str, Meaning]) -> Ints:
        """The `Meaning` of each cell, given the user's `own`. Rows meant to be skipped go."""
        meaning = meanings_of(set(self.words.values()), own)
        found = self._each(lambda cell: meaning[self.words[cell]]).astype(int)
        if (found == Meaning.SKIP).any():
            self.refuse(np.flatnonzero(found == Meaning.SKIP), "is to be skipped", meant=True)
        return found

    @cached_property
    def words(self) -> dict[str, str]:
        """Each different cell, and the word under which its meaning is looked up."""
        return {cell: word_of(cell) for cell in self.different}

    def dates(self, empty: float | None = None) -> Floats:
        """Days since 1 January 1970. An empty cell is refused, or becomes `empty`."""
        days = self._days_in(self._date_order())
        if empty is not None:
            self._ask_if_blank(days >= _NEVER)
        self.check(~(days >= _NEVER), "is not a real date; correct it")
        return self._filled(days, empty, "is not a date; write it as in 2024-01-31")

    def _days_in(self, order: str) -> Floats:
        return (
            self.days
            if order == self._likely_order
            else self._each(lambda it: parse_date(it, order))
        )

    @cached_property
    def _likely_order(self) -> str:
        return self.table.dialect.dates or min(proven_orders(self.different), default="dmy")

    @cached_property
    def days(self) -> Floats:
        """`dates` as evidence of what the column is: nothing is refused, and the rest is NaN."""
        return self._each(lambda cell: parse_date(cell, self._likely_order))

    @cached_property
    def values(self) -> Floats:
        """`times` as evidence of what the column is: nothing is refused, and the rest is NaN."""
        if not isinstance(self._given, list):
            return self._given
        if self._clocks:
            return self._each(parse_time)
        column = self.without_bounds()[0]
        if len(column._marks) > 1:  # as thousands, so that a count still looks like one
            return column._parsed("." if "," in self.lines else ",")
        return column._parsed(max(column._marks, default="."))

    def _parsed(self, mark: str) -> Floats:
        if mark not in self._by_mark:
            self._by_mark[mark] = parse_numbers(self.cells, self.lines, mark)
        return self._by_mark[mark]

    def holds_numbers(self) -> bool:
        """Whether most of the first filled cells are numbers or durations."""
        return self._kind == "numbers"

    def holds_dates(self) -> bool:
        """Whether most of the first filled cells are dates, and not spreadsheets' day numbers."""
        return self._kind == "dates"

    @cached_property
    def _kind(self) -> str:
        filled = np.flatnonzero(~self.empty)[:100].tolist()
        if not filled or not self.is_text:
            return "numbers" if filled else "nothing"
        # A workbook's errors say nothing of what the column was meant to hold.
        cells = [cell for place in filled if not (cell := self.cells[place]).startswith(("#", "="))]
        if 2 * sum(not math.isnan(parse_time(cell)) for cell in cells) >= len(cells):
            return "numbers" if cells or self.cells[filled[0]].startswith("=") else "text"
        dated = sum(
            any(math.isfinite(parse_date(it, way)) for way in ("dmy", "mdy")) for it in cells
        )
        return "dates" if 2 * dated >= len(cells) else "text"

    def _each(self, parse: Callable[[str], float]) -> Floats:
        return np.array(list(map(parse, self.different)), dtype=np.float64)[self._places]

    def _ask_if_blank(self, odd: Bools) -> None:
        """Where an empty cell has a meaning, a word that keeps coming may stand for one."""
        if not odd.any():
            return
        counts = np.bincount(self._places[odd])
        cell = self.different[int(np.argmax(counts))]
        if counts.max() > 1 and not cell.startswith(("#", "=")):
            way = Choice("it stands for an empty cell", {"means": {cell.strip(): EMPTY}})
            self.ask(self.cells.index(cell), "is not a real value here", [way])

    def _filled(self, values: Floats, empty: float | None, problem: str) -> Floats:
        missing = np.isnan(values)
        if missing.any() and empty is not None:
            self._ask_if_blank(missing & ~self.empty)
        if missing.any():
            self.check(~missing if empty is None else ~missing | self.empty, problem)
        return values if empty is None else np.where(missing, empty, values)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the file leaves possible; none if it makes no difference."""
        table = self.table
        if table.dialect.decimal:
            return {"." if table.dialect.decimal in ("point", ".") else ","}
        if not EITHER.search(self.lines):
            return set()
        # A workbook's stored numbers say nothing about those that were typed in as text.
        marks = proven_marks(self.lines) if table.separator else set()
        if table.separator and not marks:
            marks = marks.union(*(proven_marks(column.lines) for column in table.columns))
        if not marks and "," not in self.lines and table.separator not in (None, ";", "\t"):
            return {"."}
        return marks or {".", ","}

    def _decimal_mark(self) -> str:
        mark = max(self._marks, default=".")
        if self._marks and not self.table.dialect.decimal:
            place = next(place for place, cell in enumerate(self.cells) if EITHER.search(cell))
            if len(self._marks) > 1:
                ways = [
                    Choice(f"decimals follow a {it}", {"decimal": it}) for it in ("point", "comma")
                ]
                doubt = "may have a decimal mark or a thousands separator"
                self.ask(place, f"{doubt}, and the file does not settle which", ways)
            if mark == "," or "," in self.cells[place]:
                example = self.cells[place].strip()
                read = f"Read {example} as {parse_number(example, mark):g}"
                self.table.note(f"{read}, like the other numbers.")
        return mark

    def _date_order(self) -> str:
        table, cells = self.table, self.different
        orders = {table.dialect.dates} if table.dialect.dates else proven_orders(cells)
        doubtful = next(filter(needs_order, cells), None)
        if doubtful and not orders:
            orders = proven_orders({cell for column in table.columns for cell in column.cells})
        if doubtful and len(orders) != 1:
            self.ask(
                self.cells.index(doubtful),
                "may have the day or the month first, and the file does not settle which",
                [
                    Choice("the day is first", {"dates": "dmy"}),
                    Choice("the month is first", {"dates": "mdy"}),
                ],
            )
        order = min(orders, default="dmy")
        if doubtful:
            table.note(f"Read dates with the {'day' if order == 'dmy' else 'month'} first.")
        return order


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def _side(sign: str) -> int:
    return -1 if "<" in sign or "≤" in sign else 1
