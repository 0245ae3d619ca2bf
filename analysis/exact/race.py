"""Which of a state's timers fires first, and when, for many starting ages at once."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.budget import check_room
from fleetmc.analysis.exact.pieces import Continuous, parts, pieces
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.laws import Exponential, Law
from fleetmc.sim.unfold import NotRegenerativeError

_TOLERANCE = 1e-12
"""Of one panel, relative to a timer's whole chance of being first."""
_MOST_PANELS = 600_000
_DEARNESS = {"scipy": 4, "drift": 4, "k_out_of_n": 3, "dn": 2}
"""How long a law takes to evaluate, against a Weibull."""
_CHUNK = 4096
_ORDER = 16
_gauss = cache(np.polynomial.legendre.leggauss)


class Runner(NamedTuple):
    """A running timer. If it `floats`, its age is `age` plus the race's coordinate."""

    law: Law
    hazard: float = 1.0
    age: float = 0.0
    floats: bool = False
    limits: tuple[float, ...] = ()
    """Ages that no panel may straddle."""


class Atom(NamedTuple):
    """A runner's chance of firing at exactly `age`."""

    runner: int
    age: float
    wait: float
    """From the start of the race, less the coordinate if it `floats`."""
    floats: bool
    drop: float | Floats
    """The step in ln S."""


class Panels(NamedTuple):
    """Spans of time free of atoms, each for one coordinate, which `row` numbers."""

    row: Ints
    low: Floats
    high: Floats
    level: Floats
    """ln of the chance of passing the atoms before the panel."""

    def take(self, chosen: Bools | Ints | slice) -> "Panels":
        return Panels(self.row[chosen], self.low[chosen], self.high[chosen], self.level[chosen])

    def cut(self, cuts: Floats) -> "Panels":
        """Split each panel at its row of `cuts`; those outside it are ignored."""
        low, high = self.low[:, None], self.high[:, None]
        edges = np.hstack([low, np.sort(np.clip(cuts, low, high)), high])
        parent, place = np.nonzero(edges[:, 1:] > edges[:, :-1])
        ends = edges[parent, place], edges[parent, place + 1]
        return Panels(self.row[parent], *ends, self.level[parent])

    def cut_at(self, edges: Floats, origin: Floats, slope: float) -> "Panels":
        """Split wherever origin[row] + slope·time passes one of the rising `edges`."""
        origin = origin[self.row]
        first = np.searchsorted(edges, origin + slope * self.low, side="right")
        count = np.maximum(np.searchsorted(edges, origin + slope * self.high) - first, 0) + 1
        check_panels(int(count.sum()))
        parent = np.repeat(np.arange(count.size), count)
        place = np.arange(parent.size) - (np.cumsum(count) - count)[parent]
        pieces, padded = self.take(parent), np.concatenate([[-np.inf], edges, [np.inf]])
        ends = (padded[first[parent] + place + [[0], [1]]] - origin[parent]) / slope
        low, high = np.clip(ends, pieces.low, pieces.high)
        return pieces._replace(low=low, high=high).take(high > low)

    def chunks(self) -> Iterator["Panels"]:
        return (self.take(slice(at, at + _CHUNK)) for at in range(0, self.row.size, _CHUNK))


def check_panels(count: int, most: int = _MOST_PANELS) -> None:
    if count > min(most, _MOST_PANELS):
        raise NotRegenerativeError("its laws have too much fine detail to integrate accurately")


class _Sums(NamedTuple):
    """Integrals over panels; the first two are smooth part × panel."""

    chance: Floats
    error: Floats
    stay: Floats


