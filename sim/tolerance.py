"""False and undetected failure probabilities of a tolerance check with normal value and error."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from fleetmc.sim.laws.numerics import gauss_panels


@lru_cache(maxsize=4096)
def check_errors(tolerance: float, error_ratio: float) -> tuple[float, float]:
    """α = P(read outside | inside) and β = P(read inside | outside).

    The parameter has deviation 1 and is sound inside ±`tolerance`; `error_ratio` is the
    deviation of the measurement error.
    """
    if error_ratio == 0:
        return 0.0, 0.0
    # Both integrands are sharpest at the limit, so the panels shrink towards it.
    finest = min(error_ratio, 1 / max(tolerance, 1)) / 4
    edges = np.concatenate([[0.0], finest * 2.0 ** np.arange(math.log2(80 / finest))])
    with np.errstate(over="ignore"):
        inner = np.concatenate([edges, tolerance - np.arange(12.0), [tolerance]])
        inner = np.unique(np.clip(inner, 0, tolerance))
        depth, weight = gauss_panels(inner[:-1], inner[1:])
        weight = weight * np.exp(-0.5 * (tolerance - depth) ** 2)
        rejected = special.ndtr(-depth / error_ratio)
        rejected += special.ndtr((depth - 2 * tolerance) / error_ratio)
        false_failure = (weight * rejected).sum() / max(weight.sum(), 1e-300)

        excess, weight = gauss_panels(edges[:-1], edges[1:])
        weight = weight * np.exp(-excess * (tolerance + excess / 2))
        accepted = special.ndtr(-excess / error_ratio)
        accepted -= special.ndtr((-excess - 2 * tolerance) / error_ratio)
    return float(false_failure), float((weight * accepted).sum() / weight.sum())
