"""The fleet and its queues, period by period, with bands."""

from dataclasses import replace

import numpy as np
from scipy import special

from fleetmc.analysis.fleet_measures import FleetMeasures, Fraction, Totals, quotient
from fleetmc.analysis.outlay import arrivals
from fleetmc.analysis.sections import Band
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.workshop.layout import TAKEN, WAIT_BINS, WAIT_BITS, WAIT_OCTAVES
from fleetmc.sim.coupled.network import RENEWALS, RETIRED

BAND = 0.9
"""The chance that one real future falls inside a band, if the model is right."""
_COUNTED = {
    "verifications": ("verification",),
    "repairs": ("repair", "false_repair"),
    "preventive": ("preventive",),
    "overhauls": ("overhaul",),
    "renewals": RENEWALS,
}
_SHARES = ("readiness", "utilisation", "wait_risk", "stockout_risk")


def has_order_statistics(replications: int) -> bool:
    """Whether there are enough to give a band without taking their law for normal."""
    return (replications + 1) * (1 - BAND) / 2 >= 1


def band(values: Floats, most: float = np.inf) -> Band:
    """The mean of replication × period values, and a prediction interval for one more."""
    replications, tail = len(values), (1 - BAND) / 2
    mean = values.mean(axis=0)
    if has_order_statistics(replications):
        low, high = np.quantile(values, [tail, 1 - tail], axis=0, method="weibull")
    else:
        # Too few for order statistics; fleets that get so few are large, and so near normal.
        factor = -special.stdtrit(replications - 1, tail) * np.sqrt(1 + 1 / replications)
        reach = factor * values.std(axis=0, ddof=1)
        least = np.where(values.min(axis=0) < 0, -np.inf, 0.0)
        low, high = np.maximum(mean - reach, least), np.minimum(mean + reach, most)
    stderr = values.std(axis=0, ddof=1) / np.sqrt(replications)
    return Band(mean.tolist(), low.tolist(), high.tolist(), stderr.tolist())


def fraction_band(name: str, fraction: Fraction) -> Band:
    """A replication with nothing below the line, such as no job in a period, counts as typical."""
    above, below = fraction
    pooled, each = quotient(above.sum(axis=0), below.sum(axis=0)), quotient(above, below)
    found = band(np.where(np.isnan(each), pooled, each), 1.0 if name in _SHARES else np.inf)
    return replace(found, mean=pooled.tolist())


def fleet_series(fleet: FleetMeasures, periods: Totals, ends: Floats) -> dict[str, Band]:
    """Numbers of units are means over a period; events and money are its totals."""
    coupling, states = fleet.coupling, fleet.coupling.network.states
    whole = fleet.of_type(periods, "")
    up, present = whole["readiness"]
    series = {
        "units": band(present / periods.elapsed),
        "ready": band(up / periods.elapsed),
        "readiness": fraction_band("readiness", (up, present)),
    }
    for name, roles in _COUNTED.items():
        if any(counted := [states[it].role in roles for it in fleet.names]):
            series[name] = band(periods.visits[..., counted].sum(axis=-1))
    if coupling.programme.deliveries:
        purchases = sum(arrivals(it, ends) for it in coupling.programme.deliveries)
        series["purchases"] = band(np.broadcast_to(purchases, periods.elapsed.shape))
    if RETIRED in fleet.number:
        series["retirements"] = band(periods.visits[..., fleet.number[RETIRED]])
    if fleet.costed:
        series["spend"] = band(whole["spend"][0])
    if coupling.plan.budget:
        series["budget_spent"] = band(periods.usage[..., 0, TAKEN])
    return series


def unit_counts(fleet: FleetMeasures, periods: Totals, by_group: bool) -> dict[str, Band]:
    """The mean number of units of each type, or of each type and group."""
    members: dict[str, list[int]] = {}
    for state, name in enumerate(fleet.process.names):
        place = fleet.coupling.network.places[name]
        if part := f"{place.type}.{place.group}".strip(".") if by_group else place.type:
            members.setdefault(part, []).append(state)
    time, _ = fleet.in_fleet(periods)
    return {
        part: band(time[..., states].sum(axis=-1) / periods.elapsed)
        for part, states in members.items()
    }


def wait_percentile(counts: Ints, percent: float, horizon: float) -> float:
    """From the kernel's histogram, whose bins are at most 1/16 of their value wide."""
    running = np.cumsum(counts)
    if not running[-1]:
        return np.nan
    rank = percent / 100 * running[-1]
    if (cell := int(np.searchsorted(running, rank))) == 0:
        return 0.0
    inside = (rank - running[cell - 1]) / counts[cell]
    octave, step = divmod(min(cell, WAIT_BINS - 1) - 1, 1 << WAIT_BITS)
    return float(horizon * 2.0 ** (octave - WAIT_OCTAVES) * (1 + (step + inside) / 2**WAIT_BITS))
