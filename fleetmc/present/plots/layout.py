"""Placing boxes on a grid and routing arrows between them, for small diagrams."""

import heapq
import math
import random
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from operator import itemgetter

Point = tuple[int, int]
Link = tuple[int, int]

GUTTER = 3
"""Tracks between neighbouring boxes, and around them all."""
BOX = (5, 3)
"""Tracks that end on a box's top and on its side."""
_HEADINGS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_TURN, _CROSSING, _OVERLAP = 4.0, 5.0, 200.0
_TRIES = 12


def place(bands: Sequence[Sequence[int]], links: Sequence[Link]) -> dict[int, Point]:
    """Each box's column and row. A band has rows of its own, with its first box at the top left."""
    largest = max(map(len, bands))
    columns = min(6, math.ceil(math.sqrt(1.3 * largest)))
    if len(bands) > 1:
        columns = largest if largest <= 5 else max(columns, 4)
    cells: dict[int, Point] = {}
    top = 0
    for band in bands:
        rows = math.ceil(len(band) / columns)
        free = [(column, top + row) for row in range(rows) for column in range(columns)]
        inner = [link for link in links if link[0] in band and link[1] in band]
        shuffler = random.Random(0)
        cells |= min(
            (_settle(band, free, inner, shuffler) for _ in range(_TRIES)), key=itemgetter(0)
        )[1]
        top = max(row for _, row in cells.values()) + 1
    return cells


def _settle(
    band: Sequence[int], free: Sequence[Point], links: Sequence[Link], shuffler: random.Random
) -> tuple[float, dict[int, Point]]:
    """Swap boxes, from a random start, for as long as that shortens the arrows."""
    spots = [free[0], *shuffler.sample(free[1:], len(free) - 1)]
    pairs = [(band.index(source), band.index(target)) for source, target in links]

    def length() -> float:
        gaps = ((abs(spots[a][0] - spots[b][0]), abs(spots[a][1] - spots[b][1])) for a, b in pairs)
        return sum((across + 1.05 * down) ** 1.3 for across, down in gaps)

    best, before = length(), math.inf
    while best < before:
        before = best
        for one, other in combinations(range(1, len(spots)), 2):
            spots[one], spots[other] = spots[other], spots[one]
            if (tried := length()) < best - 1e-9:
                best = tried
            else:
                spots[one], spots[other] = spots[other], spots[one]
    return best, dict(zip(band, spots, strict=False))


def corner(cell: Point) -> Point:
    """The first tracks that meet the box in this cell."""
    return GUTTER + cell[0] * (BOX[0] + GUTTER), GUTTER + cell[1] * (BOX[1] + GUTTER)


class Router:
    """Draws arrows along the tracks, one by one. Only those to the same box may run together."""

    def __init__(self, cells: dict[int, Point]) -> None:
        self._cells = cells
        columns, rows = (max(axis) + 1 for axis in zip(*cells.values(), strict=True))
        self.size = corner((columns, rows))
        self._box_at = {
            (corner(cell)[0] + across, corner(cell)[1] + down): box
            for box, cell in cells.items()
            for across, down in product(*map(range, BOX))
        }
        self._onward: dict[int, dict[Point, list[Point]]] = {box: {} for box in cells}
        self._taken: set[Point] = set()
        self._steps: set[frozenset[Point]] = set()

    def routes(self, links: Sequence[Link]) -> dict[Link, list[Point]]:
        """Each arrow's points, from inside its source to inside its target. Short ones go first."""
        order = sorted(links, key=lambda link: math.dist(*(self._cells[end] for end in link)))
        return {link: self._lay(*link) for link in order}

    def _lay(self, source: int, target: int) -> list[Point]:
        path = self._search(source, target)
        path += self._onward[target].get(path[-1], [])
        for at in range(1, len(path) - 1):
            self._onward[target].setdefault(path[at], path[at + 1 :])
        self._taken.update(path[1:-1])
        self._steps.update(map(frozenset, pairwise(path)))
        return path

    def _search(self, source: int, target: int) -> list[Point]:
        starts = [point for point, box in self._box_at.items() if box == source]
        pending = [(self._off_centre(at, way), at, way, [at]) for at in starts for way in _HEADINGS]
        heapq.heapify(pending)
        seen = set()
        while True:
            cost, here, heading, path = heapq.heappop(pending)
            if len(path) > 1 and (here in self._box_at or here in self._onward[target]):
                return path
            if (here, heading) not in seen:
                seen.add((here, heading))
                for extra, there, way in self._moves(here, heading, target):
                    heapq.heappush(pending, (cost + extra, there, way, [*path, there]))

    def _moves(
        self, here: Point, heading: Point, target: int
    ) -> Iterator[tuple[float, Point, Point]]:
        for way in (heading,) if here in self._box_at else _HEADINGS:
            there = here[0] + way[0], here[1] + way[1]
            on_grid = 0 <= there[0] < self.size[0] and 0 <= there[1] < self.size[1]
            if not on_grid or self._box_at.get(there, target) != target:
                continue
            cost = 1 + _OVERLAP * (frozenset((here, there)) in self._steps)
            if way != heading:
                cost += _TURN + _OVERLAP * (here in self._taken)
            if there in self._box_at:
                cost += self._off_centre(there, way)
            elif there in self._onward[target]:
                # Joining costs a turn and some of the rest, so that a direct arrow wins if near.
                cost += _TURN + 0.4 * len(self._onward[target][there])
            elif there in self._taken:
                cost += _CROSSING
            yield cost, there, way

    def _off_centre(self, point: Point, heading: Point) -> float:
        axis = 1 if heading[0] else 0
        first = corner(self._cells[self._box_at[point]])[axis]
        return 1.1 * abs(point[axis] - first - BOX[axis] // 2)
