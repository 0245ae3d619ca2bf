"""The best values of a scenario's keys."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.optimisation.goals import Amount, Goal, Objective
from fleetmc.analysis.optimisation.landscape import Point, moved
from fleetmc.analysis.optimisation.margins import flat_range, rounded
from fleetmc.analysis.optimisation.parameters import Ranges, axes_for, given_value
from fleetmc.analysis.record import Record, known
from fleetmc.analysis.results import Summary
from fleetmc.analysis.studies.best import Best, MetRequirement, find_optimum
from fleetmc.analysis.studies.cautions import optimum_cautions, with_other_clock
from fleetmc.analysis.studies.evaluator import Evaluator, Method, SimulatedPoint
from fleetmc.analysis.studies.solve import long_run_summary
from fleetmc.analysis.studies.trials import Trials
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario

_PROFILE_REACH, _PROFILE_POINTS = 3.0, 13


@dataclass(frozen=True)
class RoundNumbers(Record):
    parameters: dict[str, float]
    measures: dict[str, float]


@dataclass(frozen=True)
class AsGiven(Record):
    parameters: dict[str, float | None]
    """None for a key that the scenario leaves out, or gives as a law."""
    measures: dict[str, float]
    meets_requirements: bool


@dataclass(frozen=True, kw_only=True)
class Optimum(Record):
    parameters: dict[str, float]
    """The best value of each varied key; `math.inf` where more is always better."""
    measures: dict[str, float | None]
    objective: Objective
    method: Method
    at_bound: dict[str, str]
    requirements: list[MetRequirement]
    notes: list[str]
    loss: float | None
    ranges: dict[str, list[float]]
    """How far each key can move alone and lose no more than `loss`."""
    rounded: RoundNumbers | None
    given: AsGiven
    gain: float
    """How much better the objective is than in the scenario as given; NaN if that has none."""
    confirmation: SimulatedPoint | None = None
    evaluations: int
    file: str | None = None
    scenario: Scenario = field(repr=False)
    """The scenario at the optimum, with a very large value standing in for infinity."""
    given_scenario: Scenario = field(repr=False)
    solution: Summary | None = field(repr=False)
    """The exact long run of `scenario`, if the search was exact."""
    profiled: str = field(repr=False)
    """The objective or, if that is itself a key, the first measure required."""
    profiles: dict[str, dict[float, float]] = field(repr=False)
    """That measure at values of each key, with the other keys held at the optimum."""


def optimize(
    evaluator: Evaluator,
    vary: Ranges,
    goal: Goal,
    loss: float | str,
    confirm: bool,
    progress: Progress,
) -> Optimum:
    """`confirm` also simulates an exact optimum."""
    if (allowed := Amount.parse(loss, "loss")).value < 0:
        raise InputError(f"{shown(loss)} is negative; give 0 or more, such as 0.1%", "loss")
    scenario, axes = evaluator.scenario, axes_for(evaluator.scenario, vary)
    names = tuple(name for name in goal.names if all(name != axis.key for axis in axes))
    with progress.stage("Searching", None, "points"):
        trials = Trials(replace(evaluator, names=names), axes, progress.advance)
        best = find_optimum(trials, goal)
        margin, ranges, round_numbers = _margins(trials, best, allowed)
        evaluations, profiled = len(trials.evaluations), (*names, "readiness")[0]
        keys = enumerate(axis.key for axis in trials.axes)
        profiles = {key: _profile(trials, best.point, place, profiled) for place, key in keys}
    evaluator, goal, settings = trials.evaluator, best.land.goal, trials.settings(best.point)
    given = {key: given_value(scenario, key) for key in settings}
    at_best, confirmation = scenario.with_values(settings), None
    if evaluator.simulate:
        # The search favours lucky points, so the figures that are reported come from a new run.
        seed = {"run.seed": (scenario.seed + 1) % 2**63}
        found = evaluator(settings | seed).valid()
        as_given, confirmation = found if given == settings else evaluator(seed), found.run
        best = _rechecked(best, found.measures | settings)
    else:
        found, as_given = trials.evaluations[best.point], evaluator({})
        confirmation = _confirmation(evaluator, at_best) if confirm else None
    before = as_given.measures | {key: value for key, value in given.items() if value is not None}
    after = found.measures | (settings if evaluator.simulate else best.parameters)
    met = all(need.excess(before) <= 0 for need in goal.requirements)
    return Optimum(
        parameters=best.parameters,
        measures={name: known(value) for name, value in found.measures.items()},
        objective=goal.objective,
        method=evaluator.method,
        at_bound=best.at_bound,
        requirements=best.requirements,
        notes=with_other_clock(best.notes, at_best)
        + list(optimum_cautions(at_best, goal, settings, found.measures)),
        loss=margin,
        ranges=ranges,
        rounded=round_numbers,
        given=AsGiven(given, as_given.measures, met),
        gain=goal.loss(before) - goal.loss(after),
        confirmation=confirmation,
        evaluations=evaluations,
        scenario=at_best,
        given_scenario=scenario,
        solution=None if evaluator.simulate else long_run_summary(at_best),
        profiled=profiled,
        profiles=profiles,
    )


def _margins(
    trials: Trials, best: Best, allowed: Amount
) -> tuple[float | None, dict[str, list[float]], RoundNumbers | None]:
    """The loss that is allowed, each key's range within it, and round numbers inside those."""
    land, point = best.land, best.point
    if land.goal.measure in best.parameters:
        return None, {}, None
    loss = allowed.of(land.goal.size(trials.values_at(point) or {}))
    ranges = {axis.key: flat_range(land, point, k, loss) for k, axis in enumerate(land.axes)}
    if land.noisy or any(
        axis.unbounded and point[k] == axis.high for k, axis in enumerate(land.axes)
    ):
        return loss, ranges, None
    near = rounded(land, point, loss)
    return loss, ranges, RoundNumbers(trials.settings(near), trials.in_full(near).measures)


