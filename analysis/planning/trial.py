"""A programme, and what its simulation has shown."""

from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fleet_measures import FleetMeasures, Totals
from fleetmc.analysis.planning.limits import Observed
from fleetmc.analysis.planning.proposals import Proposal, Relaxed
from fleetmc.analysis.results import Estimate, Summary
from fleetmc.sim.scenario import Scenario


class Trial(NamedTuple):
    proposal: Proposal
    scenario: Scenario
    summary: Summary
    seen: Observed
    sums: tuple[FleetMeasures, Totals]
    """By year."""

    @property
    def _objective(self) -> Estimate:
        measures = self.summary.measures
        return measures.get("discounted_spend") or measures.get("spend", Estimate())

    @property
    def cost(self) -> float:
        return self._objective.horizon or 0.0

    @property
    def cost_stderr(self) -> float:
        return self._objective.horizon_stderr or 0.0

    def lacking(self, errors: float) -> tuple[float, float]:
        """With a margin of so many standard errors: the units that it lacks in all, and the money
        in its worst year."""
        assert self.scenario.coupling
        spending = np.array([it.measure == "spend" for it in self.scenario.coupling.requirements])
        short = np.maximum(errors * self.seen.stderr - self.seen.margin, 0.0)
        return float(short[~spending].sum()), float(short[spending].max(initial=0.0))

    def relaxed(self, errors: float) -> Relaxed:
        """What would have to give way for it to hold."""
        units, money = self.lacking(errors)
        return Relaxed.EVERYTHING if units else Relaxed.SPENDING if money else Relaxed.NOTHING
