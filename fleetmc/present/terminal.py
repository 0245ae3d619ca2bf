"""Documents as plain text, and printing. Users' text is never read as control codes."""

import json
import os
import re
import sys
from collections.abc import Iterator
from itertools import starmap

from fleetmc.present.document import Block, Document, Note, Table
from fleetmc.sim.errors import OutputError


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


def print_block(block: Block = "") -> None:
    write(block_text(block))


def warn(text: str) -> None:
    print(f"note: {printable(text)}", file=sys.stderr)


def print_json(value: object) -> None:
    write(json.dumps(value, indent=2, allow_nan=False) + "\n")


def text(document: Document) -> str:
    """All but the pictures. The answer comes last, where a terminal leaves it in sight."""
    whole = document.sections if document.screen is None else {"": list(document.screen)}
    sections = {
        heading: shown
        for heading, blocks in whole.items()
        if (shown := [block for block in blocks if isinstance(block, str | Table | Note)])
    }
    blocks: list[Block] = []
    for heading, shown in sections.items():
        blocks += [f"== {heading}"] if len(sections) > 1 else []
        for block in shown:
            blocks += ["", block, ""] if isinstance(block, Table) else [block]
        blocks.append("")
    facts = {label: fact for label, fact in document.facts.items() if fact}
    width = max(map(len, facts), default=0) + 2
    blocks += [*map(Note, document.notes), "", *document.answer, ""]
    blocks += [f"{label + ':':{width}}{fact}" for label, fact in facts.items()]
    return re.sub("\n{3,}", "\n\n", "".join(map(block_text, blocks))).strip("\n") + "\n"


def block_text(block: Block) -> str:
    if isinstance(block, Table):
        return "".join(f"{line.rstrip()}\n" for line in _table_lines(block))
    return printable(f"Note: {block.text}" if isinstance(block, Note) else str(block)) + "\n"


def _table_lines(table: Table) -> Iterator[str]:
    from rich.cells import cell_len

    lines = [list(map(printable, row)) for row in (table.header, *table.rows)]
    header, *rows = lines
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return cell + gap if column < table.left else gap + cell

    rule = ["-" * width if title else "" for title, width in zip(header, widths, strict=True)]
    return ("  ".join(starmap(padded, enumerate(line))) for line in (header, rule, *rows))
