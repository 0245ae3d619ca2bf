"""What one unit gives, takes and costs from its birth to its next renewal, if it never queues.

A vintage is the units that are born alike: those of one type and age on the first day, or those
that are bought or renewed in one way in one year. A renewal is a birth in a later vintage.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fleet_measures import FleetMeasures
from fleetmc.analysis.measures import Sum
from fleetmc.analysis.outlay import discount_factors
from fleetmc.analysis.planning.menu import Menu
from fleetmc.kernels.arrays import Floats, Records
from fleetmc.kernels.workshop.layout import ASKED, HELD, TAKEN
from fleetmc.sim.coupled.dates import Span
from fleetmc.sim.coupled.equipment import Equipment
from fleetmc.sim.coupled.outcomes import Outcome, segment_ends
from fleetmc.sim.coupled.replication import compile_kernels
from fleetmc.sim.coupled.sections import Spares
from fleetmc.sim.coupled.spells import Spells
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress

_PARTS = 24
"""Of a year, so that each of its twelve lots falls between two."""
_AGES, _MOST_AGES = 12, 30
_TRANSITIONS, _LEAST_UNITS, _MOST_UNITS = 500_000, 200, 40_000
"""For one vintage, if it lasted the whole plan; a large fleet's get more."""
_FIRST_DAY = 4
"""The vintages of the first day hold most units, and so get larger samples."""

Quantity = tuple[str, str]
"""A name, and the type, workshop or state that it is of; empty for the whole fleet."""


class Birth(NamedTuple):
    state: str
    year: int
    evenly: bool
    """Through the year, and not at its start."""


class Vintage(NamedTuple):
    kind: Equipment
    born: Floats
    """Times that evenly stand for its units' births."""
    sums: dict[Quantity, Floats]
    """For one unit, in each segment. The "cost" is what a programme is to make least."""

    def renewed(self) -> Floats:
        """The share that is renewed in each segment."""
        each = (it for (name, _), it in self.sums.items() if name == "renewals")
        return sum(each, np.zeros_like(self.sums["present", ""]))

    def survival(self) -> Floats:
        """The share that is not yet renewed at the start of each segment."""
        renewed = self.renewed()
        return np.asarray(1 - np.cumsum(renewed) + renewed)


