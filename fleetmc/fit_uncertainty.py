"""What a fit's uncertainty does to a scenario's readiness and to its best interval."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from fleetmc.analysis.estimation.summary import Summary
from fleetmc.analysis.fitting.ranking import Fitted
from fleetmc.analysis.optimisation.parameters import given_value
from fleetmc.optimizing import optimize
from fleetmc.sim.errors import InputError
from fleetmc.sim.keys import get_value
from fleetmc.sim.laws import Law
from fleetmc.sim.scenario import Scenario
from fleetmc.solving import solve

_REACH = 20.0
"""The best interval is sought within this factor of the scenario's own."""
_STRIDE = 0.08
"""In ln interval, when following the optimum from one law to the next."""


def life_key(scenario: Scenario, key: str | None) -> str:
    """The key that takes the fitted law, once it is seen to be there."""
    key = key or "life"
    with suppress(InputError):
        if get_value(scenario.data, key) is not None:
            return key
    problem = "not in this scenario; say where the law goes, as in --key group.1.life"
    raise InputError(problem, key, scenario.source)


def carried(scenario: Scenario, key: str, progress: bool, fit: Fitted) -> Summary:
    """Readiness with the fitted law at `key` and, if an interval stands beside it, the best one."""
    fitted = scenario.with_values({key: fit.law.spec()})
    solved = solve(fitted)
    if solved.readiness.exact is None:
        problem = "there is no exact solution to carry the fit's uncertainty through"
        raise InputError(f"{problem}; paste the law in and use `run`", source=scenario.source)

    def readiness(law: Law, values: dict[str, float]) -> float:
        with suppress(InputError):
            exact = solve(scenario.with_values({key: law.spec(), **values})).readiness.exact
            return math.nan if exact is None else exact
        return math.nan

    def spread(values: dict[str, float]) -> Summary:
        ends = fit.region.interval(lambda law: readiness(law, values), costly=True)
        return {"estimate": readiness(fit.law, values), "interval": np.clip(ends, 0.0, 1.0)}

    entry: Summary = {"name": scenario.source, "key": key, "notes": solved.notes}
    entry["readiness"] = spread({})
    interval = ".".join([*key.split(".")[:-1], "interval"])
    if (given := given_value(scenario, interval)) and math.isfinite(given):
        searched = given / _REACH, given * _REACH
        best = optimize(fitted, {interval: searched}, progress=progress).parameters[interval]
        ends = _optima(fit, lambda law, time: readiness(law, {interval: time}), best, searched)
        about = {"key": interval, "given": given, "searched": searched}
        entry["best_interval"] = about | {"estimate": best, "interval": ends}
        entry["best_readiness"] = spread({interval: best})
    return {"scenario": entry}


def _optima(
    fit: Fitted,
    readiness: Callable[[Law, float], float],
    best: float,
    searched: tuple[float, float],
) -> list[float | None]:
    """The interval for the best time. A whole search for each law would take minutes."""
    low, high = map(math.log, searched)
    last = math.log(best)

    def optimum(law: Law) -> float:
        nonlocal last
        last = _summit(lambda at: readiness(law, math.exp(at)), last, low, high)
        return last

    least, most = fit.region.interval(optimum, costly=True)
    return [
        min(math.exp(least), best) if least > low else None,
        max(math.exp(most), best) if most < high else None,
    ]


def _summit(height: Callable[[float], float], start: float, low: float, high: float) -> float:
    """Walk uphill in strides, and end with a parabola. A height of NaN is out of bounds."""

    @cache
    def after(strides: int) -> float:
        value = height(start + strides * _STRIDE)
        return -math.inf if math.isnan(value) else value

    here = 0
    while low <= (at := start + here * _STRIDE) <= high:
        left, middle, right = after(here - 1), after(here), after(here + 1)
        if middle >= max(left, right) and middle > -math.inf:
            bend = 2 * middle - left - right
            return at + (_STRIDE * (right - left) / (2 * bend) if 0 < bend < math.inf else 0.0)
        here += 1 if right > left else -1
    return min(max(at, low), high)
