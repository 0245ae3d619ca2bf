"""Maintenance policies for one life law and one set of costs, each at its best, in rank."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from fleetmc.analysis.estimation.summary import Summary, strict
from fleetmc.analysis.exact.mission_share import mission_share
from fleetmc.analysis.optimisation.goals import Goal
from fleetmc.analysis.optimisation.parameters import Axis
from fleetmc.candidates import BASELINE, Candidate, Situation, candidates, read_situation
from fleetmc.evaluating import Evaluator, Outcome
from fleetmc.loading import Source, read_tables
from fleetmc.progress import progress_bar
from fleetmc.sim.cost import Cost, spellings
from fleetmc.sim.errors import InputError, located, unknown
from fleetmc.sim.files.drafts import Draft
from fleetmc.sim.models.classical import Classical
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.scenario_text import to_toml
from fleetmc.trials import Trials, find_optimum

_GOALS = {
    "readiness": Goal("readiness", True),
    "mission_readiness": Goal("mission_readiness", True),
    "cost": Goal("cost_per_uptime", False),
    "profit": Goal("profit_rate", True),
}
_LEAST_GAIN = 1e-8
"""Relative; a smaller one is within the solvers' error."""
_WITHOUT_PREVENTIVE_WORK = (BASELINE, "checks_only")


class Ranked(NamedTuple):
    """A policy at its best."""

    policy: str
    parameters: dict[str, float]
    """`math.inf` where more is always better."""
    measures: dict[str, float]
    scenario: Scenario
    """Ready to run, with a large value standing in for infinity."""
    notes: list[str]


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns."""

    ranking: list[Ranked]
    """Best first. Running to failure is among them."""
    not_applicable: dict[str, str]
    """The other policies, each with the reason."""
    notes: list[str]
    _summary: Summary = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command line."""
        return copy.deepcopy(self._summary)


def compare(
    scenario: Source,
    values: Mapping[str, Any] | None = None,
    *,
    by: str = "readiness",
    mission: float | None = None,
    save: str | Path | None = None,
    force: bool = False,
    progress: bool = False,
) -> Comparison:
    """Optimise each policy that applies, and rank them against running to failure.

    `by` is "readiness", "mission_readiness", "cost" (per unit of up time) or "profit". `values`
    sets dotted keys, which need not belong to the scenario's own model, as in {"verification": 1}.
    `save` writes the scenario of the best policy.
    """
    if by not in _GOALS:
        raise InputError(unknown("criterion", by, _GOALS), "by")
    given = {**(values or {})} | ({} if mission is None else {"mission": mission})
    data, source, _ = read_tables(scenario, given)
    with located(source=source):
        situation, tables = read_situation(data)
        _check_goal(situation, by)
    goal, options = _GOALS[by], candidates(situation, tables)
    with nullcontext() if save is None else Draft(save, force, ".toml") as draft:
        found = _optimised(options, situation, goal, source, progress)
        ranking = _in_rank(found, goal)
        if draft:
            draft.write(to_toml(ranking[0].scenario.data))
    skipped = {name: it for name, it in options.items() if isinstance(it, str)}
    notes = list(_notes(ranking, goal, situation))
    summary = {
        "objective": goal.objective(),
        "time_unit": situation.time_unit,
        "best": ranking[0].policy,
        "ranking": [_row(entry, found[0], goal) for entry in ranking],
        "not_applicable": skipped,
        "notes": notes,
    } | ({"file": str(save)} if save else {})
    return Comparison(ranking, skipped, notes, strict(summary))


def _optimised(
    options: Mapping[str, Candidate | str],
    situation: Situation,
    goal: Goal,
    source: str,
    progress: bool,
) -> list[Ranked]:
    found = []
    with progress_bar(progress, "Searching", None, "points", delay=1, unit_scale=False) as bar:
        for name, it in options.items():
            if isinstance(it, Candidate):
                evaluator = _Evaluator(
                    _priced(it, situation.cost, source), mission=situation.mission
                )
                found.append(_best(name, evaluator, it.axes, goal, bar.update))
    return found


def _check_goal(situation: Situation, by: str) -> None:
    if by == "mission_readiness" and situation.mission is None:
        raise InputError("missing; mission readiness needs the mission's length", "mission")
    if by in ("cost", "profit") and not (situation.cost.rate or situation.cost.entry):
        example = "entry = { preventive = 1, repair = 5 }"
        raise InputError(f"missing; ranking by {by} needs a [cost] table, as in {example}", "cost")
    if by == "profit" and not situation.cost.income:
        raise InputError("missing; give the income per unit of up time", "cost.income")


