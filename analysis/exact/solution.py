"""Finding the exact solver that fits a scenario."""

import importlib
import importlib.util
import math
from collections.abc import Callable, Collection
from functools import cache

from fleetmc.analysis.exact.discounting import discounted, present_values
from fleetmc.analysis.exact.long_run import Exact, long_run
from fleetmc.analysis.measures import Sum, define_measures, meaning
from fleetmc.sim.errors import listed, located
from fleetmc.sim.laws import Unknown
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError


def exact_solution(scenario: Scenario, only: Collection[str] | None = None) -> Exact:
    """All that is known exactly; where that is nothing, a note says why.

    If `only` some measures are wanted, others that take long may be left out.
    """

    def wanted(source: str) -> bool:
        return only is None or any(meaning(name).source == source for name in only)

    with located(source=scenario.source):
        if has_unknown_law(scenario.process):
            from fleetmc.analysis.exact.guarantee import guaranteed

            return guaranteed(scenario)
        try:
            solve = own_solver(scenario.model_name)
            exact = solve(scenario).work_out(wanted) if solve else long_run(scenario.process)
        except NotRegenerativeError as reason:
            exact = Exact(notes=[f"There is no exact solution for this model: {reason}."])
        if wanted("discounting"):
            _add_discounted(scenario, exact)
    if scenario.model_name == "graph" and (unreached := scenario.process.unreached):
        exact.notes.append(
            f"No unit can reach {listed(unreached, 8)}, which the results leave out."
        )
    return exact


def exact_measures(scenario: Scenario, exact: Exact) -> dict[str, float]:
    """Every measure's exact value; NaN where it is not known or not defined."""

    def total(weights: Sum) -> float:
        found = 0.0
        for each, known in ((weights.time, exact.shares), (weights.visits, exact.visit_rates)):
            if each is not None:
                terms = each * (math.nan if known is None else known)
                found += math.fsum(terms[each != 0].tolist())
        return found

    values = {}
    for name, (numerator, denominator) in define_measures(scenario).items():
        below = total(denominator)
        values[name] = total(numerator) / below if below else math.nan
    return values | exact.measures


def has_unknown_law(process: Process) -> bool:
    return any(isinstance(arc.law, Unknown) for arcs in process.arcs for arc in arcs)


def _add_discounted(scenario: Scenario, exact: Exact) -> None:
    """Add the discounted measures, unless a model's own solver has given them."""
    cost = scenario.cost
    if "discounted_cost" in exact.measures or not (cost and cost.discount):
        return
    if scenario.assembly:
        exact.notes.append("A system has no discounted cost, except as a type in a plan.")
        return
    try:
        exact.measures |= present_values(scenario, *discounted(scenario.process, cost.discount))
    except NotRegenerativeError as reason:
        if exact.shares is not None:
            exact.notes.append(f"There is no exact discounted cost: {reason}.")


@cache
def own_solver(model: str) -> Callable[[Scenario], Exact] | None:
    name = f"fleetmc.analysis.exact.policies.{model}"
    return importlib.import_module(name).solve if importlib.util.find_spec(name) else None
