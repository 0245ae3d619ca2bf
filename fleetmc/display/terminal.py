"""Printing. Users' text is never read as markup or as control codes."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import starmap
from typing import Any

from fleetmc.present.document import Table
from fleetmc.sim.errors import OutputError

_CAPTURED: ContextVar[list[str | Table] | None] = ContextVar("captured", default=None)


@contextmanager
def captured() -> Iterator[list[str | Table]]:
    """Collect lines and tables in place of printing them, so that reports show the same ones."""
    blocks: list[str | Table] = []
    token = _CAPTURED.set(blocks)
    try:
        yield blocks
    finally:
        _CAPTURED.reset(token)


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def write(text: str) -> None:
    """Print to standard output. A reader that has had enough, such as `head`, is no error."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        # What is left in the buffer, and all that follows, must have somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OutputError(f"the output cannot be written ({error.strerror})") from None


def say(text: str = "") -> None:
    if (blocks := _CAPTURED.get()) is None:
        write(f"{printable(text)}\n")
    elif text:
        blocks.append(text)


def warn(text: str) -> None:
    print(f"note: {printable(text)}", file=sys.stderr)


def print_json(value: Any) -> None:
    write(json.dumps(value, indent=2, allow_nan=False) + "\n")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}")


def number(value: float | None, form: str = ".6g") -> str:
    return "-" if value is None else format(value, form)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """A table whose first `left` columns are text and whose others are numbers."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    if (blocks := _CAPTURED.get()) is not None:
        blocks.append(Table(lines[0], lines[1:], left))
        return
    widths = [max(cell_len(line[column]) for line in lines) for column in range(len(header))]

    def padded(column: int, cell: str) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return cell + gap if column < left else gap + cell

    rule = ["-" * width if title else "" for title, width in zip(header, widths, strict=True)]
    texts = ("  ".join(starmap(padded, enumerate(line))) for line in (lines[0], rule, *lines[1:]))
    write("".join(f"{text.rstrip()}\n" for text in texts))
