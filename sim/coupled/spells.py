"""Simulating cohorts that never queue, each unit up to its next renewal."""

import math
from collections.abc import Sequence

import numpy as np

from fleetmc.kernels.arrays import Records
from fleetmc.kernels.workshop.layout import COHORT, NONE
from fleetmc.sim.coupled.coupling import Coupling
from fleetmc.sim.coupled.dates import Span
from fleetmc.sim.coupled.inventory import apportion
from fleetmc.sim.coupled.job import Change, ReplicationJob, make_job
from fleetmc.sim.coupled.network import RENEWALS
from fleetmc.sim.coupled.outcomes import Outcome
from fleetmc.sim.coupled.replication import Replication
from fleetmc.sim.graph import State
from fleetmc.sim.laws import Fixed
from fleetmc.sim.progress import Progress

_AMPLE = 1e100


class Spells:
    """It adds states to the coupling's network, so the scenario must serve nothing else."""

    def __init__(self, coupling: Coupling, ends: Sequence[float], seed: int) -> None:
        network = coupling.network
        self.renewals = [
            name
            for name, place in network.places.items()
            if place.reachable and network.states[name].role in RENEWALS
        ]
        for name in self.renewals:
            network.add_hidden(f"{name}@entry", State(time=Fixed(0.0), to=name))
            network.add_hidden(f"{name}@exit", State())
        job = make_job(coupling, ends[-1], seed)
        self._number = {name: place for place, name in enumerate(job.names)}
        self.exits = [self._number[f"{name}@exit"] for name in self.renewals]
        """For each of `renewals`, the state in which a unit ends in its place."""
        detour = np.arange(len(job.names), dtype=job.timers.targets.dtype)
        detour[[self._number[name] for name in self.renewals]] = self.exits
        job.shop.places["replaced_at"], job.shop.staffing["servers"] = math.inf, 0
        job.shop.resources["pipeline"], job.shop.resources["level"] = NONE, _AMPLE
        self._workshops = [it.kind == "workshop" for it in coupling.resources]
        self.job = job._replace(
            timers=job.timers._replace(targets=detour[job.timers.targets]),
            actions=[it for it in job.actions if isinstance(it, Change)],
            ends=np.array(ends),
            spares=0,
        )

    def of_rows(self, rows: Sequence[int], units: int) -> Records:
        """A sample of so many units from these rows of the first day."""
        cohorts = self.job.cohorts[list(rows)]
        counts = np.array(apportion((cohorts["end"] - cohorts["first"]).tolist(), units))
        cohorts["end"] = np.cumsum(counts)
        cohorts["first"] = cohorts["end"] - counts
        return cohorts[counts > 0]

    def of_entrants(self, state: str, span: Span, units: int) -> Records:
        """Units that come evenly through the span, to a type's origin or one of `renewals`."""
        cohort = np.zeros(1, COHORT)
        cohort["origin"] = self._number.get(f"{state}@entry", self._number[state])
        cohort["arrival"], cohort["arrival_span"] = span.start, span.end - span.start
        cohort["end"], cohort["waits_in"] = units, NONE
        return cohort

    def job_for(self, cohorts: Records) -> ReplicationJob:
        """In it, each workshop has a server for each unit."""
        job, units = self.job, int(cohorts["end"][-1])
        resources = job.shop.resources.copy()
        resources["level"][self._workshops] = units
        return job._replace(
            cohorts=cohorts,
            shop=job.shop._replace(resources=resources),
            transitions=job.transitions * units / job.units,
        )

    def run(self, cohorts: Records) -> Outcome:
        """All cohorts share their random numbers, so that years differ smoothly."""
        return Replication(self.job_for(cohorts), Progress(), 0).run()
