"""The delay-time model: integrate over the moment in an interval at which the warning comes.

A chain of present readings needs only the general solver.
"""

import math
from functools import partial

import numpy as np

from fleetmc.analysis.exact.long_run import Exact, long_run
from fleetmc.analysis.exact.policies._cycles import Cycle, from_cycles
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Fixed, Law
from fleetmc.sim.laws.numerics import gauss_panels
from fleetmc.sim.laws.spans import discount_factor, mission_time, spans
from fleetmc.sim.models.condition import Condition
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError

_LAST_HAZARD = 30.0
"""Outcomes with a chance below e⁻³⁰ are left out."""
_MOST_TERMS = 2e7
_TERMS_AT_ONCE = 2**18


def solve(scenario: Scenario) -> Exact:
    model = scenario.model
    assert isinstance(model, Condition)
    process, mission = scenario.process, model.mission
    if model.reading == "present":
        exact = long_run(process)
        ready = mission and _ready_by_reading(process, exact, mission)
    else:
        onsets = _Onsets(model)
        exact, length = from_cycles(scenario, partial(_cycle, model, onsets))
        ready = mission and _mission_time(model, onsets, mission) / length
    assert exact.visit_rates is not None
    rates = dict(zip(process.names, exact.visit_rates.tolist(), strict=True))
    early = rates.get("preventive", 0.0) + rates.get("false_repair", 0.0)
    exact.measures["caught_in_time"] = early / (early + rates["repair"])
    if ready is not None:
        exact.measures["mission_readiness"] = ready
    return exact


def _ready_by_reading(process: Process, exact: Exact, mission: float) -> float:
    assert exact.visit_rates is not None
    ready = 0.0
    for state in np.flatnonzero(process.up):
        life, due = (arc.law for arc in process.arcs[state])
        assert isinstance(due, Fixed)
        ready += float(exact.visit_rates[state]) * mission_time(life, mission, due.value)
    return ready


def _bends(law: Law, spacing: float) -> Floats:
    """The times at which panels as wide as `spacing` would be too coarse for this law."""
    hazards = np.concatenate([8.0 ** np.arange(-13, -1), [0.1, 0.4, 1, 2, 4, 7, 12, 20, 30]])
    times = np.union1d([0.0], law.time_at_hazard(hazards))
    times = times[np.isfinite(times)]
    octaves = 2.0 ** np.arange(*np.log2(times[[1, -1]])) if times.size > 1 else times
    times = np.union1d(times, octaves)
    close = np.diff(times) < spacing
    return np.union1d(times[np.append(close, False) | np.append(False, close)], law.atoms()[0])


def _check_size(terms: float) -> None:
    if not terms <= _MOST_TERMS:
        raise NotRegenerativeError("a unit can pass too many checks to add them up")


class _Onsets:
    """Quadrature over the time from the warning to the next check."""

    def __init__(self, model: Condition) -> None:
        assert model.interval
        (self._warning, delay), interval = model.stages(), model.interval
        self.interval = interval
        bends = _bends(delay, interval / 4)
        marks = [_bends(self._warning, interval / 4), -bends, (model.mission or 0.0) - bends]
        edges = np.union1d(np.concatenate(marks) % interval, np.linspace(0, interval, 5))
        self._offsets, self._weights = (row.ravel() for row in gauss_panels(edges[:-1], edges[1:]))
        self.checks = float(self._warning.time_at_hazard(_LAST_HAZARD)) // interval + 1
        atoms = self._warning.atoms()[0]
        self._before_atoms = np.maximum(np.ceil(atoms / interval) - 1, 0)
        after_atoms = (self._before_atoms + 1) * interval - atoms
        to_check = np.append(interval - self._offsets, after_atoms)

        missed = model.undetected_failure
        looks = _LAST_HAZARD / -math.log(missed) if missed else 0
        looks = min(looks, float(delay.time_at_hazard(_LAST_HAZARD)) / interval + 1) // 1 + 1
        _check_size(to_check.size * max(self.checks, 16 * looks))
        self.closes = to_check[:, None] + interval * np.arange(looks)
        """Node × look: the time from the warning to each check that may find it."""

    def masses(self, rate: float, per_check: float) -> Floats:
        """Each node's chance, discounted from the warning; each earlier check adds `per_check`."""
        smooth, rows = np.zeros(self._offsets.size), _TERMS_AT_ONCE // self._offsets.size + 1
        for first in range(0, int(self.checks), rows):
            passed = np.arange(first, min(first + rows, self.checks))[:, None]
            times = passed * self.interval + self._offsets
            smooth += (
                per_check**passed * np.exp(-rate * times) * self._warning.density(times)
            ).sum(0)
        atoms, chances = self._warning.atoms()
        chances = chances * per_check**self._before_atoms * np.exp(-rate * atoms)
        return np.append(smooth * self._weights, chances)


