"""A model's states and transitions as one self-contained SVG picture."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import accumulate, cycle, islice
from typing import NamedTuple

from fleetmc.present.plots.layout import BOX, GUTTER, Point, Router, corner, place
from fleetmc.sim.graph import State
from fleetmc.sim.process import Process

MOST_STATES, MOST_ARROWS = 36, 110

_TRACK = 12
"""Pixels between tracks in a gutter, and between those that meet a box's side."""
_TOP_TRACK = 22
_WIDTH, _HEIGHT = 132, 44
_FITTING_NAME, _LONGEST_NAME = 17, 24
_INK, _FAINT_INK = "#3c4650", "#a9b4c0"

Pixel = tuple[float, float]


class Look(NamedTuple):
    meaning: str
    fill: str
    line: str


_UP = Look("ready", "#ddf2ea", "#009e73")
_OTHER = Look("out of service", "#eeeeee", "#777777")
_ROLES = {
    "hidden_failure": Look("failed unseen", "#fbe5d5", "#d55e00"),
    "verification": Look("verification", "#dcecf7", "#0072b2"),
}


def look(state: State) -> Look:
    return _UP if state.up else _ROLES.get(state.role or "", _OTHER)


def state_diagram(process: Process, shares: Mapping[str, float | None]) -> str | None:
    """A box for each reported state, with its share if known; None if too many to be read.

    Arrows between groups are fainter than those within one.
    """
    if len(process.labels) > MOST_STATES:
        return None
    label_of = process.label_of.tolist()
    moves = {(label_of[a], label_of[b]) for a, each in enumerate(process.successors) for b in each}
    links = sorted(link for link in moves if link[0] != link[1])
    if len(links) > MOST_ARROWS:
        return None
    bands = _bands(process.labels)
    cells = place(bands, links)
    router = Router(cells)
    tracks = _Tracks(router.size)
    looks = dict(zip(label_of, map(look, process.states), strict=True))
    routes = router.routes(links)
    inner = {link for link in links for band in bands if {*link} <= {*band}}
    parts = [
        _arrow(tracks.ends_on_boxes(routes[link]), _INK if link in inner else _FAINT_INK)
        for link in sorted(links, key=inner.__contains__)
    ]
    parts += [
        _box(tracks.centre(cells[box]), name, shares.get(name), looks[box])
        for box, name in enumerate(process.labels)
    ]
    legend = list(dict.fromkeys(looks.values()))
    parts += _legend(legend, tracks.y[-1] + 14)
    width, height = max(tracks.x[-1] + _TRACK, 40 + 115 * len(legend)), tracks.y[-1] + 36
    return svg(parts, width, height, "States and transitions")


def svg(parts: Sequence[str], width: float, height: float, title: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height:g}" '
        f'width="{width:g}" style="max-width:100%;height:auto" role="img" '
        f'aria-label="{title}" font-family="system-ui, sans-serif" font-size="12">\n'
        '<rect width="100%" height="100%" fill="#fff"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _bands(labels: Sequence[str]) -> list[list[int]]:
    """The states by group: three or more that share a prefix such as `g2.` form one."""
    prefixes = [label.rpartition(".")[0] for label in labels]
    sizes = Counter(prefixes)
    bands: dict[str, list[int]] = {}
    for box, prefix in enumerate(prefixes):
        bands.setdefault(prefix if sizes[prefix] > 2 else "", []).append(box)
    return list(bands.values())


class _Tracks:
    """Where the tracks lie in the picture."""

    def __init__(self, size: Point) -> None:
        self.x = self._axis(size[0], BOX[0], _TOP_TRACK, _WIDTH)
        self.y = self._axis(size[1], BOX[1], _TRACK, _HEIGHT)

    @staticmethod
    def _axis(tracks: int, on_box: int, pitch: float, side: float) -> list[float]:
        into_box = (side - (on_box - 1) * pitch) / 2 + 14
        steps = [*[_TRACK] * (GUTTER - 1), into_box, *[pitch] * (on_box - 1), into_box]
        return list(accumulate(islice(cycle(steps), tracks - 1), initial=_TRACK))

    def centre(self, cell: Point) -> Pixel:
        across, down = corner(cell)
        return self.x[across + BOX[0] // 2], self.y[down + BOX[1] // 2]

    def ends_on_boxes(self, path: Sequence[Point]) -> list[Pixel]:
        """The path's ends and bends, with the ends moved out to the boxes' borders."""
        points = [(self.x[across], self.y[down]) for across, down in path]
        points[0], points[-1] = (
            _towards(points[1], points[0], 14),
            _towards(points[-2], points[-1], 14),
        )
        triples = zip(points, points[1:], points[2:], strict=False)
        bends = [b for a, b, c in triples if a[0] != c[0] and a[1] != c[1]]
        return [points[0], *bends, points[-1]]


def _towards(start: Pixel, goal: Pixel, distance: float) -> Pixel:
    share = distance / math.dist(start, goal)
    return start[0] + share * (goal[0] - start[0]), start[1] + share * (goal[1] - start[1])


def _at(point: Pixel) -> str:
    return f"{point[0]:g},{point[1]:g}"


def _arrow(points: Sequence[Pixel], ink: str) -> str:
    """Bends are rounded, which shows the way that an arrow goes on where it joins another."""
    line = f"M{_at(points[0])}"
    for before, bend, after in zip(points, points[1:], points[2:], strict=False):
        line += f" L{_at(_towards(bend, before, 6))} Q{_at(bend)} {_at(_towards(bend, after, 6))}"
    tip = points[-1]
    x, y = neck = _towards(tip, points[-2], 8)
    across, down = 0.45 * (y - tip[1]), 0.45 * (x - tip[0])
    head = " ".join(map(_at, (tip, (x + across, y + down), (x - across, y - down))))
    return (
        f'<path d="{line} L{_at(neck)}" fill="none" stroke="{ink}" stroke-width="1.2"/>'
        f'<polygon points="{head}" fill="{ink}"/>'
    )


def _box(centre: Pixel, name: str, share: float | None, look: Look) -> str:
    x, y = centre
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    size = f' font-size="{12 * _FITTING_NAME / max(len(short), _FITTING_NAME):.3g}"'
    lines = [(y + 4, escape(short), size)]
    if share is not None and math.isfinite(share):
        lines = [
            (y - 4, escape(short), size),
            (y + 13, f"{100 * share:.4g} %", ' font-weight="600"'),
        ]
    texts = "".join(
        f'<text x="{x:g}" y="{base:g}" text-anchor="middle" fill="#111"{style}>{text}</text>'
        for base, text, style in lines
    )
    shape = _rectangle(x - _WIDTH / 2, y - _HEIGHT / 2, _WIDTH, _HEIGHT, look)
    return f"<g><title>{escape(name)}</title>{shape}{texts}</g>"


def _rectangle(x: float, y: float, width: float, height: float, look: Look) -> str:
    return (
        f'<rect x="{x:g}" y="{y:g}" width="{width}" height="{height}" rx="4" '
        f'fill="{look.fill}" stroke="{look.line}"/>'
    )


def _legend(looks: Sequence[Look], y: float) -> Iterator[str]:
    for position, each in enumerate(looks):
        x = 50 + 115 * position
        yield _rectangle(x, y, 12, 12, each)
        yield f'<text x="{x + 17}" y="{y + 10:g}" fill="{_INK}">{each.meaning}</text>'
