"""A workbook's sheet as rows of text, with what its cells show and not only what they store."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Collection, Iterator
from typing import Any
from xml.etree import ElementTree

from fleetmc.sim.errors import InputError, listed, shown, unknown
from fleetmc.sim.tables.numbers import EITHER, as_clock
from fleetmc.sim.tables.questions import Choice, Question
from fleetmc.sim.tables.words import is_among

HEAD_ROWS = 60
"""The header is sought in so many rows."""
_ODS_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+(?:\.\d+)?)S")
Place = tuple[int, int]
"""A row and a column, counted from 0."""
Faults = dict[Place, str]
"""The text of the cells that hold an error, or a formula that was never worked out."""


class Merged(str):
    """A copy of the first cell of a merged range."""


def read_sheet(
    content: bytes, sheet: str | int | None, expected: Collection[str]
) -> tuple[str, list[list[str]], list[str]]:
    """The sheet's name, its rows, and notes on how it was read."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        hidden = [it.name for it in book.sheets_metadata if it.visible != SheetVisibleEnum.Visible]
        found = _choose_sheet(book, sheet, hidden, expected)
        cells = found.to_python(skip_empty_area=False)
        rows = [list(map(_cell_text, row)) for row in cells]
        faults, ranges = _unseen(content, found.name, len(rows))
        ranges = found.merged_cell_ranges or ranges
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # a panic in the library is not an Exception
        problem = "this workbook is damaged or has a password; save it again as xlsx or CSV"
        raise InputError(problem) from None
    for (row, column), text in faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    for (top, left), (bottom, right) in ranges:
        if top < len(cells) and left < len(cells[top]):
            # Text that spans columns is a title; a value that does belongs to each.
            right = left if isinstance(cells[top][left], str) else min(right, len(rows[top]) - 1)
            first = rows[top][left]
            for cells_below in rows[top : bottom + 1]:
                cells_below[left : right + 1] = [Merged(first)] * (right + 1 - left)
            rows[top][left] = first
    notes = [f"Passed over hidden sheets: {listed(map(shown, hidden), 6)}."]
    return found.name, rows, notes if hidden and sheet is None else []


def _choose_sheet(
    book: Any, sheet: str | int | None, hidden: list[str], expected: Collection[str]
) -> Any:
    names: list[str] = book.sheet_names
    if sheet is not None:
        by_name = {str(place): name for place, name in enumerate(names, 1)}
        by_name |= {name.casefold(): name for name in names}
        if str(sheet).casefold() not in by_name:
            raise InputError(unknown("sheet", sheet, names))
        return book.get_sheet_by_name(by_name[str(sheet).casefold()])
    visible = [book.get_sheet_by_name(name) for name in names if name not in hidden]
    filled = [each for each in visible if each.height]
    filled = [each for each in filled if _has_names(each, expected)] or filled
    if len(filled) == 1 or not (filled or hidden):
        return (filled or visible)[0]
    offered = [each.name for each in filled] or hidden
    problem = "several sheets hold data" if filled else "only hidden sheets hold data"
    choices = [Choice(f"the records are on {shown(name)}", {"sheet": name}) for name in offered]
    raise Question(f"{problem} ({listed(map(shown, offered), 12)})", choices=choices[:5])


def _has_names(sheet: Any, expected: Collection[str]) -> bool:
    cells = (cell for row in sheet.to_python(nrows=HEAD_ROWS) for cell in row)
    return any(isinstance(cell, str) and is_among(cell, expected) for cell in cells)


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return as_clock(cell.total_seconds())
    if isinstance(cell, str) and (parts := _ODS_DURATION.fullmatch(cell)):
        return as_clock(3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3]))
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A stored 1.234 is certain, as a typed one is not; a further zero says so.
    return f"{text}0" if EITHER.match(text) else text


def _unseen(content: bytes, name: str, height: int) -> tuple[Faults, list[tuple[Place, Place]]]:
    """The faults, and an ods file's merged ranges. Calamine gives all of these as empty cells."""
    if not content.startswith(b"PK"):
        return _xls_faults(content, name), []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_unseen(archive.read("content.xml"), name, height)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("errors in an xlsb file would read as empty cells; save it as xlsx")
        return _xlsx_faults(archive, name), []


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _xlsx_faults(archive: zipfile.ZipFile, name: str) -> Faults:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    link = next(
        _attributes(it)["id"] for it in book.iterfind(".//{*}sheet") if it.get("name") == name
    )
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(it.attrib["Target"] for it in links if it.get("Id") == link)
    text = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    if not re.search(rb"""t=["']e["']|[<:]f[ >/]""", text):
        return {}
    faults: Faults = {}
    zeros: Faults = {}
    worked_out = False
    for place, cell in _xlsx_cells(text):
        formula, value = cell.find("{*}f"), cell.findtext("{*}v")
        if cell.get("t") == "e":
            faults[place] = value or "#N/A"
        elif formula is not None:
            if value is None or not (value or cell.get("t") == "str"):
                faults[place] = f"={formula.text or ''}"
            elif value == "0":
                zeros[place] = f"={formula.text or ''}"
            else:
                worked_out = True
    # Some programs store 0 for every formula, and ask the spreadsheet to work them out on loading.
    pending = any(it.get("fullCalcOnLoad") in ("1", "true") for it in book.iterfind("{*}calcPr"))
    return faults | zeros if pending and not worked_out else faults


def _xlsx_cells(text: bytes) -> Iterator[tuple[Place, ElementTree.Element]]:
    """A row or cell with no address follows the one before."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(text)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                number = sum((ord(it) - 64) * 26**k for k, it in enumerate(reversed(letters)))
                column = number - 1 if letters else column + 1
                yield (row, column), cell
            element.clear()


def _xls_faults(content: bytes, name: str) -> Faults:
    import xlrd

    sheet = xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheet_by_name(name)
    return {
        (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def _ods_unseen(text: bytes, name: str, height: int) -> tuple[Faults, list[tuple[Place, Place]]]:
    faults: Faults = {}
    ranges: list[tuple[Place, Place]] = []
    if not re.search(rb":formula=|-spanned=", text):
        return faults, ranges
    tables = ElementTree.fromstring(text).iterfind(".//{*}table")
    row = 0
    for line in next(it for it in tables if _attributes(it)["name"] == name).iterfind(
        ".//{*}table-row"
    ):
        column, repeats = 0, int(_attributes(line).get("number-rows-repeated", 1))
        for cell in line:
            keys, shows = _attributes(cell), "".join(cell.itertext())
            across = int(keys.get("number-columns-repeated", 1))
            if "formula" in keys and (keys.get("value-type") == "error" or not len(cell)):
                rows = range(row, min(row + repeats, max(height, row + 1)))
                places = ((r, c) for r in rows for c in range(column, column + min(across, 1024)))
                faults |= dict.fromkeys(places, shows or keys["formula"].removeprefix("of:"))
            down, right = (int(keys.get(f"number-{it}-spanned", 1)) for it in ("rows", "columns"))
            if down * right > 1:
                ranges.append(((row, column), (row + down - 1, column + right - 1)))
            column += across
        row += repeats
    return faults, ranges
