"""Figures that need single units' histories: their spread, and the discounted cost."""

from typing import Any

from fleetmc.analysis.estimates import Sampled
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.workers import Workers


def unit_statistics(
    simulation: Simulation, workers: Workers
) -> tuple[dict[str, Any], dict[str, Sampled]]:
    """Further sections of the result, and measures that the verdict should cover."""
    return {}, {}
