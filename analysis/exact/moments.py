"""The law with given moments that makes a ratio of two means least."""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws import Empirical, Unknown

_BESIDE = 1e-9
"""The functions jump at the deadline, so masses go this close to it on either side."""
_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Piecewise(NamedTuple):
    """`level` beyond the deadline, and level + jump + slope·x/deadline up to it."""

    deadline: float
    level: float
    jump: float
    slope: float

    def __call__(self, times: Floats) -> Floats:
        early = self.jump + self.slope * times / self.deadline
        return self.level + np.where(times <= self.deadline, early, 0.0)


def worst_law(law: Unknown, above: Piecewise, below: Piecewise) -> Empirical:
    """The law of at most three times, with these moments, that minimises E above / E below."""
    mean, deadline = law.known_mean, above.deadline
    if law.sd == 0:
        return Empirical((mean,), (1.0,))
    scale = law.sd or mean
    offsets = np.geomspace(1e-4, 1e4 if law.sd else 1e8, 60)
    beside = deadline * np.array([1 - _BESIDE, 1 + _BESIDE])
    edges = np.array([0.0, *beside, mean])
    # Each edge's partner in a law of two times; with 0 it is the only way to a large deviation.
    partners = [mean + scale**2 / (mean - edge) for edge in edges if edge != mean]
    times = np.concatenate([edges, partners, mean + scale * offsets, mean - scale * offsets])
    times = np.append(times, np.linspace(0, beside[0], 20))
    for _ in range(5):
        times = np.unique(times[(times >= 0) & ((times <= beside[0]) | (times >= beside[1]))])
        weights = _programme(law, times, above(times), below(times))
        used = np.flatnonzero(weights > 0)
        support, near = times[used], times[np.clip([used - 1, used + 1], 0, times.size - 1)]
        times = np.concatenate([edges, support, np.linspace(near[0], near[1], 24).ravel()])
    return _merged(support, weights[used], deadline, scale)


def _programme(law: Unknown, times: Floats, above: Floats, below: Floats) -> Floats:
    """The best probabilities on these times."""
    from scipy.optimize import linprog

    score = (times - law.known_mean) / (law.sd or law.known_mean)
    moments = [score, score**2 - 1] if law.sd else [score]
    # Far times have tiny probabilities; scaled, they stay within the solver's tolerances.
    size, unit = 1 + np.abs(score) ** len(moments), np.abs(below).max()
    found = linprog(
        above / unit / size,
        A_eq=np.array([below / unit, *moments]) / size,
        b_eq=[1.0, *[0.0] * len(moments)],
        method="highs-ds",
        options=_TOLERANCES | {"presolve": False},
    )
    if not found.success:
        raise InputError("the moments and the interval differ too much in size; check their units")
    weights = np.maximum(found.x, 0.0) / size
    return weights / weights.sum()


def _merged(times: Floats, weights: Floats, deadline: float, scale: float) -> Empirical:
    """Neighbours on the grid stand for one time between them."""
    apart = (np.diff(times) > 2e-3 * scale) | np.diff(times > deadline)
    group = np.append(0, np.cumsum(apart))
    mass = np.bincount(group, weights)
    centres = np.bincount(group, weights * times) / mass
    # Short numbers are easier to paste, but must stay on their side of the deadline.
    short = (f"{x:.8g}" if abs(x / deadline - 1) > 1e-6 else f"{x:.12g}" for x in centres)
    return Empirical(tuple(map(float, short)), tuple(float(f"{p:.9g}") for p in mass))
