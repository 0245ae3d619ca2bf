"""The Markov renewal equations on one grid of times, solved with generating functions.

Entries that come after fixed times alone are kept apart, as masses at the grid's points. All
others are masses in its cells, taken as even within each, which errs by the square of the step.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from fleetmc.analysis.exact.episodes import Episodes, Spell
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import NotRegenerativeError

Spectrum = NDArray[np.complex128]
_WRAPPED = 1e-11
"""The damping over a whole period of the transform, and so the share that wraps round."""
_CHUNK = 1024
_MOST_PRODUCTS = 50_000
_MOST_VISITS = 1e7
"""A share is entries less exits, so more of them would leave too few digits."""
_NEAR = 1e-7
"""Of a step: a time this near to a point of the grid is at it."""


class Occupancy(NamedTuple):
    """Each is time × reported state."""

    share: Floats
    """Right-continuous."""
    average: Floats
    """Over the time from 0."""
    doubt: Floats
    """The error that a change of step would not show."""
    moving: Floats
    """The chance of entering or leaving at that very instant."""


class _Kernel(NamedTuple):
    """A spell's transforms."""

    kept: Spectrum
    """What it does to masses at points if `exact`, and to masses in cells in any case."""
    into_cells: Spectrum | None
    """What a density does to masses at points."""


class _Flow(NamedTuple):
    node: int
    target: int
    """The next node: _INSIDE if the episode goes on, and _LOST if it was left out as too rare."""
    leaves: int
    enters: int
    kernel: _Kernel
    share: float


_INSIDE, _LOST = -1, -2


