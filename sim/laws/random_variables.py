"""SciPy's newer random variables, such as `stats.Normal`, dressed as its classic frozen laws."""

from typing import Any

import numpy as np
from scipy import stats

from fleetmc.sim.errors import InputError


def as_frozen(variable: Any) -> Any:
    """A normal or uniform one becomes SciPy's own, so that a scenario file can name it."""
    if isinstance(variable, type):
        raise InputError("this is a family of laws; give one, as in stats.Normal(mu=9, sigma=1)")
    low, high = variable.support()
    if np.ndim(low) or np.isnan(low):
        raise InputError("SciPy rejects this law's parameters; give one valid number for each")
    if isinstance(variable, stats.Normal):
        return stats.norm(float(variable.mean()), float(variable.standard_deviation()))
    if isinstance(variable, stats.Uniform):
        return stats.uniform(float(low), float(high - low))
    discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)
    methods = {
        "_cdf": lambda self, x: _tail(variable, x, upper=False),
        "_sf": lambda self, x: _tail(variable, x, upper=True),
        "_pdf": lambda self, x: variable.pdf(x),
        "_pmf": lambda self, x: variable.pmf(x),
        "_ppf": lambda self, p: variable.icdf(p),
        "_isf": lambda self, p: variable.iccdf(p),
        "_stats": lambda self: (variable.mean(), variable.variance(), None, None),
        # A mixture's density may jump wherever one of its parts begins or ends.
        "corners": [end for part in getattr(variable, "components", ()) for end in part.support()],
    }
    base = stats.rv_discrete if discrete else stats.rv_continuous
    family = type(type(variable).__name__, (base,), methods)
    return family(a=float(low), b=float(high), name="variable")()


def _tail(variable: Any, x: Any, upper: bool) -> Any:
    """P(X > x), or P(X ≤ x). SciPy integrates a truncated law's density, slowly and to 1e-4."""
    if hasattr(variable, "components"):
        parts = zip(variable.weights, variable.components, strict=True)
        return sum(weight * _tail(part, x, upper) for weight, part in parts)
    if type(variable).__name__ != "TruncatedDistribution" or not hasattr(variable, "_dist"):
        return variable.ccdf(x) if upper else variable.cdf(x)
    whole, (low, high) = variable._dist, variable.support()

    def between(start: Any, end: Any) -> Any:
        below = whole.cdf(start)
        return np.where(below < 0.5, whole.cdf(end) - below, whole.ccdf(start) - whole.ccdf(end))

    x = np.clip(x, low, high)
    return (between(x, high) if upper else between(low, x)) / between(low, high)
