"""All that a worker needs to simulate any replication."""

import math
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.step import CLOCK
from fleetmc.kernels.workshop.layout import Shop
from fleetmc.kernels.workshop.stays import pace
from fleetmc.sim.coupled.coupling import Coupling
from fleetmc.sim.coupled.equipment import AGE_GRACE
from fleetmc.sim.coupled.network import NOWHERE, PLANNED, RETIRED
from fleetmc.sim.coupled.outcomes import segment_ends
from fleetmc.sim.coupled.places import lay_out_cohorts, lay_out_shop
from fleetmc.sim.coupled.programme import Lot
from fleetmc.sim.coupled.sections import Spares
from fleetmc.sim.coupled.systems import SystemTypes
from fleetmc.sim.coupled.timers import Timers, fleet_timers
from fleetmc.sim.engines.layouts import for_systems
from fleetmc.sim.errors import InputError
from fleetmc.sim.limits import enforce

_TRIAL_UNITS = 8
_MOST_BUDGET_YEARS = 1000


class Change(NamedTuple):
    """From `time` until `until`, each state's intervals, hazards and ageing have these factors."""

    time: float
    until: float
    interval: Floats
    hazard: Floats
    speed: Floats


class Funding(NamedTuple):
    time: float
    amount: float
    carry_over: bool


class Withdrawal(NamedTuple):
    time: float
    units: int
    type: int
    to: int
    born_from: float


class Census(NamedTuple):
    """At the middle of a segment, whose upkeep goes by the units' ages then."""

    time: float
    length: float


Action = Change | Funding | Withdrawal | Census


class Ageing(NamedTuple):
    """The types that have costs by age, each with a row."""

    row_of: Ints
    """For each state, that of the units in it, or −1."""
    upkeep: Floats
    """Row × year of age, per unit of time."""
    resale: Floats
    year: float
    retired: int
    """The state of the units that are sold, or −1."""


class ReplicationJob(NamedTuple):
    timers: Timers
    shop: Shop
    cohorts: Records
    actions: list[Action]
    """In order of time."""
    type_of: Ints
    """For each state, the type of the units in it, or −1."""
    names: list[str]
    """The kernel's states."""
    reported: Ints
    """Each one's place in the scenario's process, or −1."""
    ends: Floats
    """Of the segments over which the kernel sums."""
    spares: int
    """The most orders, exchange units and jobs on parts that can be under way."""
    transitions: float
    """About how many one replication makes, if nothing waits."""
    seed: int
    ageing: Ageing
    systems: SystemTypes | None
    curve_points: int = 0
    recorded: int = 0

    @property
    def units(self) -> int:
        return int(self.cohorts["end"][-1])

    @property
    def horizon(self) -> float:
        return float(self.ends[-1])

    @property
    def nowhere(self) -> int:
        return self.names.index(NOWHERE)


