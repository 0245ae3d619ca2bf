"""The best values of a scenario's keys."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.optimisation.goals import Amount, Goal
from fleetmc.analysis.optimisation.landscape import Landscape, Point
from fleetmc.analysis.optimisation.margins import flat_range, rounded, settled
from fleetmc.analysis.optimisation.parameters import Ranges, axes_for, given_value
from fleetmc.analysis.summary import Summary, strict
from fleetmc.evaluating import Evaluator
from fleetmc.loading import Source, load
from fleetmc.progress import progress_bar
from fleetmc.sim.errors import InputError, listed, shown
from fleetmc.sim.files.drafts import Draft
from fleetmc.sim.scenario import Scenario
from fleetmc.trials import Trials

_TOLERANCE_NOTE = (
    "A tolerance changes the chances of a false and of an undetected failure (α and β), but not "
    "the life law. If a wider tolerance would lengthen your units' life, this optimum misses that."
)


@dataclass(frozen=True)
class Optimum:
    """What `optimize` returns."""

    parameters: dict[str, float]
    """The best value of each varied key; `math.inf` where more is always better."""
    measures: dict[str, float | None]
    scenario: Scenario
    """The scenario at the optimum, with a very large value standing in for infinity."""
    notes: list[str]
    _summary: Summary = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command line."""
        return copy.deepcopy(self._summary)


