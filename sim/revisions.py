"""Histories that version 0.1.0 got wrong, and that `replay` and `resume` must not pass off as its.

It rounded virtual ages, stopped an inventory's past at the first check that fell due, and froze
the lives of very old units. Every other history is the same as it was.
"""

from typing import TYPE_CHECKING

from fleetmc.sim.models.virtual_age import VirtualAge
from fleetmc.sim.scenario import Scenario

if TYPE_CHECKING:
    from fleetmc.kernels.step import StepTables


def rounded_its_ages(scenario: Scenario) -> bool:
    kinds = scenario.coupling.types.values() if scenario.coupling else [scenario]
    return any(
        isinstance(kind.model, VirtualAge) and kind.model.rule != "perfect" for kind in kinds
    )


def may_be_revised(scenario: Scenario) -> bool:
    return rounded_its_ages(scenario) or bool(scenario.coupling and scenario.coupling.listed)


def unrevised(tables: "StepTables") -> "StepTables":
    """The tables as version 0.1.0 made them."""
    from fleetmc.sim.engines.tabulate import frozen_when_very_old

    return tables._replace(rows=frozen_when_very_old(tables.rows))
