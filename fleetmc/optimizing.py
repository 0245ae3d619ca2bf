"""The best values of a scenario's keys."""

import copy
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fleetmc.analysis.estimation.summary import Summary, strict
from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.optimisation.goals import Amount, Goal
from fleetmc.analysis.optimisation.landscape import Landscape, Point
from fleetmc.analysis.optimisation.margins import flat_range, rounded
from fleetmc.analysis.optimisation.parameters import Ranges, axes_for, given_value
from fleetmc.evaluating import Evaluator
from fleetmc.loading import Source, load
from fleetmc.progress import progress_bar
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.files.drafts import Draft
from fleetmc.sim.scenario import Scenario
from fleetmc.trials import Trials, find_optimum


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
    with nullcontext() if save is None else Draft(save, force, ".toml") as draft:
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
