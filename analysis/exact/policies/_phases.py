"""A duration as a Markov generator on a few of its ages, so that ageing fits in a linear system.

What lies ahead of a unit is a smooth function of its age. Replacing it by the polynomial through
these ages turns the passing of time into a matrix whose rows sum to 0, as a generator's do.
"""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Exponential, Law
from fleetmc.sim.unfold import NotRegenerativeError

_LAST_HAZARD = 22.0


class Phases(NamedTuple):
    start: Floats
    """The weights of the phases in a new duration."""
    ageing: Floats
    hazard: Floats


def phases(law: Law, size: int, least_factor: float) -> Phases:
    """`least_factor` is the smallest multiplier of the hazard, which sets the oldest age."""
    if isinstance(law, Exponential):
        return Phases(np.ones(1), np.zeros((1, 1)), np.array([law.rate]))
    typical, oldest = law.time_at_hazard(np.array([1.0, _LAST_HAZARD]) / least_factor).tolist()
    if law.atoms()[0].size or not np.isfinite(oldest):
        raise NotRegenerativeError("it needs lives and repairs with a density and a mean")
    # Chebyshev points that leave out 0, where a hazard may be infinite. The square smooths the
    # powers of age near 0, and the quotient draws in a long tail.
    x = (1 + np.cos(2 * np.pi * np.arange(size) / (2 * size - 1))) / 2
    reach = 1 + 2 * typical / oldest
    ages = 2 * typical * x**2 / (reach - x**2)
    pace = 4 * typical * reach * x / (reach - x**2) ** 2

    gaps = x[:, None] - x + np.eye(size)
    barycentric = 1 / (4 * gaps).prod(axis=1)
    slopes = barycentric / barycentric[:, None] / gaps
    slopes -= np.diag(slopes.sum(axis=1))
    # A unit does not age beyond the oldest point.
    slopes[0] = 0.0
    start = barycentric / x
    return Phases(start / start.sum(), slopes / pace[:, None], law.hazard(ages))
