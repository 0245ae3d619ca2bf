"""What a coupled fleet spends apart from its states and spares."""

from collections import defaultdict

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.coupling import Coupling
from fleetmc.sim.coupled.outcomes import RESALE, UPKEEP
from fleetmc.sim.coupled.programme import Delivery
from fleetmc.sim.coupled.sections import Workshop

Item = tuple[str, str]
"""An account, and the type that it is charged to; empty for what all types share."""


def arrivals(delivery: Delivery, ends: Floats) -> Floats:
    """The units that arrive in each segment."""
    start, end = delivery.span
    share = np.clip((ends - start) / (end - start), 0, 1) if end > start else ends > start
    return np.diff(np.maximum(np.ceil(delivery.units * share - 0.5), 0.0), prepend=0.0)


def planned_outlay(coupling: Coupling, ends: Floats) -> dict[Item, Floats]:
    """In each segment: what is the same in every replication."""
    found: dict[Item, Floats] = defaultdict(lambda: np.zeros(ends.size))
    for name, _, keys in coupling.resources:
        if isinstance(keys, Workshop) and keys.server_cost:
            paid = coupling.staffing[name].server_time(ends, only_open=False)
            found[f"workshop.{name}", ""] += keys.server_cost * paid
    for lot in (lot for lot in coupling.programme.deliveries if lot.price):
        found["plan.purchase", lot.type] += lot.price * arrivals(lot, ends)
    for time, amount, account, kind in (it for it in coupling.programme.payments if it.amount):
        found[account, kind] += amount * np.diff(ends > time, prepend=0.0)
    return dict(found)


def age_items(coupling: Coupling) -> dict[Item, tuple[int, int]]:
    """Each one's place among a replication's costs by age."""
    return {
        (f"type.{key}", kind.name): (row, column)
        for row, kind in enumerate(coupling.aged)
        for key, column in (("upkeep", UPKEEP), ("resale", RESALE))
        if getattr(kind.age_costs, key)
    }


def discount_factors(rate: float, ends: Floats) -> Floats:
    """For money that is spent evenly within each segment."""
    decay = rate * np.diff(ends, prepend=0.0)
    return np.exp(decay - rate * ends) * -np.expm1(-decay) / decay if rate else np.ones(ends.size)