def default_replications(units: int) -> int:
    """Many for a small fleet, whose futures differ widely and cost little."""
    return min(max(2**17 // units, 8), 128)


def check_size(job: ReplicationJob, replications: int) -> None:
    """Refuse a run that is beyond the limits."""
    fix = "lower the units, the horizon or the replications"
    enforce("transitions", replications * job.transitions, "expected transitions", fix)
    cells = replications * job.ends.size * len(job.names)
    enforce("curve_cells", cells, "replications × periods × states", "lower the replications")
    enforce(
        "curve_cells", job.curve_points * len(job.names), "curve points × states", "lower --curve"
    )


def make_job(coupling: Coupling, horizon: float, seed: int) -> ReplicationJob:
    process = coupling.network.kernel_process()
    number = {name: place for place, name in enumerate(process.names)}
    timers = fleet_timers(process)
    shop = lay_out_shop(coupling, number, horizon, ~np.tile(timers.is_interval, 2))
    cohorts, types = lay_out_cohorts(coupling, number), list(coupling.types)
    reported = {name: place for place, name in enumerate(coupling.process.names)}
    members = reported.keys() - {PLANNED, RETIRED}
    type_of = np.array(
        [types.index(coupling.network.places[it].type) if it in members else -1 for it in number]
    )
    changes = _changes(coupling, np.where(shop.places["exposed"], type_of, -1))
    # A lot at time 0 must find the first day's units already in their states.
    lots = (
        Withdrawal(
            max(it.time, 1e-300),
            it.units,
            types.index(it.type),
            number[it.to],
            _born_from(coupling, it),
        )
        for it in coupling.programme.lots
    )
    actions: list[Action] = [*changes, *_fundings(coupling, horizon), *lots]
    ends, ageing = segment_ends(coupling.calendar, horizon), _ageing(coupling, type_of, number)
    if ageing.upkeep.any():
        lengths = np.diff(ends, prepend=0.0)
        actions += map(Census, (ends - lengths / 2).tolist(), lengths.tolist())
    units = int(cohorts["end"][-1])
    pools = [it.keys for it in coupling.resources if isinstance(it.keys, Spares)]
    spares = sum((it.stock + units) // it.order_quantity + 2 for it in pools)
    enforce("coupled_units", sum(it.stock for it in pools), "spares", "lower the stock")
    transitions, systems = _transitions(timers, cohorts, changes, horizon), None
    if coupling.systems:
        timers = timers._replace(tables=for_systems(timers.tables, process))
        systems = SystemTypes.of(coupling, process, timers.tables)
        enforce("coupled_units", units * systems.members, "parts in the fleet", "lower the units")
        jobs = units * systems.members
        spares += jobs + sum(jobs // it.order_quantity + 1 for it in pools)
        transitions += units * _part_transitions(coupling, cohorts, horizon)
    return ReplicationJob(
        timers,
        shop,
        cohorts,
        sorted((it for it in actions if it.time < horizon), key=lambda it: it.time),
        type_of,
        process.names,
        np.array([reported.get(name, -1) for name in number]),
        ends,
        spares,
        transitions,
        seed,
        ageing,
        systems,
    )


def _born_from(coupling: Coupling, lot: Lot) -> float:
    if math.isinf(lot.up_to_age):
        return -math.inf
    return lot.time - (lot.up_to_age + AGE_GRACE) * coupling.calendar.year_of_age()


def _ageing(coupling: Coupling, type_of: Ints, number: dict[str, int]) -> Ageing:
    kinds, year = coupling.aged, coupling.year_of_age
    rows = {kind.name: row for row, kind in enumerate(kinds)}
    row_of = np.array([*(rows.get(name, -1) for name in coupling.types), -1])[type_of]
    oldest = max((len(it) for kind in kinds for _, it in kind.age_costs), default=1)
    ages, shape = np.linspace(0.5, oldest - 0.5, oldest), (len(kinds), oldest)
    upkeep = np.reshape([kind.upkeep(ages) / year for kind in kinds], shape)
    resale = np.reshape([kind.resale(ages) for kind in kinds], shape)
    return Ageing(row_of, upkeep, resale, year, number.get(RETIRED, -1))


def _changes(coupling: Coupling, exposed_type: Ints) -> list[Change]:
    conditions, types = coupling.programme.conditions, list(coupling.types)
    times = sorted({0.0, *(time for each in conditions for time in each.span)})
    changes = []
    for time, until in zip(times, [*times[1:], math.inf], strict=True):
        interval, hazard, speed = np.ones((3, len(exposed_type)))
        for each in conditions:
            if each.span.start <= time < each.span.end:
                affected = np.isin(exposed_type, [types.index(name) for name in each.types])
                interval[affected] *= each.interval
                hazard[affected] *= each.hazard
                speed[affected] *= each.speed
        changes.append(Change(time, until, interval, hazard, speed))
    return changes


def _fundings(coupling: Coupling, horizon: float) -> list[Funding]:
    if (budget := coupling.plan.budget) is None:
        return []
    if (years := horizon / coupling.calendar.after_years(1)) > _MOST_BUDGET_YEARS:
        problem = f"{years:,.0f} years are too many for a budget; keep to {_MOST_BUDGET_YEARS:,}"
        raise InputError(problem, "run.horizon")
    return [
        Funding(time, budget.of_year(year), budget.carry_over)
        for year, (_, time) in enumerate(coupling.calendar.starts(12, horizon))
    ]


def _part_transitions(coupling: Coupling, cohorts: Records, horizon: float) -> float:
    """For a unit of the busiest system, with its jobs and its life before the first day."""
    rate = max(kind.assembly.event_rate for kind in coupling.types.values() if kind.assembly)
    past = float(np.maximum(cohorts["age"], cohorts["back"] + cohorts["spread"]).max())
    enforce(
        "unit_transitions",
        rate * (past + horizon),
        "transitions of one unit",
        "shorten the horizon",
    )
    return 2 * rate * horizon


def _transitions(timers: Timers, cohorts: Records, changes: list[Change], horizon: float) -> float:
    own, scratch = np.zeros(timers.clocks, CLOCK), np.zeros(timers.scratch, CLOCK)

    def per_unit(change: Change, origin: int, time: float) -> float:
        steps = np.zeros(_TRIAL_UNITS)
        pace(
            timers.changed(change.interval, change.hazard, change.speed),
            origin,
            time,
            own,
            scratch,
            steps,
        )
        return float(steps.mean())

    total = 0.0
    for origin in np.unique(cohorts["origin"]).tolist():
        members = cohorts[cohorts["origin"] == origin]
        before = float((members["spread"] * members["roams"]).max())
        steps = per_unit(changes[0], origin, before) if before else 0.0
        for change in changes:
            share = max(min(change.until, horizon) - change.time, 0.0) / horizon
            steps += share * per_unit(change, origin, horizon) if share else 0.0
        enforce("unit_transitions", steps, "transitions of one unit", "shorten the horizon")
        total += steps * float((members["end"] - members["first"]).sum())
    return total