def optimize(
    scenario: Source,
    vary: Ranges,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    require: Iterable[str] | str = (),
    loss: float | str = "0.1%",
    mission: float | None = None,
    simulate: bool = False,
    confirm: bool = False,
    save: str | Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> Optimum:
    """Find the best values of the keys in `vary`, such as {"interval": (10, 200)}.

    The arguments are the options of `fleetmc optimize`. Requirements that cannot be met raise an
    InputError, which gives the best that can be reached.
    """
    scenario, goal = load(scenario), Goal.parse(maximize, minimize, require)
    if (allowed := Amount.parse(loss, "loss")).value < 0:
        raise InputError(f"{shown(loss)} is negative; give 0 or more, such as 0.1%", "loss")
    axes = axes_for(scenario, vary)
    names = tuple(name for name in goal.names if all(name != axis.key for axis in axes))
    with nullcontext() if save is None else Draft(save, force) as draft:
        with progress_bar(progress, "Searching", None, "points", delay=1, unit_scale=False) as bar:
            trials = Trials(
                Evaluator(scenario, names, mission, simulate, threads), axes, bar.update
            )
            land, point, summary = find_optimum(trials, goal)
            summary |= _margins(trials, land, point, allowed)
        best = scenario.with_values(trials.settings(point))
        summary |= _gain(trials.evaluator, land.goal, summary)
        if trials.evaluator.simulate:
            summary |= _on_fresh_seed(trials.evaluator, land.goal, trials.settings(point), summary)
        elif confirm:
            summary["confirmation"] = _confirmation(trials.evaluator, best)
        summary["evaluations"] = len(trials.outcomes)
        if draft:
            draft.write(best.to_toml())
            summary["file"] = str(save)
    plain = strict(summary)
    return Optimum(summary["parameters"], plain["measures"], best, summary["notes"], plain)


def find_optimum(trials: Trials, goal: Goal) -> tuple[Landscape, Point, Summary]:
    """The optimum, with the bounds and the requirements that hold it."""
    given, notes = goal, []
    if relative := [it for it in goal.requirements if it.limit.percent]:
        if any(goal.measure == axis.key for axis in trials.axes):
            problem = f"in {relative[0]}, a percentage is taken of the free optimum's value"
            raise InputError(f"{problem}, and a key has no such optimum; give a number", "require")
        free = trials.values_at(trials.searched(goal.without_percentages()).best) or {}
        goal = goal.relative_to(free)
        notes = [
            f"100 % of {it.measure} is {free[it.measure]:.5g}, its value at the free optimum."
            for it in relative
        ]
    land = trials.searched(goal)
    point, idle = (land.best, []) if land.noisy else settled(land)
    outcome, values = trials.outcomes[point], trials.values_at(point) or {}
    bounds = _bounds(land, point, idle)
    infinite = {key: math.inf for key, bound in bounds.items() if bound == "infinity"}
    summary: Summary = {
        "parameters": trials.settings(point) | infinite,
        "measures": outcome.measures,
        "objective": {
            "measure": goal.measure,
            "sense": "maximize" if goal.maximize else "minimize",
        },
        "method": "simulated" if land.noisy else "exact",
        "at_bound": bounds,
        "requirements": [
            {
                "requirement": str(asked),
                "limit": it.limit.value,
                "value": values[it.measure],
                "binds": _binds(land, point, place),
            }
            for place, (asked, it) in enumerate(
                zip(given.requirements, goal.requirements, strict=True)
            )
        ],
        "notes": [*outcome.notes, *notes, *_bound_notes(trials, land, point, bounds, idle)],
    }
    if any(axis.key.rpartition(".")[2] == "tolerance" for axis in trials.axes):
        summary["notes"].append(_TOLERANCE_NOTE)
    return land, point, summary


def _bounds(land: Landscape, point: Point, idle: list[int]) -> dict[str, str]:
    bounds = {}
    for place, axis in enumerate(land.axes):
        if place in idle or axis.low == axis.high:
            continue
        if point[place] == axis.high:
            bounds[axis.key] = "infinity" if axis.unbounded else "high"
        elif point[place] == axis.low:
            bounds[axis.key] = "low"
        elif not land.noisy and land.invalid_neighbour(point, place):
            bounds[axis.key] = "validity"
    return bounds


def _binds(land: Landscape, point: Point, which: int) -> bool:
    """Whether the requirement is met with nothing to spare, or bars a better point next door."""
    here = land.terms(point) or []
    if here[1 + which] > -1e-7:
        return True
    for place, axis in enumerate(land.axes):
        near = land.neighbours(point, place) if axis.whole or land.noisy else []
        if land.goal.measure == axis.key:
            near = near[1:] if land.goal.maximize else near[:1]
        for there in map(land.terms, near):
            if there and there[0] < here[0] and there[1 + which] > 0:
                return True
    return False


def _bound_notes(
    trials: Trials, land: Landscape, point: Point, bounds: Mapping[str, str], idle: list[int]
) -> Iterator[str]:
    measure, states = land.goal.measure, trials.evaluator.scenario.process.graph.states.values()
    for place, axis in enumerate(land.axes):
        bound = bounds.get(axis.key)
        if bound == "infinity":
            yield (
                f"The optimum of {axis.key} is at infinity: nothing is better than the largest "
                f"value tried, {axis.high:.3g}, at which the measures are given."
            )
            preventive = any(state.role == "preventive" for state in states)
            if preventive and axis.key in ("interval", "preventive_every"):
                yield "Preventive work does not pay."
        elif bound == "validity":
            beside = trials.outcomes[land.invalid_neighbour(point, place) or point].invalid
            why = f"{beside.key}: {beside.problem}" if beside else "a measure has no value"
            yield f"{axis.key} stops at the edge of what is valid. Just beyond it, {why}."
        elif bound:
            yield f"{axis.key} sits on its {bound} bound; a wider range may hold a better value."
    if idle:
        yield f"{measure} does not depend on {listed(land.axes[it].key for it in idle)} here."


def _margins(trials: Trials, land: Landscape, point: Point, allowed: Amount) -> Summary:
    """The ranges within the loss, and round numbers inside them."""
    if land.goal.measure in trials.settings(point):
        return {"loss": None, "ranges": {}, "rounded": None}
    loss = allowed.of(abs(land.score(point).loss))
    ranges = {axis.key: flat_range(land, point, k, loss) for k, axis in enumerate(land.axes)}
    if land.noisy or any(it.unbounded and point[k] == it.high for k, it in enumerate(land.axes)):
        return {"loss": loss, "ranges": ranges, "rounded": None}
    near = rounded(land, point, loss)
    plain = {"parameters": trials.settings(near), "measures": trials.outcomes[near].measures}
    return {"loss": loss, "ranges": ranges, "rounded": plain}


def _gain(evaluator: Evaluator, goal: Goal, summary: Summary) -> Summary:
    """The scenario as given, and by how much the optimum is better."""
    parameters = {key: given_value(evaluator.scenario, key) for key in summary["parameters"]}
    measures = {} if evaluator.simulate else evaluator({}).measures
    return _compared(goal, summary["measures"] | summary["parameters"], parameters, measures)


def _compared(goal: Goal, best: Any, parameters: Any, measures: Mapping[str, float]) -> Summary:
    before = {**measures, **{key: it for key, it in parameters.items() if it is not None}}
    met = all(it.excess(before) <= 0 for it in goal.requirements)
    return {
        "given": {"parameters": parameters, "measures": measures, "meets_requirements": met},
        "gain": goal.loss(before) - goal.loss(best),
    }


def _on_fresh_seed(
    evaluator: Evaluator, goal: Goal, best: Mapping[str, float], summary: Summary
) -> Summary:
    """The search favours lucky points, so the figures that are reported come from a new run."""
    seed = {"run.seed": (evaluator.scenario.seed + 1) % 2**63}
    if (outcome := evaluator({**best, **seed})).invalid:
        raise outcome.invalid
    values, parameters = {**outcome.measures, **best}, summary["given"]["parameters"]
    for entry, requirement in zip(summary["requirements"], goal.requirements, strict=True):
        entry["value"] = values[requirement.measure]
        if requirement.excess(values) > 0:
            summary["notes"].append(
                f"On the fresh seed {requirement} is missed, with {entry['value']:.6g}. "
                "Leave a margin, or simulate more."
            )
    given = outcome if parameters == best else evaluator(seed)
    return _compared(goal, values, parameters, given.measures) | {
        "measures": outcome.measures,
        "confirmation": outcome.run | {"measures": outcome.measures, "stderr": outcome.stderr},
    }


def _confirmation(evaluator: Evaluator, best: Scenario) -> Summary:
    """A simulation of an exact optimum; of its worst laws, if it is a guarantee."""
    worst = exact_solution(best).sections.get("guarantee", {}).get("worst_laws", {})
    if (outcome := replace(evaluator, scenario=best, simulate=True)(worst)).invalid:
        raise outcome.invalid
    return outcome.run | {"measures": outcome.measures, "stderr": outcome.stderr}