def _profile(trials: Trials, point: Point, place: int, measure: str) -> dict[float, float]:
    """From the points that the search has tried on this line and, if they are exact, a few more."""
    axis, value = trials.axes[place], point[place]
    line = {tried[place] for tried in trials.evaluations if moved(tried, place, value) == point}
    if not (trials.evaluator.simulate or axis.whole) and value > 0 and axis.low < value < axis.high:
        near = value * np.geomspace(1 / _PROFILE_REACH, _PROFILE_REACH, _PROFILE_POINTS)
        line = {x for x in line if near[0] <= x <= near[-1]}
        line |= {axis.clipped(x) for x in near if not any(abs(x - y) < 0.1 * x for y in line)}
    found = {x: trials.values_at(moved(point, place, x)) or {} for x in sorted(line)}
    return {x: values.get(measure, math.nan) for x, values in found.items()}


def _rechecked(best: Best, values: dict[str, float]) -> Best:
    """With the requirements' values from a fresh run, and a note for each that it misses."""
    needs = best.land.goal.requirements
    pairs = zip(best.requirements, needs, strict=True)
    met = [replace(entry, value=values[need.measure]) for entry, need in pairs]
    missed = [
        f"On the fresh seed {need} is missed, with {values[need.measure]:.6g}. "
        "Leave a margin, or simulate more."
        for need in needs
        if need.excess(values) > 0
    ]
    return best._replace(requirements=met, notes=best.notes + missed)


def _confirmation(evaluator: Evaluator, best: Scenario) -> SimulatedPoint | None:
    """A simulation of an exact optimum; of its worst laws, if it is a guarantee."""
    guarantee = exact_solution(best).guarantee
    worst = guarantee.worst_laws if guarantee else {}
    return replace(evaluator, scenario=best, simulate=True)(worst).valid().run