class Race:
    """Ties go to the runner listed first. Arrays have one entry for each coordinate in `x`."""

    def __init__(self, runners: Sequence[Runner], x: Floats) -> None:
        self.x = x
        self.work = 0.0
        """What it took to set up, for the solver's budget."""
        self.atoms: list[Atom] = []
        self.owners: list[int] = []
        """The runner of each smooth part."""
        self._smooth: list[tuple[Continuous, float, Floats, Floats]] = []
        with np.errstate(all="ignore"):
            for place, runner in enumerate(runners):
                for law in parts(runner.law):
                    self._enlist(place, runner, law)
                self.atoms += [_atom(place, runner, limit, 0.0) for limit in runner.limits]
            panels, self.atom_chances = self._pass_atoms()
            self.stuck = np.zeros(x.size)
            """The chance that no timer ever fires."""
            self.stay = np.zeros(x.size)
            """The mean time to the first firing."""
            self.panels, self.chances = self._integrate(self._bounded(panels))

    def _enlist(self, place: int, runner: Runner, whole: Law) -> None:
        marks, law = pieces(whole)
        for time, drop in marks:
            if time > runner.age or drop == -math.inf or not (runner.age or runner.floats):
                self.atoms.append(_atom(place, runner, max(time, runner.age), drop * runner.hazard))
        if law is None:
            return
        age = (runner.age + self.x * runner.floats) * (not isinstance(whole, Exponential))
        spent = law.log_survival(age)
        if (overdue := spent == -np.inf).any():
            self.atoms.append(Atom(place, runner.age, 0.0, False, np.where(overdue, -np.inf, 0.0)))
        self.owners.append(place)
        self._smooth.append((law, runner.hazard, age, np.where(overdue, 0.0, spent)))

    def _log_alive(self, row: Ints, time: Floats) -> Floats:
        """Smooth part × time: ln of the chance that it has not fired."""
        alive = np.empty((len(self._smooth), *time.shape))
        for place, (law, hazard, age, spent) in enumerate(self._smooth):
            alive[place] = hazard * (law.log_survival(age[row] + time) - spent[row])
        return np.minimum(alive, 0.0)

    def _pass_atoms(self) -> tuple[Panels, Floats]:
        """The spans between atoms, and each atom's chance, as row × atom."""
        size = self.x.size
        check_panels(size * len(self.atoms) // 8)
        waits, drops = np.empty((2, size, len(self.atoms)))
        for place, atom in enumerate(self.atoms):
            waits[:, place], drops[:, place] = atom.wait - self.x * atom.floats, atom.drop
        drops[(waits < 0) & (drops > -np.inf)] = 0.0
        rows, order = np.arange(size)[:, None], np.argsort(np.maximum(waits, 0), kind="stable")
        waits, drops = np.maximum(waits, 0)[rows, order], drops[rows, order]
        zero = np.zeros((size, 1))
        level, edges = np.hstack([zero, drops]).cumsum(1), np.hstack([zero, waits, zero + np.inf])
        chances = np.empty_like(waits)
        alive = level[:, :-1] + self._log_alive(rows, waits).sum(axis=0)
        chances[rows, order] = -np.exp(alive) * np.expm1(drops)
        row, span = np.nonzero((level > -np.inf) & (edges[:, 1:] > edges[:, :-1]))
        return Panels(row, edges[row, span], edges[row, span + 1], level[row, span]), chances

    def _bounded(self, panels: Panels) -> Panels:
        """Cut long panels geometrically, and end them where nothing is left."""
        endless = panels.take(panels.high == np.inf)
        if not self._smooth:
            self.stuck[endless.row], self.stay[endless.row] = np.exp(endless.level), np.inf
            return panels.take(panels.high < np.inf)
        scale = min(law.typical / max(hazard, 1.0) for law, hazard, _, _ in self._smooth)
        if panels.high.max(initial=0.0) <= 4 * scale:
            return panels
        rows = np.arange(self.x.size)[:, None]
        for reach in (6, 24, 250):
            grid = np.minimum(scale * 4.0 ** np.arange(reach), 1e290)
            alive = np.exp(self._log_alive(rows, grid + 0.0 * rows).sum(axis=0))
            area = alive * grid
            over = (alive < 1e-30) & (area <= 1e-16 * np.maximum.accumulate(area, axis=1) + 1e-300)
            over |= alive < 1e-300
            if (over.any(axis=1)[panels.row] | (panels.high <= grid[-1])).all():
                break
        end = np.where(over.any(axis=1), grid[over.argmax(axis=1)], grid[-1])
        unending = endless.take(~over.any(axis=1)[endless.row])
        if unending.row.size and any(it.whole.mean() < np.inf for it, *_ in self._smooth):
            raise NotRegenerativeError("a law's tail is too heavy to integrate accurately")
        self.stay[unending.row] = np.inf
        if all(law.whole.never() for law, *_ in self._smooth):
            self.stuck[unending.row] = alive[unending.row, -1] * np.exp(unending.level)
        panels = panels._replace(high=np.minimum(panels.high, end[panels.row]))
        return panels.take(panels.high > panels.low).cut_at(grid, np.zeros(self.x.size), 1.0)

    def _integrate(self, panels: Panels) -> tuple[Panels, Floats]:
        """Split panels until each is resolved. Gives them and the chances, smooth part × panel."""
        size, count = self.x.size, len(self._smooth)
        if not (count and panels.row.size):
            spans = np.exp(panels.level) * (panels.high - panels.low)
            self.stay += np.bincount(panels.row, spans, size)
            return panels, np.zeros((count, panels.row.size))
        done: list[tuple[Panels, Floats]] = []
        settled, depth = np.zeros((count, size)), 1
        dearness = sum(_DEARNESS.get(law.whole.name, 1) for law, *_ in self._smooth)
        most = 20_000 + 100 * panels.row.size
        while panels.row.size:
            check_panels(panels.row.size + sum(each.row.size for each, _ in done), most)
            self.work += dearness * (3000 + 40 * panels.row.size)
            check_room(self.work)
            found = [self._sums(chunk) for chunk in panels.chunks()]
            chance, error, stay = (np.concatenate(it, axis=-1) for it in zip(*found, strict=True))
            whole = settled + [np.bincount(panels.row, each, size) for each in chance]
            good = (error <= _TOLERANCE * whole[:, panels.row] + 1e-300).all(axis=0)
            good |= panels.high - panels.low < 1e-14 * panels.high + 1e-280
            done.append((panels.take(good), chance[:, good]))
            settled += [np.bincount(panels.row[good], each[good], size) for each in chance]
            self.stay += np.bincount(panels.row[good], stay[good], size)
            panels, depth = panels.take(~good), min(2 * depth, 32)
            # A density may be singular at 0, so the first panel is cut ever more steeply.
            steep = panels.high[:, None] * (panels.low == 0)[:, None] * 0.25 ** np.arange(1, depth)
            panels = panels.cut(np.column_stack([(panels.low + panels.high) / 2, steep]))
        joined = (np.concatenate(it) for it in zip(*(each for each, _ in done), strict=True))
        return Panels(*joined), np.hstack([chance for _, chance in done])

    def _sample(self, panels: Panels, order: int) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Gauss times and weights; each part's ln S and hazard there; and its ln S at the ends."""
        nodes, weights = _gauss(order)
        half = (panels.high - panels.low)[:, None] / 2
        time, weight = panels.low[:, None] + half * (nodes + 1), half * weights
        row = panels.row[:, None]
        alive = self._log_alive(row, np.column_stack([time, panels.low, panels.high]))
        rate = np.empty((len(self._smooth), *time.shape))
        for place, (law, hazard, age, spent) in enumerate(self._smooth):
            log_survival = alive[place, :, :-2] / hazard + spent[row]
            rate[place] = hazard * np.exp(law.log_density(age[row] + time) - log_survival)
        rate[~np.isfinite(rate)] = 0.0
        return time, weight, alive[..., :-2], rate, alive[..., -2:]

    def _noise(self, panels: Panels, ends: Floats) -> Floats:
        """What rounding may add to the fall in ln S over each panel."""
        spent = sum(hazard * spent[panels.row] for _, hazard, _, spent in self._smooth)
        return -2e-14 * (spent + np.maximum(ends[..., 1].sum(axis=0), -50.0))

    def _sums(self, panels: Panels) -> _Sums:
        """A density's integral is known from its survival function, which gives the error."""
        _, weight, alive, rate, ends = self._sample(panels, _ORDER)
        start, fall = ends[..., 0], np.fmin(ends[..., 1] - ends[..., 0], 0.0)
        entering = np.exp(panels.level + start.sum(axis=0))
        staying = weight * np.exp(panels.level[:, None] + alive.sum(axis=0))
        chance = (rate * staying).sum(axis=-1)
        own = np.nan_to_num((rate * weight * np.exp(alive - start[..., None])).sum(axis=-1))
        oldest = np.array([age[panels.row] + panels.high for _, _, age, _ in self._smooth])
        noise = self._noise(panels, ends)
        blur = noise + 4e-16 * (oldest * rate.min(axis=-1)).sum(axis=0)
        total, exact = chance.sum(axis=0), -entering * np.expm1(fall.sum(axis=0))
        missed = np.maximum(np.abs(total - exact) - blur * entering, 0.0)
        error = entering * np.maximum(np.abs(own + np.expm1(fall)) - blur, 0.0)
        error += missed * np.where(total > 0, chance / total, 1.0)
        return _Sums(chance * _mend(total, exact, noise * entering), error, staying.sum(axis=-1))

    def firings(self, panels: Panels, part: int, order: int = _ORDER) -> tuple[Floats, Floats]:
        """Gauss times within pieces of `self.panels`, and the chance that `part` fires at each."""
        with np.errstate(all="ignore"):
            time, weight, alive, rate, ends = self._sample(panels, order)
            chance = rate * weight * np.exp(panels.level[:, None] + alive.sum(axis=0))
            start, end = ends.sum(axis=0).T
            entering = np.exp(panels.level + start)
            exact = -entering * np.expm1(np.fmin(end - start, 0.0))
            noise = self._noise(panels, ends) * entering
            return time, chance[part] * _mend(chance.sum(axis=(0, 2)), exact, noise)[:, None]


def _mend(total: Floats, exact: Floats, noise: Floats) -> Floats:
    """The factor that restores the mass that a panel at a singularity misses."""
    return np.where((np.abs(total - exact) > 100 * noise) & (total > 1e-300), exact / total, 1.0)


def _atom(place: int, runner: Runner, age: float, drop: float) -> Atom:
    return Atom(place, age, age - runner.age, runner.floats, drop)
