"""Maintenance policies for one life law and one set of costs, each at its best, in rank."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fleetmc.analysis.exact.mission_share import mission_share
from fleetmc.analysis.optimisation.goals import Goal, Objective
from fleetmc.analysis.optimisation.parameters import Axis
from fleetmc.analysis.record import Json, Record, plain
from fleetmc.analysis.results import Summary
from fleetmc.analysis.studies.best import find_optimum
from fleetmc.analysis.studies.candidates import (
    BASELINE,
    Candidate,
    Situation,
    candidates,
    read_situation,
)
from fleetmc.analysis.studies.cautions import optimum_cautions
from fleetmc.analysis.studies.evaluator import Evaluation, Evaluator
from fleetmc.analysis.studies.solve import long_run_summary
from fleetmc.analysis.studies.trials import Trials
from fleetmc.sim.cost import Cost, spellings
from fleetmc.sim.errors import InputError, located, unknown
from fleetmc.sim.keys import Tables
from fleetmc.sim.models.classical import Classical
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario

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


@dataclass(frozen=True, kw_only=True)
class Comparison(Record):
    objective: Objective
    time_unit: str | None
    best: str
    ranking: list[Ranked] = field(repr=False)
    """Best first. Running to failure is among them."""
    gains: dict[str, float] = field(repr=False)
    """By policy, how much better the objective is than when running to failure."""
    paying: list[str] = field(repr=False)
    """The policies whose gain is beyond the solvers' error."""
    not_applicable: dict[str, str]
    """The other policies, each with the reason."""
    notes: list[str]
    file: str | None = None
    solution: Summary = field(repr=False)
    """The exact long run of the best policy."""

    def to_dict(self) -> Json:
        ranking = [
            {"policy": policy, "model": scenario.model_name, "parameters": parameters}
            | {"measures": measures, "gain": self.gains[policy], "pays": policy in self.paying}
            for policy, parameters, measures, scenario, _ in self.ranking
        ]
        return super().to_dict() | {"ranking": plain(ranking)}


def compare(data: Tables, source: str, by: str, progress: Progress) -> Comparison:
    """Optimise each policy that suits these tables, and rank them against running to failure."""
    if by not in _GOALS:
        raise InputError(unknown("criterion", by, _GOALS), "by")
    with located(source=source):
        situation, tables = read_situation(data)
        _check_goal(situation, by)
    goal, options, found = _GOALS[by], candidates(situation, tables), []
    with progress.stage("Searching", None, "points"):
        for name, option in options.items():
            if isinstance(option, Candidate):
                priced = _priced(option, situation.cost, source)
                evaluator = _MissionEvaluator(priced, mission=situation.mission)
                found.append(_best(name, evaluator, option.axes, goal, progress.advance))
    baseline, ranking = found[0], _in_rank(found, goal)
    return Comparison(
        objective=goal.objective,
        time_unit=situation.time_unit,
        best=ranking[0].policy,
        ranking=ranking,
        gains={entry.policy: _loss(baseline, goal) - _loss(entry, goal) for entry in ranking},
        paying=[entry.policy for entry in ranking if _beats(entry, baseline, goal)],
        not_applicable={name: why for name, why in options.items() if isinstance(why, str)},
        notes=list(_notes(ranking, goal, situation)),
        solution=long_run_summary(ranking[0].scenario),
    )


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


class _MissionEvaluator(Evaluator):
    """Gives mission readiness by closed forms, as the general way is too slow for a search."""

    def __call__(self, values: Tables, workers: Workers | None = None) -> Evaluation:
        found = Evaluator(self.scenario)(values)
        if self.mission and found.solved and "mission_readiness" not in found.measures:
            model = self.scenario.with_values(values).model
            # The only other such model is the unit that ends up failed for good.
            share = mission_share(model, self.mission) if isinstance(model, Classical) else 0.0
            found.measures["mission_readiness"] = share * found.measures["readiness"]
        return found


def _best(
    name: str, evaluator: Evaluator, axes: list[Axis], goal: Goal, advanced: Callable[[], object]
) -> Ranked:
    settings, parameters, notes, found = {}, {}, [], None
    if axes:
        trials = Trials(evaluator, axes, advanced)
        best = find_optimum(trials, goal)
        settings, parameters = trials.settings(best.point), best.parameters
        found = trials.evaluations[best.point]
        notes = [
            f"For {name}, {key} is at the {end} end of the range searched."
            for key, end in best.at_bound.items()
            if end in ("low", "high")
            and parameters["interval"] < math.inf
            and (key, end) != ("preventive_every", "low")
        ]
        if math.inf in parameters.values() and found.stand_in is None:
            notes.append(f"For {name}, no limit was found; its figures are at a large interval.")
    known = (found or evaluator(settings)).valid().measures
    measures = {aim.measure: known[aim.measure] for aim in _GOALS.values() if aim.measure in known}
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
    simplest = next(entry for entry in ranking if entry.policy in _WITHOUT_PREVENTIVE_WORK)
    better = [entry for entry in ranking if _beats(entry, simplest, goal)]
    for entry in (*better, simplest):
        yield from entry.notes
    tried = any(entry.policy not in _WITHOUT_PREVENTIVE_WORK for entry in ranking)
    if tried and all(math.inf in entry.parameters.values() for entry in better):
        yield "Preventive work does not pay."
    best = ranking[0]
    yield from optimum_cautions(best.scenario, goal, best.parameters, best.measures)
    if situation.evident_share < 1:
        yield "With no checks a hidden failure is never found, so readiness falls to 0."
    if any(entry.scenario.model_name == "classical" for entry in ranking):
        yield 'A passed check leaves the unit as old as it was (clock = "age").'
    for entry in ranking:
        if entry.policy == "condition":
            yield from entry.scenario.notes
    if situation.cost.discount:
        yield "These are long-run figures, in which cost.discount plays no part."