class TimeGrid:
    """A fixed time within `snap` steps of a point moves there; others are shared between two."""

    def __init__(self, step: float, horizon: float, snap: float = 0.0) -> None:
        self.step, self.snap = step, snap
        self.cells = int(horizon / step) + 2
        self._period = fft.next_fast_len(2 * self.cells + 4, real=True)
        self._damping = _WRAPPED ** (np.arange(self.cells + 2) / self._period)
        self._atoms: dict[bytes, _Kernel] = {}

    def kernel(self, spell: Spell) -> _Kernel:
        key = spell.time.tobytes() + spell.chance.tobytes() if spell.exact else b""
        if key in self._atoms:
            return self._atoms[key]
        place = spell.time / self.step
        if spell.exact:
            place = np.where(
                np.abs(place - place.round()) <= self.snap + _NEAR, place.round(), place
            )
        cell, size = place.astype(np.int64), self.cells + 2
        whole = np.bincount(cell, spell.chance, size)
        # Sharing a mass between two neighbours keeps its mean.
        onward = np.bincount(cell, spell.chance * (place - cell), size)
        kept = fft.rfft((whole - onward + np.roll(onward, 1)) * self._damping, self._period)
        if spell.exact:
            return self._atoms.setdefault(key, _Kernel(kept, None))
        return _Kernel(kept, fft.rfft(whole * self._damping, self._period))

    def nothing(self, *rows: int) -> Spectrum:
        return np.zeros((*rows, self._period // 2 + 1), complex)

    def total(self, spectrum: Spectrum) -> Floats:
        """The running sum of the masses."""
        return np.cumsum(fft.irfft(spectrum, self._period)[: self.cells] / self._damping[:-2])


def occupancy(process: Process, episodes: Episodes, grid: TimeGrid, times: Floats) -> Occupancy:
    flows = _flows(process, episodes, grid)
    with np.errstate(all="ignore"):
        at_points, in_cells = _entries(episodes, flows, grid)
        visits = np.abs(grid.total(at_points.sum(axis=0) + in_cells.sum(axis=0))).max()
    if not (grid.snap or visits < _MOST_VISITS):
        problem = f"a unit makes over {_MOST_VISITS:,.0f} transitions by time {times.max():g}"
        raise NotRegenerativeError(f"{problem}, so take the long-run shares there")
    by_label: dict[int, list[tuple[int, _Flow]]] = defaultdict(list)
    for flow in flows:
        by_label[flow.enters].append((1, flow))
        by_label[flow.leaves].append((-1, flow))
        by_label[_LOST] += [(1, flow)] * (flow.target == _LOST)
    start = np.zeros(len(process.labels))
    np.add.at(start, process.label_of[list(process.start)], list(process.start.values()))

    def sums(signed: list[tuple[int, _Flow]]) -> tuple[Floats, Floats, Floats]:
        """The net masses so far at points and in cells, and the gross masses at points."""
        points, cells, gross = grid.nothing(3)
        for sign, (node, _, _, _, (kept, into_cells), share) in signed:
            cells += sign * share * kept * in_cells[node]
            if into_cells is None:
                mass = share * kept * at_points[node]
                points += sign * mass
                gross += mass
            else:
                cells += sign * share * into_cells * at_points[node]
        return grid.total(points), grid.total(cells), grid.total(gross)

    place = times / grid.step
    point = (place + _NEAR).astype(np.int64)
    lost = np.abs(sum(sums(by_label[_LOST])[:2], np.zeros(grid.cells))[point])
    # Each fixed time that was moved shifts all later jumps.
    drift = 2 + 1.5 * grid.snap * np.abs(grid.total(at_points.sum(axis=0))[point])
    columns = []
    for label, first in enumerate(start.tolist()):
        points, cells, gross = sums(by_label[label])
        share, average = _read(first + points, np.append(0.0, cells), point, place)
        moving = np.diff(gross, prepend=0.0)[point] * (place - point < _NEAR) * (point > 0)
        doubt = lost + _swing(points, point, drift) if grid.snap else lost
        columns.append((share, average, doubt, np.abs(moving)))
    return Occupancy(*np.array(columns).transpose(1, 2, 0))


def _read(stairs: Floats, ramps: Floats, point: Any, place: Floats) -> tuple[Floats, Floats]:
    """The sum of a step function and a broken line at each place, and its average up to there."""
    rest, slope = place - point, np.diff(ramps)
    area = np.append(0.0, np.cumsum(stairs + ramps[:-1] + slope / 2))
    at_point = stairs[point] + ramps[point]
    average = (area[point] + rest * (at_point + rest * slope[point] / 2)) / place
    return at_point + rest * slope[point], average


def _swing(values: Floats, point: Any, reach: Floats) -> Floats:
    """How far the values stray from that at each point, within its reach."""
    spans = zip(point.tolist(), np.fmin(reach, values.size).astype(int).tolist(), strict=True)
    return np.array(
        [np.abs(values[max(at - far, 0) : at + far + 1] - values[at]).max() for at, far in spans]
    )


def _flows(process: Process, episodes: Episodes, grid: TimeGrid) -> list[_Flow]:
    nodes = {stage: node for node, stage in enumerate(episodes.stages)}
    times, label = (
        grid.step * np.arange(grid.cells + 1, dtype=np.float64),
        process.label_of.tolist(),
    )
    flows = []
    for stage, node in nodes.items():
        last: tuple[Spell, _Kernel] | None = None
        for source, (target, _), spell, share in episodes.transitions(stage, times):
            if last is None or last[0] is not spell:
                last = spell, grid.kernel(spell)
            onward = _INSIDE if target.floating else nodes.get(target, _LOST)
            flows.append(_Flow(node, onward, label[source], label[target.state], last[1], share))
    return flows


def _entries(episodes: Episodes, flows: list[_Flow], grid: TimeGrid) -> tuple[Spectrum, Spectrum]:
    """Node × frequency: the transforms of the entries at points, and of those in cells."""
    size, links = len(episodes.stages), [flow for flow in flows if flow.target >= 0]
    at_points, in_cells = grid.nothing(size), grid.nothing(size)
    at_points += np.array([episodes.start.get(stage, 0.0) for stage in episodes.stages])[:, None]
    degree = np.bincount([it for link in links for it in link[:2]], minlength=size)
    order = np.lexsort((-np.arange(size), degree)).tolist()
    for low in range(0, at_points.shape[1], _CHUNK):
        span = slice(low, low + _CHUNK)
        steps = [(it.node, it.target, it.share * it.kernel.kept[span]) for it in links]
        exact = [
            step for step, it in zip(steps, links, strict=True) if it.kernel.into_cells is None
        ]
        _solve(exact, order, at_points[:, span])
        for node, target, _, _, (_, into_cells), share in links:
            if into_cells is not None:
                in_cells[target, span] += share * into_cells[span] * at_points[node, span]
        _solve(steps, order, in_cells[:, span])
    return at_points, in_cells


def _solve(steps: list[tuple[int, int, Spectrum]], order: list[int], x: Spectrum) -> None:
    """Turn b into the x of x = b + x·P at every frequency, taking out the nodes in `order`."""
    onward: dict[int, dict[int, Any]] = defaultdict(dict)
    sources: dict[int, set[int]] = defaultdict(set)

    def add(node: int, target: int, weight: Spectrum) -> None:
        onward[node][target] = onward[node].get(target, 0.0) + weight
        sources[target].add(node)

    for step in steps:
        add(*step)
    inflows, products = [], 0
    for node in order:
        row = onward.pop(node, {})
        loops = 1 / (1 - row.pop(node, 0.0))
        x[node] *= loops
        inflow = [(it, onward[it].pop(node) * loops) for it in sources[node] if it in onward]
        inflows.append((node, inflow))
        if (products := products + len(row) * len(inflow)) > _MOST_PRODUCTS:
            raise NotRegenerativeError("its states are too many and too closely linked")
        for target, weight in row.items():
            x[target] += x[node] * weight
            for source, through in inflow:
                add(source, target, through * weight)
    for node, inflow in reversed(inflows):
        for source, through in inflow:
            x[node] += x[source] * through
