"""Telling a table's header and body from the titles, units and totals round them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.tables.grid import Row, holds_value
from fleetmc.sim.tables.words import is_among, is_unit
from fleetmc.sim.tables.workbooks import HEAD_ROWS


class Skipped(NamedTuple):
    """Rows that are left out for one reason, by their numbers in the file."""

    rows: list[int]
    reason: str


class Layout(NamedTuple):
    names: list[str] | None
    columns: Sequence[list[str] | Floats]
    rows: Sequence[int]
    notes: list[str]
    skipped: Sequence[Skipped] = ()
    units: Sequence[str] = ()
    """The row of units under the header, if there is one."""


def lay_out(rows: Iterator[Row], expected: Collection[str], skip_bad_rows: bool) -> Layout:
    """`expected` holds likely column names, which help to find the header."""
    head = [(number, row) for number, row in islice(rows, HEAD_ROWS) if _filled(row)]
    while not head and (later := next(rows, None)):
        head = [later, *islice(rows, HEAD_ROWS)] if _filled(later[1]) else []
    if not head:
        raise InputError("the file is empty; give a table with a row for each record")
    place = _find_header(head, expected)
    names = None if place is None else [" ".join(cell.split()) for cell in head[place][1]]
    start = _first_row(head) if place is None else place + 1
    notes = [_passed(head[:above], "above the table")] if (above := start - bool(names)) else []
    units: list[str] = []
    if names and start < len(head) and all(map(is_unit, head[start][1])):
        notes.append(_passed(head[start : start + 1], "as units"))
        units = head[start][1]
        start += 1
    width = len(names) if names else max(len(row) for _, row in head[start:])
    numbers, cells, wide = _body(chain(head[start:], rows), width, skip_bad_rows)
    if not numbers:
        raise InputError("there are no rows below the header; add a row for each record")
    filled = sorted(numbers + wide)
    if empty := filled[-1] - filled[0] + 1 - len(filled):
        first = next(row + 1 for row, after in pairwise(filled) if after > row + 1)
        more = f" and {empty - 1:,} more" if empty > 1 else ""
        notes.append(f"Passed over empty row {first}{more}.")
    skipped = [Skipped(wide, f"more cells than the {width} columns")] if wide else []
    columns = [cells[column::width] for column in range(width)]
    return Layout(names, columns, numbers, notes, skipped, units)


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _passed(rows: list[Row], why: str) -> str:
    (first, cells), last = rows[0], rows[-1][0]
    where = f"row {first}" if first == last else f"rows {first} to {last}"
    return f"Passed over {where} {why}: {shown(' '.join(' '.join(cells).split()))}."


def _find_header(head: list[Row], expected: Collection[str]) -> int | None:
    """The row of text that holds the most expected names, or else the most cells."""
    least = min(2, max(_filled(row) for _, row in head[len(head) // 2 :]))
    found, best, after_values = None, (0, 0), False
    for place, (number, row) in enumerate(head):
        cells = [cell for cell in row if cell.strip()]
        if all(map(holds_value, cells)) and len(cells) >= least:
            break
        if any(map(holds_value, cells)):
            after_values = True
            continue
        score = sum(is_among(it, expected) for it in cells), len(cells)
        set_apart = place > 0 and head[place - 1][0] < number - 1
        if not score[0] and (cells[0].startswith("# ") or (after_values and not set_apart)):
            continue
        if found is not None and place == found + 1 and best[0] and all(map(is_unit, cells)):
            continue
        later_wins = set_apart and not (after_values and score[0])
        if len(cells) >= least and (score > best or (score == best and later_wins)):
            found, best = place, score
    return found


def _first_row(head: list[Row]) -> int:
    """Where a table with no header starts: below any titles, which are lone cells of text."""
    starts = (
        place
        for place, (_, row) in enumerate(head)
        if _filled(row) > 1 or any(map(holds_value, row))
    )
    return next(starts, 0)


def _body(rows: Iterable[Row], width: int, skip: bool) -> tuple[list[int], list[str], list[int]]:
    """The numbers of the filled rows, their cells in one list, and the rows that are too wide."""
    wide: list[int] = []
    numbers: list[int] = []
    cells: list[str] = []
    for number, row in rows:
        if not (row and (row[0].strip() or _filled(row))):
            continue
        if len(row) != width:
            if skip and _filled(row[width:]):
                wide.append(number)
                continue
            if _filled(row[width:]):
                raise InputError(
                    f"{len(row)} cells under {width} columns, in {shown(row)}; name every "
                    "column, and put quotes round a cell that holds the separator",
                    f"row {number}",
                )
            row = (row + [""] * width)[:width]
        numbers.append(number)
        cells += row
    return numbers, cells, wide
