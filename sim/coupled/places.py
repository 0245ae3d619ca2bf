"""A coupled scenario's states, resources and cohorts, as the workshop kernel reads them."""

import math
from functools import cache
from itertools import accumulate

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Records
from fleetmc.kernels.workshop.layout import (
    COHORT,
    LANE,
    NONE,
    PLACE,
    RESOURCE,
    SHIFT,
    STAFFING,
    Shop,
)
from fleetmc.sim.coupled.coupling import Coupling
from fleetmc.sim.coupled.inventory import Row
from fleetmc.sim.coupled.network import PLANNED, RENEWALS, pipeline_state
from fleetmc.sim.coupled.sections import Spares, Workshop
from fleetmc.sim.graph import State


def lay_out_shop(coupling: Coupling, number: dict[str, int], horizon: float, drifts: Bools) -> Shop:
    """`number` gives the kernel's number of each state."""
    ends = list(accumulate(len(it.keys.priority) + 1 for it in coupling.resources))
    resources = np.zeros(len(ends), RESOURCE)
    resources["lanes"], resources["lanes_end"] = [0, *ends][:-1], ends
    resources["pipeline"] = NONE
    for record, resource in zip(resources, coupling.resources, strict=True):
        if isinstance(keys := resource.keys, Workshop):
            record["level"] = keys.servers
        elif isinstance(keys, Spares):
            record["level"] = record["position"] = keys.stock
            record["reorder_level"] = keys.reorder_level
            record["order_quantity"] = keys.order_quantity
            record["pipeline"] = number[pipeline_state(resource)]
    lanes = np.full(max(ends, default=0), np.array((NONE, NONE), LANE))
    places, shifts, changes = _places(coupling, number, resources), [np.zeros(0, SHIFT)], []
    for place, resource in enumerate(coupling.resources):
        if (staffing := coupling.staffing.get(resource.name)) and not staffing.is_steady:
            own = _shifts(staffing.open_spans(horizon))
            changes.append(_staffing(place, own, staffing.changes))
            if staffing.closes:
                first, served = sum(map(len, shifts)), places["holds"] == place
                places["shifts"][served], places["shifts_end"][served] = first, first + own.size
                shifts.append(own)
    changes.append(np.array([(math.inf, 0, 0, False)], STAFFING))
    merged = np.concatenate(changes, dtype=STAFFING)
    in_order = merged[np.argsort(merged["time"], kind="stable")]
    return Shop(places, resources, lanes, np.concatenate(shifts), in_order, drifts)


def _shifts(spans: Floats) -> Records:
    shifts = np.zeros(len(spans), SHIFT)
    shifts["start"], shifts["end"] = spans.T
    shifts["worked"][1:] = np.cumsum(spans[:-1, 1] - spans[:-1, 0])
    return shifts


def _staffing(resource: int, shifts: Records, hires: list[tuple[float, int]]) -> Records:
    edges = np.column_stack([shifts["start"], shifts["end"]]).ravel()
    times, counts = np.array([(0.0, 0), *hires]).T
    changes = np.zeros((distinct := np.union1d(edges, times)).size, STAFFING)
    changes["time"], changes["resource"] = distinct, resource
    changes["servers"] = np.bincount(np.searchsorted(distinct, times), counts, distinct.size)
    changes["closed"] = np.searchsorted(edges, distinct, "right") % 2 == 0
    return changes


def _places(coupling: Coupling, number: dict[str, int], resources: Records) -> Records:
    network = coupling.network
    systems = (kind for kind in coupling.types.values() if kind.assembly)
    # A system stays with its user while it is down.
    own_states = {kind.prefix + name for kind in systems for name in kind.process.names}
    places = np.zeros(len(number), PLACE)
    places["waits_for"] = places["holds"] = places["supplies"] = NONE
    places["replaced_at"], places["speed"] = math.inf, 1.0
    for name, record in zip(number, places, strict=True):
        place, state = network.places[name], network.states[name]
        record["gate"] = number[network.gates(name)[0]]
        record["renews"] = state.role in RENEWALS
        record["verifies"] = state.role in (None, "verification")
        record["exposed"] = place.reported and (_operates(state) or name in own_states)
        record["in_use"] = record["exposed"] and not place.needs
        if place.needs and coupling.resources[place.needs[-1]].kind == "workshop":
            record["holds"] = place.needs[-1]
        if place.supplies is not None:
            record["supplies"] = place.supplies
        if place.successor:
            record["replaced_at"], successor = place.successor
            record["successor"] = number[successor]
        if place.waits_for is not None:
            gates = network.gates(place.before)
            is_money = coupling.resources[place.waits_for].kind == "budget"
            record["waits_for"] = place.waits_for
            record["onward"] = number[gates[gates.index(name) + 1]]
            record["lane"] = resources[place.waits_for]["lanes"] + place.lane
            record["amount"] = coupling.prices[place.before][1] if is_money else 1.0
    return places


def _operates(state: State) -> bool:
    """Whether a unit here is with its user, sound or not."""
    only_waits = state.role is None and state.time is None and bool(state.on)
    return state.up or state.role == "hidden_failure" or only_waits


def lay_out_cohorts(coupling: Coupling, number: dict[str, int]) -> Records:
    """The first day's units, then the purchases."""

    @cache
    def timing(name: str, group: str) -> tuple[int, float, float]:
        kind = coupling.types[name]
        stagger = kind.typical_stay(group) if coupling.stagger is True else float(coupling.stagger)
        return number[coupling.network.origin(kind, group)], kind.interval(group), stagger

    listed = bool(coupling.listed)
    keys = [_first_day(row, *timing(row.type, row.group), listed) for row in coupling.rows]
    keys += [
        {
            "end": it.units,
            "origin": number[it.origin],
            "waits_in": number[PLANNED],
            "arrival": it.span.start,
            "arrival_span": it.span.end - it.span.start,
        }
        for it in coupling.programme.deliveries
    ]
    cohorts = np.zeros(len(keys), COHORT)
    for name in COHORT.names or ():
        cohorts[name] = [each.get(name, 0) for each in keys]
    cohorts["end"] = np.cumsum(cohorts["end"])
    cohorts["first"][1:] = cohorts["end"][:-1]
    return cohorts


def _first_day(
    row: Row, origin: int, interval: float, stagger: float, listed: bool
) -> dict[str, float]:
    aged = not math.isnan(row.age)
    keys = {"end": row.units, "origin": origin, "waits_in": NONE, "age": row.age if aged else 0.0}
    if math.isinf(interval):
        if aged:
            return keys | {"stayed": row.age}
    elif not math.isnan(row.since_verification):
        return keys | {"back": row.since_verification, "interval": interval}
    elif aged or (listed and not stagger):
        return keys | {"spread": min(interval, row.age if aged else math.inf), "interval": interval}
    return keys | {"spread": stagger, "roams": True}
