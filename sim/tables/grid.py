"""From a file to numbered rows of text cells."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.tables.dates import parse_date
from fleetmc.sim.tables.numbers import EITHER, parse_number
from fleetmc.sim.tables.words import UNITS, is_among, plain
from fleetmc.sim.text_files import decode

Row = tuple[int, list[str]]
"""A row's number, as a spreadsheet shows it, and its cells."""

HEAD_ROWS = 60
"""The header is sought in so many rows."""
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


def read_grid(content: bytes, dialect: Dialect, expected: Container[str]) -> Cells:
    if content.startswith(_WORKBOOKS):
        return _workbook(content, dialect.sheet, expected)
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
    return math.isfinite(parse_number(cell.rstrip("% "))) or math.isfinite(parse_date(cell))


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
    spaced = width > 1 and 2 * count > len(lines) and not holds_value(lines[-1])
    return " " if spaced else _NO_SEPARATOR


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


def _workbook(content: bytes, sheet: str | int | None, expected: Container[str]) -> Cells:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _choose_sheet(book, sheet, expected)
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # a panic in the library is not an Exception
        problem = "this workbook is damaged or has a password; save it again as xlsx or CSV"
        raise InputError(problem) from None
    rows = ((number, list(map(_cell_text, row))) for number, row in enumerate(cells, 1))
    return Cells(rows, f"sheet {name!r} of a workbook", None)


def _choose_sheet(book: Any, sheet: str | int | None, expected: Container[str]) -> str:
    names: list[str] = book.sheet_names
    if sheet is None:
        filled = [name for name in names if book.get_sheet_by_name(name).height] or names[:1]
        filled = [it for it in filled if _has_names(book.get_sheet_by_name(it), expected)] or filled
        if len(filled) > 1:
            sheets = ", ".join(map(shown, filled[:12]))
            raise InputError(f"several sheets hold data ({sheets}); choose one with --sheet")
        return filled[0]
    by_name = {str(place): name for place, name in enumerate(names, 1)}
    by_name |= {name.casefold(): name for name in names}
    if str(sheet).casefold() not in by_name:
        raise InputError(unknown("sheet", sheet, names))
    return by_name[str(sheet).casefold()]


def _has_names(sheet: Any, expected: Container[str]) -> bool:
    cells = (cell for row in sheet.to_python(nrows=HEAD_ROWS) for cell in row)
    return any(isinstance(cell, str) and is_among(cell, expected) for cell in cells)


def _cell_text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A stored 1.234 is certain, as a typed one is not; a further zero says so.
    return f"{text}0" if EITHER.match(text) else text
