"""Proposing programmes, simulating them with their queues, and correcting the rows in turn."""

import math
from collections.abc import Sequence

import numpy as np

from fleetmc.analysis.estimation.coupled.replications import ReplicationSums
from fleetmc.analysis.fleet_measures import FleetMeasures
from fleetmc.analysis.planning.formulation import Formulation
from fleetmc.analysis.planning.limits import Limits, margins
from fleetmc.analysis.planning.linear import Terms
from fleetmc.analysis.planning.menu import Menu
from fleetmc.analysis.planning.proposals import Proposal, Proposer, Relaxed
from fleetmc.analysis.planning.trial import Trial
from fleetmc.analysis.planning.vintages import Vintages
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.job import default_replications
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.replications import Replications

_ERRORS, _ENOUGH_ERRORS = 3.0, 1.0
"""The margin that is aimed at, and the least that is worth confirming, in standard errors."""
_ROUNDS, _CONFIRMATIONS = 6, 4
_STEPS, _WORTH_STEPS, _LEAST_REACH = (4, 30), 0.02, 0.03
"""Near the leader: the simulations, if dear or cheap; above what gap; and the shortest step."""
_REPAIRS, _REPAIR_REACH = 4, 0.2
_SMALL_FLEET = 1000
_SAVING = 2e-4
"""The least share of the cost that is worth another simulation."""
_LONG_SHOTS, _WORTH_A_SHOT = np.repeat([0.1, 0.25, 0.5, 1.0, 0.25], 3).tolist(), 0.005
"""The units that each may seem to lack, and the least share of the cost that it must save."""
_CHEAP, _MOST_REPLICATIONS, _PER_LOT = 4e6, 1024, 1500
"""In transitions: a simulation that costs little, and what a lot costs."""


