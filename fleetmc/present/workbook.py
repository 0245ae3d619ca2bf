"""Tables as an xlsx workbook, in which users' text stays text."""

import datetime
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

_WIDEST = 110


class Sheet(NamedTuple):
    rows: Sequence[Mapping[str, object]]
    formats: Mapping[str, str] = {}
    """The number format of each column that needs one."""


def workbook(sheets: Mapping[str, Sheet]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, sheet in sheets.items():
            _fill(book, book.add_worksheet(name), sheet)
    return content.getvalue()


def _fill(book: Any, page: Any, sheet: Sheet) -> None:
    header, bold = list(sheet.rows[0]), book.add_format({"bold": True})
    dates, text = (
        book.add_format({"num_format": "yyyy-mm-dd"}),
        book.add_format({"num_format": "@"}),
    )
    wrapped = book.add_format({"num_format": "@", "text_wrap": True, "valign": "top"})
    for column, name in enumerate(header):
        cells = [row[name] for row in sheet.rows]
        longest = max((len(it) for it in cells if isinstance(it, str)), default=0)
        page.set_column(column, column, min(max(longest, len(name) + 2, 10) + 2, _WIDEST))
        page.write_string(0, column, name, bold)
        style = book.add_format({"num_format": sheet.formats.get(name, "General")})
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, str):
                _write_text(page, row, column, cell, wrapped if longest > _WIDEST else text)
            elif cell is not None:
                page.write(row, column, cell, dates if isinstance(cell, datetime.date) else style)
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, len(sheet.rows), len(header) - 1)


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and pass it on unescaped.
        page.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        page.write_string(row, column, text, style)
