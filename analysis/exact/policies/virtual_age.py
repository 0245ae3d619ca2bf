"""Virtual age: the general solution, and the best rule beside the fixed ones."""

import math
from contextlib import suppress
from functools import partial
from itertools import groupby

import numpy as np

from fleetmc.analysis.exact.discounting import discounted
from fleetmc.analysis.exact.long_run import Exact, long_run
from fleetmc.analysis.sections import RepairAction, RepairDegree, RepairRule
from fleetmc.sim.graph import AgeChange
from fleetmc.sim.models._degrees import Degrees
from fleetmc.sim.models.virtual_age import Action, VirtualAge
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError

_DEGREES = np.arange(1, 21) / 20
_ROWS = 8
"""The ages at which each straight part of the best rule is listed."""


def solve(scenario: Scenario) -> Exact:
    model, exact = scenario.model, long_run(scenario.process)
    assert isinstance(model, VirtualAge)
    if model.rule == "optimal":
        exact.repair_degree = partial(_best_degrees, model)
        if (discount := scenario.cost.discount if scenario.cost else 0) != model.rule_discount:
            exact.notes.append(
                f"The rule is the best at rule_discount = {model.rule_discount:g}, while costs are "
                f"reported at cost.discount = {discount:g}. Set both alike for one criterion."
            )
    return exact


def _best_degrees(model: VirtualAge) -> RepairDegree:
    """Each setting is chosen on the grid, and its cost is then solved in continuous age."""
    grid, fine = model.degrees, model.finer_degrees
    tried = np.union1d(
        grid.borders[:: -1 - model.points // 25], fine.borders[:: 1 + model.points // 60]
    )
    threshold = min(tried.tolist(), key=partial(_grid_cost, grid, fine))
    rules = [
        RepairRule(rule, None, _cost(model, rule)) for rule in ("optimal", "minimal", "perfect")
    ]
    rules.append(RepairRule("threshold", threshold, _cost(model, "minimal", threshold=threshold)))
    for rule in ("kijima2",) if model.price.table else ("kijima1", "kijima2"):
        costs = [grid.values(grid.kijima(degree, rule == "kijima1"))[0] for degree in _DEGREES]
        degree = float(_DEGREES[np.argmin(costs)])
        rules.append(RepairRule(rule, degree, _cost(model, rule, degree=degree)))
    criterion = "discounted_cost" if model.rule_discount else "cost_rate"
    return RepairDegree(criterion, _actions(model.actions()), rules)


def _grid_cost(grid: Degrees, fine: Degrees, threshold: float) -> float:
    grid = fine if threshold in fine.borders else grid
    return float(grid.values(grid.replace_beyond(threshold))[0])


def _cost(model: VirtualAge, rule: str, **keys: float) -> float:
    """What [price] comes to under this rule; NaN if that cannot be solved."""
    process = Process(model.model_copy(update={"rule": rule, **keys}).graph())
    prices = np.array([state.entry_cost for state in process.states])
    with suppress(NotRegenerativeError):
        rate = model.rule_discount
        return float(prices @ (discounted(process, rate)[1] if rate else _visit_rates(process)))
    return math.nan


def _visit_rates(process: Process) -> list[float]:
    rates = long_run(process).visit_rates
    assert rates is not None
    return list(rates)


def _actions(actions: list[Action]) -> list[RepairAction]:
    """The best rule, as ranges of the age at failure in which it does one kind of thing."""

    def kind(action: Action) -> str:
        return {None: "replace", AgeChange(): "minimal"}.get(action.change, "partial")

    found = []
    for name, group in groupby(actions, kind):
        alike = list(group)
        ages = alike[0].low, alike[-1].high if alike[-1].high < math.inf else None
        if name != "partial":
            found.append(RepairAction(ages, name))
            continue
        failed, removed = list[float](), list[float]()
        for low, high, change in alike:
            assert change
            for age in np.linspace(low, high, _ROWS + 1)[1:].tolist():
                failed.append(age)
                removed.append(age - max(change.scale * age + change.shift, 0.0))
        found.append(RepairAction(ages, name, failed, removed))
    return found