def _cycle(model: Condition, onsets: _Onsets, rate: float) -> Cycle:
    (warning, delay), interval = model.stages(), onsets.interval
    checked, missed = discount_factor(model.verification, rate), model.undetected_failure
    rejected = model.false_failure or 0.0
    kept = (1 - rejected) * checked
    evident, hidden = model.evident_share, 1 - model.evident_share

    passed = np.arange(onsets.checks)
    sound = spans(warning, interval * (passed + 1), rate)
    working, warnings, _, _, passes = np.array(sound) @ kept**passed

    looks = (missed * kept) ** np.arange(onsets.closes.shape[1])
    warned, fails, waiting, ended, looked = (
        onsets.masses(rate, kept) @ np.array(spans(delay, onsets.closes, rate)) @ looks
    )
    found_failed = hidden * ended / (1 - missed * checked * math.exp(-rate * interval))
    visits = {
        "working": 1 + kept * passes,
        "verify_working": passes,
        "warned": warnings + missed * kept * looked,
        "verify_warned": looked,
        "preventive": (1 - missed) * kept * looked,
        "false_repair": rejected * checked * (passes + looked),
        "failed": hidden * fails,
        "verify_failed": found_failed,
        "undetected": missed * checked * found_failed,
        "repair": evident * fails + (1 - missed) * checked * found_failed,
    }
    return Cycle(visits, {"working": working, "warned": warned, "failed": hidden * waiting})


def _mission_time(model: Condition, onsets: _Onsets, mission: float) -> float:
    """The time in a cycle from which the unit would last a mission.

    With J the integral of the delay's survival (J(t) = t below 0), a warning at w that would be
    found a time c later gives J(c + mission) − J(mission − w).
    """
    (warning, delay), missed = model.stages(), model.undetected_failure
    kept = 1 - (model.false_failure or 0.0)
    found = (missed * kept) ** np.arange(onsets.closes.shape[1])
    found[:-1] *= 1 - missed * kept
    until_found = (
        onsets.masses(0.0, kept) @ delay.integrated_survival(onsets.closes + mission) @ found
    )
    # By parts, E J(mission − W) = J(mission) − ∫ S_warning(w)·S_delay(mission − w) dw.
    edges = np.union1d(warning.knots, np.clip(mission - delay.knots, 0, None))
    nodes, weights = gauss_panels(edges[:-1], edges[1:])
    both = (weights * warning.survival(nodes) * delay.survival(mission - nodes)).sum()
    if kept < 1:
        until_found += _until_rejected(model, onsets, mission, kept)
    return max(float(until_found - delay.integrated_survival(mission) + both), 0.0)


def _until_rejected(model: Condition, onsets: _Onsets, mission: float, kept: float) -> float:
    """E J(c + mission) over the cycles that a false failure ends at an age a before the warning.

    There c = a − W, and by parts each age gives S_warning(a)·J(mission) less the integral of
    S_warning(a + u)·S_delay(mission − u) over u > 0.
    """
    warning, delay = model.stages()
    chances = (1 - kept) * kept ** np.arange(onsets.checks)
    chances = chances[chances > math.exp(-_LAST_HAZARD) * chances[0]]
    ages = onsets.interval * np.arange(1, chances.size + 1)
    marks = np.append([0.0, mission], mission - _bends(delay, mission))
    edges = np.hstack([warning.knots - ages[:, None], np.tile(marks, (ages.size, 1))])
    edges = np.sort(edges.clip(0, mission))
    row, panel = np.nonzero(np.diff(edges))
    _check_size(16 * row.size)
    nodes, weights = gauss_panels(edges[row, panel], edges[row, panel + 1])
    fails = weights * warning.survival(ages[row, None] + nodes) * delay.cdf(mission - nodes)
    left = warning.mean() - warning.integrated_survival(ages)
    lasts = warning.survival(ages) * delay.integrated_survival(mission)
    return float(chances @ (lasts - left) + chances[row] @ fails.sum(axis=1))
