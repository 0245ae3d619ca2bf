"""The numbers of a coupled run: those of any run, and its forecast and queues."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.costs import cost_section
from fleetmc.analysis.estimation.coupled import forecast, warm_up
from fleetmc.analysis.estimation.coupled.evidence import weigh
from fleetmc.analysis.estimation.estimates import Ratio, ratio
from fleetmc.analysis.estimation.judging import judge
from fleetmc.analysis.estimation.summary import Summary, exact_summary, put_claim, put_estimates
from fleetmc.analysis.estimation.verdict import well_visited
from fleetmc.analysis.exact.finite_source import NoExactSolutionError, exact_totals
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.fleet_measures import Accounts, Totals, planned_outlay, quotient
from fleetmc.kernels.arrays import Floats
from fleetmc.kernels.workshop.layout import USAGE_ROWS
from fleetmc.sim.coupled.outcomes import Outcomes, grid, segment_ends

SATURATED = 0.99
"""The utilisation from which a workshop counts as saturated."""
_PERCENTILES = (50, 90, 95, 99)


def solution_summary(accounts: Accounts) -> Summary:
    """The exact values, or NaN and a note where there are none."""
    scenario, coupling = accounts.scenario, accounts.coupling
    try:
        totals, notes = exact_totals(accounts), []
    except NoExactSolutionError as reason:
        unknown = np.full(len(accounts.names), np.nan)
        usage = np.full((len(coupling.resources), USAGE_ROWS), np.nan)
        totals = Totals(np.ones(()), np.full((), np.nan), unknown, unknown, usage)
        notes = [f"There is no exact solution for this fleet: {reason}."]
    shares, rates = (
        each[accounts.reported] / scenario.units for each in (totals.time, totals.visits)
    )
    summary = exact_summary(scenario, Exact(shares, rates, notes=coupling.notes + notes))
    values = {name: float(quotient(*it)) for name, it in accounts.measures(totals).items()}
    if np.isnan(shares).all():
        unknown_cost = dict.fromkeys(("exact", "exact_for_time", "exact_for_visits"), math.nan)
        for entry in summary.get("costs", {}).values():
            entry |= unknown_cost
    summary["readiness"] = {"exact": values.pop("readiness")}
    summary["measures"] = {name: {"exact": value} for name, value in values.items()}
    return summary


class Study:
    """The replications of a run, summed over the stretches of time that the results need."""

    def __init__(self, accounts: Accounts, outcomes: Outcomes) -> None:
        self._accounts, self._outcomes, self._coupling = accounts, outcomes, accounts.coupling
        self._horizon = horizon = accounts.scenario.horizon
        ends = segment_ends(self._coupling.calendar, horizon)
        self._starts = np.append(0.0, ends[:-1])
        self._purchases, outlay = planned_outlay(self._coupling, ends)
        time, visits, usage = outcomes.stacked()
        alike = (np.broadcast_to(it, time.shape[:2]) for it in (ends - self._starts, outlay))
        self._segments = Totals(*alike, time, visits, usage)  # type: ignore[call-arg]
        self._part_starts = np.searchsorted(self._starts, grid(horizon)[:-1])
        self._parts = self._segments.merged(self._part_starts)
        self._absorbing = any(it.process.absorbing for it in self._coupling.types.values())
        self._has_long_run = not (self._coupling.plan.changes_the_fleet or self._absorbing)

    @cached_property
    def _shares(self) -> Floats:
        return self._accounts.by_label(self._parts.time) / self._parts.elapsed[..., None]

    @cached_property
    def _cut(self) -> int:
        """The parts that the warm-up takes. Few quantities decide, as each adds to its noise."""
        accounts, parts = self._accounts, self._parts
        leading = [self._shares[..., self._shares.sum(axis=(0, 1)).argmax()]]
        for name, fraction in accounts.measures(parts).items():
            if name.rpartition(".")[2] in ("readiness", "queue", "on_hand"):
                leading.append(quotient(*fraction))
        return warm_up.warm_up_parts(np.stack(leading, axis=-1)) if self._has_long_run else 0

    def readiness_error(self) -> float:
        """The standard error of long-run readiness or, under a plan, of that to the horizon."""
        return float(
            ratio(*self._accounts.measures(self._parts.between(self._cut))["readiness"])[1]
        )

    def _estimates(self, totals: Totals) -> Ratio:
        """The value and the standard error of each state's share, and then of each measure."""
        time = self._accounts.by_label(totals.time)
        found = [ratio(time, time.sum(axis=1))]
        found += [ratio(a[:, None], b) for a, b in self._accounts.measures(totals).values()]
        value, stderr = (np.concatenate(column) for column in zip(*found, strict=True))
        return Ratio(np.where(np.isfinite(value), value, np.nan), stderr)

    def summary(self, claim: Claim | None = None) -> Summary:
        accounts, summary = self._accounts, solution_summary(self._accounts)
        states = list(summary["states"].values())
        entries = [*states, summary["readiness"], *summary["measures"].values()]
        if claim:
            put_claim(summary, claim)
        whole, kept = self._parts.between(0), self._parts.between(self._cut)
        time, visits = accounts.by_label(kept.time), accounts.by_label(kept.visits)
        self._put_long_run(entries, self._estimates(kept))
        put_estimates(entries, self._estimates(whole), "horizon")
        self._put_long_run([it["visit_rate"] for it in states], ratio(visits, time.sum(axis=1)))

        if "costs" in summary:
            long_run = accounts.in_fleet(kept) if self._has_long_run else None
            costs = cost_section(accounts.scenario, Exact(), long_run, accounts.in_fleet(whole))
            summary["costs"] = {name: costs[name] | it for name, it in summary["costs"].items()}

        middle = (self._cut + self._part_starts.size) // 2
        halves = self._parts.between(self._cut, middle), self._parts.between(middle)
        drift = np.abs(self._estimates(halves[0])[0] - self._estimates(halves[1])[0]) / 2
        settled = warm_up.has_settled(self._shares[:, self._cut :, well_visited(visits)])
        evidence = weigh(accounts, kept.visits[:, accounts.reported], drift, settled)
        judgement = judge(summary, evidence, claim)
        sections = {"forecast": self._forecast(), "queues": self._queues(summary["measures"])}
        summary["measures"] |= self._totals()
        summary["notes"] += self._notes(settled, sections["queues"])
        units = self._coupling.units + self._coupling.purchased
        start_up = {"time": grid(self._horizon)[self._cut], "settled": settled}
        return {
            "units": units,
            "initial_units": self._coupling.units,
            "horizon": self._horizon,
            "seed": accounts.scenario.seed,
            "replications": len(visits),
            "transitions": int(accounts.by_label(whole.visits).sum()) - units * len(visits),
            "method": "replications",
            "warm_up": start_up if self._has_long_run else None,
            **judgement,
            **summary,
            **sections,
        }

    def _put_long_run(self, entries: list[Summary], estimate: Ratio) -> None:
        unknown = np.full(len(entries), np.nan)
        put_estimates(entries, estimate if self._has_long_run else Ratio(unknown, unknown))

    def _totals(self) -> dict[str, Summary]:
        """The money spent up to the horizon, which has no long-run value."""
        if not self._accounts.costed:
            return {}
        spend, cost = self._accounts.spend(self._segments), self._accounts.scenario.cost
        found = {"spend": spend.sum(axis=1)}
        if cost and cost.discount:
            decay = cost.discount * self._segments.elapsed
            factor = np.exp(-cost.discount * self._starts) * quotient(-np.expm1(-decay), decay)
            found["discounted_spend"] = (spend * factor).sum(axis=1)
        return {
            name: _entry(horizon=it.mean(), horizon_stderr=it.std(ddof=1) / math.sqrt(it.size))
            for name, it in found.items()
        }

    @cached_property
    def _periods(self) -> tuple[Summary, list[int], Totals]:
        step, names, starts = self._coupling.calendar.periods(self._horizon)
        firsts = np.searchsorted(self._starts, starts).tolist()
        axis = {"step": step, "period": names, "start": starts, "band": forecast.BAND}
        return axis, firsts, self._segments.merged(firsts)

    def _forecast(self) -> Summary:
        axis, firsts, periods = self._periods
        purchases = np.add.reduceat(self._purchases, firsts)
        return axis | forecast.fleet_forecast(self._accounts, periods, purchases)

    def _queues(self, measures: dict[str, Summary]) -> dict[str, Summary]:
        """Each resource over time. Its 95th percentile of waits joins the measures."""
        accounts, (axis, firsts, periods), queues = self._accounts, self._periods, {}
        for number, resource in enumerate(self._coupling.resources):
            waits = self._outcomes.waits[:, number]
            kept = waits[self._part_starts[self._cut] :].sum(axis=0)
            fractions = accounts.resource_measures(periods, number)
            series: Any = {name: forecast.fraction_band(name, it) for name, it in fractions.items()}
            by_period = [self._percentile(each, 95) for each in np.add.reduceat(waits, firsts)]
            length = quotient(*accounts.resource_measures(self._parts, number)["queue"])
            queue = queues[resource.name] = {
                "kind": resource.kind,
                **{
                    key: it
                    for key, it in vars(resource.keys).items()
                    if key in ("servers", "stock")
                },
                "wait_percentiles": {str(it): self._percentile(kept, it) for it in _PERCENTILES},
                "growing": warm_up.is_growing(length),
                "series": series | {"wait_p95": {"mean": by_period}},
            }
            if resource.kind == "workshop":
                full = np.flatnonzero(series["utilisation"]["mean"] >= SATURATED)
                queue["saturates"] = axis["period"][full[0]] if full.size else None
            measures[f"{resource.name}.wait_p95"] = _entry(
                long_run=self._percentile(kept, 95) if self._has_long_run else math.nan,
                horizon=self._percentile(waits.sum(axis=0), 95),
            )
        return queues

    def _percentile(self, counts: Any, percent: float) -> float:
        return forecast.wait_percentile(counts, percent, self._horizon)

    def _notes(self, settled: bool, queues: dict[str, Summary]) -> list[str]:
        notes = [
            f"The queue for {name} is still growing at the horizon. Waits count only once they "
            "end, so they understate what is coming."
            for name, queue in queues.items()
            if queue["growing"]
        ]
        if self._has_long_run and not settled:
            notes.append(
                "The fleet has not settled after the warm-up, so the long-run values carry some "
                "of the start-up. Lengthen the horizon, or set inventory.stagger."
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


def _entry(**known: float) -> Summary:
    fields = ("exact", "long_run", "stderr", "z", "horizon", "horizon_stderr")
    return {**dict.fromkeys(fields, math.nan), **known, "status": "unchecked"}