def _priced(candidate: Candidate, cost: Cost, source: str) -> Scenario:
    """The candidate's scenario, with the costs of those states that it has."""
    scenario = Scenario(candidate.tables, source)
    if not (cost.rate or cost.entry or cost.income):
        return scenario
    labels = scenario.process.labels + scenario.process.unreached
    names = {name: name for label in labels for name in spellings(label)} | {**candidate.priced_as}
    # A unit that has passed the warning level still works.
    by_time = names | ({"warned": "working"} if "warned" in names else {})
    table = {
        part: {name: prices[priced] for name, priced in states.items() if priced in prices}
        for part, prices, states in (("rate", cost.rate, by_time), ("entry", cost.entry, names))
    }
    return scenario.with_values({"cost": table | {"income": cost.income}})


class _Evaluator(Evaluator):
    """Gives mission readiness by closed forms, as the general way is too slow for a search."""

    def __call__(self, values: Mapping[str, Any]) -> Outcome:
        outcome = Evaluator(self.scenario)(values)
        if self.mission and not outcome.invalid and "mission_readiness" not in outcome.measures:
            model = self.scenario.with_values(values).model
            # The only other such model is the unit that ends up failed for good.
            share = mission_share(model, self.mission) if isinstance(model, Classical) else 0.0
            outcome.measures["mission_readiness"] = share * outcome.measures["readiness"]
        return outcome


def _best(
    name: str, evaluator: Evaluator, axes: list[Axis], goal: Goal, advanced: Callable[[], object]
) -> Ranked:
    settings, parameters, notes = {}, {}, []
    if axes:
        trials = Trials(evaluator, axes, advanced)
        _, point, optimum = find_optimum(trials, goal)
        settings, parameters = trials.settings(point), optimum["parameters"]
        notes = [
            f"For {name}, {key} is at the {end} end of the range searched."
            for key, end in optimum["at_bound"].items()
            if end in ("low", "high")
            and parameters["interval"] < math.inf
            and (key, end) != ("preventive_every", "low")
        ]
    if (outcome := evaluator(settings)).invalid:
        raise outcome.invalid
    shown = [it.measure for it in _GOALS.values() if it.measure in outcome.measures]
    measures = {it: outcome.measures[it] for it in shown}
    return Ranked(name, parameters, measures, evaluator.scenario.with_values(settings), notes)


def _loss(entry: Ranked, goal: Goal) -> float:
    # A unit that is never up has no cost per unit of up time.
    return math.inf if math.isnan(loss := goal.loss(entry.measures)) else loss


def _beats(entry: Ranked, other: Ranked, goal: Goal) -> bool:
    loss = _loss(entry, goal)
    return loss + _LEAST_GAIN * abs(loss) < _loss(other, goal)


def _in_rank(found: list[Ranked], goal: Goal) -> list[Ranked]:
    """Of policies that are as good as each other, the one listed first, the simpler, leads."""
    ranking: list[Ranked] = []
    for entry in found:
        beaten = (place for place, other in enumerate(ranking) if _beats(entry, other, goal))
        ranking.insert(next(beaten, len(ranking)), entry)
    return ranking


def _notes(ranking: list[Ranked], goal: Goal, situation: Situation) -> Iterator[str]:
    simplest = next(it for it in ranking if it.policy in _WITHOUT_PREVENTIVE_WORK)
    better = [it for it in ranking if _beats(it, simplest, goal)]
    for entry in (*better, simplest):
        yield from entry.notes
    tried = any(it.policy not in _WITHOUT_PREVENTIVE_WORK for it in ranking)
    if tried and all(math.inf in it.parameters.values() for it in better):
        yield "Preventive work does not pay."
    if situation.evident_share < 1:
        yield "With no checks a hidden failure is never found, so readiness falls to 0."
    if any(it.scenario.model_name == "classical" for it in ranking):
        yield 'A passed check leaves the unit as old as it was (clock = "age").'
    if situation.cost.discount:
        yield "These are long-run figures, in which cost.discount plays no part."


def _row(entry: Ranked, baseline: Ranked, goal: Goal) -> Summary:
    return {
        "policy": entry.policy,
        "model": entry.scenario.model_name,
        "parameters": entry.parameters,
        "measures": entry.measures,
        "gain": _loss(baseline, goal) - _loss(entry, goal),
        "pays": _beats(entry, baseline, goal),
    }
