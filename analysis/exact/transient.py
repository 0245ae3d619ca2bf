"""The exact shares of a new fleet over time, with an estimate of their error."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.episodes import Episodes
from fleetmc.analysis.exact.markov import is_markov, uniformized
from fleetmc.analysis.exact.renewal import TimeGrid, occupancy
from fleetmc.analysis.sections import TransientShares
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import NotRegenerativeError

_GOAL = 2e-7
_ROUNDING = 1e-9
_USELESS = 0.05
_FIRST_CELLS, _MOST_CELLS = 4000, 400_000
_MOST_WORK = 1.2e7
"""Cells times transitions, which bounds both time and memory."""
_WIDEST_RATIO = 128
"""Of the times that share a grid."""


class Transient(NamedTuple):
    """Each is time × reported state."""

    share: Floats
    """Right-continuous: a transition due at that very time has been made."""
    error: Floats
    average: Floats
    """The share of the time from 0."""
    average_error: Floats
    moving: Floats
    """The chance of entering or leaving at that very instant."""


def transient(process: Process, times: Floats, goal: float = _GOAL) -> Transient:
    """Raises NotRegenerativeError if there is no way to it. `goal` is the error to aim for."""
    if is_markov(process.arcs) and (found := uniformized(process, times)):
        share, average = (process.by_label(each) for each in found)
        error = np.full_like(share, _ROUNDING / share.shape[1])
        return Transient(share, error, average, error, 0 * share)
    result = np.zeros((len(Transient._fields), times.size, len(process.labels)))
    left = np.ones(times.size, bool)
    while left.any():
        chosen = left & (times >= times[left].max() / _WIDEST_RATIO)
        solve = _on_one_scale if times[chosen].any() else _at_the_start
        result[:, chosen] = solve(process, times[chosen], goal)
        left &= ~chosen
    return Transient(*result)


def _at_the_start(process: Process, times: Floats, goal: float) -> Transient:
    """States that take no time have been left by then, so this is the limit from the right."""
    episodes = Episodes(process, 1e-200)
    share = occupancy(process, episodes, TimeGrid(1e-200, 1e-200), times + 1e-200).share
    share, error = share.round(9).clip(0, 1) + 0.0, np.full_like(share, _ROUNDING)
    return Transient(share, error, share, error, 0 * share)


def _on_one_scale(process: Process, times: Floats, goal: float) -> Transient:
    horizon = float(times.max())
    episodes = Episodes(process, horizon * 1.01)
    most = max(min(_MOST_CELLS, _MOST_WORK / (episodes.size + len(episodes.stages))), 500)
    # A grid that holds every fixed time is worth more work, as it alone gets jumps right.
    lattice = common_step(episodes.delays, 2 * horizon / (3 * most))
    if not lattice and any(episodes.delays):
        return _off_the_grid(process, episodes, times, horizon / most)
    cells = min(_FIRST_CELLS, most)
    while True:
        step = 2 * horizon / cells
        if lattice:
            step = lattice / max(math.floor(lattice / step), 1)
        found = _extrapolated(process, episodes, times, step)
        excess, cells = float(found.error.max()) / goal, max(cells, 2 * horizon / step)
        if excess <= 1 or cells > most / 2:
            return found
        cells = min(cells * max(1.3 * math.sqrt(excess), 2), most)


def _extrapolated(process: Process, episodes: Episodes, times: Floats, step: float) -> Transient:
    """Richardson's extrapolation from this step and its half; their difference is the error."""
    coarse, fine = (
        occupancy(process, episodes, TimeGrid(each, times.max()), times)
        for each in (step, step / 2)
    )
    change, drift = fine.share - coarse.share, fine.average - coarse.average
    return Transient(
        (fine.share + change / 3).clip(0, 1),
        np.abs(change) + fine.doubt + _ROUNDING,
        (fine.average + drift / 3).clip(0, 1),
        np.abs(drift) + fine.doubt + _ROUNDING,
        fine.moving,
    )


def _off_the_grid(process: Process, episodes: Episodes, times: Floats, least: float) -> Transient:
    """For fixed times with no usable common step, on the grid that comes nearest to them.

    Sharing each between two points keeps its mean but blurs the jumps. Rounding keeps them sharp
    but lets them drift. The first gives the value, and the second shows how jagged the truth is.
    """
    delays = np.array(sorted(episodes.delays))
    steps = delays[-1] / np.unique(np.ceil(delays[-1] / least * np.linspace(0.5, 1, 20_000)))
    steps = steps[steps >= least / 2] if delays[-1] > least else np.array([least])
    places = delays[:: 1 + delays.size // 50] / steps[:, None]
    step = float(steps[(steps * np.abs(places - places.round()).max(axis=1)).argmin()])
    offset, horizon = np.abs(delays / step - (delays / step).round()).max(), 1.005 * times.max()
    steps_and_snaps = (step, 0.0), (2 * step, 0.0), (step, offset + 1e-9)
    grids = [TimeGrid(size, horizon, snap) for size, snap in steps_and_snaps]
    with np.errstate(all="ignore"):
        fine, coarse, rounded = (occupancy(process, episodes, grid, times) for grid in grids)
    error = np.fmin(np.abs(fine.share - rounded.share) + rounded.doubt, 1.0) + _ROUNDING
    error += np.abs(fine.share - coarse.share)
    # A jump that is out of place is so for a few steps only, which hardly moves the average.
    drift = np.abs(fine.average - coarse.average) + error * step / times[:, None] + _ROUNDING
    if drift[times.argmax()].max() > _USELESS:
        problem = f"time {times.max():g} spans too many fixed times for one grid"
        raise NotRegenerativeError(f"{problem}, so take the long-run shares there")
    share, average = fine.share.clip(0, 1), fine.average.clip(0, 1)
    return Transient(share, error.clip(0, 1), average, drift + fine.doubt, 0 * share)


def common_step(delays: Iterable[float], least: float) -> float:
    """The longest time of which all the delays are multiples; 0 if that is below `least`."""
    positive = sorted(delay for delay in delays if delay > 0)
    if not positive or positive[0] < least:
        return 0.0
    pieces, most = 1, int(positive[0] / least)
    for delay in positive[1:]:
        ratio = Fraction(delay / positive[0]).limit_denominator(most)
        pieces = math.lcm(pieces, ratio.denominator)
        if pieces > most or abs(ratio * positive[0] / delay - 1) > 1e-13:
            return 0.0
    return positive[0] / pieces


def transient_shares(process: Process, times: Floats, found: Transient) -> TransientShares:
    up = process.label_up
    return TransientShares(
        time=times.tolist(),
        readiness=found.share[:, up].sum(axis=1).round(12).clip(0, 1).tolist(),
        average_readiness=found.average[:, up].sum(axis=1).round(12).clip(0, 1).tolist(),
        states=dict(zip(process.labels, found.share.T.round(12).tolist(), strict=True)),
        error=np.maximum(found.error.max(axis=1), found.error[:, up].sum(axis=1)).tolist(),
    )
