"""Virtual age: a semi-Markov chain on the grid of ages after repair."""

from collections import defaultdict
from functools import partial
from itertools import groupby

import numpy as np

from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.policies._cycles import Cycle, from_cycles
from fleetmc.analysis.sections import RepairAction, RepairDegree, RepairRule
from fleetmc.sim.models._degrees import REPLACE, Degrees, Rule, lives
from fleetmc.sim.models.virtual_age import VirtualAge, repair_name
from fleetmc.sim.scenario import Scenario

_DEGREES = np.arange(1, 21) / 20
_VANISHING = 1e-12
"""A chance of starting afresh, too small to see, that picks the class which new units end in."""


def solve(scenario: Scenario) -> Exact:
    model = scenario.model
    assert isinstance(model, VirtualAge)
    exact, _ = from_cycles(scenario, partial(_cycle, model.degrees, model.chosen))
    if model.rule == "optimal":
        exact.repair_degree = _best_degrees(model)
        if (discount := scenario.cost.discount if scenario.cost else 0) != model.rule_discount:
            exact.notes.append(
                f"The rule is the best at rule_discount = {model.rule_discount:g}, while costs are "
                f"reported at cost.discount = {discount:g}. Set both alike for one criterion."
            )
    return exact


def _cycle(grid: Degrees, rule: Rule, rate: float) -> Cycle:
    stay, fails_at = lives(grid.life, grid.step, grid.points, rate)
    moves = grid.moves(rule, fails_at, rate) * (1 if rate else 1 - _VANISHING)
    starts = np.linalg.solve(np.eye(grid.points) - moves.T, np.eye(grid.points)[0]).clip(0)
    visits: dict[str, float] = defaultdict(float)
    time = {}
    for start, weight in enumerate(starts.tolist()):
        visits[f"working {start}"], time[f"working {start}"] = weight, weight * stay[start]
        for failed in range(start, grid.points + 1):
            visits[repair_name(failed, rule[start, failed])] += weight * fails_at[start, failed]
    return Cycle(visits, time)


def _best_degrees(model: VirtualAge) -> RepairDegree:
    grid = model.degrees
    scale = 1.0 if model.rule_discount else grid.rate
    points = range(1, grid.points + 1)
    families: dict[str, dict[float | None, Rule]] = {
        "optimal": {None: grid.best},
        "minimal": {None: grid.replace_from(grid.points)},
        "perfect": {None: grid.replace_from(0)},
        "threshold": {(k - 0.5) * grid.step: grid.replace_from(k) for k in points},
        "kijima1": {degree: grid.kijima(degree, recent=True) for degree in _DEGREES.tolist()},
        "kijima2": {degree: grid.kijima(degree, recent=False) for degree in _DEGREES.tolist()},
    }
    rules = []
    for name, family in families.items():
        costs = {setting: scale * float(grid.values(rule)[0]) for setting, rule in family.items()}
        best = min(costs, key=costs.__getitem__)
        rules.append(RepairRule(name, best, costs[best]))
    criterion = "discounted_cost" if model.rule_discount else "cost_rate"
    return RepairDegree(criterion, _actions(grid), rules)


def _actions(grid: Degrees) -> list[RepairAction]:
    """The best rule, as ranges of the age at failure in which it does one kind of thing."""

    def kind(choice: tuple[int, int]) -> str:
        failed, after = choice
        return "replace" if after == REPLACE else "minimal" if after == failed else "partial"

    actions = []
    for action, group in groupby(enumerate(grid.best[0].tolist()), kind):
        failed, after = np.array(list(group)).T
        last = (failed[-1] + 0.5) * grid.step if failed[-1] < grid.points else None
        steps = (failed, failed - after) if action == "partial" else ()
        ages = max(failed[0] - 0.5, 0) * grid.step, last
        actions.append(RepairAction(ages, action, *((row * grid.step).tolist() for row in steps)))
    return actions
