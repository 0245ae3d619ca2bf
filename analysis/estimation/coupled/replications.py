"""The numbers of a coupled run: those of any run, and its forecast and queues."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.coupled import forecast, spending, warm_up, years
from fleetmc.analysis.estimation.coupled.unchecked import unchecked
from fleetmc.analysis.estimation.estimates import Ratio, joined, ratio
from fleetmc.analysis.estimation.judging import Evidence, singled_out
from fleetmc.analysis.estimation.rare_states import RareStates, at_least_a_few
from fleetmc.analysis.estimation.summary import exact_summary, with_estimates
from fleetmc.analysis.estimation.verdict import well_visited
from fleetmc.analysis.exact.budget import BESIDE_A_RUN, within
from fleetmc.analysis.exact.finite_source import coupled_solution
from fleetmc.analysis.fleet_measures import FleetMeasures, Totals, quotient
from fleetmc.analysis.results import Estimate, Summary
from fleetmc.analysis.sections import Band, Forecast, Queue, WarmUp, YearCheck
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.coupled.outcomes import RESIDUAL, Outcomes, grid, segment_ends
from fleetmc.sim.memory import Memory

SATURATED = 0.99
"""The utilisation from which a workshop counts as saturated."""
_HORIZON_MEMORIES = 4
"""A horizon must hold so many renewals of the slowest timer, half of them in the warm-up."""
_PERCENTILES = (50, 90, 95, 99)


class ReplicationSums:
    """The replications of a run, summed over the stretches of time that the results need."""

    def __init__(self, fleet: FleetMeasures, outcomes: Outcomes) -> None:
        self._fleet, self._outcomes, self._coupling = fleet, outcomes, fleet.coupling
        self._horizon = horizon = fleet.scenario.horizon
        ends = segment_ends(self._coupling.calendar, horizon)
        self._starts = np.append(0.0, ends[:-1])
        time, visits, usage, aged = outcomes.stacked()
        self._ends, self._segments = ends, fleet.totals(ends, time, visits, usage, aged)
        self._residual = -aged[..., RESIDUAL].sum(axis=(1, 2)) * self._coupling.plan.resale_at_end
        self._part_starts = np.searchsorted(self._starts, grid(horizon)[:-1])
        self._parts = self._segments.merged(self._part_starts)
        self._absorbing = any(kind.process.absorbing for kind in self._coupling.types.values())
        self._has_long_run = not (self._coupling.changes_over_time or self._absorbing)

    @cached_property
    def _shares(self) -> Floats:
        return self._fleet.by_label(self._parts.time) / self._parts.elapsed[..., None]

    @cached_property
    def _cut(self) -> int:
        """The parts that the warm-up takes. Few quantities decide, as each adds to its noise."""
        fleet, parts = self._fleet, self._parts
        leading = [self._shares[..., self._shares.sum(axis=(0, 1)).argmax()]]
        for name, fraction in fleet.measures(parts).items():
            if name.rpartition(".")[2] in ("readiness", "queue", "on_hand"):
                leading.append(quotient(*fraction))
        if not self._has_long_run:
            return 0
        half = self._part_starts.size // 2
        least = math.ceil(half * min(_HORIZON_MEMORIES * self._memory.length / self._horizon, 1.0))
        return max(warm_up.warm_up_parts(np.stack(leading, axis=-1)), least)

    @cached_property
    def _memory(self) -> Memory:
        if not self._has_long_run:
            return Memory(0.0, "")
        return warm_up.longest_memory(self._fleet, self._parts.between(0))

    def _rare_states(self, kept: Totals) -> RareStates:
        time, visits = self._fleet.in_fleet(kept)
        possible = np.full(time.shape[1], self._has_long_run)
        waits = [self._wait_for(self._fleet.places[s].waits_for) for s in self._fleet.reported]
        return RareStates(self._fleet.process, time, visits, possible, np.array(waits))

    def _wait_for(self, resource: int | None) -> float:
        """About how long a wait lasts: as long as the longest job or delivery."""
        places = enumerate(self._fleet.places if resource is not None else ())
        states = [k for k, place in places if resource in (*place.needs, place.supplies)]
        time, visits = (each[..., states].sum(axis=(0, 1)) for each in self._parts[2:4])
        return float((time / np.maximum(visits, 1)).max(initial=0.0))

    def readiness_errors(self) -> tuple[float, float]:
        """The standard error of long-run readiness or, under a plan, of that to the horizon.

        The second figure also allows for the rare states.
        """
        kept = self._parts.between(self._cut)
        plain = ratio(*self._fleet.measures(kept)["readiness"])
        wide = self._rare_states(kept).measure(plain, self._fleet.definitions["readiness"])
        return float(plain.stderr), float(wide.stderr)

    def _estimates(self, totals: Totals, rare: RareStates | None = None) -> Ratio:
        """The value and the standard error of each state's share, and then of each measure."""
        time, definitions = self._fleet.by_label(totals.time), self._fleet.definitions
        shares = ratio(time, time.sum(axis=1))
        found = [rare.shares(shares) if rare else shares]
        for name, (above, below) in self._fleet.measures(totals).items():
            found.append(ratio(above[:, None], below))
            if rare and name in definitions:
                found[-1] = rare.measure(found[-1], definitions[name])
            elif rare and name.endswith(("_risk", ".queue", ".wait")):
                resource = [each.name for each in self._coupling.resources].index(
                    name.rpartition(".")[0]
                )
                each = 1.0 if name.endswith("_risk") else self._wait_for(resource)
                found[-1] = at_least_a_few(found[-1], each, below.sum())
        value, stderr = joined(found)
        return Ratio(np.where(np.isfinite(value), value, np.nan), stderr)

    def summary(self, claim: Claim | None = None) -> Summary:
        fleet, scenario = self._fleet, self._fleet.scenario
        with within(BESIDE_A_RUN):
            exact = coupled_solution(fleet)
        whole, kept = self._parts.between(0), self._parts.between(self._cut)
        time, visits = fleet.by_label(kept.time), fleet.by_label(kept.visits)
        rare, solution = self._rare_states(kept), exact_summary(scenario, exact)
        long_run, rates = self._estimates(kept, rare), ratio(visits, time.sum(axis=1))
        evidence = self._evidence(kept, rare.refuted(exact.visit_rates, claim))
        if not (settled := self._has_long_run and evidence.settled):
            long_run, rates = (Ratio(*np.full_like(each, np.nan)) for each in (long_run, rates))
        summary = with_estimates(solution, long_run, self._estimates(whole), rates, evidence, claim)

        step, names, starts = self._coupling.calendar.periods(self._horizon)
        firsts = np.searchsorted(self._starts, starts).tolist()
        periods = self._segments.merged(firsts)
        series = forecast.fleet_series(fleet, periods, np.append(starts[1:], self._horizon))
        accounts = {name: it.mean(axis=0).tolist() for name, it in fleet.accounts(periods).items()}
        types, groups = (
            forecast.unit_counts(fleet, periods, by_group) for by_group in (False, True)
        )
        queues = {
            resource.name: self._queue(number, periods, firsts, names)
            for number, resource in enumerate(self._coupling.resources)
        }
        units = self._coupling.units + self._coupling.purchased
        lasting = kept if settled else None
        start_up = WarmUp(float(grid(self._horizon)[self._cut]), evidence.settled)
        return replace(
            summary,
            units=units,
            initial_units=self._coupling.units,
            horizon=self._horizon,
            seed=scenario.seed,
            replications=len(visits),
            transitions=int(fleet.by_label(whole.visits).sum()) - units * len(visits),
            method="replications",
            kernel="workshop",
            warm_up=start_up if self._has_long_run else None,
            measures=summary.measures
            | self._long_waits(queues, settled)
            | spending.totals(fleet, self._segments, self._ends, self._residual)
            | years.extremes(fleet, periods, lasting),
            notes=summary.notes + self._notes(evidence.settled, queues),
            costs=spending.costs(fleet, exact, whole, lasting) or None,
            forecast=Forecast(
                step, names, list(starts), forecast.BAND, series, types, groups, accounts or None
            ),
            requirements=self._requirements(),
            queues=queues,
        )

    def _evidence(self, kept: Totals, refuted: Bools) -> Evidence:
        fleet, visits = self._fleet, kept.visits[:, self._fleet.reported]
        counts, middle = fleet.process.by_label(visits), (self._cut + self._part_starts.size) // 2
        halves = self._parts.between(self._cut, middle), self._parts.between(middle)
        drift = np.abs(self._estimates(halves[0])[0] - self._estimates(halves[1])[0]) / 2
        settled = warm_up.has_settled(self._shares[:, self._cut :, well_visited(counts)])
        settled &= _HORIZON_MEMORIES * self._memory.length <= self._horizon
        settled |= not self._has_long_run
        # Waits come in long runs, and so their count is far from Poisson.
        waits = [fleet.places[state].waits_for is not None for state in fleet.reported]
        refuted &= (fleet.process.by_label(np.array(waits, float)) == 0) & settled

        def judgeable(name: str, never: Bools) -> bool:
            return _judgeable(fleet, name, well_visited(visits) | never[fleet.process.label_of])

        remedy = "a longer horizon or more replications would help"
        return Evidence(
            counts,
            well_visited(counts),
            judgeable,
            remedy,
            drift,
            settled,
            refuted & self._has_long_run,
        )

    def years(self) -> Totals:
        starts = self._coupling.calendar.year_starts(self._horizon).values()
        return self._segments.merged(np.searchsorted(self._starts, list(starts)).tolist())

    def _requirements(self) -> list[YearCheck] | None:
        if not (needs := self._coupling.requirements):
            return None
        names, sums = list(self._coupling.calendar.year_starts(self._horizon)), self.years()
        return [it for need in needs for it in years.checked(self._fleet, sums, names, need)]

    def _queue(self, number: int, periods: Totals, firsts: list[int], names: list[str]) -> Queue:
        """One resource over the `periods`, which begin with the segments `firsts`."""
        resource, waits = self._coupling.resources[number], self._outcomes.waits[:, number]
        kept = waits[self._part_starts[self._cut] :].sum(axis=0)
        fractions = self._fleet.resource_measures(periods, number)
        series = {name: forecast.fraction_band(name, parts) for name, parts in fractions.items()}
        series["wait_p95"] = Band([self._wait(row, 95) for row in np.add.reduceat(waits, firsts)])
        if (staffing := self._coupling.staffing.get(resource.name)) and staffing.changes:
            paid = np.add.reduceat(staffing.server_time(self._ends, only_open=False), firsts)
            series = {"servers": Band((paid / periods.elapsed[0]).tolist())} | series
        length = quotient(*self._fleet.resource_measures(self._parts, number)["queue"])
        busy = series["utilisation"].mean if resource.kind == "workshop" else []
        return Queue(
            resource.kind,
            {str(percent): self._wait(kept, percent) for percent in _PERCENTILES},
            warm_up.is_growing(length),
            series,
            servers=getattr(resource.keys, "servers", None),
            stock=getattr(resource.keys, "stock", None),
            saturates=next((names[k] for k, share in enumerate(busy) if share >= SATURATED), None),
        )

    def _long_waits(self, queues: dict[str, Queue], settled: bool) -> dict[str, Estimate]:
        return {
            f"{name}.wait_p95": unchecked(
                (self._wait(self._outcomes.waits[:, number].sum(axis=0), 95), math.nan),
                (queue.wait_percentiles["95"], math.nan) if settled else None,
            )
            for number, (name, queue) in enumerate(queues.items())
        }

    def _wait(self, counts: Ints, percent: float) -> float:
        return forecast.wait_percentile(counts, percent, self._horizon)

    def _notes(self, settled: bool, queues: dict[str, Queue]) -> list[str]:
        notes = [
            f"The queue for {name} is still growing at the horizon. Waits count only once they "
            "end, so they understate what is coming."
            for name, queue in queues.items()
            if queue.growing
        ]
        if self._has_long_run and not settled:
            length, cause = self._memory
            remedy = "Lengthen the horizon, or set inventory.stagger."
            if _HORIZON_MEMORIES * length > self._horizon:
                remedy = f"Lengthen the horizon several times over: {cause} too seldom in it."
            notes.append(
                "The fleet has not settled after the warm-up, so there is no long-run estimate; "
                f"the figures up to the horizon stand. {remedy}"
            )
        if self._absorbing:
            notes.append("Units end in an absorbing state, so all figures are up to the horizon.")
        if self._coupling.purchased or self._coupling.plan.retirement:
            notes.append(
                "The states' shares are of all units, planned and retired ones included. "
                "Readiness and the measures are of the units in the fleet."
            )
        if missing := self._outcomes.missing:
            notes.append(
                f"The plan retires or modernises about {missing / len(self._outcomes):,.0f} more "
                "units than there are at the time; those were left out."
            )
        return notes


def _judgeable(fleet: FleetMeasures, measure: str, seen_enough: Bools) -> bool:
    """Whether the states that a measure rests on have been visited often enough."""
    if measure == "readiness":
        return True
    places = [fleet.coupling.network.places[name] for name in fleet.process.names]
    resource, _, own = measure.rpartition(".")
    if resource:
        number = [each.name for each in fleet.coupling.resources].index(resource)
        used = [
            number in place.needs if own == "utilisation" else number == place.waits_for
            for place in places
        ]
        return bool(seen_enough[used].any())
    definition = fleet.definitions.get(measure.replace("spend_", "cost_"))
    return all(seen_enough[states].all() for states in singled_out(definition))
