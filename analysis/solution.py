"""Finding the exact solver that fits a scenario."""

import importlib
import importlib.util
from collections.abc import Callable
from functools import cache

from fleetmc.analysis.exact import Exact, long_run
from fleetmc.sim.errors import located
from fleetmc.sim.laws import Unknown
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError


def exact_solution(scenario: Scenario) -> Exact:
    """All that is known exactly; where that is nothing, a note says why."""
    with located(source=scenario.source):
        if any(isinstance(arc.law, Unknown) for arcs in scenario.process.arcs for arc in arcs):
            from fleetmc.analysis.guarantee import guaranteed

            return guaranteed(scenario)
        try:
            if solve := _own_solver(scenario.model_name):
                return solve(scenario)
            return long_run(scenario.process)
        except NotRegenerativeError as reason:
            return Exact(notes=[f"There is no exact solution for this model: {reason}."])


@cache
def _own_solver(model: str) -> Callable[[Scenario], Exact] | None:
    name = f"fleetmc.analysis.policies.{model}"
    return importlib.import_module(name).solve if importlib.util.find_spec(name) else None
