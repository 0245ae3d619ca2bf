"""Inspection: the general solution or, over a finite period, a pass through the calendar."""

import math
from functools import lru_cache, partial
from itertools import groupby

import numpy as np

from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.policies._cycles import Cycle, from_cycles
from fleetmc.analysis.exact.policies.age_replacement import renewed_by_age
from fleetmc.analysis.sections import FixedInterval, Schedule, ScheduleStep
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Law
from fleetmc.sim.laws.spans import mean_stay, spans
from fleetmc.sim.models._schedule import START, Period
from fleetmc.sim.models.inspection import Inspection
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario

_RIVALS = 48
"""The fixed intervals, around the schedule's own, that it is compared with."""


def solve(scenario: Scenario) -> Exact:
    model = scenario.model
    assert isinstance(model, Inspection)
    if model.schedule is None:
        return renewed_by_age(scenario, model.life, model.interval, model.mission)
    exact, _ = from_cycles(scenario, partial(_period, scenario.process, model.schedule))
    exact.notes.append(
        f"Time runs in steps of {model.schedule.step:g}, to which an interval is rounded, and the "
        "unit is renewed after each period. Readiness is a period's up time over its length."
    )
    if model.interval is None:
        exact.schedule = _best_schedule(model.schedule)
    return exact


def _period(process: Process, period: Period, rate: float) -> Cycle:
    """Carry the chance of each state forward, in the order in which the states are listed."""
    visits, time, closing = np.zeros((3, len(process.names)))
    start = process.names.index(START)
    visits[start] = 1.0
    for place, (state, arcs) in enumerate(zip(process.states, process.arcs, strict=True)):
        first, last = arcs[0], arcs[-1]
        if state.up:
            parts = _spans(period.life, (*first.weights[:-1], last.law.mean()), rate)
            running, fails, waiting, ended, survives = visits[place] * parts
            time[place], leaving, failed = running.sum(), survives[-1], np.array(first.targets)
            visits[failed] += fails
            time[failed] += waiting
            closing[failed] += ended
        elif state.time is None:
            leaving = closing[place]
        else:
            leaving = visits[place] * math.exp(-rate * state.time.mean())
            time[place] = visits[place] * mean_stay(state.time, rate)
        visits[list(last.targets)] += leaving * np.array(last.weights)
    visits[start] = 1.0
    return Cycle(*(dict(zip(process.names, row.tolist(), strict=True)) for row in (visits, time)))


@lru_cache(maxsize=512)
def _spans(life: Law, closes: tuple[float, ...], rate: float) -> Floats:
    return np.array(spans(life, np.array(closes), rate))


def _best_schedule(period: Period) -> Schedule:
    (intervals, values), step = period.best, period.step
    lefts = range(period.steps, 0, -1)
    rows = []
    # An interval as long as the time left means no further check.
    for steps, group in groupby(lefts, lambda left: intervals[left] * (intervals[left] < left)):
        most, *rest = group
        time_left = step * (rest[-1] if rest else most), step * most
        rows.append(ScheduleStep(time_left, step * float(steps) or None))
    near = np.linspace(0.5, 1.5, _RIVALS) * np.median(intervals[period.steps // 2 + 1 :])
    rivals = np.union1d(np.rint(near).clip(1, period.steps), [period.steps]).astype(np.int64)
    fixed = period.fixed_up_times(rivals)
    best_fixed = FixedInterval(step * float(rivals[fixed.argmax()]), float(fixed.max()))
    return Schedule(float(values[-1]), rows, best_fixed, float(fixed[-1]))