class Search:
    def __init__(self, menu: Menu, workers: Workers, progress: Progress) -> None:
        self._menu, self._workers, self._progress = menu, workers, progress
        with progress.stage("Simulating cohorts", None, "cohorts"):
            vintages = Vintages(menu, self._seed(1), workers, progress)
            self.model = Formulation(menu, vintages)
        self._limits = Limits(self.model, vintages)
        self.proposer = Proposer(self.model, self._limits)
        leaving = sum(it.action in ("modernization", "retirement") for it in menu.options)
        effort = vintages.transitions + _PER_LOT * (4 + 12 * leaving * len(menu.years))
        usual = default_replications(menu.coupling.units + menu.coupling.purchased)
        affordable = min(int(_CHEAP / effort), _MOST_REPLICATIONS)
        self._replications = menu.scenario.replications or max(usual, affordable)
        self._cheap = cheap = effort * self._replications <= 3 * _CHEAP
        # In a small fleet one unit counts, so a slim margin is worth a try.
        self.errors, self.simulations = 1.2 * _ENOUGH_ERRORS if cheap else _ERRORS, 0
        self._trials: list[Trial] = []
        self.first = self.latest = self.proposer.proposal()
        """The first proposal owes nothing to a simulation of queues."""

    def _seed(self, number: int) -> int:
        return (self._menu.scenario.seed + number) % 2**63

    def confirmed(self) -> Trial:
        """The best programme, simulated on a seed that had no part in choosing it."""
        for number in range(_CONFIRMATIONS):
            best = self._best()
            small = self._cheap and self._menu.coupling.units <= _SMALL_FLEET
            if small and self._limits.queues and not number:
                best = self._after_long_shots()
            trial = self._simulated(best.proposal, self._seed(number and number + 1))
            if trial.relaxed(0) <= best.relaxed(_ENOUGH_ERRORS):
                break
            self._trials = [trial if it is best else it for it in self._trials]
            self.errors = max(1.25 * self.errors, _ERRORS)
            self._limits.offsets = self._offsets(trial)
            self.latest = self.proposer.proposal()
        return trial

    def rival(self, chosen: Trial) -> Trial | None:
        """The cheapest programme that was passed over, though chance may explain its shortfall."""
        cheaper = chosen.cost - _WORTH_A_SHOT * abs(chosen.cost)
        near = (it for it in self._trials if it.cost < cheaper and not it.relaxed(-2))
        others = (it for it in near if it.proposal.counts != chosen.proposal.counts)
        return min(others, key=lambda it: it.cost, default=None)

    def years_kept(self) -> int:
        """The most years from the first for which a simulated programme has kept every limit."""
        missed = (np.append((it.seen.margin < 0).any(axis=0), True) for it in self._trials)
        return max(int(it.argmax()) for it in missed)

    def _best(self) -> Trial:
        for _ in range(_ROUNDS):
            known = (it for it in self._trials if it.proposal.counts == self.latest.counts)
            if trial := next(known, None):
                # It is offered again on the strength of another programme's corrections.
                offsets = np.minimum(self._limits.offsets, self._offsets(trial))
                if trial.relaxed(_ENOUGH_ERRORS) <= self.latest.relaxed or np.allclose(
                    offsets, self._limits.offsets, 1e-9, 1e-9
                ):
                    break
            else:
                self._trials.append(trial := self._simulated(self.latest, self._seed(1)))
                offsets = self._offsets(trial)
            self._limits.offsets = offsets
            self.latest = self.proposer.proposal()
            if self._is_done():
                break
        self._step_from_leader()
        return self._leader()

    def _step_from_leader(self) -> None:
        """Corrections from far away can mislead, so try near the best so far, and ever nearer."""
        self._repair(self._leader())
        if self._leader().relaxed(_ENOUGH_ERRORS) == Relaxed.EVERYTHING:
            # Servers never cost readiness, so this may give a programme to step down from.
            self._repair(self._trials[0], self.model.fully_staffed())
        reach, bound, began = 0.5, self.first.solution.bound, self.simulations
        while reach > _LEAST_REACH and self.simulations - began < _STEPS[self._cheap]:
            leader = self._leader()
            reached, cost = leader.relaxed(_ENOUGH_ERRORS), leader.proposal.solution.least
            close = leader.cost - bound < _WORTH_STEPS * abs(leader.cost)
            if reached <= self.first.relaxed and (reached or close):
                return
            self._learn_from(leader)
            self.latest = self.proposer.proposal(self.model.near(leader.proposal.counts, reach))
            if not reached and self.latest.solution.least > cost - _SAVING * abs(cost):
                return
            if trial := self._tried(self.latest):
                self._repair(trial)
            reach = reach / 2 if self._leader() is leader else reach

    def _repair(self, trial: Trial, settled: Sequence[Terms] = ()) -> None:
        """Correct a programme that fails by what it has shown, while it may yet lead."""
        for _ in range(_REPAIRS):
            if trial.relaxed(_ENOUGH_ERRORS) <= self.first.relaxed:
                return
            self._learn_from(trial)
            near = self.model.near(trial.proposal.counts, _REPAIR_REACH, settled)
            proposal, leader = self.proposer.proposal([*settled, *near]), self._leader()
            if not leader.relaxed(_ENOUGH_ERRORS) and (
                proposal.relaxed or proposal.solution.least >= leader.proposal.solution.least
            ):
                return
            if not (repaired := self._tried(proposal)):
                return
            trial = repaired

    def _tried(self, proposal: Proposal) -> Trial | None:
        """None if it has been before."""
        if any(it.proposal.counts == proposal.counts for it in self._trials):
            return None
        self._trials.append(self._simulated(proposal, self._seed(1)))
        return self._trials[-1]

    def _learn_from(self, trial: Trial) -> None:
        self._limits.learn_queues(trial.proposal.solution.values, *trial.sums)
        self._limits.offsets = self._offsets(trial)

    def _after_long_shots(self) -> Trial:
        """In a small fleet with queues, the rows can be off by the part of a unit that decides."""
        for short_by in _LONG_SHOTS:
            leader, tried = self._leader(), [it.proposal.counts for it in self._trials]
            self._learn_from(leader)
            cost = leader.proposal.solution.least
            cost = math.inf if leader.relaxed(_ENOUGH_ERRORS) else cost - _WORTH_A_SHOT * abs(cost)
            if shot := self.proposer.long_shot(short_by, cost, tried):
                self._tried(shot)
        return self._leader()

    def _leader(self) -> Trial:
        return min(self._trials, key=lambda it: (*it.lacking(_ENOUGH_ERRORS), it.cost))

    def _is_done(self) -> bool:
        leader, latest = self._leader(), self.latest
        if latest.relaxed == Relaxed.EVERYTHING != self.first.relaxed:
            return True  # it may go to any length; steps from the leader are safer
        if (reached := leader.relaxed(_ENOUGH_ERRORS)) != latest.relaxed:
            return reached < latest.relaxed
        saving = leader.proposal.goal - latest.goal
        scale = abs(latest.goal) if reached != Relaxed.EVERYTHING else 50 * latest.goal
        return leader.proposal.relaxed == reached and saving <= _SAVING * scale

    def _offsets(self, trial: Trial) -> Floats:
        return self._limits.offsets_for(trial.proposal.solution.values, trial.seen, self.errors)

    def _simulated(self, proposal: Proposal, seed: int) -> Trial:
        scenario = self._menu.scenario_with(
            proposal.counts, seed=seed, replications=self._replications
        )
        runner, fleet = Replications(scenario), FleetMeasures(scenario)
        runner.check_size()
        runner.sample(self._workers, self._progress, None, lambda sums: None)
        sums, self.simulations = ReplicationSums(fleet, runner.outcomes), self.simulations + 1
        years = fleet, sums.years()
        self._limits.learn_queues(proposal.solution.values, *years)
        return Trial(proposal, scenario, sums.summary(), margins(*years), years)
