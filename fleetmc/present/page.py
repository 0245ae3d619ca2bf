"""Documents as HTML: a self-contained page, or a notebook's cell. All text passes `escape`."""

import base64
from collections.abc import Iterator, Sequence
from html import escape
from importlib import resources

from fleetmc.present.document import Block, Document, Listing, Note, Picture, Table
from fleetmc.present.plots.style import Figure, image_bytes

_LARGEST_SVG = 250_000
"""Bytes. A busier figure is lighter as a PNG."""
_CELL_STYLE = (
    ".fleetmc .text { text-align: left; } .fleetmc h1 { font-size: 1.3em; } "
    ".fleetmc h2 { font-size: 1.1em; } .fleetmc .wide { overflow-x: auto; } "
    ".fleetmc .warning { border-left: 4px solid #e69f00; padding-left: 0.6em; }"
)


def page(document: Document) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    title = escape(document.title)
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f'<title>{title}</title>\n<style>\n{style}</style>\n<main>\n<p class="title">{title}</p>',
    ]
    return "\n".join([*parts, *_body(document, pictures=True), "</main>\n</html>\n"])


def notebook_cell(document: Document) -> str:
    """Without the pictures, which `plot` gives. The classes keep MathJax off users' dollars."""
    opening = '<div class="fleetmc tex2jax_ignore mathjax_ignore">'
    return "\n".join([opening, f"<style>{_CELL_STYLE}</style>", *_body(document, False), "</div>"])


def _body(document: Document, pictures: bool) -> Iterator[str]:
    headline, *details = document.answer
    details += [f"{label}: {fact}" for label, fact in document.facts.items() if fact]
    yield f"<h1>{escape(headline)}</h1>"
    yield from (f'<p class="answer">{escape(text)}</p>' for text in details)
    yield from (_block(Note(text)) for text in document.notes)
    for heading, blocks in document.sections.items():
        if shown := [b for b in blocks if not isinstance(b, Picture) or (pictures and b.content)]:
            yield from (f"<h2>{escape(heading)}</h2>", *map(_block, shown))


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Picture):
        address = _data_address(block.content or "")
        image = f'<img alt="{escape(block.caption or block.name)}" src="{address}">'
        caption = f"<figcaption>{escape(block.caption)}</figcaption>"
        return f'<figure><div class="wide">{image}</div>{caption}</figure>'
    if isinstance(block, Listing):
        body = f"<summary>{escape(block.title)}</summary><pre>{escape(block.text)}</pre>"
        return f"<details{' open' if len(block.text) < 1500 else ''}>{body}</details>"
    if isinstance(block, Note):
        return f'<p class="warning">{escape(block.text)}</p>'
    return f"<p>{escape(block)}</p>"


def _table(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        kinds = (' class="text"' if place < table.left else "" for place in range(len(cells)))
        pairs = zip(kinds, cells, strict=True)
        items = (f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in pairs)
        return f"<tr>{''.join(items)}</tr>"

    rows = "\n".join([row("th", table.header), *(row("td", cells) for cells in table.rows)])
    return f'<div class="wide"><table>\n{rows}\n</table></div>'


def _data_address(content: Figure | str) -> str:
    kind = "svg+xml"
    image = content.encode() if isinstance(content, str) else image_bytes(content, "svg")
    if not isinstance(content, str) and len(image) > _LARGEST_SVG:
        kind, image = "png", image_bytes(content, "png")
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"
