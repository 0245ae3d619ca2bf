"""What a fit's uncertainty does to a scenario's readiness and to its best interval."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from fleetmc.analysis.fitting.estimates import Fitted
from fleetmc.analysis.fitting.reading.records import Records
from fleetmc.analysis.fitting.results import BestInterval, Ends, Interval, ScenarioEffect
from fleetmc.analysis.optimisation.goals import Goal
from fleetmc.analysis.optimisation.parameters import axes_for, given_value
from fleetmc.analysis.studies.best import find_optimum
from fleetmc.analysis.studies.cautions import with_other_clock
from fleetmc.analysis.studies.evaluator import Evaluator
from fleetmc.analysis.studies.solve import solve
from fleetmc.analysis.studies.trials import Trials
from fleetmc.sim.errors import InputError
from fleetmc.sim.keys import get_value
from fleetmc.sim.laws import Law
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario

_REACH = 20.0
"""The best interval is sought within this factor of the scenario's own."""
_STRIDE = 0.08
"""In ln interval, when following the optimum from one law to the next."""


def life_key(scenario: Scenario, key: str | None) -> str:
    """The key that takes the fitted law, once it is seen to be there."""
    key = key or "life"
    with suppress(InputError):
        if get_value(scenario.tables, key) is not None:
            return key
    problem = "not in this scenario; say where the law goes, as in --key group.1.life"
    raise InputError(problem, key, scenario.source)


def on_one_clock(scenario: Scenario, records: Records) -> Scenario:
    """The scenario on the clock by which pass or fail results were read."""
    clock, own = records.columns.options.clock, scenario.tables.get("clock")
    if records.kind != "checks" or own == clock or "clock" not in type(scenario.model).model_fields:
        return scenario
    instead = f', and not with its own "{own}"' if own else ""
    note = f'The scenario too is solved with clock = "{clock}"{instead}; --clock sets both.'
    records.columns.table.note(note)
    return scenario.with_values({"clock": clock})


def scenario_effect(
    scenario: Scenario, key: str, progress: Progress, fit: Fitted
) -> ScenarioEffect:
    """Readiness with the fitted law at `key` and, if an interval stands beside it, the best one."""
    fitted = scenario.with_values({key: fit.law.spec()})
    solved = solve(fitted)
    if solved.readiness.exact is None:
        problem = "there is no exact solution to carry the fit's uncertainty through"
        raise InputError(f"{problem}; paste the law in and use `run`", source=scenario.source)

    def readiness(law: Law, values: dict[str, float]) -> float:
        return Evaluator(scenario)({key: law.spec(), **values}).measures.get("readiness", math.nan)

    def readiness_interval(values: dict[str, float]) -> Interval:
        ends = fit.region.interval(lambda law: readiness(law, values), costly=True)
        return Interval(readiness(fit.law, values), tuple(np.clip(ends, 0.0, 1.0).tolist()))

    about = scenario.source, key, with_other_clock(solved.notes, fitted), readiness_interval({})
    interval = ".".join([*key.split(".")[:-1], "interval"])
    if not (given := given_value(scenario, interval)) or not math.isfinite(given):
        return ScenarioEffect(*about)
    searched = given / _REACH, given * _REACH
    with progress.stage("Searching", None, "points"):
        trials = Trials(Evaluator(fitted), axes_for(fitted, {interval: searched}), progress.advance)
        best = find_optimum(trials, Goal("readiness", True)).parameters[interval]
    ends = _optima(fit, lambda law, time: readiness(law, {interval: time}), best, searched)
    optimum = BestInterval(best, ends, interval, given, searched)
    return ScenarioEffect(*about, optimum, readiness_interval({interval: best}))


def _optima(
    fit: Fitted, readiness: Callable[[Law, float], float], best: float, searched: Ends
) -> Ends:
    """The interval for the best time. A whole search for each law would take minutes."""
    low, high = map(math.log, searched)
    last = math.log(best)

    def optimum(law: Law) -> float:
        nonlocal last
        last = _nearest_maximum(lambda at: readiness(law, math.exp(at)), last, low, high)
        return last

    least, most = fit.region.interval(optimum, costly=True)
    return (
        min(math.exp(least), best) if least > low else -math.inf,
        max(math.exp(most), best) if most < high else math.inf,
    )


def _nearest_maximum(
    function: Callable[[float], float], start: float, low: float, high: float
) -> float:
    """Step from `start` while `function` rises, and end with a parabola. NaN is out of bounds."""

    @cache
    def after(strides: int) -> float:
        value = function(start + strides * _STRIDE)
        return -math.inf if math.isnan(value) else value

    here = 0
    while low <= (at := start + here * _STRIDE) <= high:
        left, middle, right = after(here - 1), after(here), after(here + 1)
        if middle >= max(left, right) and middle > -math.inf:
            bend = 2 * middle - left - right
            return at + (_STRIDE * (right - left) / (2 * bend) if 0 < bend < math.inf else 0.0)
        here += 1 if right > left else -1
    return min(max(at, low), high)