class Vintages:
    def __init__(self, menu: Menu, seed: int, workers: Workers, progress: Progress) -> None:
        self.years, self._workers, self._progress = menu.years, workers, progress
        self._pipelines: dict[str, Floats] = {}
        """For each pool, segment × segment: the time away in one of a spare taken in the other."""
        self.scenario = scenario = menu.scenario_with_all()
        assert scenario.coupling
        self.coupling = scenario.coupling
        self.year_length = self.coupling.calendar.year_of_age()
        self.edges = np.append(
            [np.linspace(*it, _PARTS + 1)[:-1] for it in menu.years], scenario.horizon
        )
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2
        self._spells = Spells(self.coupling, self.edges[1:].tolist(), seed)
        self._fleet, job = FleetMeasures(scenario), self._spells.job
        progress.compiling(lambda: compile_kernels(job))
        self.transitions = job.transitions
        """Of one replication, about."""
        size = max(_TRANSITIONS, job.transitions / 4) * job.units / job.transitions
        self._units = int(np.clip(size, _LEAST_UNITS, _MOST_UNITS))
        self._rate = scenario.cost.discount if scenario.cost else 0.0
        self._run_ends = segment_ends(self.coupling.calendar, scenario.horizon)
        self._factors = self.discount(self.middles)
        self.open_time = {
            name: np.diff(it.open_time(self.edges, scenario.horizon))
            for name, it in self.coupling.staffing.items()
        }

    def discount(self, times: Floats) -> Floats:
        """The factors by which a run discounts payments at these times."""
        ends = self._run_ends
        return discount_factors(self._rate, ends)[np.searchsorted(ends[:-1], times, "right")]

    def by_year(self, sums: Floats) -> Floats:
        return np.asarray(sums.reshape(-1, _PARTS).sum(axis=1))

    def year_at(self, time: float) -> int:
        return int(np.searchsorted(self.edges[1:-1], time, "right")) // _PARTS

    def resale(self, kind: Equipment, born: Floats, time: float) -> float:
        return float(kind.resale((time - born) / self.year_length).mean())

    def first_day(self, by_age: set[str]) -> list[tuple[Vintage, int]]:
        """With their sizes, the oldest first. Types in `by_age` have one for each year of it."""
        rows, cohorts = self.coupling.rows, self._spells.job.cohorts[: len(self.coupling.rows)]
        ages = np.maximum(cohorts["age"], cohorts["back"] + cohorts["spread"] / 2)
        step = max(self.year_length, ages.max() / _MOST_AGES)
        classes, apart = defaultdict(list), by_age | {it.name for it in self.coupling.aged}
        for place, (row, age) in enumerate(zip(rows, ages, strict=True)):
            classes[-int(age / step + 0.01) * (row.type in apart), row.type].append(place)
        cases, sizes = [], []
        for (_, name), places in sorted(classes.items()):
            counts = [rows[it].units for it in places]
            born = -np.quantile(np.repeat(ages[places], counts), _evenly(), method="nearest")
            sample = self._spells.of_rows(places, _FIRST_DAY * self._units)
            cases.append((self.coupling.types[name], born, sample))
            sizes.append(sum(counts))
        return list(zip(self._simulated(cases), sizes, strict=True))

    def born(self, births: Iterable[Birth]) -> list[Vintage]:
        cases = []
        for state, year, evenly in births:
            start, end = self.years[year]
            span = Span(start, end if evenly else start)
            sample = self._spells.of_entrants(state, span, self._units)
            cases.append((self._kind(state), start + _evenly() * (span.end - start), sample))
        return self._simulated(cases)

    def _kind(self, state: str) -> Equipment:
        network = self.coupling.network
        if state in self._spells.renewals:
            return network.types[network.places[state].type]
        return next(it for it in network.types.values() if state == f"{it.prefix}@origin")

    def _simulated(self, cases: list[tuple[Equipment, Floats, Records]]) -> list[Vintage]:
        found = []
        outcomes = self._workers.map_here(self._spells.run, [it[2] for it in cases])
        for (kind, born, sample), outcome in zip(cases, outcomes, strict=True):
            units = int(sample["end"][-1])
            sums = {key: it / units for key, it in self._sums(kind, outcome, units).items()}
            found.append(self._priced(Vintage(kind, born, sums)))
            self._progress.advance()
        return found

    def _sums(self, kind: Equipment, outcome: Outcome, units: int) -> dict[Quantity, Floats]:
        fleet, scenario = self._fleet, self.scenario
        time, visits = (it[:, fleet.reported] for it in outcome[:2])
        sums = {
            ("ready", ""): time[:, scenario.process.up].sum(axis=1),
            ("present", ""): time.sum(axis=1),
            ("spend", ""): Sum(scenario.cost_rate, scenario.entry_cost).of(time, visits),
        }
        sums |= {(name, kind.name): it for (name, _), it in sums.items()}
        for state, exit in zip(self._spells.renewals, self._spells.exits, strict=True):
            if outcome.visits[:, exit].any():
                sums["renewals", state] = outcome.visits[:, exit]
        # Workshops come last among the resources, and spares add to their work.
        for number, (name, _, keys) in reversed(list(enumerate(self.coupling.resources))):
            usage = outcome.usage[:, number]
            sums["jobs", name], sums["busy", name] = usage[:, ASKED], usage[:, TAKEN]
            if name in self.open_time:
                sums["busy", name] = units * self.open_time[name] - usage[:, HELD]
                sums["waiting", name] = fleet.waiting(outcome.time, number)
            elif isinstance(keys, Spares):
                self._add_spares(sums, name, keys)
        for name in (it.name for it in self.coupling.resources if it.keys.priority):
            known = (what for what in ("busy", "waiting") if (what, name) in sums)
            sums |= {(f"{what} at {name}", kind.name): sums[what, name] for what in known}
        return sums

    def _add_spares(self, sums: dict[Quantity, Floats], name: str, keys: Spares) -> None:
        """Each demand is made good, and leaves the shelf one short until then."""
        asked, delay = sums["jobs", name], keys.lead_time or keys.turnaround
        assert delay
        if name not in self._pipelines:
            since = np.maximum(self.edges - self.middles[:, None], 0.0)
            self._pipelines[name] = np.diff(delay.integrated_survival(since))
        away = sums["busy", name] = asked @ self._pipelines[name]
        sums["spend", ""] = sums["spend", ""] + keys.price * asked - keys.holding_cost * away
        if keys.workshop:
            sums["jobs", keys.workshop] = sums["jobs", keys.workshop] + asked
            sums["busy", keys.workshop] = sums["busy", keys.workshop] + away

    def _priced(self, vintage: Vintage) -> Vintage:
        """With upkeep added to its spending, and with its cost."""
        kind, born, sums = vintage
        if kind.age_costs.upkeep:
            years = (self.middles[:, None] - born) / self.year_length
            there = np.maximum(years > 0, 1e-9)
            yearly = np.average(kind.upkeep(years), axis=1, weights=there)
            upkeep = sums["present", ""] * yearly / self.year_length
            sums |= {("spend", it): sums["spend", it] + upkeep for it in {"", kind.name}}
        sums["cost", ""] = sums["spend", ""] * self._factors
        if self.coupling.plan.resale_at_end:
            horizon = self.edges[-1]
            value = (1 - vintage.renewed().sum()) * self.resale(kind, born, horizon)
            sums["cost", ""][-1] -= value * math.exp(-self._rate * horizon)
        return vintage


def _evenly() -> Floats:
    return np.linspace(0.5, _AGES - 0.5, _AGES) / _AGES
