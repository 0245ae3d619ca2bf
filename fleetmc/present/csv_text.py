"""CSV that spreadsheets open as it was meant."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from fleetmc.sim.text_files import inert

BYTE_ORDER_MARK = "\ufeff"
"""Start a file with this if it holds text outside ASCII, or Excel guesses a code page."""


def csv_rows(rows: Iterable[Sequence[Any]]) -> str:
    """Rows as CSV text; None is an empty cell."""
    text = io.StringIO()
    cells = ([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def csv_file(rows: Iterable[Sequence[Any]]) -> str:
    """The whole text of a small file."""
    text = csv_rows(rows)
    return text if text.isascii() else BYTE_ORDER_MARK + text
