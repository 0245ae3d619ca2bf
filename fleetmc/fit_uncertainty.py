"""What a fit's uncertainty does to a scenario's readiness and to its best interval."""

import math
from contextlib import suppress

import numpy as np

from fleetmc.analysis.fitting.ranking import Fitted
from fleetmc.analysis.summary import Summary
from fleetmc.optimizing import optimize
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.keys import get_value
from fleetmc.sim.laws import Law
from fleetmc.sim.scenario import Scenario
from fleetmc.solving import solve

_REACH = 30.0
"""The best interval is sought within this factor of the scenario's own."""


def life_key(scenario: Scenario, key: str | None) -> str:
    """The key that takes the fitted law, once it is seen to be there."""
    try:
        get_value(scenario.data, key or "life")
    except InputError:
        problem = "is not in this scenario; say where the law goes, as in --key group.1.life"
        raise InputError(problem, key or "life", scenario.source) from None
    return key or "life"


def carried(scenario: Scenario, key: str, fit: Fitted) -> Summary:
    """Readiness with the fitted law at `key` and, if an interval stands beside it, the best one."""

    def readiness(law: Law, base: Scenario) -> float:
        with suppress(InputError):
            exact = solve(base.with_values({key: law.spec()})).readiness.exact
            return math.nan if exact is None else exact
        return math.nan

    def spread(base: Scenario) -> Summary:
        ends = fit.region.interval(lambda law: readiness(law, base))
        return {"estimate": readiness(fit.law, base), "interval": np.clip(ends, 0.0, 1.0)}

    fitted = scenario.with_values({key: fit.law.spec()})
    solved = solve(fitted)
    if solved.readiness.exact is None:
        problem = "has no exact solution to carry the fit's uncertainty through; paste the law in"
        raise InputError(f"{problem} and use `run`", source=scenario.source)
    entry = {"name": scenario.source, "key": key, "law": fit.law.name, "notes": solved.notes}
    entry["readiness"] = spread(scenario)
    interval = ".".join([*key.split(".")[:-1], "interval"])
    given = None
    with suppress(InputError):
        given = get_value(scenario.data, interval)
    if isinstance(given, int | float):
        with located(source=scenario.source):
            entry["best_interval"] = best = _best_interval(scenario, key, interval, given, fit)
        entry["best_readiness"] = spread(scenario.with_values({interval: best["estimate"]}))
    return {"scenario": entry}


def _best_interval(
    scenario: Scenario, key: str, interval: str, given: float, fit: Fitted
) -> Summary:
    low, high = given / _REACH, given * _REACH

    def best(law: Law) -> float:
        varied = scenario.with_values({key: law.spec()})
        return optimize(varied, {interval: (low, high)}, loss=0).parameters[interval]

    def best_if_valid(law: Law) -> float:
        with suppress(InputError):
            return best(law)
        return math.nan

    estimate = best(fit.law)
    least, most = fit.region.interval(best_if_valid)
    return {
        "key": interval,
        "given": given,
        "searched": [low, high],
        "estimate": estimate,
        "interval": [least if least > low else None, most if most < high else None],
    }
