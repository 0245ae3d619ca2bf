"""Graphs whose timers are all exponential."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Exponential
from fleetmc.sim.process import Arc, Process

_MOST_STEPS, _MOST_WORK = 1e5, 3e9


def is_markov(arcs: Sequence[Sequence[Arc]]) -> bool:
    return all(isinstance(arc.law, Exponential) and not arc.by_age for each in arcs for arc in each)


def generator(arcs: Mapping[int, Sequence[Arc]]) -> Any:
    """The sparse matrix of rates among these states, in their order; other states absorb."""
    from scipy import sparse

    place = {state: row for row, state in enumerate(arcs)}
    cells = [(0, 0, 0.0)]
    for state, row in place.items():
        for arc in arcs[state]:
            for target, weight in zip(arc.targets, arc.weights, strict=True):
                rate = weight * arc.hazard / arc.law.mean()
                cells.append((row, row, -rate))
                if target in place:
                    cells.append((row, place[target], rate))
    rows, columns, rates = zip(*cells, strict=True)
    return sparse.csr_array((rates, (rows, columns)), (len(place), len(place)))


def uniformized(process: Process, times: Floats) -> tuple[Floats, Floats] | None:
    """Time × state: the shares, and their averages from 0. None if that would take too long.

    A unit is given a chance to move at each event of a Poisson stream as fast as its fastest state.
    """
    rates = generator(dict(enumerate(process.arcs)))
    fastest = -rates.diagonal().min() or 1.0
    events, size = np.maximum(fastest * times, 1e-100), len(process.names)
    steps = events.max() + 8 * math.sqrt(events.max()) + 20
    if steps > _MOST_STEPS or steps * (rates.nnz + 2 * times.size * size) > _MOST_WORK:
        return None
    moves, now = (rates.T / fastest).tocsr(), np.zeros(size)
    now[list(process.start)] = list(process.start.values())
    share, average = np.zeros((2, times.size, size))
    at_least = np.ones(times.size)
    for step in range(int(steps)):
        more = special.pdtrc(step, events)
        share += np.outer(at_least - more, now)
        average += np.outer(more / events, now)
        now, at_least = now + moves @ now, more
    return share, average
