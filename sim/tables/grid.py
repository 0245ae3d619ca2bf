"""From a file to numbered rows of text cells."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import islice
from typing import NamedTuple

from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.tables.dates import parse_date
from fleetmc.sim.tables.meanings import EMPTY, word_of
from fleetmc.sim.tables.numbers import parse_time
from fleetmc.sim.tables.questions import Choice, Question
from fleetmc.sim.tables.words import UNITS, bare, plain
from fleetmc.sim.tables.workbooks import read_sheet
from fleetmc.sim.text_files import decode

Row = tuple[int, list[str]]
"""A row's number, as a spreadsheet shows it, and its cells."""

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NO_SEPARATOR = "\x1f"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Dialect:
    """What settles a file that could be read in two ways. None leaves it to the file."""

    decimal: str | None = None
    """`point` or `comma`."""
    dates: str | None = None
    """`dmy` or `mdy`."""
    encoding: str | None = None
    sheet: str | int | None = None
    """A name, or a number counted from 1."""
    separator: str | None = None
    """One character, or `tab`."""
    skip_bad_rows: bool = False
    blanks: frozenset[str] = frozenset()
    """Words that stand for an empty cell."""

    @classmethod
    def of(cls, options: object) -> "Dialect":
        """From those of a reader's options that bear these names."""
        names = (key.name for key in fields(cls))
        given = {name: getattr(options, name) for name in names if hasattr(options, name)}
        means = getattr(options, "means", {}).items()
        return cls(
            **given, blanks=frozenset(word_of(it) for it, to in means if to.lower() == EMPTY)
        )

    def __post_init__(self) -> None:
        allowed = {"decimal": ("point", "comma", ".", ","), "dates": ("dmy", "mdy")}
        for key, choices in allowed.items():
            if (value := getattr(self, key)) not in (None, *choices):
                raise InputError(unknown("choice", value, choices[:2]), key)
        if not isinstance(self.encoding, str | None):
            raise InputError(f"{shown(self.encoding)} is not a name such as cp1251", "encoding")
        if self.separator not in (None, "tab") and not re.fullmatch(
            r'[^\w"\n\r]', str(self.separator)
        ):
            problem = f"{shown(self.separator)} cannot separate cells; give a sign such as ; or tab"
            raise InputError(problem, "separator")


class Cells(NamedTuple):
    rows: Iterator[Row]
    form: str
    """How the file was saved, in words."""
    separator: str | None
    """None for a workbook."""
    notes: Sequence[str] = ()


def read_grid(content: bytes, dialect: Dialect, expected: Collection[str]) -> Cells:
    if content.startswith(_WORKBOOKS):
        name, rows, notes = read_sheet(content, dialect.sheet, expected)
        return Cells(enumerate(rows, 1), f"sheet {name!r} of a workbook", None, notes)
    text, encoding = decode(content, dialect.encoding)
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 2 or text.startswith("%PDF"):
        raise InputError("this is not a table; give a CSV, TSV, xlsx, xls or ods file")
    text = text.replace("\x00", "").removesuffix("\x1a")
    separator = "\t" if dialect.separator == "tab" else dialect.separator
    if declared := re.match(r'"?sep=([^\w"\n])"?\n', text):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = separator or _find_separator(text[:100_000])
    between = _SEPARATORS.get(separator, repr(separator))
    form = "in one column" if separator == _NO_SEPARATOR else f"separated by {between}"
    return Cells(_text_rows(text, separator), f"{encoding} text {form}", separator)


def holds_value(cell: str) -> bool:
    """Whether the cell is a number or a date."""
    return math.isfinite(parse_time(cell.rstrip("% "))) or math.isfinite(parse_date(cell))


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = line = 0
    try:
        for row in reader:
            # A stray quote swallows the rows after it, which then hold as many separators.
            if reader.line_num > line + 1 and _swallowed(row, separator):
                raise csv.Error
            number, line = number + 1, reader.line_num
            yield number, row
    except csv.Error:
        problem = "a quote is not closed; close it or remove it"
        raise InputError(problem, f"row {number + 1}") from None


def _swallowed(row: list[str], separator: str) -> bool:
    lines = [line for cell in row for line in cell.split("\n")[1:]]
    return any(
        line.count(separator) >= len(row) - 1 and holds_value(first)
        for line in lines
        for first in line.split(separator)
    )


def _find_separator(text: str) -> str:
    lines = list(islice(filter(str.strip, text.split("\n")), 300))
    lines = [line[:10_000] for line in lines]  # the csv module refuses very long cells
    splits = {
        each: list(csv.reader(lines, delimiter=each, skipinitialspace=True)) for each in "\t;|,"
    }
    wide = {each: [row for row in rows if len(row) > 1] for each, rows in splits.items()}
    most = max(map(len, wide.values()))
    likely = [each for each, rows in wide.items() if 2 * len(rows) >= max(most, 1)]
    headed = [each for each in likely if any(not any(map(holds_value, row)) for row in wide[each])]
    if likely == [","] and _one_column(lines, splits[","], bool(headed)):
        return _NO_SEPARATOR
    if likely:
        return (headed or likely)[0]
    width, count = (Counter(len(line.split()) for line in lines).most_common(1) or [(0, 0)])[0]
    if width < 2 or 2 * count <= len(lines):
        return _NO_SEPARATOR
    # "606 100.3" is two numbers, or one with its thousands set apart.
    body = [line for line in lines[1:] if len(line.split()) == width]
    if 5 * sum(not holds_value(line) for line in body) > len(body) or not holds_value(lines[-1]):
        return " "
    header = lines[0].split()
    if (
        count == len(lines)
        and bare(lines[0]) == plain(lines[0])
        and not any(map(holds_value, header))
        and not math.isnan(parse_time(lines[-1]))
    ):
        ways = [
            Choice("spaces separate columns", {"separator": " "}),
            Choice("there is one column", {"separator": "tab"}),
        ]
        raise Question(f"{shown(lines[-1])} may be one number or several", choices=ways)
    return _NO_SEPARATOR


def _one_column(lines: list[str], rows: list[list[str]], headed: bool) -> bool:
    """Whether the commas stand inside numbers, or before the unit as in `Time, h`."""
    first = next((place for place, line in enumerate(lines) if holds_value(line)), None)
    if first is None or first > len(rows) or not all(map(holds_value, lines[first:])):
        return False
    if any("," not in line for line in lines[first:]):
        return not headed or len(rows[first - 1]) < 2 or plain(rows[first - 1][1]) in UNITS
    if first == 0:
        return False
    return not headed or (", " in lines[first - 1] and plain(rows[first - 1][-1]) in UNITS)
