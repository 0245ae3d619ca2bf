"""One self-contained HTML page. Every piece of text passes through `escape`."""

import base64
from collections.abc import Sequence
from html import escape
from importlib import resources

from matplotlib.figure import Figure

from fleetmc.present.document import Block, Document, Listing, Picture, Table
from fleetmc.present.plots.style import image_bytes

_LARGEST_SVG = 250_000
"""Bytes. A busier figure is lighter as a PNG."""


def render(document: Document) -> str:
    title, answer, sections = document
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n<main>",
        f'<p class="title">{escape(title)}</p>\n<h1>{escape(answer.headline)}</h1>',
        *(f'<p class="answer">{escape(text)}</p>' for text in answer.details),
        *(f'<p class="warning">{escape(text)}</p>' for text in answer.warnings),
    ]
    for heading, blocks in sections.items():
        if blocks:
            parts += [f"<h2>{escape(heading)}</h2>", *map(_block, blocks)]
    return "\n".join([*parts, "</main>\n</html>\n"])


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Picture):
        address = _data_address(block.content)
        image = f'<img alt="{escape(block.caption or block.name)}" src="{address}">'
        caption = f"<figcaption>{escape(block.caption)}</figcaption>"
        return f'<figure><div class="wide">{image}</div>{caption}</figure>'
    if isinstance(block, Listing):
        body = f"<summary>{escape(block.title)}</summary><pre>{escape(block.text)}</pre>"
        return f"<details{' open' * (len(block.text) < 1500)}>{body}</details>"
    return f"<p>{escape(block)}</p>"


def _table(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        kinds = (' class="text"' * (place < table.left) for place in range(len(cells)))
        pairs = zip(kinds, cells, strict=True)
        return (
            "<tr>" + "".join(f"<{tag}{kind}>{escape(it)}</{tag}>" for kind, it in pairs) + "</tr>"
        )

    rows = "\n".join([row("th", table.header), *(row("td", cells) for cells in table.rows)])
    return f'<div class="wide"><table>\n{rows}\n</table></div>'


def _data_address(content: Figure | str) -> str:
    kind = "svg+xml"
    image = content.encode() if isinstance(content, str) else image_bytes(content, "svg")
    if isinstance(content, Figure) and len(image) > _LARGEST_SVG:
        kind, image = "png", image_bytes(content, "png")
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"
