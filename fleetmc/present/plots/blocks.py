"""A system's reliability block diagram as one self-contained SVG picture."""

from collections.abc import Mapping
from html import escape
from typing import NamedTuple

from fleetmc.present.plots.diagram import svg
from fleetmc.sim.systems.structure import Gate, Input, Structure

MOST_BLOCKS = 80
_WIDTH, _HEIGHT, _GAP, _VOTE = 124, 54, 14, 52
_LONGEST_NAME, _LONGEST_ROW = 17, 900
_INK = "#3c4650"


class _Drawing(NamedTuple):
    """It is entered and left at half its height."""

    width: float
    height: float
    content: str

    def at(self, x: float, y: float) -> str:
        return f'<g transform="translate({x:g},{y:g})">{self.content}</g>'


def block_diagram(structure: Structure, shares: Mapping[str, float | None]) -> str | None:
    """A block for each mention of a part, tinted by its share of the downtime; None if too many."""
    inputs = [each for gate in structure.gates for each in gate.inputs]
    if sum(isinstance(each, str) for each in inputs) > MOST_BLOCKS:
        return None
    drawn: dict[Input, _Drawing] = {
        name: _block(name, f"{count} copies" if count > 1 else "", shares.get(name))
        for name, count in structure.counts.items()
    }
    for place, gate in enumerate(structure.gates):
        drawn[place] = _gate(structure, gate, drawn, shares, place == len(structure.gates) - 1)
    whole = drawn[len(structure.gates) - 1]
    size = whole.width + 2 * _GAP, whole.height + 2 * _GAP
    return svg([whole.at(_GAP, _GAP)], *size, "Reliability block diagram")


def _gate(
    structure: Structure,
    gate: Gate,
    drawn: Mapping[Input, _Drawing],
    shares: Mapping[str, float | None],
    top: bool,
) -> _Drawing:
    width, (first, *others) = structure.width(gate), gate.inputs
    if isinstance(first, str) and not others and width > 1:
        standby = ", standby" if first in structure.standing_by else ""
        return _block(first, f"{gate.need} of {width}{standby}", shares.get(first))
    items = [drawn[each] for each in gate.inputs]
    if gate.need == width:
        return _wrapped(items) if top else _series(items)
    return _parallel(items, f"{gate.need}/{width}" if gate.need > 1 else "")


def _line(*points: tuple[float, float]) -> str:
    path = " ".join(f"{x:g},{y:g}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{_INK}" stroke-width="1.3"/>'


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return (
        f'<text x="{x:g}" y="{y:g}" text-anchor="middle" fill="{_INK}"{style}>{escape(text)}</text>'
    )


def _block(name: str, copies: str, share: float | None) -> _Drawing:
    label = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    lines = [
        it for it in (copies, "" if share is None else f"{100 * share:.3g} % of downtime") if it
    ]
    box = f'width="{_WIDTH}" height="{_HEIGHT}" rx="5" stroke="{_INK}" fill="#d55e00"'
    top = _HEIGHT / 2 + 4 - 7 * len(lines)
    texts = [_text(_WIDTH / 2, top, label, ' font-weight="600"')]
    texts += [
        _text(_WIDTH / 2, top + 14 * row, it, ' font-size="10"') for row, it in enumerate(lines, 1)
    ]
    tint = (
        f'<rect {box} fill-opacity="{0.45 * (share or 0):.3f}"><title>{escape(name)}</title></rect>'
    )
    return _Drawing(_WIDTH, _HEIGHT, tint + "".join(texts))


def _series(items: list[_Drawing]) -> _Drawing:
    height, x, content = max(item.height for item in items), 0.0, ""
    for item in items:
        content += _line((x - _GAP, height / 2), (x, height / 2)) if x else ""
        content += item.at(x, (height - item.height) / 2)
        x += item.width + _GAP
    return _Drawing(x - _GAP, height, content)


def _wrapped(items: list[_Drawing]) -> _Drawing:
    """A series in rows, like lines of text."""
    rows = [items[:1]]
    for item in items[1:]:
        if _series([*rows[-1], item]).width > _LONGEST_ROW:
            rows.append([])
        rows[-1].append(item)
    y, content, drawings = 0.0, "", list(map(_series, rows))
    for row, after in zip(drawings, [*drawings[1:], None], strict=True):
        middle, right, below = y + row.height / 2, row.width + 2 * _GAP, y + row.height + _GAP
        content += _line((0, middle), (_GAP, middle)) + row.at(_GAP, y)
        turn = [(right, below), (0, below), (0, below + _GAP + after.height / 2)] if after else []
        content += _line((right - _GAP, middle), (right, middle), *turn)
        y = below + _GAP
    return _Drawing(max(row.width for row in drawings) + 2 * _GAP, y - 2 * _GAP, content)


def _parallel(items: list[_Drawing], vote: str) -> _Drawing:
    right = max(item.width for item in items) + 3 * _GAP
    height = sum(item.height + _GAP for item in items) - _GAP
    y, middle, content = 0.0, height / 2, ""
    for item in items:
        x, level = (right + _GAP - item.width) / 2, y + item.height / 2
        content += _line((0, middle), (_GAP, middle), (_GAP, level), (x, level)) + item.at(x, y)
        content += _line(
            (x + item.width, level), (right, level), (right, middle), (right + _GAP, middle)
        )
        y += item.height + _GAP
    if not vote:
        return _Drawing(right + _GAP, height, content)
    centre = right + _GAP + _VOTE / 2
    shape = f'cx="{centre:g}" cy="{middle:g}" rx="{_VOTE / 2:g}" ry="14"'
    ring = f'<ellipse {shape} fill="#fff" stroke="{_INK}"/>'
    return _Drawing(right + _GAP + _VOTE, height, content + ring + _text(centre, middle + 4, vote))
