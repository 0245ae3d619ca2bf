"""Races between independent durations."""

from functools import lru_cache

import numpy as np

from fleetmc.sim.laws.base import Law
from fleetmc.sim.laws.numerics import gauss_panels
from fleetmc.sim.laws.standard import Fixed


@lru_cache(maxsize=4096)
def chance_of_outlasting(life: Law, interval: Law) -> float:
    """P(life > interval)."""
    if isinstance(interval, Fixed):
        return float(life.survival(interval.value))
    knots = np.union1d(life.knots, interval.knots)
    nodes, weights = gauss_panels(knots[:-1], knots[1:])
    times, mass = interval.atoms()
    smooth = (weights * interval.density(nodes) * life.survival(nodes)).sum()
    return float(smooth + mass @ life.survival(times))
